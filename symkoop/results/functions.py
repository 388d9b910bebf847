"""The basis, the eigenpairs and the modes, as functions that can be evaluated at any state.

`points` are (n, states), or anything that `--data` reads. A forced system also needs `t`, the time
of each point.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symkoop.errors import InputError
from symkoop.results.evaluator import Evaluator
from symkoop.solver.spectrum import Spectrum
from symkoop.spectral.eigenpairs import zeta_coefficients
from symkoop.support.arrays import Complex, Indices, Real


@dataclass(frozen=True, eq=False)
class Modes:
    """The K modes, best first: functions u of the state that turn like e^{iωt} along orbits.

    Index it to choose some, and call it to evaluate them.

    Attributes
    ----------
    omega : (K,)
        The frequencies, in radians per unit of time.
    error : (K,)
        An estimate of each frequency's error. The true error is within three times it.
    decay : (K,)
        The rate at which each mode's autocorrelation dies. It is 0 on a line.
    decay_error : (K,)
        An estimate of each decay's error, or NaN where there is none.
    label : (K, n)
        Whole numbers, with ω = label · `Result.basic_frequencies`.
    residual : (K,)
        ‖Vu − iωu‖/‖u‖ on held-out samples, in the units of ω.
    weight : (K,)
        The share of the state's variance that each mode explains.

    Examples
    --------
    >>> modes = symkoop.solve("vanderpol").modes
    >>> modes.label[:2].tolist()
    [[1], [3]]
    >>> modes[:2]([[2.0086, 0.0]]).shape
    (1, 2)
    """

    omega: Real
    residual: Real
    weight: Real
    error: Real
    decay: Real
    label: Indices
    decay_error: Real
    _table: Spectrum = field(repr=False)
    _evaluate: Evaluator = field(repr=False)

    @classmethod
    def _of(cls, table: Spectrum, evaluator: Evaluator) -> "Modes":
        numbers = (table.omega, table.residual, table.weight, table.error, table.decay)
        return cls(*numbers, table.label.T, table.decay_error, table, evaluator)

    @property
    def period(self) -> Real:
        """2π/ω, (K,)."""
        return self._table.period

    @property
    def coefficients(self) -> Complex:
        """(L, K): the modes in the basis. On a closed orbit it holds only their projections."""
        functions = self._table.functions
        return np.empty((0, len(self)), complex) if functions is None else functions.vectors

    def __len__(self) -> int:
        return len(self.omega)

    def __getitem__(self, which: Any) -> "Modes":
        """Some of the modes, by an index, a slice, a list or a mask."""
        return self._of(self._table[_chosen(which, len(self), "modes")], self._evaluate)

    def __call__(self, points: Any, t: ArrayLike | None = None) -> Complex:
        """The modes (n, K) at points (n, S), each mode of unit norm in L²(μ)."""
        if self._evaluate.orbit is not None:
            return self._evaluate.harmonics(self.label[:, 0], points, t, derivative=False)
        values = self._evaluate(self.coefficients, points, t)
        if len(self):
            values += self._table.fitted.offset
        return values

    def derivative(self, points: Any, t: ArrayLike | None = None) -> Complex:
        """V·∇u (n, K) at points (n, S), which is iωu but for the residual."""
        if self._evaluate.orbit is not None:
            return self._evaluate.harmonics(self.label[:, 0], points, t, derivative=True)
        return self._evaluate(0 * self.coefficients, points, t, self.coefficients)


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """The paper's eigenpairs (ω, ζ). `omega` and `energy` are (J,), and `vectors` c is (L, J).

    Examples
    --------
    >>> result = symkoop.solve("vanderpol")
    >>> result.eigenpairs[:3](result.samples.states[:5]).shape
    (5, 3)
    """

    omega: Real
    energy: Real
    vectors: Complex = field(repr=False)
    _chosen: Indices = field(repr=False)
    _evaluate: Evaluator = field(repr=False)

    @classmethod
    def _of(cls, evaluator: Evaluator) -> "Eigenpairs":
        pencil = evaluator.pencil
        return cls(pencil.omega, pencil.energy, pencil.vectors, np.arange(len(pencil)), evaluator)

    @property
    def residual(self) -> Real:
        """‖Vζ − iωζ‖/‖ζ‖ (J,) on held-out samples. NaN in a file saved before format 3."""
        return self._evaluate.basis.eigenpair_residuals[self._chosen] if len(self) else self.omega

    @cached_property
    def coefficients(self) -> Complex:
        """Those of ζ in the basis, (L, J)."""
        if not len(self):
            return self.vectors
        return zeta_coefficients(self._evaluate.basis.galerkin, self._evaluate.pencil[self._chosen])

    def __len__(self) -> int:
        return len(self.omega)

    def __getitem__(self, which: Any) -> "Eigenpairs":
        """Some of the eigenpairs, by an index, a slice, a list or a mask."""
        k = _chosen(which, len(self), "eigenpairs")
        numbers = self.omega[k], self.energy[k], self.vectors[:, k]
        return Eigenpairs(*numbers, self._chosen[k], self._evaluate)

    def __call__(self, points: Any, t: ArrayLike | None = None) -> Complex:
        """(n, states) → ζ (n, J), each of unit norm in L²(μ)."""
        return self._evaluate(self.coefficients, points, t)

    def xi(self, points: Any, t: ArrayLike | None = None) -> Complex:
        """(n, states) → ξ = Σ (z φ_i − φ′_i) c_i (n, J), which are orthonormal in L²(μ)."""
        return self._evaluate(self._evaluate.pencil.z * self.vectors, points, t, -self.vectors)


@dataclass(frozen=True, eq=False)
class Basis:
    """The kernel's eigenfunctions φ_1 … φ_L, with their `eigenvalues` λ (L,).

    Examples
    --------
    >>> result = symkoop.solve("vanderpol")
    >>> result.basis[:4].derivative(result.samples.states[:5]).shape
    (5, 4)
    """

    eigenvalues: Real
    _coefficients: Real = field(repr=False)
    _evaluate: Evaluator = field(repr=False)

    def __len__(self) -> int:
        return len(self.eigenvalues)

    def __getitem__(self, which: Any) -> "Basis":
        """Some of the functions, by an index, a slice, a list or a mask. The index 0 is φ_1."""
        k = _chosen(which, len(self), "basis functions")
        return Basis(self.eigenvalues[k], self._coefficients[:, k], self._evaluate)

    def __call__(self, points: Any, t: ArrayLike | None = None) -> Real:
        """(n, states) → φ (n, L)."""
        return self._evaluate(self._coefficients, points, t)

    def derivative(self, points: Any, t: ArrayLike | None = None) -> Real:
        """(n, states) → V·∇φ (n, L)."""
        return self._evaluate(0 * self._coefficients, points, t, self._coefficients)


@dataclass(frozen=True, eq=False)
class Matrices:
    """V, V⁽²⁾, A and B, each (L, L)."""

    V: Real
    V2: Real
    A: Real
    B: Real


class _NoSuchIndex(InputError, IndexError):
    """Also an IndexError, which is what ends a `for` loop."""


def _chosen(which: Any, count: int, kind: str) -> Indices:
    try:
        return np.arange(count)[which].reshape(-1)
    except (IndexError, TypeError):
        raise _NoSuchIndex(
            f"the index {which!r} does not fit the {count} {kind}, which are counted from 0."
        ) from None
