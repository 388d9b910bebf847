"""The time between samples, chosen from a short run in which they lie very close together."""

from collections.abc import Iterator

import numpy as np

from symkoop.series.correlation import Correlation, cosine_transform, interpolated, lag_window
from symkoop.series.ensemble import Channels, Ensemble
from symkoop.series.poles import LEAST_WEIGHT
from symkoop.support.arrays import Real

_LAGS = 256
# The trial's samples in a typical turn. If that is too few, it is made finer, so many times.
_SAMPLES_A_TURN, _FINER, _REFINEMENTS = 64, 8, 2
_STRIDES = (16, 12, 10, 8, 6, 5, 4, 3, 2)
_INTERPOLATION_ERROR = 1e-3


def step_for_peaks(ensemble: Ensemble, channels: Channels) -> float:
    """The longest at which no peak of `LEAST_WEIGHT` lies above the Nyquist frequency π/step."""
    for trial in _trials(ensemble, channels):
        curve, window = trial.total.mean(axis=0), lag_window(trial.lags)
        weights = cosine_transform(curve * window) / (window.sum() * curve[0] or 1.0)
        highest = np.flatnonzero(weights > LEAST_WEIGHT).max(initial=0) + 1
        if 2 * highest <= trial.lags:
            break
    return trial.step * min(max(trial.lags // int(highest), 1), _STRIDES[0])


def step_for_curve(ensemble: Ensemble, channels: Channels) -> tuple[float, float]:
    """The longest step between whose lags the correlation can be interpolated, and the error of
    that as a share of the variance."""
    for trial in _trials(ensemble, channels):
        curve = trial.total.mean(axis=0)
        for stride in _STRIDES:
            error = _interpolation_error(curve, stride)
            if error < _INTERPOLATION_ERROR:
                return trial.step * stride, error
    return trial.step, 0.0 if trial.step == ensemble.dynamics.tick else error


def _trials(ensemble: Ensemble, channels: Channels) -> Iterator[Correlation]:
    tick = ensemble.dynamics.tick
    for refinement in range(_REFINEMENTS + 1):
        step = tick or ensemble.attractor.period / _SAMPLES_A_TURN / _FINER**refinement
        sums = ensemble.sums(channels, step, _LAGS)
        ensemble.extend(sums, channels, 1)
        yield sums.correlation()
        if tick:
            return


def _interpolation_error(curve: Real, stride: int) -> float:
    coarse = curve[::stride]
    lags = np.arange((len(coarse) - 3) * stride)
    return float(abs(interpolated(coarse, lags / stride) - curve[lags]).max() / (curve[0] or 1.0))
