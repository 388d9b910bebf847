"""SymPy expressions, and the plain values that people mix with them, become syntax trees."""

import math
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

from symkoop.equations.model import syntax
from symkoop.equations.model.limits import MAX_NODES, MAX_STATES
from symkoop.equations.model.recursion import Recursive, run
from symkoop.equations.model.syntax import Node, Place
from symkoop.equations.symbolic.sympy_forms import as_operation
from symkoop.errors import InputError

_NAMED = (sp.Symbol, sp.Indexed, MatrixElement, AppliedUndef)
_MOST_TERMS = 10_000  # of a Sum or a Product


def name_of(thing: Any) -> str:
    """The name of a symbol, of x[1], of q(t) or of its derivative. Assumptions play no part."""
    if isinstance(thing, str):
        return thing
    order = thing.derivative_count if isinstance(thing, sp.Derivative) else sp.S.NaN
    if order.is_Integer and order <= MAX_STATES:
        return name_of(thing.expr) + "'" * int(order)
    if isinstance(thing, sp.Dummy):
        return f"{thing.name}_{thing.dummy_index}"
    if isinstance(thing, _NAMED):
        return str(thing if isinstance(thing, (sp.Indexed, MatrixElement)) else thing.name)
    raise InputError(f"a symbol or a name is needed, not {described(thing)}.")


def column_name(key: Any) -> str:
    """The name of a column, whose key may be anything."""
    return name_of(key) if isinstance(key, (*_NAMED, sp.Derivative)) else str(key)


def described(thing: Any) -> str:
    if isinstance(thing, int) and abs(thing) > 10**60:
        return "a very large number"
    text = repr(thing)
    return text if len(text) <= 60 else f"{text[:57]}..."


