"""Quadratic functions that the process conserves, such as the length of a spin.

The integrator keeps them only roughly. Samples that strayed to other levels would each bring an
eigenvalue of zero, so they are put back.
"""

from dataclasses import dataclass

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.support.arrays import Array, Real

_MOST_STATES = 12
# A combination of monomials is conserved if its change is below this share of theirs.
_CONSERVED = 1e-11
_NEWTON_STEPS = 6


@dataclass(frozen=True)
class Invariants:
    """C functions vᵀ·`forms`·v of v = (x / `units`, 1), each of which is 0 at the start.

    `forms` is (C, S + 1, S + 1), and `units` (S,).
    """

    forms: Real
    units: Real

    def restore(self, states: Real) -> Real:
        """States (n, S), moved to the start's level by Newton's method."""
        if not len(self.forms):
            return states
        x, known = states / self.units, np.isfinite(states).all(axis=1)
        for _ in range(_NEWTON_STEPS):
            values, slopes = self._with_slopes(x[known])
            if not abs(values).max(initial=0) > 1e-12:
                break
            gram = slopes.transpose(0, 2, 1) @ slopes
            gram += (1e-10 * np.einsum("nii->n", gram)[:, None, None] + 1e-300) * np.eye(len(x.T))
            x[known] -= np.linalg.solve(gram, slopes.transpose(0, 2, 1) @ values[..., None])[..., 0]
        return np.where(abs(x * self.units - states) > 1e-12 * self.units, x * self.units, states)

    def rank(self, state: Real, moving: Array) -> int:
        """How many dimensions they take from the `moving` (S,) states, at a `state` (S,)."""
        slopes = self._with_slopes(state[None] / self.units)[1][0][:, moving]
        return int(np.linalg.matrix_rank(slopes, 1e-6)) if slopes.size else 0

    def _with_slopes(self, x: Real) -> tuple[Real, Real]:
        v = np.column_stack([x, np.ones(len(x))])
        halves = np.einsum("cij,nj->nci", self.forms, v)
        return np.einsum("nci,ni->nc", halves, v), 2 * halves[:, :, :-1]


def find_invariants(dynamics: Dynamics, start: Real) -> Invariants:
    """The polynomials q of degree 2 with L q = 0 and σ·∇q = 0 at scattered states."""
    size, units = dynamics.size, np.where(start == 0, abs(start).max() or 1.0, abs(start))
    none = Invariants(np.empty((0, size + 1, size + 1)), units)
    if size > _MOST_STATES:
        return none
    random, (rows, columns) = np.random.default_rng(0), np.triu_indices(size + 1)
    shape = (8 * len(rows) + 200, size)
    x = np.where(start < 0, -1, 1) * 10 ** random.uniform(-1.5, 1, shape)
    x[::2] *= random.choice([-1, 1], x[::2].shape)
    times = np.geomspace(1e-6, 1e6, len(x))
    drift = dynamics.velocity(x * units, times) / units
    sigma = dynamics.system.diffusion_at(x * units, times)
    v, moves = np.column_stack([x, np.ones(len(x))]), np.zeros((len(x), size + 1, 1 + len(sigma.T)))
    moves[:, :-1, 0], moves[:, :-1, 1:] = drift, sigma / units[:, None]
    # The change of each monomial v_i v_j along the drift and along each noise, with Itô's term.
    changes = v[:, rows, None] * moves[:, columns] + v[:, columns, None] * moves[:, rows]
    changes[:, :, 0] += (moves[:, rows, 1:] * moves[:, columns, 1:]).sum(axis=2)
    changes = changes[np.isfinite(changes).all(axis=(1, 2)), :-1].transpose(0, 2, 1)
    changes = changes.reshape(-1, len(rows) - 1)
    if len(changes) < 4 * len(rows):
        return none
    changes /= abs(changes).max(axis=1, keepdims=True) + 1e-300
    scales = np.linalg.norm(changes, axis=0)
    scales[scales == 0] = 1
    _, sizes, combinations = np.linalg.svd(changes / scales, full_matrices=False)
    found = combinations[sizes < _CONSERVED] / scales
    forms = np.zeros((len(found), size + 1, size + 1))
    forms[:, rows[:-1], columns[:-1]] = found / np.linalg.norm(found, axis=1, keepdims=True)
    forms = (forms + forms.transpose(0, 2, 1)) / 2
    first = np.append(start / units, 1)
    forms[:, -1, -1] = -(forms @ first) @ first
    return Invariants(forms, units)
