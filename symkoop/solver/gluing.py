"""The part of a basis that takes the same value on both sides of a reset.

Only such functions are continuous along orbits, and so have a rate of change that is V·∇.
"""

from dataclasses import replace

import numpy as np

from symkoop.kernel.extension import extend
from symkoop.kernel.markov import Kernel
from symkoop.solver.sources import Source
from symkoop.spectral.basis import Galerkin

# A function of unit norm is kept if it jumps by less than this, in rms over the resets.
_LARGEST_JUMP = 1e-4
# Resets are gathered in records of so many steps, until there are so many for each function.
_STEPS, _MOST_RECORDS, _PER_FUNCTION = 2**14, 32, 8


def glued(galerkin: Galerkin, kernel: Kernel, source: Source) -> Galerkin:
    """In the span of the functions that do not jump, ordered by smoothness as before."""
    dynamics, size = source.dynamics, len(galerkin.eigenvalues)
    point, pairs = dynamics.integration.anchor, np.empty((0, 2, dynamics.size + 1))
    for _ in range(_MOST_RECORDS):
        points = dynamics.record(point, _STEPS).points
        rows, point = np.flatnonzero(dynamics.jumps(points)), points[-1]
        pairs = np.vstack([pairs, np.stack([points[rows], points[rows + 1]], axis=1)])
        if not 0 < len(pairs) < _PER_FUNCTION * size:
            break
    if not len(pairs):
        return galerkin
    sides = pairs.reshape(2 * len(pairs), -1)
    y = source.attractor.embedding.apply(dynamics, sides[:, :-1], sides[:, -1])[0]
    values = extend(kernel, y, None, galerkin.extension, source.threads)[0][0]
    jumps = values[1::2] - values[::2]
    squares, vectors = np.linalg.eigh(jumps.T @ jumps / len(jumps))
    kept = vectors[:, : max(2, np.count_nonzero(squares < _LARGEST_JUMP**2))]
    _, roughness, turn = np.linalg.svd(kept / np.sqrt(galerkin.eigenvalues)[:, None], False)
    change = kept @ turn[::-1].T
    return replace(
        galerkin,
        eigenvalues=roughness[::-1] ** -2,
        extension=galerkin.extension @ change,
        V=change.T @ galerkin.V @ change,
        V2=change.T @ galerkin.V2 @ change,
        state=change.T @ galerkin.state,
        drift=galerkin.drift @ change,
    )
