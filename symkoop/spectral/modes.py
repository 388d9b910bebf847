"""Modes: the local minima of the residual, reached from the smoothest and heaviest eigenpairs."""

import numpy as np

from symkoop import lapack
from symkoop.arrays import Complex, Indices, Real
from symkoop.spectral.basis import Galerkin
from symkoop.spectral.eigenpairs import Pencil, with_fixed_phase
from symkoop.spectral.residual import Candidates, ResidualForm
from symkoop.threads import parallel_map

_ROUNDS = 4
_STEPS = 5


def refine_modes(galerkin: Galerkin, pencil: Pencil, count: int, threads: int) -> Complex:
    """Unit vectors (L, K) of the best modes, with a few more than `count` where there are any."""
    if not len(pencil.omega):
        return pencil.vectors
    form = ResidualForm(galerkin)
    with lapack.blas_threads(1):
        found = form.measure(pencil.vectors[:, _starts(galerkin, pencil, count)])
        for _ in range(_ROUNDS):
            pending = found[~found.converged]
            if not len(pending):
                break
            refined = parallel_map(
                lambda group: form.descend(group, float(group.omega[0]), _STEPS),
                _groups(pending),
                threads,
            )
            found = Candidates.joined([found[found.converged], *refined]).distinct()
            found = found[found.omega > found.residual]
            heights = peak_heights(galerkin.weights(found.vectors), found.residual)
            found = found[np.argsort(-heights, kind="stable")[: count + 2]]
    return with_fixed_phase(found.vectors)


def peak_heights(weight: Real, residual: Real) -> Real:
    """weight / residual, by which modes rank. Among weightless modes the least residual wins."""
    return (weight + 1e-9) / residual


def _starts(galerkin: Galerkin, pencil: Pencil, count: int) -> Indices:
    weights = galerkin.weights(pencil.vectors / np.linalg.norm(pencil.vectors, axis=0))
    heaviest = np.argsort(-weights, kind="stable")[: max(8, count)]
    return np.union1d(heaviest, np.arange(min(max(24, 2 * count), len(weights))))


def _groups(candidates: Candidates) -> list[Candidates]:
    """Groups that can share the factorisation at their first member's ω."""
    rest, groups = candidates[np.argsort(candidates.residual, kind="stable")], []
    while len(rest):
        near = np.abs(rest.omega - rest.omega[0]) <= np.minimum(
            rest.residual, 0.2 * rest.omega[0] + rest.residual[0] / 2
        )
        groups.append(rest[near])
        rest = rest[~near]
    return groups
