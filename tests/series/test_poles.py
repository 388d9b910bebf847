"""Poles of series whose correlations are known exactly: sums of filtered white noise."""

import numpy as np
import pytest
from scipy.signal import lfilter

from symkoop.series.correlation import CorrelationSums, interpolated
from symkoop.series.poles import find_poles
from symkoop.series.resonances import resonances_of

ORBITS, LAGS, SEGMENTS = 32, 512, 6
LENGTH = 4 * LAGS * SEGMENTS


def band(random, rate, weight):
    """(ORBITS, LENGTH), with the correlation weight · Re exp(rate · t)."""
    noise = random.normal(size=(ORBITS, 2 * LENGTH, 2)) @ [1, 1j]
    series = lfilter([1], [1, -np.exp(rate)], noise)[:, LENGTH:].real
    return series * np.sqrt(weight * (1 - np.exp(2 * np.real(rate))))


def correlation_of(*channels):
    sums = CorrelationSums(ORBITS, len(channels), 1.0, LAGS)
    series = np.stack(channels, axis=1).reshape(ORBITS, len(channels), SEGMENTS, -1)
    sums.add(np.arange(ORBITS), series)
    return sums.correlation()


def test_the_sums_are_the_mean_products_about_the_common_mean():
    series = np.random.default_rng(0).normal(size=(ORBITS, LENGTH)).cumsum(axis=1) + 40
    centred = (series - series.mean()).reshape(-1, 4 * LAGS)
    found = correlation_of(series).mean[0]
    assert found[0] == pytest.approx(centred.var())
    assert found[9] == pytest.approx((centred[:, 9:] * centred[:, :-9]).mean(), rel=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_each_pole_is_found_within_its_error_and_no_other(seed):
    random = np.random.default_rng(seed)
    known = {-0.02 + 0j: 0.3, -0.03 + 0.9j: 0.4, -0.1 + 1.7j: 0.1, -0.05 + np.pi * 1j: 0.2}
    first, *others = (band(random, rate, weight) for rate, weight in known.items())
    poles = find_poles(correlation_of(first + others[0], sum(others[1:])))
    poles = sorted((x for x in poles if x.weight > 0.01), key=lambda x: x.rate.imag)
    assert len(poles) == len(known)
    for pole, (rate, weight) in zip(poles, known.items(), strict=True):
        assert abs(pole.rate - rate) < 3 * abs(pole.error) < -0.9 * rate.real
        assert pole.weight == pytest.approx(weight, rel=0.25)
    assert (poles[0].rate.imag, poles[-1].rate.imag) == (0, np.pi)


def test_a_line_keeps_its_frequency_beside_a_band_in_the_same_channel():
    random = np.random.default_rng(0)
    line = np.cos(0.7 * np.arange(LENGTH) + random.uniform(0, 7, (ORBITS, 1)))
    sharp, broad = find_poles(correlation_of(line + band(random, -0.05 + 0.75j, 0.5)))[:2]
    assert abs(sharp.rate - 0.7j) < min(3 * abs(sharp.error), 2e-5)
    assert broad.rate == pytest.approx(-0.05 + 0.75j, abs=0.008)


def test_noise_at_late_lags_does_not_split_a_peak_of_a_short_run():
    for seed in range(12):
        sums = CorrelationSums(ORBITS, 1, 1.0, 2048)
        series = band(np.random.default_rng(seed), -0.01 + 0.6j, 1.0)[:, None, None, :8192]
        sums.add(np.arange(ORBITS), series)
        found = resonances_of(sums.correlation(), 10.0)
        assert found.decay[found.weight > 0.02] == pytest.approx([0.01], rel=0.3)


def test_white_noise_has_no_pole():
    noise = np.random.default_rng(0).normal(size=(ORBITS, LENGTH))
    assert find_poles(correlation_of(noise)) == []


def test_interpolation_does_not_round_a_corner_at_zero():
    places = np.linspace(0, 30, 301)
    exact = np.exp(-0.3 * places)
    assert interpolated(np.exp(-0.3 * np.arange(31.0)), places) == pytest.approx(exact, abs=2e-5)
