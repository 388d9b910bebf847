"""Arnoldi's process: a large matrix, from its action on a few vectors at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symkoop.orbits.periodic_schur import slowest_first
from symkoop.support.arrays import Complex, Real


@dataclass(frozen=True)
class RitzValues:
    """Estimates (k,) of the largest eigenvalues, the largest first. The error of each is about its
    residual times its condition number."""

    values: Complex
    residuals: Real
    conditions: Real


@dataclass(frozen=True)
class Krylov:
    """Orthonormal columns `basis` (n, k), and their `images` (n, k) under the matrix M. If it
    `is_whole`, the basis can grow no further."""

    basis: Real
    images: Real
    is_whole: bool

    @cached_property
    def ritz(self) -> RitzValues:
        values, right = np.linalg.eig(self.basis.T @ self.images)
        order = slowest_first(abs(values) + 1j * values.imag)
        values, right = values[order] + 0j, right[:, order]
        residuals = np.linalg.norm(self.images @ right - self.basis @ right * values, axis=0)
        return RitzValues(values, residuals, np.linalg.norm(np.linalg.pinv(right, 0.0), axis=1))

    @property
    def neglected(self) -> float:
        """What k applications of M to the first vector leave outside the basis."""
        inside = self.basis.T @ self.images
        outside = self.images[:, -1] - self.basis @ inside[:, -1]
        return float(abs(inside.diagonal(-1)).prod() * np.linalg.norm(outside))

    def solve(self, side: Real, shift: float = 1.0) -> tuple[Real, float]:
        """GMRES: the best x (n,) in the basis for (shift − M) x = side, and its residual."""
        system = shift * self.basis - self.images
        weights = np.linalg.lstsq(system, side, rcond=1e-12)[0]
        return self.basis @ weights, float(np.linalg.norm(system @ weights - side))


def arnoldi(apply: Callable[[Real], Real], block: Real, excluded: Real) -> Iterator[Krylov]:
    """The Krylov spaces of the columns of `block` (n, b), each larger than the last by a block.

    They are at right angles to the orthonormal columns `excluded` (n, e). They end when they fill
    the rest of the space.
    """
    known, images = excluded, block[:, :0]
    while room := len(known) - known.shape[1]:
        block = block[:, :room]
        for _ in range(2):
            block = np.linalg.qr(block - known @ (known.T @ block))[0]
        known, block = np.hstack([known, block]), apply(block)
        images = np.hstack([images, block - excluded @ (excluded.T @ block)])
        yield Krylov(known[:, excluded.shape[1] :], images, len(known) == known.shape[1])
