"""Three finite models of the Koopman operator, diagonalised so that any time costs the same."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.linalg

from symkoop.errors import InputError
from symkoop.spectral.basis import Galerkin, generator_eigenvalues
from symkoop.spectral.eigenpairs import Pencil, xi_coefficients
from symkoop.support.arrays import Complex, Real


@dataclass(frozen=True)
class Propagator:
    """U^t f = Re Σ_k b_k exp(s_k t) u_k for t ≥ 0, with one of each conjugate pair.

    `rates` s is (K,), and `amplitudes` takes f's coefficients (L,) to b (K,). The functions are
    u = φ·values + φ′·derivatives, whose coefficients in the basis are `vectors`; all are (L, K).
    `offsets` (K,) are their constant terms, which make up for sampling error in the mean.
    """

    rates: Complex
    amplitudes: Callable[[Real], Complex]
    vectors: Complex
    values: Complex
    derivatives: Complex | None = None
    offsets: Complex | float = 0.0

    def factors(self, coefficients: Real, times: Real) -> Complex:
        """b exp(s t), (K, T)."""
        return self.amplitudes(coefficients)[:, None] * decaying_exp(np.outer(self.rates, times))

    def constants(self, coefficients: Real, times: Real) -> Real:
        """The change in the constant term of U^t f since t = 0, (T,)."""
        growth = decaying_exp(np.outer(times, self.rates)) - 1
        return (growth @ (self.offsets * self.amplitudes(coefficients))).real

    def evolved(self, coefficients: Real, times: Real) -> Real:
        """The coefficients of U^t f in the basis, (L, T)."""
        return (self.vectors @ self.factors(coefficients, times)).real


class Leak:
    """R = V⁽²⁾ − VᵀV, so that aᵀRa is the square of the part of V·∇f that the basis misses."""

    def __init__(self, galerkin: Galerkin) -> None:
        within = np.vstack([galerkin.V, galerkin.drift])
        squares, self._directions = scipy.linalg.eigh(galerkin.V2 - within.T @ within, driver="evd")
        self._squares = np.maximum(squares, 0)
        self.basis_rate = float(np.sqrt(galerkin.V2.diagonal().mean()))

    def damping(self, rate: float) -> Real:
        """Γ = R (R + ν²)^(−1/2), (L, L), if what leaves the basis is carried off at the rate ν.

        A weak leak r drains at r²/ν, as in Fermi's golden rule, and a strong one at r itself.
        """
        drains = self._squares / np.sqrt(self._squares + rate**2)
        return (self._directions * drains) @ self._directions.T


def damping_and_means(galerkin: Galerkin) -> tuple[Real, Real]:
    """With noise: Γ (L, L) in the model V − Γ of L, and the stationary means b (L,) of φ.

    Plain Galerkin keeps what should have leaked away, which gives spurious slow eigenvalues.
    The stationary density over the samples' is 1 + b·φ, with ⟨1 + b·φ, Lφ⟩ = 0. So the samples
    themselves need not be stationary.
    """
    leak = Leak(galerkin)
    damping = leak.damping(leak.basis_rate)
    return damping, np.linalg.solve((galerkin.V - damping).T, -galerkin.drift)


def damped(galerkin: Galerkin, leak: Leak, direction: int = 1, may_last: bool = True) -> Propagator:
    """exp(t(±V − Γ)): what leaves the basis is lost, where a unitary model would bring it back.

    V is not made skew, because as a regression it has every resolved frequency right whatever the
    sampling error. That error can put a rate just to the right of the axis, so it is put back:
    on the axis if a mode `may_last`, and otherwise as far to the left.

    For a map it is the powers of I + V, which loses what leaves the basis by itself.
    """
    if galerkin.tick:
        changes, vectors = np.linalg.eig(galerkin.V if direction > 0 else galerkin.V.T)
        rates = np.log(1 + changes + 1e-300 + 0j)
    else:
        changes, vectors = np.linalg.eig(direction * galerkin.V - leak.damping(leak.basis_rate))
        rates = changes
    factor = scipy.linalg.lu_factor(vectors)
    kept = changes.imag >= 0
    pairs = np.where(changes.imag > 0, 2.0, 1.0)[kept]
    vectors = np.ascontiguousarray(vectors[:, kept], complex)
    growth = np.minimum(rates.real, 0) if may_last else -abs(rates.real)
    rates = (growth + 1j * rates.imag)[kept]
    turns = rates.imag > -rates.real  # dividing by a slow rate would only magnify the error
    offsets = (
        direction
        * (galerkin.drift @ vectors)
        * turns
        / np.where(turns, generator_eigenvalues(rates, galerkin.tick), 1)
    )
    return Propagator(
        rates,
        lambda coefficients: (pairs + 0j) * scipy.linalg.lu_solve(factor, coefficients)[kept],
        vectors,
        vectors,
        offsets=offsets,
    )


def unitary(galerkin: Galerkin, direction: int = 1) -> Propagator:
    """exp(±itH), with H = −i(V − Vᵀ)/2."""
    if galerkin.tick:
        raise InputError('a map has no "unitary" evolution. Choose "damped" or "regularised".')
    omega, vectors = scipy.linalg.eigh(-0.5j * (galerkin.V - galerkin.V.T))
    vectors = np.ascontiguousarray(vectors)
    return Propagator(
        1j * direction * omega, partial(np.matmul, vectors.conj().T), vectors, vectors
    )


def regularised(galerkin: Galerkin, pencil: Pencil, direction: int = 1) -> Propagator:
    """The paper's U^t f = Σ_j ⟨ξ_j, f⟩ exp(±iω_j t) ξ_j, with ξ = Σ_i (z φ_i − φ′_i) c_i."""
    z, c = pencil.z, np.ascontiguousarray(pencil.vectors)
    xi = xi_coefficients(galerkin, z, c)
    amplitudes = partial(np.matmul, 2 * xi.conj().T)
    return Propagator(1j * direction * pencil.omega, amplitudes, xi, z * c, -c)


def absorbed(damping: Real, evolved: Real, times: Real) -> Real:
    """∫ 2 aᵀΓa dt (T,), the variance that has left the basis, from a (L, T) at rising times."""
    rate = 2 * (evolved * (damping @ evolved)).sum(axis=0)
    steps = np.diff(times) * (rate[1:] + rate[:-1]) / 2
    return np.concatenate([[0.0], np.cumsum(steps)])


def decaying_exp(exponents: Complex) -> Complex:
    """exp, cut to 0 before it turns subnormal, which would slow every product."""
    return np.exp(exponents, out=np.zeros_like(exponents), where=exponents.real > -80)
