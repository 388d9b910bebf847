"""The dynamics of differential equations with resets."""

from threading import Event
from typing import ClassVar

import numpy as np
import sympy as sp

from symkoop.codegen.program import Program, parts_of
from symkoop.dynamics.flows.flow import Flow
from symkoop.dynamics.interface import FINE, FINEST, Clock
from symkoop.dynamics.periodicity.harmonics import constant_values
from symkoop.dynamics.resets import lane
from symkoop.dynamics.resets.firing import MOST_ROUNDS
from symkoop.dynamics.resets.run import CompiledResets, ResetRun
from symkoop.equations.analysis.accumulation import accumulating_states
from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import subtract
from symkoop.equations.symbolic.evaluate import evaluate, run_steps
from symkoop.equations.system import System
from symkoop.errors import AnalysisError
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Array, Real

_COMPARISONS = (fn.Less, fn.LessEqual, fn.Equal, fn.Unequal)
_PERIODIC = (fn.Mod, fn.floor, fn.ceiling, fn.rint, sp.sin, sp.cos, sp.tan)
# Enough steps to come upon a fault again, from where it stopped an orbit.
_STEPS_TO_A_FAULT = 20_000
# A jump takes less than this share of the longest step, and moves a state by more than that of its
# range. The second number is the rounding of a time, with room to spare.
_INSTANT, _OF_TIME = 1e-9, 1e-15
# A reset is looked for in the next step, and then among the many at the top of a spike.
_STEPS_TO_A_RESET = (1, 2**10)
_FAULTS = {
    lane.PILED_UP: (
        "the resets pile up without end, as a bouncing ball's do, or as where the orbit slides "
        "along a threshold. Add a reset that brings it to rest, or a gap between the thresholds "
        "that switch on and off"
    ),
    lane.ENDLESS: f"the resets set each other off for more than {MOST_ROUNDS:,} rounds at once",
    lane.UNDEFINED: "a reset gives a state no finite value",
}


