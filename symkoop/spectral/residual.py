"""The residual ‖Vu − iωu‖² = u*T(ω)u, with T(ω) = V⁽²⁾ − 2ωH + ω², and its local minima."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from symkoop.spectral.basis import Galerkin, generator_eigenvalues, real_product
from symkoop.spectral.columns import Columns
from symkoop.spectral.symmetric import leading_eigenvectors
from symkoop.support import lapack
from symkoop.support.arrays import Array, Complex, Real

_SAME_OVERLAP = 0.7
_SETTLED = 0.01  # a move in ω, as a share of the residual
_CONVERGED = 2e-3  # what a further step would gain, as a share of residual²
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Candidates(Columns):
    """Unit `vectors` (L, K), with ω = u*Hu, the residual there, and whether it is a minimum."""

    omega: Real
    residual: Real
    converged: Array
    vectors: Complex

    def distinct(self) -> "Candidates":
        """Of any that overlap by more than 0.7, only the one with the least residual."""
        overlaps = np.abs(self.vectors.conj().T @ self.vectors) > _SAME_OVERLAP
        kept: list[int] = []
        for k in np.argsort(self.residual, kind="stable"):
            if not overlaps[k, kept].any():
                kept.append(int(k))
        return self[np.array(kept, int)]


class ResidualForm:
    """T(ω), for H = −i(V − Vᵀ)/2.

    The basis has mean zero on the samples, but a true eigenfunction's mean there is their
    quadrature error. So u has a constant term too, which takes the mean of Vu out of the residual.

    Rounding in the Gram matrices is magnified by 1/λ. That much is added to the diagonal, which
    keeps T positive and stops a minimum from being made of rounding.

    A map has T(ω) = V⁽²⁾ + (1 − cos ω)(V + Vᵀ) − 2 sin ω · H + |e^{iω} − 1|².
    """

    def __init__(self, galerkin: Galerkin) -> None:
        self.tick = galerkin.tick
        self.skew: Real = (galerkin.V - galerkin.V.T) / 2
        self.symmetric: Real = galerkin.V - self.skew
        self.squared: Real = galerkin.V2 - np.outer(galerkin.drift, galerkin.drift)
        rounding = _ROUNDING * np.max(self.squared.diagonal() * galerkin.eigenvalues)
        self.squared[np.diag_indices_from(self.squared)] += rounding / galerkin.eigenvalues

    def matrix(self, omega: float) -> Complex:
        """The transpose of T(ω), which is what LAPACK reads as T."""
        turn = generator_eigenvalues(np.array(1j * omega), self.tick)
        matrix = np.empty(self.skew.shape, complex)
        matrix.real = self.squared - 2 * turn.real * self.symmetric if self.tick else self.squared
        np.multiply(self.skew, -2 * turn.imag, out=matrix.imag)
        matrix.reshape(-1)[:: len(matrix) + 1] += abs(turn) ** 2
        return matrix

    def on_slowest(self, size: int) -> tuple["ResidualForm", Real]:
        """The form on V⁽²⁾'s lowest eigenvectors, and those (L, size), slowest first.

        ‖Vu‖² is ω² + residual², so a mode lies almost wholly among them.
        """
        values, span = leading_eigenvectors(-self.squared, size, -np.inf, threads=1)
        return self._with(span.T @ self.skew @ span, np.diag(np.abs(values))), span

    def has_slower(self, rate: float) -> bool:
        """Whether any unit u has ‖Vu‖ below `rate`. This takes a tenth of `on_slowest`'s time."""
        n, matrix = len(self.squared), self.squared.copy()
        matrix.reshape(-1)[:: n + 1] -= rate**2
        return bool(lapack.call_with_status("dpotrf", "L", n, matrix, n))

    def on_first(self, size: int) -> "ResidualForm":
        return self._with(self.skew[:size, :size], self.squared[:size, :size])

    def without(self, span: Real, rate: float) -> "ResidualForm":
        """The form in which the orthonormal functions `span` (L, k) have `rate` more residual."""
        return self._with(self.skew, self.squared + rate**2 * (span @ span.T))

    def measure(self, vectors: Complex) -> Candidates:
        """The columns (L, K), normalised, with their ω and residuals."""
        u = vectors / np.linalg.norm(vectors, axis=0)
        omega = (u.conj() * real_product(self.skew, u)).sum(axis=0).imag
        squares = (u.conj() * real_product(self.squared, u)).sum(axis=0).real
        residual = _residual(squares, omega)
        return Candidates(omega, residual, np.zeros(len(omega), bool), u)

    def scan(self, shifts: Real) -> Complex:
        """Nearly the lowest eigenvector (L, W) at each shift, by block inverse iteration."""
        seeds = np.cos(np.outer(np.arange(1, len(self.skew) + 1) ** 2.0, [1, 2, 3])) + 0j
        lowest, block = [], seeds
        for shift in shifts:
            factor = self._factor(shift, 0.0)
            # Fresh, generic seeds let in a symmetry class that the last block had lost.
            block = np.hstack([block[:, :2], seeds])
            for _ in range(2):
                block = np.linalg.qr(_solve(factor, block))[0]
            solved = _solve(factor, block)
            block = solved @ np.linalg.eigh(block.conj().T @ solved)[1][:, ::-1]
            lowest.append(block[:, 0])
        return np.column_stack(lowest)

    def sharpened(self, vector: Complex, shift: float, width: float = 0.0) -> Complex:
        """The unit vector (L,) after two steps of inverse iteration with T(shift) + width²."""
        factor = self._factor(shift, 0.0, width)
        for _ in range(2):
            vector = _solve(factor, vector[:, None])[:, 0]
            vector /= np.linalg.norm(vector)
        return vector

    def passed(self, functions: Real, shift: float) -> Complex:
        """(L,): the combination of `functions` (L, k) that T(shift)⁻¹ magnifies most, sharpened."""
        factor = self._factor(shift, 0.0)
        solved = _solve(factor, functions + 0j)
        return _solve(factor, solved @ np.linalg.eigh(functions.T @ solved)[1][:, -1:])[:, 0]

    def descend(self, starts: Candidates, shift: float, steps: int) -> Candidates:
        """Lower the residuals of starts whose ω are near `shift`, all in one small subspace.

        Each step adds T(shift)⁻¹ of the gradients to the subspace, which is inverse iteration at
        the shift itself (Davidson's method), and then finds the minima within it.
        """
        factor = self._factor(shift, float(starts.residual.min()))
        basis = turned = squared = np.empty((len(self.skew), 0), complex)
        new = np.hstack([starts.vectors, _solve(factor, starts.vectors)])
        omega = starts.omega
        for step in range(steps):
            new = _orthonormal(new, basis)
            basis = np.hstack([basis, new])
            turned = np.hstack([turned, -1j * real_product(self.skew, new)])
            squared = np.hstack([squared, real_product(self.squared, new)])
            adjoint = basis.conj().T
            # While the subspace is poor, ω must not run past a minimum that it cannot show yet.
            small = _minima(adjoint @ turned, adjoint @ squared, omega, 2**step)
            omega, x, u = small.omega, small.vectors, basis @ small.vectors
            gradient = squared @ x - 2 * omega * (turned @ x) + (omega**2 - small.residual**2) * u
            new = _solve(factor, gradient)
            gain = (gradient.conj() * new).sum(axis=0).real
            converged = small.converged & (gain < _CONVERGED * small.residual**2)
            if converged.all():
                break
            new = new[:, ~converged]
        converged &= np.abs(omega - shift) < 2 * small.residual + 1e-6 * shift
        return Candidates(omega, small.residual, converged, u)

    def _with(self, skew: Real, squared: Real) -> "ResidualForm":
        other = copy(self)
        other.skew, other.squared = skew, squared
        return other

    def _factor(self, shift: float, residual: float, width: float = 0.0) -> Complex:
        """The Cholesky factor of T(shift) + width², raised as sampling and rounding require."""
        n = len(self.skew)
        for power in range(-12, 3, 2):
            matrix = self.matrix(shift)
            diagonal = matrix.reshape(-1)[:: n + 1]
            raised = 10.0**power * (residual**2 + self.squared.diagonal() * (power > -12))
            diagonal += width**2 + raised
            if not lapack.call_with_status("zpotrf", "L", n, matrix, n):
                break
        return matrix


