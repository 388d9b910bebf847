"""One pass over the samples, in parallel tiles, that sums the three Gram matrices."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symkoop.kernel.markov import Kernel
from symkoop.kernel.points import Points, tiles
from symkoop.runtime.jit import compiled
from symkoop.support import lapack
from symkoop.support.arrays import Array, Indices, Real
from symkoop.support.threads import parallel_fold

_AHEAD = 3


@dataclass
class Grams:
    """Sums over samples, with W their weights. They add, across blocks or machines.

    `markov` is G0 = PᵀWP and `squared` G2 = P′ᵀWP′, both as lower triangles; `generator` is
    G1 = PᵀWP′; all are (M, M). `moments` (M, d) is PᵀWy and `squares` (d,) is Σ w y², with y
    measured from the landmarks' mean. `operations` counts the floating-point work of the products.
    """

    markov: Real
    generator: Real
    squared: Real
    moments: Real
    squares: Real
    weight: float = 0.0
    operations: int = 0

    @classmethod
    def zeros(cls, kernel: Kernel) -> "Grams":
        size, coordinates = kernel.landmarks.shape
        markov, generator, squared = (np.zeros((size, size)) for _ in range(3))
        return cls(markov, generator, squared, np.zeros((size, coordinates)), np.zeros(coordinates))


def assemble(
    grams: Grams,
    kernel: Kernel,
    points: Points,
    precision: str,
    threads: int,
    report: Callable[[float], None] = lambda share: None,
) -> None:
    """Add the points' share to `grams`.

    A tile's product is taken in the given precision, "single" or "double". Tiles are summed in
    double precision and in a fixed order, so the number of threads does not change the sums.
    """
    dtype, syrk = (np.float32, "ssyrk") if precision == "single" else (np.float64, "dsyrk")
    one, zero = np.ones(1, dtype), np.zeros(1, dtype)
    centre = kernel.landmarks.mean(axis=0)
    leaves, rate = tiles(points.y), _typical_rate(points, kernel)
    caller = threading.get_ident()
    # One for each product that can be under way or waiting: fresh memory costs a fault a page.
    buffers: list[Array] = [np.empty(0, dtype)] * (_AHEAD * threads)

    def multiply(index: int) -> tuple[int, Indices, Real, Real, Real]:
        rows, slot = leaves[index], index % len(buffers)
        y, roots = points.y[rows], np.sqrt(points.weights[rows])
        tile = kernel.tile(y, points.y_dot[rows] / rate, np.arange(len(rows)), roots, dtype)
        size, count = 2 * len(tile.landmarks), len(rows)
        if len(buffers[slot]) < size**2:
            buffers[slot] = np.empty(2 * size**2, dtype)
        product = buffers[slot][: size**2].reshape(size, size)
        lapack.call(syrk, "U", "T", size, count, one, tile.values, count, zero, product, size)
        weighted = (y - centre) * roots[:, None]
        moments = tile.values[:, 0] @ weighted.astype(dtype, copy=False)
        return index, tile.landmarks, product, moments, np.einsum("ni,ni->i", weighted, weighted)

    def add(share: tuple[int, Indices, Real, Real, Real]) -> None:
        index, near, product, moments, squares = share
        _scatter(product, near, rate, grams.markov, grams.generator, grams.squared)
        grams.moments[near] += moments
        grams.squares += squares
        grams.operations += len(product) * (len(product) + 1) * len(leaves[index])
        if threading.get_ident() == caller:  # a user's listener need not be thread-safe
            report((index + 1) / len(leaves))

    with lapack.blas_threads(1):
        parallel_fold(multiply, add, len(leaves), threads, window=len(buffers))
    grams.weight += float(points.weights.sum())


def _typical_rate(points: Points, kernel: Kernel) -> float:
    """In this unit, rates stay within single precision's range, whatever the unit of time."""
    if kernel.tick:  # a step is no rate, and cannot be scaled
        return 1.0
    fastest = max(points.y_dot.max(), -points.y_dot.min())
    return float(fastest / (np.ptp(kernel.landmarks, axis=0).max() or 1.0)) or 1.0


@compiled(
    [
        f"void({precision}[:, ::1], i8[::1], f8, f8[:, ::1], f8[:, ::1], f8[:, ::1])"
        for precision in ("f8", "f4")
    ],
    ahead=True,
)
def _scatter(
    product: Real, near: Indices, rate: float, markov: Real, generator: Real, squared: Real
) -> None:
    """Add the lower triangle of a tile's product, whose rows alternate between P and P′."""
    for i in range(len(near)):
        row, row_dot, a = product[2 * i], product[2 * i + 1], np.uint64(near[i])
        for j in range(i):
            b = np.uint64(near[j])
            markov[a, b] += row[2 * j]
            generator[a, b] += rate * row[2 * j + 1]
            squared[a, b] += rate * rate * row_dot[2 * j + 1]
        markov[a, a] += row[2 * i]
        generator[a, a] += rate * row_dot[2 * i]
        squared[a, a] += rate * rate * row_dot[2 * i + 1]
    # The transposed half goes in by strips, to stay in the cache.
    for first in range(0, len(near), 32):
        last = first + 32 if first + 32 < len(near) else len(near)
        for j in range(last):
            b = np.uint64(near[j])
            for i in range(first if first > j else j + 1, last):
                generator[b, np.uint64(near[i])] += rate * product[2 * i + 1, 2 * j]
