"""Motion on which neighbouring orbits part exponentially."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from symkoop.attractor.base import DeterministicAttractor, Level
from symkoop.dynamics.field import Flow
from symkoop.dynamics.trajectories import Integration
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.orbits import ScatteredSampler
from symkoop.sampling.sampler import MeasuredMotion, Sampler

_WIDEST_IN_SINGLE = 6.0
# At a wide kernel's large η, a τ of the paper's size would damp most of the basis.
_WIDTH_OF_GIVEN_TAU = 3.5


@dataclass(frozen=True, kw_only=True)
class Chaos(DeterministicAttractor):
    regime: ClassVar[str] = "chaotic"
    mixes: ClassVar[bool] = True
    levels: ClassVar[tuple[Level, ...]] = (Level(40_000, 360, 600, 9.6, 0.05, 0),)
    given_width: ClassVar[float] = 8.0
    quadratures: ClassVar[int] = 0

    def describe(self) -> str:
        return "The motion is chaotic, so its spectrum has broad peaks."

    @classmethod
    def make_sampler(
        cls,
        flow: Flow,
        integration: Integration,
        embedding: Embedding,
        motion: MeasuredMotion,
        dt: float | None,
    ) -> Sampler:
        return ScatteredSampler.of(flow, integration, motion, dt, motion.box)

    @classmethod
    def kernel_width(cls, level: Level, basis: int, sized: bool, smoothed: bool) -> float:
        if smoothed:
            return _WIDTH_OF_GIVEN_TAU
        if not sized and basis == level.basis:
            return level.width
        # The cost grows as the width squared, which a large basis cannot afford.
        return round(float(np.interp(basis, [400, 800], [cls.given_width, _WIDEST_IN_SINGLE])), 1)

    @classmethod
    def kernel_cutoff(cls, width: float) -> float:
        return min(8 + width, 36.0)

    @classmethod
    def bears_single_precision(cls, width: float) -> bool:
        """Its error is far below the residual, while λ_L stays above its rounding."""
        return width <= _WIDEST_IN_SINGLE
