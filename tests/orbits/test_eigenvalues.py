import numpy as np
import pytest
from scipy.linalg import block_diag, companion

from symkoop.orbits.eigenvalues import eigenvalues, triangular_blocks

VAN_DER_POL = "x' = y; y' = (1 - x^2)*y - x + d; x(0) = 1; y(0) = 0; "
TRANSIT = "dose' = -0.3*dose; a' = 0.3*(dose - a); b' = 0.3*(a - b); c' = 0.3*(b - c)\n"
TRANSIT += "d' = 0.3*(c - d); dose(0) = 1, a(0) = 0, b(0) = 0, c(0) = 0, d(0) = 0"


@pytest.mark.parametrize(
    "roots",
    [
        [-0.37] * 2,
        [-250.0] * 12,
        [-1, -1, -1, -2, -2, -5],
        [-1e-3, -1e-3, -1e-3, -1e3],
        [-1 + 2j] * 3 + [-1 - 2j] * 3,
        [-1, -1.00001],
        [-1, -1.001, -1.002],
    ],
)
def test_repeated_roots_are_merged_and_close_ones_are_not(roots):
    found = eigenvalues(companion(np.poly(roots).real))
    np.testing.assert_allclose(found, roots, rtol=1e-8)
    assert found.imag.any() == np.iscomplexobj(roots)


@pytest.mark.parametrize("seed", range(4))
def test_jordan_blocks_in_any_basis(seed):
    blocks = [np.eye(size, k=1) - rate * np.eye(size) for size, rate in [(3, 1), (2, 1), (4, 2)]]
    basis = np.random.default_rng(seed).normal(size=(9, 9))
    found = eigenvalues(basis @ block_diag(*blocks) @ np.linalg.inv(basis))
    np.testing.assert_allclose(found, [-1] * 5 + [-2] * 4, rtol=1e-10)


def test_a_long_reversible_chain_does_not_ring():
    matrix = 2 * np.eye(60, k=-1) - 2.1 * np.eye(60) + 0.1 * np.eye(60, k=1)
    exact = 2 * np.sqrt(0.2) * np.cos(np.arange(1, 61) * np.pi / 61) - 2.1
    np.testing.assert_allclose(eigenvalues(matrix), exact, rtol=1e-10)


def test_blocks_come_after_those_that_drive_them():
    feels = np.array([[0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 0, 0], [0, 1, 1, 0]], bool)
    assert [block.tolist() for block in triangular_blocks(feels)] == [[2], [1, 3], [0]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("z' = 1 - x; x' = v; v' = 3*(1 - x) + z - 3*v", [-1] * 3),
        # A closed chain: to put its total in place of the first state would couple them all.
        (
            "a' = -a; b' = a - b; c' = b - c; d' = c - d; e' = d - e + f; f' = e - f",
            [-1] * 4 + [-2],
        ),
    ],
)
def test_equilibria_with_repeated_eigenvalues(surveyed, text, expected):
    np.testing.assert_allclose(surveyed(text)[1].point.deciding, expected, rtol=1e-10)


@pytest.mark.parametrize(
    "others",
    [
        TRANSIT,
        # A triple pole whose speed varies along the orbit, so that no block is triangular or fixed.
        "d = 0; g = 1 + x/2; z' = g*(x - p); p' = g*v; v' = g*(0.027*z - 0.27*p - 0.9*v)",
    ],
)
def test_closed_orbits_with_repeated_exponents(surveyed, others):
    orbit = surveyed(VAN_DER_POL + others)[1]
    np.testing.assert_allclose(orbit.exponents, [-0.3] * 3, rtol=1e-6)
    assert not orbit.warnings


@pytest.mark.parametrize("start", [30, 10])
def test_a_corner_gives_its_slower_side_and_a_warning(surveyed, start):
    rest = surveyed(f"T' = -0.1*(T - 20) + 2*max(20 - T, 0); T(0) = {start}")[1]
    assert rest.point.eigenvalues == pytest.approx([-0.1])
    assert [each.kind for each in rest.warnings] == ["corner"]


@pytest.mark.parametrize("text", ["x'' = -x - x' - abs(x')*x'", "x' = -x; y' = abs(x) - 2*y"])
def test_sides_with_the_same_eigenvalues_get_no_warning(surveyed, text):
    assert "corner" not in [each.kind for each in surveyed(text)[1].warnings]
