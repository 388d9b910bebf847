"""The paper's eigenproblem A c = i b B c, and its eigenpairs in order of Dirichlet energy."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from symkoop.spectral.basis import Galerkin, real_product
from symkoop.spectral.columns import Columns
from symkoop.spectral.skew import positive_eigenvectors
from symkoop.support.arrays import Array, Complex, Real


@dataclass(frozen=True)
class Pencil(Columns):
    """One of each ± pair: `omega` and `energy` (J,), and the vectors c (L, J), with c*Bc = 1."""

    shared: ClassVar[tuple[str, ...]] = ("z", "tau")

    omega: Real
    energy: Real
    vectors: Complex
    z: float
    tau: float


def laplace_eigenvalues(eigenvalues: Real) -> Real:
    """η_j = (1/λ_j − 1)/(1/λ_1 − 1). A λ that rounds to 1 counts as just below it."""
    gaps = np.maximum(1 / eigenvalues - 1, 1e-9)
    return gaps / gaps[0]


def default_tau(galerkin: Galerkin) -> float:
    """The smoothing that damps the middle of the basis by 1/e."""
    eta = laplace_eigenvalues(galerkin.eigenvalues)
    return float(1 / eta[len(eta) // 2])


def matrix_a(galerkin: Galerkin, tau: float) -> Real:
    """A = Λ (V − Vᵀ)/2 Λ, with Λ = diag exp(−τη/2)."""
    damping = np.exp(-tau * laplace_eigenvalues(galerkin.eigenvalues) / 2)
    damping[damping < 1e-30] = 0  # subnormal numbers would slow every product
    return (galerkin.V - galerkin.V.T) * np.outer(damping / 2, damping)


def matrix_b(galerkin: Galerkin, z: float) -> Real:
    """B = z²I + V⁽²⁾ − z(V + Vᵀ)."""
    b = galerkin.V2 - z * (galerkin.V + galerkin.V.T)
    b[np.diag_indices_from(b)] += z * z
    return b


def solve_pencil(galerkin: Galerkin, z: float, tau: float) -> Pencil:
    """ω = (1 + √(1 − 4z²b²))/(2b), and energy = (Σ|a_i|²/λ_i)/Σ|a_i|² − 1.

    For a map V has the eigenvalue e^{iω} − 1, so tan(ω/2) = (1 + √(1 − (z + 2)²z²b²))/((z + 2)²b).
    """
    b, vectors = positive_eigenvectors(matrix_a(galerkin, tau), matrix_b(galerkin, z))
    factor = 2 + z * galerkin.tick
    omega = 2 * (1 + np.sqrt(np.maximum(1 - (factor * z * b) ** 2, 0))) / (factor**2 * b)
    omega = 2 * np.arctan(omega / 2) if galerkin.tick else omega
    shares = np.abs(xi_coefficients(galerkin, z, vectors)) ** 2
    energy = (1 / galerkin.eigenvalues) @ shares / shares.sum(axis=0) - 1
    pencil = Pencil(omega, energy, with_fixed_phase(vectors), z, tau)
    return pencil[np.argsort(energy, kind="stable")]


def xi_coefficients(galerkin: Galerkin, z: float, vectors: Complex) -> Complex:
    """a = zc − Vc (L, J): the coefficients in the basis of ξ = Σ (z φ_i − φ′_i) c_i."""
    return z * vectors - real_product(galerkin.V, vectors)


def zeta_coefficients(galerkin: Galerkin, pencil: Pencil) -> Complex:
    """√λ a (L, J), the coefficients of ζ, scaled to unit norm in L²(μ)."""
    xi = xi_coefficients(galerkin, pencil.z, pencil.vectors)
    zeta = np.sqrt(galerkin.eigenvalues)[:, None] * xi
    return zeta / np.linalg.norm(zeta, axis=0)


def with_fixed_phase(vectors: Array) -> Complex:
    """The columns, each turned so that a fixed, generic sum of its entries is positive."""
    sums = np.cos(np.arange(len(vectors)) ** 2.0) @ vectors
    return vectors * np.exp(-1j * np.angle(sums))
