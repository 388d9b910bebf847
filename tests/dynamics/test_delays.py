"""Delays, against Lambert's W, closed forms and the method of steps in SciPy."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import symkoop
from symkoop import InputError, System, simulate

LINEAR = "x' = -a*x(t - tau); a = 1.2; tau = 1; x(0) = 1"
MACKEY_GLASS = "x' = 0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x; tau = 10; x(0) = 1.2"


def test_a_time_course_follows_the_corners_of_its_start():
    times = np.array([0, 0.5, 1, 1.001, 2, 3.7, 9])
    terms = [(-1.2 * (times - k + 1).clip(0)) ** k / math.factorial(k) for k in range(11)]
    course = simulate(System.from_text(LINEAR), times)
    assert course.names == ("x",)
    assert course["x"] == pytest.approx(np.sum(terms, axis=0), abs=1e-10)


def test_two_delays_and_a_stimulus_agree_with_scipy():
    def past(time):
        return start if time <= 0 else pieces[min(int(time / 0.25), len(pieces) - 1)](time)

    def field(time, state):
        return [np.tanh(past(time - 1)[1]) - state[0] + on, -3 * past(time - 0.75)[0] - state[1]]

    start, pieces = np.array([0.1, 0.0]), []
    for first in np.arange(0, 6, 0.25):
        on, span = first >= 2.25, (first, first + 0.25)
        run = solve_ivp(
            field, span, past(first), "DOP853", rtol=1e-12, atol=1e-14, dense_output=True
        )
        pieces.append(run.sol)
    text = "x' = tanh(y(t - 1)) - x + (t > 2.25); y' = -3*x(t - 0.75) - y; x(0) = 0.1; y(0) = 0"
    assert simulate(System.from_text(text), [6]).values[0] == pytest.approx(past(6), abs=1e-9)


def test_a_delay_of_zero_is_no_delay():
    course = simulate(System.from_text(LINEAR), [1], parameters={"tau": 0})
    assert course["x"] == pytest.approx([math.exp(-1.2)])


def test_every_exponent_of_rest_is_a_root_of_the_characteristic_equation(solved):
    result = solved(LINEAR)
    upper = result.exponents[result.exponents.imag > 0]
    assert result.equilibrium.state == pytest.approx([0], abs=1e-9)
    assert len(upper) >= 2
    assert upper == pytest.approx(lambertw(-1.2, np.arange(len(upper))), rel=1e-6)


def test_a_delay_that_feeds_nothing_back_adds_no_exponent(solved):
    result = solved("x' = -x; y' = x(t - 50) - 2*y; x(0) = 1; y(0) = 0")
    assert (result.exponents, result.warnings) == (pytest.approx([-1, -2]), [])


@pytest.mark.slow
def test_a_closed_orbit_shows_only_its_own_states(solved, tmp_path):
    solved(MACKEY_GLASS).save(tmp_path / "orbit.npz")
    result = symkoop.load(tmp_path / "orbit.npz")
    # From the method of steps in SciPy.
    assert result.period == pytest.approx(31.1654441288, rel=1e-9)
    assert result.exponents[0] == pytest.approx(-0.02011316 + 0.10080372j, rel=1e-6)
    path = result.trajectory([0, 5, result.period])
    assert path.states.shape == (3, 1) and result.samples.states.shape[1] == 1
    assert path.states[2] == pytest.approx(path.states[0])
    mode = result.modes[0](path)[:, 0]
    assert mode[1] / mode[0] == pytest.approx(np.exp(10j * math.pi / result.period))
    assert result.forecast("x", path[:1], [5])[0] == pytest.approx(path.states[1], abs=1e-4)
    with pytest.warns(symkoop.SymkoopWarning, match="needs its history"):
        result.modes([[1.0]])
    symkoop.write_report(result, tmp_path / "report.html")
    assert "x(t - 0." not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_chaos_has_the_published_exponent(solved):
    result = solved(MACKEY_GLASS.replace("tau = 10", "tau = 17"))
    # Farmer (1982) and later workers give 0.005 to 0.006.
    assert (result.regime, result.lyapunov) == ("chaotic", pytest.approx(0.0055, abs=1e-3))


def test_samples_without_a_history_are_refused():
    with pytest.raises(InputError, match="delays"):
        symkoop.solve(System.from_text(LINEAR), data=np.random.default_rng(0).random((100, 1)))
