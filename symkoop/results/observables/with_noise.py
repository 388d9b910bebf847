"""The evolution of an observable's mean under noise, where the samples are not stationary."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from symkoop.dynamics.samples import Samples
from symkoop.errors import InputError
from symkoop.results.observables.in_basis import BasisEvolution, BasisModel
from symkoop.results.observables.observable import Observable
from symkoop.spectral import evolution
from symkoop.spectral.evolution_lines import Lines
from symkoop.support.arrays import Real

# Directions of the basis that the kept samples feel less than this, beside the most, are not
# fitted.
_LEAST_GRAM = 1e-10
# Lines have widths of their own, so the default broadening is this share of the narrowest that
# carries this share of the variance.
_BROADENING, _STRONG = 0.01, 0.01


class NoisyModel(BasisModel):
    """The basis is orthonormal on samples that give each well a like share, whatever its depth."""

    def evolve(self, observable: Observable, kind: str) -> "NoisyEvolution":
        if kind != "damped":
            raise InputError(
                f"evolution='{kind}' keeps every mode's size, but with noise the modes decay. "
                "Leave it out."
            )
        return NoisyEvolution(self, observable, kind)

    def propagator(self, kind: str, direction: int = 1) -> evolution.Propagator:
        return self._propagator

    @cached_property
    def means(self) -> Real:
        """Those of φ in the stationary state, (L,)."""
        return evolution.damping_and_means(self.basis.galerkin)[1]

    @cached_property
    def error_damping(self) -> Real:
        return self.leak.damping(self.leak.basis_rate)

    @cached_property
    def _propagator(self) -> evolution.Propagator:
        found = evolution.damped(self.basis.galerkin, self.leak, may_last=False)
        return replace(found, offsets=-self.means @ found.vectors)

    @cached_property
    def _fit_weights(self) -> Real:
        """A forecast can start in a well of little weight, so the fit heeds those too."""
        return np.sqrt(self.weights)

    def _inverted(self, gram: Real) -> Real:
        scales = np.sqrt(np.outer(gram.diagonal(), gram.diagonal()))
        return np.linalg.pinv(gram / scales, _LEAST_GRAM, hermitian=True) / scales


class NoisyEvolution(BasisEvolution):
    """E f(x(t)) = mean + Σ_k c_k exp(λ_k t) u_k(x(0)). Errors decay too, so most horizons are ∞."""

    def __init__(self, model: NoisyModel, observable: Observable, kind: str) -> None:
        self._model, self._kind = model, kind
        values = observable(model.basis.samples)
        self._constant, self._a, _ = model.fit(values)
        self.mean = self._constant + float(model.means @ self._a)
        centred, parts = (
            values - self.mean,
            model.evaluator.chunks(model.basis.samples, self._a[:, None]),
        )
        fitted = self._constant + np.concatenate([part[:, 0] for _, part, _ in parts])
        self.variance = float(model.weights @ centred**2)
        missed = float(model.weights @ (values - fitted) ** 2)
        self.misfit = missed / self.variance if self.variance else 0.0
        weighted = model.weights * centred
        self._covariances = model.sums(weighted) - model.means * weighted.sum()

    def lines(self) -> Lines:
        propagator = self._model.propagator(self._kind)
        rates = propagator.rates
        powers = (self._covariances @ propagator.vectors) * propagator.amplitudes(self._a)
        rest = self.variance - powers.real.sum()
        return Lines(np.append(rates, rates.real.min()), np.append(powers, rest))

    def resolution(self, turn: float) -> float:
        """A broadening that leaves the lines their own widths."""
        lines = self.lines()
        strong = abs(lines.powers) >= _STRONG * min(self.variance, abs(lines.powers).max())
        return _BROADENING * float(-lines.rates.real[strong].max())

    def forecast(self, points: Samples, times: Real) -> Real:
        if (times < 0).any():
            raise InputError("with noise a forecast runs only forwards: give times of 0 or more.")
        return super().forecast(points, times)

    @cached_property
    def _history(self) -> tuple[Real, Real, Real]:
        propagator = self._model.propagator(self._kind)
        decays = -propagator.rates.real
        times = np.append(0, np.geomspace(0.1 / decays.max(), 10 / decays.min(), 400))
        evolved, size = propagator.evolved(self._a, times), max(float(self._a @ self._a), 1e-300)
        absorbed = evolution.absorbed(self._model.error_damping, evolved, times) / size
        return np.append(times, np.inf), evolved, self.misfit + np.append(absorbed, absorbed[-1])
