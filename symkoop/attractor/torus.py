"""Motion with several independent frequencies, which fills a torus."""

from dataclasses import dataclass, fields, replace
from typing import ClassVar

from symkoop.attractor.base import DeterministicAttractor, MovingAttractor
from symkoop.attractor.lines.spectrum import LineSpectrum
from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import Dynamics
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.orbits import AnchoredSampler, WindowedSampler
from symkoop.sampling.sampler import MeasuredMotion, Sampler
from symkoop.support.arrays import Real
from symkoop.support.warn import kind_of

# A windowed average needs this many of the slowest beats to converge.
_BEATS = 4
# Every draw integrates them anew, which is worth up to this many steps.
_MOST_STEPS = 5e4


@dataclass(frozen=True, kw_only=True)
class Torus(DeterministicAttractor):
    regime: ClassVar[str] = "quasiperiodic"
    is_regular: ClassVar[bool] = True

    @classmethod
    def with_lines(cls, seen: MovingAttractor, lines: LineSpectrum, points: Real) -> "Torus":
        """The attractor that the pilot has `seen`, now that a long orbit has shown its lines.

        Where those beat too slowly for the pilot's sampler to cover the torus, samples start from
        `points` (k, S + 1) all along that orbit.
        """
        sampler, settings, needed = seen.sampler, seen.settings, _BEATS * lines.slowest_beat
        if settings["dt"] is None:
            if (
                isinstance(sampler, WindowedSampler)
                and needed * seen.integration.pace < _MOST_STEPS
            ):
                span = max(sampler.span, needed / sampler.period * sampler.turn)
                sampler = replace(sampler, span=span)
            else:
                sampler = AnchoredSampler.along(seen.integration, points, seen.period)
                settings = {**settings, "step": sampler.step}
        known = {field.name: getattr(seen, field.name) for field in fields(MovingAttractor)}
        # A slow beat looks like a drift, until its lines are resolved.
        warnings = tuple(x for x in seen.warnings if kind_of(x) != "not-stationary")
        known |= {"sampler": sampler, "settings": settings, "lyapunov": 0.0, "warnings": warnings}
        return cls(**known)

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
