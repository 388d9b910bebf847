"""The matrix of Newton's method on a branch: the equations' derivatives, and one more row."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import lapack

from symkoop.continuation.equations import Chart, Derivatives, rolled
from symkoop.support.arrays import Indices, Real

# Up to this order, dense factors take less time than the sparse ones' bookkeeping.
_DENSE = 160
# The border is scaled down, since as an early pivot it would fill the sparse factors.
_BORDER_WEIGHT = 1e-8
# What a factorisation and its use cost in Python, and for each node's R³, in operations.
_FACTORISING, _FOR_EACH_CUBE = 5e5, 10

# From the right sides, and whether the matrix is to be transposed.
Solver = Callable[[Real, bool], Real]


class Bordered:
    """The factors of the equations' matrix, with a `border` as its last row.

    Above that row, one for each free duration keeps its node from sliding along the orbit: the
    correction is at right angles to a slide at `velocities` (K, R).
    """

    def __init__(self, chart: Chart, found: Derivatives, velocities: Real, border: Real) -> None:
        (count, size), weights = found.residual.shape, chart.weights
        rows = np.ones((count, size))
        if not chart.origin.is_cycle:  # the rates of an equilibrium may be of any sizes
            largest = np.maximum(abs(found.blocks).max(axis=2), abs(found.by_value))
            rows = 1 / np.where(largest > 0, largest, 1)
        entries = [found.blocks * rows[:, :, None], found.by_value * rows * weights[0], border]
        if chart.origin.is_cycle:
            entries.append(-rows)
        if chart.spans:
            stretch = weights[-2] / chart.origin.spans
            slide = np.column_stack([velocities * weights[0], rolled(stretch, 1), -stretch])
            slide /= np.linalg.norm(slide, axis=1, keepdims=True)
            entries += [found.by_span * (weights[0] / weights[-2]), slide]
        values = np.concatenate([each.ravel() for each in entries])
        if not np.isfinite(values).all():
            raise np.linalg.LinAlgError
        self._rows, self._order = rows.ravel() * weights[0], len(border)
        places = _places(count, size, chart.origin.is_cycle, chart.spans)
        self._solve = _solver(values, *places, self._order)
        chart.family.work.operations += _FACTORISING + _FOR_EACH_CUBE * count * size**3

    def step(self, residual: Real) -> Real:
        sides = np.zeros(self._order)
        sides[: residual.size] = -residual.ravel() * self._rows
        return self._solve(sides, False)

    def tangent(self) -> Real:
        """The unit vector along the branch, on the border's side."""
        tangent = self._solve(np.eye(1, self._order, self._order - 1)[0], False)
        return tangent / np.linalg.norm(tangent)

    def null_vector(self) -> Real:
        """At a branch point: the other direction in which the equations hold, to first order."""
        vector: Real = np.random.default_rng(0).normal(size=self._order)
        for _ in range(3):
            vector = self._solve(self._solve(vector, True), False)
            vector /= np.linalg.norm(vector)
        return vector


@lru_cache(maxsize=16)
def _places(count: int, size: int, is_cycle: bool, free_spans: int) -> tuple[Indices, Indices]:
    """The rows and the columns of the entries of `Bordered`, in its order."""
    nodes = np.arange(count * size).reshape(count, size)
    spans, last = nodes.size + np.arange(free_spans), nodes.size + free_spans
    blocks: list[tuple[Any, Any]] = [(nodes[:, :, None], nodes[:, None, :]), (nodes, last)]
    blocks.append((last, np.arange(last + 1)))
    if is_cycle:
        blocks.append((nodes, rolled(nodes, -1)))
    if free_spans:
        slides = np.column_stack([nodes, rolled(spans, 1), spans])
        blocks += [(nodes, spans[:, None]), (spans[:, None], slides)]
    pairs = [np.reshape(np.broadcast_arrays(*each), (2, -1)) for each in blocks]
    rows, columns = np.hstack(pairs)
    return rows, columns


def _solver(values: Real, rows: Indices, columns: Indices, order: int) -> Solver:
    if order <= _DENSE:
        matrix = np.bincount(rows * order + columns, values, order**2).reshape(order, order)
        factors, pivots, is_singular = lapack.dgetrf(matrix)
        if is_singular:
            raise np.linalg.LinAlgError
        return lambda sides, transposed: lapack.dgetrs(factors, pivots, sides, transposed)[0]
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    weights = np.append(np.ones(order - 1), _BORDER_WEIGHT)
    try:
        sparse = splu(csc_array((values * weights[rows], (rows, columns)), shape=(order, order)))
    except RuntimeError:
        raise np.linalg.LinAlgError from None
    return lambda sides, transposed: (
        weights * sparse.solve(sides, "T") if transposed else sparse.solve(weights * sides)
    )
