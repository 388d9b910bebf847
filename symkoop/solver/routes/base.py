"""What every route from an attractor to its spectrum offers."""

from abc import ABC, abstractmethod

from symkoop.solver.basis import FittedBasis, KernelBasis
from symkoop.solver.sources import Source
from symkoop.solver.spectrum import NO_MODES, Spectrum
from symkoop.solver.summation import Summation
from symkoop.support.options import Options
from symkoop.support.progress import Progress
from symkoop.support.warn import Diagnostic


class Route(ABC):
    """A way to find the modes from the samples of a `source`. It notes its own `warnings`."""

    def __init__(self, source: Source, options: Options, progress: Progress) -> None:
        self.source, self.options, self.progress = source, options, progress
        self.count = options.mode_count
        self.warnings: list[str] = []

    def solve(self, summation: Summation) -> tuple[Spectrum, KernelBasis | None]:
        """The modes, and the basis in which their functions are written, unless it is `quick`."""
        if self.options.quick:
            return self.from_time()[: self.options.modes], None
        basis, modes = self.refined(summation)
        self.source = basis.source
        with self.progress.stage("modes"):
            modes = self.completed(basis, modes)[: self.options.modes]
        self.check(basis, modes)
        return modes, basis.kept()

    def from_time(self) -> Spectrum:
        """The modes that are known without a kernel, and so without their functions."""
        return NO_MODES

    @abstractmethod
    def refined(self, summation: Summation) -> tuple[FittedBasis, Spectrum]:
        """The best basis of those that are worth trying, and the modes in it."""

    def completed(self, basis: FittedBasis, modes: Spectrum) -> Spectrum:
        """The modes with what is worth finding only once, such as labels and decay."""
        return modes

    @abstractmethod
    def check(self, basis: FittedBasis, modes: Spectrum) -> None:
        """Warn of what is doubtful in the result."""

    def warn(self, kind: str, sentence: str) -> None:
        self.warnings.append(Diagnostic(kind, sentence))
