"""spectral/ on generators that are written down, with no samples and no kernel."""

import numpy as np
import pytest
import scipy.linalg

from symkoop.spectral import evolution
from symkoop.spectral.basis import Galerkin, added_weights
from symkoop.spectral.eigenpairs import matrix_a, matrix_b, solve_pencil, zeta_coefficients
from symkoop.spectral.evolution_lines import Lines
from symkoop.spectral.evolution_residuals import residual_curve
from symkoop.spectral.modes import refine_modes, scan_for_minima
from symkoop.spectral.residual import ResidualForm

OMEGAS = np.array([1.0, 2.5, 4.0, 7.0])
LEAKS = np.array([0.01, 0.05, 0.1, 0.2])
WEIGHTS = np.array([0.5, 0.3, 0.15, 0.05])


def rotations(omegas=OMEGAS, leaks=LEAKS, weights=WEIGHTS):
    """Planes that turn at `omegas`, and whose functions have the residuals `leaks`, all mixed."""
    size = 2 * len(omegas)
    mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
    v = mixing @ np.kron(np.diag(omegas), [[0, 1], [-1, 0]]) @ mixing.T
    v2 = mixing @ np.diag(np.repeat(omegas**2 + leaks**2, 2)) @ mixing.T
    state = mixing * np.sqrt(np.repeat(weights, 2) / 2)
    return Galerkin(0.9 ** np.arange(1.0, size + 1), np.eye(size), v, v2, state, np.zeros(size))


def test_without_smoothing_the_eigenpairs_of_an_exact_generator_are_its_own():
    galerkin = rotations(leaks=0 * LEAKS)
    pencil = solve_pencil(galerkin, z=0.1, tau=0.0)
    assert np.sort(pencil.omega) == pytest.approx(OMEGAS, rel=1e-10)
    zeta = zeta_coefficients(galerkin, pencil) / np.sqrt(galerkin.eigenvalues)[:, None]
    assert galerkin.V @ zeta == pytest.approx(1j * pencil.omega * zeta, abs=1e-9)


def test_the_eigenpairs_solve_the_papers_problem_and_rise_in_energy():
    galerkin, z, tau = rotations(), 0.2, 0.01
    pencil = solve_pencil(galerkin, z, tau)
    a, b, c = matrix_a(galerkin, tau), matrix_b(galerkin, z), pencil.vectors
    assert a @ c == pytest.approx(1j * pencil.omega / (z**2 + pencil.omega**2) * (b @ c), abs=1e-9)
    assert (np.diff(pencil.energy) >= 0).all()


def test_the_search_finds_each_plane_with_its_residual_and_weight():
    galerkin = rotations()
    starts = scan_for_minima(galerkin, 4, False, 1)
    vectors = refine_modes(galerkin, solve_pencil(galerkin, 0.01, 0.1), starts, 4, 0.0, 1)
    found = ResidualForm(galerkin).measure(vectors)
    assert found.omega == pytest.approx(OMEGAS, rel=1e-6)
    assert found.residual == pytest.approx(LEAKS, rel=1e-3)
    assert galerkin.residuals(vectors, 1j * OMEGAS) == pytest.approx(LEAKS, rel=1e-3)
    assert galerkin.weights(vectors) == pytest.approx(WEIGHTS, rel=1e-4)
    twice = added_weights(vectors[:, [0, 0, 1]], galerkin.state)
    assert twice == pytest.approx([0.5, 0, 0.3], abs=1e-4)


@pytest.mark.parametrize(("planes", "points"), [(4, 50), (70, 400)])
def test_the_residual_curve_is_the_distance_to_the_nearest_plane(planes, points):
    random = np.random.default_rng(1)
    omegas, leaks = random.uniform(1, 9, planes), random.uniform(0.01, 0.3, planes)
    grid = np.linspace(0, 10, points)
    exact = np.hypot(grid[:, None] - omegas, leaks).min(axis=1)
    galerkin = rotations(omegas, leaks, np.ones(planes) / planes)
    assert residual_curve(galerkin, grid) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("direction", [1, -1])
def test_the_evolutions_are_matrix_exponentials(direction):
    galerkin, start = rotations(), np.random.default_rng(2).normal(size=8)
    leak = evolution.Leak(galerkin)
    turning, damping = direction * galerkin.V, leak.damping(leak.basis_rate)
    drains = np.repeat(LEAKS**2 / np.hypot(LEAKS, leak.basis_rate), 2)
    assert np.linalg.eigvalsh(damping) == pytest.approx(drains)
    for model, generator in (
        (evolution.unitary(galerkin, direction), turning),
        (evolution.damped(galerkin, leak, direction), turning - damping),
    ):
        exact = scipy.linalg.expm(1.7 * generator) @ start
        assert model.evolved(start, np.array([1.7]))[:, 0] == pytest.approx(exact)


def test_a_damped_line_has_a_lorentzian_spectrum():
    lines, omegas = Lines(np.array([-0.2 + 3j]), np.array([2 + 0j])), np.linspace(0, 8, 50)
    exact = sum(2 / np.pi * 0.2 / (0.04 + (omegas - side) ** 2) for side in (3, -3))
    assert lines.density(omegas, 1e-4) == pytest.approx(exact, rel=1e-5)
    assert lines.covariance(np.array([-1.0])) == pytest.approx(2 * np.exp(-0.2) * np.cos(3))
