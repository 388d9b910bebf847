import numpy as np
import pytest

import symkoop
from symkoop.dynamics.kinds import dynamics_of
from symkoop.orbits.arnoldi import arnoldi
from symkoop.orbits.equilibria import find_equilibrium, fixed_point
from symkoop.orbits.newton import newton
from symkoop.orbits.return_map import ReturnMap
from symkoop.orbits.shooting import largest_multiplier, measure_loop, repeats, shoot

# r' = a r (1 − r²) and φ' = 1: the unit circle has the period 2π and the exponent −2a.
CIRCLE = "x' = a*x*(1 - x^2 - y^2) - y; y' = a*y*(1 - x^2 - y^2) + x; a = 0.05; x(0) = 1; y(0) = 0"


def return_map(a, radius, period):
    system = symkoop.System.from_text(CIRCLE).with_parameters({"a": a})
    dynamics = dynamics_of(system).rescaled(np.full(2, 2.0), step=0.1)
    return ReturnMap(dynamics, np.array([radius, 0.0, 0.0]), period, 20.0)


def test_the_trust_radius_saves_a_start_from_which_newton_diverges():
    def step_at(x):
        return -np.arctan(x) * (1 + x**2)

    assert not newton(step_at, np.array([3.0]), 1e-12, 5).converged
    root = newton(step_at, np.array([3.0]), 1e-12, 20, trust=0.5)
    assert root.converged and abs(root.point[0]) < 1e-15


@pytest.mark.parametrize("width", [1, 4])
def test_arnoldi_finds_the_largest_eigenvalues_and_solves(width):
    random, values = np.random.default_rng(width), 0.9 * 0.5 ** np.arange(60)
    vectors = np.eye(60) + 0.05 * random.normal(size=(60, 60))
    matrix, block = vectors * values @ np.linalg.inv(vectors), random.normal(size=(60, width))
    spaces = arnoldi(matrix.__matmul__, block, block[:, :0])
    space = next(each for each in spaces if each.basis.shape[1] >= 24)
    np.testing.assert_allclose(space.ritz.values[:3], values[:3], rtol=1e-9)
    exact = np.linalg.solve(np.eye(60) - matrix, block[:, 0])
    np.testing.assert_allclose(space.solve(block[:, 0])[0], exact, atol=1e-5)


def test_an_equilibrium_keeps_its_total():
    dynamics = dynamics_of(symkoop.System.from_text("a' = b - a^2; b' = a^2 - b; made' = b"))
    state = find_equilibrium(dynamics, np.array([3.0, 3.0, 0.0, 0.0]), np.full(3, 1e-9))
    np.testing.assert_allclose(state, [2, 4, 0], atol=1e-12)
    found = fixed_point(dynamics, state)
    assert found.structural == 2 and found.deciding == pytest.approx([-5])


def test_shooting_finds_the_orbit_and_its_multiplier():
    turn = return_map(0.05, 1.3, 6.0)
    assert shoot(turn)
    loop = measure_loop(turn)
    assert loop.is_closed and loop.period == pytest.approx(2 * np.pi, rel=1e-10)
    assert largest_multiplier(turn) == pytest.approx(np.exp(-0.2 * np.pi), rel=1e-6)
    assert repeats(return_map(0.05, 1.0, 6 * np.pi), []) == 3


def test_shooting_takes_an_unstable_orbit_only_if_asked_and_never_a_family():
    assert not shoot(return_map(-0.05, 0.98, 6.2))
    turn = return_map(-0.05, 0.98, 6.2)
    assert shoot(turn, attracting=False)
    assert np.hypot(*turn.origin[:2]) == pytest.approx(1, abs=1e-9)
    assert not shoot(return_map(0.0, 0.98, 6.2), attracting=False)
