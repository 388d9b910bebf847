"""Features of the field that are finer than the integrators' steps, or than the rounding of t."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from symkoop import AnalysisError, SymkoopWarning, System, simulate
from symkoop.dynamics.kinds import dynamics_of

pytestmark = pytest.mark.filterwarnings("error")


def last(text, time, **parameters):
    return simulate(System.from_text(text), [time], parameters=parameters).values[0, -1]


@pytest.mark.parametrize(
    ("bump", "area"),
    [
        ("exp(-((x - a)/w)^2)", math.sqrt(math.pi)),
        ("(x > a)*(x < a + w)", 1),
        ("max(0, 1 - abs(x - a)/w)", 1),
        ("((x - a)^2 < w^2)", 2),
        ("tanh((x - a)/w) - tanh((x - a)/w - 3)", 6),
        ("1/(1 + ((x - a)/w)^20)", math.pi / 10 / math.sin(math.pi / 20)),
        ("(mod(x - a, 20) < w)", 1),
    ],
)
def test_a_narrow_bump_in_a_state_is_not_stepped_over(bump, area):
    # x moves at the rate 1, but by a formula that does not show it to be a clock.
    text = f"x' = 1 + k*x; y' = ({bump})/w; a = 3; w = 1; k = 0; x(0) = 0; y(0) = 1"
    for place, width in zip(
        np.random.default_rng(0).uniform(1, 9, 3), [1e-2, 1e-4, 1e-6], strict=True
    ):
        assert last(text, 10, a=place, w=width) == pytest.approx(1 + area, rel=1e-5)


def test_the_stiff_integrator_sees_a_bump_too():
    text = "x' = 1; z' = -1e7*(z - x); y' = 1e5/cosh(1e5*(z - 2))^2; x(0) = 0; z(0) = 0; y(0) = 1"
    assert last(text, 10) == pytest.approx(3, rel=1e-6)


def test_a_narrow_brake_lengthens_the_period(solved):
    result = solved("p' = 1 - 0.9*exp(-((cos(p) - 0.3)/0.001)^2); angle p; p(0) = 0")
    place = math.acos(0.3)
    wait = quad(
        lambda p: 1 / (1 - 0.9 * math.exp(-(((math.cos(p) - 0.3) / 1e-3) ** 2))) - 1,
        place - 0.01,
        place + 0.01,
    )[0]
    assert result.period == pytest.approx(2 * math.pi + 2 * wait, rel=1e-8)


def test_a_narrow_trap_stops_the_motion(solved):
    text = "p' = 1 - 2*(d < 1e-5)*(1 - d/1e-5); d = abs(mod(p, 2*pi) - 2); angle p; p(0) = 0"
    assert solved(text).equilibrium.state == pytest.approx([2 - 5e-6], abs=1e-10)


@pytest.mark.parametrize(
    ("text", "time", "exact"),
    [
        ("r' = (t >= 1000)/r^2; r(0) = 1e-9", 1001, 3 ** (1 / 3)),
        ("s' = 1; r' = (s >= 1000)/r^2; s(0) = 999; r(0) = 1e-9", 2, 3 ** (1 / 3)),
        ("c' = (t >= 1)*1e50/c; c(0) = 1e6", 2, math.sqrt(2e50)),
        ("x' = 1e20*(t > 5)*(1 - x); x(0) = 0", 6, 1),
    ],
)
def test_a_steep_rate_that_is_switched_on_late(text, time, exact):
    assert last(text, time) == pytest.approx(exact, rel=1e-8)


def test_a_fractional_power_of_a_concentration_at_zero(solved):
    text = "d' = (t > 10) - d/2; R' = 1 - R*(1 + d^1.5/(0.5^1.5 + d^1.5)); d(0) = 0; R(0) = 1"
    assert solved(text).equilibrium.state == pytest.approx([2, 9 / 17])
    chain = "a' = -a; b' = a - b; R' = 1 - R*(1 + b^n); n = 1.5; a(0) = 1; b(0) = 0; R(0) = 1"
    assert last(chain, 2000) == pytest.approx(1)


def test_a_state_that_truly_turns_negative_under_a_root_is_still_refused():
    with pytest.raises(AnalysisError, match="past t = 1:"):
        last("x' = -1; y' = x^1.5; x(0) = 1; y(0) = 0", 2)


def test_a_chaotic_time_course_says_when_it_stops_being_reliable():
    simulate("lorenz", np.arange(10))
    with pytest.warns(SymkoopWarning, match=r"rounding.*from t = [234]\d on"):
        simulate("lorenz", np.arange(80))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "cause"),
    [("x' = -sign(x); x(0) = 1", "slides along"), ("x'' = -1e18*x; x(0) = 1", "changes so fast")],
)
def test_a_hopeless_time_course_names_its_cause(text, cause):
    with pytest.raises(AnalysisError, match=cause):
        last(text, 1000)


def test_a_state_that_is_asked_for_only_at_its_zeros_draws_no_warning():
    assert last("x' = cos(t); x(0) = 0", 2 * math.pi) == pytest.approx(0, abs=1e-10)


def test_the_pilot_follows_a_steep_rate_that_is_switched_on_late(solved):
    # y notes how far r got, (3·1)^(1/3), when the feeding ends.
    text = "r' = (t > 1000)*(t < 1001)/r^2; y' = r - y; r(0) = 1e-9; y(0) = 0"
    assert solved(text).equilibrium.state == pytest.approx([3 ** (1 / 3)] * 2, rel=1e-7)


def test_steps_do_not_crawl_before_a_switch_in_time():
    text = "v' = 0.2*(mod(t, 500) < 1) - v/6 + v^2*(1 - v)*h + 1e-3; h' = (v < 0.13) - h; v(0) = 0"
    dynamics = dynamics_of(System.from_text(text)).rescaled(np.ones(2), step=1e-3)
    assert dynamics.advance(dynamics.start()[None], np.ones(2000), 1e-10, limit=1e4).finished[0]
