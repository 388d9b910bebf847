"""The Nyström extension: functions P·coefficients, and their derivatives, at any points."""

import numpy as np

from symkoop.kernel.markov import Kernel
from symkoop.kernel.points import tiles
from symkoop.support import lapack
from symkoop.support.arrays import Array, Indices, Real
from symkoop.support.threads import parallel_map


def extend(
    kernel: Kernel, y: Real, y_dot: Real | None, coefficients: Array, threads: int
) -> tuple[Array, Real]:
    """Functions with real or complex `coefficients` (M, K) at the points y (n, d).

    Returns an array (1, n, K) of their values, or (2, n, K) with their V·∇ if ẏ is given, and each
    point's exponent (n,) at its nearest landmark, which is large far from the samples.
    """
    orders = 1 if y_dot is None else 2
    y = np.clip(y, -1e100, 1e100)  # so that squares stay finite
    rates = y if y_dot is None else y_dot
    coefficients = np.ascontiguousarray(coefficients)
    values = np.empty((orders, len(y), coefficients.shape[1]), coefficients.dtype)
    least = np.empty(len(y))

    def fill(rows: Indices) -> None:
        tile = kernel.tile(y, rates, rows, np.ones(len(rows)))
        near = coefficients[tile.landmarks].view(float)
        for order in range(orders):
            values[order, rows] = (tile.values[:, order].T @ near).view(values.dtype)
        least[rows] = tile.least

    with lapack.blas_threads(1):
        parallel_map(fill, tiles(y), threads)
    return values, least


def landmark_sums(kernel: Kernel, y: Real, values: Array) -> Array:
    """Pᵀ values (M, K), for real or complex values (n, K) at the points y (n, d)."""
    sums = np.zeros((len(kernel.landmarks), values.shape[1]), values.dtype)
    for rows in tiles(y):
        tile = kernel.tile(y, y, rows, np.ones(len(rows)))
        sums[tile.landmarks] += (tile.values[:, 0] @ values[rows].view(float)).view(values.dtype)
    return sums
