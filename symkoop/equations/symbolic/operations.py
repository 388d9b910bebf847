"""The operators and built-in functions of a syntax tree, and the expression that each makes."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import (
    HALF,
    INFINITY,
    ONE,
    ZERO,
    add,
    divide,
    multiply,
    negate,
    power,
    reciprocal,
    square,
    subtract,
    where,
)
from symkoop.errors import InputError

MANY = 10**9
MAX_ORDER = 100


class Operation(NamedTuple):
    make: Callable[..., sp.Expr]
    least: int = 1  # arguments
    most: int = 1


def _plain(function: type) -> Callable[..., sp.Expr]:
    return lambda *arguments: function(*arguments, evaluate=False)


def _one_over(function: type) -> Operation:
    return Operation(lambda x: reciprocal(function(x, evaluate=False)))


def _of_reciprocal(function: type) -> Operation:
    return Operation(lambda x: function(reciprocal(x), evaluate=False))


def _folded(function: type) -> Operation:
    """A function of two arguments applied to any number, as a balanced tree."""

    def make(*arguments: sp.Expr) -> sp.Expr:
        half = (len(arguments) + 1) // 2
        if len(arguments) == 1:
            return arguments[0]
        return function(make(*arguments[:half]), make(*arguments[half:]))

    return Operation(make, 2, MANY)


def _of_whole_order(function: type, least: int) -> Operation:
    def make(order: sp.Expr, x: sp.Expr) -> sp.Expr:
        if not (order.is_Integer and least <= order.p <= MAX_ORDER):
            raise InputError(
                f"the order of {function.__name__} must be written as a whole number "
                f"from {least} to {MAX_ORDER}."
            )
        return function(order, x)

    return Operation(make, 2, 2)


def _log(x: sp.Expr, base: sp.Expr | None = None) -> sp.Expr:
    return fn.log(x) if base is None else divide(fn.log(x), fn.log(base))


def _truncate(x: sp.Expr) -> sp.Expr:
    return x if x.is_Integer else multiply(fn.sign(x), fn.floor(fn.Abs(x)))


def _sinc(x: sp.Expr) -> sp.Expr:
    return ONE if x is ZERO else divide(sp.sin(x, evaluate=False), x)


_UNARY = (
    *(sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.exp, sp.atan, sp.asinh, sp.erf),
    *(sp.erfc, fn.cbrt, fn.log1p, fn.log2, fn.log10, fn.expm1, fn.asin, fn.acos, fn.acosh),
    *(fn.atanh, fn.gamma, fn.loggamma, fn.Abs, fn.sign, fn.floor, fn.ceiling, fn.rint),
)

# Stored systems name these keys, so a key may be added but never removed or changed.
OPERATIONS: dict[str, Operation] = {
    "pi": Operation(lambda: sp.pi, 0, 0),
    "e": Operation(lambda: sp.E, 0, 0),
    "infinity": Operation(lambda: INFINITY, 0, 0),
    "+": Operation(add, 1, MANY),
    "-": Operation(lambda a, b=None: negate(a) if b is None else subtract(a, b), 1, 2),
    "*": Operation(multiply, 1, MANY),
    "amount of": Operation(multiply, 2, 2),  # a concentration and a size, in an event's change
    "/": Operation(divide, 2, 2),
    "^": Operation(power, 2, 2),
    "<": Operation(fn.Less, 2, 2),
    "<=": Operation(fn.LessEqual, 2, 2),
    ">": Operation(lambda a, b: fn.Less(b, a), 2, 2),
    ">=": Operation(lambda a, b: fn.LessEqual(b, a), 2, 2),
    "==": Operation(fn.Equal, 2, 2),
    "!=": Operation(fn.Unequal, 2, 2),
    "and": _folded(fn.Both),
    "or": _folded(fn.Either),
    "not": Operation(lambda test: fn.Equal(test, ZERO)),
    "where": Operation(where, 3, 3),
    "undefined": Operation(lambda: sp.nan, 0, 0),  # what follows the last case of a Piecewise
    **{function.__name__.lower(): Operation(_plain(function)) for function in _UNARY},
    "sqrt": Operation(lambda x: power(x, HALF)),
    "square": Operation(square),
    "exp2": Operation(lambda x: power(sp.Integer(2), x)),
    "hypot": Operation(lambda *sides: power(add(*map(square, sides)), HALF), 2, MANY),
    "log": Operation(_log, 1, 2),
    "sec": _one_over(sp.cos),
    "csc": _one_over(sp.sin),
    "cot": _one_over(sp.tan),
    "sech": _one_over(sp.cosh),
    "csch": _one_over(sp.sinh),
    "coth": _one_over(sp.tanh),
    "asec": _of_reciprocal(fn.acos),
    "acsc": _of_reciprocal(fn.asin),
    "acot": _of_reciprocal(sp.atan),
    "asech": _of_reciprocal(fn.acosh),
    "acsch": _of_reciprocal(sp.asinh),
    "acoth": _of_reciprocal(fn.atanh),
    "atan2": Operation(fn.atan2, 2, 2),
    "sinc": Operation(_sinc),
    "sinc_pi": Operation(lambda x: _sinc(multiply(sp.pi, x))),
    "min": _folded(fn.Min),
    "max": _folded(fn.Max),
    "clip": Operation(lambda x, low, high: fn.Min(fn.Max(x, low), high), 3, 3),
    "mod": Operation(fn.Mod, 2, 2),
    "fmod": Operation(lambda a, b: multiply(fn.sign(a), fn.Mod(fn.Abs(a), fn.Abs(b))), 2, 2),
    "frac": Operation(lambda x: fn.Mod(x, ONE)),
    "trunc": Operation(_truncate),
    "heaviside": Operation(lambda x, at_zero=HALF: fn.Heaviside(x, at_zero), 1, 2),
    "factorial": Operation(lambda x: fn.gamma(add(x, ONE))),
    "polygamma": _of_whole_order(fn.polygamma, 0),
    "besselj": _of_whole_order(fn.besselj, -MAX_ORDER),
    "bessely": _of_whole_order(fn.bessely, -MAX_ORDER),
    "besseli": _of_whole_order(fn.besseli, -MAX_ORDER),
}


def check_argument_count(name: str, given: int, least: int, most: int) -> None:
    if least <= given <= most:
        return
    wanted = str(least) + ("" if most == least else " or more" if most == MANY else f" or {most}")
    raise InputError(f"{name} takes {wanted} argument{'' if wanted == '1' else 's'}, not {given}.")
