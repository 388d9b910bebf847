"""Motion on which neighbouring orbits part exponentially."""

from dataclasses import dataclass
from typing import ClassVar

from symkoop.attractor.base import DeterministicAttractor
from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import Dynamics
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.orbits import ScatteredSampler
from symkoop.sampling.sampler import MeasuredMotion, Sampler


@dataclass(frozen=True, kw_only=True)
class Chaos(DeterministicAttractor):
    regime: ClassVar[str] = "chaotic"
    mixes: ClassVar[bool] = True

    def describe(self) -> str:
        return "The motion is chaotic, so its spectrum has broad peaks."

    @classmethod
    def make_sampler(
        cls,
        dynamics: Dynamics,
        integration: Integration,
        embedding: Embedding,
        motion: MeasuredMotion,
        dt: float | None,
    ) -> Sampler:
        return ScatteredSampler.of(dynamics, integration, motion, dt, motion.box)
