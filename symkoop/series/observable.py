"""One observable's autocorrelation and power spectrum, from an ensemble of orbits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from symkoop.series.correlation import Correlation, cosine_transform, interpolated, standard_error
from symkoop.series.ensemble import FEWEST_LAGS, ORBITS, Channels, Ensemble
from symkoop.series.poles import find_poles
from symkoop.series.steps import step_for_curve
from symkoop.support.arrays import Real

# A stated error is this many standard errors, so that three times it holds at every lag at once.
_SAFETY = 1.5
_MOST_LAGS, _USUAL_LAGS = 2**15, 1024
_FIRST_SAMPLES = 2**17
# A Gaussian window is negligible after this many of its standard deviations.
_WINDOW_SPAN = 4.0
# The most by which the highest frequency may turn in a step, and the most steps made of one for it.
_TURN_A_STEP, _MOST_DIVISIONS = 1.2, 32
# A correlation is alive where it is above this many standard errors, and this share of C(0).
_ALIVE, _NEGLIGIBLE = 4.0, 2e-4
_UPSAMPLING, _PADDING = 4, 4


@dataclass(frozen=True)
class _Effort:
    """The `target` for the error. After `usual_work`, twice that will do."""

    target: float
    usual_work: float
    most_work: float
    most_samples: int


# The error of an autocorrelation at its worst lag, and of a spectrum as a share of its power.
_FOR_AUTOCORRELATION = _Effort(0.005, 6e9, 7e10, 2**25)
_FOR_SPECTRUM = _Effort(0.025, 1e9, 1e10, 2**22)


@dataclass(frozen=True)
class Estimate:
    """`values` and their `errors`, and the `variance` that the run measured."""

    values: Real
    errors: Real
    variance: float


@dataclass(frozen=True)
class SpectrumEstimate(Estimate):
    """Lines have the width `resolution`, which is 0 if nothing was broadened. `peak` is the
    frequency of the highest, and `has_lines` says that the correlation outlasts the lags."""

    resolution: float
    peak: float
    has_lines: bool


_Found = TypeVar("_Found", bound=Estimate)


class ObservableSeries:
    """For one channel. Correlations are measured up to the lag `horizon`."""

    def __init__(self, ensemble: Ensemble, channel: Channels) -> None:
        self._ensemble, self._channel = ensemble, channel
        self._step, self._interpolation_error = step_for_curve(ensemble, channel)
        self.horizon = self._step * (self._most_lags(self._step, _FOR_AUTOCORRELATION) - 1)

    def autocorrelation(self, times: Real) -> Estimate:
        """(T,). Beyond the horizon it is continued by its poles."""
        places = abs(times) / self._step
        most = self._most_lags(self._step, _FOR_AUTOCORRELATION)
        lags = min(_power_of_two(places.max(initial=0) + 4), most)
        is_within = places <= lags - 1

        def estimate(correlation: Correlation) -> tuple[Estimate, float]:
            by_orbit, variance = correlation.total, float(correlation.mean[0, 0])
            curve = correlation.mean[0] / variance
            spread = _SAFETY * standard_error(by_orbit - by_orbit[:, :1] * curve) / variance
            values = interpolated(curve, np.minimum(places, lags - 1))
            errors = np.interp(places, np.arange(lags), spread)
            worst = float(errors.max(initial=0))
            if not is_within.all():
                later = _continued(correlation, places[~is_within]) / variance
                values[~is_within], errors[~is_within] = later[0], later[1] + spread[-1]
            return Estimate(
                values, errors + self._interpolation_error * (places > 0), variance
            ), worst

        return self._run(self._step, lags, _FOR_AUTOCORRELATION, estimate)

    def spectrum(self, omegas: Real, resolution: float, is_required: bool) -> SpectrumEstimate:
        """(W,): S(ω) = (2/π) ∫₀^∞ C(t) cos ωt exp(−resolution² t²/2) dt.

        Unless the broadening `is_required`, it is left out if the correlation dies by itself. It is
        raised to what the longest lags can resolve if the correlation does not.
        """
        tick = self._ensemble.dynamics.tick
        divisions = np.clip(self._step * omegas.max(initial=0) / _TURN_A_STEP, 1, _MOST_DIVISIONS)
        step = tick or self._step / float(divisions)
        most = self._most_lags(step, _FOR_SPECTRUM)
        most = min(most, _power_of_two(_WINDOW_SPAN / (resolution * step))) if resolution else most
        lags, asked = min(_USUAL_LAGS, most), resolution * is_required

        def estimate(correlation: Correlation) -> tuple[SpectrumEstimate, float]:
            lifetime = _lifetime(correlation)
            if 3 * lifetime <= correlation.lags:
                found = _transformed(correlation, omegas, asked, 3 * lifetime, bool(tick))
            elif correlation.lags < most:
                raise _Outlasted
            else:
                width = max(resolution, _WINDOW_SPAN / (correlation.lags * step))
                found = _transformed(correlation, omegas, width, math.inf, bool(tick))
            return found, float(found.errors.sum() / (found.values.sum() or 1.0))

        while True:
            try:
                return self._run(step, lags, _FOR_SPECTRUM, estimate)
            except _Outlasted:
                lags = min(4 * lags, most)

    def _most_lags(self, step: float, effort: _Effort) -> int:
        return min(self._ensemble.most_lags(self._channel, step, effort.most_work), _MOST_LAGS)

    def _run(
        self,
        step: float,
        lags: int,
        effort: _Effort,
        estimate: Callable[[Correlation], tuple[_Found, float]],
    ) -> _Found:
        """Lengthen the orbits until the error that `estimate` gives is small enough."""
        ensemble, channel = self._ensemble, self._channel
        ensemble.restart()
        sums, cost = ensemble.sums(channel, step, lags), ensemble.segment_cost(channel, step, lags)
        size = ORBITS * sums.length
        most = min(effort.most_work / cost, effort.most_samples / size)
        done, wanted = 0, max(min(_FIRST_SAMPLES / size, effort.usual_work / cost), 1)
        while wanted >= done + 1:
            ensemble.extend(sums, channel, int(wanted) - done)
            done = int(wanted)
            correlation = sums.correlation()
            if ensemble.refine_if_biased(correlation):
                sums, done = ensemble.sums(channel, step, lags), 0
                continue
            found, error = estimate(correlation)
            if error <= effort.target:
                break
            needed = 1.15 * done * (error / effort.target) ** 2
            usual = min(needed, effort.usual_work / cost)
            wanted = min(max(usual, needed / 4 * (error > 2 * effort.target)) + 0.9, 8 * done, most)
        return found


class _Outlasted(Exception):
    """The correlation is still alive at the longest lags, and longer ones can be had."""


def _power_of_two(lags: float) -> int:
    return 2 ** math.ceil(math.log2(min(max(lags, FEWEST_LAGS), _MOST_LAGS)))


def _lifetime(correlation: Correlation) -> int:
    """The lag after which no stretch of the correlation stands out of its noise."""
    curve, noise = correlation.mean[0], standard_error(correlation.total)
    levels = [np.sqrt((each.reshape(FEWEST_LAGS, -1) ** 2).mean(axis=1)) for each in (curve, noise)]
    alive = np.flatnonzero(levels[0] > np.maximum(_ALIVE * levels[1], _NEGLIGIBLE * curve[0]))
    return max((int(alive.max(initial=0)) + 1) * correlation.lags // FEWEST_LAGS, 8)


def _continued(correlation: Correlation, lags: Real) -> Real:
    """(2, T): what the poles make of lags beyond those measured, and how far that may be off."""
    poles, last = find_poles(correlation), np.arange(correlation.lags // 2, correlation.lags)
    found = np.zeros((2, len(lags)))
    found[1] = abs(correlation.mean[0, last] - sum(pole(1.0 * last)[0] for pole in poles)).max()
    for pole in poles:
        lasting = replace(pole, rate=complex(min(pole.rate.real, 0), pole.rate.imag))
        envelope = abs(pole.residues[0]) * np.exp(min(pole.rate.real + pole.error.real, 0) * lags)
        found += lasting(lags)[0], envelope * np.minimum(abs(pole.error) * lags, 1)
    return found


def _transformed(
    correlation: Correlation, omegas: Real, width: float, cut: float, is_discrete: bool
) -> SpectrumEstimate:
    """The spectrum, under a Gaussian window and one that falls from 1 to 0 in the second half of
    the lags up to `cut`. In continuous time a finer grid keeps a corner at 0 from being aliased."""
    factor = 1 if is_discrete else _UPSAMPLING
    lags = np.arange(int(min(cut, correlation.lags - 1)) * factor) / factor
    window = np.exp(-0.5 * (width * correlation.step * lags) ** 2)
    window *= np.cos(np.pi * np.maximum(lags / cut - 0.5, 0)) ** 2
    size, step = _PADDING * 2 ** math.ceil(math.log2(len(lags))), correlation.step / factor
    places, total = omegas * step / np.pi * size, np.zeros(size + 1)
    by_orbit = np.empty((len(correlation.total), len(omegas)))
    for row, curve in zip(by_orbit, interpolated(correlation.total, lags) * window, strict=True):
        density = cosine_transform(np.pad(curve, (0, size - len(curve)))) * step / np.pi
        row[:] = interpolated(density, np.minimum(places, size)) * (places <= size * (1 + 1e-9))
        total += density
    return SpectrumEstimate(
        values=by_orbit.mean(axis=0).clip(0),
        errors=_SAFETY * standard_error(by_orbit),
        variance=float(correlation.mean[0, 0]),
        resolution=width,
        peak=float(total.argmax() * np.pi / (size * step)),
        has_lines=math.isinf(cut),
    )
