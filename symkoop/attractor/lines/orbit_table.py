"""A closed orbit tabulated against time, which gives the phase of any point on it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from symkoop.attractor.base import Attractor
from symkoop.dynamics.interface import FINEST, Dynamics
from symkoop.support.arrays import Array, Indices, Real

# The interpolant's error in speed, as a share of the speed. It becomes the modes' residual / ω.
_SPEED_ERROR = 5e-8
# Distances below this share of the orbit's size are the integrator's own error.
_NOISE = 1e-11
# Three passes reach the error above wherever the field is smooth. At a jump no number would.
_PASSES = 3
_MOST_PARTS = 16
# Stiff steps are too long for the passes alone to resolve a sharp turn, so they are cut first.
_STIFF_PARTS = 16
# Within this share of the period of a reset, a new run might be on its other side. So the table
# has the points of the first run there.
_AROUND_JUMP = 1e-8
_MOST_NUMBERS = 2**20
_FAR = 1e120  # beyond any point, whose coordinates are cut off at 1e100
# A k-d tree takes longer to import than this many differences take to compute.
_DIRECT_SEARCH = 2e7
# Enough neighbours to reach across the strands of an orbit that has doubled its period six times.
_NEIGHBOURS = (2, 8, 32, 256)


@dataclass(frozen=True)
class OrbitTable:
    """y and ẏ (m, d) at the `times` (m,), from 0 to the period, joined by Hermite's cubics.

    A step of no length is a reset, and no part of the curve.
    """

    times: Real
    y: Real
    y_dot: Real

    @classmethod
    def of(cls, dynamics: Dynamics, attractor: Attractor) -> "OrbitTable":
        """One turn from the anchor. The integrator's steps are cut until cubics follow them."""
        integration, period = attractor.integration, attractor.period
        dynamics = dynamics.using(integration)
        most = max(1024, _MOST_NUMBERS // attractor.embedding.dimension)

        def embedded(points: Real) -> tuple[Real, Real]:
            return attractor.embedding.apply(dynamics, points[:, :-1], points[:, -1])

        def at(times: Real) -> OrbitTable:
            turn = dynamics.advance(integration.anchor[None], np.diff(times), FINEST)
            return cls(times, *embedded(np.vstack([integration.anchor, turn.require()[0]])))

        stride = 1 + int(4 * integration.step_rate * period) // most
        if dynamics.has_jumps:  # which show only in a record of every step
            most, stride = most * stride, 1
        path = dynamics.record(integration.anchor, most, FINEST, stride, period)
        steps, room = path.times - integration.anchor[-1], _AROUND_JUMP * period
        rows = np.flatnonzero(dynamics.jumps(path.points))
        jumps = steps[rows + 1] = steps[rows]
        firsts = jumps[np.diff(jumps, prepend=-np.inf) > 3 * room] - room
        lasts = jumps[np.diff(jumps, append=np.inf) > 3 * room] + room
        if dynamics.tick:
            cycle = at(np.arange(round(period) + 1.0))
            return CycleTable(cycle.times, cycle.y, cycle.y_dot)
        times = np.union1d(steps[steps < period * (1 - 1e-9)], np.linspace(0, period, 65))
        if dynamics.method == "stiff":
            times = _cut(
                times, np.full(len(times) - 1, np.clip(most // len(times), 1, _STIFF_PARTS))
            )
        is_clear = np.searchsorted(firsts - room, times) == np.searchsorted(lasts + room, times)
        times = np.union1d(times[is_clear], [0, *firsts, *lasts, period]).clip(0, period)
        for _ in range(_PASSES):
            parts = _parts(at(_cut(times, np.full(len(times) - 1, 2))), most)
            parts[np.isin(times[:-1], firsts)] = 1
            if parts.sum() < 1.02 * len(parts):
                break
            times = _cut(times, parts)
        table = at(times)
        if not len(jumps):
            return table
        near = np.searchsorted(firsts, steps) > np.searchsorted(lasts, steps)
        places = np.searchsorted(times, steps[near])
        own, recorded = (times, table.y, table.y_dot), (steps[near], *embedded(path.points[near]))
        return cls(*(np.insert(a, places, b, 0) for a, b in zip(own, recorded, strict=True)))

    @property
    def period(self) -> float:
        return float(self.times[-1])

    @cached_property
    def size(self) -> float:
        return float(np.linalg.norm(np.ptp(self.y, axis=0)))

    def even_times(self, least: int) -> Real:
        """Equal steps round one turn that resolve it: at `least` so many, if it has that many."""
        count = 2 ** math.ceil(math.log2(max(4 * len(self.times), least)))
        return np.arange(count) * (self.period / count)

    def values(self, times: Real) -> Real:
        """y (n, d) at times (n,) within the turn."""
        rows = (np.searchsorted(self.times, times, "right") - 1).clip(0, len(self.times) - 2)
        a, b, c, d = self._cubics(rows)
        s = ((times - self.times[rows]) / (self.times[rows + 1] - self.times[rows]))[:, None]
        return a + s * (b + s * (c + s * d))

    def locate(self, y: Real, y_dot: Real) -> Real:
        """(3, n): the time of the orbit's nearest point, its V·∇, and the distance from it.

        The V·∇ is 1 on the orbit, but for the table's error.
        """
        y, found = np.clip(y, -1e100, 1e100), np.full((3, len(y)), np.inf)
        chords = np.linalg.norm(np.diff(self.y, axis=0), axis=1)
        chord, pending = chords[~self._is_jump].max(), np.arange(len(y))
        searched = 0
        for count in _NEIGHBOURS:
            rows, farthest = self._nearest(y[pending], min(count, len(self.y) - 1))
            for column in rows.T[searched:]:
                candidate = self._project(column, y[pending], y_dot[pending])
                nearer = candidate[2] < found[2, pending]
                found[:, pending[nearer]] = candidate[:, nearer]
            # Another strand may pass nearer, although its tabulated points are farther.
            distance, searched = found[2, pending], count
            is_open = (distance > 100 * _NOISE * self.size) & (farthest < distance + chord / 2)
            pending = pending[is_open & (distance < chord)]
            if not len(pending):
                break
        return found

    def _cubics(self, rows: Indices) -> tuple[Real, Real, Real, Real]:
        """The coefficients, each (n, d), of the powers of the share s of these steps."""
        steps = (self.times[rows + 1] - self.times[rows])[:, None]
        first, last = steps * self.y_dot[rows], steps * self.y_dot[rows + 1]
        change = self.y[rows + 1] - self.y[rows]
        return self.y[rows], first, 3 * change - 2 * first - last, first + last - 2 * change

    def _project(self, rows: Indices, y: Real, y_dot: Real) -> Real:
        """`locate` within one step for each point, by Newton's method from the step's middle."""
        a, b, c, d = self._cubics(rows)
        a, s = a - y, np.full((len(rows), 1), 0.5)
        for iteration in range(4):
            offset, tangent = a + s * (b + s * (c + s * d)), b + s * (2 * c + 3 * s * d)
            squares = _dot(tangent, tangent) + 1e-300
            slope = np.maximum(squares + _dot(offset, 2 * c + 6 * s * d), 0.1 * squares)
            if iteration < 3:
                s = (s - (_dot(offset, tangent) / slope)[:, None]).clip(0, 1)
        steps = self.times[rows + 1] - self.times[rows]
        speed = steps * _dot(tangent, y_dot) / slope
        return np.array([self.times[rows] + s[:, 0] * steps, speed, np.sqrt(_dot(offset, offset))])

    def _nearest(self, y: Real, count: int) -> tuple[Indices, Real]:
        """The `count` steps (n, count) whose middles are nearest, and the last one's distance."""
        if len(y) * self._middles.size > _DIRECT_SEARCH:
            distances, rows = self._tree.query(y, range(1, count + 1), eps=1e-9)
            return rows.clip(max=len(self._middles) - 1), distances[:, -1]
        squares = np.zeros((len(y), len(self._middles)))
        for own, middles in zip(y.T, self._middles.T, strict=True):
            squares += (own[:, None] - middles) ** 2
        rows = np.argpartition(squares, count - 1, axis=1)[:, :count]
        squares = np.take_along_axis(squares, rows, 1)
        return np.take_along_axis(rows, squares.argsort(axis=1), 1), np.sqrt(squares.max(axis=1))

    @cached_property
    def _middles(self) -> Real:
        return np.where(self._is_jump[:, None], _FAR, (self.y[1:] + self.y[:-1]) / 2)

    @cached_property
    def _is_jump(self) -> Array:
        return np.diff(self.times) == 0

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._middles, leafsize=32, compact_nodes=False)


class CycleTable(OrbitTable):
    """A map's closed orbit, which is only its points. The rate of its phase is in steps a step."""

    def even_times(self, least: int) -> Real:
        return self.times[:-1]

    def locate(self, y: Real, y_dot: Real) -> Real:
        (rows, distances), later = self._nearest(y, 1), self._nearest(y + y_dot, 1)[0]
        return np.array([rows[:, 0], (later - rows)[:, 0] % self.period, distances])

    @cached_property
    def _middles(self) -> Real:
        return self.y[:-1]


def _parts(halved: OrbitTable, most: int) -> Indices:
    """Into how many parts to cut each step, judged by the points at their middles.

    A cubic's error in speed is about three times its error at the middle over the chord, and it
    falls as the cube of the step.
    """
    table = OrbitTable(halved.times[::2], halved.y[::2], halved.y_dot[::2])
    misses = np.linalg.norm(table.values(halved.times[1::2]) - halved.y[1::2], axis=1)
    chords = np.linalg.norm(np.diff(table.y, axis=0), axis=1)
    wanted = np.cbrt(3 * misses / (_SPEED_ERROR * chords + _NOISE * table.size))
    wanted = np.nan_to_num(wanted).clip(max=_MOST_PARTS)
    wanted *= min(1.0, max(most - len(wanted), 0) / (wanted.sum() + 1e-300))
    return np.ceil(wanted.clip(min=1)).astype(int)


def _cut(times: Real, parts: Indices) -> Real:
    places = np.append(0, np.cumsum(parts))
    return np.interp(np.arange(places[-1] + 1), places, times)


def _dot(first: Real, second: Real) -> Real:
    return np.einsum("nd,nd->n", first, second)


def harmonic_weights(table: OrbitTable, coordinates: int) -> Real:
    """The share (K,) of the variance of y's first `coordinates` in the harmonics 1, 2, … K."""
    y = table.values(table.even_times(max(2**16 // table.y.shape[1], 4096)))[:, :coordinates]
    power = harmonic_powers(y).sum(axis=1)
    return power / (power.sum() * (1 + 1e-14) + 1e-300)


def harmonic_powers(values: Real) -> Real:
    """The variance (K, …) in the harmonics 1, 2, … K, of values (n, …) at even times of a turn."""
    powers = 2 * abs(np.fft.rfft(values, axis=0, norm="forward")[1:]) ** 2
    powers[-1] /= 2 - len(values) % 2  # the harmonic n/2 is its own conjugate
    return powers
