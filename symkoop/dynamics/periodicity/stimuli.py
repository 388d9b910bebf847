"""The times at which a field's inputs switch or peak, so that no integrator steps over them.

An input is a part of the equations that depends on time alone. Each has a level that changes
where something may happen: the sign of a sum or a comparison, the whole part of a `floor`, the
quarter-turn of a sine. A function's argument also matters where it turns back, as the sum in
`exp(-1e9*(1 + cos(t)))` does. Parts are searched from the inside out, each between the times found
so far, so a pulse is found however short it is.
"""

import math
from collections.abc import Callable, Collection
from functools import partial

import numpy as np
import sympy as sp

from symkoop.codegen.program import Program
from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.periodicity.harmonics import constant, constant_values
from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import add, divide, multiply, rational, subtract
from symkoop.equations.symbolic.evaluate import Step, Values, evaluate, needed_steps, run_steps
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Real

MAX_TIMES = 2_000_000
_FIRST_GRID = 1025
_MOST_TURNS = 2**16  # which are narrowed down at once, on 65 times each
# A call costs as much as so many times do, so a few cells are cut into up to so many parts at once.
_TIMES_AT_ONCE, _MOST_PARTS = 1024, 64
_COMPARISONS = (fn.Less, fn.LessEqual, fn.Equal, fn.Unequal, fn.Max, fn.Min)

Level = Callable[[Real], Real]


def stimulus_times(flow: CompiledField, end: float, start: Real) -> Real:
    """The rising times in (0, end] at which an input has just changed its level, or turns.

    From the point `start` (S + 1,), a state that grows at a constant rate counts as the time does.
    """
    time, constants = flow.system.time, constant_values(flow.system)
    clocks = _clocks(flow, start, constants)
    if time not in flow.program.symbols and not clocks:
        return np.empty(0)
    program = Program.of([*clocks, *flow.program.steps], flow.program.results)
    found, is_complete = input_times(
        program, [time], constants, np.linspace(0, end, _FIRST_GRID), MAX_TIMES
    )
    if not is_complete:
        raise AnalysisError(
            f"the inputs switch or turn more than {MAX_TIMES:,} times by t = {end:g}. "
            "Ask for a shorter time."
        )
    return found


def input_times(
    program: Program, clocks: Collection[sp.Symbol], fixed: Values, grid: Real, most: int
) -> tuple[Real, bool]:
    """The same within a `grid` of times ≥ 0, and whether no input was passed over for having more
    than `most`. `clocks` are the symbols that stand for the time, and `fixed` the constants."""
    known, timed, steps = {*clocks, *fixed}, set(clocks), []
    for symbol, expr in program.steps:
        if symbol not in known and expr.free_symbols <= known:
            known.add(symbol)
            timed |= {symbol} if expr.free_symbols & timed else set()
            steps.append((symbol, expr))

    def values(argument: sp.Expr, times: Real) -> Real:
        given = run_steps(
            needed_steps(steps, [argument]), {**fixed, **dict.fromkeys(clocks, times)}
        )
        return np.broadcast_to(evaluate(argument, given), times.shape)

    parts = dict.fromkeys(x for e in program.expressions for x in sp.postorder_traversal(e))
    arguments = {x for part in parts if not (part.is_Add or part.is_Mul) for x in part.args}
    found, is_complete = np.empty(0), True
    for part in (x for x in parts if x.free_symbols <= known and x.free_symbols & timed):
        argument, level = _gauge(part) or (part, None)
        turns: Real | None = np.empty(0)
        if (part in arguments and not part.is_Function) or isinstance(part, _COMPARISONS):
            turns = _turning_points(partial(values, argument), grid, most)
        crossings: Real | None = np.empty((2, 0))
        if level is not None:
            finer = grid if turns is None else np.union1d(grid, turns)
            crossings = _changes(partial(values, argument), level, finer, most)
        is_complete &= crossings is not None
        for times in (turns, crossings):
            if times is not None and times.size:
                grid, found = np.union1d(grid, times), np.union1d(found, np.atleast_2d(times)[-1])
    return found, is_complete


def _clocks(flow: CompiledField, start: Real, constants: Values) -> list[Step]:
    """Each state whose rate is a constant, and which never jumps, as a function of time."""
    system = flow.system
    jumping = {index for jump in system.jumps for index in jump.changes}
    jumping |= {index for reset in system.resets for index in reset.changes}
    return [
        (
            system.states[at],
            add(rational(start[at]), multiply(rate, subtract(system.time, rational(start[-1])))),
        )
        for at, rate in enumerate(system.field)
        if constant(rate, constants) and at not in jumping
    ]


def _gauge(part: sp.Expr) -> tuple[sp.Expr, Level] | None:
    """What a part's level is read from, and how."""
    if part.is_Add:
        return part, np.sign
    if isinstance(part, _COMPARISONS):
        return subtract(*part.args), np.sign
    if isinstance(part, (fn.floor, fn.ceiling, fn.rint)):
        return part, np.asarray
    if isinstance(part, fn.Mod):
        return divide(*part.args), np.floor
    if isinstance(part, (sp.sin, sp.cos, sp.tan)):
        return part.args[0], lambda angle: np.floor(angle * (2 / math.pi))
    if isinstance(part, (fn.Heaviside, fn.sign, fn.Abs)):
        return part.args[0], np.sign
    if isinstance(part, fn.log):  # the peak of a pulse in the logarithm of time
        return part, np.sign
    return None


def _turning_points(values: Level, grid: Real, most: int) -> Real | None:
    """Where a function turns back, each narrowed down to rounding. None if there are too many."""
    slopes = np.sign(np.diff(np.nan_to_num(values(grid))))
    sloped = np.flatnonzero(slopes)
    turns = np.flatnonzero(np.diff(slopes[sloped]))
    if not 0 < len(turns) <= min(most, _MOST_TURNS):
        return None
    low, high, rows = grid[sloped[turns]], grid[sloped[turns + 1] + 1], np.arange(len(turns))
    for _ in range(9):
        times = np.linspace(low, high, 65, axis=1)
        best = (np.nan_to_num(values(times)) * slopes[sloped[turns], None]).argmax(axis=1)
        low, high = times[rows, (best - 1).clip(0)], times[rows, (best + 1).clip(max=64)]
    return times[rows, best]


def _changes(values: Level, level: Level, grid: Real, most: int) -> Real | None:
    """(2, n): the neighbouring floats across which the level changes, by cutting up every cell.
    None if there are more than `most`."""

    def level_at(times: Real) -> Real:
        return np.nan_to_num(level(values(times)), nan=0.5)

    times, levels = np.stack([grid[:-1], grid[1:]]), level_at(grid)
    levels = np.stack([levels[:-1], levels[1:]])
    while True:
        differs = levels[0] != levels[1]
        times, levels = times[:, differs], levels[:, differs]
        if times.shape[1] > most:
            return None
        # Floats that are not negative are in the order of their bits.
        low, high = np.ascontiguousarray(times).view(np.int64)
        if (high - low <= 1).all():
            return times
        parts = max(2, min(_MOST_PARTS, _TIMES_AT_ONCE // len(low)))
        whole, left = np.divmod(high - low, parts)
        place = np.arange(parts + 1)[:, None]
        cuts = (low + place * whole + place * left // parts).view(float)
        between = np.vstack([levels[0], level_at(cuts[1:-1]), levels[1]])
        times, levels = (np.stack([x[:-1].ravel(), x[1:].ravel()]) for x in (cuts, between))
