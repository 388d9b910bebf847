import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from symkoop.dynamics.integrators.sparse import DIAGONAL, STATE, elimination_for, factorise, solve


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.integers(1, 14), st.floats(0, 1))
def test_both_systems_are_solved_for_any_pattern(seed, size, density):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(size, size)) * (random.random((size, size)) < density)
    pattern = np.argwhere(matrix)
    plan = elimination_for(pattern, size)
    lu = np.zeros((len(plan.columns), 3))
    lu[plan.rows[:, DIAGONAL]] = 7.0, 5.0, 6.0
    lu[plan.places, :2] -= matrix[matrix != 0][:, None]
    given_sides, order = random.normal(size=(size, 3)), plan.rows[:, STATE]
    sides = given_sides[order]
    factorise(plan.rows, plan.columns, lu, np.empty((size, 3)))
    solve(plan.rows, plan.columns, lu, sides)
    found = sides[np.argsort(order)]
    for shift, parts in ((7, [1, 0, 0]), (5 + 6j, [0, 1, 1j])):
        product = (shift * np.eye(size) - matrix) @ (found @ parts)
        np.testing.assert_allclose(product, given_sides @ parts, atol=1e-11)


def test_a_shuffled_ring_with_a_hub_keeps_sparse_factors():
    size = 400
    ring = np.random.default_rng(0).permutation(np.arange(1, size))
    pairs = np.vstack([np.c_[ring, np.roll(ring, 1)], np.c_[ring, 0 * ring]])
    plan = elimination_for(np.vstack([pairs, pairs[:, ::-1]]), size)
    assert len(plan.columns) < 8 * size and plan.products < 10 * size
