"""The poles of a correlation: C(t) ≈ Re Σ_k R_k exp(s_k t), with s = −decay + iω.

If C is a single exponential, then for any window g

    exp(s) = Σ g(t) C(t + 1) / Σ g(t) C(t).

The window g = tⁿ exp(−decay · t − iωt) makes that nearly true of one pole among many: it passes
only nearby frequencies, and only late lags, where what decays faster has died. A higher order n
shuts out more of the other poles, and lets in more noise. A true pole stays where it is as n rises,
and anything else drifts. Time is in steps throughout, so ω lies in [0, π].
"""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.series.correlation import Correlation, standard_error
from symkoop.support.arrays import Complex, Real

# A pole with less than this share of the variance is not sought.
LEAST_WEIGHT = 1e-3
_SEARCH_ORDER, _ORDERS = 2, (1, 2, 3, 4, 5, 6)
_ITERATIONS = 5
# A peak is looked at if it stands this many standard errors high.
_SIGNIFICANT = 6.0
# The fastest decay that is sought, by default. Such a pole lasts for three steps.
FASTEST = 1 / 3
# Poles nearer than this (see `_separation`) are one peak whose shape is not quite Lorentzian.
_DISTINCT = 0.6
# Poles that are this near, and whose errors are this share of their decays, may be one, split.
_OVERLAPPING, _ROUGH = 0.9, 0.15
# An order whose error is a larger share of the decay than this can confirm or refute nothing.
_INFORMATIVE = 0.12
# A pole whose error is a larger share of its decay than this is none.
_ACCEPTABLE = 0.7
# A peak of this share of the spectrum around it, and of this weight, counts even if it is no pole.
_PROMINENT, _PLAIN_WEIGHT = 0.2, 0.008
_PEAKS_A_WIDTH = 16


@dataclass(frozen=True)
class Pole:
    """`error` is that of the decay + i · that of ω, and `scatter` the part of the decay's that a
    longer run would shrink. `residues` (d,) are R in each channel. `contrast` is how many times as
    high the spectrum is at the pole as two widths to its sides."""

    rate: complex
    error: complex
    scatter: float
    residues: Complex
    contrast: float = 0.0

    @property
    def decay(self) -> float:
        return -self.rate.real

    @property
    def weight(self) -> float:
        return float(self.residues.real.sum())

    @property
    def height(self) -> float:
        """Of its peak in the spectrum, but for a factor."""
        return self.weight / max(self.decay, 1e-300)

    def __call__(self, lags: Real) -> Real:
        """(d, T): its part of the correlation."""
        return np.outer(self.residues, _exponential(self.rate, lags)).real


def find_poles(correlation: Correlation, fastest: float = FASTEST) -> list[Pole]:
    """The sharpest are found first, and taken out before the others are sought."""
    search = _Search(correlation, fastest)
    for width in search.widths:
        search.add_peaks(width)
    search.refine_all()
    search.mend_splits()
    search.refine_all()
    return [replace(pole, contrast=search.contrast(pole)) for pole in search.poles]


