"""The basis, the eigenpairs and the modes, as functions that can be evaluated at any state."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from symkoop.arrays import Array, Complex, Real
from symkoop.equations.system import System
from symkoop.kernel.extension import extend
from symkoop.sampling.flow import Flow
from symkoop.sampling.survey import Survey
from symkoop.solver.attempt import Solution
from symkoop.spectral.eigenpairs import real_product
from symkoop.threads import available_cores


@dataclass(frozen=True)
class Evaluator:
    """Evaluates functions, given by their coefficients in the basis, at users' points."""

    system: System
    survey: Survey
    solution: Solution | None

    @cached_property
    def flow(self) -> Flow:
        return Flow(self.system)

    def __call__(
        self, vectors: Array, points: ArrayLike, t: ArrayLike | None, derivative: bool = False
    ) -> Array:
        states = np.atleast_2d(np.asarray(points, float))
        if self.solution is None:
            return np.empty((len(states), 0), vectors.dtype)
        times = np.zeros(len(states)) + (0.0 if t is None else np.asarray(t))
        y, y_dot = self.survey.embedding.apply(self.flow, states, times)
        extension = self.solution.galerkin.extension
        product = real_product if np.iscomplexobj(vectors) else np.matmul
        rates = y_dot if derivative else None
        kernel = self.solution.kernel
        return extend(kernel, y, rates, product(extension, vectors), available_cores())[0][-1]


@dataclass(frozen=True)
class Modes:
    """The modes, best first. `omega`, `residual` and `weight` are (K,)."""

    omega: Real
    residual: Real
    weight: Real
    coefficients: Complex = field(repr=False)
    _evaluate: Evaluator = field(repr=False)

    @property
    def period(self) -> Real:
        return 2 * np.pi / self.omega

    def __len__(self) -> int:
        return len(self.omega)

    def __call__(self, points: ArrayLike, t: ArrayLike | None = None) -> Complex:
        """(n, states) → (n, K), each mode of unit norm in L²(μ)."""
        return self._evaluate(self.coefficients, points, t)


@dataclass(frozen=True)
class Eigenpairs:
    """The paper's eigenpairs (ω, ζ). `omega` and `energy` are (J,)."""

    omega: Real
    energy: Real
    coefficients: Complex = field(repr=False)
    _evaluate: Evaluator = field(repr=False)

    def __len__(self) -> int:
        return len(self.omega)

    def __call__(self, points: ArrayLike, t: ArrayLike | None = None) -> Complex:
        """(n, states) → ζ (n, J), each of unit norm in L²(μ)."""
        return self._evaluate(self.coefficients, points, t)


@dataclass(frozen=True)
class Basis:
    """The kernel's eigenfunctions φ_1 … φ_L, with their `eigenvalues` λ (L,)."""

    eigenvalues: Real
    _evaluate: Evaluator = field(repr=False)

    def __len__(self) -> int:
        return len(self.eigenvalues)

    def __call__(self, points: ArrayLike, t: ArrayLike | None = None) -> Real:
        """(n, states) → φ (n, L)."""
        return self._evaluate(np.eye(len(self)), points, t)

    def derivative(self, points: ArrayLike, t: ArrayLike | None = None) -> Real:
        """(n, states) → V·∇φ (n, L)."""
        return self._evaluate(np.eye(len(self)), points, t, derivative=True)


@dataclass(frozen=True)
class Matrices:
    """V, V⁽²⁾, A and B, each (L, L)."""

    V: Real
    V2: Real
    A: Real
    B: Real
