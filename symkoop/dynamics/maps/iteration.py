"""Runs of a map. They answer to the same calls as the integrators' runs."""

import math
from collections.abc import Mapping
from threading import Event

import numpy as np

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.integrators.run import UNLIMITED, Run
from symkoop.runtime.jit import compiled
from symkoop.runtime.lanes import LANES, call, zero_block
from symkoop.support.arrays import Array, Real

# Compiled code cannot be interrupted, so it returns after this many operations.
_OPERATIONS_A_CALL = 5e7
_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407  # Knuth's generator for MMIX


class MapRun(Run):
    """Up to LANES orbits of the map `step`, with `angles` (index → period) in their first turn.

    Doubling shifts a float's digits out, so that every orbit of the tent map falls to 0. Each step
    therefore draws the state's last digits anew, by a share of up to `dither` towards zero. Such an
    orbit lies beside a true one. Whole numbers, and states that did not change, are left exact.
    """

    def __init__(
        self,
        step: CompiledField,
        points: Real,
        angles: Mapping[int, float],
        dither: float,
        tangents: Real | None = None,
        stop: Event | None = None,
    ) -> None:
        rows = points if tangents is None else np.hstack([points, tangents])
        self.flow, self.lanes, self._dither = step, len(rows), dither
        self._block = zero_block(rows.shape[1])
        self._block[:] = rows[np.minimum(np.arange(LANES), len(rows) - 1)].T
        self._periods = np.array([angles.get(index, 0.0) for index in range(step.size)], float)
        self._counts, self._stop = np.zeros((3, LANES), np.intp), stop or Event()

    def sample(self, gaps: Real, limit: float, lead: Real | float = 0.0) -> Real:
        times = np.cumsum(np.broadcast_to(gaps, (self.lanes, gaps.shape[-1])), axis=1)
        times += np.reshape(lead, (-1, 1))
        # Orbits from one point part if their times differ at all, as an integrator's would.
        seeds = times[:, -1].view(np.int64) ^ self._block[0, : self.lanes].view(np.int64)
        due = np.rint(np.nan_to_num(times).clip(0, 2**62)).astype(np.intp)
        out, step = np.zeros((*due.shape, len(self._block))), self.flow
        jacobian = step.module.jacobian.address if len(self._block) > step.size + 1 else 0
        code = (step.module.field.address, jacobian, step.parameters, step.pattern)
        work = zero_block(len(self._block)), zero_block(len(step.pattern))
        self._counts[:] = 0
        budget = int(min(_OPERATIONS_A_CALL / step_cost(step, self.lanes), limit)) + 20
        while limit > 0 and (self._counts[on.STATUS, : self.lanes] == on.RUNNING).any():
            state = self._block, self._counts, seeds
            _iterate(*code, self._periods, self._dither, *state, due, out, budget, *work)
            limit = 0 if self._stop.is_set() else limit - budget
        return out

    def record(self, count: int, stride: int = 1, horizon: float = UNLIMITED) -> Real:
        start, last = self.rows[:1].copy(), min(count * stride, math.ceil(horizon - 1e-9))
        gaps = np.diff(np.r_[0:last:stride, last]).astype(float)
        stored = self.sample(gaps if len(gaps) else np.zeros(1), last + 1)[0, : self.stored[0]]
        return np.vstack([start, stored] if self.finished[0] else [start, stored, self.rows[:1]])


def step_cost(step: CompiledField, lanes: int) -> float:
    """As `Stepper.cost`, with a share for what the stages do with each step."""
    return 60 + 10 * step.size * lanes + 0.15 * step.operations * (1 + lanes)


@compiled(
    "void(intp, intp, f8[::1], intp[:, ::1], f8[::1], f8, f8[:, ::1], intp[:, ::1], i8[::1],"
    " intp[:, ::1], f8[:, :, ::1], intp, f8[:, ::1], f8[:, ::1])"
)
def _iterate(
    function: int,
    jacobian: int,
    parameters: Real,
    pattern: Array,
    periods: Real,
    dither: float,
    block: Real,
    counts: Array,
    seeds: Array,
    due: Array,
    out: Real,
    budget: int,
    image: Real,
    entries: Real,
) -> None:
    """Store each lane after the numbers of steps in `due` (lanes, n). See integrators/protocol."""
    (lanes, samples, rows), size = out.shape, len(periods)
    for _ in range(budget):
        call(function, lanes, block, parameters, image)
        if jacobian:
            call(jacobian, lanes, block, parameters, entries)
        is_running = False
        for lane in range(lanes):
            stored = counts[on.STORED, lane]
            while stored < samples and due[lane, stored] <= counts[on.TAKEN, lane]:
                for i in range(rows):
                    out[lane, stored, i] = block[i, lane]
                stored += 1
            counts[on.STORED, lane], total = stored, 0.0
            for i in range(size):
                total += abs(image[i, lane])
            if stored == samples or not total < on.HUGE:
                counts[on.STATUS, lane] = on.FINISHED if stored == samples else on.STUCK
                continue
            for i in range(size):
                value = image[i, lane] % periods[i] if periods[i] else image[i, lane]
                if value != block[i, lane] and value != np.floor(value):
                    seeds[lane] = seeds[lane] * _MULTIPLIER + _INCREMENT
                    value -= value * dither * ((seeds[lane] >> 33 & 0xFFFFFF) / 0xFFFFFF)
                block[i, lane] = value
            block[size, lane] += 1.0
            for i in range(size + 1, rows):
                image[i, lane] = 0.0
            for entry in range(len(pattern) if jacobian else 0):
                row, column = size + 1 + pattern[entry, 0], size + 1 + pattern[entry, 1]
                image[row, lane] += entries[entry, lane] * block[column, lane]
            for i in range(size + 1, rows):
                block[i, lane] = image[i, lane]
            counts[on.TAKEN, lane] += 1
            is_running = True
        if not is_running:
            return
