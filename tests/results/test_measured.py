"""Autocorrelations and spectra from fresh orbits, against closed forms and independent orbits."""

from pathlib import Path

import numpy as np
import pytest

import symkoop

RELAXATION = "noise w; x' = -2*x + 3*w"


def test_lorenzs_autocorrelation_is_that_of_long_runge_kutta_orbits(solved):
    times, truth = [0, 0.4, -3.8, 8.08, 20], [1, -0.6204, 0.4303, -0.1593, -0.07]
    values, errors = solved("lorenz").autocorrelation("z", times, error=True)
    assert (abs(values - truth) <= 3 * errors + 1e-3).all() and errors.max() < 0.007


def test_the_seed_fixes_the_values_whatever_the_threads_and_after_loading(solved, tmp_path):
    options, times = {"samples": 3000, "basis": 30}, [0.3, 1.0]
    result = solved("lorenz", **options)
    result.save(tmp_path / "saved.npz")
    first = result.autocorrelation("x", times)
    assert np.array_equal(symkoop.load(tmp_path / "saved.npz").autocorrelation("x", times), first)
    alone = solved("lorenz", threads=1, **options)
    assert np.array_equal(alone.autocorrelation("x", times), first)
    assert np.array_equal(alone.modes.decay, result.modes.decay)


def test_noise_gives_an_exponential_and_a_lorentzian_with_its_tail(solved):
    result, times, omegas = solved(RELAXATION), np.array([0.01, 0.3, 1]), np.array([0, 2, 30])
    values, errors = result.autocorrelation("x", times, error=True)
    assert (abs(values - np.exp(-2 * times)) < 3 * errors).all()
    power, errors = result.spectrum("x", omegas, error=True)
    assert (abs(power - 9 / np.pi / (4 + omegas**2)) < 3 * errors + 0.01 * power).all()
    assert (errors < 0.06 * power).all()


def test_a_spectrum_with_a_line_adds_up_to_the_variance(solved):
    result, omegas = solved("duffing"), np.linspace(0, 8, 400)
    name, samples = result.system.state_names[0], result.samples
    power = result.spectrum(name, omegas)
    variance = np.cov(samples.states[:, 0], aweights=samples.weights)
    assert (power.sum() - power[0] / 2) * omegas[1] == pytest.approx(variance, rel=0.03)


@pytest.mark.slow
def test_statistics_that_feel_the_integrators_error_are_those_of_the_true_flow(solved):
    """From Runge-Kutta steps of 0.01. Steps of 0.2 change these values by 0.06."""
    text = (Path(__file__).parents[1] / "chaos" / "charney-devore.txt").read_text()
    values = solved(text).autocorrelation("x1", [76, 458, 496])
    assert values == pytest.approx([0.054, 0.026, 0.047], abs=0.015)


def test_an_exact_evolution_has_a_small_error_and_a_model_of_chaos_none(solved):
    values, errors = solved("stuart_landau").autocorrelation("x", [1.0], error=True)
    assert abs(values[0] - np.cos(1.5)) < errors[0] < 1e-4
    assert np.isnan(solved("lorenz").autocorrelation("z", [1], evolution="damped", error=True)[1])
