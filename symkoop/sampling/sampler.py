"""What every way of sampling an invariant measure offers, and what it is planned from."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.samples import Samples
from symkoop.sampling.scaling import Geometry
from symkoop.support.arrays import Real


@dataclass(frozen=True, kw_only=True)
class MeasuredMotion:
    """What the pilot run measured of a motion. Distances are on the geometry's clock.

    samples       a rough quadrature of the invariant measure
    anchors       (k, S + 1): points on the attractor, from which orbits can start
    tolerance     the integrator's error that the samples can bear
    span          how far an orbit must run to cover the attractor, or on chaos to forget its start
    lifetime      the turns after which an orbit escapes
    knots         on a closed orbit: see `loop_knots`
    box           on chaos, (2, S): an orbit that ends outside it has escaped
    """

    samples: Samples
    geometry: Geometry
    anchors: Real
    tolerance: float
    span: float
    steps_a_turn: float
    lyapunov: float = 0.0
    lifetime: float = math.inf
    knots: tuple[float, ...] = ()
    box: Real | None = None


class Sampler(ABC):
    """It holds only numbers, so that it can be sent to the workers of a cluster."""

    @abstractmethod
    def draw(self, dynamics: Dynamics, count: int, key: tuple[int, ...], threads: int) -> Samples:
        """`count` samples that are on their own a quadrature of μ, with weights of mean 1.

        They depend on `key` and not on `threads`. Other keys give independent or disjoint points.
        With `dt` they come in runs of equal time steps, and otherwise shuffled.
        """

    @property
    @abstractmethod
    def step(self) -> float | None:
        """The mean time from one sample to the next, if they follow each other along orbits."""

    @property
    def longest_orbit(self) -> float:
        """The time for which an orbit can be relied on to stay on the attractor."""
        return math.inf


def random_stream(key: tuple[int, ...]) -> np.random.Generator:
    """The length is part of the seed, or (1,) and (1, 0) would give the same stream."""
    return np.random.default_rng([len(key), *key])


def step_limit(expected: float, samples: int) -> float:
    """Far more steps than an orbit that stays on the attractor can need."""
    return 20 * (expected + samples) + 10**4
