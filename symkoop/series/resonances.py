"""Ruelle-Pollicott resonances: the poles of an ensemble's correlations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from symkoop.series.correlation import Correlation, standard_error
from symkoop.series.ensemble import ORBITS, Channels, Ensemble
from symkoop.series.poles import FASTEST, Pole, find_poles
from symkoop.series.steps import step_for_peaks
from symkoop.spectral.columns import Columns
from symkoop.support.arrays import Real
from symkoop.support.warn import Diagnostic

# The lags at first, for a correlation that outlasts those, and for a pole that is still unknown.
_FIRST_LAGS, _USUAL_LAGS, _MOST_LAGS = 1024, 4096, 65536
# A run that has this many samples goes on only for a heavy pole that is still unknown.
_USUAL_SAMPLES, _MOST_SAMPLES = 2**20, 2**23
MOST_WORK = 6e10
# A run should last for this many lifetimes of its slowest heavy pole, and the lags for this many.
_LIFETIMES, _LIFETIMES_IN_LAGS = 8000, 6
_HEAVY = 0.02
# Decays over one turn. Beyond the first a pole is a band. Beyond the second it is easily mimicked,
# and is listed only if no sharper peak lies within so many of its widths.
_SHARP, _BROAD, _CLEAR_WIDTHS = 0.01, 0.25, 2.0
# Beyond these it must be the highest peak, or if it turns have this share of that one's height.
_SHORT_LIVED, _SHORT_LIVED_TURNING, _TALL = 0.5, 0.8, 0.25
# A low peak of less contrast is a shoulder, or what subtracting another has left.
_PEAKED = 1.45
# Lags count as long after this many typical turns. This much variance left there draws a warning.
_LONG_LAG, _UNEXPLAINED = 3, 0.05


@dataclass(frozen=True)
class Resonances(Columns):
    """Poles −decay ± iω with their errors, each (K,). A line has a decay of 0.

    `shares` (d, K) are the variances that each carries in each channel. `unexplained` is the most
    that they leave of the channels' summed correlation at long lags, which is at `unexplained_at`.
    """

    shared: ClassVar[tuple[str, ...]] = ("unexplained", "unexplained_at")

    omega: Real
    decay: Real
    error: Real
    decay_error: Real
    shares: Real
    unexplained: float
    unexplained_at: float

    @property
    def weight(self) -> Real:
        """(K,). Resonances are not orthogonal, so their sum has to be held to 1."""
        weights = self.shares.sum(axis=0)
        return weights / max(weights.sum(), 1.0)

    @property
    def warnings(self) -> list[Diagnostic]:
        if self.unexplained < _UNEXPLAINED:
            return []
        sentence = (
            f"the modes leave a correlation of {self.unexplained:.0%} of the variance unexplained "
            f"at a lag of {self.unexplained_at:.3g}: it does not die as a few exponentials, or not "
            "within the run. `result.autocorrelation` and `result.spectrum` show all of it."
        )
        return [Diagnostic("unexplained-correlation", sentence)]


def find_resonances(
    ensemble: Ensemble,
    channels: Channels,
    precision: float = 0.1,
    work: float = MOST_WORK,
    report: Callable[[float], None] = lambda share: None,
) -> Resonances:
    """Of channels whose variances add up to about 1.

    The run grows until each heavy pole's decay has a standard error of `precision` times itself,
    or until about `work` operations are spent. `report` is told how far each round has got.
    """
    step = step_for_peaks(ensemble, channels)
    turn = (ensemble.dynamics.tick or ensemble.attractor.period) / step
    most_lags = min(ensemble.most_lags(channels, step, work / 3), _MOST_LAGS)
    sums, segments, spent = ensemble.sums(channels, step, min(_FIRST_LAGS, most_lags)), 1, 0.0
    while segments > 0:
        ensemble.extend(sums, channels, segments, report)
        cost = ensemble.segment_cost(channels, step, sums.lags)
        spent += segments * cost
        correlation = sums.correlation()
        if spent + cost < work and ensemble.refine_if_biased(correlation):
            sums, segments = ensemble.sums(channels, step, sums.lags), 1
            continue
        poles = _listed(correlation, turn)
        lags = min(_wanted_lags(correlation, poles, precision), most_lags)
        if lags > sums.lags and spent + cost * lags / sums.lags < work:
            sums, segments = ensemble.sums(channels, step, lags), 1
            continue
        missing = _wanted_samples(correlation, poles, precision) - correlation.samples
        segments = int(min(missing / (ORBITS * sums.length) + 0.5, (work - spent) / cost))
    return resonances_of(correlation, turn, poles, ensemble.tolerance)


def _listed(correlation: Correlation, turn: float) -> list[Pole]:
    """The peaks, without what only stands for the spectrum's background. `turn` is in steps."""
    poles = find_poles(correlation, max(FASTEST, 1 / turn))
    highest = max((pole.height for pole in poles), default=0.0)
    # A line towers over every band, so those are measured against each other.
    tallest = max((x.height for x in poles if x.decay * turn > _SHARP), default=highest)
    listed: list[Pole] = []
    for pole in sorted(poles, key=lambda pole: pole.decay):
        fading, is_tall = pole.decay * turn, pole.height >= _TALL * tallest
        if pole.rate.imag:
            lasts = fading < _SHORT_LIVED_TURNING or pole.height >= _TALL * highest
        else:
            lasts = fading < _SHORT_LIVED or pole.height == highest
        near = (x for x in listed if abs((x.rate - pole.rate).imag) < _CLEAR_WIDTHS * pole.decay)
        is_clear = fading < _BROAD or all(2 * x.height < pole.height for x in near)
        if lasts and is_clear and pole.contrast > (1 if is_tall else _PEAKED):
            listed.append(pole)
    return listed


