"""Evolution in the kernel's basis, by a finite model of the generator."""

from functools import cached_property

import numpy as np

from symkoop.dynamics.samples import Samples
from symkoop.results.evaluator import Evaluator
from symkoop.results.observables.observable import FORECAST_ERROR, Evolution, Observable
from symkoop.spectral import evolution
from symkoop.spectral.evolution_lines import Lines
from symkoop.support.arrays import Real

_LEAST_GRAM = 1e-3  # the basis is orthonormal, so less means that the kept samples miss a function
_MOST_PERIODS = 1e7  # past this, rounding in the frequencies counts, which no residual shows
_LOST_AT_HALF_LAG = 0.8
_AUTOCORRELATION_ERROR = 0.15
_SHARP = 1e-3
_TIMES_AT_ONCE = 1024


class BasisModel:
    """What all observables share. Each part is computed when it is first needed."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.basis = evaluator.basis
        self.leak = evolution.Leak(self.basis.galerkin)
        self.weights = self.basis.samples.weights / self.basis.samples.weights.sum()
        self._propagators: dict[tuple[str, int], evolution.Propagator] = {}

    def evolve(self, observable: Observable, kind: str) -> "BasisEvolution":
        return BasisEvolution(self, observable, kind)

    def propagator(self, kind: str, direction: int = 1) -> evolution.Propagator:
        if (kind, direction) not in self._propagators:
            galerkin = self.basis.galerkin
            if kind == "damped":
                found = evolution.damped(galerkin, self.leak, direction)
            elif kind == "unitary":
                found = evolution.unitary(galerkin, direction)
            else:
                found = evolution.regularised(galerkin, self.evaluator.pencil, direction)
            self._propagators[kind, direction] = found
        return self._propagators[kind, direction]

    def fit(self, values: Real) -> tuple[float, Real, float]:
        """Least squares on the kept samples: the constant, a (L,), and the squared misfit."""
        centre = float(self.weights @ values)
        weighted = self._fit_weights * (values - centre)
        sums = np.append(weighted.sum(), self.sums(weighted))
        fitted = self._inverse_gram @ sums
        misfit = float(weighted @ (values - centre) - sums @ fitted)
        return centre + float(fitted[0]), fitted[1:], max(misfit, 0.0)

    def sums(self, values: Real) -> Real:
        """Σ φ · values (L,), over the kept samples."""
        return self.basis.galerkin.extension.T @ self.evaluator.landmark_sums(values)

    @cached_property
    def error_damping(self) -> Real:
        """Γ for estimates of error. Regular motion mixes nothing away, so a leak does more harm."""
        attractor, rate = self.evaluator.attractor, self.leak.basis_rate
        return self.leak.damping(rate if attractor.mixes else min(rate, attractor.rate))

    @cached_property
    def _fit_weights(self) -> Real:
        return self.weights

    @cached_property
    def _inverse_gram(self) -> Real:
        """G⁺, for the Gram matrix G of 1, φ_1 … φ_L on the kept samples."""
        size = len(self.basis.galerkin.eigenvalues)
        gram = np.zeros((size + 1, size + 1))
        for rows, phi, _ in self.evaluator.chunks(self.basis.samples, np.eye(size)):
            roots = np.sqrt(self._fit_weights[rows])[:, None]
            design = np.hstack([roots, roots * phi])
            gram += design.T @ design
        return self._inverted(gram)

    def _inverted(self, gram: Real) -> Real:
        values, vectors = np.linalg.eigh(gram)
        kept = values > _LEAST_GRAM
        return vectors[:, kept] / values[kept] @ vectors[:, kept].T


class BasisEvolution(Evolution):
    """f = mean + Σ a_j φ_j + what the basis misses, which is taken to be forgotten at once."""

    remedy = " A larger `basis` moves it out."

    def __init__(self, model: BasisModel, observable: Observable, kind: str) -> None:
        self._model, self._kind = model, kind
        self.mean, self._a, missed = model.fit(observable(model.basis.samples))
        self._constant = self.mean
        self.variance = float(self._a @ self._a) + missed
        self.misfit = missed / self.variance if self.variance else 0.0

    def lines(self) -> Lines:
        return self._lines(self._kind)

    def resolution(self, turn: float) -> float:
        """A share of the median frequency. Undamped lines are spread to what the horizon allows."""
        mixes = self._model.evaluator.attractor.mixes
        width = (0.01 if mixes else 0.02) * self.median_frequency(turn)
        if self._kind == "damped":
            return width
        return max(width, 1 / max(self.autocorrelation_horizon(), 1 / turn))

    def forecast(self, points: Samples, times: Real) -> Real:
        values = np.empty((len(points), len(times)))
        self._model.evaluator.check_near(points)
        for direction, chosen in ((1, times >= 0), (-1, times < 0)):
            columns = np.flatnonzero(chosen)
            for first in range(0, len(columns), _TIMES_AT_ONCE):
                part = columns[first : first + _TIMES_AT_ONCE]
                propagator = self._model.propagator(self._kind, direction)
                factors = propagator.factors(self._a, np.abs(times[part]))
                vectors, derivatives = (propagator.values @ factors).real, propagator.derivatives
                rates = None if derivatives is None else (derivatives @ factors).real
                constants = self._constant + propagator.constants(self._a, np.abs(times[part]))
                for rows, block, _ in self._model.evaluator.chunks(points, vectors, rates):
                    values[rows, part] = block + constants
        return values

    def forecast_horizon(self) -> float:
        """The damped model's error is what it has lost. Another's adds its distance from that."""
        times, damped, lost = self._history
        if self._kind != "damped":
            own = self._model.propagator(self._kind).evolved(self._a, times)
            lost = lost + ((own - damped) ** 2).sum(axis=0) / self.variance
        return _first_time(times, lost, FORECAST_ERROR**2)

    def autocorrelation_horizon(self) -> float:
        """C(t) = ⟨U^(−t/2) f, U^(t/2) f⟩, so it holds until most of f is lost by t/2."""
        times, _, lost = self._history
        horizon = 2 * _first_time(times, lost, _LOST_AT_HALF_LAG)
        if self._kind != "damped":
            apart = np.abs(self.covariance(times) - self._lines("damped").covariance(times))
            horizon = min(
                horizon, _first_time(times, apart / self.variance, _AUTOCORRELATION_ERROR)
            )
        return horizon

    def _lines(self, kind: str) -> Lines:
        propagator = self._model.propagator(kind)
        rates = propagator.rates
        powers = (self._a @ propagator.vectors) * propagator.amplitudes(self._a)
        # A true eigenfunction is orthogonal to all else, and so its power is real.
        powers.imag[-rates.real < _SHARP * np.abs(rates.imag)] = 0
        rest = self.variance - powers.real.sum()
        return Lines(np.append(rates, -self._model.leak.basis_rate), np.append(powers, rest))

    @cached_property
    def _history(self) -> tuple[Real, Real, Real]:
        """Times (T,), the damped coefficients (L, T), and the share of the variance lost (T,)."""
        times = np.append(0, np.geomspace(1e-3, _MOST_PERIODS, 600))
        evaluator = self._model.evaluator
        times = evaluator.dynamics.whole_times(times * evaluator.attractor.period)
        damped = self._model.propagator("damped").evolved(self._a, times)
        absorbed = evolution.absorbed(self._model.error_damping, damped, times) / self.variance
        # Sampling error can drain the model too, so what is left bounds what is known.
        left = (damped**2).sum(axis=0) / self.variance
        if evaluator.dynamics.tick:  # all that a step loses shows in what is left
            return times, damped, 1 - left
        return times, damped, np.maximum(self.misfit + absorbed, np.where(left < 0.5, 1 - left, 0))


def _first_time(times: Real, values: Real, level: float) -> float:
    """When the values first reach the level, or the last time."""
    past = np.flatnonzero(values >= level)
    if not len(past):
        return float(times[-1])
    around = slice(max(past[0] - 1, 0), past[0] + 1)
    return float(np.interp(level, values[around], times[around]))
