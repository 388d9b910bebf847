"""Trees that are piecewise linear in time, in exact fractions, so that no instant is missed."""

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symkoop.equations.model.recursion import Recursive, run
from symkoop.equations.model.syntax import Node
from symkoop.equations.symbolic.evaluate import evaluate
from symkoop.equations.symbolic.operations import OPERATIONS

_MOST_BITS = 400  # of a fraction, beyond which it is rounded to a float
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class NotLinear(Exception):
    """A tree is a curved function of time."""


class Piece(NamedTuple):
    """value + slope·s, for the times s from now with 0 < s < lasts.

    The value is a float only if it is infinite or NaN, and then has no slope.
    """

    value: Any
    slope: Fraction = Fraction(0)
    lasts: Fraction | float = math.inf

    @property
    def sign(self) -> int:
        leading = self.value or self.slope
        return (leading > 0) - (leading < 0)


def exact(value: float) -> Piece:
    """A constant, as its shortest decimal."""
    return Piece(Fraction(repr(float(value))) if math.isfinite(value) else float(value))


class Pieces:
    """Evaluates trees at one instant. `meaning` gives a name's piece, or else its formula."""

    def __init__(self, meaning: Callable[[str], Piece | Node]) -> None:
        self._meaning = meaning
        self._done: dict[Node | str, Piece] = {}

    def __call__(self, tree: Node) -> Piece:
        return run(self._piece(tree))

    def _piece(self, node: Node) -> Recursive[Piece]:
        key = node.text if node.kind == "name" else node
        if key in self._done:
            return self._done[key]
        if node.kind == "number":
            piece = exact(float(node.text))
        elif node.kind == "name":
            meant = self._meaning(node.text)
            piece = meant if isinstance(meant, Piece) else (yield self._piece(meant))
        elif node.text == "where":
            test = _truth((yield self._piece(node.arguments[0])))
            taken = yield self._piece(node.arguments[1 if test.value else 2])
            piece = taken._replace(lasts=min(test.lasts, taken.lasts))
        else:
            parts = []
            for each in node.arguments:
                parts.append((yield self._piece(each)))
            piece = _apply(node.text, parts)
        if _is_finite(piece) and max(map(abs, piece.value.as_integer_ratio())) >> _MOST_BITS:
            piece = piece._replace(value=exact(float(piece.value)).value)
        self._done[key] = piece
        return piece


def constant_pieces(formulas: Mapping[str, Node], overrides: Mapping[str, float]) -> Pieces:
    """What evaluates trees in the parameters alone."""
    return Pieces(lambda key: exact(overrides[key]) if key in overrides else formulas[key])


def _apply(key: str, parts: list[Piece]) -> Piece:
    if key in ("and", "or"):
        # One operand that settles the matter does so for as long as it lasts, whatever the rest do.
        tests, settles = [_truth(each) for each in parts], int(key == "or")
        if deciding := [each.lasts for each in tests if each.value == settles]:
            return Piece(Fraction(settles), lasts=max(deciding))
        return Piece(Fraction(1 - settles), lasts=min(each.lasts for each in tests))
    if key in ("min", "max"):
        best = (min if key == "min" else max)(parts, key=lambda each: each[:2])
        return best._replace(lasts=min(_apply("==", [best, each]).lasts for each in parts))
    if not all(map(_is_finite, parts)):
        is_absorbed = key in COMPARISONS or key in ("+", "-")  # beside infinity a slope is nothing
        return _in_floats(key, list(map(_level, parts)) if is_absorbed else parts)
    if key in COMPARISONS or key == "not":
        gap = parts[0] if key == "not" else _sum(parts[0], _negative(parts[1]))
        return _truth(gap)._replace(value=Fraction(COMPARISONS.get(key, operator.eq)(gap.sign, 0)))
    if key in ("+", "*"):
        return reduce(_sum if key == "+" else _product, parts)
    if key == "-":
        return _negative(parts[0]) if len(parts) == 1 else _sum(parts[0], _negative(parts[1]))
    if key == "/" and parts[1].value and not parts[1].slope:
        return _product(parts[0], parts[1]._replace(value=1 / parts[1].value))
    if key == "floor":
        return _floor(parts[0])
    if key == "ceiling":
        return _negative(_floor(_negative(parts[0])))
    if key in ("abs", "trunc"):
        sign = _truth(parts[0])._replace(value=Fraction(parts[0].sign))
        size = _product(sign, parts[0])
        return size if key == "abs" else _product(sign, _floor(size))
    if key in ("mod", "fmod") and parts[1].value:
        whole = _apply("floor" if key == "mod" else "trunc", [_apply("/", parts)])
        return _sum(parts[0], _negative(_product(whole, parts[1])))
    return _in_floats(key, parts)


def _is_finite(x: Piece) -> bool:
    return isinstance(x.value, Fraction)


def _level(x: Piece) -> Piece:
    return Piece(x.value, lasts=x.lasts)


def _in_floats(key: str, parts: list[Piece]) -> Piece:
    """Any operation, on constants."""
    if any(each.slope for each in parts):
        raise NotLinear
    symbols = sp.symbols(f"x:{len(parts)}", real=True)
    values = {x: np.float64(each.value) for x, each in zip(symbols, parts, strict=True)}
    value = exact(evaluate(OPERATIONS[key].make(*symbols), values))
    return value._replace(lasts=min((each.lasts for each in parts), default=math.inf))


def _truth(x: Piece) -> Piece:
    """Whether x ≠ 0, which holds until it reaches 0."""
    lasts = min(x.lasts, -x.value / x.slope) if x.value * x.slope < 0 else x.lasts
    return Piece(Fraction(abs(x.sign)), lasts=lasts)


def _negative(x: Piece) -> Piece:
    return Piece(-x.value, -x.slope, x.lasts)


def _sum(x: Piece, y: Piece) -> Piece:
    return Piece(x.value + y.value, x.slope + y.slope, min(x.lasts, y.lasts))


def _product(x: Piece, y: Piece) -> Piece:
    if x.slope and y.slope:
        raise NotLinear
    return Piece(x.value * y.value, x.value * y.slope + x.slope * y.value, min(x.lasts, y.lasts))


def _floor(x: Piece) -> Piece:
    whole = math.ceil(x.value) - 1 if x.slope < 0 else math.floor(x.value)
    lasts = (whole + (x.slope > 0) - x.value) / x.slope if x.slope else math.inf
    return Piece(Fraction(whole), lasts=min(x.lasts, lasts))
