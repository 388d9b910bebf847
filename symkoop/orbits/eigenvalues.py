"""The eigenvalues of a Jacobian."""

import numpy as np

from symkoop.orbits.periodic_schur import slowest_first
from symkoop.support.arrays import Complex, Real


def eigenvalues(matrix: Real) -> Complex:
    """(R,), the slowest first."""
    values = np.linalg.eigvals(matrix) + 0j
    return values[slowest_first(values)]
