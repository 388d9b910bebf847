"""ψ(x) = e^(−λt) ψ(x(t)), read off the local expansion at the best time t for each point.

Too early, and the expansion does not hold yet. Too late, and e^(−λt) magnifies the integrator's
error. So each point is read at many times, and the reading that the next two confirm best is kept.
"""

import math

import numpy as np

from symkoop.basin.expansion import Expansion
from symkoop.basin.following import PointFollower
from symkoop.support.arrays import Complex, Real

_READINGS = 8
# Between two readings ψ shrinks by e^this. A faster one leaves less room between early and late.
_SPACING = {True: 1.0, False: 0.7}
# Beyond e^this, ψ overflows whatever the reading.
_LONGEST = 1400.0
# The distance from which the slowest is read, and that at which no later surprise is expected.
_READABLE, _SETTLED = 0.1, 3e-3
_GOOD_ENOUGH = 1e-9
# An integrator's estimate of its error assumes smoothness, and at a switch is this much too low.
_AT_A_SWITCH = 3e4


def isostable_values(
    expansion: Expansion, follower: PointFollower, points: Real
) -> tuple[Complex, Real]:
    """ψ (n,) and its error (n,), at points (n, S + 1) that are known to reach the attractor."""
    near, rate, moving = expansion.near, expansion.rate, follower.release(points)
    gap = max(
        near.dynamics.whole_times(_SPACING[expansion.slowest] / -rate.real), near.dynamics.tick
    )
    # What the expansion leaves out dies away relative to ψ, but maybe only at the slowest rate.
    safety = 2 / -math.expm1(-2 * near.decay * gap)
    best, error = np.full(len(points), np.nan, complex), np.full(len(points), np.inf)
    recent, noises = np.full((len(points), 3), np.nan, complex), np.zeros((len(points), 3))
    distances, lasting = np.zeros((len(points), 3)), np.zeros(len(points))
    rows = np.flatnonzero(np.isfinite(moving.points).all(axis=1))
    samples, times = moving.points[rows, None], moving.elapsed[rows, None]
    while len(rows):
        for column in range(samples.shape[1]):
            values, noise, distance = _read(
                expansion, follower, samples[:, column], times[:, column]
            )
            recent[rows] = np.column_stack([recent[rows, 1:], values])
            # An error that is made stays. But a peak at one reading may be of that reading alone.
            lasting[rows] = np.fmax(lasting[rows], np.minimum(noise, noises[rows, 2]))
            noises[rows] = np.column_stack([noises[rows, 1:], np.fmax(noise, lasting[rows])])
            distances[rows] = np.column_stack([distances[rows, 1:], distance])
            with np.errstate(invalid="ignore", over="ignore"):
                first = recent[rows, 0]
                own = safety * abs(recent[rows, 1:] - first[:, None]).max(axis=1) + noises[rows, 0]
                if near.switched:  # between switches it may be linear, and readings agree exactly
                    own += abs(first) * distances[rows, 0]
                # An early reading that a later one refutes was taken before some bend in the flow.
                refuted = abs(first - best[rows]) > 3 * (own + error[rows])
                better = (own < error[rows]) | (refuted & (own < 0.1 * abs(first)))
            best[rows[better]], error[rows[better]] = first[better], own[better]
        size, noise = abs(best[rows]), noises[rows].min(axis=1)
        final = (noise > error[rows]) | (error[rows] < _GOOD_ENOUGH * size)
        drowned = (noise > error[rows]) & (noise > size)
        lost = ~np.isfinite(samples[:, -1]).all(axis=1) | (times[:, -1] * -rate.real > _LONGEST)
        rows = rows[~((final & (distance < _SETTLED)) | drowned | lost)]
        times = moving.elapsed[rows, None] + gap * np.arange(1, _READINGS + 1)
        samples = follower.advance(moving, rows, np.full(times.shape, gap), _READINGS * gap)
    return best, error + _GOOD_ENOUGH * abs(best) * (1 - rate.real * moving.elapsed) / 10


def _read(
    expansion: Expansion, follower: PointFollower, points: Real, elapsed: Real
) -> tuple[Complex, Real, Real]:
    """ψ at the starts, what the integrator's error adds to it, and the distance now; each (n,)."""
    near, kept = expansion.near, expansion.near.directions.kept
    values = np.full(len(points), np.nan, complex)
    noise, distance = np.full((2, len(points)), np.nan)
    rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    with np.errstate(all="ignore"):
        place = near.locate(points[rows])
        distance[rows] = place.distance
        close = place.distance < (_READABLE if expansion.slowest else np.inf)
        if close.any():
            rows = rows[close]
            local, gradients = expansion(points[rows], place.along[close])
            sizes = abs(points[rows][:, kept])
            allowed = near.dynamics.resolution(points[rows, :-1])[:, kept] * follower.tolerance
            allowed *= _AT_A_SWITCH if near.switched else 1.0
            jitter = (gradients * (allowed + 1e-15 * sizes)).sum(axis=1)
            growth = np.exp(-expansion.rate * elapsed[rows] / 2)  # in halves, against overflow
            values[rows] = local * growth * growth
            noise[rows] = np.where(np.isfinite(local), jitter * abs(growth) * abs(growth), np.nan)
    return values, noise, distance
