"""The kernel's eigenfunctions φ, and the generator's matrices in that basis."""

from dataclasses import dataclass

import numpy as np

from symkoop.errors import AnalysisError
from symkoop.kernel.assembly import Grams
from symkoop.spectral.symmetric import leading_eigenvectors
from symkoop.support.arrays import Array, Complex, Real
from symkoop.support.threads import parallel_map

# Below these, a basis function is mostly the assembly's rounding error.
_LEAST_EIGENVALUE = {"double": 1e-11, "single": 2e-6}
_TYPES = {"double": np.float64, "single": np.float32}
_STRIP = 128


@dataclass(frozen=True)
class Galerkin:
    """The generator in the orthonormal basis φ = PΓ, which leaves out the constant.

    `eigenvalues` λ (L,) fall; `extension` is Γ (M, L); V = ⟨φ, Vφ⟩ and V2 = ⟨Vφ, Vφ⟩ are (L, L).
    `state` (L, d) is ⟨φ, y⟩ over the embedded state's total standard deviation.
    `drift` (L,) is ⟨Vφ⟩, which is zero but for the samples' quadrature error.
    For a map, whose `tick` is 1, Vφ is the change in φ over one step.
    """

    eigenvalues: Real
    extension: Real
    V: Real
    V2: Real
    state: Real
    drift: Real
    tick: float = 0.0

    def quotients(self, vectors: Complex) -> Complex:
        """u*Vu (K,) for each unit u (L, K). Its imaginary part, u*Hu, is the mean frequency."""
        return (vectors.conj() * real_product(self.V, vectors)).sum(axis=0)

    def residuals(self, vectors: Complex, eigenvalues: Complex) -> Real:
        """‖Vu − λu‖ (K,) on the training samples, for each unit u (L, K) with its best constant."""
        squares = (vectors.conj() * real_product(self.V2, vectors)).sum(axis=0).real
        squares += abs(eigenvalues) ** 2 - 2 * (eigenvalues.conj() * self.quotients(vectors)).real
        return np.sqrt(np.maximum(squares - abs(self.drift @ vectors) ** 2, 0))

    def weights(self, vectors: Array) -> Real:
        """The share of the state's variance in the span of each unit u (L, K) and its conjugate."""
        # At this phase the real and imaginary parts are orthogonal.
        turned = vectors * np.exp(-0.5j * np.angle((vectors * vectors).sum(axis=0)))
        real, imaginary = (
            ((self.state.T @ part) ** 2).sum(axis=0) / np.maximum((part**2).sum(axis=0), 1e-12)
            for part in (turned.real, turned.imag)
        )
        return real + imaginary


def generator_eigenvalues(rates: Complex, tick: float) -> Complex:
    """Those of V, for functions that change as exp(rate·t): the rates, or for a map e^rate − 1."""
    return np.expm1(rates * tick) / tick if tick else rates


def added_weights(modes: Complex, state: Real) -> Real:
    """The share of the `state` (n, d), of unit norm, that each mode (n, K) adds to those before it.

    Modes overlap unless they are lines, and so none is counted twice.
    """
    spanned, shares = np.empty((len(state), 0)), np.zeros(modes.shape[1])
    for k, mode in enumerate(modes.T):
        for part in (mode.real, mode.imag):
            new = part - spanned @ (spanned.T @ part)
            if np.linalg.norm(new) > 1e-6 * np.linalg.norm(mode):
                spanned = np.column_stack([spanned, new / np.linalg.norm(new)])
                shares[k] += ((spanned[:, -1] @ state) ** 2).sum()
    return shares / max(1.0, shares.sum() * (1 + 1e-14))


