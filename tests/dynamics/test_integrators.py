from dataclasses import replace
from threading import Event

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from symkoop import System
from symkoop.dynamics.adaptive.rounding import step_rounding
from symkoop.dynamics.integrators import tableau
from symkoop.dynamics.integrators.run import UNLIMITED, Clock, Run, Stepper
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.library import find_system

BOTH = pytest.mark.parametrize("stiff", [False, True])


def stepper_for(flow, stiff):
    ones = np.ones(flow.size)
    return Stepper(stiff, ones, ones, np.full(flow.size + 1, UNLIMITED), 1e-3)


def by_scipy(flow, point, times, method="DOP853"):
    def field(t, x):
        return flow.velocity(x[None], t)[0]

    span = (point[-1], times[-1])
    return solve_ivp(field, span, point[:-1], method, times, rtol=1e-12, atol=1e-13).y.T


@BOTH
@pytest.mark.parametrize("name", ["lorenz", "duffing"])
def test_each_lane_agrees_with_scipy(name, stiff):
    flow = dynamics_of(find_system(name))
    points = np.random.default_rng(1).uniform(0.5, 2, (5, flow.size + 1))
    gaps = np.array([0.0, 0.3, 1e-9, 0.9, 0.8])
    orbits = Run(flow, stepper_for(flow, stiff), 1e-12, points).sample(gaps, 1e6)
    for point, orbit in zip(points, orbits, strict=True):
        times = point[-1] + np.cumsum(gaps)
        np.testing.assert_allclose(orbit[:, -1], times, rtol=1e-13)
        np.testing.assert_allclose(orbit[:, :-1], by_scipy(flow, point, times), atol=1e-8)


@pytest.mark.parametrize(("stiff", "order"), [(False, 8), (True, 10)])
def test_order_of_convergence(stiff, order):
    flow, start = dynamics_of(find_system("vanderpol")), np.array([2.0, 0.0, 0.0])
    errors, steps = [], []
    for tolerance in (1e-7, 1e-11):
        run = Run(flow, stepper_for(flow, stiff), tolerance, start[None])
        errors.append(abs(run.move(20.0, 1e6)[0, :2] - by_scipy(flow, start, [20.0])[0]).max())
        steps.append(run.steps)
    assert np.log(errors[0] / errors[1]) / np.log(steps[1] / steps[0]) > order - 1


def test_stiff_banded_system_takes_few_steps():
    size = 7
    matrix = 1e7 * (np.eye(size, k=-1) * 2 + np.eye(size, k=1) - 3 * np.eye(size))
    matrix[0], matrix[-1, -2:] = 0, (3e7, -3e7)
    matrix[0, 0] = -1
    rows = (" + ".join(f"({a})*x{j}" for j, a in enumerate(row) if a) for row in matrix)
    flow = dynamics_of(System.from_text("\n".join(f"x{i}' = {row}" for i, row in enumerate(rows))))
    start = np.append(np.cos(np.arange(size)), 0)
    run = Run(flow, stepper_for(flow, True), 1e-10, start[None])
    np.testing.assert_allclose(run.move(2.0, 1e6)[0, :-1], expm(2 * matrix) @ start[:-1], atol=1e-7)
    assert run.steps < 500


def test_radau_s_quadrature_is_exact_to_degree_12():
    powers = np.arange(13)
    sums = tableau.RADAU_WEIGHTS @ tableau.RADAU_NODES[:, None] ** powers
    np.testing.assert_allclose(sums, 1 / (powers + 1), rtol=2e-15)


@pytest.mark.parametrize("rate", [1e3, 1e6, 1e12])
def test_a_state_that_is_slaved_to_an_input_is_accurate_in_few_steps(rate):
    """Prothero and Robinson's problem, on which a method shows only the order of its stages."""
    flow = dynamics_of(System.from_text("x' = -k*(x - sin(t)) + cos(t); k = 1"))
    flow = flow.with_parameters({"k": rate})
    run = Run(flow, stepper_for(flow, True), 1e-13, np.zeros((1, 2)))
    path = run.record(1000, horizon=100.0)
    np.testing.assert_allclose(path[:, 0], np.sin(path[:, 1]), rtol=0, atol=1e-10)
    assert path[-1, 1] == pytest.approx(100) and run.steps < 300


def test_robertson_s_reactions_agree_with_scipy_over_eleven_decades():
    text = "a' = 1e4*b*c - 0.04*a; b' = 0.04*a - 1e4*b*c - 3e7*b^2; c' = 3e7*b^2"
    flow = dynamics_of(System.from_text(f"{text}; a(0) = 1; b(0) = 0; c(0) = 0"))
    times, start = np.logspace(0, 11, 12), flow.start()
    orbit = flow.follow(start[None], np.diff(times, prepend=0))
    truth = solve_ivp(
        lambda _, x: flow.velocity(x[None])[0],
        (0, times[-1]),
        start[:-1],
        "LSODA",
        times,
        jac=lambda _, x: flow.jacobian(x),
        rtol=1e-12,
        atol=1e-24,
    )
    np.testing.assert_allclose(orbit.require()[0, :, :-1], truth.y.T, rtol=1e-8)


