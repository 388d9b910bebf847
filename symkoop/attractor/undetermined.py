"""Motion that is not chaotic, but whose averages converge too slowly for a torus."""

from dataclasses import dataclass
from typing import ClassVar

from symkoop.attractor.base import DeterministicAttractor, Level
from symkoop.dynamics.field import Flow
from symkoop.dynamics.trajectories import Integration
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.orbits import OrbitSampler
from symkoop.sampling.sampler import MeasuredMotion, Sampler


@dataclass(frozen=True, kw_only=True)
class Undetermined(DeterministicAttractor):
    """It has no `levels` of its own: the solver tries those of the other kinds."""

    regime: ClassVar[str] = "undetermined"
    levels: ClassVar[tuple[Level, ...]] = ()

    def describe(self) -> str:
        return "The kind of motion could not be determined."

    @classmethod
    def make_sampler(
        cls,
        flow: Flow,
        integration: Integration,
        embedding: Embedding,
        motion: MeasuredMotion,
        dt: float | None,
    ) -> Sampler:
        return OrbitSampler.of(flow, integration, motion, dt)
