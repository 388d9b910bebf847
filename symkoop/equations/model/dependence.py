"""Which names of a model rest on which, and trees with names replaced by their values."""

from collections.abc import Callable, Iterable, Mapping

from symkoop.equations.model.recursion import Recursive, run
from symkoop.equations.model.syntax import Node, walk


def names_in(*trees: Node) -> set[str]:
    return {node.text for node in walk(trees) if node.kind == "name"}


def unused_name(wanted: str, taken: set[str]) -> str:
    """A name like the one wanted that is not yet taken. It is from now on."""
    while wanted in taken:
        wanted += "_"
    taken.add(wanted)
    return wanted


def dependents(formulas: Mapping[str, Node], sources: Iterable[str]) -> set[str]:
    """The sources, and each name whose formula uses one of them, however indirectly."""
    users: dict[str, list[str]] = {}
    for key, formula in formulas.items():
        for used in names_in(formula):
            users.setdefault(used, []).append(key)
    found = set(sources)
    pending = list(found)
    while pending:
        new = [key for key in users.get(pending.pop(), ()) if key not in found]
        found.update(new)
        pending += new
    return found


class Substitution:
    """Rewrites trees, sharing what they share.

    A name in `values` is replaced by its value as it stands. Any other name for which `formula`
    gives a tree is replaced by that tree, rewritten in turn.
    """

    def __init__(self, values: Mapping[str, Node], formula: Callable[[Node], Node | None]) -> None:
        self._values, self._formula = dict(values), formula
        self._done: dict[Node, Node] = {}
        self._open: set[str] = set()

    def __call__(self, tree: Node) -> Node:
        return run(self._rewrite(tree))

    def _rewrite(self, node: Node) -> Recursive[Node]:
        if node.kind == "name":
            if node.text not in self._values:
                self._values[node.text] = yield self._expand(node)
            return self._values[node.text]
        if node not in self._done:
            arguments = []
            for each in node.arguments:
                arguments.append((yield self._rewrite(each)))
            is_same = tuple(arguments) == node.arguments
            rebuilt = node if is_same else Node(node.kind, node.text, tuple(arguments), node.place)
            self._done[node] = rebuilt
        return self._done[node]

    def _expand(self, use: Node) -> Recursive[Node]:
        formula = self._formula(use)
        if formula is None:
            return use
        if use.text in self._open:
            raise use.place.error(f"'{use.text}' is defined in terms of itself. Break the circle.")
        self._open.add(use.text)
        return (yield self._rewrite(formula))
