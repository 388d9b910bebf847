"""The leading eigenvectors of a symmetric matrix."""

import numpy as np

from symkoop import lapack
from symkoop.arrays import Real
from symkoop.errors import AnalysisError


def leading_eigenvectors(lower: Real, count: int, floor: float) -> tuple[Real, Real]:
    """The `count` largest eigenvalues above `floor`, falling, and their vectors (n, count).

    `lower` (n, n) holds the lower triangle, and is overwritten. These are the steps of LAPACK's
    `dsyevd`, but only the wanted vectors are transformed back, which is its largest cost.
    """
    n = len(lower)
    diagonal, off_diagonal, reflectors = np.empty((3, n))
    work, whole_work = np.empty(n * n + 128 * n + 8192), np.empty(5 * n + 3, np.intc)
    space, whole_space = (work, min(len(work), 2**31 - 1)), (whole_work, len(whole_work))
    vectors = np.empty((n, n))
    lapack.call_with_status("dsytrd", "U", n, lower, n, diagonal, off_diagonal, reflectors, *space)
    if lapack.call_with_status(
        "dstedc", "I", n, diagonal, off_diagonal, vectors, n, *space, *whole_space
    ):
        raise AnalysisError("the kernel's eigenproblem did not converge. Try another seed.")
    count = min(count, int((diagonal > floor).sum()))
    wanted = vectors[n - count :]
    lapack.call_with_status(
        "dormtr", "L", "U", "N", n, count, lower, n, reflectors, wanted, n, *space
    )
    return diagonal[::-1][:count].copy(), np.ascontiguousarray(wanted[::-1].T)
