"""The times at which a field's inputs switch or peak, so that no integrator steps over them.

An input is a part of the equations that depends on time alone. Each has a level that changes
where something may happen: the sign of a sum or a comparison, the whole part of a `floor`, the
quarter-turn of a sine. Parts are searched from the inside out, each between the times found so
far, so a pulse is found however short it is.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import sympy as sp

from symkoop.codegen.program import Program
from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.periodicity.harmonics import constant, constant_values
from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import add, divide, multiply, rational, subtract
from symkoop.equations.symbolic.evaluate import Step, Values, evaluate, run_steps
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Real

MAX_TIMES = 2_000_000
_FIRST_GRID = 1025

Level = Callable[[Real], Real]


def stimulus_times(flow: CompiledField, end: float, start: Real) -> Real:
    """The rising times in (0, end] at which an input has just changed its level.

    From the point `start` (S + 1,), a state that grows at a constant rate counts as the time does.
    """
    time, found, constants = flow.system.time, np.empty(0), constant_values(flow)
    steps = _clocks(flow, start, constants)
    if time not in flow.program.symbols and not steps:
        return found
    known = {time, *constants, *(symbol for symbol, _ in steps)}
    for symbol, expr in flow.program.steps:
        if symbol not in known and expr.free_symbols <= known:
            known.add(symbol)
            steps.append((symbol, expr))

    def levels(program: Program, level: Level, times: Real) -> Real:
        values = evaluate(program.results[0], run_steps(program.steps, {**constants, time: times}))
        return np.nan_to_num(level(values), nan=0.5)

    parts = dict.fromkeys(x for e in flow.program.expressions for x in sp.postorder_traversal(e))
    inputs = (x for x in parts if x.free_symbols <= known)
    grid = np.linspace(0, end, _FIRST_GRID)
    for argument, level in filter(None, map(_gauge, inputs)):
        if not argument.free_symbols <= constants.keys():
            before, after = _changes(partial(levels, Program.of(steps, [argument]), level), grid)
            grid, found = np.union1d(grid, [before, after]), np.union1d(found, after)
    return found


def _clocks(flow: CompiledField, start: Real, constants: Values) -> list[Step]:
    """Each state whose rate is a constant, and which never jumps, as a function of time."""
    system = flow.system
    jumping = {index for jump in system.jumps for index in jump.changes}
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
    if isinstance(part, (fn.Less, fn.LessEqual, fn.Equal, fn.Unequal, fn.Max, fn.Min)):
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


def _changes(level_at: Level, grid: Real) -> tuple[Real, Real]:
    """The neighbouring floats across which the level changes, by bisection of every cell."""
    times, levels = np.stack([grid[:-1], grid[1:]]), level_at(grid)
    levels = np.stack([levels[:-1], levels[1:]])
    while True:
        differs = levels[0] != levels[1]
        times, levels = times[:, differs], levels[:, differs]
        if times.shape[1] > MAX_TIMES:
            raise AnalysisError(
                f"the inputs switch or turn more than {MAX_TIMES:,} times by t = {grid[-1]:g}. "
                "Ask for a shorter time."
            )
        # Floats that are not negative are in the order of their bits.
        low, high = np.ascontiguousarray(times).view(np.int64)
        if (high - low <= 1).all():
            return times[0], times[1]
        middle = (low + (high - low) // 2).view(float)
        between = level_at(middle)
        times = np.hstack([[times[0], middle], [middle, times[1]]])
        levels = np.hstack([[levels[0], between], [between, levels[1]]])
