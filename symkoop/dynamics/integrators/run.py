"""Runs of the compiled integrators. A point is an array (S + 1,): the states, then the time."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import Event

import numpy as np

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.integrators.explicit import advance_explicit, explicit_work
from symkoop.dynamics.integrators.radau import advance_stiff, stiff_work
from symkoop.dynamics.integrators.taylor import advance_taylor, taylor_work
from symkoop.runtime.lanes import LANES, zero_block
from symkoop.runtime.machine import LoadedCode
from symkoop.support.arrays import Array, Real

UNLIMITED = 1e200
# Errors allowed in a step, as shares of each state's spread.
FINE = 1e-11
FINEST = 1e-13
# Near those tolerances, Radau's cautious estimate of its error is allowed about this much more.
STIFF_LENIENCE = 100.0
# Compiled code cannot be interrupted, so it returns after this many operations.
_OPERATIONS_A_CALL = 5e7
# A feature that is passed within this share of a typical step is not looked for.
_SHORTEST_APPROACH = 1e-9


@dataclass(frozen=True)
class Stepper:
    """What a system's integration needs to know of its scales.

    The error allowed in a step is the tolerance times min(scale, |x| + floor), each (S,): a state
    that keeps its sign has a low floor, so that it stays accurate however small it gets. No step
    changes a state or the time by much more than `max_change` (S + 1,). `step` is a typical time
    step. `is_long` says that enough steps lie ahead to repay compiling the Taylor method. If
    samples `mark_pulses`, its steps end on them, as the other methods' always do.
    """

    stiff: bool
    scale: Real
    floor: Real
    max_change: Real
    step: float
    is_long: bool = False
    mark_pulses: bool = False

    @property
    def lenience(self) -> float:
        return STIFF_LENIENCE if self.stiff else 1.0

    def cost(self, flow: CompiledField, lanes: int = 1) -> float:
        """Roughly how many operations a step of so many lanes takes, erring on the high side.

        A core does some 1e9 a second. It comes from sizes alone, so results repeat on any machine.
        """
        # DOP853 evaluates the field 12 times, at 6 or 7 additions an operation. Radau does so about
        # 4 times, in every lane.
        field = 1.8 * flow.operations
        if not self.stiff:
            return 300 + 60 * flow.size + field * (0.5 + lanes / 2)
        plan = flow.elimination
        factors = 20 * len(plan.columns) + 3 * plan.products
        return lanes * (1500 + 2 * field + 250 * flow.size + factors)


@dataclass(frozen=True)
class Clock:
    """Arc length s, with (ds/dt)² = Σ (gain·ẋ)² / (1 + (bend·(x − centre))²). Each is (S + 1,).

    The last term, of the time, is the constant c² that keeps it going where the flow is slow.
    """

    gain: Real
    bend: Real
    centre: Real

    def speed(self, flow: CompiledField, points: Real) -> Real:
        """ds/dt: points (n, S + 1) → (n,)."""
        states = points[:, :-1]
        terms = (self.gain[:-1] * flow.velocity(states, points[:, -1])) ** 2
        if self.bend.any():
            terms /= 1 + (self.bend[:-1] * (states - self.centre[:-1])) ** 2
        return np.sqrt(terms @ np.ones(flow.size) + self.gain[-1] ** 2)


class Run:
    """Trajectories, LANES at a time, from `points` (lanes, S + 1), in time or on an arc clock.

    With `tangents` (lanes, S), which only the explicit integrator takes, each point is followed by
    a vector that obeys v̇ = DV v. Setting `stop` from another thread ends a call early. With the
    field's Taylor `series`, that method takes each lane as far as it can, in time only.
    """

    def __init__(
        self,
        flow: CompiledField,
        stepper: Stepper,
        tolerance: float,
        points: Real,
        clock: Clock | None = None,
        tangents: Real | None = None,
        stop: Event | None = None,
        series: LoadedCode | None = None,
    ) -> None:
        if points.ndim != 2 or points.shape[1] != flow.size + 1 or not len(points):
            raise ValueError(f"points of shape {points.shape} do not suit {flow.size} states")
        rows = points if tangents is None else np.hstack([points, tangents])
        self.flow, self.stepper, self.lanes = flow, stepper, len(rows)
        width = len(rows) + -len(rows) % LANES
        self._block = zero_block(rows.shape[1], width // LANES).reshape(-1, width)
        self._block[:] = rows[np.minimum(np.arange(width), len(rows) - 1)].T
        entries = 0 if tangents is None else len(flow.pattern)
        self._work = (
            stiff_work(flow.elimination) if stepper.stiff else explicit_work(rows.shape[1], entries)
        )
        self._table = _table(flow, stepper, tolerance, clock)
        self._readings = zero_block(5, max(2 * flow.gauges, rows.shape[1]))
        self._control = zero_block(3, width // LANES).reshape(3, width)
        self._control[on.LIMIT] = np.inf
        in_time = clock is None or stepper.stiff
        self._control[on.STEP] = stepper.step * (1.0 if in_time else self._table[on.GAIN, -1])
        self._series = series
        self._stop = stop or Event()
        self._counts = np.zeros((3, width), np.intp)

    @property
    def stored(self) -> Array:
        """How many samples each lane reached in the last call."""
        return self._counts[on.STORED, : self.lanes]

    @property
    def rows(self) -> Real:
        """Where each lane is now, (lanes, R)."""
        return self._block.T[: self.lanes]

    @property
    def finished(self) -> Array:
        """Which lanes did all that the last call asked."""
        return self._counts[on.STATUS, : self.lanes] == on.FINISHED

    @property
    def stuck(self) -> Array:
        """Which lanes can take no step at all."""
        return self._counts[on.STATUS, : self.lanes] == on.STUCK

    @property
    def steps(self) -> int:
        """The most steps that a lane took in the last call."""
        return int(self._counts[on.TAKEN].max())

    def work(self, cost: Callable[[int], float]) -> float:
        """The operations of the last call, if a step of n lanes has this `cost`."""
        *full, last = self._counts[on.TAKEN].reshape(-1, LANES).max(axis=1).tolist()
        return last * cost(self.lanes - LANES * len(full)) + (
            sum(full) * cost(LANES) if full else 0
        )

    def sample(self, gaps: Real, limit: float, lead: Real | float = 0.0) -> Real:
        """(lanes, n, R): each lane after each of `gaps` (n,) or (lanes, n), the first plus `lead`.

        A lane that needs more than about `limit` steps is left unfinished.
        """
        out = np.zeros((self.lanes, gaps.shape[-1], len(self._block)))
        each = np.array(np.broadcast_to(gaps, out.shape[:2]), dtype=float, order="C")
        self._control[on.REMAINING, : self.lanes] = each[:, 0] + lead
        self._advance(each, out, 0, limit)
        return out

    def move(self, distance: Real | float, limit: float) -> Real:
        """(lanes, R): each lane after `distance` of the clock."""
        return self.sample(np.zeros(1), limit, distance)[:, 0]

    def record(self, count: int, stride: int = 1, horizon: float = UNLIMITED) -> Real:
        """(n + 1, R): lane 0 now and every `stride` steps, `count` times or to `horizon`."""
        start, out = self.rows[:1].copy(), np.empty((self.lanes, count, len(self._block)))
        self._control[on.REMAINING] = horizon
        self._advance(np.zeros((self.lanes, 1)), out, stride, 8 * count * stride + 2000)
        stored = out[0, : self._counts[on.STORED, 0]]
        return np.vstack([start, stored] if self.finished[0] else [start, stored, self.rows[:1]])

    def _advance(self, gaps: Real, out: Real, stride: int, limit: float) -> None:
        flow, stiff = self.flow, self.stepper.stiff
        self._counts[:] = 0
        self._counts[on.STATUS, self.lanes :] = on.FINISHED
        status, exhausted = self._counts[on.STATUS], np.empty(0, np.intp)
        if self._series and not stride:
            method = advance_taylor, self._series.address, taylor_work(flow.size)
            self._repeat(*method, gaps, out, self.stepper.mark_pulses, limit)
            exhausted, handed_over = np.flatnonzero(status == on.RUNNING), status == on.STUCK
            limit -= self._counts[on.TAKEN, handed_over].min() if handed_over.any() else 0
            status[exhausted], status[handed_over] = on.FINISHED, on.RUNNING
        jacobian = flow.module.jacobian.address if stiff or out.shape[2] > flow.size + 1 else 0
        self._repeat(self._integrator(), jacobian, self._work, gaps, out, stride, limit)
        status[exhausted] = on.RUNNING

    def _integrator(self) -> Callable[..., None]:
        return advance_stiff if self.stepper.stiff else advance_explicit

    def _repeat(
        self,
        advance: Callable[..., None],
        address: int,
        work: tuple[Array, ...],
        gaps: Real,
        out: Real,
        stride: int,
        limit: float,
    ) -> None:
        """Call an integrator until no lane is running, or for about `limit` steps."""
        flow, groups = self.flow, self._block.shape[1] // LANES
        code = (flow.module.field.address, address, flow.gauge_address, flow.gauges)
        fixed = (*code, flow.parameters, flow.pattern, self._table)
        cost = groups * self.stepper.cost(flow, min(self.lanes, LANES))
        budget = int(min(_OPERATIONS_A_CALL / cost, limit)) + 20
        # Each group's rows in turn, which for a single group are the arrays themselves.
        by_group = [
            x.reshape(len(x), groups, LANES).swapaxes(0, 1)
            for x in (self._block, self._control, self._counts)
        ]
        while limit > 0 and (self._counts[on.STATUS] == on.RUNNING).any():
            state = [np.ascontiguousarray(x).reshape(-1, LANES) for x in by_group]
            advance(*fixed, *state, gaps, out, stride, budget, self._readings, *work)
            for own, moved in zip(by_group, state if groups > 1 else (), strict=False):
                own[:] = moved.reshape(own.shape)
            limit = 0 if self._stop.is_set() else limit - budget


def _table(flow: CompiledField, stepper: Stepper, tolerance: float, clock: Clock | None) -> Real:
    if stepper.stiff:
        # Radau's error estimate is of order 7 and its solution of order 13 (Hairer and Wanner).
        tolerance = 0.03 * tolerance ** (2 / 3)
    table = np.zeros((7, flow.size + 1))
    table[on.ABSOLUTE, :-1] = tolerance * stepper.scale
    table[on.ABSOLUTE, -1] = _SHORTEST_APPROACH * stepper.step
    table[on.RELATIVE, :-1] = tolerance
    table[on.RELATIVE, -1] = on.ROUNDING if flow.forced or flow.switches else 0.0
    table[on.FLOOR, :-1] = tolerance * stepper.floor
    table[on.MAX_CHANGE] = stepper.max_change
    if clock is not None:
        table[on.GAIN], table[on.BEND], table[on.CENTRE] = clock.gain, clock.bend, clock.centre
    return table
