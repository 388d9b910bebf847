"""Samples along orbits that never close: a few long ones, or on chaos many short ones."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import Any, ClassVar, Self

import numpy as np

from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import Clock, Dynamics
from symkoop.dynamics.outcome import orbit_lost
from symkoop.dynamics.samples import Samples
from symkoop.errors import InputError
from symkoop.runtime.lanes import LANES
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.quadrature import aliasing, on_clock, window
from symkoop.sampling.sampler import (
    MeasuredMotion,
    Sampler,
    random_stream,
)
from symkoop.support.arrays import Array, Indices, Real

# An orbit must stay for this many turns after its last sample, or it was already on its way out.
LOOK_AHEAD = 20
# How often the orbits that escape are replaced, before the motion is called a transient.
_ATTEMPTS = 16
# A sample should cost no more to integrate than to assemble.
_OPERATIONS_A_SAMPLE = 1e3
_MOST_STEPS_A_SAMPLE = 1e5
# Up to this many operations a step, beyond those for each state, a full vector of orbits is cheap.
_CHEAP_STEP = 2730


@dataclass(frozen=True)
class OrbitSampler(Sampler):
    """A few long orbits from the `anchors` (k, S + 1), for motion that forgets nothing.

    Distances are on the `clock`, or in time if there is none: the `gap` between samples, a typical
    `turn`, whose time is `period`, and the `span` of `MeasuredMotion`. An orbit gives about
    `length` samples.
    """

    usual_length: ClassVar[int] = 4096

    integration: Integration
    clock: Clock | None
    anchors: Real
    gap: float
    turn: float
    period: float
    span: float
    length: int

    @classmethod
    def of(
        cls,
        dynamics: Dynamics,
        integration: Integration,
        motion: MeasuredMotion,
        dt: float | None,
        *more: Any,
    ) -> Self:
        """`more` are the fields that a subclass adds."""
        geometry, samples, anchors = motion.geometry, motion.samples, motion.anchors
        if dt and dt * integration.step_rate > _MOST_STEPS_A_SAMPLE:
            raise InputError(
                f"dt = {dt:g} is {dt / geometry.period:.3g} turns of the orbit, too many to "
                f"integrate for every sample. A turn takes about {geometry.period:.3g}: choose a "
                "dt near that."
            )
        if dt:  # spread as the time is, and not as the arc
            shares = (np.arange(len(anchors)) + 0.5) / len(anchors) * samples.weights.sum()
            rows = np.searchsorted(np.cumsum(samples.weights), shares)
            anchors = np.column_stack([samples.states, samples.times])[rows]
        # Far enough apart that samples are not near copies, while each takes only a few steps.
        cost = dynamics.using(integration).cost(LANES) / LANES
        affordable = _OPERATIONS_A_SAMPLE / (cost * motion.steps_a_turn)
        turn, clock = (geometry.period, None) if dt else (geometry.turn, geometry.clock)
        gap = dt or turn * float(np.clip(min(cls._turns_apart(motion), affordable), 0.06, 1.4))
        length = int(max(1, min(cls.usual_length, motion.lifetime / 5 * turn / gap)))
        span = motion.span * (turn / geometry.turn)
        return cls(integration, clock, anchors, gap, turn, geometry.period, span, length, *more)

    @property
    def step(self) -> float:
        return self.gap if self.clock is None else self.gap * self.period / self.turn

    @property
    def longest_orbit(self) -> float:
        return self.length * self.step if self.length < self.usual_length else math.inf

    def draw(self, dynamics: Dynamics, count: int, key: tuple[int, ...], threads: int) -> Samples:
        dynamics, random = dynamics.using(self.integration), random_stream(key)
        orbits = self._orbits(dynamics, count, random, threads)
        taper = np.concatenate([self._taper(dynamics, len(orbit)) for orbit in orbits])
        samples = on_clock(dynamics, self.clock, np.concatenate(orbits), taper)
        dynamics.wrap(samples.states)
        return samples if self.clock is None else samples[random.permutation(count)]

    @staticmethod
    def _turns_apart(motion: MeasuredMotion) -> float:
        return 0.4

    @property
    def _lead(self) -> float:
        """How far an orbit runs before its first sample."""
        return 0.0

    def _orbit_count(self, count: int) -> int:
        """Whole vectors, and an even number of them, for the threads."""
        lanes = max(1, count // self.length)
        return min(count, LANES if lanes < LANES else 2 * LANES * math.ceil(lanes / (2 * LANES)))

    def _taper(self, dynamics: Dynamics, count: int) -> Real:
        return np.ones(count)

    def _varied_gap(
        self, dynamics: Dynamics, count: int, random: np.random.Generator, stop: Event
    ) -> float:
        return self.gap * random.uniform(0.85, 1.15)

    def _stay(self, dynamics: Dynamics, ends: Real) -> Array:
        """Which of the orbits that ended at `ends` (lanes, S + 1) were still on the attractor."""
        return np.ones(len(ends), bool)

    def _orbits(
        self, dynamics: Dynamics, count: int, random: np.random.Generator, threads: int
    ) -> list[Real]:
        """The points (n, S + 1) of each orbit. Each group of lanes has its own random stream."""
        lanes = self._orbit_count(count)
        lengths = np.diff(np.arange(lanes + 1) * count // lanes)
        groups = np.array_split(lengths, math.ceil(lanes / LANES))
        stop, streams = Event(), random.spawn(len(groups))
        work = partial(self._group, dynamics, stop)
        if min(threads, len(groups)) == 1:
            drawn = list(map(work, groups, streams))
        else:
            with ThreadPoolExecutor(threads) as pool:
                try:
                    drawn = list(pool.map(work, groups, streams))
                finally:
                    stop.set()  # so that Ctrl-C does not wait for the orbits under way
        return [orbit for group in drawn for orbit in group]

    def _group(
        self, dynamics: Dynamics, stop: Event, lengths: Indices, random: np.random.Generator
    ) -> list[Real]:
        """Orbits of these lengths. One that escapes from the attractor is replaced."""
        longest, lead = int(lengths.max()), self._lead
        gap = self.gap if self.clock is None else self._varied_gap(dynamics, longest, random, stop)
        orbits: list[Real] = []
        for _ in range(_ATTEMPTS):
            lanes = len(lengths) - len(orbits)
            starts = self.anchors[random.choice(len(self.anchors), lanes)]
            # Steps that start elsewhere make other errors, which chaos grows into another orbit.
            gaps = np.column_stack([random.random(lanes) * 8 * gap, np.full((lanes, longest), gap)])
            gaps[:, 1] += lead
            drawn = dynamics.advance(starts, gaps, clock=self.clock, stop=stop)
            kept = (
                drawn.finished
                if stop.is_set()
                else drawn.finished & self._stay(dynamics, drawn.ends)
            )
            orbits += list(drawn.points[kept, 1:])
            if kept.all() or stop.is_set():
                return [orbit[:length] for orbit, length in zip(orbits, lengths, strict=False)]
        raise orbit_lost(drawn.ends[kept.argmin(), -1])


@dataclass(frozen=True)
class WindowedSampler(OrbitSampler):
    """On a torus: a few orbits at least `span` long, under a smooth window."""

    usual_length: ClassVar[int] = 16384

    embedding: Embedding

    def _orbit_count(self, count: int) -> int:
        return max(1, count // self.length)

    def _taper(self, dynamics: Dynamics, count: int) -> Real:
        """Equal time steps that the user chose have equal weights. A map has no others."""
        return np.ones(count) if self.clock is None and not dynamics.tick else window(count)

    def _varied_gap(
        self, dynamics: Dynamics, count: int, random: np.random.Generator, stop: Event
    ) -> float:
        """Of several steps, the one whose samples average best.

        A step that keeps time with the motion on a torus puts all its samples on a few curves.
        """
        gap = max(self.gap, self.span / count)
        lanes = LANES if dynamics.cost(LANES) < _CHEAP_STEP + 60 * dynamics.size else LANES // 2
        gaps, trial = gap * random.uniform(0.85, 1.15, lanes), min(count, 8192) * 2 // 3 + 1
        starts, each = self.anchors[[0] * lanes], np.outer(gaps, np.ones(trial))
        points = dynamics.advance(starts, each, 1e-8, clock=self.clock, stop=stop).points
        flat = points.reshape(-1, dynamics.size + 1)
        y = self.embedding.apply(dynamics, flat[:, :-1], flat[:, -1])[0].reshape(lanes, trial, -1)
        return float(gaps[aliasing(y, random).argmin()])


@dataclass(frozen=True)
class AnchoredSampler(OrbitSampler):
    """On a torus that an orbit fills only slowly: short runs from anchors all along a long one."""

    usual_length: ClassVar[int] = 4

    @classmethod
    def along(cls, integration: Integration, anchors: Real, period: float) -> Self:
        """The anchors are spread as the time is, so the steps are in time too."""
        gap = period * (3 - math.sqrt(5)) / 2  # the golden angle, which resonates least
        return cls(integration, None, anchors, gap, period, period, 0.0, cls.usual_length)

    def _orbits(
        self, dynamics: Dynamics, count: int, random: np.random.Generator, threads: int
    ) -> list[Real]:
        """All in one call, since each run is short and none can escape."""
        starts = self.anchors[random.choice(len(self.anchors), math.ceil(count / self.length))]
        gaps = np.full((len(starts), self.length), self.gap)
        gaps[:, 0] *= random.random(len(starts))
        points = dynamics.advance(starts, gaps, threads=threads).require()
        return [points.reshape(-1, dynamics.size + 1)[:count]]


@dataclass(frozen=True)
class ScatteredSampler(OrbitSampler):
    """On chaos: many short orbits, which first run for `span` to forget their anchors."""

    usual_length: ClassVar[int] = 1024

    box: Real

    @staticmethod
    def _turns_apart(motion: MeasuredMotion) -> float:
        return 1 / (motion.lyapunov * motion.geometry.period)

    @property
    def _lead(self) -> float:
        return self.span

    def _stay(self, dynamics: Dynamics, ends: Real) -> Array:
        return stay_within(dynamics, ends, self.box, LOOK_AHEAD * self.period)


def stay_within(
    dynamics: Dynamics, points: Real, box: Real, time: float, tolerance: float | None = None
) -> Array:
    """(n,): which of points (n, S + 1) are in `box` (2, S) after `time`."""
    states = dynamics.advance(points, time, tolerance).points[:, 0, :-1]
    return ((box[0] <= states) & (states <= box[1])).all(axis=1)


def anchor_count(size: int) -> int:
    """How many anchors to keep for a system of `size` states. They are saved with a result."""
    return max(4 * LANES, min(256, 4096 // size))