def project(grams: Grams, size: int, precision: str, coordinates: int, threads: int) -> Galerkin:
    """V = Γᵀ G1 Γ and V2 = Γᵀ G2 Γ, on at most `size` functions. Uses up `grams`.

    The first `coordinates` of y count as the state; the rest are the phases of a forcing.
    """
    markov = grams.markov
    sums = markov.sum(axis=0) + markov.sum(axis=1) - markov.diagonal()
    eigenvalues, extension = kernel_eigenfunctions(grams, sums, size, precision, threads)
    # Rounding leaves the last functions with a mean, which would count as a slow rate.
    extension -= sums @ extension / grams.weight
    grams.squared[np.diag_indices_from(grams.squared)] /= 2
    rounded = extension.astype(_TYPES[precision], copy=False)
    generator, half_squared = (
        _congruence(gram, rounded, threads) for gram in (grams.generator, grams.squared)
    )
    moments = grams.moments[:, :coordinates] / grams.weight
    variance = (grams.squares[:coordinates] / grams.weight - moments.sum(axis=0) ** 2).sum()
    return Galerkin(
        eigenvalues,
        extension,
        generator / grams.weight,
        (half_squared + half_squared.T) / grams.weight,
        extension.T @ moments / np.sqrt(variance if variance > 0 else np.inf),
        grams.generator.sum(axis=0) @ extension / grams.weight,
    )


def kernel_eigenfunctions(
    grams: Grams, sums: Real, size: int, precision: str, threads: int
) -> tuple[Real, Real]:
    """λ and Γ = c γ/√λ, from eigh(c G0 c) with c = (the row `sums` of G0)^(−1/2).

    The constant's vector is known, and is subtracted first: where the kernel nearly falls into
    pieces, λ_1 rounds to 1 and the solver could not tell the two apart.
    """
    markov = grams.markov
    c = np.divide(1, np.sqrt(sums), out=np.zeros_like(sums), where=sums > 0)
    constant = np.sqrt(sums / sums.sum())
    n = len(markov)
    scaled = np.zeros((n, n), _TYPES[precision])
    for start in range(0, n, _STRIP):
        rows, lower = slice(start, start + _STRIP), slice(start + _STRIP)
        strip = markov[rows, lower] * c[lower] * c[rows, None]
        scaled[rows, lower] = strip - np.outer(constant[rows], constant[lower])
    eigenvalues, vectors = leading_eigenvectors(scaled, size, _LEAST_EIGENVALUE[precision], threads)
    if len(eigenvalues) < (1 if n == 2 else 2):  # a map's cycle may have only two points
        raise AnalysisError(
            "the kernel cannot tell the samples apart. Lower the width, or give more distinct "
            "samples: a dt that divides the period visits only a few points."
        )
    # A sign that rounding cannot flip, even where symmetry gives two entries of equal size.
    signs = np.where(np.cos(np.arange(n) ** 2.0) @ vectors < 0, -1.0, 1.0)
    vectors *= c[:, None]
    vectors *= signs * np.sqrt(grams.weight / eigenvalues)
    return np.minimum(eigenvalues, 1.0), vectors


def _congruence(gram: Real, extension: Real, threads: int) -> Real:
    """Γᵀ G Γ, in the precision of Γ. G is taken in strips of rows that skip their empty columns."""
    right = np.empty_like(extension)
    # A power of two brings any unit of time within single precision's range, exactly.
    unit = 2.0 ** np.frexp(np.abs(gram.diagonal(-1)).max())[1]

    def fill(start: int) -> None:
        strip = gram[start : start + _STRIP]
        used = np.flatnonzero(strip.any(axis=0))
        factor = (strip[:, used] / unit).astype(extension.dtype, copy=False)
        np.matmul(factor, extension[used], out=right[start : start + _STRIP])

    parallel_map(fill, range(0, len(gram), _STRIP), threads)
    lefts = np.array_split(extension.T, -(-extension.shape[1] // (2 * _STRIP)))
    return unit * np.vstack(parallel_map(lambda left: left @ right, lefts, threads), dtype=float)


def real_product(matrix: Real, vectors: Complex) -> Complex:
    """matrix @ vectors, without a complex copy of the matrix."""
    return (matrix @ np.ascontiguousarray(vectors).view(float)).view(complex)
