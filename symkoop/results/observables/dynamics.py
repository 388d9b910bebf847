"""What a result can say of an observable: arguments are checked here, and warnings raised."""

from functools import cached_property
from typing import Any

import numpy as np

from symkoop.errors import InputError
from symkoop.results.evaluator import Evaluator
from symkoop.results.observables.in_basis import BasisModel
from symkoop.results.observables.measured import FEWEST_ON_A_GRID, Measured, missed_lines
from symkoop.results.observables.observable import Evolution, Observable
from symkoop.results.observables.on_orbit import Orbit, OrbitEvolution
from symkoop.results.observables.with_noise import NoisyModel
from symkoop.support.arguments import one_of, positive_number, real_numbers
from symkoop.support.arrays import Real
from symkoop.support.warn import warn

EVOLUTIONS = ("auto", "damped", "unitary", "regularised")

_MOST_MISFIT = 0.05
# Of the variance: a closed orbit is tabulated about this finely.
_LEAST_ERROR = 1e-5


class Observables:
    """The methods of `Result` with the same names say what these return, with errors here.

    Given a `seed`, the automatic autocorrelations and spectra are measured on fresh orbits.
    """

    def __init__(self, evaluator: Evaluator, seed: int | None) -> None:
        self._evaluator, self._seed = evaluator, seed
        self._last: tuple[Any, str, str, Evolution] | None = None

    def autocorrelation(self, observable: Any, times: Any, evolution: str) -> tuple[Real, Real]:
        lags = real_numbers(times, "the times")
        name, f = self._correlated(observable, evolution)
        if f.is_constant:
            raise InputError(f"{name} is constant on the attractor, so it has no autocorrelation.")
        if isinstance(f, Measured):
            return f.autocorrelation(lags)
        _warn_of_misfit(name, f)
        self._warn_past(f"the autocorrelation of {name}", lags, f.autocorrelation_horizon(), f)
        values = np.clip(f.covariance(lags) / f.covariance(np.zeros(1)), -1, 1)
        return values, self._model_error(f, abs(lags))

    def spectrum(
        self, observable: Any, omegas: Any, resolution: Any, evolution: str
    ) -> tuple[Real, Real]:
        frequencies = real_numbers(omegas, "the frequencies")
        if (frequencies < 0).any():
            raise InputError("the spectrum is one-sided, so the frequencies must be 0 or more.")
        width = None if resolution is None else positive_number(resolution, "resolution")
        name, f = self._correlated(observable, evolution)
        if f.is_constant:
            return np.zeros(len(frequencies)), np.zeros(len(frequencies))
        if isinstance(f, Measured):
            return f.spectrum(frequencies, width)
        _warn_of_misfit(name, f)
        lines, horizon = f.lines(), f.autocorrelation_horizon()
        if width is None:
            width = f.resolution(2 * np.pi / self._evaluator.attractor.period)
        elif width * horizon < 0.5 and _matters_past(f, horizon, width):
            warn(
                f"a resolution of {width:.3g} is finer than the spectrum of {name} can be trusted "
                f"to, as its autocorrelation's horizon is t = {horizon:.3g}."
            )
        if len(frequencies) >= FEWEST_ON_A_GRID and lines.missed_by(frequencies, width):
            warn(missed_lines(name, width))
        values = lines.density(frequencies, width)
        return values, values.max(initial=0) * self._model_error(f, np.full(len(values), 1 / width))

    def forecast(self, observable: Any, points: Any, times: Any, t: Any, evolution: str) -> Real:
        leads = real_numbers(times, "the times")
        starts = self._evaluator.read(points, t)
        name, f = self._expand(observable, evolution)
        if len(starts) and self._evaluator.dynamics.forced:
            _warn_if_unsettled(self._evaluator, starts.times.min() + leads.min(initial=0))
        if f.is_constant:
            self._evaluator.check_near(starts)
            return np.full((len(starts), len(leads)), f.mean)
        _warn_of_misfit(name, f)
        self._warn_past(f"the forecast of {name}", leads, f.forecast_horizon(), f)
        return f.forecast(starts, leads)

    def horizon(self, observable: Any, of: str, evolution: str) -> float:
        one_of(of, ("forecast", "autocorrelation"), "of")
        if of == "forecast":
            model = self._expand(observable, evolution)[1]
            return np.inf if model.is_constant else model.forecast_horizon()
        f = self._correlated(observable, evolution)[1]
        return np.inf if f.is_constant else f.autocorrelation_horizon()

    def _correlated(self, expression: Any, evolution: str) -> tuple[str, Evolution | Measured]:
        if self._seed is None or not (isinstance(evolution, str) and evolution == "auto"):
            return self._expand(expression, evolution)
        observable = Observable.of(expression, self._evaluator)
        observable.check_timeless(self._evaluator)
        return observable.name, Measured(self._evaluator, observable, self._seed)

    def _model_error(self, f: Evolution, lags: Real) -> Real:
        """A bound, as a share of the variance. Where the motion mixes, a model has none."""
        bound = _LEAST_ERROR + f.misfit + lags / f.autocorrelation_horizon()
        return np.minimum(bound, 2) if self._evaluator.attractor.is_regular else np.nan * lags

    def _expand(self, expression: Any, evolution: str) -> tuple[str, Evolution]:
        """The last expansion is kept, since one observable is usually asked about in turn."""
        one_of(evolution, EVOLUTIONS, "evolution")
        last = self._last
        if last is not None and last[0] is expression and last[1] == evolution:
            return last[2], last[3]
        observable = Observable.of(expression, self._evaluator)
        observable.check_timeless(self._evaluator)
        f: Evolution
        if evolution == "auto" and self._orbit is not None:
            f = OrbitEvolution(self._orbit, observable)
        else:
            f = self._basis.evolve(observable, evolution.replace("auto", "damped"))
        self._last = (expression, evolution, observable.name, f)
        return observable.name, f

    def _warn_past(self, what: str, times: Real, horizon: float, f: Evolution) -> None:
        latest = np.abs(times).max(initial=0)
        if latest > horizon:
            warn(
                f"{what} can be trusted only to its horizon, about t = {horizon:.3g}, but the "
                f"times run to {latest:.3g}.{f.remedy}"
            )

    @cached_property
    def _orbit(self) -> Orbit | None:
        return Orbit.of(self._evaluator)

    @cached_property
    def _basis(self) -> BasisModel:
        evaluator = self._evaluator
        return (NoisyModel if evaluator.system.is_stochastic else BasisModel)(evaluator)


