"""The modes of a closed orbit: e^{ikθ} in its phase θ, with weights from its Fourier series."""

from dataclasses import replace

import numpy as np

from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.lines.orbit_table import OrbitTable, harmonic_weights
from symkoop.attractor.lines.spectrum import LineSpectrum
from symkoop.kernel.extension import landmark_sums
from symkoop.solver.basis import FittedBasis, residuals
from symkoop.solver.routes.deterministic import DeterministicRoute
from symkoop.solver.settings import Settings
from symkoop.solver.sources import Source
from symkoop.solver.spectrum import ModeFunctions, Spectrum
from symkoop.solver.tuning import CLOSED_ORBIT
from symkoop.spectral.basis import generator_eigenvalues, real_product
from symkoop.support.arrays import Complex, Real
from symkoop.support.options import Options
from symkoop.support.progress import Progress

# The first level's basis resolves about this many harmonics, and should hold this much variance.
_FEW_HARMONICS, _MOST_VARIANCE = 20, 0.999
# A tabulated orbit's residual / ω is far below this, even across jumps of the field.
_ON_ORBIT = 1e-3


class Harmonics(DeterministicRoute):
    def __init__(
        self, source: Source, options: Options, progress: Progress, orbit: ClosedOrbit
    ) -> None:
        super().__init__(source, options, progress)
        self.table = OrbitTable.of(source.dynamics, orbit)
        self.weights = harmonic_weights(self.table, orbit.embedding.state_coordinates)
        self.lines = harmonic_lines(orbit, self.weights).heaviest(self.count)

    def from_time(self) -> Spectrum:
        return Spectrum.of_lines(self.lines)

    def settings(self) -> Settings:
        """Only the eigenpairs need the basis, so one level will do: the second for a spike."""
        is_smooth = self.weights[:_FEW_HARMONICS].sum() > _MOST_VARIANCE
        level = CLOSED_ORBIT.levels[0 if is_smooth and not self.options.sizes_basis else 1]
        return CLOSED_ORBIT.settings(level, self.options, None)

    def starts(self, basis: FittedBasis) -> Complex:
        return np.empty((len(basis.galerkin.eigenvalues), 0), complex)

    def modes(self, basis: FittedBasis, starts: Complex) -> Spectrum:
        omega, points = self.lines.omega, basis.held_out
        times, speed, _ = self.table.locate(points.y, points.y_dot)
        u = np.exp(1j * np.outer(times, omega))
        rates = generator_eigenvalues(1j * np.outer(np.append(speed, 1), omega), basis.kernel.tick)
        residual = residuals(u, rates[:-1] * u, rates[-1], points.weights)
        weighted = u * (points.weights / points.weights.sum())[:, None]
        sums = landmark_sums(basis.kernel, points.y, weighted)
        vectors = real_product(basis.galerkin.extension.T, sums)
        functions = ModeFunctions(vectors, 0j * omega, residual, self.table)
        return replace(self.from_time(), residual=residual, functions=functions)

    def check_functions(self, modes: Spectrum) -> None:
        if (share := modes.residual[0] / modes.omega[0]) > _ON_ORBIT:
            self.warn(
                "orbit-residual",
                f"the modes' residual is {share:.1g} of ω, where on a closed orbit it should be "
                "near zero: one turn of the orbit differs from the next by more than the "
                "integrator's error, or `embed` folds the orbit onto itself.",
            )


def harmonic_lines(orbit: ClosedOrbit, weights: Real) -> LineSpectrum:
    """The multiples of 2π/period. No period is known more finely than it is rounded."""
    basic = np.array([2 * np.pi / orbit.period])
    error = basic * max(orbit.period_error / orbit.period, 1e-15)
    return LineSpectrum(basic, error, np.arange(1, len(weights) + 1)[:, None], weights)
