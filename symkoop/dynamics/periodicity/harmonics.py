"""Which functions are periodic, and which frequencies are multiples of one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from symkoop.codegen.outline import whole_program
from symkoop.equations.notes import noted
from symkoop.equations.system import System
from symkoop.support.late import imported_late

with imported_late():
    import sympy as sp

    from symkoop.equations.symbolic import functions as fn
    from symkoop.equations.symbolic.evaluate import Values, evaluate, run_steps

# A time by which all that is not periodic is over.
LATE = 1e60
_HIGHEST_HARMONIC = 64


def constant_values(system: System) -> Values:
    """The value of each parameter, and of each definition that rests on parameters alone."""
    values = dict(
        zip(system.parameter_symbols, map(np.float64, system.parameters.values()), strict=True)
    )
    for symbol, expr in system.definitions:
        if expr.free_symbols <= values.keys():
            run_steps([(symbol, expr)], values)
    return values


def turning_rate(expr: sp.Expr, constants: Values) -> float:
    """2π over the period of `expr` in its first argument, a staircase's less its slope; or 0."""
    if isinstance(expr, (sp.sin, sp.cos)):
        return 1.0
    if isinstance(expr, sp.tan):
        return 2.0
    if isinstance(expr, fn.STAIRS):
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


@noted
def suggested_periods(system: System) -> dict[int, float]:
    """For each state inside a periodic function, the period that all those functions share."""
    constants, whole = constant_values(system), whole_program(system)
    known: dict[sp.Expr, dict[sp.Symbol, float]] = {state: {state: 1.0} for state in system.states}
    frequencies: dict[sp.Symbol, set[float]] = defaultdict(set)

    def slopes(expr: sp.Expr) -> dict[sp.Symbol, float]:
        """The coefficients of the states in the linear part of `expr`."""
        if expr in known:
            return known[expr]
        parts = [slopes(each) for each in expr.args]
        total: dict[sp.Symbol, float] = {}
        if expr.is_Add:
            for state, slope in (item for part in parts for item in part.items()):
                total[state] = total.get(state, 0.0) + slope
        elif expr.is_Mul and sum(map(bool, parts)) == 1:
            others = [
                constant(f, constants) for f, p in zip(expr.args, parts, strict=True) if not p
            ]
            if None not in others:
                factor = math.prod(filter(None, others)) if all(others) else 0.0
                total = {state: slope * factor for state, slope in max(parts, key=len).items()}
        elif parts and parts[0] and (rate := turning_rate(expr, constants)):
            for state, slope in parts[0].items():
                if 0 < abs(slope) < math.inf:
                    frequencies[state].add(abs(slope) * rate)
            total = parts[0] if isinstance(expr, fn.STAIRS) else {}
        known[expr] = total
        return total

    for symbol, expr in whole.steps:
        known[symbol] = slopes(expr)
    for expr in whole.results:
        slopes(expr)
    bases = {state: fundamentals(found) for state, found in frequencies.items()}
    return {
        index: 2 * math.pi / bases[state][0]
        for index, state in enumerate(system.states)
        if len(bases.get(state, ())) == 1
    }
