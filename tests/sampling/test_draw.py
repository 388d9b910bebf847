import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from symkoop import AnalysisError, InputError
from symkoop.dynamics.trajectories import trajectory

HENON_HEILES = """
x'' = -x - 2x*y; y'' = -y - x^2 + y^2
x(0) = 0, y(0) = -0.2, x'(0) = speed, y'(0) = 0, speed = 0.52
"""


def drawn(flow, attractor, *arguments):
    return attractor.sampler.draw(flow, *arguments)


def mean(samples, values):
    return np.average(values, axis=0, weights=samples.weights)


@pytest.mark.parametrize("system", ["lorenz", "torus", "vanderpol", "stepanoff"])
def test_a_draw_depends_on_its_key_and_not_on_threads(surveyed, system):
    flow, found = surveyed(system)
    first, again = (found.sampler.draw(flow, 17_001, (1, 0), threads) for threads in (1, 2))
    for name in ("states", "times", "weights"):
        np.testing.assert_array_equal(getattr(first, name), getattr(again, name))
    assert len(first) == 17_001 and first.weights.mean() == pytest.approx(1)
    other = found.sampler.draw(flow, 17_001, (1,), 2)
    assert not set(first.states[:, 0]) & set(other.states[:, 0])
    for count in (1, 7, 33):
        assert np.isfinite(found.sampler.draw(flow, count, (0,), 2).weights).sum() == count


@pytest.mark.parametrize(
    ("system", "parameters", "error"),
    [
        ("vanderpol", "mu=1", 1e-10),
        ("vanderpol", "mu=100", 1e-7),
        ("oregonator", "", 1e-7),
        ("coupled_vanderpol", "", 1e-4),
        ("duffing", "", 0.05),
    ],
)
def test_samples_are_invariant(surveyed, system, parameters, error):
    """The mean of V·∇f is zero for any f."""
    flow, found = surveyed(system, parameters)
    samples = found.sampler.draw(flow, 6000, (0,), 1)
    y, ydot = found.embedding.apply(flow, samples.states, samples.times)
    waves = np.random.default_rng(0).normal(size=(y.shape[1], 10))
    assert abs(mean(samples, np.cos(y @ waves) * (ydot @ waves))).max() < error * found.rate


def test_lorenz_has_its_known_moments(surveyed):
    """⟨z⟩ is about 23.55, and ⟨xy⟩ = β⟨z⟩ exactly."""
    for options in ({}, {"dt": 3.0}):
        samples = drawn(*surveyed("lorenz", **options), 60_000, (0,), 2)
        x, y, z = samples.states.T
        assert mean(samples, z) == pytest.approx(23.55, rel=0.01)
        assert mean(samples, x * y) == pytest.approx(8 / 3 * 23.55, rel=0.02)
    assert (samples.weights == 1).all() and np.median(np.diff(samples.times)) == pytest.approx(3)


@pytest.mark.parametrize("key", range(12))
def test_no_step_resonates_with_the_torus(surveyed, key):
    samples = drawn(*surveyed("torus"), 4000, (key,), 1)
    x, y = (np.exp(1j * np.outer(np.arange(-4, 5), angle)) for angle in samples.states.T)
    means = (x * samples.weights) @ y.T / 4000
    assert abs(means - np.outer(np.arange(9) == 4, np.arange(9) == 4)).max() < 1e-3


def test_stepanoff_is_uniform(surveyed):
    samples = drawn(*surveyed("stepanoff"), 30_000, (0,), 2)
    assert samples.states.min() >= 0 and samples.states.max() <= 2 * math.pi
    cells = np.histogram2d(*samples.states.T, 4, weights=samples.weights)[0]
    np.testing.assert_allclose(cells, 30_000 / 16, rtol=0.15)


@pytest.mark.parametrize(("speed", "regime"), [(0.52, "chaotic"), (0.2, "quasiperiodic")])
def test_conservative_samples_keep_their_energy(surveyed, speed, regime):
    def energy(x, u, y, v):
        return (u**2 + v**2 + x**2 + y**2) / 2 + x**2 * y - y**3 / 3

    flow, found = surveyed(HENON_HEILES, f"speed={speed}")
    samples = found.sampler.draw(flow, 8000, (0, 0, 10**6), 2)
    assert found.regime == regime
    np.testing.assert_allclose(energy(*samples.states.T), energy(*flow.system.start()), rtol=2e-6)


def test_populations_stay_accurate_through_a_deep_crash(surveyed):
    flow, found = surveyed("x' = x*(1 - y); y' = y*(x - 1); x(0) = 40; y(0) = 1")
    states = found.sampler.draw(flow, 500, (0,), 1).states
    assert states.min() < 1e-15
    np.testing.assert_allclose((states - np.log(states)).sum(axis=1), 41 - math.log(40), rtol=1e-8)


def test_trajectory(surveyed):
    flow, found = surveyed("lorenz")
    times, start = np.array([1.0, 0.0, 2.0, 0.5, 2.0]), np.array([40.0, -3.0, 90.0])
    orbit = trajectory(flow, found.integration, times, start, start_time=7.0)
    truth = solve_ivp(
        lambda t, x: flow.velocity(x[None])[0],
        (0, 2),
        start,
        "DOP853",
        dense_output=True,
        rtol=1e-12,
        atol=1e-12,
    )
    np.testing.assert_allclose(orbit.states, truth.sol(times).T, atol=1e-6)
    np.testing.assert_array_equal(orbit.times, times + 7)
    with pytest.raises(InputError):
        trajectory(flow, found.integration, np.array([-1.0]), start)
    with pytest.raises(AnalysisError, match="cannot be followed"):
        trajectory(flow, found.integration, times, np.full(3, 1e200))
