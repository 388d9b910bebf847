"""The Taylor method, against closed forms and against DOP853, which takes over where it fails."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ellipk

import symkoop
from symkoop import System
from symkoop.dynamics.integrators.taylor import series_of
from symkoop.dynamics.kinds import dynamics_of

ANALYTIC = """sin(x) cos(x) tan(x) sinh(x) cosh(x) tanh(x) exp(x) expm1(x) log(x) log1p(x) log2(x)
log10(x) sqrt(x) cbrt(x) asin(x) acos(x) atan(x) asinh(x) acosh(1+x) atanh(x) erf(x) erfc(x)
atan2(x,t+1) atan2(a,x) x^a a^x x^(x+t) x^7 1/x x/a t/(a-x)^2 abs(a)*gamma(a)*t
abs(-x) max(x,0.1)^a""".split()  # noqa: SIM905
LORENZ = "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z"


def long_run(text):
    return dynamics_of(System.from_text(text)).anticipating(np.inf)


def by_scipy(system, start, times):
    options = {"t_eval": times, "rtol": 1e-13, "atol": 1e-13, "method": "DOP853"}
    return solve_ivp(lambda t, x: system.field_at(x, t), (0, times[-1]), start, **options).y.T


@pytest.mark.parametrize("part", range(4))
def test_every_analytic_function_has_its_recurrence(part):
    rates = [f"u{i}' = {formula}; u{i}(0) = 1" for i, formula in enumerate(ANALYTIC[part::4])]
    dynamics = long_run("\n".join(["x' = 0.3*cos(2*t); x(0) = 0.5; a = 1.7", *rates]))
    assert series_of(dynamics.module.field, 1) is not None
    start = dynamics.start()[None]
    orbit, plain = (x.advance(start, 9.0) for x in (dynamics, dynamics.with_stepper(is_long=False)))
    np.testing.assert_allclose(orbit.ends, plain.ends, 1e-11)
    assert orbit.steps < 0.7 * plain.steps  # a wrong series would hand over to DOP853


def test_samples_within_a_step_are_right_in_every_lane():
    dynamics, random = long_run(LORENZ), np.random.default_rng(0)
    starts, gaps = random.uniform(1, 20, (11, 3)), random.exponential(0.002, (11, 500))
    gaps[:, 5] = 0
    orbits = dynamics.advance(np.c_[starts, np.zeros(11)], gaps)
    assert orbits.steps < 100
    np.testing.assert_allclose(orbits.points[..., 3], gaps.cumsum(axis=1), 1e-13)
    np.testing.assert_array_equal(orbits.ends, orbits.points[:, -1])
    for row in (0, 7, 10):
        times, places = np.unique(gaps[row].cumsum(), return_inverse=True)
        exact = by_scipy(dynamics.system, starts[row], times)[places]
        np.testing.assert_allclose(orbits.points[row, :, :3], exact, atol=1e-8)


@pytest.mark.parametrize("unit", [1e-30, 1.0, 1e30])
def test_a_long_simulation_keeps_the_pendulums_period_in_any_unit_of_time(unit):
    system = System.from_text(f"x' = y/T; y' = -sin(x)/T; T = {unit}; x(0) = 2; y(0) = 0")
    period = 4 * ellipk(np.sin(1.0) ** 2) * unit
    course = symkoop.simulate(system, period * np.array([0.25, 500, 1000, 2000]))
    np.testing.assert_allclose(course.values, [[0, -2 * np.sin(1)], *[[2, 0]] * 3], atol=1e-6)


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("x' = 1; y' = sqrt((x - 1)^2)", 1 / 2 + 81 / 2),  # corners
        ("x' = 1; y' = abs(x - 1)", 1 / 2 + 81 / 2),
        ("x' = 1; y' = max(0, 1 - 100*abs(x - 7))", 0.01),
        ("x' = 1; y' = tanh(1000*(x - 7))", -4),  # flat to the last bit until the switch
        ("x' = 1; y' = exp(-((x - 7)/0.001)^2)", 0.001 * np.sqrt(np.pi)),
        ("x' = 1; y' = x^1.5", 10**2.5 / 2.5),  # no series at the start
        ("x' = 1; y' = x^20", 10**21 / 21),  # every term is zero at the start
    ],
)
def test_what_a_series_cannot_see_is_not_missed(text, exact):
    dynamics = long_run(f"{text}; x(0) = 0; y(0) = 0").rescaled(np.ones(2), step=0.1)
    orbit = dynamics.advance(np.array([[0.0, 0.0, 0.0], [20.0, 0.0, 0.0]]), 10.0)
    assert orbit.finished.all() and orbit.ends[0, 1] == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("exp(-((t - 9000)/0.001)^2)", 0.001 * np.sqrt(np.pi)),
        ("max(0, 1 - 100*abs(t - 9000))", 0.01),
        ("exp(-1e6*(1 + cos(clock/1000)))", 2e3 * np.sqrt(2e-6 * np.pi)),
    ],
)
def test_a_long_simulation_misses_no_pulse(pulse, area):
    text = f"x' = y; y' = -x; clock' = 1; total' = {pulse}; clock(0) = 0; total(0) = 1"
    course = symkoop.simulate(System.from_text(text), [12_000])
    assert course["total"][0] - 1 == pytest.approx(area, rel=1e-6)


def test_a_blow_up_is_stuck_and_leaves_the_other_lanes_alone():
    orbits = long_run("x' = x^2").advance(np.array([[1.0, 0.0], [-1.0, 0.0]]), 3.0, limit=1e5)
    assert orbits.stuck.tolist() == [True, False]
    assert orbits.ends[:, 1] == pytest.approx([1, 3]) and orbits.ends[1, 0] == pytest.approx(-0.25)


def test_there_is_no_series_of_special_functions_of_a_long_field_or_under_numba(monkeypatch):
    long = " + ".join(f"sin({k}*x)" for k in range(1, 60))
    for text in ("x' = gamma(x)", "x' = besselj(0, x)", f"x' = {long}"):
        assert series_of(long_run(text).module.field, 1) is None
    monkeypatch.setenv("SYMKOOP_COMPILER", "numba")
    assert series_of(long_run(LORENZ).module.field, 1) is None
