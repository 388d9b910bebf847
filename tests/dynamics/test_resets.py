"""Flows with resets, against closed forms and SciPy's event location."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import symkoop
from symkoop import AnalysisError, System
from symkoop.dynamics.kinds import dynamics_of
from tests.marks import slow

NEURON = """v' = 0.04*v^2 + 5*v + 140 - u + I; u' = a*(b*v - u); when v >= 30: v = c, u = u + d
a = 0.1, b = 0.2, c = -65, d = 2, I = 10; v(0) = -65, u(0) = -13"""
LEAKY = "v' = 1.5 - v; when v >= 1: v = 0; v(0) = 0"
IMPACTS = "x' = v; v' = -x + cos(2*t); when x <= 0: v = -0.8*v; x(0) = 1, v(0) = 0"
METHODS = [False, slow(True)]


def at(text, *times):
    return symkoop.simulate(System.from_text(text), times).values


def dynamics(text, stiff=False):
    found = dynamics_of(System.from_text(text))
    return found.rescaled(np.ones(found.size)).with_stepper(stiff=stiff)


def end_of(found, duration, start=None, **more):
    start = found.start()[None] if start is None else start
    return found.advance(start, duration, 1e-12, limit=1e6, **more)


@pytest.mark.parametrize("stiff", METHODS)
def test_a_spiking_neuron_agrees_with_scipy(stiff):
    def field(t, x):
        return [0.04 * x[0] ** 2 + 5 * x[0] + 150 - x[1], 0.1 * (0.2 * x[0] - x[1])]

    def spike(t, x):
        return x[0] - 30

    spike.terminal, time, state = True, 0, [-65, -13]
    while time < 100:
        part = solve_ivp(field, (time, 100), state, "DOP853", events=spike, rtol=1e-12, atol=1e-12)
        time, state = part.t[-1], [-65, part.y[1, -1] + 2] if part.status else part.y[:, -1]
    assert end_of(dynamics(NEURON, stiff), 100).ends[0, :2] == pytest.approx(state, rel=1e-7)


@pytest.mark.parametrize("stiff", METHODS)
@pytest.mark.parametrize(("threshold", "count"), [("1 - 1e-6", 16), ("1 + 1e-6", 0)])
def test_no_grazing_is_missed_or_made_up(stiff, threshold, count):
    text = f"x' = v; v' = -x; n' = 0; when x >= {threshold}: n = n + 1; x(0)=0, v(0)=1, n(0)=0"
    assert end_of(dynamics(text, stiff), 100).ends[0, 2] == count


@pytest.mark.parametrize(
    ("test", "until", "count"),
    [
        ("mod(t, 0.3) == 0", 30.1, 100),
        ("mod(t, 0.3) == 0.1", 30.05, 100),
        ("mod(t, 12) < 1e-9", 125, 10),
        ("sin(100*t) > 0.999", 2 * math.pi, 100),
        ("exp(-1e6*(t - 50)^2) > 0.5", 400, 1),
        ("abs(x - 7) < 1e-8", 400, 1),
        ("x == 2", 4, 1),
        ("x^3 - 30*x^2 + 299*x - 990 > 0", 400, 2),  # with the roots 9, 10 and 11
        ("floor(x) > n", 20.5, 20),
        ("x > -1", 4, 0),
    ],
)
def test_a_test_fires_each_time_that_it_turns_true_however_long_the_steps(test, until, count):
    assert at(f"n' = 0; x' = 1; when {test}: n = n + 1; n(0) = 0, x(0) = 0", until)[0, 0] == count


def test_a_sample_at_the_time_of_a_reset_comes_after_it_unless_the_test_is_strict():
    text = "a' = 0; b' = 0; when t >= 5: a = 1; when t > 5: b = 1; a(0) = 0, b(0) = 0"
    assert at(text, 4, 5, 5 + 1e-9).tolist() == [[0, 0], [1, 0], [1, 1]]


def test_resets_that_fire_together_act_in_turn_and_set_off_others():
    text = """x' = 1; n' = 0; m' = 0; x(0) = 0, n(0) = 0, m(0) = 0
    when x >= 1: n = n + 1; when x >= 1: n = 10*n; when n > 5: m = n"""
    assert at(text, 2)[0, 1:].tolist() == [10, 10]


def test_a_threshold_at_the_edge_of_the_domain_is_reached():
    assert at("h' = -sqrt(h); when h <= 0: h = 1; h(0) = 1", 7)[0] == pytest.approx([0.25])


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("x' = v; v' = -9.81; when x <= 0: v = -0.8*v; x(0) = 10, v(0) = 0", "12.8506"),
        ("x' = v; v' = -1; when x <= 1000: v = -0.01*v; x(0) = 1001, v(0) = 0", "1.44278"),
        ("x' = v; v' = -1; when x < 0: x = 0, v = -0.5*v; x(0) = 1, v(0) = 0", "4.24264"),
        ("T' = 3*h - T; h' = 0; when T >= 1: h = 0; when T < 1: h = 1; T(0)=0, h(0)=1", "0.405465"),
        ("x'=v; v'=-1; when x <= 0.3*sin(2*t): v = 0.9*cos(2*t) - v/2; x(0)=2, v(0)=0", "5.9043"),
    ],
)
def test_resets_that_pile_up_are_refused_with_their_time(text, time):
    for work in (lambda: at(text, 20), lambda: symkoop.solve(System.from_text(text))):
        with pytest.raises(AnalysisError, match=f"t = {time}.*pile up"):
            work()


@pytest.mark.parametrize(
    ("resets", "cause"),
    [
        ("when x > 1: n = 1; when n == 1: n = 2; when n == 2: n = 1", "set each other off"),
        ("when x > 1: n = log(-x)", "no finite value"),
    ],
)
def test_a_reset_that_cannot_be_made_is_named(resets, cause):
    with pytest.raises(AnalysisError, match=f"t = 1: .*{cause}"):
        at(f"x' = 1; n' = 0; {resets}; x(0) = 0, n(0) = 0", 2)


@pytest.mark.parametrize("text", [NEURON, IMPACTS, IMPACTS.replace("-0.8*v", "sin(t)^2 - v/2")])
def test_tangents_cross_resets_as_neighbouring_orbits_do(text):
    found, nudge = dynamics(text), 1e-6 * np.eye(2, 3)
    carried = end_of(found, 12, tangents=np.eye(2)[None]).tangents[0]
    ahead, behind = (end_of(found, 12, found.start() + x).ends[:, :2] for x in (nudge, -nudge))
    assert carried == pytest.approx((ahead - behind) / 2e-6, rel=1e-4, abs=1e-6)


def test_a_record_holds_both_sides_of_each_reset():
    found = dynamics(LEAKY)
    points = found.record(found.start(), 100).points
    rows = np.flatnonzero(found.jumps(points))
    assert points[rows, 1] == pytest.approx(math.log(3) * np.arange(1, len(rows) + 1), rel=1e-10)
    assert points[rows, 0] == pytest.approx(1) and not points[rows + 1, 0].any() and len(rows) > 3
    assert found.saltation(points[rows[:1]]).item() == pytest.approx(1.5 / 0.5)


@pytest.mark.parametrize(
    ("text", "period"),
    [
        (LEAKY, math.log(3)),
        (NEURON, 7.3426499823),
        (IMPACTS, math.pi),
        ("c' = -0.1*c; when mod(t, 12) >= 6: c = c + 100; c(0) = 0", 12),
        ("T'=3*h - T; h'=0; when T >= 2: h = 0; when T <= 1: h = 1; T(0)=0, h(0)=1", math.log(4)),
        ("x' = v; v' = -1; when x <= 0: v = -v; x(0) = 2, v(0) = 0", 4),
        ("v' = I - v; when v >= 1: v = 0; when t >= 100: I = 1.5; I = 0.5; v(0) = 0", math.log(3)),
    ],
)
def test_a_closed_orbit_has_its_period_and_modes_that_do_not_jump(text, period):
    result = symkoop.solve(System.from_text(text))
    assert result.period == pytest.approx(period, rel=1e-9) and not result.warnings
    assert result.modes.residual[0] < 1e-6 * result.modes.omega[0] and largest_jump(result) < 1e-6


def largest_jump(result):
    found = dynamics_of(result.system).using(result.attractor.integration)
    points = found.record(found.integration.anchor, 3000).points
    rows = np.flatnonzero(found.jumps(points))
    before, after = (result.modes(x[:, :-1], x[:, -1]) for x in (points[rows], points[rows + 1]))
    return abs(after - before)[:, 0].max()


@pytest.mark.slow
def test_two_uncoupled_neurons_make_a_torus():
    text = "a'=1.5 - a; b'=1.9 - b; when a >= 1: a = 0; when b >= 1: b = 0; a(0)=0, b(0)=0.3"
    result = symkoop.solve(System.from_text(text))
    exact = 2 * np.pi / np.log([1.5 / 0.5, 1.9 / 0.9])
    assert result.regime == "quasiperiodic" and largest_jump(result) < 1e-3
    assert result.basic_frequencies == pytest.approx(exact, rel=1e-7)


@pytest.mark.slow
def test_chaos_has_the_exponent_of_its_return_map_and_modes_that_do_not_jump():
    # Each turn lasts 1, and ends by taking y through the logistic map.
    text = "x' = 1; y' = 0; when x >= 1: x = 0, y = 4*y*(1 - y); x(0) = 0, y(0) = 0.3"
    result = symkoop.solve(System.from_text(text))
    assert result.regime == "chaotic" and result.lyapunov == pytest.approx(math.log(2), abs=0.01)
    assert result.modes.omega[0] == pytest.approx(2 * np.pi, rel=1e-3)
    assert largest_jump(result) < 1e-2


def test_a_result_with_resets_is_saved(tmp_path):
    result = symkoop.solve(System.from_text(NEURON))
    result.save(tmp_path / "neuron.npz")
    loaded = symkoop.load(tmp_path / "neuron.npz")
    states = result.samples.states[:9]
    assert loaded.modes(states) == pytest.approx(result.modes(states))
    assert loaded.exponents[0] == pytest.approx(-0.335483, rel=1e-5)


def test_a_point_on_a_threshold_is_about_to_jump_unless_it_is_leaving():
    found = dynamics("x' = v; v' = -1; when x <= 0: v = -v")
    points = np.array([[0.0, -1, 0], [0, 1, 0], [1, -1, 0]])
    ends = end_of(found, 0.5, found.about_to_jump(points)).ends
    assert ends[:, 1] == pytest.approx([0.5, 0.5, -1.5])


def test_the_phase_is_the_same_on_a_threshold_and_where_the_reset_leads():
    basin = symkoop.solve(System.from_text(NEURON)).basin
    before, after = basin.phase([[30, -7], [-65, -5]])
    assert before == pytest.approx(after, abs=1e-7)


def test_an_exponential_spike_has_the_exponent_of_its_return_map():
    def turn(w):
        """The time and the next w, with v as the independent variable."""

        def slopes(v, y):
            return np.array([10, -y[1] / 10]) / (2 * np.exp((v + 50) / 2) - v - 40 - y[1])

        return solve_ivp(slopes, (-58, 20), [0, w], "DOP853", rtol=1e-12, atol=1e-13).y[:, -1] + [
            0,
            1,
        ]

    text = "v' = (2*exp((v + 50)/2) - v - 40 - w)/10; w' = -w/100; v(0) = -70, w(0) = 0"
    result = symkoop.solve(System.from_text(f"{text}; when v >= 20: v = -58, w = w + 1"))
    w = brentq(lambda w: turn(w)[1] - w, 5, 8)
    period, multiplier = turn(w)[0], (turn(w + 1e-4) - turn(w - 1e-4))[1] / 2e-4
    assert result.period == pytest.approx(period, rel=1e-9) and not result.warnings
    assert result.exponents == pytest.approx([math.log(multiplier) / period], rel=1e-5)
