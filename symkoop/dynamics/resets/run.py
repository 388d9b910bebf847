"""Runs of the compiled integrators, with resets."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.integrators.run import UNLIMITED, Run
from symkoop.dynamics.resets import lane, stepping
from symkoop.dynamics.resets.firing import MOST_ROUNDS, fire_at_once
from symkoop.dynamics.resets.levels import AFTER, SLOTS
from symkoop.dynamics.resets.source import resets_source
from symkoop.equations.system import System
from symkoop.errors import AnalysisError
from symkoop.runtime.bound import BoundCall
from symkoop.runtime.lanes import LANES, zero_block
from symkoop.runtime.modules import load_module
from symkoop.support.arrays import Array, Real

# The stiff integrator may aim at a sample several times before a step stands.
_STIFF_ATTEMPTS = 100
# A part of a step that has stood needs this many only if it holds a switch of the field.
_ATTEMPTS_A_MOVE = 2000


class CompiledResets:
    """A system's resets as machine code, with the tables that say what each of them sets."""

    def __init__(self, system: System) -> None:
        self.module = load_module("resets", resets_source(system))
        self.is_stair = np.array(self.module.IS_STAIR, bool)
        self.firsts = np.cumsum([0, *(len(each.changes) for each in system.resets)], dtype=np.intp)
        self.targets = np.array([at for each in system.resets for at in each.changes], np.intp)
        self.at_trigger = np.array([each.values_at_trigger for each in system.resets])

    def arrays(self, field: int, size: int, rows: int) -> tuple[Array, ...]:
        """`watch` but for the parameters, then `rules`, for points of so many rows."""
        own = (self.module.levels, self.module.tests, self.module.changes)
        levels, resets, changes = len(self.is_stair), len(self.at_trigger), len(self.targets)
        return (
            np.array([field, *(each.address for each in own)], np.intp),
            zero_block(2 * size + 3),
            zero_block(max(3 * levels, resets, 2 * changes)),
            np.zeros((SLOTS, rows)),
            np.zeros((SLOTS + LANES, 3, levels)),
            self.is_stair,
            self.firsts,
            self.targets,
            self.at_trigger,
            np.zeros((LANES + 1, resets), bool),
            zero_block(2 * changes + 1),
        )

    def at_start(self, flow: CompiledField, point: Real, was_true: Array) -> Real:
        """The point after the resets whose tests are true there, but not `was_true` (E,) before."""
        arrays = self.arrays(flow.module.field.address, flow.size, len(point))
        points, truth = arrays[3], arrays[9]
        points[AFTER], truth[0] = point, was_true
        if fire_at_once(flow.parameters, *arrays) == MOST_ROUNDS:
            raise AnalysisError("the resets set each other off without end at t = 0.")
        return points[AFTER]


class ResetRun(Run):
    """A `Run` that finds the crossings of these `resets`, and makes them."""

    def __init__(self, resets: CompiledResets, *arguments: Any) -> None:
        super().__init__(*arguments)
        flow, rows = self.flow, len(self._block)
        self._arrays = resets.arrays(flow.module.field.address, flow.size, rows)
        self._is_timed = resets.module.IS_TIMED
        self._time_table = self._table.copy()
        self._time_table[on.GAIN] = 0.0
        spare_block, spare_counts = zero_block(rows), np.zeros_like(self._counts)
        spare_block[:], spare_counts[on.STATUS] = self._block, on.FINISHED
        self._spare = spare_block, zero_block(len(self._control)), spare_counts
        self._memory = zero_block(lane.MEMORY)
        self._memory[lane.SINCE] = np.inf

    @property
    def faults(self) -> Real:
        """For each lane, what its resets did to make it stuck: see `lane`."""
        return self._memory[lane.FAULT, : self.lanes]

    def record(self, count: int, stride: int = 1, horizon: float = UNLIMITED) -> Real:
        """It may be a few points longer, so as not to end at a crossing."""
        return super().record(count + stepping.SPARE, stride, horizon)

    def paths(self, count: int) -> list[Real]:
        """As `record` with a stride of 1, for every lane, and without its start."""
        out = np.empty((self.lanes, count + stepping.SPARE, len(self._block)))
        self._control[on.REMAINING] = UNLIMITED
        self._advance(np.zeros((self.lanes, 1)), out, 1, 8 * count + 2000)
        return [path[:stored] for path, stored in zip(out, self.stored, strict=True)]

    def _advance(self, gaps: Real, out: Real, stride: int, limit: float) -> None:
        self._memory[lane.DUE] = self._block[self.flow.size] + self._control[on.REMAINING]
        super()._advance(gaps, out, stride, limit)

    def _integrator(self) -> Callable[..., None]:
        return partial(self._with_resets, super()._integrator())

    def _with_resets(self, integrator: Any, *arguments: Any) -> None:
        """From the `arguments` of the `integrator`, as `protocol` lists them."""
        system, own, work = arguments[:6], arguments[6:14], arguments[14:]
        table, block, control, _, gaps, *_ = own
        inner, ends = np.zeros_like(self._counts), np.zeros((self.lanes, 1, len(block)))
        attempts = _STIFF_ATTEMPTS if self.stepper.stiff else 1
        step = table, block, control, inner, gaps, ends, 1, attempts
        move = self._time_table, *self._spare, gaps, ends[:1], 0, _ATTEMPTS_A_MOVE
        one_step, one_move = (BoundCall(integrator, *system, *x, *work) for x in (step, move))
        calls = one_move.words, *self._spare, one_step.words, inner
        stepping.advance_with_resets(
            *self._arrays, *calls, self._memory, self._is_timed, self.flow.parameters, *own
        )
