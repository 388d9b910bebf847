"""Which functions are periodic, and which frequencies are multiples of one."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
import sympy as sp

from symkoop.dynamics.field import CompiledField
from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.evaluate import Values, evaluate, run_steps

STAIRS = (fn.floor, fn.ceiling, fn.rint)
_HIGHEST_HARMONIC = 64


def constant_values(flow: CompiledField) -> Values:
    """The value of each parameter, and of each definition that rests on parameters alone."""
    values = dict(zip(flow.system.parameter_symbols, map(np.float64, flow.parameters), strict=True))
    for symbol, expr in flow.whole.steps:
        if expr.free_symbols <= values.keys():
            run_steps([(symbol, expr)], values)
    return values


def turning_rate(expr: sp.Expr, constants: Values) -> float:
    """2π over the period of `expr` in its first argument, a staircase's less its slope; or 0."""
    if isinstance(expr, (sp.sin, sp.cos)):
        return 1.0
    if isinstance(expr, sp.tan):
        return 2.0
    if isinstance(expr, STAIRS):
        return 2 * math.pi
    if isinstance(expr, fn.Mod):
        period = constant(expr.args[1], constants)
        return 2 * math.pi / abs(period) if period else 0.0
    return 0.0


def constant(expr: sp.Expr, constants: Values) -> float | None:
    """The value of `expr`, if it is a finite constant."""
    if not expr.free_symbols <= constants.keys():
        return None
    value = float(evaluate(expr, constants))
    return value if math.isfinite(value) else None


def fundamentals(frequencies: Iterable[float]) -> list[float]:
    """The fewest frequencies of which each of these is a small whole multiple."""
    found: list[float] = []
    for frequency in sorted(set(frequencies)):
        for index, base in enumerate(found):
            ratio = Fraction(frequency / base).limit_denominator(_HIGHEST_HARMONIC)
            if abs(ratio - frequency / base) < 1e-12 * ratio and ratio.numerator <= 10**4:
                found[index] = base / ratio.denominator
                break
        else:
            found.append(frequency)
    return found


def is_multiple(frequency: float, base: float) -> bool:
    return abs(frequency / base - round(frequency / base)) < 1e-11 * frequency / base
