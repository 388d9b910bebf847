"""The row-normalised kernel P between points and landmarks, and its derivative P′ = V·∇P."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from symkoop.kernel.bandwidth import NO_TABLE, Bandwidth, scale_for_mean_kernel
from symkoop.kernel.distances import DistanceTable, squared_distances
from symkoop.kernel.generated import generated
from symkoop.kernel.landmarks import farthest_points
from symkoop.kernel.points import by_coordinate, tiles
from symkoop.sampling.noise.embedding import generator_module
from symkoop.support.arrays import Indices, Real

POOL_PER_LANDMARK = 10
_PROBES = 512


@dataclass(frozen=True)
class Tile:
    """The landmarks (m,) that n points feel, in rising order, and `values` (m, 2, n): P and P′.

    `least` (n,) is each point's exponent D at its nearest landmark.
    """

    landmarks: Indices
    values: Real
    least: Real


@dataclass(frozen=True)
class Kernel:
    """k(y, z) = exp(−|y − z|² q(y) q(z)) at landmarks z (M, d), whose q = 1/(εr) is `sharpness`.

    An entry less than exp(−cutoff) of its row's largest is zero. For a map, whose `tick` is 1,
    ẏ and P′ are the changes in one step.
    """

    landmarks: Real
    sharpness: Real
    epsilon: float
    bandwidth: Bandwidth
    cutoff: float
    tick: float = 0.0

    def tile(
        self, y: Real, y_dot: Real, rows: Indices, factor: Real, dtype: DTypeLike = float
    ) -> Tile:
        """P and P′ at n nearby `rows` of y and ẏ (N, d), each point's times its `factor` (n,).

        With noise, `y_dot` is wider than y, as `NoisyEmbedding.apply` gives it, and P′ is L P.
        """
        if y_dot.shape != y.shape:
            return self._tile_with_diffusion(y, y_dot, rows, factor)
        if self.tick:
            return self._tile_of_step(y[rows], y_dot[rows], factor, dtype)
        return self._tile_of_flow(y, y_dot, rows, factor, dtype)

    def _tile_of_flow(
        self, y: Real, y_dot: Real, rows: Indices, factor: Real, dtype: DTypeLike
    ) -> Tile:
        landmarks = (self.landmarks, self.sharpness, self.cutoff)
        table = NO_TABLE if self._table is None else self._table.at(y[rows], y_dot[rows])
        tile, work, near = self.bandwidth.locate(y, y_dot, rows, self.epsilon, *landmarks, table)
        values = np.empty((len(near) + 1, 2, len(rows)), dtype)
        table = table[len(self.bandwidth.centres) :]
        count = generated.markov(tile, work, factor, table, *landmarks, near, values)
        return Tile(near[:count], values[:count], work[generated.LEAST])

    def _tile_of_step(self, y: Real, change: Real, factor: Real, dtype: DTypeLike) -> Tile:
        rows = np.arange(len(y))
        now, then = (self._tile_of_flow(x, x, rows, factor, dtype) for x in (y, y + change))
        near = np.union1d(now.landmarks, then.landmarks)
        values = np.zeros((len(near), 2, len(y)), dtype)
        values[near.searchsorted(now.landmarks), 0] = now.values[:, 0]
        values[near.searchsorted(then.landmarks), 1] = then.values[:, 0]
        values[:, 1] -= values[:, 0]
        return Tile(near, values, now.least)

    def _tile_with_diffusion(self, y: Real, moments: Real, rows: Indices, factor: Real) -> Tile:
        """For a fixed bandwidth, and in double precision."""
        tile = self.tile(y, y, rows, np.ones(len(rows)))
        points = by_coordinate(y[rows]), by_coordinate(moments[rows])
        kernel = self.landmarks[tile.landmarks], float(self.sharpness[0]) ** 2
        work = np.zeros((5, len(rows))), np.zeros((3, y.shape[1], len(rows)))
        generator_module().apply_generator(*points, *kernel, tile.values, *work)
        np.multiply(tile.values, factor, out=tile.values)
        return tile

    @cached_property
    def _table(self) -> DistanceTable | None:
        centres = self.bandwidth.centres
        q_squared = np.append(np.full(len(centres), self.bandwidth.q_bar), self.sharpness**2)
        return DistanceTable.if_faster(np.vstack([centres, self.landmarks]), q_squared)


def fit_kernel(
    y: Real, bandwidth: Bandwidth, landmarks: int, row_sum: float, cutoff: float
) -> Kernel:
    """Landmarks from shuffled points y (n, d), and the ε at which Σ_m k has the mean `row_sum`."""
    pool = y[: POOL_PER_LANDMARK * landmarks]
    inverse_radii = bandwidth.inverse_radii(pool)
    chosen = farthest_points(pool, inverse_radii, min(landmarks, len(pool)))
    # Neighbours get nearby numbers, so the Gram matrices fill in blocks.
    chosen = chosen[np.concatenate(tiles(pool[chosen], 4))]
    separations = squared_distances(pool[-_PROBES:], pool[chosen])
    separations *= np.outer(inverse_radii[-_PROBES:], inverse_radii[chosen])
    epsilon = scale_for_mean_kernel(separations, min(row_sum / len(chosen), 0.8)) ** 0.5
    return Kernel(pool[chosen], inverse_radii[chosen] / epsilon, epsilon, bandwidth, cutoff)
