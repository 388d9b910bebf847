"""What a detector can say of a segment of the orbit, and on what evidence."""

from dataclasses import dataclass
from typing import Literal

from symkoop.attractor.base import DeterministicAttractor
from symkoop.attractor.lines.frequency_analysis import FrequencyAnalysis
from symkoop.orbits.equilibria import FixedPoint
from symkoop.orbits.lyapunov import Growth
from symkoop.orbits.shooting import Loop
from symkoop.orbits.stability import Stability
from symkoop.sampling.sampler import MeasuredMotion
from symkoop.sampling.scaling import Coordinates
from symkoop.support.arrays import Array, Real
from symkoop.support.warn import Diagnostic


@dataclass(frozen=True)
class Continuation:
    """`points` (n, S + 1) that a detector has followed the orbit along. It goes on from the last,
    `duration` after the segment's end, and first by `step` if that is given."""

    points: Real
    duration: float
    step: float | None = None


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """One that `is_final` ends the pilot run. Any other is evidence for the next segments."""

    is_final: bool = True
    continuation: Continuation | None = None


@dataclass(frozen=True, kw_only=True)
class Transient(Verdict):
    """The orbit has further to go. It was held on a "saddle", it has made an "escape" from chaos,
    it has a "drift" off a loop, or at rest it has a "total" (S,) that moves but is `bounded`."""

    is_final: bool = False
    cause: Literal["saddle", "escape", "drift", "total"]
    bounded: Array | None = None


@dataclass(frozen=True, kw_only=True)
class Settled(Verdict):
    """The orbit has been on an attractor since the time `transient`. Unless the attractor
    `is_visited`, the orbit is only on its way there.

    The independent check adds its `warnings`, and its own last point as a `witness` if it agrees.
    """

    transient: float
    coordinates: Coordinates
    is_visited: bool = True
    warnings: tuple[Diagnostic, ...] = ()
    witness: Real | None = None


@dataclass(frozen=True, kw_only=True)
class Rest(Settled):
    point: FixedPoint


@dataclass(frozen=True, kw_only=True)
class Motion(Settled, MeasuredMotion):
    """An attractor of this `kind`.

    A closed orbit has its `loop` and `stability`, and chaos its `growth`. A torus that was known by
    its lines has their `analysis`.
    `disagreement` is how much the samples' mean differs from one part to another, in deviations,
    and `trend` (·,) its change from the early part to the late.
    """

    kind: type[DeterministicAttractor]
    disagreement: float = 0.0
    trend: Real | None = None
    is_stationary: bool = True
    loop: Loop | None = None
    stability: Stability | None = None
    growth: Growth | None = None
    analysis: FrequencyAnalysis | None = None
