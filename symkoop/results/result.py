"""What `solve` returns."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from symkoop.attractor.base import Attractor
from symkoop.dynamics.samples import Samples
from symkoop.dynamics.trajectories import trajectory
from symkoop.errors import InputError
from symkoop.results import display
from symkoop.results.evaluator import Evaluator
from symkoop.results.functions import Basis, Eigenpairs, Matrices, Modes
from symkoop.results.record import Record
from symkoop.results.saved.writer import save
from symkoop.solver.basis import KernelBasis
from symkoop.spectral.eigenpairs import matrix_a, matrix_b
from symkoop.support.arguments import real_numbers
from symkoop.support.arrays import Real
from symkoop.support.atomic import FilePath
from symkoop.support.blas import blas_threads
from symkoop.support.options import checked_option
from symkoop.support.threads import available_cores

if TYPE_CHECKING:
    from symkoop.basin.basin import Basin
    from symkoop.results.lyapunov import LyapunovSpectrum
    from symkoop.results.observables.dynamics import Observables


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """What `solve` found: the kind of motion, its modes, and all that follows from them.

    Below, S is the number of states, K of modes and L of basis functions. Points are (n, S). At an
    equilibrium there are no modes, and every array is empty.

    Attributes
    ----------
    system : System
        The equations, with the parameters that were used.
    settings : dict
        Every option as it was resolved.
    warnings : list of str
        The reasons, if any, to be careful of this result.
    seconds : dict
        The time that each stage took.

    Examples
    --------
    >>> result = symkoop.solve("vanderpol")
    >>> result.modes.omega[:2].round(4).tolist()
    [0.943, 2.8289]
    >>> result.forecast("x", result.samples.states[:3], [0.0, 1.0]).shape
    (3, 2)
    """

    @cached_property
    def modes(self) -> Modes:
        """The frequencies with their errors and weights. Call it to evaluate the modes."""
        return Modes._of(self.mode_table, self._evaluator)

    @cached_property
    def eigenpairs(self) -> Eigenpairs:
        """The paper's eigenpairs (ω, ζ), from `eigh(A, B)`."""
        return Eigenpairs._of(self._evaluator)

    @cached_property
    def basis(self) -> Basis:
        """The kernel's eigenfunctions φ, in which the generator is written."""
        values = (
            np.empty(0) if self.kernel_basis is None else self.kernel_basis.galerkin.eigenvalues
        )
        return Basis(values, np.eye(len(values)), self._evaluator)

    @cached_property
    def matrices(self) -> Matrices:
        """The paper's `V`, `V2`, `A` and `B`, each (L, L)."""
        if self.kernel_basis is None:
            return Matrices(*np.empty((4, 0, 0)))
        galerkin, pencil = self.kernel_basis.galerkin, self._evaluator.pencil
        a, b = matrix_a(galerkin, pencil.tau), matrix_b(galerkin, pencil.z)
        return Matrices(galerkin.V, galerkin.V2, a, b)

    @property
    def samples(self) -> Samples:
        """Some of the samples, in random order: `states` (n, S), `times` (n,), `weights` (n,)."""
        if self.kernel_basis is None:
            return Samples(np.empty((0, len(self.system.state_names))), np.empty(0), np.empty(0))
        return self.kernel_basis.samples.shown(len(self.system.state_names))

    @cached_property
    def basin(self) -> "Basin":
        """The phase, isostables and response curves around a stable equilibrium or closed orbit.

        On any other attractor it raises an `AnalysisError` that says why.
        """
        from symkoop.basin.basin import Basin

        evaluator = self._evaluator
        return Basin(evaluator.dynamics, self.attractor, evaluator.read, evaluator.threads)

    def sensitivities(self) -> dict[str, Any]:
        """The derivative of the period with respect to each parameter, by name.

        At an equilibrium it is that of the slowest eigenvalue, and is complex if that is. Derived
        parameters follow the one that changes. Where there is no derivative the value is NaN, with
        a warning. On any other attractor it raises an `AnalysisError`.

        Examples
        --------
        >>> round(symkoop.solve("vanderpol").sensitivities()["mu"], 6)
        0.731597
        """
        from symkoop.basin.sensitivities import sensitivities

        dynamics = self._evaluator.dynamics
        with blas_threads(1):
            return sensitivities(dynamics, self.attractor, lambda: self.basin.neighbourhood)

    def lyapunov_spectrum(self, count: int | None = None) -> "LyapunovSpectrum":
        """The largest `count` Lyapunov exponents, by default all, with errors and a dimension."""
        from symkoop.results.lyapunov import lyapunov_spectrum

        with blas_threads(1):
            return lyapunov_spectrum(self._evaluator.dynamics, self.attractor, count)

    def autocorrelation(
        self, observable: Any, times: ArrayLike, *, evolution: str = "auto", error: bool = False
    ) -> Any:
        """(T,), with the mean removed, and 1 at lag 0. The observable is SymPy or text.

        With `error`, a pair: the values, and their errors. The true error is within three times
        that. The `evolution` "auto" is exact on a closed orbit, and on chaos, noise and
        undetermined motion it is measured on fresh orbits. On a torus, or for your own samples, it
        is "damped". That, "unitary" and "regularised" (the paper's) are models in the basis.

        Examples
        --------
        >>> values, errors = symkoop.solve("lorenz").autocorrelation("z", [0.4], error=True)
        >>> bool(abs(values[0] + 0.62) < 0.01 and errors[0] < 0.01)
        True
        """
        with self._threads():
            found = self._observables.autocorrelation(observable, times, evolution)
        return found if error else found[0]

    def spectrum(
        self,
        observable: Any,
        omegas: ArrayLike,
        resolution: float | None = None,
        *,
        evolution: str = "auto",
        error: bool = False,
    ) -> Any:
        """(W,), the one-sided power density, whose integral over ω > 0 is the variance.

        Lines are broadened by a Gaussian whose standard deviation is `resolution`. `evolution` and
        `error` are as in `autocorrelation`.
        """
        with self._threads():
            found = self._observables.spectrum(observable, omegas, resolution, evolution)
        return found if error else found[0]

    def forecast(
        self,
        observable: Any,
        points: ArrayLike,
        times: ArrayLike,
        t: ArrayLike | None = None,
        *,
        evolution: str = "auto",
    ) -> Real:
        """(n, T), the observable `times` after each point. A forced system's points are at `t`."""
        with self._threads():
            return self._observables.forecast(observable, points, times, t, evolution)

    def horizon(self, observable: Any, of: str = "forecast", *, evolution: str = "auto") -> float:
        """The time up to which the observable's "forecast" or "autocorrelation" can be trusted."""
        with self._threads():
            return self._observables.horizon(observable, of, evolution)

    def residual_curve(self, omegas: ArrayLike) -> Real:
        """(W,), the least residual of any function in the basis at each frequency."""
        from symkoop.spectral.evolution_residuals import residual_curve

        frequencies = real_numbers(omegas, "the frequencies")
        with self._threads():
            return residual_curve(self.require_motion().galerkin, frequencies)

    def trajectory(
        self, times: ArrayLike, start: ArrayLike | None = None, t: Any = None, *, seed: int = 0
    ) -> Samples:
        """The orbit `times` after `start`, or after a point of the attractor, by integration.

        With noise it is one sample path, which `seed` picks.
        """
        if start is not None:
            first = self._evaluator.read(start, t)
        elif self.equilibrium is not None:
            first = self._evaluator.read(self.equilibrium.state, t)
        elif t is not None and self._evaluator.needs_time:
            raise InputError("t is the time of `start`. Give both, or neither.")
        elif self.attractor.integration.logarithms or self.kernel_basis is None:
            # A sample's population may have underflowed, and a quick result has no samples.
            anchor = self.attractor.integration.anchor[None]
            first = Samples(anchor[:, :-1], anchor[:, -1], np.ones(1))
        else:
            first = self.samples[:1].joined()
        if len(first) != 1:
            raise InputError(f"a trajectory has one start, not {len(first)}.")
        dynamics, leads = self._evaluator.dynamics, real_numbers(times, "the times")
        dynamics = dynamics.seeded(int(checked_option("seed", seed)))
        return trajectory(
            dynamics, self.attractor.integration, leads, first.states[0], first.times[0]
        ).shown(len(self.system.state_names))

    def save(self, path: FilePath) -> None:
        """Write the result as one .npz file, under exactly this name. `symkoop.load` reads it."""
        save(self, path)

    def require_motion(self) -> KernelBasis:
        """The kernel's basis, or at an equilibrium the error that says why there is none."""
        return self._evaluator.basis

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def __getstate__(self) -> dict[str, Any]:
        """Without the caches, which hold compiled code."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def survey(self) -> Attractor:
        """Another name for `attractor`, which the first release used."""
        return self.attractor

    def _threads(self) -> AbstractContextManager[Any]:
        """On small matrices BLAS's threads only wait for each other."""
        large = self.kernel_basis is not None and len(self.kernel_basis.galerkin.eigenvalues) > 500
        return blas_threads(self._evaluator.threads if large else 1)

    @cached_property
    def _observables(self) -> "Observables":
        from symkoop.results.observables.dynamics import Observables

        has_lines = self.attractor.is_regular or self.equilibrium is not None
        is_measured = not has_lines and self.settings.get("data") is None
        return Observables(self._evaluator, self.settings.get("seed", 0) if is_measured else None)

    @cached_property
    def _evaluator(self) -> Evaluator:
        asked = self.provenance.options.get("threads") or self.system.options.get("threads")
        threads = min(int(asked or available_cores()), available_cores())
        functions = self.mode_table.functions
        orbit = None if functions is None else functions.orbit
        return Evaluator(self.system, self.attractor, self.kernel_basis, orbit, threads)
