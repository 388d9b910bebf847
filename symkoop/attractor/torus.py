"""Motion with several independent frequencies, which fills a torus."""

from dataclasses import dataclass, replace
from typing import ClassVar

from symkoop.attractor.base import DeterministicAttractor
from symkoop.attractor.lines.spectrum import LineSpectrum
from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import Dynamics
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.orbits import AnchoredSampler, OrbitSampler, WindowedSampler
from symkoop.sampling.sampler import MeasuredMotion, Sampler
from symkoop.support.arrays import Real

# A windowed average needs this many of the slowest beats to converge.
_BEATS = 4
# Every draw integrates them anew, which is worth up to this many steps.
_MOST_STEPS = 5e4


@dataclass(frozen=True, kw_only=True)
class Torus(DeterministicAttractor):
    """Its `lines`, if a long orbit has shown them, and `points` (k, S + 1) all along that orbit."""

    regime: ClassVar[str] = "quasiperiodic"
    is_regular: ClassVar[bool] = True

    lines: LineSpectrum | None = None
    points: Real | None = None

    def describe(self) -> str:
        return "The motion is quasiperiodic: its frequencies are sharp, but it never repeats."

    @classmethod
    def make_sampler(
        cls,
        dynamics: Dynamics,
        integration: Integration,
        embedding: Embedding,
        motion: MeasuredMotion,
        dt: float | None,
    ) -> Sampler:
        return WindowedSampler.of(dynamics, integration, motion, dt, embedding.unnamed())


def covering_sampler(sampler: Sampler, lines: LineSpectrum, points: Real) -> Sampler:
    """The pilot's, with orbits long enough for the `lines`. Where they beat too slowly for that,
    samples start from `points` (k, S + 1) all along a long orbit."""
    assert isinstance(sampler, OrbitSampler)
    needed = _BEATS * lines.slowest_beat
    if (
        isinstance(sampler, WindowedSampler)
        and needed * sampler.integration.step_rate < _MOST_STEPS
    ):
        return replace(sampler, span=max(sampler.span, needed / sampler.period * sampler.turn))
    return AnchoredSampler.along(sampler.integration, points, sampler.period)
