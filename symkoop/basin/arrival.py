"""Which points reach the attractor, and in step with which of its own points."""

import math
from dataclasses import dataclass

import numpy as np

from symkoop.basin.following import MovingPoints, PointFollower
from symkoop.basin.neighbourhood import Neighbourhood
from symkoop.support.arrays import Array, Real

# Distances at which a point has arrived. The linear correction of the phase is wrong by about the
# square of the first. An equilibrium's scale is only a guess, so the second is far smaller.
_AT_ORBIT, _AT_REST = 1e-4, 1e-7
# Two stopping times must give phases this near. The later is then about e^4 times better.
_AGREEMENT = 1e-6
# After these rounds a point is late, and each further round is twice as long as the last.
_USUAL_ROUNDS, _MOST_ROUNDS = 5, 45
# How many late points are followed to their end, to learn where the others are going.
_MOST_PROBES = 8
# A point within this share of another attractor's size from it has gone there.
_ON_ANOTHER = 1e-2
_CLOUD = 2**14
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
    return _arrivals(follower, follower.release(points), depth, _MOST_PROBES)


def _arrivals(follower: PointFollower, moving: MovingPoints, depth: float, probes: int) -> Arrivals:
    near, count = follower.near, len(moving.points)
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
        moving.exhausted[rows] &= place.distance > 30 * goal
        going &= ~moving.exhausted[rows]
        if done >= _USUAL_ROUNDS and probes and going.sum() > 1:
            probes -= 1
            going[going] = ~_gone_elsewhere(follower, moving, rows[going], usual)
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


def _gone_elsewhere(
    follower: PointFollower, moving: MovingPoints, rows: Array, usual: float
) -> Array:
    """Which of these rows are on the attractor that one of them ends on, if that is another."""
    from scipy.spatial import KDTree

    near, kept = follower.near, follower.near.directions.kept
    random = np.random.default_rng(len(rows))
    chosen = rows[[random.integers(len(rows))]]
    probe = MovingPoints(moving.points[chosen], np.zeros(1), np.zeros(1, bool))
    # A nudge takes it off a saddle, which its neighbours only pass.
    frame = near.directions.frames(near.scale[None])[0]
    probe.points[0, kept] += 1e-7 * near.scale * (frame @ random.normal(size=frame.shape[1]))
    only, span, none = np.zeros(1, int), usual, np.zeros(len(rows), bool)
    for _ in range(_MOST_ROUNDS):
        follower.advance(probe, only, np.array([[span]]), usual, partly=True)
        if not np.isfinite(probe.points).all() or near.locate(probe.points).distance[0] < _AT_ORBIT:
            return none
        if probe.exhausted[0]:
            break
        span *= 2
    gaps = random.random((1, _CLOUD)) * probe.elapsed[0] / (4 * _CLOUD)
    path = follower.advance(probe, only, gaps, usual)[0]
    if not np.isfinite(path).all():
        return none
    cloud, points = (_places(near, each) for each in (path, moving.points[rows]))
    size = _ON_ANOTHER * np.ptp(cloud, axis=0) + 1e-6 * near.scale
    early, late = np.split(cloud / size, 2)
    tree = KDTree(early)
    # On an attractor the orbit comes back. If it does not, it is still on its way.
    if (tree.query(late, distance_upper_bound=1.0)[0] < 1.0).mean() < 0.25:
        return none
    return tree.query(points / size, distance_upper_bound=1.0)[0] < 1.0


def _size(near: Neighbourhood, points: Real) -> Real:
    return abs(_places(near, points) / near.scale).max(axis=1)


def _places(near: Neighbourhood, points: Real) -> Real:
    """(n, D): the states, with the angles in one turn."""
    return near.offsets(points[:, :-1], near.centre[:-1])
