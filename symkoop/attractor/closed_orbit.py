"""Motion that repeats."""

from dataclasses import dataclass
from typing import ClassVar

from symkoop.attractor.base import DeterministicAttractor
from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import Dynamics
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.loop import LoopSampler
from symkoop.sampling.sampler import MeasuredMotion, Sampler
from symkoop.support.arrays import Complex


@dataclass(frozen=True, kw_only=True)
class ClosedOrbit(DeterministicAttractor):
    """`integration.anchor` is on the orbit, and comes back after `period`.

    period_error  an estimate of the period's absolute error, that of the integration included
    exponents     the slowest Floquet exponents, without the zeros of the direction of motion, of
                  conservation laws and of running totals; None if they are not known
    """

    regime: ClassVar[str] = "periodic"
    is_regular: ClassVar[bool] = True

    period_error: float = 0.0
    exponents: Complex | None = None

    @property
    def least_period(self) -> float:
        return self.period

    def describe(self) -> str:
        return f"The motion is a closed orbit, of period {self.period:.7g}."

    @classmethod
    def make_sampler(
        cls,
        dynamics: Dynamics,
        integration: Integration,
        embedding: Embedding,
        motion: MeasuredMotion,
        dt: float | None,
    ) -> Sampler:
        return LoopSampler(integration, motion.geometry.period, motion.knots, dt)
