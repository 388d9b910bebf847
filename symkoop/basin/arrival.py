"""Which points reach the attractor, and in step with which of its own points."""

import math
from dataclasses import dataclass

import numpy as np

from symkoop.basin.following import PointFollower
from symkoop.basin.neighbourhood import Neighbourhood
from symkoop.support.arrays import Array, Real

# Distances at which a point has arrived. The linear correction of the phase is wrong by about the
# square of the first. An equilibrium's scale is only a guess, so the second is far smaller.
_AT_ORBIT, _AT_REST = 1e-4, 1e-7
# Two stopping times must give phases this near. The later is then about e^4 times better.
_AGREEMENT = 1e-6
# After these rounds a point is late, and each further round is twice as long as the last.
_USUAL_ROUNDS, _MOST_ROUNDS = 5, 45
# One that has grown by this factor has escaped.
_ESCAPED = 1e20


@dataclass(frozen=True)
class Arrivals:
    """Each is (n,). `along` is the time along the attractor of the point with which each falls
    into step, or NaN if it does not arrive. `change` is how much the last two stopping times
    differed in that. An `undecided` point could not be followed for long enough."""

    along: Real
    change: Real
    elapsed: Real
    undecided: Array


def arrivals(follower: PointFollower, points: Real, depth: float = 1.0) -> Arrivals:
    """For points (n, S + 1). A `depth` below 1 follows them that much nearer."""
    near, count, moving = follower.near, len(points), follower.release(points)
    period = 2 * math.pi / near.frequency if near.frequency else 0.0
    goal = depth * (_AT_ORBIT if period else _AT_REST)
    along, change, before = np.full((3, count), np.nan)
    rows, usual = np.arange(count), max(-math.log(goal) / near.decay, period)
    escaped = _ESCAPED * (1 + _size(near, moving.points))
    for done in range(_MOST_ROUNDS):
        rows = rows[np.isfinite(moving.points[rows]).all(axis=1)]
        with np.errstate(all="ignore"):
            place = near.locate(moving.points[rows])
        now, arrived = place.along - moving.elapsed[rows], place.distance < goal
        if period:
            change[rows] = abs((now - before[rows] + period / 2) % period - period / 2)
            before[rows] = np.where(place.distance < 30 * goal, now, np.nan)
            arrived &= change[rows] * near.frequency < _AGREEMENT
        along[rows[arrived]] = now[arrived]
        going = ~arrived & (_size(near, moving.points[rows]) < escaped[rows])
        # A long round may have spent its steps on the attractor, after getting there.
        moving.exhausted[rows] &= going & (place.distance > 30 * goal)
        away = going & (place.distance > 30 * goal)
        asked = rows[away & (moving.exhausted[rows] | (done == _USUAL_ROUNDS))]
        gone = asked[_go_elsewhere(follower, moving.points[asked], period or 1 / near.decay)]
        moving.exhausted[gone] = False
        going &= ~moving.exhausted[rows] & ~np.isin(rows, gone)
        rows, distance = rows[going], place.distance[going]
        if not len(rows):
            break
        # On an orbit, aim just short of the goal: a second stopping time is needed anyway.
        shrinking = np.log(distance.clip(goal, 1.0) / goal) + (-1.0 if period else 1.0)
        gaps = np.maximum(shrinking.clip(2.0) / near.decay, 0.382 * period)
        late = 2.0 ** (done - _USUAL_ROUNDS) * usual * (distance > 30 * goal)
        gaps = np.maximum(gaps, late * (done >= _USUAL_ROUNDS))
        follower.advance(moving, rows, gaps[:, None], usual, partly=True)
    return Arrivals(along, change, moving.elapsed, moving.exhausted)


def _go_elsewhere(follower: PointFollower, points: Real, turn: float) -> Array:
    """Which points (n, S + 1) end on another attractor. Waiting for them would take for ever."""
    if not len(points):
        return np.zeros(0, bool)
    from symkoop.attractor.coexisting.sorting import ESCAPED, Sorter

    near, widths = follower.near, follower.near.dynamics.scale
    sorter = Sorter(near.dynamics, widths, turn, follower.tolerance, follower.threads)
    with np.errstate(all="ignore"):
        fates = sorter.fates(points, near.operations_left)
        distances = [near.locate(region.points[:1]).distance[0] for region in sorter.regions]
    near.operations_left -= sorter.work
    return np.isin(fates, [ESCAPED, *np.flatnonzero(np.greater(distances, 30 * _AT_ORBIT))])


def _size(near: Neighbourhood, points: Real) -> Real:
    return abs(near.offsets(points[:, :-1], near.centre[:-1]) / near.scale).max(axis=1)
