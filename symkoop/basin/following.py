"""Many points followed forward in time."""

from dataclasses import dataclass

import numpy as np

from symkoop.basin.neighbourhood import Neighbourhood
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Array, Indices, Real

# The steps allowed for one stretch: this many, or this multiple of what the attractor would take.
_LEAST_STEPS, _SLACK = 30_000, 10
# A bound on the work is checked after so many points.
_AT_ONCE = 512


@dataclass
class MovingPoints:
    """`points` (n, S + 1) after the times `elapsed` (n,). A point that is lost becomes NaN.

    `exhausted` (n,) marks those that ran out of steps on their last stretch, as opposed to blowing
    up or leaving the equations' domain.
    """

    points: Real
    elapsed: Real
    exhausted: Array


@dataclass(frozen=True)
class PointFollower:
    near: Neighbourhood
    tolerance: float
    threads: int

    def release(self, points: Real) -> MovingPoints:
        """The points, taken past the end of any forcing that dies out."""
        moving = MovingPoints(points.copy(), np.zeros(len(points)), np.zeros(len(points), bool))
        waits = self.near.settled_time - points[:, -1]
        rows = np.flatnonzero(waits > 0)
        self.advance(moving, rows, waits[rows, None], waits[rows].max(initial=0))
        return moving

    def advance(
        self, moving: MovingPoints, rows: Indices, gaps: Real, usual: float, partly: bool = False
    ) -> Real:
        """Move these rows on by each of `gaps` (rows, k) in turn → (rows, k, S + 1).

        They are allowed the steps of a stretch of time `usual`. One that runs out of steps is lost,
        or with `partly` stays where it got to.
        """
        near, dynamics = self.near, self.near.dynamics
        gaps = dynamics.whole_times(gaps).clip(dynamics.tick)
        limit = max(_LEAST_STEPS, _SLACK * near.step_rate * usual) + 10 * gaps.shape[1]
        out = np.full((*gaps.shape, moving.points.shape[1]), np.nan)
        # Lanes wait for each other, so those that go about as far go together.
        order = np.argsort(gaps[:, 0], kind="stable")
        for group in np.array_split(order, 1 + len(order) // _AT_ONCE):
            own = rows[group]
            orbits = dynamics.follow(
                moving.points[own], gaps[group], self.tolerance, limit=limit, threads=self.threads
            )
            near.operations_left -= orbits.work
            if near.operations_left < 0:
                raise AnalysisError("its points take too many steps to reach the attractor.")
            out[group[orbits.finished]] = orbits.points[orbits.finished]
            moving.exhausted[own] = slow = ~orbits.finished & ~orbits.stuck
            if partly:
                out[group[slow]] = orbits.ends[slow, None]
        reached = out[:, -1, -1] - moving.points[rows, -1]
        moving.elapsed[rows] += np.where(moving.exhausted[rows], reached, gaps.sum(axis=1))
        moving.points[rows] = out[:, -1]
        moving.points[rows, :-1] = dynamics.wrap(out[:, -1, :-1].copy())
        return out
