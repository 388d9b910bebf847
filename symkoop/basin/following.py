"""Many points followed forward in time, in the lanes of several threads."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from symkoop.basin.neighbourhood import Neighbourhood
from symkoop.dynamics.integrators.run import Run, Stepper
from symkoop.errors import AnalysisError
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Array, Indices, Real
from symkoop.support.threads import parallel_map

# The steps allowed for one stretch: this many, or this multiple of what the attractor would take.
_LEAST_STEPS, _SLACK = 30_000, 10
# An explicit step this long, times the Jacobian's spectral radius, is held back by stability.
_STABILITY_BOUND = 1.0


@dataclass
class MovingPoints:
    """`points` (n, S + 1) after the times `elapsed` (n,). A point that is lost becomes NaN.

    `stiff` (n,) marks those that need the stiff integrator, and `exhausted` (n,) those that ran out
    of steps on their last stretch, as opposed to blowing up or leaving the equations' domain.
    """

    points: Real
    elapsed: Real
    stiff: Array
    exhausted: Array


@dataclass(frozen=True)
class PointFollower:
    near: Neighbourhood
    tolerance: float
    threads: int

    def release(self, points: Real) -> MovingPoints:
        """The points, taken past the end of any forcing that dies out."""
        near, count = self.near, len(points)
        stiff = np.full(count, near.stepper.stiff)
        moving = MovingPoints(points.copy(), np.zeros(count), stiff, np.zeros(count, bool))
        reach = np.append(near.stepper.reach[:-1], near.integration.early_reach)
        for mark in near.integration.marks:
            rows = np.flatnonzero(moving.points[:, -1] < mark)
            gaps = (mark - moving.points[rows, -1])[:, None]
            self.advance(
                moving, rows, gaps, gaps.max(initial=0), replace(near.stepper, reach=reach)
            )
        return moving

    def advance(
        self,
        moving: MovingPoints,
        rows: Indices,
        gaps: Real,
        usual: float,
        stepper: Stepper | None = None,
        partly: bool = False,
    ) -> Real:
        """Move these rows on by each of `gaps` (rows, k) in turn → (rows, k, S + 1).

        They are allowed the steps of a stretch of time `usual`. One that runs out of steps is lost,
        or with `partly` stays where it got to.
        """
        stepper = stepper or self.near.stepper
        limit = max(_LEAST_STEPS, _SLACK * self.near.pace * usual) + 10 * gaps.shape[1]
        out = np.full((*gaps.shape, moving.points.shape[1]), np.nan)

        def follow(group: Indices, stiff: bool) -> None:
            own = rows[group]
            run = Run(
                self.near.flow, replace(stepper, stiff=stiff), self.tolerance, moving.points[own]
            )
            samples, finished = run.sample(gaps[group], limit), run.finished
            self.near.operations_left -= run.steps * run.stepper.cost(run.flow, run.lanes)
            if self.near.operations_left < 0:
                raise AnalysisError("its points take too many steps to reach the attractor.")
            out[group[finished]] = samples[finished]
            moving.exhausted[own] = slow = ~finished & ~run.stuck
            if partly:
                out[group[slow]] = run.rows[slow, None]
            if not stiff and slow.any():
                step = (run.rows[slow, -1] - moving.points[own[slow], -1]) / limit
                moving.stiff[own[slow]] = step * self._radius(run.rows[slow]) > _STABILITY_BOUND

        # Lanes wait for each other, so those that go about as far go together.
        waiting = np.argsort(gaps[:, 0], kind="stable")
        for stiff in (False, True):
            chosen = waiting[moving.stiff[rows[waiting]] == stiff]
            groups = [chosen[first : first + LANES] for first in range(0, len(chosen), LANES)]
            parallel_map(partial(follow, stiff=stiff), groups, self.threads)
        reached = out[:, -1, -1] - moving.points[rows, -1]
        moving.elapsed[rows] += np.where(moving.exhausted[rows], reached, gaps.sum(axis=1))
        moving.points[rows] = out[:, -1]
        moving.points[rows, :-1] = self.near.integration.wrap(out[:, -1, :-1].copy())
        return out

    def _radius(self, points: Real) -> Real:
        matrices = self.near.directions.jacobians(self.near.flow, points)
        return abs(np.linalg.eigvals(np.nan_to_num(matrices).clip(-1e150, 1e150))).max(axis=1)