class ResetFlow(Flow):
    """A flow whose state jumps. A path that it records holds the points on both sides of a jump."""

    least_chaotic_dimension: ClassVar[int] = 2
    has_jumps: ClassVar[bool] = True

    def __init__(self, system: System) -> None:
        self._resets = CompiledResets(system)
        super().__init__(system)
        self._is_continuous, self.switches = not self.switches, True
        self.whole = Program.of(system.definitions, [*self.whole.results, *_inputs(system)])
        used = (expr for reset in system.resets for expr in reset.expressions())
        self.forced |= system.time in Program.of(system.definitions, used).symbols

    def run(
        self,
        points: Real,
        tolerance: float,
        clock: Clock | None = None,
        tangents: Real | None = None,
        stop: Event | None = None,
    ) -> ResetRun:
        stepper = self.integration.stepper
        return ResetRun(self._resets, self, stepper, tolerance, points, clock, tangents, stop)

    @property
    def carries_tangents(self) -> bool:
        return self._is_continuous and not self.integration.stepper.stiff

    def start(self, seed: int = 0) -> Real:
        """After any resets that fire at time 0."""
        was_true = np.array([each.true_before_start for each in self.system.resets])
        point = super().start(seed)
        return point if was_true.all() else self._resets.at_start(self, point, was_true)

    def cost(self, lanes: int = 1) -> float:
        """Each lane's crossings are found by steps of its own."""
        return super().cost(lanes) + lanes * super().cost() / 2

    def jumps(self, points: Real) -> Array:
        """The top of a spike may take no time either, but there the states follow the field."""
        steps, moves = np.diff(points[:, -1]), np.diff(points[:, :-1], axis=0)
        rounding = _OF_TIME * abs(points[1:, -1])
        found = steps <= _INSTANT * steps.max(initial=0) + rounding
        rows = np.flatnonzero(found)
        rates = self.velocity(points[rows, :-1], points[rows, -1])
        least = _INSTANT * np.ptp(points[:, :-1], axis=0)
        most = 4 * abs(rates) * (steps + rounding)[rows, None] * (rates * moves[rows] > 0)
        found[rows] = (abs(moves[rows]) > most + least).any(axis=1)
        return found

    def saltation(self, before: Real) -> Real:
        starts = np.repeat(before, self.size, axis=0)
        starts = np.hstack([starts, np.tile(np.eye(self.size), (len(before), 1))])
        ends = [self._after_reset(starts[at : at + LANES]) for at in range(0, len(starts), LANES)]
        return np.vstack(ends).reshape(-1, self.size, self.size).transpose(0, 2, 1)

    def _after_reset(self, starts: Real) -> Real:
        """Points with tangents (lanes, 2S + 1) → the tangents (lanes, S) after the next reset."""
        width, explicit = self.size + 1, self.with_stepper(stiff=False)  # it alone carries tangents
        for count in _STEPS_TO_A_RESET:
            paths = explicit.run(starts[:, :width], FINEST, None, starts[:, width:]).paths(count)
            rows = [np.flatnonzero(self.jumps(path[:, :width])) for path in paths]
            if all(map(len, rows)):
                pairs = np.array([path[at[0] :][:2] for path, at in zip(paths, rows, strict=True)])
                self._refuse_coincidence(pairs[:, 0, :width])
                return pairs[:, 1, width:]
        raise AnalysisError("a reset could not be found again, to linearise the orbit across it.")

    def _refuse_coincidence(self, before: Real) -> None:
        if (
            (self._tests(self._slid(before, _INSTANT)) > self._tests(before)).sum(axis=0) > 1
        ).any():
            raise AnalysisError(
                "two resets fire at the same moment, and nearby orbits may take them in either "
                "order, so they have no linearisation there."
            )

    def about_to_jump(self, points: Real) -> Real:
        earlier = self._slid(points, -_INSTANT)
        earlier[:, -1] = points[:, -1]
        is_arriving = (self._tests(points) > self._tests(earlier)).T.any(axis=1, keepdims=True)
        return np.where(is_arriving, earlier, points)

    def _slid(self, points: Real, share: float) -> Real:
        """Along the field, for this share of a typical step."""
        motion = np.ones_like(points)
        motion[:, :-1] = self.velocity(points[:, :-1], points[:, -1])
        return points + share * self.integration.stepper.step * motion

    def are_parted(self, first: Real, second: Real) -> bool:
        return bool(np.ptp(self._tests(np.array([first, second])), axis=1).any())

    def _tests(self, points: Real) -> Real:
        """(·, n): each distinct test that reads a state, at points (n, S + 1)."""
        system = self.system
        values = dict(zip((*system.states, system.time), points.T, strict=True))
        values = run_steps(self.whole.steps, values | constant_values(self.system))
        tests = dict.fromkeys(reset.test for reset in system.resets)
        read = [x for x in tests if Program.of(self.whole.steps, [x]).symbols & {*system.states}]
        return 1.0 * np.reshape([evaluate(x, values) != 0 for x in read], (len(read), len(points)))

    def obstacle(self, point: Real) -> str | None:
        run = self.run(point[None], FINE)
        end = run.record(1, _STEPS_TO_A_FAULT)[-1]
        is_here = abs(end[-1] - point[-1]) <= 1e-6 * (
            abs(point[-1]) + self.integration.stepper.step
        )
        return _FAULTS.get(int(run.faults[0])) if is_here else None


def _inputs(system: System) -> list[sp.Expr]:
    """The expressions in which to look for the resets' forcing, and for their angles.

    A test hardly shows them if it holds only at some states, or at instants. Its gap does.
    """
    unread = accumulating_states(system)  # as one that records the time of a peak is
    exprs = [reset.test for reset in system.resets]
    exprs += [x for reset in system.resets for at, x in reset.changes.items() if at not in unread]
    tests = Program.of(system.definitions, (reset.test for reset in system.resets))
    for test in (part for part in parts_of(tests.expressions) if isinstance(part, _COMPARISONS)):
        gap = Program.of(system.definitions, [subtract(*test.args)])
        recurs = any(isinstance(part, _PERIODIC) for part in parts_of(gap.expressions))
        if gap.symbols & set(system.states) or (recurs and isinstance(test, fn.Equal)):
            exprs += gap.results
    return exprs
