import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from symkoop.dynamics.integrators.sparse import DIAGONAL, STATE, elimination_for, factorise, solve
from symkoop.runtime.jit import compiled


@compiled("void(intp[:, ::1], intp[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def factorise_and_solve(rows, columns, lu, work, sides):
    factorise(rows, columns, lu, work)
    solve(rows, columns, lu, sides)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.integers(1, 14), st.floats(0, 1))
def test_every_shift_is_solved_for_any_pattern(seed, size, density):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(size, size)) * (random.random((size, size)) < density)
    pattern = np.argwhere(matrix)
    plan = elimination_for(pattern, size)
    lu, shifts = np.zeros((len(plan.columns), 4), complex), np.array([7, 5 + 6j, 6 - 2j, 1 + 9j])
    lu[plan.rows[:, DIAGONAL]] = shifts
    lu[plan.places] -= matrix[matrix != 0][:, None]
    given_sides, order = random.normal(size=(size, 8)), plan.rows[:, STATE]
    sides = given_sides[order]
    factorise_and_solve(plan.rows, plan.columns, lu.view(float), np.empty((size, 8)), sides)
    found = sides[np.argsort(order)].view(complex)
    product = shifts * found - matrix @ found
    np.testing.assert_allclose(product, given_sides.view(complex), atol=1e-11)


def test_a_shuffled_ring_with_a_hub_keeps_sparse_factors():
    size = 400
    ring = np.random.default_rng(0).permutation(np.arange(1, size))
    pairs = np.vstack([np.c_[ring, np.roll(ring, 1)], np.c_[ring, 0 * ring]])
    plan = elimination_for(np.vstack([pairs, pairs[:, ::-1]]), size)
    assert len(plan.columns) < 8 * size and plan.products < 10 * size
