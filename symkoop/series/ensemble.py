"""An ensemble of fresh orbits on an attractor, whose samples stream into sums of correlations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from symkoop.attractor.base import MovingAttractor
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.samples import Samples
from symkoop.errors import AnalysisError
from symkoop.runtime.lanes import LANES
from symkoop.series.correlation import SEGMENT_LAGS, Correlation, CorrelationSums, standard_error
from symkoop.series.poles import LEAST_WEIGHT
from symkoop.support.arrays import Array, Real
from symkoop.support.threads import parallel_map

# With this many, the scatter between the orbits gives an error to an eighth of itself.
ORBITS = 4 * LANES
FEWEST_LAGS = 64
_RANDOM_STREAM = 11
# Short segments are integrated together, and long ones in pieces, to save both calls and memory.
_SAMPLES_AT_ONCE, _NUMBERS_AT_ONCE = 4096, 2**18
# The operations that each channel of a sample costs in the sums.
_CHANNEL_COST = 40
# An orbit whose last stretch spans less than this share of the attractor has come to rest.
_AT_REST = 1e-7
# How far beyond the samples' range an orbit must stay, as a share of it, to have left.
_MARGIN = 0.1
_ATTEMPTS = 8
# Half of the orbits have a tolerance this much finer. The halves disagree if the mean square of
# their difference is this many times what the scatter explains.
_FINER, _DISAGREEMENT = 1e-2, 5.0
# No statistic needs a finer tolerance. A smooth field whose step costs so little has it at once.
_AMPLE, _CHEAP_STEP = 1e-10, 2000


@dataclass(frozen=True)
class Channels:
    """`count` functions of a point: states (n, S), times (n,) → (n, count), with means near zero.

    `cost` is the operations that a point takes, where that is much.
    """

    function: Callable[[Real, Real], Real]
    count: int
    cost: float = 0.0


class Ensemble:
    """Orbits from some of the `starts`, each of which goes on from where it stopped.

    They depend on the seed, and not on the threads. One that leaves the attractor is replaced, and
    counted in `escapes`.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        attractor: MovingAttractor,
        starts: Samples,
        seed: int,
        threads: int,
    ) -> None:
        self.dynamics, self.attractor = (
            dynamics.using(attractor.integration).seeded(seed),
            attractor,
        )
        self.starts, self.threads = starts, threads
        self._seed = seed
        self.restart()
        y = self.embedded(starts.states, starts.times)
        self._low, self._high = y.min(axis=0), y.max(axis=0)

    def restart(self) -> None:
        """Go back to the first starts, so that what follows does not depend on what went before."""
        self.escapes, self._random = 0, np.random.default_rng([self._seed, _RANDOM_STREAM])
        self._points, tolerance = self._fresh(ORBITS), self.attractor.integration.tolerance
        # With noise a finer step costs far too much, and the paths keep their own tolerance.
        self.tolerance = 0.0 if self.dynamics.system.is_stochastic else tolerance
        if self.dynamics.carries_tangents and self.dynamics.cost() < _CHEAP_STEP:
            self.tolerance = min(tolerance, _AMPLE)
            self.dynamics = self.dynamics.anticipating(math.inf)

    def refine_if_biased(self, correlation: Correlation) -> bool:
        """Whether the integrator's error shows in the correlation. If so, the tolerance is lowered.

        Most chaos does not feel that error, but near a bifurcation the statistics can.
        """
        fine, coarse = np.array_split(correlation.total, 2)
        difference = ((fine.mean(axis=0) - coarse.mean(axis=0)) ** 2).sum()
        noise = (standard_error(fine) ** 2 + standard_error(coarse) ** 2).sum()
        noise += (LEAST_WEIGHT * fine[0, 0]) ** 2 * correlation.lags
        if self.tolerance <= _AMPLE or difference < _DISAGREEMENT * noise:
            return False
        self.tolerance = max(self.tolerance * _FINER, _AMPLE)
        return True

    def embedded(self, states: Real, times: Real) -> Real:
        """(n, d): the coordinates in which the attractor is bounded and evenly scaled."""
        return self.attractor.embedding.apply(self.dynamics, states, times)[0]

    def segment_cost(self, channels: Channels, step: float, lags: int) -> float:
        """Roughly the operations that one more segment of every orbit takes."""
        steps = max(self.attractor.integration.step_rate * step + 0.5, 1.0)
        sums = channels.count * _CHANNEL_COST
        sample = steps * self.dynamics.cost(LANES) / LANES + channels.cost + sums
        return ORBITS * SEGMENT_LAGS * lags * sample

    def most_lags(self, channels: Channels, step: float, work: float) -> int:
        """The power of two at which a segment takes at most `work`, and the orbits last for it."""
        lasting = self.attractor.longest_orbit / (SEGMENT_LAGS * step)
        affordable = work / self.segment_cost(channels, step, 1)
        return 2 ** int(math.log2(max(min(lasting, affordable), FEWEST_LAGS)))

    def sums(self, channels: Channels, step: float, lags: int) -> CorrelationSums:
        return CorrelationSums(ORBITS, channels.count, step, lags)

    def extend(
        self,
        sums: CorrelationSums,
        channels: Channels,
        segments: int,
        report: Callable[[float], None] = lambda share: None,
    ) -> None:
        """Add so many segments of each orbit to the sums, and report the share that is done."""
        is_transient = math.isfinite(self.attractor.longest_orbit)
        at_once = 1 if is_transient else max(_SAMPLES_AT_ONCE // sums.length, 1)
        groups = np.arange(ORBITS).reshape(-1, LANES)
        for done in range(0, segments, at_once):
            add = partial(self._add, sums, channels, min(at_once, segments - done))
            for _ in range(_ATTEMPTS):
                stayed = np.concatenate(parallel_map(add, groups, self.threads))
                self.escapes += int((~stayed).sum())
                replaced = ~stayed | is_transient
                self._points[replaced] = self._fresh(int(replaced.sum()))
                if (sums.segments > 0).sum() >= ORBITS / 2:
                    break
            else:
                raise AnalysisError(
                    "orbits do not stay among the samples for a time of "
                    f"{sums.length * sums.step:.3g}, so no correlation can be measured. If the "
                    "motion is a transient, raise `transient` to follow it to where it ends."
                )
            report(min(done + at_once, segments) / segments)

    def _add(
        self, sums: CorrelationSums, channels: Channels, segments: int, orbits: Array
    ) -> Array:
        """Which of these orbits stayed on the attractor. Only those are added."""
        total, width = segments * sums.length, self._points.shape[1]
        series = np.empty((len(orbits), channels.count, total))
        stayed, ends = np.ones(len(orbits), bool), self._points[orbits]
        piece = 2 ** int(math.log2(max(_NUMBERS_AT_ONCE // (LANES * width), FEWEST_LAGS)))
        tolerance = self.tolerance
        if orbits[0] < ORBITS / 2 and tolerance > _AMPLE:
            tolerance = max(tolerance * _FINER, _AMPLE)
        for first in range(0, total, piece):
            gaps = np.full(min(piece, total - first), sums.step)
            followed = self.dynamics.advance(ends, gaps, tolerance or None)
            stayed &= followed.finished
            points = followed.points
            points[~stayed] = self._points[orbits[~stayed], None]
            ends, flat = points[:, -1].copy(), points.reshape(-1, width)
            values = channels.function(self.dynamics.wrap(flat[:, :-1]), flat[:, -1])
            series[:, :, first : first + piece] = values.reshape(*points.shape[:2], -1).swapaxes(
                1, 2
            )
        stayed &= self._are_on_attractor(points[:, points.shape[1] // 2 :])
        stayed &= np.isfinite(series.sum(axis=(1, 2)))
        self._points[orbits] = ends
        shaped = series.reshape(len(orbits), channels.count, segments, -1)
        sums.add(orbits[stayed], shaped if stayed.all() else shaped[stayed])
        return stayed

    def _are_on_attractor(self, stretches: Real) -> Array:
        """Whether each (n, T, S + 1) still moves, and comes back within the samples' range."""
        some = stretches[:, :: max(stretches.shape[1] // 32, 1)]
        flat = some.reshape(-1, some.shape[2])
        with np.errstate(all="ignore"):
            y = self.embedded(flat[:, :-1], flat[:, -1]).reshape(*some.shape[:2], -1)
        sizes = self._high - self._low
        margin = _MARGIN * sizes.max()
        within = ((self._low - margin <= y) & (y <= self._high + margin)).all(axis=2)
        return within.any(axis=1) & (np.ptp(y, axis=1).max(axis=1) > _AT_REST * sizes.max())

    def _fresh(self, count: int) -> Real:
        starts, shares = self.starts, self.starts.weights / self.starts.weights.sum()
        may_repeat = bool(np.count_nonzero(shares) < 4 * count)
        rows = self._random.choice(len(starts), count, may_repeat, shares)
        return np.column_stack([starts.states[rows], starts.times[rows]])
