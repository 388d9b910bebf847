"""Correlations of time series, summed orbit by orbit so that their scatter gives the error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symkoop.support.arrays import Array, Real

# A segment is this many times as long as the longest lag, so few pairs of samples are lost at its
# ends. With the lags as padding, its Fourier transform has a length that factorises well.
SEGMENT_LAGS = 4
_STENCIL = 6


@dataclass(frozen=True)
class Correlation:
    """C(t) = ⟨f(t) f(0)⟩ − ⟨f⟩² of d channels f, at lags that are `step` apart.

    `by_orbit` (O, d, lags) holds each orbit's estimate, and `samples` counts those of all orbits.
    """

    step: float
    by_orbit: Real
    samples: int

    @property
    def lags(self) -> int:
        return self.by_orbit.shape[2]

    @cached_property
    def mean(self) -> Real:
        """(d, lags)."""
        return self.by_orbit.mean(axis=0)

    @cached_property
    def total(self) -> Real:
        """(O, lags): each orbit's sum over the channels."""
        return self.by_orbit.sum(axis=1)


class CorrelationSums:
    """Running sums over segments of `length` samples. Each orbit's are its own, so threads that
    add different orbits need no lock."""

    def __init__(self, orbits: int, channels: int, step: float, lags: int) -> None:
        self.step, self.lags, self.length = step, lags, SEGMENT_LAGS * lags
        self._products = np.zeros((orbits, channels, lags))
        self._means = np.zeros((orbits, channels))
        self.segments = np.zeros(orbits, int)

    def add(self, orbits: Array, series: Real) -> None:
        """Segments (n, d, k, length): k for each of these orbits (n,), with means near zero."""
        size = self.length + self.lags
        for orbit, segments in zip(orbits, series, strict=True):
            transforms = np.fft.rfft(segments, size)
            power = (transforms.real**2 + transforms.imag**2).sum(axis=1)
            self._products[orbit] += np.fft.irfft(power, size)[:, : self.lags]
            self._means[orbit] += transforms[:, :, 0].real.sum(axis=1) / self.length
        self.segments[orbits] += series.shape[2]

    def correlation(self) -> Correlation:
        """About the mean of all the orbits, so that an orbit which stays in one region shows it."""
        used = self.segments > 0
        counts = self.segments[used]
        products = self._products[used] / (self.length - np.arange(self.lags))
        products /= counts[:, None, None]
        own = self._means[used] / counts[:, None]
        mean = own.mean(axis=0)
        products -= (mean * (2 * own - mean))[:, :, None]
        return Correlation(self.step, products, int(counts.sum()) * self.length)


def standard_error(by_orbit: Real) -> Real:
    """Of the mean over the first axis."""
    return by_orbit.std(axis=0, ddof=1) / np.sqrt(len(by_orbit))


def interpolated(values: Real, places: Real) -> Real:
    """values (..., n) at the places (T,) from 0 to n − 1, by polynomials through six points.

    None reaches across lag 0, where noise gives a correlation a corner.
    """
    first = np.clip(np.floor(places).astype(int) - 2, 0, values.shape[-1] - _STENCIL)
    found = np.zeros((*values.shape[:-1], len(places)))
    for node in range(_STENCIL):
        others = np.delete(np.arange(_STENCIL), node)
        weights = (((places - first)[:, None] - others) / (node - others)).prod(axis=1)
        found += weights * values[..., first + node]
    return found


def cosine_transform(values: Real) -> Real:
    """c₀ + 2 Σ c_t cos ωt of values (..., n), at the n + 1 frequencies ω from 0 to π."""
    return 2 * np.fft.rfft(values, 2 * values.shape[-1]).real - values[..., :1]


def lag_window(lags: int) -> Real:
    """Bohman's window (lags,), which falls from 1 to 0 and keeps a spectrum positive."""
    x = np.arange(lags) / lags
    return (1 - x) * np.cos(np.pi * x) + np.sin(np.pi * x) / np.pi
