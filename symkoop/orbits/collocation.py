"""Linear equations v̇ = A(t) v + f(t) on many intervals at once, by the Lobatto IIIC method.

With six nodes it has order 10, and it damps directions that are too fast for the interval. The
nodes include both ends and are symmetric, so the adjoint equation is solved on the same ones.
"""

import numpy as np
from numpy.polynomial import legendre

from symkoop.support.arrays import Array, Real

STAGES = 6
NODES = (np.r_[-1.0, legendre.Legendre.basis(STAGES - 1).deriv().roots(), 1.0] + 1) / 2
# Linear systems are solved in batches of about this many numbers.
_BATCH = 2**19


def interpolation_weights(shares: Real) -> Real:
    """(n, STAGES): the Lagrange polynomials of the nodes, at `shares` (n,) of an interval."""
    return np.vander(2 * shares - 1, STAGES, increasing=True) @ _FROM_POWERS


def _tableau() -> tuple[Real, Real]:
    """The weights, and the matrix that is exact to degree 4 and has a constant first column."""
    powers, orders = np.vander(NODES, STAGES, increasing=True), np.arange(1, STAGES + 1)
    weights = np.linalg.solve(powers.T, 1 / orders)
    integrals = (NODES[:, None] ** orders / orders - weights[0] * powers[0])[:, :-1]
    rest = np.linalg.solve(powers[1:, :-1].T, integrals.T).T
    return weights, np.column_stack([np.full(STAGES, weights[0]), rest])


_FROM_POWERS = np.linalg.inv(np.vander(2 * NODES - 1, STAGES, increasing=True))
WEIGHTS, _MATRIX = _tableau()


def solve_intervals(steps: Array, starts: Array, forcing: Array | None = None) -> Array:
    """The solutions at the nodes, (K, STAGES, S, C).

    `steps` (K, STAGES, S, S) is A at the nodes times the interval's length, and `forcing`
    (K, STAGES, S, C) is f likewise. `starts` (K, S, C) holds C initial values for each interval.
    """
    count, _, size, _ = steps.shape
    sides = starts[:, None] + np.zeros((STAGES, 1, 1))
    if forcing is not None:
        sides = sides + np.einsum("ij,kjsc->kisc", _MATRIX, forcing)
    order = STAGES * size
    out = np.empty((count, order, sides.shape[-1]), np.result_type(steps, sides))
    batch = max(1, _BATCH // order**2)
    for first in range(0, count, batch):
        rows = slice(first, first + batch)
        blocks = -_MATRIX[:, None, :, None] * steps[rows].transpose(0, 2, 1, 3)[:, None]
        matrices = blocks.reshape(-1, order, order)
        matrices[:, range(order), range(order)] += 1
        out[rows] = np.linalg.solve(matrices, sides[rows].reshape(len(matrices), order, -1))
    return out.reshape(sides.shape)


def seconds_per_interval(size: int) -> float:
    """About how long an interval takes. It comes from the size alone, so that results repeat."""
    order = STAGES * size
    return 8e-6 + 1.5e-8 * order**2 + 6e-11 * order**3
