"""Refined Fourier analysis: the peaks of a stretch of orbit, and how nearly each is one line.

With a window w, A(ω) = Σ w y e^{−iωt} peaks at each line. For a single line at ω₀, the same sums
with w′ and w″ in place of w are −i(ω₀ − ω) A and −(ω₀ − ω)² A. The first gives ω₀ from any ω
nearby. At ω₀ both vanish, so what is left of them shows whatever else lies in the peak: a second
line that beats with it, a drift of the frequency, or a continuous band.
"""

from dataclasses import dataclass, fields

import numpy as np

from symkoop.support.arrays import Array, Complex, Real

_MOST_PEAKS = 64
# Weaker peaks are near the integrator's error.
_LEAST_WEIGHT = 1e-12
_BLOCK = 1024


@dataclass(frozen=True)
class Peaks:
    """Each is (K,), heaviest first. `impurity` is in bins of 2π/duration, and 0 for one line."""

    omega: Real
    weight: Real
    impurity: Real

    def __getitem__(self, rows: Array) -> "Peaks":
        return Peaks(*(getattr(self, field.name)[rows] for field in fields(self)))


def resolved_share(y: Real, y_dot: Real, step: float) -> float:
    """Σ ω² · power over the lower three quarters of the band, against the same of ẏ (n, d)."""
    window = _windows(len(y))[0]
    power = _power_spectrum(y.T - (window @ y)[:, None], window)
    omega = np.arange(3 * len(power) // 4) * (2 * np.pi / (len(y) * step))
    moment = omega**2 @ power[: len(omega)] / len(y)
    return float(moment / (window**2 @ (y_dot**2).sum(axis=1) + 1e-300))


def find_peaks(y: Real, y_dot: Real | None, step: float) -> Peaks:
    """The peaks of y (n, d), sampled `step` apart. n is a multiple of 1024.

    Without ẏ there is nothing between the samples, and so no aliasing.
    """
    windows = _windows(len(y))
    series = np.ascontiguousarray(y.T - (windows[0] @ y)[:, None])
    power = _power_spectrum(series, windows[0])
    variance = sum(float(windows[0] @ each**2) for each in series) + 1e-300
    # What is slower than the window resolves shows as a peak at its edge, which is never pure.
    power[0] = 0.0
    is_top = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])
    bins = 1 + np.flatnonzero(is_top & (power[1:-1] > _LEAST_WEIGHT * variance))
    bins = bins[np.argsort(-power[bins], kind="stable")[:_MOST_PEAKS]]
    place = bins.astype(float)
    for count in (2, 3):
        amplitude, first, *second = _sums(series, place, windows[:count])
        squares = (abs(amplitude) ** 2).sum(axis=1) + 1e-300
        shift = (1j * amplitude.conj() * first).sum(axis=1).real / squares
        place = place + shift.clip(-1, 1)
    impurity = np.sqrt((abs(first) ** 2 + abs(second[0]) ** 2).sum(axis=1) / squares)
    omega = place * (2 * np.pi / (len(y) * step))
    peaks = Peaks(omega, 2 * squares / variance, impurity)
    if y_dot is not None:
        # ẏ has the amplitude iωA at a line's own frequency, and not at one that it is aliased to.
        of_rates = _sums(y_dot.T, place, windows[:1])[0]
        true_omega = (amplitude.conj() * of_rates).sum(axis=1).imag / squares
        peaks = peaks[abs(true_omega - omega) <= np.pi / (4 * step)]
    elif (half := power[-1] / 2) > _LEAST_WEIGHT * variance and power[-1] > power[-2]:
        # A line at π is its own conjugate, and is exact.
        both = zip((omega, peaks.weight, impurity), (np.pi / step, half / variance, 0), strict=True)
        peaks = Peaks(*(np.append(*each) for each in both))
    return peaks[np.argsort(-peaks.weight, kind="stable")]


def _windows(count: int) -> tuple[Real, ...]:
    """w, of sum 1, and w′ and w″ in units of the bins' width, each (count,)."""
    # The window is sin⁸. A line's peak reaches 5 bins to each side, and falls as 1/bins⁹ after.
    turning = _waves(np.array([-0.5 / count]), count)[0]
    sine, cosine = turning.imag, turning.real
    square = sine * sine
    sixth = square * square * square * (128 / 35 / count)
    return sixth * square, 4 * sixth * sine * cosine, sixth * (14 - 16 * square)


def _power_spectrum(series: Real, window: Real) -> Real:
    """(n/2 + 1,): the variance of series (d, n) of mean 0 that a line in each bin would have."""
    power = np.zeros(len(window) // 2 + 1)
    for each in series:
        transform = np.fft.rfft(window * each)
        power += transform.real**2 + transform.imag**2
    return 2 * power


def _waves(turns: Real, count: int) -> Complex:
    """(K, count): e^{−2πi·turns·row}, each the product of two of far fewer exponentials."""
    coarse, fine = (
        np.exp(-2j * np.pi * np.outer(turns, rows)) for rows in (range(0, count, 32), range(32))
    )
    return (coarse[:, :, None] * fine[:, None]).reshape(len(turns), count)


def _sums(series: Real, places: Real, windows: tuple[Real, ...]) -> Complex:
    """(windows, K, d): Σ w y e^{−iωt} of the series (d, n), at places (K,) in bins.

    e^{−iωt} is the product of a factor for the block and one for the row within it, so that the
    work is matrix products.
    """
    count = series.shape[1]
    within = np.ascontiguousarray(_waves(places / count, _BLOCK).T).view(float)
    factors = np.exp(-2j * np.pi * (np.outer(range(0, count, _BLOCK), places / count) % 1))
    sums = np.empty((len(windows), len(places), len(series)), complex)
    for own, window in zip(sums, windows, strict=True):
        for column, each in enumerate(series):
            blocks = ((window * each).reshape(-1, _BLOCK) @ within).view(complex)
            own[:, column] = (factors * blocks).sum(axis=0)
    return sums
