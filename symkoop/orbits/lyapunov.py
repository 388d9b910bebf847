"""Lyapunov exponents, from tangent vectors that are made orthonormal again and again.

The method is that of Benettin, Galgani, Giorgilli and Strelcyn (1980).
"""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.dynamics.interface import FINE, Dynamics
from symkoop.support.arrays import Real

# Shear stretches in proportion to time, which over the measured part is threefold: a growth of
# log 3 = 1.1. Above the first of these there is more than shear, and above the second chaos.
_MORE_THAN_SHEAR, _EXPONENTIAL = 1.7, 4.0
# The variational equation needs only a few digits. A neighbouring orbit needs the finer tolerance.
_TOLERANCE = {True: 1e-8, False: FINE}
# How many e-foldings may pass between two renormalisations, by whether the variational equation
# is used. One vector must stay a float, or a small offset. Several must stay independent.
_FOLDINGS_OF_ONE, _FOLDINGS_OF_SEVERAL = {True: 200, False: 8}, {True: 10, False: 4}
# An interval is within these multiples of a turn. An orbit that is calm for a time can burst.
_TURNS_OF_ONE, _TURNS_OF_SEVERAL = {True: (1, 100), False: (1, 4)}, (1 / 256, 1)
# A vector that a reset or a flat piece of a map has wiped out shrinks by this much.
_LEAST_FACTOR = 1e-250
# The error comes from the scatter of at least so many blocks, each a part of one orbit.
_BLOCKS = 16


@dataclass(frozen=True)
class Growth:
    """How K perturbations grew along each of n orbits, over P intervals.

    increments  (P, n, K): the logarithm of each growth, and `times` (P, n) that each took
    ends        (n, S + 1), with the orthonormal `vectors` (n, K, S) there, from which to go on
    turn        the time of a typical turn; no interval is to be much longer than `longest`
    projection  (S, S): only what this leaves of a row vector is kept at each renormalisation
    span        the time for which each orbit has been followed, and `work` the operations of all
    """

    increments: Real
    times: Real
    ends: Real
    vectors: Real
    turn: float
    projection: Real
    longest: float
    span: float = 0.0
    work: float = 0.0

    @property
    def logs(self) -> Real:
        """(n,): the logarithm of the first vector's growth on each orbit."""
        return self.increments[..., 0].sum(axis=0)

    @property
    def durations(self) -> Real:
        return self.times.sum(axis=0)

    @property
    def values(self) -> Real:
        """(K,): the exponents, the largest first but for their errors."""
        return self.increments.sum(axis=(0, 1)) / max(self.times.sum(), 1e-300)

    @property
    def errors(self) -> Real:
        """(K,): their standard errors."""
        excess = self.increments - self.times[..., None] * self.values
        parts = np.array_split(excess, min(len(excess), -(-_BLOCKS // len(self.ends))))
        blocks = np.vstack([part.sum(axis=0) for part in parts])
        variance = (blocks**2).sum(axis=0) * len(blocks) / max(len(blocks) - 1, 1)
        return np.sqrt(variance) / max(self.times.sum(), 1e-300)

    @property
    def exponent(self) -> float:
        return float(self.values[0])

    @property
    def is_exponential(self) -> bool:
        return bool(np.median(self.logs) > _EXPONENTIAL)

    @property
    def is_ambiguous(self) -> bool:
        """More than shear, but not yet enough for chaos."""
        return bool(_MORE_THAN_SHEAR < np.median(self.logs) <= _EXPONENTIAL)


def tangent_growth(
    dynamics: Dynamics,
    points: Real,
    duration: float,
    turn: float,
    count: int = 1,
    projection: Real | None = None,
    longest: float = np.inf,
) -> Growth:
    """Of `count` perturbations, along the orbits of points (n, S + 1) on the attractor.

    The first third of the `duration` only lets their directions settle.
    """
    projection = np.eye(dynamics.size) if projection is None else projection
    random = np.random.default_rng(0).normal(size=(len(points), count, dynamics.size))
    vectors = _orthonormal(dynamics, points, random * dynamics.scale, projection)[0]
    nothing = np.zeros((0, len(points), count))
    growth = Growth(nothing, nothing[..., 0], points, vectors, turn, projection, longest)
    settled = continued(dynamics, growth, duration / 3)
    unmeasured = replace(settled, increments=growth.increments, times=growth.times)
    return continued(dynamics, unmeasured, 2 * duration / 3)


def continued(dynamics: Dynamics, growth: Growth, duration: float) -> Growth:
    """Measured for a further `duration`. An orbit that is lost adds nothing more."""
    ends, vectors, exact = growth.ends.copy(), growth.vectors.copy(), dynamics.carries_tangents
    is_one = vectors.shape[1] == 1
    foldings = (_FOLDINGS_OF_ONE if is_one else _FOLDINGS_OF_SEVERAL)[exact]
    least, most = growth.turn * np.array(_TURNS_OF_ONE[exact] if is_one else _TURNS_OF_SEVERAL)
    most = np.clip(growth.longest, least, most)
    increments, times, work = [*growth.increments], [*growth.times], growth.work
    alive, done, interval = np.arange(len(ends)), 0.0, least
    while done < duration * (1 - 1e-12):
        gap = max(dynamics.whole_times(min(interval, duration - done)), dynamics.tick)
        orbits = dynamics.advance(ends[alive], gap, _TOLERANCE[exact], tangents=vectors[alive])
        assert orbits.tangents is not None
        kept = np.isfinite(orbits.tangents).all(axis=(1, 2))
        alive, logs = alive[kept], np.zeros(vectors.shape[:2])
        ends[alive] = orbits.ends[kept]
        vectors[alive], logs[alive] = _orthonormal(
            dynamics, ends[alive], orbits.tangents[kept], growth.projection
        )
        increments.append(logs)
        times.append(gap * np.isin(np.arange(len(ends)), alive))
        done, work = done + gap, work + orbits.work
        if not len(alive):
            break
        widest = np.ptp(np.pad(logs, ((0, 0), (0, 1))), axis=1).max()
        interval = float(np.clip(gap * foldings / (widest + 1e-300), least, most))
    growth = replace(growth, increments=np.array(increments), times=np.array(times))
    return replace(growth, ends=ends, vectors=vectors, span=growth.span + done, work=work)


def lengthened(dynamics: Dynamics, growth: Growth, share: float, work: float) -> Growth:
    """Until each error is this `share` of the leading exponent, or that much `work` is done."""
    while (excess := growth.errors.max() / abs(share * growth.exponent)) > 1:
        # An error falls as the root of the time. It is itself unsure, so it is measured on the way.
        more = min(np.clip(excess**2 - 1, 0.5, 3), work / growth.work - 1)
        if more < 0.25 or not growth.times[-1].any():
            break
        growth = continued(dynamics, growth, more * growth.span)
    return growth


def _orthonormal(
    dynamics: Dynamics, points: Real, vectors: Real, projection: Real
) -> tuple[Real, Real]:
    """Vectors (n, K, S) that span the same, in each state's own units, and the logarithms (n, K)
    of the lengths that they had."""
    units, frames = dynamics.resolution(points[:, None, :-1]), np.zeros_like(vectors)
    kept = projection.any(axis=0)
    q, r = np.linalg.qr((vectors @ projection / units)[..., kept].swapaxes(1, 2))
    frames[..., kept] = q.swapaxes(1, 2)
    return frames * units, np.log(abs(np.diagonal(r, axis1=1, axis2=2)).clip(_LEAST_FACTOR))
