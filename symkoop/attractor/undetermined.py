"""Motion that is not chaotic, but whose averages converge too slowly for a torus."""

from dataclasses import dataclass
from typing import ClassVar

from symkoop.attractor.base import DeterministicAttractor
from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import Dynamics
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.orbits import OrbitSampler
from symkoop.sampling.sampler import MeasuredMotion, Sampler


@dataclass(frozen=True, kw_only=True)
class Undetermined(DeterministicAttractor):
    regime: ClassVar[str] = "undetermined"

    def describe(self) -> str:
        return "The kind of motion could not be determined."

    @classmethod
    def make_sampler(
        cls,
        dynamics: Dynamics,
        integration: Integration,
        embedding: Embedding,
        motion: MeasuredMotion,
        dt: float | None,
    ) -> Sampler:
        return OrbitSampler.of(dynamics, integration, motion, dt)
