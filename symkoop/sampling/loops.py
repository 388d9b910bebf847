"""Closed orbits and their periods."""

import math
from dataclasses import dataclass

import numpy as np

from symkoop.arrays import Real
from symkoop.codegen.lanes import LANES
from symkoop.sampling.explorer import Explorer
from symkoop.sampling.integrate import FINEST, Run
from symkoop.sampling.path import Path
from symkoop.sampling.returns import near_returns

# Distances between an orbit's start and its return, as shares of each state's spread.
_CLOSED = 3e-8
_ALMOST = 1e-4
_NEAR = 5e-3
_APPROACHING = 5e-2


@dataclass(frozen=True)
class Loop:
    """A point (S + 1,) on a closed orbit, the period, and about how many steps a turn takes."""

    point: Real
    period: float
    steps: float


def closed_loop(explorer: Explorer, path: Path) -> Loop | None:
    """The loop on which the explorer now is, if `path` holds two turns of it or more."""
    lags = _lags(explorer, path, _NEAR, 2)
    if not len(lags):
        return None
    shooter = _Shooter(explorer, path)
    lags, misses = shooter.returns(explorer.point, lags)
    # A shorter lag that almost closes means that a wobble has yet to die out, not a longer period.
    first = np.flatnonzero(misses < _ALMOST)[:1]
    if not len(first) or misses[first[0]] > _CLOSED:
        return None
    return shooter.confirmed(explorer.point, float(lags[first[0]]))


def attracting_loop(explorer: Explorer, path: Path) -> Loop | None:
    """The stable loop that the explorer is creeping towards, by Newton's method on the return."""
    if explorer.moving.sum() > 50:
        return None
    shooter = _Shooter(explorer, path)
    for lag in _lags(explorer, path, _APPROACHING, 8)[:4]:
        if loop := shooter.polished(explorer.point, float(lag)):
            return loop
    return None


def _lags(explorer: Explorer, path: Path, distance: float, repeats: int) -> Real:
    """Times after which the orbit has come back within `distance`, `repeats` times in a row."""
    frequencies = explorer.forcing.frequencies
    if len(frequencies) > 1 or not explorer.moving.any():
        return np.empty(0)
    lags = near_returns(explorer, path, distance)
    if not len(lags):
        return lags
    multiples = lags[:64, None] * np.arange(2, repeats + 1)
    gaps = np.minimum(
        *(
            abs(lags[(np.searchsorted(lags, multiples) - side).clip(0, len(lags) - 1)] - multiples)
            for side in (0, 1)
        )
    )
    return lags[:64][(gaps < 0.1 * np.diff(lags, prepend=0).min()).all(axis=1)][:32]


class _Shooter:
    """Accurate returns to a section through a point. With forcing, the section is in time."""

    def __init__(self, explorer: Explorer, path: Path) -> None:
        self.explorer, self.flow = explorer, explorer.flow
        self.pace = path.steps / path.duration
        self.free = not explorer.forcing.frequencies
        self.moving = np.flatnonzero(explorer.moving)

    def returns(self, point: Real, lags: Real) -> tuple[Real, Real]:
        """The exact lags of the returns near `lags` (k,), and how far each misses (k,)."""
        scale, heading = self._scale(point), self._velocity(point[None], point)[0]
        for _ in range(3 if self.free else 1):
            ends = self._shoot(point[None], lags)[0]
            offsets, velocities = self._offsets(ends, point, scale), self._velocity(ends, point)
            late = offsets @ heading / (velocities @ heading) if self.free else 0 * lags
            misses = abs(offsets - late[:, None] * velocities).max(axis=1)
            usable = np.isfinite(misses) & (abs(late) < 0.1 * np.diff(lags, prepend=0))
            lags, misses = lags - np.where(usable, late, 0), np.where(usable, misses, np.inf)
            if misses.min() > _NEAR:
                break
        return lags, misses

    def confirmed(self, point: Real, period: float) -> Loop | None:
        """The loop, if it closes on later turns too: chaos can come very near by chance."""
        lags, misses = self.returns(point, period * np.arange(1.0, 4.0))
        if misses.max() > 6 * _CLOSED:
            return None
        return Loop(point, float(lags[0]), self.pace * period)

    def polished(self, point: Real, period: float) -> Loop | None:
        point, size = point.copy(), len(self.moving)
        for _ in range(16):
            scale, heading = self._scale(point), self._velocity(point[None], point)[0]
            end, monodromy = self._linearised(point, period, scale)
            miss = self._offsets(end, point, scale)[0]
            matrix = monodromy - np.eye(size)
            if self.free:  # the period is one more unknown, and the step stays in the section
                column = self._velocity(end, point).T * period
                matrix = np.block([[matrix, column], [heading * period, 0]])
                miss = np.append(miss, 0)
            if not np.isfinite(matrix).all() or not np.isfinite(miss).all():
                return None
            step = np.linalg.lstsq(matrix, -miss, rcond=1e-12)[0]
            step *= 0.15 / max(0.15, abs(step).max())
            point[self.moving] += step[:size] * scale
            period *= 1 + (step[size] if self.free else 0)
            if abs(step).max() < 1e-6 and abs(miss).max() < 1e-9:
                break
            multipliers = np.sort(abs(np.linalg.eigvals(monodromy)))
            if abs(np.log(multipliers[0] + 1e-300)) < 1e-7:  # nothing contracts
                return None
        else:
            return None
        values = np.linalg.eigvals(monodromy)
        others = np.delete(values, abs(values - 1).argmin()) if self.free else values
        speed = abs(heading).max() * period
        if (abs(others) > 1 - 1e-7).any() or (self.free and speed < 1e-3):
            return None
        return self.confirmed(point, period)

    def _linearised(self, point: Real, period: float, scale: Real) -> tuple[Real, Real]:
        """The return (1, S + 1), and its derivative from neighbouring orbits, which sees jumps."""
        size, nudge = len(self.moving), 1e-5
        starts = np.tile(point, (2 * size + 1, 1))
        starts[1:, self.moving] += np.vstack([np.diag(scale), -np.diag(scale)]) * nudge
        groups = np.array_split(starts, math.ceil(len(starts) / LANES))
        ends = np.vstack([self._shoot(group, np.array([period]))[:, 0] for group in groups])
        changes = (ends[1 : size + 1] - ends[size + 1 :])[:, self.moving]
        return ends[:1], (changes / scale).T / (2 * nudge)

    def _shoot(self, points: Real, lags: Real) -> Real:
        run = Run(self.flow, self.explorer.stepper, FINEST, points)
        ends = run.sample(np.diff(lags, prepend=0), 30 * self.pace * lags[-1] + 3000)
        return np.where(run.finished[:, None, None], ends, np.nan)

    def _scale(self, point: Real) -> Real:
        return (self.explorer.resolution(point[:-1]) + 1e-5 * abs(point[:-1]))[self.moving]

    def _offsets(self, points: Real, origin: Real, scale: Real) -> Real:
        return self.explorer.angles.difference(points[:, :-1], origin[:-1])[:, self.moving] / scale

    def _velocity(self, points: Real, origin: Real) -> Real:
        return self.flow.field(points[:, :-1], points[:, -1])[:, self.moving] / self._scale(origin)
