"""Periodic solutions of the adjoint equation ẏ = −(DVᵀ − rate) y: the response curves."""

import numpy as np

from symkoop.orbits.collocation import NODES, solve_intervals
from symkoop.orbits.linearisation import Linearisation
from symkoop.orbits.periodic_schur import product
from symkoop.support.arrays import Array, Real


def time_gradient(linearisation: Linearisation) -> Real:
    """(K, STAGES, D): the solution for rate 0 with y·V = 1, which is ∇θ / ω.

    Its part along V is known, and its part z across the orbit obeys z_k = F_kᵀ z_(k+1) + b_k, which
    is stable backwards in time.
    """
    frames, headings, size = linearisation.frames, linearisation.headings, linearisation.dimension
    along = headings / (headings**2).sum(axis=1, keepdims=True)
    affine = np.zeros((len(frames), size + 1, size + 1))
    affine[:, :size, :size], affine[:, size, size] = linearisation.factors, 1.0
    carried = np.roll(along, -1, axis=0)[:, None] @ linearisation.propagators @ frames
    affine[:, size, :size] = carried[:, 0]
    turn = product(affine)[0]
    turn = turn / turn[size, size]
    vector = np.append(np.linalg.solve(np.eye(size) - turn[:size, :size].T, turn[size, :size]), 1)
    across = np.empty((len(frames), size + 1))
    for k in range(len(frames) - 1, -1, -1):
        across[k] = vector = vector @ affine[k]
    return at_nodes(linearisation, along + np.einsum("kij,kj->ki", frames, across[:, :size]), 0.0)


def at_nodes(linearisation: Linearisation, edges: Array, rate: complex) -> Array:
    """From the intervals' starts (K, D), in their units, to (K, STAGES, D), in the states'."""
    units, widths = linearisation.units, linearisation.mesh.widths
    ends = np.roll(edges / units, -1, axis=0) * units
    steps = linearisation.steps[:, ::-1].transpose(0, 1, 3, 2)
    steps = steps - rate * widths[:, None, None, None] * np.eye(units.shape[1])
    nodes, jumps = (
        solve_intervals(steps, ends[:, :, None])[:, ::-1, :, 0],
        linearisation.mesh.switched,
    )
    nodes[jumps] = np.where(NODES[:, None] < 0.5, edges[jumps, None], ends[jumps, None])
    return nodes / units[:, None]
