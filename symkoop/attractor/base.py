"""What is known of any attractor, and what each kind must say for itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

from symkoop.dynamics.field import Flow
from symkoop.dynamics.trajectories import Integration
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.sampler import MeasuredMotion, Sampler

# How the warning begins that a longer look at the orbit may take back.
NOT_STATIONARY = "the samples are not stationary"


@dataclass(frozen=True)
class Level:
    """A refinement level: N, L and M, the kernel's width and δ (None for a fixed bandwidth), and
    the residual / ω at which no further level is tried."""

    samples: int
    basis: int
    landmarks: int
    width: float
    floor: float | None
    target: float


@dataclass(frozen=True, kw_only=True)
class Attractor(ABC):
    """Where the orbit of the start ends.

    lyapunov   the leading Lyapunov exponent
    embedding  the coordinates in which distance is measured; none at an equilibrium
    rate       the rms frequency, rms|ẏ| / rms|y − mean|; 0 at an equilibrium
    period     that of a closed orbit, or else the time of a typical turn; 0 at an equilibrium
    conserved  the independent linear conservation laws, as text
    left_out   the names of states that only accumulate; they keep their column in every array
    settings   the pilot run's choices, as the result shows them
    """

    regime: ClassVar[str]
    # Whether the spectrum is made of lines, and whether the motion forgets its start.
    is_regular: ClassVar[bool] = False
    mixes: ClassVar[bool] = False

    integration: Integration
    lyapunov: float
    embedding: Embedding = field(default_factory=lambda: Embedding(()))
    rate: float = 0.0
    period: float = 0.0
    conserved: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def least_period(self) -> float | None:
        """The period, if the motion repeats."""
        return None

    @abstractmethod
    def describe(self) -> str:
        """The kind of motion, in a sentence for the user."""


@dataclass(frozen=True, kw_only=True)
class MovingAttractor(Attractor):
    """An attractor with a spectrum. It has no `sampler` if its samples were given, or loaded."""

    levels: ClassVar[tuple[Level, ...]]
    # For a basis that the user has sized: narrow, so that all its functions stay above rounding.
    given_width: ClassVar[float]
    # Over how many draws a mode's winding rate is averaged.
    quadratures: ClassVar[int] = 1

    sampler: Sampler | None = None

    @classmethod
    def kernel_width(cls, level: Level, basis: int, sized: bool, smoothed: bool) -> float:
        """For L = `basis`. `sized` and `smoothed`: whether the user gave L, and τ.

        λ_L is about exp(−π width²/2) on a curve and exp(−2 width) on a surface. The smaller it is,
        the less a mode ripples, so the levels of regular motion take it near to rounding.
        """
        return cls.given_width if sized else min(level.width, basis / 3)

    @classmethod
    def kernel_cutoff(cls, width: float) -> float:
        """What is cut off, exp(−cutoff), must stay far below √λ_L, by which the basis divides."""
        return 26.0

    @classmethod
    def bears_single_precision(cls, width: float) -> bool:
        return False


@dataclass(frozen=True, kw_only=True)
class DeterministicAttractor(MovingAttractor):
    """One that the pilot run finds, and whose samples lie along orbits."""

    @classmethod
    @abstractmethod
    def make_sampler(
        cls,
        flow: Flow,
        integration: Integration,
        embedding: Embedding,
        motion: MeasuredMotion,
        dt: float | None,
    ) -> Sampler:
        """The way to sample this kind of motion, at equal time steps if `dt` is given."""
