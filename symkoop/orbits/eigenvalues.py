"""The eigenvalues of a Jacobian, repeated ones too.

An error δ in a matrix parts an eigenvalue that is repeated m times by δ^(1/m), so a chain of equal
steps would seem to oscillate. But the eigenvalues of a block triangular matrix are those of its
blocks, and the mean of a parted group is as accurate as a simple eigenvalue.
"""

import numpy as np
from scipy.linalg import eig, matrix_balance

from symkoop.orbits.periodic_schur import slowest_first
from symkoop.support.arrays import Array, Complex, Indices, Real

# The relative error of a Jacobian's entries, after a few roundings.
_ROUNDING = 1e-15
# Values that were one lie about 2π times their first-order error from their neighbours.
_APART = 30.0
# Their squared distances from their mean cancel, to this multiple of the error of the matrix.
_CANCELLED = 1e4


def eigenvalues(matrix: Real) -> Complex:
    """(R,), the slowest first."""
    parts = [_of_block(matrix[np.ix_(block, block)]) for block in triangular_blocks(matrix != 0)]
    values = np.concatenate([np.empty(0, complex), *parts])
    return values[slowest_first(values)]


def triangular_blocks(feels: Array) -> list[Indices]:
    """The groups of states that feed back on each other, each after all the groups that drive it.

    `feels` (D, D) says whether the rate of a row's state depends on a column's.
    """
    reached = (feels | np.eye(len(feels), dtype=bool)).astype(np.float32)
    while (wider := np.sign(reached @ reached)).sum() > reached.sum():
        reached = wider
    # A group is driven by more states than any group that drives it, and is named by its first.
    names = (reached * reached.T).argmax(axis=1) if len(feels) else np.empty(0, int)
    order = sorted({*names}, key=lambda name: (reached[name].sum(), name))
    return [np.flatnonzero(names == name) for name in order]


def merged(values: Complex, errors: Real, noise: float) -> Complex:
    """With each group that only its `errors` part replaced by the group's mean.

    `noise` is the matrix's error times its size. Values that were one surround their mean evenly,
    which tells them from distinct ones that are merely ill-conditioned.
    """
    gaps = abs(values[:, None] - values) / (np.minimum.outer(errors, errors) + 1e-300)
    if not ((gaps < _APART) & (values[:, None] != values)).any():
        return values
    from scipy.cluster.hierarchy import linkage, to_tree

    values, pending = values.copy(), [to_tree(linkage(np.c_[values.real, values.imag], "single"))]
    while pending:
        group = pending.pop()
        rows = group.pre_order()
        mean = values[rows].mean()
        is_even = abs(((values[rows] - mean) ** 2).sum()) <= _CANCELLED * noise
        if is_even and group.dist <= _APART * errors[rows].min():
            values[rows] = mean if abs(mean.imag) > group.dist else mean.real
        elif not group.is_leaf():
            pending += [group.left, group.right]
    return values


def _of_block(matrix: Real) -> Complex:
    if len(matrix) == 1:
        return matrix[0] + 0j
    matrix = _balanced(matrix)
    values, left, right = eig(matrix, left=True)
    # Entry by entry, so that a slow rate is not charged with the rounding of a fast one.
    residuals = abs(matrix @ right - right * values) + _ROUNDING * abs(matrix) @ abs(right)
    overlaps = abs((left.conj() * right).sum(axis=0)) + 1e-100
    errors = (abs(left) * residuals).sum(axis=0) / overlaps
    return merged(values, errors, _ROUNDING * (matrix**2).sum())


def _balanced(matrix: Real) -> Real:
    """In units that make the matrix small. Along a chain of reversible steps the best are those in
    which each step is as fast as its reverse, and LAPACK's balancing stops far short of them."""
    mutual = (matrix != 0) & (matrix.T != 0)
    logs = np.log(np.where(mutual, abs(matrix), 1.0))
    laplacian = np.diag(mutual.sum(axis=1) + _ROUNDING**0.5) - mutual
    units = np.linalg.solve(laplacian, (logs - logs.T).sum(axis=1) / 2)
    even = matrix * np.exp((units - units[:, None]).clip(-200, 200))
    return min(matrix_balance(matrix, permute=False)[0], even, key=np.linalg.norm)
