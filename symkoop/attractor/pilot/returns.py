"""The times at which the orbit passed near one of its own points, and how near."""

import math
from dataclasses import dataclass

import numpy as np

from symkoop.dynamics.interface import FINE, Dynamics
from symkoop.dynamics.path import Path
from symkoop.support.arrays import Array, Indices, Real

# A pass counts as a return within this share of every state's range.
_NEAR = 5e-2
# A later return is of interest only if it misses by less than this share of the best before it.
_NEARER = 0.5
# So many of a path's returns are integrated afresh: half the earliest, and half the nearest.
_MOST_REFINED = 48
# A segment is searched at no more than so many whole base periods.
_MOST_PHASES = 2**14
# Within a step, Hermite's cubic is off by about this share of its highest coefficient.
_CUBIC_ERROR = 0.2


@dataclass(frozen=True)
class Return:
    """After `lag`, and so many `crossings` of a section, the orbit misses by this share of a
    state's range."""

    lag: float
    miss: float
    crossings: int


class ReturnSearch:
    """The returns of one segment: to its end, or to its start if it is seen a piece at a time.

    They are crossings of the plane across the orbit there, or else whole base periods, as with a
    forcing. Only the `moving` (S,) states count, and only misses within `near`.
    """

    def __init__(self, dynamics: Dynamics, moving: Array, near: float = _NEAR) -> None:
        self.dynamics, self.moving, self.near = dynamics, moving, near
        self._origin: Real | None = None
        self._found: list[Return] = []
        self._crossings = 0

    @property
    def has_begun(self) -> bool:
        return self._origin is not None

    def add(self, piece: Path) -> None:
        """Take in the next piece, with every step, of a segment that is too long to keep."""
        if self._origin is None:
            self._origin = piece.points[0]
        self._found += self.passes(piece, self._origin)

    def nearest(self, path: Path) -> list[Return]:
        """In rising order, each return of the segment that is much nearer than all before."""
        found = self._found if self.has_begun else self.passes(path, path.points[-1])
        records: list[Return] = []
        for each in sorted(found, key=lambda each: each.lag):
            if each.miss < (_NEARER * records[-1].miss if records else self.near):
                records.append(each)
        return records

    def passes(self, path: Path, origin: Real) -> list[Return]:
        """Those near the point `origin` that may be the nearest so far, in the time from it."""
        period = self.dynamics.base_period
        if period == math.inf or not self.moving.any() or len(path) < 3:
            return []
        heading = None if period else self._velocity(origin[None])[0]
        offsets = self._offsets(path.points, origin)
        if heading is None:
            rows, shares = _at_phase(path, origin[-1], period)
            cubic = self._cubic(path, rows, offsets)
        else:
            ahead = offsets @ heading
            rows = np.flatnonzero(
                (ahead[:-1] < 0) & (ahead[1:] >= 0) & ~self.dynamics.jumps(path.points)
            )
            rows = rows[path.times[rows + 1] != origin[-1]]
            cubic = self._cubic(path, rows, offsets)
            shares = _root(cubic @ heading, ahead[rows] / (ahead[rows] - ahead[rows + 1]))
        leads = shares * (path.times[rows + 1] - path.times[rows])
        order = np.argsort(abs(path.times[rows] + leads - origin[-1]))
        places = (cubic * shares[:, None] ** np.arange(4)[:, None, None]).sum(axis=0)
        errors = _CUBIC_ERROR * abs(cubic[3]).max(axis=1) * (shares < 1)
        ranks = _promising(abs(places).max(axis=1)[order], errors[order], self.near)
        crossings, self._crossings = self._crossings + ranks + 1, self._crossings + len(rows)
        # The cubic only locates a return. It is integrated from the recorded point before it.
        orbits = self.dynamics.advance(
            path.points[rows[order[ranks]]], leads[order[ranks], None], FINE, limit=1000
        )
        offsets, times = self._offsets(orbits.ends, origin), orbits.ends[:, -1]
        if heading is not None:
            velocities = self._velocity(orbits.ends)
            late = offsets @ heading / (velocities @ heading)
            offsets, times = offsets - late[:, None] * velocities, times - late
        lags, misses = abs(times - origin[-1]), abs(offsets).max(axis=1)
        near = np.flatnonzero(orbits.finished & (misses < self.near) & (lags > 0))
        return [Return(float(lags[i]), float(misses[i]), int(crossings[i])) for i in near]

    def _offsets(self, points: Real, origin: Real) -> Real:
        return self._scaled(self.dynamics.difference(points[:, :-1], origin[:-1]))

    def _velocity(self, points: Real) -> Real:
        return self._scaled(self.dynamics.velocity(points[:, :-1], points[:, -1]))

    def _scaled(self, changes: Real) -> Real:
        return (changes / self.dynamics.scale)[:, self.moving]

    def _cubic(self, path: Path, rows: Indices, offsets: Real) -> Real:
        """(4, rows, moving): the coefficients of Hermite's cubic over the step after each row."""
        steps = (path.times[rows + 1] - path.times[rows])[:, None]
        change = self._scaled(path.states[rows + 1] - path.states[rows])
        first, last = (steps * self._velocity(path.points[each]) for each in (rows, rows + 1))
        return np.array(
            [offsets[rows], first, 3 * change - 2 * first - last, first + last - 2 * change]
        )


def _at_phase(path: Path, origin: float, period: float) -> tuple[Indices, Real]:
    """The steps in which whole periods from the time `origin` end, and how far into them."""
    first, last = math.ceil((path.times[0] - origin) / period), (path.times[-1] - origin) // period
    counts = np.arange(max(first, -_MOST_PHASES), min(last, _MOST_PHASES) + 1)
    times = origin + period * counts[counts != 0]
    rows = (np.searchsorted(path.times, times) - 1).clip(0, len(path) - 2)
    return rows, (times - path.times[rows]) / (path.times[rows + 1] - path.times[rows])


def _root(cubic: Real, shares: Real) -> Real:
    """The zeros in [0, 1] of cubics (4, n), by Newton's method from `shares` (n,)."""
    a, b, c, d = cubic
    for _ in range(3):
        value = a + shares * (b + shares * (c + shares * d))
        slope = b + shares * (2 * c + 3 * shares * d)
        shares = np.nan_to_num(shares - value / slope).clip(0, 1)
    return shares


def _promising(misses: Real, errors: Real, near: float) -> Indices:
    """Which of the rough misses, in the order of their lags, may be the least so far."""
    best = np.minimum.accumulate(np.append(near, _NEARER * (misses + errors)))[:-1]
    ranks = np.flatnonzero(misses - errors < best)
    early, late = ranks[: _MOST_REFINED // 2], ranks[_MOST_REFINED // 2 :]
    return np.append(early, late[np.argsort(misses[late])[: _MOST_REFINED // 2]])
