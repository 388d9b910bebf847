"""XPPAUT's built-in functions, and the arithmetic that finds the bounds of sums and shifts."""

import math
import operator
from collections.abc import Callable

_SAME = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt abs sign erf erfc"
_SAME_OF_TWO = "atan2 max min mod besselj bessely besseli"

# XPPAUT's name → the operation, and the number of arguments.
BUILT_IN: dict[str, tuple[str, int]] = {
    **{name: (name, 1) for name in _SAME.split()},
    **{name: (name, 2) for name in _SAME_OF_TWO.split()},
    "ln": ("log", 1),
    "flr": ("floor", 1),
    "ceil": ("ceiling", 1),
    "heav": ("heaviside", 1),
    "lgamma": ("loggamma", 1),
    "if(": ("where", 3),
    "sum(": ("+", 3),
    "shift": ("shift", 2),
    "delay": ("delay", 2),
    "del_shft": ("delay", 3),
}

_ARITHMETIC: dict[str, Callable[..., float]] = {
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "-": operator.neg,
    "/": operator.truediv,
    "^": math.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "and": lambda a, b: bool(a and b),
    "or": lambda a, b: bool(a or b),
    "not": operator.not_,
    "where": lambda test, a, b: a if test else b,
    "heaviside": lambda x, _: x >= 0,
    "sign": lambda x: (x > 0) - (x < 0),
    "mod": operator.mod,
    "fmod": math.fmod,
    "abs": abs,
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceiling": math.ceil,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "pi": lambda: math.pi,
}


def calculated(key: str, arguments: list[float]) -> float | None:
    """The result of an operation, or None if it has no finite one or is no plain arithmetic."""
    try:
        value = float(_ARITHMETIC[key](*arguments))
    except (KeyError, ArithmeticError, ValueError):
        return None
    return value if math.isfinite(value) else None
