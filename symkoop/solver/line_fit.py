"""The modes of a torus: for each line that time has shown, a function in the kernel's basis."""

from dataclasses import replace

import numpy as np

from symkoop.attractor.lines.spectrum import HEAVY, LineSpectrum
from symkoop.dynamics.samples import Samples
from symkoop.kernel.markov import Kernel
from symkoop.kernel.points import Points
from symkoop.solver.ranking import FittedBasis, RankedModes, landmark_sums
from symkoop.solver.search import ModeSearch, Solution
from symkoop.solver.sources import Source
from symkoop.spectral.basis import Galerkin
from symkoop.spectral.eigenpairs import Pencil, real_product, with_fixed_phase
from symkoop.spectral.residual import ResidualForm
from symkoop.support.arrays import Complex, Real

# A function is sharpened only while it keeps this share of the fit to e^{iωt}. Past that it is
# turning into the mode of a neighbouring line, which the basis happens to hold better.
_FAITHFUL = 0.97
# How far from ω, as shares of it, the sharpening spares what is in the function.
_WIDTHS, _MILDEST = (0.0, 1e-4, 1e-3, 1e-2, 0.1), 1.0


class LineFit(ModeSearch):
    """`points` (k, S + 1) lie on one orbit, along which the mode of a line is e^{iωt}."""

    def __init__(self, source: Source, count: int, lines: LineSpectrum, points: Real) -> None:
        super().__init__(source, count)
        self.lines = lines.heaviest(count)
        self.main_frequency = self.lines.omega[0]
        self._y = source.embed(Samples(points[:, :-1], points[:, -1], np.ones(len(points)))).y
        self._waves = np.exp(1j * np.outer(points[:, -1], self.lines.omega)) / len(points)

    def starts(self, kernel: Kernel, galerkin: Galerkin) -> Complex:
        fits = real_product(galerkin.extension.T, landmark_sums(kernel, self._y, self._waves))
        form, noise = ResidualForm(galerkin), len(fits) / len(self._y)
        vectors = np.empty_like(fits)
        for k, (omega, fit) in enumerate(zip(self.lines.omega, fits.T, strict=True)):
            # Rough functions are far from orthonormal on the orbit's points, so the fit's own norm
            # may exceed 1. The mildest sharpening takes them out.
            smooth = form.sharpened(fit, omega, _MILDEST * omega)
            enough = _FAITHFUL * (abs(np.vdot(smooth, fit)) ** 2 - 1.5 * noise)
            vectors[:, k] = smooth
            for width in _WIDTHS:
                sharper = form.sharpened(fit, omega, width * omega)
                if abs(np.vdot(sharper, fit)) ** 2 >= enough:
                    vectors[:, k] = sharper
                    break
        return with_fixed_phase(vectors)

    def modes(
        self, basis: FittedBasis, pencil: Pencil, starts: Complex, training: Points
    ) -> RankedModes:
        lines = self.lines
        modes = replace(
            basis.measure(starts, lines.omega),
            weight=lines.weight,
            error=lines.error,
            decay=np.zeros(len(lines.weight)),
            label=lines.label.T,
        )
        # A line that the states hardly show is of no use without a function.
        return modes[(modes.residual < modes.omega) | (modes.weight >= HEAVY / 5)]

    def completed(self, solution: Solution) -> Solution:
        return replace(solution, basic_frequencies=self.lines.basic)
