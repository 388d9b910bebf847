import numpy as np
import pytest
from scipy.linalg import block_diag

from symkoop.orbits.floquet import floquet_exponents
from symkoop.orbits.periodic_schur import PeriodicSchur


def exponents(dynamics, orbit, **options):
    known = orbit.integration
    return floquet_exponents(dynamics.using(known), known.anchor, orbit.period, **options)


@pytest.mark.parametrize(
    ("name", "parameters", "expected"),
    [
        ("vanderpol", "mu=1", [-1.05937699]),
        ("vanderpol", "mu=10", [-16.3454334]),
        ("vanderpol", "mu=100", [-178.07977]),
        ("hodgkin_huxley", "", [-0.17782348, -1.84364527, -8.15501275]),
    ],
)
def test_exponents_match_the_tables(surveyed, name, parameters, expected):
    found = exponents(*surveyed(name, parameters))
    np.testing.assert_allclose(found.values, expected, rtol=2e-8)
    assert found.total == len(expected)


def test_a_relay_has_the_jump_in_its_linearisation(surveyed):
    # Each half turn is linear about x = ±1, and shrinks a displacement by exp(−0.1 T/2).
    found = exponents(*surveyed("x' = y; y' = -x - 0.2*y + sign(y)"))
    np.testing.assert_allclose(found.values, [-0.1], rtol=1e-7)


def test_a_forced_orbit_has_no_trivial_exponent_and_a_pair_stays_whole(surveyed):
    found = exponents(*surveyed("x' = y; y' = -x - 0.2*y + sign(sin(t))"), count=1)
    turn = 1 - np.sqrt(0.99)
    np.testing.assert_allclose(found.values, [-0.1 + 1j * turn, -0.1 - 1j * turn], rtol=1e-7)


def test_a_large_system_needs_no_linearisation(surveyed):
    # A circle that drives a row of states, whose own rates are then the other exponents.
    driven = "\n".join(f"z{k}' = x^2*y - {0.1 + 0.05 * k:.2f}*z{k}" for k in range(150))
    found = exponents(
        *surveyed(f"x' = x*(1 - x^2 - y^2) - y; y' = y*(1 - x^2 - y^2) + x\n{driven}")
    )
    assert found.total == 151 and found.errors.max() < 1e-5
    assert (abs(found.values - [-0.1, -0.15, -0.2]) < found.errors).all()


def test_no_time_gives_no_exponents(surveyed):
    found = exponents(*surveyed("hodgkin_huxley"), seconds=1e-6)
    assert (len(found.values), found.total) == (0, 3)


@pytest.mark.parametrize("seed", range(4))
def test_eigenvalues_of_a_product_that_underflows(seed):
    random, count = np.random.default_rng(seed), 600
    turn = 2.0 / count
    rotation = np.exp(-0.5) * np.array(
        [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    )
    core = block_diag(np.exp(-0.001), rotation, np.exp(-0.501), np.exp(-3.0))
    frames = np.eye(5) + 0.15 * random.normal(size=(count, 5, 5))
    factors = np.roll(frames, -1, axis=0) @ core @ np.linalg.inv(frames)
    schur = PeriodicSchur.of(factors, 5)
    np.testing.assert_allclose(schur.logs, [-0.6, -300 + 2j, -300 - 2j, -300.6, -1800], rtol=1e-9)
    units, _ = schur.left_vectors(3)
    exact = np.linalg.inv(frames)[:, 3]
    cosines = abs((units[:-1] * exact).sum(axis=1)) / np.linalg.norm(exact, axis=1)
    np.testing.assert_allclose(cosines, 1, rtol=1e-9)
