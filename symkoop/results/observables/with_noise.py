"""The evolution of an observable's mean under noise, as a sum over the eigenpairs of L."""

from functools import cached_property

import numpy as np
import scipy.linalg

from symkoop.dynamics.samples import Samples
from symkoop.errors import InputError
from symkoop.noise.generator import damping_and_means
from symkoop.results.evaluator import Evaluator
from symkoop.results.observables.observable import FORECAST_ERROR, Evolution, Observable
from symkoop.spectral.evolution import absorbed, decaying_exp
from symkoop.spectral.evolution_lines import Lines
from symkoop.support.arrays import Real

# Directions of the basis that the kept samples feel less than this, beside the most, are not
# fitted.
_LEAST_GRAM = 1e-10
_TIMES_AT_ONCE = 1024
# Lines have widths of their own, so the default broadening is this share of the narrowest that
# carries this share of the variance.
_BROADENING, _STRONG = 0.01, 0.01
_LOST_AT_HALF_LAG = 0.8


class NoisyModel:
    """What all observables share: the `rates` (L,) and `vectors` (L, L) of V − Γ, and the fit."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, galerkin = evaluator, evaluator.solution.galerkin
        self.samples = evaluator.solution.subsample
        self.damping, self.means = damping_and_means(galerkin)
        rates, vectors = np.linalg.eig(galerkin.V - self.damping)
        # A function that lives on a few outlying samples can have a rate of either sign.
        self.rates, self.vectors = -abs(rates.real) + 1j * rates.imag, vectors + 0j
        self.factor = scipy.linalg.lu_factor(self.vectors)
        self.weights = self.samples.weights / self.samples.weights.sum()
        # A forecast can start in a well of little weight, so the fit heeds those too.
        self._fit_weights = np.sqrt(self.weights)
        size = len(rates)
        gram = np.zeros((size + 1, size + 1))
        for rows, phi, _ in evaluator.chunks(self.samples, np.eye(size)):
            design = np.sqrt(self._fit_weights[rows, None]) * np.insert(phi, 0, 1.0, axis=1)
            gram += design.T @ design
        scales = np.sqrt(gram.diagonal())
        inverse = np.linalg.pinv(gram / np.outer(scales, scales), _LEAST_GRAM, hermitian=True)
        self._inverse = inverse / np.outer(scales, scales)

    def fit(self, values: Real) -> tuple[float, Real, Real]:
        """values (n,) ≈ mean + (φ − b)·a. Returns the mean, a (L,), and (φ − b)·a (n,)."""
        centre = float(self.weights @ values)
        weighted = self._fit_weights * (values - centre)
        fitted = self._inverse @ np.append(weighted.sum(), self.sums(weighted))
        a = fitted[1:]
        parts = [part[:, 0] for _, part, _ in self.evaluator.chunks(self.samples, a[:, None])]
        return centre + fitted[0] + self.means @ a, a, np.concatenate(parts) - self.means @ a

    def sums(self, values: Real) -> Real:
        """Σ φ · values (L,), over the kept samples."""
        return self.evaluator.solution.galerkin.extension.T @ self.evaluator.landmark_sums(values)


class NoisyEvolution(Evolution):
    """E f(x(t)) = mean + Σ_k c_k exp(λ_k t) u_k(x(0)). What the basis misses is lost at once."""

    def __init__(self, model: NoisyModel, observable: Observable, kind: str) -> None:
        if kind not in ("auto", "damped"):
            raise InputError(
                f"evolution='{kind}' keeps every mode's size, but with noise the modes decay. "
                "Leave it out."
            )
        self._model = model
        values = observable(model.samples)
        self.mean, a, fitted = model.fit(values)
        self._centred = values - self.mean
        self.variance = float(model.weights @ self._centred**2)
        missed = float(model.weights @ (self._centred - fitted) ** 2)
        self.misfit = missed / self.variance if self.variance else 0.0
        self._amplitudes = scipy.linalg.lu_solve(model.factor, a)

    @property
    def resolution(self) -> float:
        """A broadening that leaves the lines their own widths."""
        lines = self.lines()
        strong = abs(lines.powers) >= _STRONG * min(self.variance, abs(lines.powers).max())
        return _BROADENING * float(-lines.rates.real[strong].max())

    def lines(self) -> Lines:
        """The autocovariance."""
        return self._lines

    def forecast(self, points: Samples, times: Real) -> Real:
        """(n, T), the mean over all paths from each point."""
        if (times < 0).any():
            raise InputError("with noise a forecast runs only forwards: give times of 0 or more.")
        model, values = self._model, np.empty((len(points), len(times)))
        model.evaluator.check_near(points)
        for first in range(0, len(times), _TIMES_AT_ONCE):
            part = slice(first, first + _TIMES_AT_ONCE)
            evolved = self._evolved(times[part])
            for rows, block, _ in model.evaluator.chunks(points, evolved):
                values[rows, part] = block + (self.mean - model.means @ evolved)
        return values

    def forecast_horizon(self) -> float:
        """Infinite, unless much of the observable leaks out of the basis before it is forgotten."""
        return self._time_to_lose(FORECAST_ERROR**2)

    def autocorrelation_horizon(self) -> float:
        """Infinite, unless most of the observable leaks out of the basis."""
        return 2 * self._time_to_lose(_LOST_AT_HALF_LAG)

    def _evolved(self, times: Real) -> Real:
        model = self._model
        factors = self._amplitudes[:, None] * decaying_exp(np.outer(model.rates, times))
        return np.ascontiguousarray((model.vectors @ factors).real)

    @cached_property
    def _lines(self) -> Lines:
        model = self._model
        weighted = model.weights * self._centred
        covariances = model.sums(weighted) - model.means * weighted.sum()
        powers = (covariances @ model.vectors) * self._amplitudes * (1 + (model.rates.imag > 0))
        rates, powers = model.rates[model.rates.imag >= 0], powers[model.rates.imag >= 0]
        rest = self.variance - powers.real.sum()
        return Lines(np.append(rates, rates.real.min()), np.append(powers, rest))

    def _time_to_lose(self, share: float) -> float:
        times, lost = self._losses
        return float(times[np.argmax(lost >= share)]) if lost[-1] >= share else np.inf

    @cached_property
    def _losses(self) -> tuple[Real, Real]:
        decays = -self._model.rates.real
        times = np.append(0, np.geomspace(0.1 / decays.max(), 10 / decays.min(), 400))
        evolved = self._evolved(times)
        size = max(float(evolved[:, 0] @ evolved[:, 0]), 1e-300)
        return times, self.misfit + absorbed(self._model.damping, evolved, times) / size
