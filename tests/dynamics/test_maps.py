"""Maps, against closed forms and plain loops."""

import math

import numpy as np
import pytest

import symkoop
from symkoop import AnalysisError, InputError, SymkoopWarning, System, simulate

LOGISTIC = "x(n+1) = r*x*(1 - x); r = 3.2; x(0) = 0.3"


def logistic(r):
    return symkoop.solve(System.from_text(LOGISTIC), parameters={"r": r})


def test_a_time_course_is_plain_iteration():
    x, y, rows = 0.1, 0.1, []
    for _ in range(12):
        rows.append((x, y))
        x, y = 1 - 1.4 * x**2 + y, 0.3 * x
    henon = System.from_text("x(n+1) = 1 - 1.4*x^2 + y; y(n+1) = 0.3*x; x(0) = 0.1; y(0) = 0.1")
    assert simulate(henon, range(12)).values == pytest.approx(np.array(rows), abs=1e-13)


def test_times_between_steps_are_refused():
    with pytest.raises(InputError, match="whole steps"):
        simulate(System.from_text(LOGISTIC), [0.5])


def test_an_orbit_that_escapes_names_its_step():
    with pytest.raises(AnalysisError, match=r"past step 8: .* x "):
        simulate(System.from_text("x(n+1) = x^2; x(0) = 2"), [20])


def test_an_escape_from_the_origin_is_refused():
    escaping = "x(n+1) = 1 + 0.1679*x^2 + y; y(n+1) = 0.3*x; x(0) = 0; y(0) = 0"
    with pytest.raises(AnalysisError, match="blows up"):
        symkoop.solve(System.from_text(escaping))


def test_a_fixed_point_has_the_logarithm_of_its_multiplier():
    result = logistic(2.8)
    assert result.equilibrium.state == pytest.approx([1 - 1 / 2.8])
    assert result.exponents == pytest.approx([math.log(0.8) + 1j * math.pi])


@pytest.mark.parametrize(("r", "period"), [(3.2, 2), (3.835, 3), (3.566, 16)])
def test_a_cycle_has_a_whole_period_and_its_multiplier(r, period):
    x = [0.3]
    for _ in range(5000):
        x.append(r * x[-1] * (1 - x[-1]))
    cycle, result = np.array(x[-period:]), logistic(r)
    assert (result.period, result.warnings) == (period, [])
    assert result.exponents[0].real == pytest.approx(np.log(abs(r * (1 - 2 * cycle))).mean())
    assert 0 < result.modes.omega.min() <= result.modes.omega.max() <= math.pi
    turned = result.modes(cycle[:-1, None]) * np.exp(1j * result.modes.omega)
    assert result.modes(cycle[1:, None]) == pytest.approx(turned)
    assert result.forecast("x", cycle[:1], range(period))[0] == pytest.approx(cycle)


def test_a_circle_map_has_its_rotation_number(solved, tmp_path):
    solved("x(n+1) = x + 1 + 0.5*sin(x); angle x; x(0) = 0").save(tmp_path / "circle.npz")
    result, x, steps = symkoop.load(tmp_path / "circle.npz"), 0.0, []
    for _ in range(20_000):
        steps.append(1 + 0.5 * math.sin(x))
        x = (x + steps[-1]) % (2 * math.pi)
    rotation = np.average(steps, weights=np.sin(np.linspace(0, math.pi, len(steps))) ** 8)
    assert result.regime == "quasiperiodic"
    assert result.modes.omega[0] == pytest.approx(rotation, rel=1e-9)
    assert abs(result.eigenpairs.omega - rotation).min() < 1e-2
    points = np.linspace(0, 6, 50)[:, None]
    now, then = (result.modes[0](each) for each in (points, points + 1 + 0.5 * np.sin(points)))
    assert abs(then - np.exp(1j * rotation) * now).max() < 0.01
    assert result.modes[0].derivative(points) == pytest.approx(then - now, abs=1e-8)


@pytest.mark.parametrize("formula", ["1 - abs(1 - 2*x)", "mod(2*x, 1)"])
def test_doubling_does_not_fall_to_rest(formula, solved):
    text = f"x(n+1) = {formula}; x(0) = 1/pi"
    assert solved(text).regime == "chaotic"
    assert solved(text).lyapunov == pytest.approx(math.log(2), abs=0.005)
    with pytest.warns(SymkoopWarning, match="rounding"):
        simulate(System.from_text(text), range(100))


def test_the_last_digits_of_the_tent_map_remember_nothing(solved):
    result = solved("x(n+1) = 1 - abs(1 - 2*x); x(0) = 1/pi")
    assert len(result.modes) == 0
    assert abs(result.autocorrelation("x", range(1, 70))).max() < 0.015