def _is_undamped(pole: Pole, lags: int) -> bool:
    """Whether it fades by less than its error, or than rounding and interference can show."""
    return pole.decay * lags < 0.3 and pole.decay < 3 * pole.error.real + 1e-5 / lags


def _unknown(poles: list[Pole], lags: int, precision: float) -> list[Pole]:
    """The heavy poles whose decay is not yet known, nor known to be as good as none."""
    return [
        pole
        for pole in poles
        if pole.weight >= _HEAVY and pole.scatter > precision * pole.decay
        if not (pole.rate.imag and _is_undamped(pole, lags) and pole.scatter * lags < 0.01)
    ]


def _wanted_lags(correlation: Correlation, poles: list[Pole], precision: float) -> int:
    lags, tail = correlation.lags, correlation.total[:, correlation.lags // 2 :]
    if lags >= _USUAL_LAGS:
        is_cut = any(pole.decay * lags < 1 for pole in _unknown(poles, lags, precision))
    else:
        is_cut = np.linalg.norm(tail.mean(axis=0)) > 3 * np.linalg.norm(standard_error(tail))
        is_cut |= any(x.weight >= _HEAVY and x.decay * lags < _LIFETIMES_IN_LAGS for x in poles)
    return 4 * lags if is_cut else lags


def _wanted_samples(correlation: Correlation, poles: list[Pole], precision: float) -> float:
    decays = [pole.decay for pole in poles if pole.weight >= _HEAVY]
    usual = min(_LIFETIMES / max(min(decays, default=0), 1e-300), _USUAL_SAMPLES)
    if correlation.samples < usual / 2 or not _unknown(poles, correlation.lags, precision):
        return usual
    return min(3 * correlation.samples, _MOST_SAMPLES)


def resonances_of(
    correlation: Correlation, turn: float, poles: list[Pole] | None = None, bias: float = 0.0
) -> Resonances:
    """Of a correlation whose typical `turn` is so many steps, and whose `poles` may be known.

    `bias` is the share by which the integrator may have moved a frequency.
    """
    poles = _listed(correlation, turn) if poles is None else poles
    step, lags = correlation.step, np.arange(float(correlation.lags))
    # A level that never fades has no rate to list, and is left as unexplained.
    poles = [x for x in poles if x.rate.imag or not _is_undamped(x, len(lags))]
    rest = correlation.mean.sum(axis=0) - sum(pole(lags).sum(axis=0) for pole in poles)
    excess = abs(rest) - 3 * standard_error(correlation.total)
    first = min(int(_LONG_LAG * turn), len(lags) - 1)
    worst = first + int(excess[first:].argmax())
    return Resonances(
        omega=np.array([pole.rate.imag for pole in poles]) / step,
        decay=np.array([0 if _is_undamped(x, len(lags)) else x.decay for x in poles]) / step,
        error=np.array([abs(x.error.imag + 1j * bias * x.rate.imag) for x in poles]) / step,
        decay_error=np.array([pole.error.real for pole in poles]) / step,
        shares=np.reshape([x.residues.real for x in poles], (-1, len(correlation.mean))).T,
        unexplained=float(abs(rest[worst])) if excess[worst] > 0 else 0.0,
        unexplained_at=worst * step,
    )
