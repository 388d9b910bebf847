"""All that a result does, with noise, against the closed forms of a damped oscillator."""

import numpy as np
import pytest
import scipy.linalg

import symkoop
from symkoop.report.html import report_html
from tests.noise.truth import CASES

OSCILLATOR, MATRIX = CASES["damped oscillator"][0], np.array([[0, 1], [-1, -0.2]])
POINTS, TIMES = np.array([[1.0, 0.0], [0.3, -1.0]]), np.array([0, 1, 5, 20.0])


def test_modes_are_eigenfunctions_of_unit_norm_after_saving_too(solved, tmp_path):
    solved(OSCILLATOR).save(tmp_path / "saved.npz")
    result = symkoop.load(tmp_path / "saved.npz")
    modes, samples = result.modes[:3], result.samples
    assert np.array_equal(modes(POINTS), solved(OSCILLATOR).modes[:3](POINTS))
    expected = (1j * modes.omega - modes.decay) * modes(POINTS)
    assert modes.derivative(POINTS) == pytest.approx(expected, abs=2e-3)
    norms = np.average(abs(modes(samples.states)) ** 2, axis=0, weights=samples.weights)
    assert norms == pytest.approx(1)


@pytest.mark.slow
def test_a_fitted_metric_is_saved(solved, tmp_path):
    result = solved(CASES["double well driving two"][0])
    result.save(tmp_path / "saved.npz")
    assert result.attractor.embedding.metric is not None
    loaded, points = symkoop.load(tmp_path / "saved.npz"), result.samples.states[:5]
    assert np.array_equal(loaded.modes.derivative(points), result.modes.derivative(points))


def test_means_autocorrelations_and_spectra(solved):
    result, omegas = solved(OSCILLATOR), np.array([0, 0.5, 1, 2])
    flows = np.array([scipy.linalg.expm(MATRIX * time) for time in TIMES])
    assert result.forecast("x", POINTS, TIMES) == pytest.approx(
        (flows @ POINTS.T)[:, 0].T, abs=1e-3
    )
    assert result.forecast("x^2", POINTS, [500]) == pytest.approx(0.625, rel=1e-3)
    assert result.autocorrelation("x", TIMES, evolution="damped") == pytest.approx(
        flows[:, 0, 0], abs=2e-3
    )
    power = 0.25 / np.pi / ((1 - omegas**2) ** 2 + 0.04 * omegas**2)
    assert result.spectrum("x", omegas, evolution="damped") == pytest.approx(power, rel=0.01)
    assert result.horizon("x") == np.inf
    with pytest.raises(symkoop.InputError, match="only forwards"):
        result.forecast("x", POINTS, [-1])


def test_each_well_has_its_true_weight_however_it_was_sampled(solved):
    samples, x = solved(CASES["tilted double well"][0]).samples, np.linspace(-3, 3, 6001)
    density = np.exp(-2 * (x**4 / 4 - x**2 / 2 - 0.2 * x) / 0.09)
    share = np.average(samples.states[:, 0] < -0.2, weights=samples.weights)
    assert share == pytest.approx(np.average(x < -0.2, weights=density), rel=0.15)


def test_a_trajectory_is_a_seeded_sample_path(solved):
    first, again, other = (solved(OSCILLATOR).trajectory(TIMES, [1, 0], seed=n) for n in (1, 1, 2))
    assert np.array_equal(first.states, again.states)
    assert (first.states[0] == other.states[0]).all() and (first.states != other.states)[1:].all()


@pytest.mark.slow
def test_the_table_and_the_report_have_relaxation_times(solved):
    assert "quality" in repr(solved(OSCILLATOR))
    page = report_html(
        solved(CASES["double well"][0], samples=20_000, basis=24, modes=2, threads=1)
    )
    assert "relaxation time" in page and "complex plane" in page and 'class="warning"' not in page


def test_an_angle_that_stays_near_zero_is_an_ordinary_observable(solved):
    result = solved("noise w; x' = -sin(x) + 0.1*w")
    assert abs(result.samples.states).max() < 2
    assert result.autocorrelation("x", [1.0], evolution="damped") == pytest.approx(
        np.exp(-1), rel=0.01
    )
