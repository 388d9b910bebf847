"""From a parsed formula to what XPPAUT computes: names resolved, sums and shifts written out."""

import math
import random
from collections.abc import Generator, Mapping
from typing import NamedTuple

from symkoop.equations.model.limits import MAX_SUM_STEPS
from symkoop.equations.model.syntax import Declaration, Node, Place, call, name, number, operation
from symkoop.equations.readers.xppaut.arithmetic import BUILT_IN, calculated
from symkoop.equations.readers.xppaut.names import INDEX, OdeNames
from symkoop.errors import suggestion


class Term(NamedTuple):
    """A resolved formula, with its value if that is known before the model runs."""

    node: Node
    value: float | None = None
    parameters: frozenset[str] = frozenset()  # those that the value depends on


Scope = Mapping[str, Term]
# A step yields each formula that it needs, and is sent its term, so depth costs no recursion.
Step = Generator[tuple[Node, Scope], Term, Term]


def constant(value: float, place: Place) -> Term:
    return Term(number(value, place), value if math.isfinite(value) else None)


def _applied(key: str, terms: list[Term], place: Place) -> Term:
    node = operation(key, [term.node for term in terms], place)
    values = [term.value for term in terms if term.value is not None]
    if len(values) < len(terms):
        return Term(node)
    return Term(node, calculated(key, values), frozenset().union(*(t.parameters for t in terms)))


