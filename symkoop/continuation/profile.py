"""A closed orbit's course between its nodes: its extremes, its length, and where it is slow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symkoop.continuation.equations import Chart, points_and_durations
from symkoop.support.arrays import Array, Real

# Each segment is sampled at so many equal times. A gap that is long, or beside an extreme, is then
# cut in so many parts, in so many rounds.
SAMPLES, _PARTS, _ROUNDS = 16, 8, 5
# A gap is long if a state changes by this share of its range, or beside its extreme by the second.
_LONG, _LONG_AT_EXTREME = 0.05, 1e-5
_TOLERANCE = 1e-9
# A state's range counts as at least this share of its unit, so that rounding is not magnified.
_STILL = 1e-6
# The orbit is slow where its speed is below this share of the mean.
_SLOW = 0.1


@dataclass(frozen=True)
class Profile:
    """`points` (n + 1, S + 1) along one turn, or the one point of an equilibrium.

    samples  (K·m + 1, S + 1): those at m equal times in each segment
    ranges   (S,): of each state, but infinite for those that do not count
    moves    (n,): from each point to the next, the greatest share of its range that a state moves
    """

    points: Real
    samples: Real
    ranges: Real
    moves: Real
    period: float

    @cached_property
    def low(self) -> Real:
        return self.points[:, :-1].min(axis=0)

    @cached_property
    def high(self) -> Real:
        return self.points[:, :-1].max(axis=0)

    @cached_property
    def _speeds(self) -> Real:
        return self.moves / np.maximum(np.diff(self.points[:, -1]), 1e-300)

    @property
    def jump_times(self) -> Real:
        """When the states change at once, or too fast for the finest samples."""
        return self.points[:-1, -1][self.moves > _LONG]

    @property
    def slow_share(self) -> float:
        """The share of the period in which the orbit hardly moves."""
        is_slow = self._speeds * self.period < _SLOW * self.moves.sum()
        return float(np.diff(self.points[:, -1])[is_slow].sum() / self.period)

    @property
    def slowest(self) -> Real:
        """The states (S,) at which it moves least."""
        return self.points[self._speeds.argmin(), :-1]

    @property
    def mean(self) -> Real:
        """(S,), over time."""
        return np.diff(self.points[:, -1]) @ self.points[1:, :-1] / self.period


def profile_of(chart: Chart, roughly: bool = False) -> Profile:
    """With `roughly`, the extremes are only those of the samples."""
    family, solution = chart.family, chart.origin
    points, durations = points_and_durations(family, solution)
    dynamics = family.dynamics
    if not solution.is_cycle:
        return Profile(points, points, np.full(dynamics.size, np.inf), np.empty(0), 0.0)

    def within(starts: Real, lengths: Real, parts: int) -> Real:
        """(n, parts − 1, S + 1). A map has nothing between its steps."""
        if dynamics.tick:
            return np.empty((len(starts), 0, starts.shape[1]))
        gaps = np.repeat(lengths[:, None] / parts, parts - 1, axis=1)
        return family.advance(solution.value, starts, gaps, _TOLERANCE).points

    def unwrapped(rows: Real) -> Real:
        steps = dynamics.difference(rows[1:, :-1], rows[:-1, :-1])
        angles = list(dynamics.integration.angles)
        rows[1:, angles] = rows[0, angles] + np.cumsum(steps[:, angles], axis=0)
        return rows

    period = float(durations.sum())
    end = np.append(points[0, :-1], points[0, -1] + period)
    inner = np.hstack([points[:, None], within(points, durations, SAMPLES)])
    samples = course = unwrapped(np.vstack([*inner, end]))
    counted: Array = np.isin(np.arange(dynamics.size), family.free)
    for done in range(_ROUNDS + 1):
        course = course[np.isfinite(course).all(axis=1)]
        states = course[:, :-1]
        ranges = np.where(counted, np.ptp(states, axis=0) + _STILL * chart.scale, np.inf)
        changes = abs(np.diff(states, axis=0)) / ranges
        moves = changes.max(axis=1)
        extremes = np.array([states.argmin(axis=0), states.argmax(axis=0)])
        beside = np.vstack([extremes, extremes - 1]) % len(moves)
        is_long = np.take_along_axis(changes, beside, axis=0) > (
            _LONG if roughly else _LONG_AT_EXTREME
        )
        gaps = np.union1d(np.flatnonzero(moves > _LONG), beside[is_long])
        if done == _ROUNDS or not len(gaps) or dynamics.tick:
            break
        added = within(course[gaps], np.diff(course[:, -1])[gaps], _PARTS)
        places = np.repeat(gaps + 1, added.shape[1])
        course = unwrapped(np.insert(course, places, added.reshape(-1, len(end)), axis=0))
    return Profile(course, samples, ranges, moves, period)
