"""An observable's autocorrelation and spectrum, measured on an ensemble of fresh orbits."""

from functools import cached_property

import numpy as np

from symkoop.attractor.base import MovingAttractor
from symkoop.dynamics.samples import Samples
from symkoop.errors import InputError
from symkoop.results.evaluator import Evaluator
from symkoop.results.observables.observable import Observable, is_constant
from symkoop.series.ensemble import Channels, Ensemble
from symkoop.series.observable import Estimate, ObservableSeries
from symkoop.support.arrays import Real
from symkoop.support.warn import warn

# So many frequencies are taken as a grid, on which no line should be lost.
FEWEST_ON_A_GRID = 50
# Long orbits may show this many times the samples' variance before it is taken to grow for ever.
_UNSTEADY = 10.0


class Measured:
    """Each call follows the same orbits, which the seed fixes, for as long as it needs."""

    def __init__(self, evaluator: Evaluator, observable: Observable, seed: int) -> None:
        self._evaluator, self._observable, self._seed = evaluator, observable, seed
        samples = evaluator.basis.samples
        values = observable(samples)
        self._mean = float(np.average(values, weights=samples.weights))
        self._variance = float(np.average((values - self._mean) ** 2, weights=samples.weights))
        self.is_constant = is_constant(self._mean, self._variance)

    def autocorrelation_horizon(self) -> float:
        """The longest lag that is measured."""
        return self._series.horizon

    def autocorrelation(self, times: Real) -> tuple[Real, Real]:
        """The values (T,) and their errors."""
        if (self._evaluator.dynamics.whole_times(times) != times).any():
            raise InputError("a map moves in whole steps, so the times must be whole numbers.")
        found = self._series.autocorrelation(times)
        self._check(found)
        if (latest := abs(times).max(initial=0)) > self._series.horizon:
            warn(
                f"the autocorrelation of {self._observable.name} can be trusted only to its "
                f"horizon, about t = {self._series.horizon:.3g}, but the times run to "
                f"{latest:.3g}. Beyond it, it is continued by its resonances."
            )
        return np.clip(found.values, -1, 1), found.errors

    def spectrum(self, omegas: Real, resolution: float | None) -> tuple[Real, Real]:
        """The values (W,) and their errors. By default a line is as wide as the grid's spacing."""
        grid, name = np.unique(omegas), self._observable.name
        gaps = np.diff(grid) if len(grid) >= FEWEST_ON_A_GRID else np.zeros(1)
        width = resolution or float(np.median(gaps))
        found = self._series.spectrum(omegas, width, is_required=resolution is not None)
        self._check(found)
        if resolution and found.resolution > 2 * resolution:
            warn(
                f"a resolution of {resolution:.3g} is finer than the spectrum of {name} can be "
                f"measured to, so its lines have the width {found.resolution:.3g}."
            )
        above = int(np.searchsorted(grid, found.peak))
        if found.has_lines and 0 < above <= len(gaps) and gaps[above - 1] > 4 * found.resolution:
            warn(missed_lines(name, found.resolution))
        return self._variance * found.values, self._variance * found.errors

    def _check(self, found: Estimate) -> None:
        if found.variance > _UNSTEADY:
            warn(
                f"{self._observable.name} is not stationary: on long orbits it has "
                f"{found.variance:.2g} times the variance that it has on the samples. Give a "
                "function that stays bounded: for an angle, its cosine or sine."
            )

    @cached_property
    def _series(self) -> ObservableSeries:
        evaluator, scale = self._evaluator, np.sqrt(self._variance)
        assert isinstance(evaluator.attractor, MovingAttractor)

        def channel(states: Real, times: Real) -> Real:
            values = self._observable(Samples(states, times, times))
            return (values[:, None] - self._mean) / scale

        starts = evaluator.basis.samples
        ensemble = Ensemble(
            evaluator.dynamics, evaluator.attractor, starts, self._seed, evaluator.threads
        )
        return ObservableSeries(ensemble, Channels(channel, 1))


def missed_lines(name: str, width: float) -> str:
    return (
        f"the spectrum of {name} has lines of width {width:.3g}, which fall between these "
        "frequencies. Give more of them, or a larger `resolution`."
    )
