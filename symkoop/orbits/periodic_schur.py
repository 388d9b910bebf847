"""The eigenvalues of a long product of matrices, as logarithms, without forming the product.

Orthogonal iteration gives bases with F_k Q_k = Q_(k+1) R_k, each R_k triangular. Once Q_K spans the
same nested subspaces as Q_0, the product is block triangular, and each block's eigenvalues are near
enough in size to come from its own product.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from symkoop.support.arrays import Array, Complex, Real

# Two subspaces that are this near are the same.
_CLOSED = 1e-11
# Within a block, an eigenvalue e^(−range) times the largest keeps 16 − range/2.3 digits.
_RANGE = 10.0
_MOST_SWEEPS = 12
_TINY = 1e-300


@dataclass(frozen=True)
class PeriodicSchur:
    """`logs` (R,): of the eigenvalues, the largest first, with imaginary parts in (−π, π].

    `bases` (K + 1, R, R) are the Q_k, and `triangles` (K, R, R) the R_k. `block_starts` (R,) gives
    the first index of each eigenvalue's block.
    """

    logs: Complex
    bases: Real
    triangles: Real
    block_starts: Array

    @classmethod
    def of(cls, factors: Real, count: int) -> "PeriodicSchur":
        """For the product F_(K−1) ⋯ F_0 of `factors` (K, R, R). The first `count` are accurate."""
        size = factors.shape[1]
        # A generic start, since a coordinate axis may be an invariant direction, and a fast one.
        generic = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
        basis = generic @ _eigen(generic.T @ product(factors)[0] @ generic)[1]
        for _ in range(_MOST_SWEEPS):
            bases, triangles = _sweep(factors, basis)
            closure = bases[0].T @ bases[-1]
            cuts = [j for j in range(1, size) if abs(closure[j:, :j]).max() < _CLOSED]
            logs, starts = np.empty(size, complex), np.empty(size, int)
            basis, settled = bases[-1].copy(), True
            for first, last in pairwise([0, *cuts, size]):
                block = slice(first, last)
                matrix, size_log = product(triangles[:, block, block])
                values, vectors = _eigen(matrix @ closure[block, block])
                logs[block], starts[block] = logarithms(values) + size_log, first
                basis[:, block] = basis[:, block] @ vectors
                wanted = logs[first : min(last, count)].real
                settled &= not len(wanted) or np.ptp(wanted) < _RANGE
            if settled:
                break
        return cls(logs, bases, triangles, starts)

    def left_vectors(self, index: int) -> tuple[Complex, Real]:
        """w_k with w_k = F_kᵀ w_(k+1), w_K = w_0 / eigenvalue: as unit vectors (K + 1, R), and the
        logarithms (K + 1,) of their lengths."""
        tail = slice(self.block_starts[index], None)
        closure = (self.bases[0].T @ self.bases[-1])[tail, tail]
        triangles = self.triangles[:, tail, tail]
        # Within the trailing blocks it is the dominant direction, and so stable backwards in time.
        matrix, size_log = product(triangles)
        values, vectors = np.linalg.eig((matrix @ closure).T)
        nearest = abs(values - np.exp(self.logs[index] - size_log)).argmin()
        units = np.empty((len(self.bases), len(matrix)), complex)
        units[-1], growth = vectors[:, nearest], np.ones(len(self.bases))
        for k in range(len(triangles) - 1, -1, -1):
            vector = units[k + 1] @ triangles[k]
            growth[k] = np.sqrt(np.vdot(vector, vector).real)
            units[k] = vector / growth[k]
        lengths = np.cumsum(np.log(growth)[::-1])[::-1]
        return np.einsum("kij,kj->ki", self.bases[:, :, tail], units), lengths - lengths[0]


def product(factors: Real) -> tuple[Real, float]:
    """F_(K−1) ⋯ F_0 as a matrix of moderate size, and the logarithm of what it was divided by."""
    size_log = 0.0
    while True:
        sizes = abs(factors).max(axis=(1, 2)) + _TINY
        factors, size_log = factors / sizes[:, None, None], size_log + float(np.log(sizes).sum())
        if len(factors) == 1:
            return factors[0], size_log
        factors = in_pairs(factors)


def in_pairs(factors: Real) -> Real:
    """Half as many factors, with the same product."""
    paired = len(factors) // 2 * 2
    return np.concatenate([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])


def slowest_first(values: Complex) -> Array:
    """The order of falling real parts, in which a pair has its positive imaginary part first."""
    return np.lexsort((-values.imag, -abs(values.imag), -values.real))


def _sweep(factors: Real, basis: Real) -> tuple[Real, Real]:
    if len(basis) == 1:
        return np.ones((len(factors) + 1, 1, 1)), factors
    bases, triangles = np.empty((len(factors) + 1, *basis.shape)), np.empty_like(factors)
    bases[0] = basis
    for k, factor in enumerate(factors):
        triangles[k], reflectors, _, _ = lapack.dgeqrf(factor @ bases[k])
        bases[k + 1] = lapack.dorgqr(triangles[k], reflectors)[0]
    return bases, np.triu(triangles)


def _eigen(matrix: Real) -> tuple[Complex, Real]:
    """The eigenvalues, the largest first, and an orthonormal basis of their nested subspaces."""
    values, vectors = np.linalg.eig(matrix)
    order = slowest_first(logarithms(values))
    values, vectors = values[order], vectors[:, order]
    return values, np.linalg.qr(np.where(values.imag < 0, vectors.imag, vectors.real))[0]


def logarithms(values: Complex) -> Complex:
    return np.log(abs(values) + _TINY) + 1j * np.arctan2(values.imag + 0.0, values.real)
