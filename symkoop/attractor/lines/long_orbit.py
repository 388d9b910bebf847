"""One long orbit at equal time steps, recorded a stretch at a time."""

import math
from dataclasses import dataclass

import numpy as np

from symkoop.attractor.lines.peaks import resolved_share
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.samples import Samples
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.quadrature import window
from symkoop.support.arrays import Real

# A conserved energy drifts with the integrator's error, and the frequencies with it.
TOLERANCE = 1e-12
# Each line lies in a plane, so this many principal directions hold all that matter.
_MOST_DIRECTIONS = 32
_CHUNK_NUMBERS = 2**20
_KEPT_POINTS = 16_384
# The states are kept only as means of so many samples, from which their own mean follows.
_BLOCK = 32
# The share of the mean ẏ² that may lie at frequencies too high for the step.
_UNRESOLVED = 0.02
# At a corner of the orbit no step is short enough, and these leave under 1e-4 of the variance.
_MOST_HALVINGS = 5
# With its lengthening and its check, an orbit takes about this many times its first stretch.
_LATER = 3


@dataclass(frozen=True)
class Stretch:
    """The state's coordinates y and ẏ (n, d), `step` apart, and some of the `points` (k, S + 1).

    The states have the `means` (·, S) of equal blocks of time, and their `extremes` (·, S).
    """

    y: Real
    y_dot: Real
    step: float
    points: Real
    means: Real
    extremes: Real
    steps: int  # of the integrator

    @property
    def duration(self) -> float:
        return len(self.y) * self.step

    @property
    def outline(self) -> Samples:
        """Samples that have the orbit's mean, least and greatest states, but lie off it."""
        weights = np.append(window(len(self.means)), np.zeros(len(self.extremes)))
        return Samples(np.vstack([self.means, self.extremes]), 0 * weights, weights)


class LongOrbit:
    """It starts at a `point` (S + 1,), and each stretch goes on from the last.

    `rate` is the rms frequency of the motion in the `embedding`.
    """

    def __init__(self, dynamics: Dynamics, point: Real, embedding: Embedding, rate: float) -> None:
        self.dynamics, self.embedding, self.rate = dynamics, embedding, rate
        self._steps = 0
        self._point = point.copy()
        self._random = np.random.default_rng(0)
        self._kept = min(_KEPT_POINTS, 4 * _CHUNK_NUMBERS // dynamics.size)
        self._directions: Real | None = None

    def first_stretch(self, duration: float) -> Stretch:
        """At least this long, at a step that resolves the motion."""
        self.dynamics = self.dynamics.anticipating(
            _LATER * duration * self.dynamics.integration.step_rate
        )
        # Irrational, so that it keeps time with no forcing.
        step = self.dynamics.tick or math.pi / (2 * math.e * self.rate)
        halvings = _MOST_HALVINGS * self.dynamics.has_jumps  # nor is any short enough for a jump
        step /= 2**halvings
        for _ in range(halvings, _MOST_HALVINGS + 1):
            # A quarter of it is enough to judge the step by.
            count = 2 ** max(10, math.ceil(math.log2(duration / step)))
            stretch = self.stretch(max(count // 4, 1024), step)
            if (
                self.dynamics.tick
                or resolved_share(stretch.y, stretch.y_dot, step) > 1 - _UNRESOLVED
            ):
                break
            step /= 2
        return self.lengthened(stretch, count // len(stretch.y))

    def lengthened(self, last: Stretch, times: int) -> Stretch:
        """The last stretch, carried on to so many `times` its length."""
        parts = [last, *(self.stretch(len(last.y), last.step) for _ in range(times - 1))]
        y, y_dot, points, means, extremes = (
            np.vstack([getattr(part, name) for part in parts])
            for name in ("y", "y_dot", "points", "means", "extremes")
        )
        if len(points) > self._kept:
            points = points[self._random.choice(len(points), self._kept, replace=False)]
        steps = sum(part.steps for part in parts)
        return Stretch(y, y_dot, last.step, points, means, extremes, steps)

    def stretch(self, count: int, step: float) -> Stretch:
        """The next `count` samples, a power of two."""
        size = min(count, 2 ** max(10, int(math.log2(_CHUNK_NUMBERS / (self.dynamics.size + 1)))))
        kept = max(size * min(count, self._kept) // count, 1)
        parts, self._steps = [], 0
        for _ in range(count // size):
            points = self._advance(np.full(size, step))
            rows = self._random.choice(size, kept, replace=False)
            states = np.ascontiguousarray(points[:, :-1].T)
            means = states.reshape(len(states), -1, _BLOCK).mean(axis=2).T
            extremes = np.array([states.min(axis=1), states.max(axis=1)])
            parts.append((*self._coordinates(points), points[rows], means, extremes))
        y, y_dot, some, means, extremes = map(np.vstack, zip(*parts, strict=True))
        return Stretch(y, y_dot, step, some, means, extremes, self._steps)

    def scattered(self, duration: float) -> Real:
        """Points (k, S + 1) at random times within the next `duration`."""
        gaps = np.diff(np.sort(self._random.uniform(0, duration, self._kept)), prepend=0)
        return np.vstack([self._advance(part) for part in np.array_split(gaps, 16)])

    def _advance(self, gaps: Real) -> Real:
        """The points (n, S + 1) after each of the gaps. Angles wrap, to keep their digits."""
        orbit = self.dynamics.advance(self._point[None], gaps, TOLERANCE)
        points = orbit.require()[0]
        self.dynamics.wrap(points[:, :-1])
        self._point, self._steps = points[-1].copy(), self._steps + orbit.steps
        return points

    def _coordinates(self, points: Real) -> tuple[Real, Real]:
        embedding = self.embedding
        both = embedding.apply(self.dynamics, points[:, :-1], points[:, -1])
        y, y_dot = (each[:, : embedding.state_coordinates] for each in both)
        if y.shape[1] <= _MOST_DIRECTIONS:
            return y, y_dot
        if self._directions is None:
            self._directions = np.linalg.eigh(np.cov(y.T))[1][:, -_MOST_DIRECTIONS:]
        return y @ self._directions, y_dot @ self._directions
