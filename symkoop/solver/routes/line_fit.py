"""The modes of a torus: for each line that time has shown, a function in the kernel's basis."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from symkoop.attractor.lines.spectrum import HEAVY, LineSpectrum
from symkoop.dynamics.samples import Samples
from symkoop.kernel.extension import landmark_sums
from symkoop.solver.basis import FittedBasis
from symkoop.solver.routes.deterministic import DeterministicRoute
from symkoop.solver.settings import Settings
from symkoop.solver.sources import Source
from symkoop.solver.spectrum import Spectrum
from symkoop.solver.tuning import TORUS
from symkoop.spectral.basis import real_product
from symkoop.spectral.eigenpairs import with_fixed_phase
from symkoop.spectral.residual import ResidualForm
from symkoop.support.arrays import Complex, Real
from symkoop.support.options import Options
from symkoop.support.progress import Progress

# A function is sharpened only while it keeps this share of the fit to e^{iωt}. Past that it is
# turning into the mode of a neighbouring line, which the basis happens to hold better.
_FAITHFUL = 0.97
# How far from ω, as shares of it, the sharpening spares what is in the function.
_WIDTHS, _MILDEST = (0.0, 1e-4, 1e-3, 1e-2, 0.1), 1.0


class LineFit(DeterministicRoute):
    """`points` (k, S + 1) lie on one orbit, along which the mode of a line is e^{iωt}."""

    def __init__(
        self,
        source: Source,
        options: Options,
        progress: Progress,
        lines: LineSpectrum,
        points: Real,
    ) -> None:
        super().__init__(source, options, progress)
        self.lines, self.points = lines.heaviest(self.count), points

    @cached_property
    def _waves(self) -> tuple[Real, Complex]:
        """The points, embedded, and each line's e^{iωt} / k there."""
        states, times = self.points[:, :-1], self.points[:, -1]
        y = self.source.embed(Samples(states, times, np.ones(len(times)))).y
        return y, np.exp(1j * np.outer(times, self.lines.omega)) / len(times)

    def from_time(self) -> Spectrum:
        return Spectrum.of_lines(self.lines)

    def settings(self) -> Settings:
        return self.refine(TORUS)

    def starts(self, basis: FittedBasis) -> Complex:
        kernel, galerkin = basis.kernel, basis.galerkin
        fits = real_product(galerkin.extension.T, landmark_sums(kernel, *self._waves))
        form, noise = ResidualForm(galerkin), len(fits) / len(self.points)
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

    def modes(self, basis: FittedBasis, starts: Complex) -> Spectrum:
        measured = basis.measure(starts, self.lines.omega)
        modes = replace(self.from_time(), residual=measured.residual, functions=measured.functions)
        # A line that the states hardly show is of no use without a function.
        return modes[(modes.residual < modes.omega) | (modes.weight >= HEAVY / 5)]

    def check_functions(self, modes: Spectrum) -> None:
        if (share := modes.residual[0] / modes.omega[0]) > 0.01:
            self.warn(
                "small-basis",
                "the basis is too small for this torus: the frequencies stand, but the first "
                f"mode's function has a residual of {share:.0%} of ω. Raise the basis, or give an "
                "embedding in which the torus is smoother.",
            )
