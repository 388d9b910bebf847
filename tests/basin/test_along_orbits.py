"""The eigenvalue equations along SciPy's orbits, on many kinds of system."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

TOTALS = """x' = y; y' = (1 - x^2)*y - x + a/10; a' = b - a*(1 + x^2); b' = a*(1 + x^2) - b
sum' = x^2; a(0) = 1, b(0) = 0"""
CASES = {
    "smooth": ("vanderpol", "mu=1", 1),
    "relaxation": ("vanderpol", "mu=10", 1),
    "neuron": ("hodgkin_huxley", "", 1),
    "stiff": ("oregonator", "", 1),
    "rotating": ("josephson", "", 1),
    "negative multiplier": ("rossler", "c=3.5", 1),
    "forced, twice the period, complex": ("seasonal_sir", "", 2),
    "relay": ("x' = y; y' = -x - 0.2*y + sign(y)", "", 1),
    "corner": ("x' = -x + max(0, 1 + 1.9*x - 2*y); y' = (x - y)/3", "", 1),
    "conserved and running totals": (TOTALS, "", 2),
    "focus": ("hodgkin_huxley", "I=0", 2),
    "forced equilibrium": ("x'' = -0.5*x' - (1 + 0.2*cos(2*t))*sin(x); x(0) = 0.5", "", 2),
}


def near_points(basin, closed):
    """Three points off the attractor, with its conserved totals, and their times."""
    near, random = basin.neighbourhood, np.random.default_rng(1)
    phases, kept = np.array([0.7, 2.9, 5.0]), near.directions.kept
    points = basin.orbit(phases) if closed else np.tile(near.centre[:-1], (3, 1))
    units = np.where(points.min(axis=0)[kept] > 0, points[:, kept].clip(max=near.scale), near.scale)
    frames = near.directions.frames(units)
    pushes = np.einsum("nij,nj->ni", frames, random.uniform(-1, 1, (3, frames.shape[2])))
    points[:, kept] += 0.05 * units * pushes
    return points, basin.times(phases) if closed and basin.forced else np.zeros(3)


def later(basin, points, times, duration):
    dynamics = basin.neighbourhood.dynamics
    method = "LSODA" if dynamics.method == "stiff" else "DOP853"
    options = {"method": method, "rtol": 1e-12, "atol": 1e-14 * dynamics.scale}

    def field(t, x):
        return dynamics.velocity(x[None], t)[0]

    starts = zip(points, times, strict=True)
    return np.array([solve_ivp(field, (t, t + duration), x, **options).y[:, -1] for x, t in starts])


@pytest.mark.parametrize("kind", CASES)
def test_eigenfunctions_evolve_as_they_should(basin_of, surveyed, kind):
    text, values, count = CASES[kind]
    basin, closed = basin_of(text, values), surveyed(text, values)[1].least_period
    points, times = near_points(basin, closed)
    if closed:
        lag = 0.4 * basin.period
        turned = basin.phase(later(basin, points, times, lag), times + lag)
        assert (
            abs(np.exp(1j * (turned - basin.phase(points, times) - 0.8 * np.pi)) - 1).max() < 1e-6
        )
    for index, rate in enumerate(basin.eigenvalues[:count]):
        lag = -1 / rate.real
        before = basin.isostable(points, index, times)
        after = basin.isostable(later(basin, points, times, lag), index, times + lag)
        assert abs(after * np.exp(-rate * lag) - before).max() < 1e-6 * abs(before).max()


@pytest.mark.parametrize("kind", ["neuron", "rotating", "negative multiplier", "relay"])
def test_response_curves_are_the_gradients(basin_of, kind):
    basin, phases = basin_of(*CASES[kind][:2]), np.array([1.0, 4.0])
    near, on = basin.neighbourhood, basin.orbit(phases)
    z, gradient = basin.phase_response(phases), basin.isostable_response(phases)
    np.testing.assert_allclose(
        (z * near.dynamics.velocity(on)).sum(axis=1), 2 * np.pi / basin.period
    )
    kick = 1e-4 * near.scale * np.cos(np.arange(len(near.scale)))
    for function, slopes in [(basin.phase, z), (basin.isostable, gradient)]:
        change = (function(on + kick) - function(on - kick)) / 2
        np.testing.assert_allclose(change, slopes @ kick, atol=1e-3 * abs(slopes * kick).max())