def _residual(squares: Real, omega: Real) -> Real:
    """√(u*V⁽²⁾u − ω²), which rounding must not take to zero or below."""
    return np.sqrt(np.maximum(squares - omega**2, _ROUNDING * np.abs(squares) + 1e-300))


def _solve(factor: Complex, vectors: Complex) -> Complex:
    n, rows = len(factor), np.array(vectors.T, order="C")
    lapack.call_with_status("zpotrs", "L", n, len(rows), factor, n, rows, n)
    return rows.T


def _orthonormal(new: Complex, basis: Complex) -> Complex:
    """Orthonormal columns for what `new` adds to the span of `basis`."""
    new = new / np.linalg.norm(new, axis=0)
    for _ in range(2):
        new = new - basis @ (basis.conj().T @ new)
        sizes, mixtures = np.linalg.eigh(new.conj().T @ new)
        new = new @ (mixtures[:, sizes > 1e-13] / np.sqrt(sizes[sizes > 1e-13]))
    return new


def _minima(h: Complex, squared: Complex, starts: Real, turns: int) -> Candidates:
    """From each ω alternate u ← the lowest eigenvector of T(ω) and ω ← u*Hu, until ω settles."""
    omega, residual = starts.copy(), np.empty(len(starts))
    vectors = np.empty((len(h), len(starts)), complex)
    moving = np.arange(len(starts))
    for _ in range(turns):
        u = np.linalg.eigh(squared - 2 * omega[moving, None, None] * h)[1][:, :, 0].T
        new = (u.conj() * (h @ u)).sum(axis=0).real
        squares = (u.conj() * (squared @ u)).sum(axis=0).real
        residual[moving] = _residual(squares, new)
        moved = np.abs(new - omega[moving]) > _SETTLED * residual[moving]
        omega[moving], vectors[:, moving] = new, u
        moving = moving[moved]
        if not len(moving):
            break
    settled = ~np.isin(np.arange(len(omega)), moving)
    return Candidates(omega, residual, settled, vectors).distinct()
