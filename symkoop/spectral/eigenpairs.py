"""The paper's eigenproblem A c = i b B c, and its eigenpairs in order of Dirichlet energy."""

from dataclasses import dataclass, fields

import numpy as np
import scipy.linalg

from symkoop.arrays import Array, Complex, Indices, Real
from symkoop.errors import AnalysisError
from symkoop.spectral.basis import Galerkin

# A smaller share of the largest b is rounding, where b² is what is solved for.
_LEAST_B = 1e-5


@dataclass(frozen=True)
class Pencil:
    """One of each ± pair: `omega` and `energy` (J,), and the vectors c (L, J), with c*Bc = 1."""

    omega: Real
    energy: Real
    vectors: Complex

    def __getitem__(self, order: Indices) -> "Pencil":
        return Pencil(*(getattr(self, field.name)[..., order] for field in fields(self)))


def laplace_eigenvalues(eigenvalues: Real) -> Real:
    """η_j = (1/λ_j − 1)/(1/λ_1 − 1). A λ that rounds to 1 counts as just below it."""
    gaps = np.maximum(1 / eigenvalues - 1, 1e-9)
    return gaps / gaps[0]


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
    """ω = (1 + √(1 − 4z²b²))/(2b), and energy = (Σ|a_i|²/λ_i)/Σ|a_i|² − 1."""
    b, vectors = positive_eigenvectors(matrix_a(galerkin, tau), matrix_b(galerkin, z))
    omega = (1 + np.sqrt(np.maximum(1 - (2 * z * b) ** 2, 0))) / (2 * b)
    shares = np.abs(xi_coefficients(galerkin, z, vectors)) ** 2
    energy = (1 / galerkin.eigenvalues) @ shares / shares.sum(axis=0) - 1
    return Pencil(omega, energy, with_fixed_phase(vectors))[np.argsort(energy, kind="stable")]


def xi_coefficients(galerkin: Galerkin, z: float, vectors: Complex) -> Complex:
    """a = zc − Vc (L, J): the coefficients in the basis of ξ = Σ (z φ_i − φ′_i) c_i."""
    return z * vectors - real_product(galerkin.V, vectors)


def zeta_coefficients(galerkin: Galerkin, z: float, vectors: Complex) -> Complex:
    """√λ a (L, J), the coefficients of ζ, scaled to unit norm in L²(μ)."""
    zeta = np.sqrt(galerkin.eigenvalues)[:, None] * xi_coefficients(galerkin, z, vectors)
    return zeta / np.linalg.norm(zeta, axis=0)


def positive_eigenvectors(a: Real, b: Real) -> tuple[Real, Complex]:
    """The solutions with b > 0 of eigh(−iA, B), for a real skew A, in real arithmetic if it can.

    With B = RRᵀ and K = R⁻¹AR⁻ᵀ, the real symmetric KᵀK has each b² twice, and either of its two
    vectors v gives c = R⁻ᵀ(v − iKv/b). Where two b² are too close to pair up, the complex
    problem is solved on their joint subspace.
    """
    root = _cholesky(b)
    skew = scipy.linalg.solve_triangular(root, a, lower=True, check_finite=False)
    skew = scipy.linalg.solve_triangular(root, skew.T, lower=True, check_finite=False).T
    squares, planes = scipy.linalg.eigh(skew.T @ skew, driver="evd", check_finite=False)
    squares, planes = squares[::-1], planes[:, ::-1]
    count = int((squares[1::2] > _LEAST_B**2 * squares[0]).sum())
    first = np.ascontiguousarray(planes[:, : 2 * count : 2])
    turned = skew @ first
    values = np.linalg.norm(turned, axis=0)
    vectors = (first - 1j * (turned / values)) / np.sqrt(2)
    apart = -np.diff(squares[: 2 * count : 2]) > 1e-9 * values[:-1] * np.sqrt(abs(squares[0]))
    for cluster in np.split(np.arange(count), np.flatnonzero(apart) + 1):
        if len(cluster) > 1:
            span = planes[:, 2 * cluster[0] : 2 * cluster[-1] + 2]
            found, mixtures = scipy.linalg.eigh(-1j * (span.T @ skew @ span))
            values[cluster] = found[len(cluster) :]
            vectors[:, cluster] = span @ mixtures[:, len(cluster) :]
    parts = scipy.linalg.solve_triangular(
        root, vectors.view(float), trans="T", lower=True, check_finite=False
    )
    return values, np.ascontiguousarray(parts).view(complex)


def real_product(matrix: Real, vectors: Complex) -> Complex:
    """matrix @ vectors, without a complex copy of the matrix."""
    return (matrix @ np.ascontiguousarray(vectors).view(float)).view(complex)


def with_fixed_phase(vectors: Array) -> Complex:
    """The columns, each turned so that a fixed, generic sum of its entries is positive."""
    sums = np.cos(np.arange(len(vectors)) ** 2.0) @ vectors
    return vectors * np.exp(-1j * np.angle(sums))


def _cholesky(b: Real) -> Real:
    """B is a Gram matrix, so only rounding can make it indefinite, and little need be added."""
    for added in (0, 1e-12, 1e-9, 1e-6, 1e-3):
        try:
            shifted = b + np.diag(added * b.diagonal()) if added else b
            return scipy.linalg.cholesky(shifted, lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            continue
    raise AnalysisError(
        "rounding has spoilt the matrix B. Lower the width or the basis, or raise z."
    )
