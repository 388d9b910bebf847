import pickle

import numpy as np
import pytest

CIRCLE = "x' = x*(1 - x^2 - y^2) - y; y' = y*(1 - x^2 - y^2) + x; x(0) = 1; y(0) = 0\n"
SWITCH = "c' = 3*K*c^2/(K^2 + c^2) - c; K = 1; c(0) = 0"


def test_a_point_just_inside_an_unstable_cycle_keeps_its_phase_in_any_company(basin_of):
    # Kaiser's oscillator: the unstable cycle (4.343) lies close to the outer stable one (4.377).
    basin = basin_of("x'' = 0.1*(1 - x^2 + 0.144*x^4 - 0.005128*x^6)*x' - x; x(0) = 2; x'(0) = 0")
    phases = basin.phase([[2, 0], [4.343, 0], [4.5, 0], [5, 0]])
    np.testing.assert_allclose(phases - phases[0], [0, 0.409874, np.nan, np.nan], atol=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1e-15])
def test_a_switch_in_small_units_has_a_basin_of_its_own(basin_of, unit):
    # It turns on above 0.382 K.
    points = [[0, 1, share * unit] for share in (0.1, 0.38, 0.39, 2.618, 1e5)]
    phases = basin_of(CIRCLE + SWITCH, f"K={unit}").phase(points)
    np.testing.assert_allclose(phases, [np.pi / 2] * 2 + [np.nan] * 3, atol=1e-6)


def test_so_it_has_beside_an_equilibrium(basin_of):
    basin = basin_of(f"x' = -0.7*x; x(0) = 1; {SWITCH}", "K=1e-12")
    values = basin.isostable([[2, 0], [2, 1e-13], [0, 1e-12], [1, 1]])
    np.testing.assert_allclose(values.real, [2, 2, np.nan, np.nan], rtol=1e-6)


def test_a_dose_that_has_died_away_leaves_the_phase_as_it_was(basin_of):
    chain = "a' = -a; b' = a - b; d' = b - d; a(0) = 1; b(0) = 0; d(0) = 0"
    basin = basin_of(f"x' = y; y' = (1 - x^2)*y - x + d; x(0) = 1; y(0) = 0; {chain}")
    expected = basin_of("vanderpol").phase([[1, 0]])
    assert basin.phase([[1, 0, 0, 0, 0]]) == pytest.approx(expected, abs=1e-6)


def test_a_basin_can_be_pickled_after_use(solved):
    basin = solved("vanderpol").basin
    before = basin.phase([[0.5, 0.0]])
    assert pickle.loads(pickle.dumps(basin)).phase([[0.5, 0.0]]) == before


def test_the_phase_and_its_response_across_a_reset(basin_of):
    basin = basin_of("v' = 1.5 - v; when v >= 1: v = 0; v(0) = 0")
    v, omega = np.array([0.1, 0.5, 0.9]), 2 * np.pi / np.log(3)
    phases = omega * np.log(1.5 / (1.5 - v))
    np.testing.assert_allclose(basin.phase(v[:, None]), phases, atol=1e-7)
    np.testing.assert_allclose(basin.phase_response(phases)[:, 0], omega / (1.5 - v), rtol=1e-7)


def test_a_state_that_a_reset_sets_has_no_exponent(surveyed):
    text = "T' = 3*on - T; on' = 0; when T >= 2: on = 0; when T <= 1: on = 1; T(0) = 0, on(0) = 1"
    assert len(surveyed(text)[1].exponents) == 0


def test_the_basin_of_a_map(basin_of):
    cycle = basin_of("x(n+1) = r*x*(1 - x); r = 3.2; x(0) = 0.3")
    assert cycle.eigenvalues == pytest.approx([np.log(0.16) / 2])
    np.testing.assert_allclose(cycle.phase([[0.8], [0.5], [2]]), [0, np.pi, np.nan])
    rest = basin_of("x(n+1) = r*x*(1 - x); r = 3.2; x(0) = 0.3", "r=2.8")
    before, after = rest.isostable([[0.3], [2.8 * 0.21]])
    assert after / before == pytest.approx(-0.8, rel=1e-5)
