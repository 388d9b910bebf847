"""A model's names: each is declared once, and each use has a meaning."""

import unicodedata
from collections.abc import Collection, Iterable
from typing import TypeVar

from symkoop.equations.model.limits import MAX_NAME_LENGTH, MAX_STATES, TOO_MANY_STATES
from symkoop.equations.model.syntax import PAST, Declaration, Model, Node, Noise, walk
from symkoop.equations.symbolic.operations import OPERATIONS, check_argument_count
from symkoop.errors import InputError, suggestion

Named = TypeVar("Named", Declaration, Noise)


class ModelNames:
    """The declarations of a model, by name."""

    def __init__(self, model: Model) -> None:
        if len(model.equations) > MAX_STATES:
            raise model.equations[MAX_STATES].place.error(f"there are {TOO_MANY_STATES}")
        self.model = model
        self.states = _once(model.equations, "'{}' has two equations")
        self.assignments = _once(model.assignments, "'{}' is defined twice")
        self.functions = _once(model.functions, "the function '{}' is defined twice")
        self.noises = _once(model.noises, "the noise '{}' is declared twice")

    def check(self) -> list[str]:
        """Refuse a name that is wrongly declared or used. Returns the names never used."""
        model = self.model
        if not (model.equations or model.exported):
            remedy = "Write one such as dx/dt = -x, or x(n+1) = x/2 for a map."
            raise InputError(f"there is no equation. {remedy}", model.file)
        self._check_clashes()
        self._check_states_named(_once(model.starts, "'{}' has two starts"), "a start")
        self._check_states_named(_once(model.angles, "'{}' is an angle twice"), "a period")
        for reset in model.resets:
            self._check_states_named(_once(reset.changes, "'{}' is reset twice"), "a reset")
        declarations = [*model.equations, *model.assignments, *model.functions]
        declarations += [*model.starts, *model.angles]
        declarations += [Declaration("", node, node.place) for node in model.embedding]
        declarations += [Declaration("", x, r.place) for r in model.resets for x in r.trees()]
        used: set[str] = set()
        checked: set[Node] = set()
        for each in sorted(declarations, key=lambda each: each.place.line or 0):
            seen = set() if each.arguments else checked
            used |= self.check_uses(each.value, each.arguments, seen)
        return [name for name in (*self.assignments, *self.noises) if name not in used]

    def check_uses(
        self, root: Node, arguments: Collection[str] = (), seen: set[Node] | None = None
    ) -> set[str]:
        """Refuse an undefined name or a wrong call. Returns the model's names that are used."""
        used = set()
        for node in walk([root], seen):
            if node.kind == "name" and node.text not in arguments:
                if not self.is_value(node.text):
                    raise node.place.error(self._undefined(node.text, arguments))
                used.add(node.text)
            elif node.kind in ("call", "operation"):
                self._check_call(node)
        return used

    def is_value(self, name: str) -> bool:
        is_rate = name.endswith("'") and name[:-1] in self.states
        declared = name in self.states or name in self.assignments or name in self.noises
        return is_rate or declared or name == self.model.time_name

    def _check_call(self, node: Node) -> None:
        if node.kind == "operation" and node.text in PAST:
            least = most = 2
        elif node.kind == "operation":
            _, least, most = OPERATIONS[node.text]
        elif node.text in self.functions:
            least = most = len(self.functions[node.text].arguments)
        else:
            known = [*OPERATIONS, *self.states, *self.assignments, *self.functions]
            hint = _as_product(node.text, {*self.states, *self.assignments})
            hint = hint or (" A delay is written x(t - tau)." if node.text == "delay" else "")
            hint = hint or suggestion(node.text, known)
            hint = hint or f" Define it, or give {node.text} a value if it is a factor."
            raise node.place.error(f"unknown function '{node.text}'.{hint}")
        try:
            check_argument_count(node.text, len(node.arguments), least, most)
        except InputError as error:
            raise node.place.error(error.message) from None

    def _undefined(self, name: str, arguments: Collection[str]) -> str:
        stem = name.rstrip("'")
        if name in self.functions:
            listed = ", ".join(self.functions[name].arguments)
            return f"'{name}' is a function. Give it its arguments: {name}({listed})."
        if stem != name and stem in self.states:
            return f"{name} is of a higher order than the equation for {stem}."
        if stem != name:
            return f"{name} is the derivative of '{stem}', which is not a state."
        known = {*self.states, *self.assignments, *self.noises, *arguments}
        dotted = {unicodedata.normalize("NFC", f"{state}\u0307") for state in self.states}
        hint = _as_product(name, known | dotted | {self.model.time_name, "pi", "π"})
        if name in OPERATIONS and name not in ("e", "pi", "gamma"):
            hint = f" The function is written {name}(x)."
        hint = hint or suggestion(name, sorted(known))
        if name == "E":
            hint += " Euler's number is e."
        return f"'{name}' is not defined.{hint or ' Give it a value or an equation.'}"

    def _check_clashes(self) -> None:
        kinds = {"a state": self.states, "given a value": self.assignments}
        for kind, declared in {**kinds, "a function": self.functions}.items():
            for noise in (self.noises[name] for name in self.noises if name in declared):
                raise noise.place.error(
                    f"'{noise.name}' is {kind}, so it cannot also be a noise. Rename one."
                )
        for each in self.model.assignments:
            if each.name in self.states:
                raise each.place.error(
                    f"'{each.name}' is a state, so it cannot also be given a value. "
                    f"Its start is written {each.name}(0) = ..."
                    + (" The changes of a reset are parted by commas." * bool(self.model.resets))
                )
        for each in self.model.functions:
            if each.name in self.states or each.name in self.assignments:
                kind = "a state" if each.name in self.states else "given a value"
                raise each.place.error(f"'{each.name}' is {kind}, so it cannot also be a function.")
            if len(set(each.arguments)) < len(each.arguments):
                raise each.place.error(f"two arguments of '{each.name}' have the same name.")

    def _check_states_named(self, names: dict[str, Declaration], what: str) -> None:
        for name, each in names.items():
            if name not in self.states:
                hint = "" if name.endswith("'") else suggestion(name, self.states)
                raise each.place.error(
                    f"'{name}' is not a state, so it cannot have {what}."
                    f"{hint or ' Give it an equation, or remove this.'}"
                )


def _once(declarations: Iterable[Named], fault: str) -> dict[str, Named]:
    found: dict[str, Named] = {}
    for each in declarations:
        if len(each.name) > MAX_NAME_LENGTH:
            raise each.place.error(f"a name is past the limit of {MAX_NAME_LENGTH} characters.")
        if each.name in found:
            line = found[each.name].place.line
            first = f"; the first is on line {line}" if line else ""
            raise each.place.error(f"{fault.format(each.name)}{first}. Remove one.")
        found[each.name] = each
    return found


def _as_product(name: str, known: Collection[str]) -> str:
    """The words ` Did you mean x*y?` if the name is known names run together, or nothing."""
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, min(len(name), 40) + 1):
        ways = [[*parts, name[cut:end]] for cut, parts in splits.items() if name[cut:end] in known]
        if ways:
            splits[end] = min(ways, key=len)
    parts = splits.get(len(name), [])
    return f" Did you mean {'*'.join(parts)}?" if len(parts) > 1 else ""
