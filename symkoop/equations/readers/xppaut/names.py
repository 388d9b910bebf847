"""What each name of a file stands for. Case is ignored."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from symkoop.equations.model.syntax import Declaration, Node, walk
from symkoop.equations.readers.xppaut.declarations import Declarations

INDEX = "i'"
SIGNIFICANT_LETTERS = 10
# These need a whole number, or the name of a state, that is known before the model runs.
_NEED_CONSTANTS = {"sum(", "shift", "delay", "del_shft", "besselj", "bessely", "besseli", INDEX}


class OdeNames:
    def __init__(self, found: Declarations) -> None:
        self.states = {each.name for each in found.equations}
        self.variables = [*found.equations, *found.fixed]  # in the order that `shift` counts in
        # XPPAUT keeps its noises among the parameters.
        self.constants = sorted(found.constants + found.noises, key=lambda d: d.place.line or 0)
        self.values = _by_name([*self.variables, *self.constants])
        self.functions = _by_name(found.functions)
        self.variable_positions = {d.name: i for i, d in enumerate(self.variables)}
        self.constant_positions = {d.name: i for i, d in enumerate(self.constants)}
        self.inlined = self._functions_to_write_out(found.functions)

    def _functions_to_write_out(self, functions: list[Declaration]) -> set[str]:
        """Those whose arguments may be indices, and those that call them."""
        callers = defaultdict(list)
        pending = []
        for function in functions:
            for word in {node.text.lower() for node in walk([function.value])}:
                if word in self.functions:
                    callers[self.functions[word].name].append(function.name)
                elif word in _NEED_CONSTANTS:
                    pending.append(function.name)
        inlined = set()
        while pending:
            if (current := pending.pop()) not in inlined:
                inlined.add(current)
                pending += callers[current]
        return inlined


def _by_name(declarations: list[Declaration]) -> dict[str, Declaration]:
    table: dict[str, Declaration] = {}
    for each in declarations:
        first = table.setdefault(each.name.lower(), each)
        if first is not each:
            raise each.place.error(
                f"'{each.name}' is also defined on line {first.place.line}, and XPPAUT ignores the "
                "case of names. Rename or remove one."
            )
    shortened = {key[:SIGNIFICANT_LETTERS]: each for key, each in reversed(table.items())}
    return shortened | table


def references(value: Node, arguments: Iterable[str] = ()) -> Iterator[Node]:
    """The names and calls in a formula, but for a function's own arguments."""
    local = set(arguments)
    for node in walk([value]):
        if node.kind == "call" or (node.kind == "name" and node.text not in local):
            yield node