class Converter:
    """Turns expressions into trees. A part that is shared in SymPy is shared in the tree."""

    def __init__(self, time_name: str, read_text: Callable[[str], Node]) -> None:
        self.time_name = time_name
        self._read_text = read_text
        self._done: dict[int, tuple[Any, Node]] = {}

    def tree(self, value: Any, place: Place) -> Node:
        try:
            return run(self._convert(value, place))
        except RecursionError:
            raise place.error("the expression is nested too deeply for SymPy.") from None

    def _convert(self, value: Any, place: Place) -> Recursive[Node]:
        if id(value) in self._done and not isinstance(value, _NAMED):
            return self._done[id(value)][1]
        if len(self._done) > MAX_NODES:
            raise place.error(f"the expressions have more than the limit of {MAX_NODES:,} parts.")
        if (node := self._leaf(value, place)) is None:
            key, parts = self._operation(value, place)
            arguments = []
            for part in parts:
                arguments.append((yield self._convert(part, place)))
            node = syntax.operation(key, arguments, place)
        self._done[id(value)] = (value, node)  # the value is kept, so that its id is not reused
        return node

    def _leaf(self, value: Any, place: Place) -> Node | None:
        if isinstance(value, (np.ndarray, np.bool_)) and value.size == 1:
            value = value.item()
        if isinstance(value, str):
            return self._text(value, place)
        if isinstance(value, sp.Derivative) and isinstance(value.expr, AppliedUndef):
            self._check_time(value.expr, place)
            return syntax.name(name_of(value), place)
        if self._is_at_another_time(value):
            return None
        if isinstance(value, _NAMED):
            self._check_time(value, place)
            return syntax.name(name_of(value), place)
        if isinstance(value, sp.Rational) and value.q > 1 and max(abs(value.p), value.q) < 2**53:
            parts = [syntax.number(each, place) for each in (value.p, value.q)]
            return syntax.operation("/", parts, place)
        is_constant = isinstance(value, sp.NumberSymbol) and value not in (sp.pi, sp.E)
        if value is sp.nan:
            return syntax.operation("undefined", (), place)
        if value is sp.oo or value is -sp.oo:
            raise place.error("a finite number is needed: infinity can stand only in a comparison.")
        if is_constant or isinstance(value, (Real, Decimal, sp.Number)):
            return syntax.number(finite(value, place), place)
        if not isinstance(value, sp.Basic):
            raise place.error(f"{described(value)} is not a real number or a SymPy expression.")
        return None

    def _check_time(self, value: sp.Expr, place: Place) -> None:
        if not isinstance(value, AppliedUndef):
            return
        if [getattr(each, "name", None) for each in value.args] != [self.time_name]:
            raise place.error(f"{described(value)} has no formula. Put its formula in its place.")

    def _is_at_another_time(self, value: Any) -> bool:
        if not isinstance(value, AppliedUndef) or len(value.args) != 1 or value.args[0].is_Symbol:
            return False
        outside_calls = value.args[0].replace(AppliedUndef, lambda *_: sp.Dummy())
        return self.time_name in {each.name for each in outside_calls.free_symbols}

    def _operation(self, value: sp.Basic, place: Place) -> tuple[str, tuple[Any, ...]]:
        if isinstance(value, AppliedUndef):
            return "at", (sp.Symbol(value.name), value.args[0])
        if isinstance(value, sp.Add):  # x - 1 and y - x, where SymPy holds -1 + x and -x + y
            return "+", tuple(sorted(value.args, key=_place_in_sum))
        if value.is_Relational and (truth := _against_infinity(value)) is not None:
            return "+", (int(truth),)
        if isinstance(value, sp.Piecewise) and _ends_unsolved(value):
            return "+", (sp.Piecewise(*value.args[:-1], evaluate=False),)
        if isinstance(value, sp.Contains) and hasattr(value.args[1], "as_relational"):
            return "+", (value.args[1].as_relational(value.args[0]),)
        if isinstance(value, (sp.Min, sp.Max)):
            idle = sp.oo if isinstance(value, sp.Min) else -sp.oo
            kept = tuple(each for each in value.args if each != idle)
            return type(value).__name__.lower() if len(kept) > 1 else "+", kept or (idle,)
        if form := as_operation(value):
            return form
        if isinstance(value, (sp.Derivative, sp.Subs)) or _is_short_sum(value):
            done = value.doit(deep=not isinstance(value, (sp.Sum, sp.Product)))
            if not done.has(sp.Subs) and type(done) is not type(value):
                return "+", (done,)
        if value is sp.zoo:
            raise place.error("this divides by zero.")
        if value is sp.I:
            raise place.error("the imaginary unit is not real. Split the equation into real ones.")
        raise place.error(
            f"{type(value).__name__} cannot be compiled: {described(value)}. "
            "Write it with elementary functions."
        )

    def _text(self, text: str, place: Place) -> Node:
        try:
            return self._read_text(text)
        except InputError as error:
            raise InputError(place.error(error.message).message, *error.args[1:]) from None


def finite(value: Any, place: Place) -> float:
    try:
        number = float(value)
    except (OverflowError, ValueError, TypeError):
        number = math.inf
    if not math.isfinite(number):
        raise place.error(f"a finite number is needed, not {number}.")
    return number


def _ends_unsolved(cases: sp.Piecewise) -> bool:
    """`integrate` leaves the integral as the last case, for where it may diverge."""
    solved, (last, test) = cases.args[:-1], cases.args[-1]
    return bool(solved and test is sp.true and last.has(sp.Integral))


def _against_infinity(test: sp.Rel) -> bool | None:
    """The truth of a comparison of a real number with ±∞, such as `integrate` leaves."""
    if sp.zoo in test.args:
        return isinstance(test, sp.Ne)
    sides = [side if side in (sp.oo, -sp.oo) else sp.S.Zero for side in test.args]
    return bool(test.func(*sides)) if any(sides) else None


def _place_in_sum(term: sp.Expr) -> tuple[bool, bool]:
    first = term.args[0] if term.is_Mul else term
    return bool(first.is_Number and first.is_negative), bool(term.is_Number)


def _is_short_sum(value: sp.Basic) -> bool:
    if not isinstance(value, (sp.Sum, sp.Product)):
        return False
    counts = [high - low + 1 for _, low, high in value.limits]
    return all(count.is_Integer for count in counts) and abs(math.prod(counts)) <= _MOST_TERMS
