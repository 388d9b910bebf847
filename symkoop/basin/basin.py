"""`result.basin`."""

import math
import operator
from collections.abc import Callable
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from symkoop.attractor.base import Attractor
from symkoop.basin.choice import neighbourhood_of
from symkoop.basin.cycle import AroundOrbit
from symkoop.basin.expansion import Expansion
from symkoop.basin.points import isostables_at, phases_at, starts_of
from symkoop.basin.sensitivities import parameter_derivative
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.kinds import dynamics_of
from symkoop.dynamics.samples import Samples
from symkoop.equations.system import System
from symkoop.errors import AnalysisError, InputError, suggestion
from symkoop.support import lapack
from symkoop.support.arguments import real_numbers
from symkoop.support.arrays import Array, Complex, Real
from symkoop.support.warn import Diagnostic, warn


class Basin:
    """The Koopman eigenfunctions around a stable equilibrium or closed orbit: `result.basin`.

    Points are n × S, and are read as `result.modes` reads them. Those of a forced system need their
    times, `t`. A point that escapes, or goes to another attractor, gives NaN. `forced` says
    whether a periodic forcing lasts on the attractor.

    Examples
    --------
    >>> basin = symkoop.solve("vanderpol").basin
    >>> theta, error = basin.phase([[0.5, 0.0], [3.0, 1.0]], error=True)
    >>> psi = basin.isostable([[0.5, 0.0], [3.0, 1.0]])
    >>> z = basin.phase_response(np.linspace(0, 2 * np.pi, 100))
    """

    def __init__(
        self,
        dynamics: Dynamics,
        attractor: Attractor,
        read: Callable[[Any, Any], Samples],
        threads: int,
    ) -> None:
        with lapack.blas_threads(1):
            self.neighbourhood = neighbourhood_of(dynamics, attractor)
        self.forced = self.neighbourhood.dynamics.base_period > dynamics.tick
        self._read, self._threads, self._source = read, threads, (dynamics.system, attractor)
        self._closed = attractor.least_period is not None
        self._expansions: dict[int, Expansion] = {}

    @property
    def eigenvalues(self) -> Complex:
        """The Jacobian's eigenvalues, or the Floquet exponents without the trivial one, (R,).

        The slowest come first, and of a pair the one of positive imaginary part. The zeros that
        belong to conservation laws and to running totals are left out.

        Examples
        --------
        >>> symkoop.solve("vanderpol").basin.eigenvalues.round(6)
        array([-1.059377+0.j])
        """
        with lapack.blas_threads(1):
            return self.neighbourhood.eigenvalues(self.neighbourhood.dimension).copy()

    @property
    def period(self) -> float:
        """The closed orbit's period, T. The phase advances at the rate ω = 2π / T.

        Examples
        --------
        >>> round(symkoop.solve("vanderpol").basin.period, 6)
        6.663287
        """
        return self._orbit.period

    @overload
    def phase(self, points: Any, t: Any = None, *, error: Literal[False] = False) -> Real: ...
    @overload
    def phase(self, points: Any, t: Any = None, *, error: Literal[True]) -> tuple[Real, Real]: ...
    def phase(self, points: Any, t: Any = None, *, error: bool = False) -> Any:
        """The asymptotic phase θ (n,) in [0, 2π), with V·∇θ = ω. Its level sets are the isochrons.

        It is 0 where the first state is greatest on the orbit. With `error=True` the result is a
        pair: θ, and an estimate (n,) of each value's absolute error, at over twice the cost.

        Examples
        --------
        >>> basin = symkoop.solve("vanderpol").basin
        >>> basin.phase(basin.orbit([1.0, 2.0])).round(6)
        array([1., 2.])
        """
        orbit = self._orbit
        with lapack.blas_threads(1):
            both = phases_at(orbit, self._starts(points, t), self._threads, error)
        return both if error else both[0]

    @overload
    def isostable(
        self, points: Any, index: int = 0, t: Any = None, *, error: Literal[False] = False
    ) -> Complex: ...
    @overload
    def isostable(
        self, points: Any, index: int = 0, t: Any = None, *, error: Literal[True]
    ) -> tuple[Complex, Real]: ...
    def isostable(self, points: Any, index: int = 0, t: Any = None, *, error: bool = False) -> Any:
        """ψ (n,), complex, with V·∇ψ = eigenvalues[index]·ψ. It is 0 on the attractor.

        At the equilibrium, or at phase 0 of the orbit, ∇ψ has length 1 and its largest entry is
        real and positive. With `error=True` the result is a pair: ψ, and an estimate (n,) of each
        value's absolute error. Where rounding hides ψ, it is NaN and there is a warning.

        Raises
        ------
        AnalysisError
            If ψ does not exist, because of a resonance or a repeated eigenvalue.

        Examples
        --------
        >>> basin = symkoop.solve("vanderpol").basin
        >>> abs(basin.isostable(basin.orbit([1.0]))) < 1e-9
        array([ True])
        """
        starts = self._starts(points, t)
        with lapack.blas_threads(1):
            both = isostables_at(self._expansion(index), starts, self._threads, error)
        return both if error else both[0]

    def orbit(self, phases: ArrayLike) -> Real:
        """The states (n, S) on the closed orbit at `phases` (n,), in radians.

        Examples
        --------
        >>> basin = symkoop.solve("vanderpol").basin
        >>> basin.orbit([0.0]).round(4) + 0
        array([[2.0086, 0.    ]])
        """
        dynamics = self._orbit.dynamics
        return dynamics.wrap(self._orbit.states_at(self._along(phases)))[:, : dynamics.visible]

    def times(self, phases: ArrayLike) -> Real:
        """The times (n,), within one period, at which the orbit is at `phases` (n,).

        For a forced system they are the `t` that goes with `orbit(phases)`. Otherwise they count
        from phase 0.

        Examples
        --------
        >>> basin = symkoop.solve("vanderpol").basin
        >>> basin.times([np.pi]) / basin.period
        array([0.5])
        """
        orbit = self._orbit
        shift = -orbit.origin if orbit.free else orbit.centre[-1]
        settled = orbit.period * math.ceil(max(0, orbit.dynamics.settled_time) / orbit.period)
        return (self._along(phases) + shift) % orbit.period + (0 if orbit.free else settled)

    def phase_response(self, phases: ArrayLike) -> Real:
        """Z = ∇θ (n, S) on the orbit at `phases` (n,), with Z·V = ω.

        A small kick δ to the state advances the phase by Z·δ radians.

        Examples
        --------
        >>> basin = symkoop.solve("vanderpol").basin
        >>> basin.phase_response([0.0])[0, 0].round(5)
        np.float64(-1.2889)
        """
        orbit = self._orbit
        if not orbit.free:
            sentence = (
                "the forcing sets the phase, and no small kick can shift it: the response is 0."
            )
            warn(Diagnostic("locked-phase", sentence))
        with lapack.blas_threads(1):
            return self._in_all_states(orbit.frequency * orbit.gradient_at(self._along(phases)))

    def parameter_response(self, phases: ArrayLike, parameter: Any) -> Real:
        """Z·∂V/∂p (n,) on the orbit at `phases` (n,): the phase response to a pulse in a parameter.

        A brief pulse that raises the parameter by δ for the time Δt advances the phase by this
        times δ·Δt radians. The parameters that are derived from it follow the pulse.

        Examples
        --------
        >>> basin = symkoop.solve("hodgkin_huxley").basin
        >>> basin.parameter_response([1.5 * np.pi], "I").round(5)
        array([0.20206])
        """
        orbit, name = self._orbit, str(parameter)
        if name not in (known := orbit.dynamics.system.parameters):
            raise InputError(f"'{name}' is not a parameter.{suggestion(name, known)}")
        if not orbit.free:
            return self.phase_response(phases)[:, 0]
        along = self._along(phases)
        points = np.column_stack([orbit.states_at(along), orbit.centre[-1] + along % orbit.period])
        pushes = parameter_derivative(orbit.dynamics, name, points)[:, orbit.directions.kept]
        return orbit.frequency * (orbit.gradient_at(along) * pushes).sum(axis=1)

    def isostable_response(self, phases: ArrayLike, index: int = 0) -> Complex:
        """∇ψ (n, S), complex, on the orbit at `phases` (n,).

        Examples
        --------
        >>> basin = symkoop.solve("vanderpol").basin
        >>> np.linalg.norm(basin.isostable_response([0.0])).round(9)
        np.float64(1.0)
        """
        along = self._along(phases)
        with lapack.blas_threads(1):
            mode = self._expansion(index).linear
            return self._in_all_states(mode.at(mode.left[:, 0], along))

    def __repr__(self) -> str:
        kind = f"a closed orbit of period {self.period:.7g}" if self._closed else "an equilibrium"
        return f"<Basin of {kind}, which attracts at the rate {self.neighbourhood.decay:.4g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """It is made again, since it holds compiled code."""
        return _unpickled, (*self._source, self._read, self._threads)

    @property
    def _orbit(self) -> AroundOrbit:
        if not (self._closed and isinstance(self.neighbourhood, AroundOrbit)):
            raise AnalysisError(
                "the attractor is an equilibrium, so it has no phase, orbit or response curves. "
                "`isostable` gives its eigenfunctions; if one is complex, its angle is a phase."
            )
        return self.neighbourhood

    def _along(self, phases: ArrayLike) -> Real:
        lags = real_numbers(phases, "the phases") / self._orbit.frequency
        return self._orbit.origin + self._orbit.dynamics.whole_times(lags)

    def _starts(self, points: Any, t: Any) -> Real:
        if t is None and not self.forced:  # a forcing that ends is taken as it is on the attractor
            t = max(self.neighbourhood.centre[-1], self.neighbourhood.settled_time)
        if t is None and not self._closed and not isinstance(points, Samples):
            raise InputError("the system is forced, so a point needs its time as well. Give t=.")
        return starts_of(self.neighbourhood, self._read(points, t))

    def _expansion(self, index: int) -> Expansion:
        count = self.neighbourhood.dimension
        try:
            index = range(count)[operator.index(index)]
        except (TypeError, IndexError):
            allowed = f"from 0 to {count - 1}" if count else "of an eigenvalue, and there is none"
            raise InputError(f"index must be a whole number {allowed}, not {index!r}.") from None
        if index not in self._expansions:
            self._expansions[index] = Expansion(self.neighbourhood, index)
        return self._expansions[index]

    def _in_all_states(self, gradients: Array) -> Array:
        """(n, D) → (n, S). A running total moves nothing."""
        out = np.zeros((len(gradients), self.neighbourhood.dynamics.size), gradients.dtype)
        out[:, self.neighbourhood.directions.kept] = self.neighbourhood.tangential(gradients)
        return out[:, : self.neighbourhood.dynamics.visible]


def _unpickled(system: System, *others: Any) -> Basin:
    return Basin(dynamics_of(system), *others)