class _Search:
    def __init__(self, correlation: Correlation, fastest: float) -> None:
        self.fastest = fastest
        self.lags = np.arange(float(correlation.lags))
        self.deviations = correlation.by_orbit - correlation.mean
        self.rest = correlation.mean.copy()  # (d, lags): what the poles leave
        self.total = correlation.mean.sum(axis=0)
        self.least = LEAST_WEIGHT * float(self.total[0])
        self.resolution = 3 / correlation.lags
        self.taper = (1 - (self.lags / self.lags[-1]) ** 2) ** 3
        count = int(np.log2(fastest / self.resolution)) + 1
        self.widths = self.resolution * 2.0 ** np.arange(count)
        self.poles: list[Pole] = []

    def add_peaks(self, width: float) -> None:
        """Look at the peaks that stand out when the spectrum is resolved to this width."""
        window = self._window(-width, _SEARCH_ORDER).real
        count, size = len(window), 2 ** int(np.log2(len(window)) + 2)
        fading = np.exp(-width * self.lags[:count])
        window /= window @ fading / 2  # so that a peak of this width is as high as its weight
        noise = np.fft.rfft(self.deviations[:, :, :count].sum(axis=1) * window, size)
        bar = np.maximum(_SIGNIFICANT * standard_error(noise.real), self.least)
        rates = -width + 1j * np.linspace(0, np.pi, len(bar))
        for pole in self.poles:
            bar[self._separation(rates, pole.rate) < _DISTINCT] = np.inf
        for _ in range(_PEAKS_A_WIDTH):
            rest = self.rest[:, :count].sum(axis=0)
            spectrum = np.fft.rfft(rest * window, size).real
            around = np.pad(spectrum, 1, "reflect")
            is_peak = (spectrum > bar) & (spectrum >= around[2:]) & (spectrum >= around[:-2])
            if not is_peak.any():
                return
            top = np.where(is_peak, spectrum, 0).argmax()
            bar[abs(rates - rates[top]) < width] = np.inf
            wave = np.cos(rates[top].imag * self.lags[:count])
            level = 4 * width * (self.total[:count] * fading) @ wave
            is_plain = spectrum[top] > max(_PROMINENT * level, _PLAIN_WEIGHT * self.total[0])
            if not self._add(self._pole_near(rates[top])) and is_plain:
                self._add(self._lorentzian(rates[top]))

    def refine_all(self) -> None:
        """Each again, now that the others are out of its way."""
        for pole in sorted(self.poles, key=lambda pole: -pole.weight):
            self.poles = [other for other in self.poles if other is not pole]
            self.rest += pole(self.lags)
            again = self._pole_near(pole.rate)
            if not (
                again and self._separation(again.rate, pole.rate) < _DISTINCT and self._add(again)
            ):
                self._add(pole)

    def mend_splits(self) -> None:
        """Noise can pass for a sharp peak on a broad one. Rough poles give way to one clear one."""
        for pole in list(self.poles):
            rough = [x for x in self.poles if x.error.real > _ROUGH * max(x.decay, self.resolution)]
            parts = [x for x in rough if self._separation(x.rate, pole.rate) < _OVERLAPPING]
            if not any(part is pole for part in parts):
                continue
            before = self.poles, self.rest
            self.poles = [x for x in self.poles if not any(x is part for part in parts)]
            self.rest = self.rest + sum(part(self.lags) for part in parts)
            whole = self._pole_near(max(parts, key=lambda part: part.weight).rate)
            if not (whole and whole.error.real < _ROUGH * whole.decay and self._add(whole)):
                self.poles, self.rest = before

    def contrast(self, pole: Pole) -> float:
        """In the channels that show it, without the poles that are much sharper."""
        kept = (other for other in self.poles if other is pole or 4 * other.decay > pole.decay)
        curve = pole.residues.real.clip(0) @ (self.rest + sum(other(self.lags) for other in kept))
        width = max(pole.decay, self.resolution)
        curve *= self.taper * np.exp(-0.5 * (width / 2 * self.lags).clip(max=9) ** 2)
        omegas = pole.rate.imag + 2 * width * np.array([-1, 0, 1])
        left, top, right = np.cos(np.outer(omegas, self.lags)) @ curve - curve[0] / 2
        return float(2 * top / max(left + right, 1e-9 * abs(top), 1e-300))

    def _add(self, pole: Pole | None) -> bool:
        """Unless it is too light, more a slope than a peak, or the double of another."""
        if pole is None or pole.weight < max(self.least, abs(pole.residues.sum()) / 3):
            return False
        if any(self._separation(pole.rate, other.rate) < _DISTINCT for other in self.poles):
            return False
        self.poles.append(pole)
        self.rest -= pole(self.lags)
        return True

    def _lorentzian(self, rate: complex) -> Pole:
        """For a peak that is no one pole: the even one of the same top, with a large error."""
        curve = self.rest.sum(axis=0)
        for _ in range(_ITERATIONS):
            window = self._window(rate, 1)
            later = curve[1 : len(window) + 1] @ window * np.exp(-1j * rate.imag)
            decay = 1 - later.real / (curve[: len(window)] @ window).real
            rate = complex(-np.clip(decay, -rate.real / 1.3, -rate.real * 1.3), rate.imag)
        error = -rate.real * _ACCEPTABLE / 2 * (1 + 1j * bool(rate.imag % np.pi))
        return Pole(rate, error, 0.0, self._residues(self.rest, rate, 1).real + 0j)

    def _pole_near(self, rate: complex) -> Pole | None:
        curve, deviations = self._clearest_mixture(rate)
        for _ in range(_ITERATIONS):
            found = self._estimate(curve, deviations, rate, _SEARCH_ORDER)[0]
            # A window that jumps by more than its own width may land on another peak.
            share = min(1, 0.5 * (self.resolution + abs(rate.real)) / (abs(found - rate) + 1e-300))
            rate = found if share == 1 else rate + share * (found - rate)
            if not -self.fastest * 1.5 < rate.real < self.resolution:
                return None
        rates, errors = np.array([self._estimate(curve, deviations, rate, n) for n in _ORDERS]).T
        # The lowest order that the next one confirms and no later one finds slower, or else the
        # one of least error in all.
        drifts = abs(np.diff(rates))
        is_slower = np.triu(rates.real - rates.real[:, None] > 2 * errors.real)
        is_informative = errors.real < -_INFORMATIVE * rates.real
        is_confirmed = (drifts < abs(errors[1:])) & is_informative[1:]
        is_confirmed &= ~(is_slower & is_informative).any(axis=1)[:-1]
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
        """The channels' sum in which the peak is clearest: (lags,), and by orbit (O, lags)."""
        window = self._window(rate, _SEARCH_ORDER).real
        heights = self.rest[:, : len(window)] @ window
        noise = standard_error(self.deviations[:, :, : len(window)] @ window)
        noise = np.hypot(noise, 0.01 * heights.max()) + 1e-300
        clarity = np.maximum(heights, 0) / noise
        # Where the peak is faint its neighbours disturb it most, so such channels count little.
        shares = (clarity / (clarity.max() or 1.0)) ** 4 * (noise.min() / noise)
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
