import numpy as np
import pytest

import symkoop
from symkoop.basin.sensitivities import sensitivities


@pytest.fixture
def slopes(surveyed, basin_of):
    def of(text, values=""):
        return sensitivities(*surveyed(text, values), lambda: basin_of(text, values).neighbourhood)

    return of


@pytest.mark.parametrize(
    ("name", "parameter", "expected"),
    [("vanderpol", "mu", 0.7315966), ("hodgkin_huxley", "I", -0.5424542)],
)
def test_periods_against_differences_of_scipy_runs(slopes, name, parameter, expected):
    assert slopes(name)[parameter] == pytest.approx(expected, abs=1e-6)


def test_derived_parameters_follow_and_a_total_counts(slopes):
    # The orbit turns at w·a, and a comes to rest at a third of the total n.
    text = """x' = x*(1 - x^2 - y^2) - w*a*y; y' = y*(1 - x^2 - y^2) + w*a*x; x(0) = 1
        a' = b - 2*a; b' = 2*a - b; a(0) = n; b(0) = 0; n = 3; w = 2*f; f = 1; idle = 0"""
    expected = {"n": -np.pi / 3, "w": -np.pi / 2, "f": -np.pi, "idle": 0}
    assert slopes(text) == pytest.approx(expected, abs=1e-6)


def test_a_threshold_and_a_reset(slopes):
    # T = log((I − low)/(I − top)).
    found = slopes("v' = I - v; when v >= top: v = low; I = 1.5; top = 1; low = 0; v(0) = 0")
    assert found == pytest.approx({"I": -4 / 3, "top": 2, "low": -2 / 3}, rel=1e-6)


def test_a_forced_orbit_feels_only_the_forcing_s_frequency(slopes):
    found = slopes("x' = sin(w*t) - k*x; w = 2; k = 1")
    assert found == pytest.approx({"w": -np.pi / 2, "k": 0}, abs=1e-6)


def test_equilibria_give_the_slowest_eigenvalue_s(slopes):
    assert slopes("x' = a - x^2; a = 4; x(0) = 1") == pytest.approx({"a": -0.5}, rel=1e-6)
    ringing = slopes("x'' = -k*x - 2*g*x'; k = 25; g = 3; x(0) = 1")
    assert ringing == pytest.approx({"k": 0.125j, "g": -1 - 0.75j}, rel=1e-6)


def test_no_derivative_is_nan_with_a_warning(slopes):
    with pytest.warns(symkoop.SymkoopWarning, match="with respect to k, m"):
        found = slopes("x' = -k*x; y' = x - m*y; k = 1; m = 1")
    assert np.isnan([*found.values()]).all()


def test_the_response_to_a_current_is_that_to_the_voltage_over_the_capacitance(basin_of):
    basin, phases = basin_of("hodgkin_huxley", "C=2"), np.linspace(0, 6, 50)
    expected = basin.phase_response(phases)[:, 0] / 2
    np.testing.assert_allclose(basin.parameter_response(phases, "I"), expected, atol=1e-9)
    with pytest.raises(symkoop.InputError, match="gNa"):
        basin.parameter_response(phases, "gna")