@BOTH
def test_arc_clock_gives_equal_lengths(stiff):
    flow = dynamics_of(find_system("vanderpol"))
    clock = Clock(np.array([1.0, 2.0, 0.5]), np.array([0.0, 0.7, 0.0]), np.array([0.0, 0.2, 0.0]))
    start = np.array([2.0, 0.0, 0.0])
    run = Run(flow, stepper_for(flow, stiff), 1e-11, start[None], clock)
    times = run.sample(np.full(12, 0.9), 1e6)[0, :, -1]

    def with_length(_, z):
        x, v = z[:2]
        a = (1 - x**2) * v - x
        return v, a, np.sqrt(v**2 + 4 * a**2 / (1 + (0.7 * (v - 0.2)) ** 2) + 0.25)

    lengths = solve_ivp(with_length, (0, times[-1]), start, t_eval=times, rtol=1e-10).y[2]
    np.testing.assert_allclose(lengths, 0.9 * np.arange(1, 13), rtol=1e-5)


def test_tangent_is_the_derivative_of_the_flow():
    flow, start = dynamics_of(find_system("lorenz")), np.array([1.0, 2.0, 20.0, 0.0])
    direction, stepper = np.array([0.3, -1.0, 0.5, 0.0]), stepper_for(flow, False)
    tangent = Run(flow, stepper, 1e-12, start[None], tangents=direction[None, :3]).move(1.5, 1e6)
    ahead, behind = (by_scipy(flow, start + s * direction, [1.5])[0] for s in (1e-5, -1e-5))
    np.testing.assert_allclose(tangent[0, 4:], (ahead - behind) / 2e-5, rtol=1e-5)


@BOTH
def test_a_run_stops_at_its_limit_or_when_asked(stiff):
    flow, start, stop = dynamics_of(find_system("lorenz")), np.ones((1, 4)), Event()
    stepper = stepper_for(flow, stiff)
    run = Run(flow, stepper, 1e-9, start, stop=stop)
    run.move(1e9, 500)
    assert not run.finished[0] and run.steps < 1000
    stop.set()
    run.move(1e9, np.inf)
    assert not run.finished[0]
    bounded = Run(
        flow, replace(stepper, max_change=np.array([*[UNLIMITED] * 3, 1e-3])), 1e-3, start
    )
    assert np.diff(bounded.record(50)[:, -1]).max() < 1.1e-3


def test_points_of_the_wrong_size_never_reach_compiled_code():
    flow = dynamics_of(find_system("lorenz"))
    with pytest.raises(ValueError, match="3 states"):
        Run(flow, stepper_for(flow, False), 1e-9, np.ones((1, 3)))


def test_stiff_steps_grow_at_rest_in_a_field_of_library_functions():
    flow = dynamics_of(System.from_text("x' = 1e4*(tanh(y) - x^1.5); y' = log(3 - y) - x"))
    run = Run(flow, stepper_for(flow, True), 1e-9, np.array([[0.5, 0.5, 0.0]]))
    end = run.move(1e9, 2000)
    assert run.finished[0] and run.steps < 400
    np.testing.assert_allclose(flow.velocity(end[:, :-1]), 0, atol=1e-8)


@pytest.mark.parametrize("changes", [{}, {"stiff": True}, {"is_long": True}])
def test_a_run_of_many_groups_gives_each_orbit_what_it_gets_alone(changes):
    """Some blow up, some meet a corner, and some run out of steps."""
    flow = dynamics_of(System.from_text("x' = x^2*y - abs(x - 1); y' = 0; z' = cos(w*t); w' = 0"))
    flow = flow.rescaled(np.ones(4), step=0.1).with_stepper(**changes)
    random = np.random.default_rng(0)
    points = np.c_[random.uniform(-1, 2, (43, 2)), np.zeros(43), np.ones(43), np.zeros(43)]
    points[::7, :4] = 0, 0, 0, 1e6
    gaps = random.uniform(0.5, 1, (43, 3))
    run = flow.run(points, 1e-11)
    samples = run.sample(gaps, 20_000)
    assert 5 < run.finished.sum() < 35 and not run.finished[::7].any()
    for row, point in enumerate(points):
        alone = flow.run(point[None], 1e-11)
        own, reached = alone.sample(gaps[row], 20_000)[0], alone.stored[0]
        assert (run.stored[row], run.stuck[row]) == (reached, alone.stuck[0])
        np.testing.assert_allclose(samples[row, :reached], own[:reached], rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("switch", ["t", "y"])
def test_a_switch_just_ahead_is_not_taken_for_rounding(switch):
    def rounding(rate):
        flow = dynamics_of(System.from_text(f"x' = {rate} + heaviside({switch} - 1); y' = 1"))
        return step_rounding(flow, np.array([1.37e-3, 0.995, 0.995]), 0.1, both_ways=True)[0]

    assert rounding("-x") < 1e-17
    # 1e8 times the rounding of a number near 1, over the rate of decay 1e3.
    assert 1e-12 < rounding("1e8*(1 - exp(1e-5*x))") < 1e-10
