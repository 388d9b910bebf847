"""A user's function of the state, and what any way of evolving it must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from symkoop.dynamics.samples import Samples
from symkoop.errors import InputError
from symkoop.results.evaluator import Evaluator
from symkoop.spectral.evolution_lines import Lines
from symkoop.support.arrays import Real

# The horizon of a forecast is where its rms error reaches this share of the standard deviation.
FORECAST_ERROR = 0.5

_ROUNDING = 1e-11
_LARGEST = 1e150


@dataclass(frozen=True)
class Observable:
    """f, with the `name` that messages call it by."""

    name: str
    function: Callable[[Real, Real], Real]

    @classmethod
    def of(cls, expression: Any, evaluator: Evaluator) -> "Observable":
        text = " ".join(str(expression).split())
        name = f"'{text}'" if len(text) <= 40 else "the observable"
        function, count = evaluator.system.observable(expression), len(evaluator.system.state_names)
        return cls(name, lambda states, times: function(states[..., :count], times))

    def __call__(self, samples: Samples) -> Real:
        with np.errstate(all="ignore"):
            values = self.function(samples.states, samples.times)
        bad = ~(np.abs(values) < _LARGEST)
        if bad.any():
            state = ", ".join(f"{value:.4g}" for value in samples.states[bad.argmax(), :8])
            raise InputError(
                f"{self.name} is not finite on all of the attractor: it is "
                f"{values[bad.argmax()]:.3g} at the state ({state})."
            )
        return values

    def check_timeless(self, evaluator: Evaluator) -> None:
        """Without a forcing, nothing on the attractor tells the time."""
        some = evaluator.basis.samples[:256]
        turns = np.linspace(1, 1000, len(some)) * evaluator.attractor.period * np.e
        later = Samples(some.states, some.times + turns, some.weights)
        if not evaluator.needs_time and not np.allclose(self(some), self(later), 1e-6, 0):
            raise InputError(
                f"{self.name} depends on the time, but the motion on the attractor does not. "
                "Give a function of the states."
            )


def is_constant(mean: float, variance: float) -> bool:
    return variance <= (_ROUNDING * mean) ** 2


class Evolution(ABC):
    """An observable, ready to evolve. `misfit` is the share of its variance that cannot be."""

    mean: float
    variance: float
    misfit: float
    remedy = ""  # for times beyond the horizon

    @property
    def is_constant(self) -> bool:
        return is_constant(self.mean, self.variance)

    @abstractmethod
    def lines(self) -> Lines:
        """The autocovariance."""

    @abstractmethod
    def resolution(self, turn: float) -> float:
        """The default width of the spectrum's lines, given the frequency of a typical `turn`."""

    @abstractmethod
    def forecast(self, points: Samples, times: Real) -> Real:
        """(n, T)."""

    @abstractmethod
    def forecast_horizon(self) -> float: ...

    @abstractmethod
    def autocorrelation_horizon(self) -> float: ...

    def median_frequency(self, turn: float) -> float:
        return max(self.lines().quantile(0.5), 1e-3 * turn)

    def covariance(self, times: Real) -> Real:
        return self.lines().covariance(times)
