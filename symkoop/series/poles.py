"""The poles of a correlation: C(t) ≈ Re Σ_k R_k exp(s_k t), with s = −decay + iω.

If C is a single exponential, then for any window g

    exp(s) = Σ g(t) C(t + 1) / Σ g(t) C(t).

The window g = tⁿ exp(−decay · t − iωt) makes that nearly true of one pole among many: it passes
only nearby frequencies, and only late lags, where what decays faster has died. A higher order n
shuts out more of the other poles, and lets in more noise. A true pole stays where it is as n rises,
and anything else drifts. Time is in steps throughout, so ω lies in [0, π].
"""

from dataclasses import dataclass

import numpy as np

from symkoop.series.correlation import Correlation, standard_error
from symkoop.support.arrays import Complex, Real

# A pole with less than this share of the variance is not sought.
LEAST_WEIGHT = 1e-3
_SEARCH_ORDER, _ORDERS = 2, (1, 2, 3, 4)
_ITERATIONS = 4
# A peak is looked at if it stands this many standard errors high.
_SIGNIFICANT = 6.0
# The fastest decay that is sought, by default. Such a pole lasts for three steps.
FASTEST = 1 / 3
# Poles nearer than this (see `_separation`) are one peak whose shape is not quite Lorentzian.
_DISTINCT = 0.6
# A pole whose error is a larger share of its decay than this is none.
_ACCEPTABLE = 0.5
_PEAKS_A_WIDTH = 16


@dataclass(frozen=True)
class Pole:
    """`error` is that of the decay + i · that of ω, and `scatter` the part of the decay's that a
    longer run would shrink. `residues` (d,) are R in each channel."""

    rate: complex
    error: complex
    scatter: float
    residues: Complex

    @property
    def decay(self) -> float:
        return -self.rate.real

    @property
    def weight(self) -> float:
        return float(self.residues.real.sum())

    def __call__(self, lags: Real) -> Real:
        """(d, T): its part of the correlation."""
        return np.outer(self.residues, _exponential(self.rate, lags)).real


def find_poles(correlation: Correlation, fastest: float = FASTEST) -> list[Pole]:
    """The sharpest are found first, and taken out before the others are sought."""
    search = _Search(correlation, fastest)
    for width in search.widths:
        search.add_peaks(width)
    for _ in range(2):
        search.refine_all()
    return search.poles