def _matters_past(f: Evolution, horizon: float, width: float) -> bool:
    """Whether the autocorrelation is still alive at the horizon."""
    lags = np.linspace(horizon, min(2 * horizon, 1 / width), 200)
    return bool(np.abs(f.covariance(lags)).max() > 0.01 * f.variance)


def _warn_if_unsettled(evaluator: Evaluator, time: float) -> None:
    """A forcing that ends, as a step does, is no part of the attractor."""
    breakpoints = [stop for stop in evaluator.attractor.integration.breakpoints if stop > time]
    if evaluator.needs_time:
        changes = bool(breakpoints)
    else:
        some, stops = evaluator.basis.samples[:64], np.array([time, *breakpoints])
        settled = evaluator.dynamics.velocity(some.states, some.times)
        slack = 1e-4 * np.abs(settled).max(axis=0)
        changes = not all(
            (np.abs(evaluator.dynamics.velocity(some.states, moment) - settled) <= slack).all()
            for moment in (*stops, *(stops[1:] + stops[:-1]) / 2)
        )
    if changes:
        warn(
            f"at t = {time:.4g} the forcing has yet to settle, but the forecast is of the settled "
            "motion. `result.trajectory` follows the transient."
        )


def _warn_of_misfit(name: str, f: Evolution) -> None:
    if f.misfit > _MOST_MISFIT:
        warn(
            f"{f.misfit:.0%} of the variance of {name} cannot be resolved. Raise `basis`, or "
            "choose a smoother function on the attractor: for an angle, its cosine or sine."
        )
