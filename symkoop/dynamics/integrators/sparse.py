"""Sparse LU factors of shift/h − DV, for all of Radau's shifts together.

The pivots are the diagonal, in an order that is chosen once and keeps the factors sparse. That is
safe because the factors only steer Newton's method. If they are poor it fails to converge, and the
step h is cut, which makes the diagonal dominant.

Each entry is a vector of lanes, in which each pair is the complex number for one of the shifts.
"""

from dataclasses import dataclass

import numpy as np

from symkoop.runtime.jit import helper, inlined
from symkoop.runtime.lanes import LANES
from symkoop.runtime.vectors import filled, firsts, load, seconds, size_of, store, swapped
from symkoop.support.arrays import Array, Indices, Real

# The columns of `Elimination.rows`.
STATE, FIRST, DIAGONAL, END = range(4)
_CONJUGATE = np.resize([1.0, -1.0], LANES)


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
    is_entry = np.eye(size, dtype=bool)
    is_entry[pattern[:, 0], pattern[:, 1]] = True
    in_row, in_column = is_entry.sum(axis=1) - 1, is_entry.sum(axis=0) - 1
    left, order, products = np.ones(size, bool), np.empty(size, np.intp), 0
    for k in range(size):
        order[k] = pivot = np.where(left, in_row * in_column, size**2).argmin()
        left[pivot] = False
        below, beside = (
            np.flatnonzero(is_entry[:, pivot] & left),
            np.flatnonzero(is_entry[pivot] & left),
        )
        fresh = ~is_entry[below[:, None], beside]
        is_entry[below[:, None], beside] = True
        in_row[below] += fresh.sum(axis=1) - 1
        in_column[beside] += fresh.sum(axis=0) - 1
        products += fresh.size
    row, column = np.nonzero(is_entry[order[:, None], order])
    keys, rank, each = row * size + column, np.argsort(order), np.arange(size)
    ends = [keys.searchsorted(each * size + offset) for offset in (0, each, size)]
    places = keys.searchsorted(rank[pattern[:, 0]] * size + rank[pattern[:, 1]])
    arrays = (np.stack([order, *ends], axis=1), column, places)
    rows, columns, entries = (np.ascontiguousarray(array, np.intp) for array in arrays)
    return Elimination(rows, columns, entries, products)


@inlined
def _times(left: Real, right: Real) -> Real:
    """The products of the complex numbers in two vectors."""
    return firsts(left) * right - seconds(left) * load(_CONJUGATE, 0) * swapped(right)


@inlined
def _reciprocal(numbers: Real) -> Real:
    scale = filled(1.0) / (size_of(numbers) + swapped(size_of(numbers)))  # or squares may overflow
    scaled = numbers * scale
    squares = scaled * scaled
    return scaled * load(_CONJUGATE, 0) * scale / (squares + swapped(squares))


@helper
def factorise(rows: Array, columns: Array, lu: Real, row: Real) -> None:
    """Turn `lu` (N, LANES) into its factors, with the diagonal inverted. `row` is work space."""
    for k in range(len(rows)):
        for p in range(rows[k, FIRST], rows[k, END]):
            store(row, columns[p], load(lu, p))
        for p in range(rows[k, FIRST], rows[k, DIAGONAL]):
            j = columns[p]
            multiple = _times(load(lu, rows[j, DIAGONAL]), load(row, j))
            store(row, j, multiple)
            for q in range(rows[j, DIAGONAL] + 1, rows[j, END]):
                store(row, columns[q], load(row, columns[q]) - _times(multiple, load(lu, q)))
        store(row, k, _reciprocal(load(row, k)))
        for p in range(rows[k, FIRST], rows[k, END]):
            store(lu, p, load(row, columns[p]))


@helper
def solve(rows: Array, columns: Array, lu: Real, sides: Real) -> None:
    """Solve all the systems in place, for `sides` (S, LANES) in the order of elimination."""
    for k in range(len(rows)):
        total = load(sides, k)
        for p in range(rows[k, FIRST], rows[k, DIAGONAL]):
            total = total - _times(load(lu, p), load(sides, columns[p]))
        store(sides, k, total)
    for k in range(len(rows) - 1, -1, -1):
        total = load(sides, k)
        for p in range(rows[k, END] - 1, rows[k, DIAGONAL], -1):  # the latest to be found is last
            total = total - _times(load(lu, p), load(sides, columns[p]))
        store(sides, k, _times(load(lu, rows[k, DIAGONAL]), total))
