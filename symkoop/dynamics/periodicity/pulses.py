"""Pulses in time, however short.

A grid misses a short pulse, but not the parts that it is made of: `mod(t, 10) < 1e-6` switches
where `mod(t, 10)` is least, and `exp(-1e9*sin(t)^2)` peaks where `sin(t)` is zero. So the zeros and
extremes of every function's argument are located first, and the field is looked at around them.
"""

from collections.abc import Callable, Collection

import numpy as np
import sympy as sp

from symkoop.codegen.program import Program
from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import subtract
from symkoop.equations.symbolic.evaluate import Values, evaluate, needed_steps, run_steps
from symkoop.support.arrays import Real

# A pulse's half-widths are tried in doublings. The first is at rounding, and shows only points.
_WIDTHS = 2.0 ** np.arange(-48, 0)
# The field must stand out by this share of its size, or it is only rounding.
_FELT = 1e-9
# Outer arguments are also looked at these shares of a cell from the inner ones' landmarks.
_BESIDE = np.outer([-0.83, 0.83], [1e-3, 1e-6, 1e-9]).ravel()


def landmarks(
    program: Program,
    clocks: Collection[sp.Symbol],
    fixed: Values,
    grid: Real,
    most: int,
) -> Real:
    """The sorted times in the `grid` at which an argument of a function is zero or extreme.

    `clocks` are the symbols that stand for the time, and `fixed` has the values of the constants.
    An argument with more than `most` such times is passed over.
    """
    found = np.empty(0)
    for argument in _arguments(program, set(clocks), set(fixed)):
        steps = needed_steps(program.steps, [argument])

        def values(times: Real, argument: sp.Expr = argument, steps: tuple = steps) -> Real:
            known = run_steps(steps, {**fixed, **dict.fromkeys(clocks, times)})
            return np.broadcast_to(evaluate(argument, known), times.shape)

        near = found[:, None] + np.interp(found, grid[1:], np.diff(grid))[:, None] * _BESIDE
        times = np.union1d(grid, near)
        found = np.union1d(found, _features(values, times, most))
    return found


def pulses(field: Callable[[Real], Real], times: Real, spans: Real | float) -> tuple[Real, Real]:
    """The centres and half-widths of the pulses at and between the landmarks `times`.

    `field` maps times (n, w) to values (…, n, w). Half-widths up to half of `spans` are tried, each
    a number or one for each landmark. A pulse stands out from both sides, and does so hardly more
    from eight times as far, which an ordinary peak or a corner does.
    """
    if not len(times):
        return times, times
    spans = np.broadcast_to(spans, times.shape)
    centres = np.append(times, (times[1:] + times[:-1]) / 2)
    widths = np.append(spans, spans[:-1])[:, None] * _WIDTHS
    middle = field(centres[:, None])
    before, after = (middle - field(centres[:, None] + side * widths) for side in (-1, 1))
    stands_out = (before * after > 0) & (np.minimum(abs(before), abs(after)) > _FELT * abs(middle))
    level = stands_out[..., :-3] & stands_out[..., 3:] & ~stands_out[..., :1]
    for height in (abs(before), abs(after)):
        level &= (height[..., :-3] > height[..., 3:] / 2) & (height[..., 3:] > height[..., :-3] / 2)
    first = level.reshape(-1, *level.shape[-2:]).any(axis=0).argmax(axis=1)
    return centres[first > 0], widths[np.arange(len(centres)), first][first > 0]


def _arguments(program: Program, clocks: set[sp.Symbol], fixed: set[sp.Expr]) -> list[sp.Expr]:
    """The arguments that depend on the time and on no state, inner ones first."""
    arguments: dict[sp.Expr, None] = {}
    timed, known, seen = set(clocks), fixed | clocks, set()

    def visit(expr: sp.Expr) -> None:
        if expr in seen or not expr.args or not expr.free_symbols & timed:
            return
        seen.add(expr)
        for each in expr.args:
            visit(each)
        if not (expr.is_Add or expr.is_Mul):
            compares = isinstance(expr, (fn.Max, fn.Min, *fn.TESTS)) and len(expr.args) == 2
            for each in [subtract(*expr.args)] if compares else expr.args:
                if each.free_symbols <= known and each.free_symbols & timed:
                    arguments[each] = None

    for symbol, expr in program.steps:
        visit(expr)
        timed |= {symbol} if expr.free_symbols & timed else set()
        known |= {symbol} if expr.free_symbols <= known else set()
    for expr in program.results:
        visit(expr)
    return list(arguments)


def _features(values: Callable[[Real], Real], grid: Real, most: int) -> Real:
    """Where a function changes sign or turns, each narrowed down to rounding."""
    on_grid = np.nan_to_num(values(grid))
    slopes = np.sign(np.diff(on_grid))
    zeros = np.flatnonzero(np.diff(np.sign(on_grid)))
    turns = np.flatnonzero(slopes[:-1] * slopes[1:] < 0)
    if not 0 < len(zeros) + len(turns) <= most:
        return np.empty(0)
    low, high = grid[np.append(zeros, turns)], grid[np.append(zeros + 1, turns + 2)]
    rows, is_zero = np.arange(len(low)), np.arange(len(low)) < len(zeros)
    for _ in range(9):
        times = np.linspace(low, high, 65, axis=1)
        inside = np.nan_to_num(values(times))
        crossed = (np.sign(inside[is_zero]) != np.sign(inside[is_zero, :1])).argmax(axis=1)
        best = np.append(crossed, (inside[~is_zero] * slopes[turns, None]).argmax(axis=1))
        low, high = times[rows, (best - 1).clip(0)], times[rows, (best + ~is_zero).clip(max=64)]
    return times[rows, best]
