"""Sparse LU factors of shift/h − DV, for Radau's real shift and its complex one together.

The pivots are the diagonal, in an order that is chosen once and keeps the factors sparse. That is
safe because the factors only steer Newton's method. If they are poor it fails to converge, and the
step h is cut, which makes the diagonal dominant.

Each entry is three numbers: the real matrix's, then the two parts of the complex one's.
"""

from dataclasses import dataclass

import numpy as np

from symkoop.runtime.jit import helper
from symkoop.support.arrays import Array, Indices, Real

# The columns of `Elimination.rows`.
STATE, FIRST, DIAGONAL, END = range(4)


@dataclass(frozen=True)
class Elimination:
    """Where the N entries of the factors lie, row by row in the order of elimination.

    Row k of `rows` (S, 4) gives its state, and the places of its first entry, its diagonal and its
    end. `columns` (N,) gives each entry's column in that order, and `places` (E,) the place of each
    of the Jacobian's entries. A factorisation takes `products` multiplications.
    """

    rows: Array
    columns: Array
    places: Array
    products: int


def elimination_for(pattern: Indices, size: int) -> Elimination:
    """By Markowitz's rule: each pivot is the one that can fill in the fewest entries.

    >>> star = np.array([(0, 1), (0, 2), (1, 0), (2, 0)])
    >>> len(elimination_for(star, 3).columns)  # the hub does not go first, so nothing fills in
    7
    """
    filled = np.eye(size, dtype=bool)
    filled[pattern[:, 0], pattern[:, 1]] = True
    in_row, in_column = filled.sum(axis=1) - 1, filled.sum(axis=0) - 1
    left, order, products = np.ones(size, bool), np.empty(size, np.intp), 0
    for k in range(size):
        order[k] = pivot = np.where(left, in_row * in_column, size**2).argmin()
        left[pivot] = False
        below, beside = (
            np.flatnonzero(filled[:, pivot] & left),
            np.flatnonzero(filled[pivot] & left),
        )
        fresh = ~filled[below[:, None], beside]
        filled[below[:, None], beside] = True
        in_row[below] += fresh.sum(axis=1) - 1
        in_column[beside] += fresh.sum(axis=0) - 1
        products += fresh.size
    row, column = np.nonzero(filled[order[:, None], order])
    keys, rank, each = row * size + column, np.argsort(order), np.arange(size)
    ends = [keys.searchsorted(each * size + offset) for offset in (0, each, size)]
    places = keys.searchsorted(rank[pattern[:, 0]] * size + rank[pattern[:, 1]])
    arrays = (np.stack([order, *ends], axis=1), column, places)
    # Unsigned, so that compiled code need not allow for an index that counts from the end.
    rows, columns, entries = (np.ascontiguousarray(array, np.uint32) for array in arrays)
    return Elimination(rows, columns, entries, products)


@helper
def factorise(rows: Array, columns: Array, lu: Real, row: Real) -> None:
    """Turn `lu` (N, 3) into its factors, with the diagonal inverted. `row` (S, 3) is work space."""
    for k in range(len(rows)):
        for p in range(rows[k, FIRST], rows[k, END]):
            j = columns[p]
            row[j, 0], row[j, 1], row[j, 2] = lu[p, 0], lu[p, 1], lu[p, 2]
        for p in range(rows[k, FIRST], rows[k, DIAGONAL]):
            j = columns[p]
            d = rows[j, DIAGONAL]
            a = row[j, 0] * lu[d, 0]
            b = row[j, 1] * lu[d, 1] - row[j, 2] * lu[d, 2]
            c = row[j, 1] * lu[d, 2] + row[j, 2] * lu[d, 1]
            row[j, 0], row[j, 1], row[j, 2] = a, b, c
            for q in range(d + np.uint32(1), rows[j, END]):
                i = columns[q]
                row[i, 0] -= a * lu[q, 0]
                row[i, 1] -= b * lu[q, 1] - c * lu[q, 2]
                row[i, 2] -= b * lu[q, 2] + c * lu[q, 1]
        scale = 1.0 / (abs(row[k, 1]) + abs(row[k, 2]))  # so that the squares cannot overflow
        b, c = row[k, 1] * scale, row[k, 2] * scale
        scale /= b * b + c * c
        row[k, 0], row[k, 1], row[k, 2] = 1.0 / row[k, 0], b * scale, -c * scale
        for p in range(rows[k, FIRST], rows[k, END]):
            j = columns[p]
            lu[p, 0], lu[p, 1], lu[p, 2] = row[j, 0], row[j, 1], row[j, 2]


@helper
def solve(rows: Array, columns: Array, lu: Real, sides: Real) -> None:
    """Solve both systems in place, for `sides` (S, 3) in the order of elimination."""
    size = len(rows)
    for turn in range(2 * size):  # down through L, then up through U
        down = turn < size
        k = turn if down else 2 * size - 1 - turn
        d = rows[k, DIAGONAL]
        a, b, c = sides[k, 0], sides[k, 1], sides[k, 2]
        for p in range(rows[k, FIRST] if down else d + np.uint32(1), d if down else rows[k, END]):
            j = columns[p]
            a -= lu[p, 0] * sides[j, 0]
            b -= lu[p, 1] * sides[j, 1] - lu[p, 2] * sides[j, 2]
            c -= lu[p, 1] * sides[j, 2] + lu[p, 2] * sides[j, 1]
        if not down:
            a, b, c = a * lu[d, 0], b * lu[d, 1] - c * lu[d, 2], b * lu[d, 2] + c * lu[d, 1]
        sides[k, 0], sides[k, 1], sides[k, 2] = a, b, c
