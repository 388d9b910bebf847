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


def power_spectrum(y: Real) -> Real:
    """(n/2 + 1,): the variance of y (n, d) that a line in each bin would have."""
    window, power = _windows(np.arange(len(y)), len(y))[0], np.zeros(len(y) // 2 + 1)
    for column in y.T:
        power += abs(np.fft.rfft(window * (column - window @ column))) ** 2
    return 2 * power


def mean_square(values: Real) -> float:
    """Of values (n, d), under the window."""
    return float(_windows(np.arange(len(values)), len(values))[0] ** 2 @ (values**2).sum(axis=1))


def find_peaks(y: Real, y_dot: Real | None, step: float) -> Peaks:
    """The peaks of y (n, d), sampled `step` apart. n is a multiple of 1024.

    Without ẏ there is nothing between the samples, and so no aliasing.
    """
    window = _windows(np.arange(len(y)), len(y))[0]
    y = y - window @ y
    power, variance = power_spectrum(y), float(window @ (y**2).sum(axis=1)) + 1e-300
    # What is slower than the window resolves shows as a peak at its edge, which is never pure.
    power[0] = 0.0
    is_top = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])
    bins = 1 + np.flatnonzero(is_top & (power[1:-1] > _LEAST_WEIGHT * variance))
    bins = bins[np.argsort(-power[bins], kind="stable")[:_MOST_PEAKS]]
    place = bins.astype(float)
    for _ in range(2):
        amplitude, first, second = _sums(y, place, 3)
        squares = (abs(amplitude) ** 2).sum(axis=1) + 1e-300
        shift = (1j * amplitude.conj() * first).sum(axis=1).real / squares
        place = place + shift.clip(-1, 1)
    impurity = np.sqrt((abs(first) ** 2 + abs(second) ** 2).sum(axis=1) / squares)
    omega = place * (2 * np.pi / (len(y) * step))
    peaks = Peaks(omega, 2 * squares / variance, impurity)
    if y_dot is not None:
        # ẏ has the amplitude iωA at a line's own frequency, and not at one that it is aliased to.
        true_omega = (amplitude.conj() * _sums(y_dot, place, 1)[0]).sum(axis=1).imag / squares
        peaks = peaks[abs(true_omega - omega) <= np.pi / (4 * step)]
    elif (half := power[-1] / 2) > _LEAST_WEIGHT * variance and power[-1] > power[-2]:
        # A line at π is its own conjugate, and is exact.
        both = zip((omega, peaks.weight, impurity), (np.pi / step, half / variance, 0), strict=True)
        peaks = Peaks(*(np.append(*each) for each in both))
    return peaks[np.argsort(-peaks.weight, kind="stable")]


def _windows(rows: Array, count: int) -> tuple[Real, Real, Real]:
    """w, of sum 1, and w′ and w″ in units of the bins' width, at these rows of `count`."""
    angle = np.pi / count * rows
    # The window is sin⁸. A line's peak reaches 5 bins to each side, and falls as 1/bins⁹ after.
    sine, cosine = np.sin(angle), np.cos(angle)
    square = sine * sine
    sixth = square * square * square * (128 / 35 / count)
    return sixth * square, 4 * sixth * sine * cosine, sixth * (14 - 16 * square)


def _sums(y: Real, places: Real, count: int) -> Complex:
    """(count, K, d): Σ w y e^{−iωt} with each of the first `count` windows, at places in bins.

    e^{−iωt} is the product of a factor for the block and one for the row within it, so that the
    work is matrix products.
    """
    turns = places / len(y)
    coarse, fine = (np.exp(-2j * np.pi * np.outer(turns, k * np.arange(32))) for k in (32, 1))
    within = (coarse[:, :, None] * fine[:, None]).reshape(len(turns), _BLOCK)
    waves = np.vstack([within.real, within.imag])
    sums = np.zeros((len(places), count * y.shape[1]), complex)
    for start in range(0, len(y), 64 * _BLOCK):
        rows = np.arange(start, min(start + 64 * _BLOCK, len(y)))
        windowed = np.hstack([w[:, None] * y[rows] for w in _windows(rows, len(y))[:count]])
        real, imaginary = np.split(waves @ windowed.reshape(-1, _BLOCK, sums.shape[1]), 2, axis=1)
        factors = np.exp(-2j * np.pi * (np.outer(rows[::_BLOCK], turns) % 1))
        sums += np.einsum("bk,bkc->kc", factors, real + 1j * imaginary)
    return sums.reshape(len(places), count, -1).swapaxes(0, 1)
