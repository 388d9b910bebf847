"""The interface through which every stage moves states, against closed forms."""

import numpy as np
import pytest
from scipy.linalg import expm

from symkoop import AnalysisError, System
from symkoop.dynamics.adaptive.restarts import from_start
from symkoop.dynamics.interface import FINEST
from symkoop.dynamics.kinds import dynamics_of

LINEAR = "x' = y; y' = -4*x - k*y; k = 0.3; x(0) = 1; y(0) = 0"


def learnt(text, integrator="auto", **parameters):
    """The dynamics, with the scales that one short segment shows."""
    dynamics = dynamics_of(System.from_text(text).with_parameters(parameters))
    with np.errstate(all="ignore"):
        _, orbit = from_start(dynamics, dynamics.start(), integrator, 0.0, lambda x: x.extend(64))
    return dynamics.using(orbit.integration(orbit.point))


def propagator(time, k=0.3):
    return expm(time * np.array([[0, 1], [-4, -k]]))


@pytest.mark.parametrize("integrator", ["explicit", "stiff"])
def test_any_number_of_points_go_each_its_own_way(integrator):
    random = np.random.default_rng(0)
    states, gaps = random.normal(size=(19, 2)), random.uniform(0.1, 1, (19, 3))
    orbits = learnt(LINEAR, integrator).advance(np.pad(states, ((0, 0), (0, 1))), gaps, threads=2)
    for state, times, points in zip(states, gaps.cumsum(axis=1), orbits.require(), strict=True):
        exact = [[*propagator(time) @ state, time] for time in times]
        assert points == pytest.approx(np.array(exact), abs=1e-8)


@pytest.mark.parametrize("integrator", ["explicit", "stiff"])
def test_tangents_are_carried_by_the_linearisation(integrator):
    points, tangents = np.array([[1.0, 0, 0], [0.3, 2, 0]]), np.tile(np.eye(2), (2, 1, 1))
    orbits = learnt(LINEAR, integrator).advance(points, [[1.0], [2.0]], FINEST, tangents=tangents)
    assert orbits.tangents == pytest.approx(np.array([propagator(1).T, propagator(2).T]), abs=1e-6)


def test_tangents_see_a_switch_of_the_field():
    # It falls at the rate 2 to x = 0 and at the rate 1 after, so a displacement is halved.
    dynamics = learnt("x' = -1 - heaviside(x); x(0) = 1").rescaled(np.ones(1), step=0.1)
    orbits = dynamics.advance(np.array([[1.0, 0]]), 1.0, FINEST, tangents=np.ones((1, 1, 1)))
    assert orbits.tangents.item() == pytest.approx(0.5, abs=1e-5)


def test_an_orbit_that_blows_up_spoils_no_other():
    dynamics = learnt("x' = x^2 - 1; x(0) = 0")
    for move in (dynamics.advance, dynamics.follow):
        orbits = move(np.array([[2.0, 0], [0.0, 0]]), [0.1, 0.9])
        assert orbits.finished.tolist() == [False, True]
        assert np.isnan(orbits.points[:, :, 0]).tolist() == [[False, True], [False, False]]
        assert orbits.ends[1, 0] == pytest.approx(-np.tanh(1), abs=1e-9)
        with pytest.raises(AnalysisError):
            orbits.require()


def test_follow_changes_integrator_where_the_system_is_stiff():
    dynamics = dynamics_of(System.from_text("x' = -1e9*(x - y); y' = -y; x(0) = 0; y(0) = 1"))
    orbits = dynamics.follow(dynamics.start()[None], 2.0)
    assert orbits.require()[0, 0, :2] == pytest.approx(np.exp([-2, -2]), rel=1e-7)
    assert orbits.steps < 20_000


def test_other_parameters_keep_what_was_learnt():
    dynamics = learnt(LINEAR).with_parameters({"k": 1})
    end = dynamics.advance(np.array([[1.0, 0, 0]]), 1.0).ends[0, :2]
    assert end == pytest.approx(propagator(1, k=1)[:, 0], abs=1e-9)


def test_the_base_period_follows_the_forcing():
    dynamics = dynamics_of(System.from_text("x' = -x + sin(w*t)^2; w = 2"))
    assert dynamics.base_period == pytest.approx(np.pi / 2)
    assert dynamics.with_parameters({"w": 1}).base_period == pytest.approx(np.pi)
    assert dynamics_of(System.from_text(LINEAR)).base_period == 0


def test_angles_differ_the_short_way_round():
    dynamics = learnt("x' = 2 + sin(x); angle x")
    assert dynamics.difference(np.array([[6.0]]), np.array([0.1])) == pytest.approx(5.9 - 2 * np.pi)