class _Search:
    def __init__(self, correlation: Correlation, fastest: float) -> None:
        self.fastest = fastest
        self.lags = np.arange(float(correlation.lags))
        self.deviations = correlation.by_orbit - correlation.mean
        self.rest = correlation.mean.copy()  # (d, lags): what the poles leave
        self.least = LEAST_WEIGHT * float(correlation.mean[:, 0].sum())
        self.resolution = 3 / correlation.lags
        self.taper = (1 - (self.lags / self.lags[-1]) ** 2) ** 3
        count = int(np.log2(fastest / self.resolution)) + 1
        self.widths = self.resolution * 2.0 ** np.arange(count)
        self.poles: list[Pole] = []

    def add_peaks(self, width: float) -> None:
        """Look at the peaks that stand out when the spectrum is resolved to this width."""
        window = self._window(-width, _SEARCH_ORDER).real
        size = 2 ** int(np.log2(len(window)) + 2)
        noise = np.fft.rfft(self.deviations[:, :, : len(window)].sum(axis=1) * window, size)
        least = self.least / 2 * window @ np.exp(-width * self.lags[: len(window)])
        bar = np.maximum(_SIGNIFICANT * standard_error(noise.real), least)
        rates = -width + 1j * np.linspace(0, np.pi, len(bar))
        for pole in self.poles:
            bar[self._separation(rates, pole.rate) < _DISTINCT] = np.inf
        for _ in range(_PEAKS_A_WIDTH):
            spectrum = np.fft.rfft(self.rest[:, : len(window)].sum(axis=0) * window, size).real
            around = np.pad(spectrum, 1, "reflect")
            is_peak = (spectrum > bar) & (spectrum >= around[2:]) & (spectrum >= around[:-2])
            if not is_peak.any():
                return
            start = rates[np.where(is_peak, spectrum, 0).argmax()]
            bar[abs(rates - start) < width] = np.inf
            self._add(start)

    def refine_all(self) -> None:
        """Each again, now that the others are out of its way."""
        for pole in sorted(self.poles, key=lambda pole: -pole.weight):
            self.poles = [other for other in self.poles if other is not pole]
            self.rest += pole(self.lags)
            self._add(pole.rate)

    def _add(self, start: complex) -> None:
        pole = self._pole_near(start)
        if pole is None or pole.weight < max(self.least, abs(pole.residues.sum()) / 2):
            return
        if all(self._separation(pole.rate, other.rate) > _DISTINCT for other in self.poles):
            self.poles.append(pole)
            self.rest -= pole(self.lags)

    def _pole_near(self, rate: complex) -> Pole | None:
        curve, deviations = self._clearest_mixture(rate)
        for _ in range(_ITERATIONS):
            rate = self._estimate(curve, deviations, rate, _SEARCH_ORDER)[0]
            if not -self.fastest * 1.5 < rate.real < self.resolution:
                return None
        rates, errors = np.array([self._estimate(curve, deviations, rate, n) for n in _ORDERS]).T
        # The lowest order that the next one confirms, or else the one of least error in all.
        drifts = abs(np.diff(rates))
        is_confirmed = drifts < abs(errors[1:])
        totals = np.hypot(drifts, abs(errors[:-1]))
        chosen = int(is_confirmed.argmax() if is_confirmed.any() else totals.argmin())
        rate, error = rates[chosen], errors[chosen]
        error = complex(*np.hypot([error.real, error.imag], drifts[chosen]))
        if not error.real < _ACCEPTABLE * max(-rate.real, self.resolution / 3):
            return None
        error = error if rate.imag % np.pi else complex(error.real)
        return Pole(
            rate, error, errors[chosen].real, self._residues(self.rest, rate, _ORDERS[chosen])
        )

    def _clearest_mixture(self, rate: complex) -> tuple[Real, Real]:
        """The channels' sum in which the peak is least noisy: (lags,), and by orbit (O, lags)."""
        window = self._window(rate, _SEARCH_ORDER).real
        heights = self.rest[:, : len(window)] @ window
        noise = standard_error(self.deviations[:, :, : len(window)] @ window)
        shares = np.maximum(heights, 0) / (noise**2 + (0.01 * heights.max()) ** 2 + 1e-300)
        shares /= shares.max() + 1e-300
        return shares @ self.rest, shares @ self.deviations

    def _estimate(
        self, curve: Real, deviations: Real, rate: complex, order: int
    ) -> tuple[complex, complex]:
        """s and its standard error, through the window of this order at a trial `rate`."""
        window = self._window(rate, order)
        windows = np.column_stack([np.r_[window, 0], np.r_[0, window]])
        count = len(windows)
        sums = curve[:count] @ windows + 1e-300
        if rate.imag % np.pi:  # take out the pole's mirror image at −ω
            own = self._residues(curve, rate, order) / 2 * _exponential(rate, self.lags[:count])
            sums -= own.conj() @ windows
        shifts = (deviations[:, :count] @ windows.view(float)).view(complex) / sums @ [-1, 1]
        found = np.log(sums[1] / sums[0])
        omega, margin = abs(found.imag), max(-found.real, self.resolution / 3) / 2
        # A pair that barely turns while it lasts cannot be told from a pole on the real axis.
        omega = 0 if omega < margin else np.pi if omega > np.pi - margin else omega
        return complex(found.real, omega), complex(*standard_error(np.c_[shifts.real, shifts.imag]))

    def _residues(self, curves: Real, rate: complex, order: int) -> Complex:
        """R of each curve (…, lags), from Σ g C = (R Σ g exp(st) + R̄ Σ g exp(s̄t))/2."""
        window = self._window(rate, order)
        term = _exponential(rate, self.lags[: len(window)])
        sums = curves[..., : len(window)] @ window
        own, mirrored = term @ window, term.conj() @ window
        if not rate.imag % np.pi:
            return (sums / own).real + 0j
        return (
            2 * (sums * own.conj() - sums.conj() * mirrored) / (abs(own) ** 2 - abs(mirrored) ** 2)
        )

    def _window(self, rate: complex, order: int) -> Complex:
        """g, as far as it is not negligible."""
        decay = max(-rate.real, 1e-300)
        lags = self.lags[: int(min((2 * order + 10) / decay, len(self.lags) - 1))]
        shape = (lags / len(lags)) ** order * self.taper[: len(lags)]
        return shape * np.exp(complex(-decay, -rate.imag) * lags)

    def _separation(self, rates: Complex | complex, other: complex) -> Real:
        """|s − s′|/|s + s̄′|, the sine of the angle between two exponentials: from 0 to 1."""
        return np.abs(rates - other) / np.abs(rates + np.conj(other) - 2 * self.resolution)


def _exponential(rate: complex, lags: Real) -> Complex:
    """exp(s t), kept from turning subnormal, which would slow every product."""
    return np.exp(rate * lags, out=np.zeros(len(lags), complex), where=rate.real * lags > -40)
