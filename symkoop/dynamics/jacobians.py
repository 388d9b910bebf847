"""What the Jacobian along a path says of its time scales, and of the noise in each state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.path import Path
from symkoop.support.arrays import Array, Indices, Real

# From this many states on, nothing is done with the Jacobian as a dense matrix on every segment.
LARGE = 50
_GOLDEN = 0.6180339887498949


@dataclass(frozen=True)
class LocalJacobians:
    """At k points of a path: the states (k, S), the times and time steps (k,), and DV's entries
    (k, E), whose rows and columns are in `pattern` (E, 2)."""

    states: Real
    times: Real
    steps: Real
    entries: Real
    pattern: Indices

    @classmethod
    def along(cls, flow: Dynamics, path: Path) -> "LocalJacobians":
        count = 15 if flow.size < LARGE else 5
        rows = ((np.arange(count) * _GOLDEN + 0.3) % 1 * (len(path) - 1)).astype(int)
        if flow.has_jumps:  # which are no steps
            rows += np.append(flow.jumps(path.points), False)[rows]
        steps = (path.times[np.minimum(rows + 1, len(path) - 1)] - path.times[rows]) / path.stride
        entries = flow.jacobian_entries(path.states[rows], path.times[rows])
        entries = np.where(np.isfinite(entries), entries, 0.0)
        return cls(path.states[rows], path.times[rows], steps + 1e-200, entries, flow.pattern)

    @cached_property
    def diagonal(self) -> Real:
        """(k, S): ∂V_i/∂x_i, which is negative where a state pulls itself back."""
        return self._row_sums(self.entries * self._on_diagonal)

    def stiffness(self) -> float:
        """The typical h·ρ(DV). Stability holds an explicit step to about 6."""
        large = self.states.shape[1] >= LARGE
        return float(np.median(self.steps * (self._by_products() if large else self._by_squares())))

    def influence(self, changes: Real) -> Real:
        """(k, S): how far a step moves each state when the others are off by changes (k, S)."""
        pushes = abs(self.entries) * ~self._on_diagonal * changes[:, self.pattern[:, 1]]
        return self._row_sums(pushes) / (abs(self.diagonal) + 1 / self.steps[:, None])

    @cached_property
    def _on_diagonal(self) -> Array:
        return self.pattern[:, 0] == self.pattern[:, 1]

    def _row_sums(self, values: Real) -> Real:
        """(k, E) → (k, S)."""
        count, size = self.states.shape
        places = np.arange(count)[:, None] * size + self.pattern[:, 0]
        sums = np.bincount(places.ravel(), values.ravel(), count * size)
        return sums.reshape(count, size).astype(float)

    def _by_squares(self) -> Real:
        """ρ = lim ‖Jⁿ‖^(1/n), at n = 64."""
        count, size = self.states.shape
        powers, logarithm = np.zeros((count, size, size)), np.zeros(count)
        powers[:, self.pattern[:, 0], self.pattern[:, 1]] = self.entries
        for squarings in range(7):
            norms = abs(powers).max(axis=(1, 2)) + 1e-300
            logarithm += np.log(norms) / 2**squarings
            powers = powers / norms[:, None, None]
            powers = powers @ powers
        return np.exp(logarithm)

    def _by_products(self) -> Real:
        """ρ from the growth of Jⁿv, once v has turned towards the fastest directions."""
        vectors: Real = np.random.default_rng(0).normal(size=self.states.shape)
        growth = []
        for _ in range(24):
            vectors = self._row_sums(self.entries * vectors[:, self.pattern[:, 1]])
            growth.append(abs(vectors).max(axis=1) + 1e-300)
            vectors = vectors / growth[-1][:, None]
        return np.exp(np.log(growth[8:]).mean(axis=0))


def keeps_volume(flow: Dynamics, path: Path) -> bool:
    """Whether it does along the path. Jumps may hide a change."""
    local = LocalJacobians.along(flow, path)
    points = np.column_stack([local.states, local.times])
    return not flow.switches and is_free_of_divergence(flow, points)


def is_free_of_divergence(flow: Dynamics, points: Real) -> bool:
    """Whether at points (n, S + 1) the divergence is only rounding beside DV's entries."""
    entries = np.nan_to_num(
        flow.jacobian_entries(points[:, :-1], points[:, -1]), posinf=0, neginf=0
    )
    divergence = np.nan_to_num(flow.divergence(points[:, :-1], points[:, -1]))
    return bool(abs(divergence).max() <= 1e-13 * abs(entries).max(initial=0))
