"""What is known of any attractor, and what each kind must say for itself."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import Dynamics
from symkoop.sampling.embedding import Embedding
from symkoop.sampling.sampler import MeasuredMotion, Sampler
from symkoop.support.arrays import Real


@dataclass(frozen=True, eq=False)
class Ranges:
    """Each state's `least`, `greatest` and `mean` value on the attractor, as arrays (S,).

    They are exact at an equilibrium and on a closed orbit, and otherwise those of the samples. With
    noise, a state is within its range 99.9% of the time. A running total's are NaN.

    Examples
    --------
    >>> symkoop.solve("vanderpol").ranges.greatest.round(5).tolist()
    [2.00862, 2.67844]
    """

    least: Real
    greatest: Real
    mean: Real


@dataclass(frozen=True, kw_only=True)
class Attractor(ABC):
    """Where the orbit of the start ends.

    lyapunov   the leading Lyapunov exponent, with its standard error `lyapunov_error`
    embedding  the coordinates in which distance is measured; none at an equilibrium
    rate       the rms frequency, rms|ẏ| / rms|y − mean|; 0 at an equilibrium
    period     that of a closed orbit, or else the time of a typical turn; 0 at an equilibrium
    conserved  the independent linear conservation laws, as text
    left_out   the names of states that only accumulate; they keep their column in every array
    settings   the pilot run's choices, as the result shows them
    ranges, locking, stimulus_end   as in `Result`, once `with_ranges` has measured them
    """

    regime: ClassVar[str]
    # Whether the spectrum is made of lines, and whether the motion forgets its start.
    is_regular: ClassVar[bool] = False
    mixes: ClassVar[bool] = False
    is_noisy: ClassVar[bool] = False

    integration: Integration
    lyapunov: float
    lyapunov_error: float = 0.0
    embedding: Embedding = field(default_factory=lambda: Embedding(()))
    rate: float = 0.0
    period: float = 0.0
    conserved: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    ranges: Ranges | None = None
    locking: tuple[int, int] | None = None
    stimulus_end: float | None = None

    @property
    def least_period(self) -> float | None:
        """The period, if the motion repeats."""
        return None

    @abstractmethod
    def describe(self) -> str:
        """The kind of motion, in a sentence for the user."""


@dataclass(frozen=True, kw_only=True)
class MovingAttractor(Attractor):
    """An attractor with a spectrum. It has no `sampler` if its samples were given, or loaded.

    Orbits can be relied on to stay on it for the time `longest_orbit`, which a sampler knows.
    """

    sampler: Sampler | None = None
    longest_orbit: float = math.inf

    def __post_init__(self) -> None:
        if self.sampler is not None:
            object.__setattr__(self, "longest_orbit", self.sampler.longest_orbit)


@dataclass(frozen=True, kw_only=True)
class DeterministicAttractor(MovingAttractor):
    """One that the pilot run finds, and whose samples lie along orbits."""

    @classmethod
    @abstractmethod
    def make_sampler(
        cls,
        dynamics: Dynamics,
        integration: Integration,
        embedding: Embedding,
        motion: MeasuredMotion,
        dt: float | None,
    ) -> Sampler:
        """The way to sample this kind of motion, at equal time steps if `dt` is given."""
