"""The integrator for equations with noise, against known stationary moments."""

import numpy as np
import pytest

from symkoop import AnalysisError, System
from symkoop.dynamics.kinds import dynamics_of
from symkoop.dynamics.noise.walls import find_walls
from symkoop.dynamics.trajectories import states_at


def path(equations, times, seed=0):
    system = System.from_text(equations)
    dynamics = dynamics_of(system).seeded(seed)
    return states_at(dynamics, dynamics.start(), np.asarray(times, float))


@pytest.mark.parametrize(
    ("equations", "unit", "mean", "variance"),
    [
        ("noise w; x'' = -x - x' + w", 1, 0, 0.5),
        ("noise w; x' = 1e6*(3e-9 - x) + 1e-6*w; x(0) = 3e-9", 1e-6, 3e-9, 5e-19),
        ("noise w; x' = 0.3 - x + sqrt(x)*w", 1, 0.3, 0.15),
        ("noise w; x' = x - x^2 + 0.6*x*w", 1, 0.82, 0.82 * 0.18),
        ("noise w stratonovich; x' = x - x^2 + 0.6*x*w", 1, 1, 0.18),
        ("noise w; x' = -sign(x) + w", 1, 0, 0.5),
        ("noise w; x' = 1e5*(y - x); y' = -y + w", 1, 0, 0.5),
    ],
)
def test_a_long_path_has_the_stationary_mean_and_variance(equations, unit, mean, variance):
    x = path(equations, unit * np.arange(20, 15_000))[:, 0]
    for values, expected in ((x, mean), ((x - mean) ** 2, variance)):
        batches = values.reshape(20, -1).mean(axis=1)
        assert abs(batches.mean() - expected) < 4 * batches.std() / np.sqrt(19)


def test_a_forcing_is_followed_and_times_may_come_in_any_order():
    times = np.array([7, 0, 3, 3, 10.0])
    x = path("noise w; x' = cos(t) + 1e-6*w; x(0) = 0", times)[:, 0]
    assert x == pytest.approx(np.sin(times), abs=1e-4)


def test_a_blow_up_is_named():
    with pytest.raises(AnalysisError, match=r"past t = .*x grows without bound"):
        path("noise w; x' = x^2 + 0.01*w; x(0) = 1", [0, 2])


@pytest.mark.parametrize(
    ("equations", "low", "high"),
    [
        ("x' = 1 - 2*x + sqrt(x*(1 - x))*w", [0], [1]),
        ("x' = -x + sqrt(4 - x^2)*w", [-2], [2]),
        ("x' = -1 - x + x*w", [-np.inf], [np.inf]),
        ("x' = 1 + 1e-9*w", [-np.inf], [np.inf]),
        ("x' = cos(t) + x*w", [-np.inf], [np.inf]),
        ("x' = y; y' = -x + w", [-np.inf] * 2, [np.inf] * 2),
        ("x' = y - x; y' = y*(1 - x) + y*w", [0, 0], [np.inf] * 2),
    ],
)
def test_a_wall_needs_no_noise_and_a_drift_that_points_back(equations, low, high):
    system = System.from_text(f"noise w; {equations}")
    assert find_walls(system, system.start()).places == pytest.approx(np.array([low, high]))
