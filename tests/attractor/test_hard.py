"""The pilot run on the kinds of system that are easy to get wrong."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import ellipkm1

from symkoop import AnalysisError, System
from symkoop.attractor.survey import survey
from symkoop.dynamics.kinds import dynamics_of
from symkoop.dynamics.trajectories import trajectory
from symkoop.support.options import Options
from tests.marks import slow

HARD = Path(__file__).parents[1] / "hard"
ANSWERS = json.loads((HARD / "answers.json").read_text())
SWITCH = "x(0) = 0; x' = x*(1 - x)*(x - 0.5) + "
CIRCLE = "p' = p*(1 - p^2 - q^2) - q; q' = q*(1 - p^2 - q^2) + p; p(0) = 1; q(0) = 0; "
PREDATOR = "x' = x*(1 - y); y' = y*(x - 1); x0 = 30; x(0) = x0; y(0) = 1"


def hard(name):
    return survey(dynamics_of(System.from_file(HARD / name)), Options())


@pytest.mark.parametrize(
    "name",
    [
        "false-blow-up.txt",
        "false-equilibrium.ode",
        "fundamental-absent.txt",
        "gate-no-mode.ode",
        "gate-not-periodic.txt",
        "gate-refused.ode",
        "long-burst-undetermined.ode",
        "lost-main-line.txt",
        "periodic-as-torus.txt",
        "running-total.txt",
    ],
)
def test_closed_orbits_have_their_least_period(name):
    found = hard(name)
    assert (found.regime, found.warnings, found.lyapunov) == ("periodic", (), 0)
    assert found.period == pytest.approx(ANSWERS[name]["period"], rel=2e-8)
    assert 0 < found.period_error < 1e-7 * found.period


@pytest.mark.parametrize(
    "name", ["ghost-lines.txt", "merged-lines.txt", slow("undetermined-beats.txt")]
)
def test_beats_are_neither_closed_nor_changing(name):
    found = hard(name)
    assert found.regime in ("quasiperiodic", "undetermined") and found.warnings == ()


@pytest.mark.parametrize(
    ("name", "words"), [("unstable-cycle.txt", "unstable"), slow("set-by-rounding.txt", "rounding")]
)
def test_warnings(name, words):
    assert any(words in warning for warning in hard(name).warnings)


@pytest.mark.slow
def test_a_quicker_passage_through_a_hopf_point_is_set_by_rounding_too(surveyed):
    text = (HARD / "set-by-rounding.txt").read_text().replace("0.01*", "0.018*")
    assert "rounding" in surveyed(text)[1].warnings[0]


@pytest.mark.parametrize("start", [1, 3.14, 3.1415, 3.14158])
def test_the_error_of_a_period_holds_up_to_a_separatrix(surveyed, start):
    _, found = surveyed("q' = p; p' = -sin(q); q0 = 3; q(0) = q0; p(0) = 0", f"q0={start}")
    error = abs(found.period - 4 * ellipkm1(math.cos(start / 2) ** 2))
    assert error <= 3 * found.period_error
    assert found.warnings or error < 1e-7 * found.period


@pytest.mark.parametrize("start", [30, 2000])
def test_a_population_comes_back_from_below_the_range_of_a_float(surveyed, start):
    """Against SciPy on the logarithms."""
    flow, found = surveyed(PREDATOR, f"x0={start}")

    def rates(_, logs):
        x, y = np.exp(np.minimum(logs, 20))  # a trial step may overshoot
        return 1 - y, x - 1

    def peak(_, logs):
        return logs[1]

    peak.direction = 1
    span, first = (0, 1.2 * found.period), [math.log(start), 0]
    orbit = solve_ivp(rates, span, first, "DOP853", events=peak, rtol=1e-13, atol=1e-13, max_step=1)
    assert found.period == pytest.approx(orbit.t_events[0][-1], rel=1e-9)
    samples = found.sampler.draw(flow, 4096, (0,), 1)
    assert np.average(samples.states, 0, samples.weights) == pytest.approx([1, 1], rel=1e-3)
    later = trajectory(flow, found.integration, [found.period], np.array([start, 1.0]))
    assert later.states[0, 0] == pytest.approx(start, rel=1e-4)


@pytest.mark.parametrize("width", [0.005, 0.01, 0.05])
def test_a_smooth_gate_whose_inflow_is_all_rounding(surveyed, width):
    text = CIRCLE + "g' = 30*((1 + tanh((p - 0.8)/w))/2 - g); w = 1; g(0) = 0.5"
    assert surveyed(text, f"w={width}")[1].period == pytest.approx(2 * math.pi, rel=1e-9)


@pytest.mark.parametrize(
    "stimulus",
    [
        "where(abs(t - 1e6) < 1e-4, 1e4, 0)",
        "where(abs(t^2 - 1e4) < 1, 100, 0)",
        "10*exp(-1e6*(log(1 + t) - 5)^2)",
        "where(abs(t - 510) < 9 and abs(mod(t, 10) - 3) < 1e-3, 500, 0) + 1e-9*heaviside(t - 1e4)",
        "where(abs(s - 5000) < 1e-2, 100, 0); s' = 1; s(0) = 0",
        "100*exp(-1e4*(s - 300)^2); s' = 2; s(0) = 0",
    ],
)
def test_no_stimulus_is_skipped(surveyed, stimulus):
    assert surveyed(SWITCH + stimulus)[1].point.state[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("pulse", "period", "area"),
    [
        ("where(abs(mod(t, 10) - 3) < 1e-4, 5e3, 0)", 10, 1),
        ("1e4*exp(-1e9*sin(t/2 + 1)^2)", 2 * math.pi, 2e4 * math.sqrt(math.pi / 1e9)),
        ("where(mod(s, 100) < 0.01, 100, 0); s' = 1; s(0) = 5", 100, 1),
    ],
)
def test_recurring_pulses_have_their_area(surveyed, pulse, period, area):
    flow, found = surveyed(f"x(0) = 0; x' = -x + {pulse}")
    samples = found.sampler.draw(flow, 4096, (0,), 1)
    assert found.period == pytest.approx(period)
    mean = np.average(samples.states[:, 0], weights=samples.weights)
    assert mean == pytest.approx(area / period, rel=1e-4)


def test_a_stimulus_out_of_reach_is_refused(surveyed):
    with pytest.raises(AnalysisError, match="too many steps away"):
        hard("skipped-transient.txt")
    with pytest.raises(AnalysisError, match="too many steps to follow"):
        surveyed("x' = -x + where(mod(t, 1000) < 1e-7, 1e7, 0)")


@pytest.mark.parametrize(
    ("text", "regime", "left_out"),
    [
        ("x' = 1 - x; p' = x; q' = p", "equilibrium", ("p", "q")),
        ("x' = -x; p' = x", "equilibrium", ()),
        ("x'' = -x; p' = x^2; q' = x; x(0) = 1", "periodic", ("p",)),
        ("x' = -x; q' = cos(t)", "periodic", ()),
        ("x' = 10(y - x); y' = x*(28 - z) - y; z' = x*y - 8z/3; p' = z", "chaotic", ("p",)),
    ],
)
def test_totals_that_grow_are_left_out(surveyed, text, regime, left_out):
    _, found = surveyed(text + "; x(0) = 2" * ("x(0)" not in text))
    assert (found.regime, found.left_out) == (regime, left_out)
    assert not set(left_out) & set(found.embedding.describe())
    assert not any("eigenvalue" in warning for warning in found.warnings)


def test_a_stiff_closed_network_keeps_its_total_and_gives_no_warning(surveyed):
    _, found = surveyed(
        "u = 1e7*(a^2 - 3b); v = 1e-3*(b - 7c); a' = -2u; b' = u - v; c' = v\n"
        "a(0) = 5, b(0) = 0, c(0) = 0"
    )
    a = brentq(lambda a: a + 2 * a**2 / 3 * (1 + 1 / 7) - 5, 0, 5, xtol=1e-14)
    assert (found.conserved, found.point.structural) == (("a + 2*b + 2*c",), 1)
    np.testing.assert_allclose(found.point.state, [a, a**2 / 3, a**2 / 21], rtol=1e-9)
    assert found.warnings == () and found.lyapunov < 0


def test_a_slow_passage_has_the_period_of_its_integral(surveyed):
    _, found = surveyed("a' = 1 + 1e-6 - cos(a); a(0) = 0")
    half = quad(lambda a: 1 / (1e-6 + 2 * math.sin(a / 2) ** 2), 0, math.pi, points=[1e-3, 0.1])[0]
    assert abs(found.period - 2 * half) <= 3 * found.period_error < 1e-7 * found.period


@pytest.mark.parametrize("seed", range(6))
def test_the_exponent_of_lorenz_from_any_start(surveyed, seed):
    _, found = surveyed("x' = 10(y - x); y' = x*(28 - z) - y; z' = x*y - 8z/3", seed=seed)
    assert found.lyapunov == pytest.approx(0.906, abs=0.03)


def test_floquet_exponents_come_with_the_orbit(surveyed):
    assert surveyed("vanderpol", "mu=1")[1].exponents == pytest.approx([-1.05937699])


def test_a_forced_chain_of_many_states_closes(surveyed):
    lines = [
        f"q{i}'' = -0.3q{i}' - 3q{i} - q{i}^3 + q{i - 1} + q{i + 1}; q{i}(0) = 0; q{i}'(0) = 0"
        for i in range(1, 31)
    ]
    _, found = surveyed("\n".join([*lines, "q0 = cos(1.3t); q31 = 0"]))
    assert (found.period, found.warnings) == (pytest.approx(2 * math.pi / 1.3), ())


def test_states_that_die_away_together_grow_back_with_their_own_sign(surveyed):
    _, found = surveyed(
        "s' = 0.001*(1 - s) - 3s*i; e' = 3s*i - e; i' = e - i; s(0) = 0.01; e(0) = 0.1; i(0) = 0.1"
    )
    np.testing.assert_allclose(found.point.state, [1 / 3, 2e-3 / 3, 2e-3 / 3], rtol=1e-8)


def test_implicit_steps_do_not_hold_an_orbit_past_a_hopf_point(surveyed):
    _, found = surveyed(
        "v' = v - v^3/3 - w + c; w' = 0.08*(v + 0.7 - 0.8w); c' = 1e-5*(0.5 - c)\n"
        "v(0) = -1.2, w(0) = -0.6, c(0) = 0"
    )
    assert found.period == pytest.approx(39.47441498, rel=1e-8)


@pytest.mark.parametrize("lead", [0, 2, 2.3, 4])
def test_weakly_coupled_phases_lock(surveyed, lead):
    text = "a' = 1 + 6e-5*sin(b - a); b' = 1.0001 + 6e-5*sin(a - b); a(0) = 0; b(0) = d; d = 0"
    assert surveyed(text, f"d={lead}")[1].period == pytest.approx(2 * math.pi / 1.00005, rel=1e-9)


def test_a_catalyst_keeps_its_amount_when_its_substrate_runs_out(surveyed):
    _, found = surveyed(
        "s' = -s^2; u = 100e*s^2 - c; e' = -u; c' = u; e(0) = 10; c(0) = 0; s(0) = 1"
    )
    np.testing.assert_allclose(found.point.state, [0, 10, 0], atol=1e-8)


def test_the_first_tiny_steps_off_a_switch_are_no_rest(surveyed):
    text = "p' = 640(1 - exp(-((p - 2pi*floor(p/(2pi)) - 0.5669)/0.0013)^2)/2); angle p; p(0) = 0"
    assert surveyed(text)[1].regime == "periodic"


@pytest.mark.parametrize(("r", "period"), [(1, None), (3, None), (3.0001, 2), (3.5699, 128)])
def test_the_logistic_map_at_and_near_its_bifurcations(surveyed, r, period):
    _, found = surveyed("x(n+1) = r*x*(1 - x); r = 3; x(0) = 0.3", f"r={r}")
    assert (found.regime, found.least_period) == ("periodic" if period else "equilibrium", period)


def test_a_map_that_escapes_within_a_few_steps_is_not_at_rest(surveyed):
    with pytest.raises(AnalysisError, match="blows up"):
        surveyed("x(n+1) = 1 + 0.1679x^2 + y; y(n+1) = 0.3x; x(0) = 0.1; y(0) = 0.1")
