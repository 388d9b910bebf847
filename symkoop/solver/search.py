"""What the three routes to the modes share: the kernel's search, a torus's lines, harmonics."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from symkoop.attractor.base import Level, MovingAttractor
from symkoop.attractor.lines.orbit_table import OrbitTable
from symkoop.dynamics.samples import Samples
from symkoop.kernel.markov import Kernel
from symkoop.kernel.points import Points
from symkoop.solver.ranking import FittedBasis, RankedModes
from symkoop.solver.settings import Settings
from symkoop.solver.sources import Source
from symkoop.spectral.basis import Galerkin
from symkoop.spectral.eigenpairs import Pencil
from symkoop.support.arrays import Complex, Real


@dataclass(frozen=True)
class Solution:
    """All the numbers of a result. `subsample` is kept so that any observable can be fitted.

    With an `orbit`, the modes are e^{ikθ} in its phase θ, and not functions in the basis.
    """

    settings: Settings
    z: float
    tau: float
    kernel: Kernel
    galerkin: Galerkin
    pencil: Pencil
    modes: RankedModes
    subsample: Samples
    basic_frequencies: Real = field(default_factory=lambda: np.empty(0))
    orbit: OrbitTable | None = None


class ModeSearch(ABC):
    """A way to find `count` modes from the samples of a `source`. It notes its own `warnings`."""

    # Whether the frequencies come from an orbit, and the basis gives at most the functions.
    from_time: ClassVar[bool] = True

    def __init__(self, source: Source, count: int) -> None:
        self.source, self.count = source, count
        self.warnings: list[str] = []
        self.main_frequency = np.inf  # the first mode's, if it is known beforehand

    def levels(self, kind: type[MovingAttractor]) -> tuple[Level, ...]:
        """The refinement levels that are worth trying."""
        return kind.levels

    @abstractmethod
    def starts(self, kernel: Kernel, galerkin: Galerkin) -> Complex:
        """Vectors (L, ·) for `modes`. They are found while the paper's eigenproblem is solved."""

    @abstractmethod
    def modes(
        self, basis: FittedBasis, pencil: Pencil, starts: Complex, training: Points
    ) -> RankedModes:
        """The modes of one attempt, best first."""

    @abstractmethod
    def completed(self, solution: Solution) -> Solution:
        """The chosen attempt, with what is worth finding only once: labels, errors and decay."""