class Meaning:
    """Resolves the formulas of one file. The parameters in `frozen` become plain numbers."""

    def __init__(self, names: OdeNames, start_time: float, frozen: Mapping[str, float]) -> None:
        self.names = names
        self.start_time = start_time
        self.frozen = frozen
        self.structural: dict[str, float] = {}  # the parameters that sums and shifts relied on
        self.random: random.Random | None = None  # while it is set, `ran` draws from it
        self.uses_time = False
        self.delayed: dict[str, Place] = {}  # the states whose past is used
        self.histories: Mapping[
            str, Node
        ] = {}  # formulas in t, where a state's past is not its start
        self.changed: dict[str, Term] = {}  # what a `global` has set so far, by the state's name
        self._known: dict[str, Term] = {}
        self._index: Term | None = None
        self._loops = 0  # how many sums and calls are being written out
        self._steps = 0

    def constant_declaration(self, declaration: Declaration) -> Declaration:
        """Resolve a parameter, and remember its value."""
        term = self.term(declaration.value, {})
        if term.value is not None:
            self._known[declaration.name] = term
        return Declaration(declaration.name, term.node, declaration.place)

    def declaration(self, declaration: Declaration) -> Declaration:
        place, arguments = declaration.place, declaration.arguments
        scope = {argument.lower(): Term(name(argument, place)) for argument in arguments}
        node = self.term(declaration.value, scope).node
        return Declaration(declaration.name, node, place, arguments)

    def term(self, formula: Node, scope: Scope) -> Term:
        self._index, self._loops = None, 0
        stack = [self._step(formula, scope)]
        result = None
        while True:
            try:
                needed = next(stack[-1]) if result is None else stack[-1].send(result)
            except StopIteration as finished:
                stack.pop()
                result = finished.value
                if not stack:
                    return finished.value
            else:
                stack.append(self._step(*needed))
                result = None

    def _step(self, node: Node, scope: Scope) -> Step:
        self._spend(bool(self._loops), node.place)
        if node.kind == "number":
            return Term(node, constant(float(node.text), node.place).value)
        if node.kind == "name":
            return scope.get(node.text.lower()) or self._name(node)
        if node.kind == "operation":
            return _applied(node.text, (yield from self._each(node.arguments, scope)), node.place)
        if function := self.names.functions.get(node.text.lower()):
            return (yield from self._own_call(function, node, scope))
        return (yield from self._built_in(node, scope))

    def _spend(self, steps: int, place: Place) -> None:
        self._steps += steps
        if self._steps > MAX_SUM_STEPS:
            raise place.error(
                f"writing out the sums, and the functions that use them, takes more than the limit "
                f"of {MAX_SUM_STEPS:,} steps. Use a smaller model."
            )

    def _each(
        self, nodes: tuple[Node, ...], scope: Scope
    ) -> Generator[tuple[Node, Scope], Term, list[Term]]:
        terms = []
        for node in nodes:
            terms.append((yield node, scope))
        return terms

    def _name(self, node: Node) -> Term:
        word, place = node.text.lower(), node.place
        if word in self.names.values:
            return self._reference(self.names.values[word].name, place)
        if word == "t":
            return self._time(place)
        if word == "pi":
            return _applied("pi", [], place)
        if word == INDEX and self._index is not None:
            return self._index
        if word == INDEX:
            raise place.error("i' has a value only inside sum(…)of(…).")
        if word in self.names.functions or word in BUILT_IN:
            raise place.error(f"'{node.text}' is a function. Give its arguments in brackets.")
        near = suggestion(node.text, (each.name for each in self.names.values.values()))
        remedy = " In XPPAUT, write exp(1)." if word == "e" else near or " Declare it with 'par'."
        raise place.error(f"'{node.text[:40]}' is not defined.{remedy}")

    def _reference(self, spelling: str, place: Place) -> Term:
        if spelling in self.changed:
            return self.changed[spelling]
        if spelling in self.frozen:
            return constant(self.frozen[spelling], place)
        if known := self._known.get(spelling):
            return Term(name(spelling, place), known.value, known.parameters | {spelling})
        return Term(name(spelling, place))

    def _time(self, place: Place) -> Term:
        self.uses_time = True
        time = name("t", place)
        shifted = operation("+", [time, number(self.start_time, place)], place)
        return Term(shifted if self.start_time else time)

    def _own_call(self, function: Declaration, node: Node, scope: Scope) -> Step:
        _check_count(node, len(function.arguments))
        terms = yield from self._each(node.arguments, scope)
        if function.name not in self.names.inlined and not self.changed:
            return Term(call(function.name, [term.node for term in terms], node.place))
        self._loops += 1
        term = yield (
            function.value,
            dict(zip(map(str.lower, function.arguments), terms, strict=True)),
        )
        self._loops -= 1
        return term

    def _built_in(self, node: Node, scope: Scope) -> Step:
        word, place = node.text.lower(), node.place
        if self.random is not None and word in ("ran", "normal"):
            return (yield from self._draw(self.random, node, scope))
        if word not in BUILT_IN:
            known = [
                *(f.name for f in self.names.functions.values()),
                *filter(str.isalnum, BUILT_IN),
            ]
            remedy = suggestion(word, known) or " Define it, as in f(u)=…"
            if word in self.names.values or word in scope:
                remedy = " For a product, write *."
            raise place.error(f"'{node.text[:40]}' is not a function.{remedy}")
        key, count = BUILT_IN[word]
        _check_count(node, count)
        if special := {"if(": self._choice, "sum(": self._sum, "shift": self._shift}.get(word):
            return (yield from special(node, scope))
        if key == "delay":
            return (yield from self._delay(node, scope))
        terms = yield from self._each(node.arguments, scope)
        if key == "heaviside":
            terms.append(constant(1, place))
        elif key.startswith("bessel"):
            terms[0] = constant(self._whole(terms[0], "the order of a Bessel function"), place)
        elif key == "mod" and (terms[1].value or 0) < 0:
            return _mod_by_negative(terms[0], terms[1], place)
        return _applied(key, terms, place)

    def _draw(self, generator: random.Random, node: Node, scope: Scope) -> Step:
        uniform = node.text.lower() == "ran"
        _check_count(node, 1 if uniform else 2)
        *mean, spread = yield from self._each(node.arguments, scope)
        draw = constant(generator.random() if uniform else generator.gauss(), node.place)
        return _applied("+", [*mean, _applied("*", [spread, draw], node.place)], node.place)

    def _choice(self, node: Node, scope: Scope) -> Step:
        test = yield node.arguments[0], scope
        # The branch not taken may shift out of range, as at the end of a chain.
        if test.value is not None and not test.parameters and self._loops:
            return (yield node.arguments[1 if test.value else 2], scope)
        branches = yield from self._each(node.arguments[1:], scope)
        return _applied("where", [test, *branches], node.place)

    def _sum(self, node: Node, scope: Scope) -> Step:
        bounds = yield from self._each(node.arguments[:2], scope)
        low, high = (self._whole(bound, "a bound of a sum") for bound in bounds)
        self._spend(max(high - low, 0), node.place)
        self._loops += 1
        terms = []
        for index in range(low, high + 1):
            self._index = constant(index, node.place)  # nested sums share it, as in XPPAUT
            terms.append((yield node.arguments[2], scope))
        self._loops -= 1
        return _applied("+", terms or [constant(0, node.place)], node.place)

    def _shift(self, node: Node, scope: Scope) -> Step:
        base, amount = node.arguments
        origin = self.names.values.get(base.text.lower()) if base.kind == "name" else None
        if origin is None or base.text.lower() in scope:
            raise base.place.error("shift must start from the name of a variable or a parameter.")
        steps = self._whole((yield amount, scope), "the distance of a shift")
        family, positions = self.names.constants, self.names.constant_positions
        if origin.name not in positions:
            family, positions = self.names.variables, self.names.variable_positions
        position = positions[origin.name] + steps
        if position == -1 and family is self.names.variables:
            return self._time(node.place)
        if not 0 <= position < len(family):
            raise node.place.error(
                f"shift({origin.name}, {steps}) lies outside what the file declares. Keep it in "
                "range, with mod or if."
            )
        return self._reference(family[position].name, node.place)

    def _delay(self, node: Node, scope: Scope) -> Step:
        *which, amount = node.arguments
        place = node.place
        state = (yield which[0] if len(which) == 1 else call("shift", which, place), scope).node
        if state.kind != "name" or state.text not in self.names.states:
            raise place.error("XPPAUT can delay only a state. Delay each state in the formula.")
        self.delayed.setdefault(state.text, place)
        lag = (yield amount, scope).node
        delayed = operation("delay", [state, lag], place)
        if state.text not in self.histories:
            return Term(delayed)
        then = Term(operation("-", [self._time(place).node, lag], place))
        history = yield self.histories[state.text], {"t": then}
        is_early = operation("<", [name("t", place), lag], place)
        return Term(operation("where", [is_early, history.node, delayed], place))

    def _whole(self, term: Term, what: str) -> int:
        if term.value is None:
            raise term.node.place.error(
                f"{what} must be plain arithmetic on numbers and parameters. One that follows the "
                "state or time makes the field jump."
            )
        self.structural |= {each: self._known[each].value or 0.0 for each in term.parameters}
        return int(term.value)


def _mod_by_negative(x: Term, divisor: Term, place: Place) -> Term:
    """XPPAUT adds the divisor to a negative remainder, whatever the divisor's sign."""
    remainder = _applied("fmod", [x, divisor], place)
    negative = _applied("<", [remainder, constant(0, place)], place)
    return _applied("+", [remainder, _applied("*", [negative, divisor], place)], place)


def _check_count(node: Node, count: int) -> None:
    if len(node.arguments) != count:
        raise node.place.error(
            f"{node.text} takes {count} argument{'s' * (count != 1)}, not {len(node.arguments)}."
        )
