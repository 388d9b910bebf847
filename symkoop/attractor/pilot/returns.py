"""The times at which the orbit passed near one of its own points, and how near."""

import math
from dataclasses import dataclass

import numpy as np

from symkoop.attractor.pilot.explorer import Explorer
from symkoop.dynamics.integrators.run import FINE, Run
from symkoop.dynamics.path import Path
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Indices, Real

# A pass counts as a return within this share of every state's range.
_NEAR = 5e-2
# A later return is of interest only if it misses by less than this share of the best before it.
_NEARER = 0.5
# So many of a path's returns are integrated afresh: half the earliest, and half the nearest.
_MOST_REFINED = 48
_MOST_PHASES = 2**14


@dataclass(frozen=True)
class Return:
    """After `lag`, and so many `crossings` of a section, the orbit misses by this share of a
    state's range."""

    lag: float
    miss: float
    crossings: int


class Returns:
    """The returns of one leg: to its end, or to its start if it is seen a piece at a time.

    They are crossings of the plane across the orbit there. With forcing they are whole periods.
    """

    def __init__(self, explorer: Explorer) -> None:
        self.explorer = explorer
        self._origin: Real | None = None
        self._found: list[Return] = []
        self._crossings = 0

    def add(self, piece: Path) -> None:
        """Take in the next piece, with every step, of a leg that is too long to keep."""
        if self._origin is None:
            self._origin = piece.points[0]
        self._search(piece, self._origin)

    def nearest(self, path: Path) -> list[Return]:
        """In rising order, each return of the leg `path` that is much nearer than all before."""
        if self._origin is None:
            self._origin = path.points[-1]
            self._search(path, self._origin)
        records: list[Return] = []
        for each in sorted(self._found, key=lambda each: each.lag):
            if each.miss < (_NEARER * records[-1].miss if records else _NEAR):
                records.append(each)
        return records

    def _search(self, path: Path, origin: Real) -> None:
        explorer, frequencies = self.explorer, self.explorer.forcing.frequencies
        if len(frequencies) > 1 or not explorer.moving.any() or len(path) < 3:
            return
        heading = None if frequencies else self._velocity(origin[None])[0]
        offsets = self._offsets(path.points, origin)
        if heading is None:
            rows, shares = _at_phase(path, origin[-1], 2 * math.pi / frequencies[0])
            cubic = self._cubic(path, rows, offsets)
        else:
            ahead = offsets @ heading
            rows = np.flatnonzero((ahead[:-1] < 0) & (ahead[1:] >= 0))
            rows = rows[path.times[rows + 1] != origin[-1]]
            cubic = self._cubic(path, rows, offsets)
            shares = _root(cubic @ heading, ahead[rows] / (ahead[rows] - ahead[rows + 1]))
        leads = shares * (path.times[rows + 1] - path.times[rows])
        order = np.argsort(abs(path.times[rows] + leads - origin[-1]))
        places = (cubic * shares[:, None] ** np.arange(4)[:, None, None]).sum(axis=0)
        # Where one step covers much of the orbit, the cubic is itself that much less sure.
        errors = 0.2 * abs(cubic[3]).max(axis=1)
        chosen = _promising(abs(places).max(axis=1)[order], errors[order])
        for first in range(0, len(chosen), LANES):
            ranks = chosen[first : first + LANES]
            starts = path.points[rows[order[ranks]]]
            self._refine(starts, leads[order[ranks]], self._crossings + ranks + 1, origin, heading)
        self._crossings += len(rows)

    def _refine(
        self, starts: Real, leads: Real, crossings: Indices, origin: Real, heading: Real | None
    ) -> None:
        """Integrate from the recorded points before some returns, which the cubic only locates."""
        run = Run(self.explorer.flow, self.explorer.stepper, FINE, starts)
        ends = run.move(leads, 1000)
        offsets, times = self._offsets(ends, origin), starts[:, -1] + leads
        if heading is not None:
            velocities = self._velocity(ends)
            late = offsets @ heading / (velocities @ heading)
            offsets, times = offsets - late[:, None] * velocities, times - late
        misses = np.where(run.finished, abs(offsets).max(axis=1), np.inf)
        for lag, miss, count in zip(abs(times - origin[-1]), misses, crossings, strict=True):
            if miss < _NEAR and lag > 0:
                self._found.append(Return(float(lag), float(miss), int(count)))

    def _offsets(self, points: Real, origin: Real) -> Real:
        moving, scale = self.explorer.moving, self.explorer.stepper.scale
        return (self.explorer.angles.difference(points[:, :-1], origin[:-1]) / scale)[:, moving]

    def _velocity(self, points: Real) -> Real:
        moving, scale = self.explorer.moving, self.explorer.stepper.scale
        return (self.explorer.flow.field(points[:, :-1], points[:, -1]) / scale)[:, moving]

    def _cubic(self, path: Path, rows: Indices, offsets: Real) -> Real:
        """(4, rows, moving): the coefficients of Hermite's cubic over the step after each row."""
        steps = (path.times[rows + 1] - path.times[rows])[:, None]
        change = (path.states[rows + 1] - path.states[rows]) / self.explorer.stepper.scale
        change = change[:, self.explorer.moving]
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


def _promising(misses: Real, errors: Real) -> Indices:
    """Which of the rough misses, in the order of their lags, may be the least so far."""
    best = np.minimum.accumulate(np.append(_NEAR, _NEARER * (misses + errors)))[:-1]
    ranks = np.flatnonzero(misses - errors < best)
    early, late = ranks[: _MOST_REFINED // 2], ranks[_MOST_REFINED // 2 :]
    return np.append(early, late[np.argsort(misses[late])[: _MOST_REFINED // 2]])
