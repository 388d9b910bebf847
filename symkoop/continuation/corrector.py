"""From a guess to a point of a branch: Newton's method on the equations with one more row.

That row, the border, keeps the correction at right angles to a given direction, as in Keller's
pseudo-arclength method.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from symkoop.continuation.equations import Chart, Derivatives, Solution
from symkoop.continuation.exponents import Exponents, exponents_of
from symkoop.continuation.family import Family
from symkoop.continuation.profile import Profile, profile_of
from symkoop.dynamics.interface import FINE
from symkoop.errors import SymkoopError
from symkoop.orbits.newton import newton
from symkoop.support.arrays import Real

# Newton's method ends with a step this short. What is left is shorter still.
_CONVERGED = 3e-8
# Steps that stop shrinking below this length are the integrator's error, or rounding.
_NOISE = 2e-6
# The matrix is kept while each step is at most the first share of the one before. With a new
# matrix a step must be below the second.
_KEEP_MATRIX, _DIVERGING = 0.1, 0.9
_MOST_STEPS = 14
# What a factorisation and its use cost in Python, and for each node's R³, in operations.
_FACTORISING, _FOR_EACH_CUBE = 1e6, 10


class Bordered:
    """The factors of the equations' matrix, with a `border` as its last row.

    Above that row, one for each free duration keeps its node from sliding along the orbit: the
    correction is at right angles to a slide at `velocities` (K, R).
    """

    def __init__(self, chart: Chart, found: Derivatives, velocities: Real, border: Real) -> None:
        count, size = found.residual.shape
        order, weights = len(border), chart.weights
        nodes = np.arange(count * size).reshape(count, size)
        spans = count * size + np.arange(chart.spans)
        # The rates of an equilibrium may be of any sizes.
        self._rows = np.ones((count, size))
        if not chart.origin.is_cycle:
            largest = np.maximum(abs(found.blocks).max(axis=2), abs(found.by_value))
            self._rows = 1 / np.where(largest > 0, largest, 1)
        rows = self._rows * weights[0]
        entries: list[tuple[Any, Any, Any]] = [
            (nodes[:, :, None], nodes[:, None, :], found.blocks * self._rows[:, :, None]),
            (nodes, order - 1, found.by_value * rows),
            (order - 1, np.arange(order), border),
        ]
        if chart.origin.is_cycle:
            entries.append((nodes, np.roll(nodes, -1, axis=0), -1.0))
        if chart.spans:
            stretch = weights[-2] / chart.origin.spans
            slide = np.column_stack([velocities * weights[0], np.roll(stretch, 1), -stretch])
            slide /= np.linalg.norm(slide, axis=1, keepdims=True)
            entries += [
                (nodes, spans[:, None], found.by_span * rows / weights[-2]),
                (spans[:, None], np.column_stack([nodes, np.roll(spans, 1), spans]), slide),
            ]
        row, column, values = (
            np.concatenate([part.ravel() for part in parts])
            for parts in zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
        )
        if not np.isfinite(values).all():
            raise np.linalg.LinAlgError
        try:
            self._factors = splu(csc_array((values, (row, column)), shape=(order, order)))
        except RuntimeError:
            raise np.linalg.LinAlgError from None
        self._rows, self._order = rows.ravel(), order
        chart.family.work.operations += _FACTORISING + _FOR_EACH_CUBE * count * size**3

    def step(self, residual: Real) -> Real:
        sides = np.zeros(self._order)
        sides[: residual.size] = -residual.ravel() * self._rows
        return self._factors.solve(sides)

    def tangent(self) -> Real:
        """The unit vector along the branch, on the border's side."""
        tangent = self._factors.solve(np.eye(1, self._order, self._order - 1)[0])
        return tangent / np.linalg.norm(tangent)

    def null_vector(self) -> Real:
        """At a branch point: the other direction in which the equations hold, to first order."""
        vector = np.random.default_rng(0).normal(size=self._order)
        for _ in range(3):
            vector = self._factors.solve(self._factors.solve(vector, "T"))
            vector /= np.linalg.norm(vector)
        return vector


@dataclass(frozen=True, eq=False)
class Point:
    """A solution with the derivatives there, and the branch's unit `tangent` in its own chart."""

    chart: Chart
    derivatives: Derivatives
    tangent: Real

    @classmethod
    def at(
        cls, family: Family, solution: Solution, heading: Real, tolerance: float = FINE
    ) -> "Point | None":
        """`heading` is roughly the way on, in plain units. None if there is no tangent."""
        chart = Chart(family, solution)
        border = heading / chart.sizes(solution)
        try:
            found = chart.derivatives(solution, tolerance)
            matrix = Bordered(chart, found, found.velocities, border / np.linalg.norm(border))
        except (np.linalg.LinAlgError, SymkoopError):
            return None
        tangent = matrix.tangent()
        return cls(chart, found, tangent) if np.isfinite(tangent).all() else None

    @property
    def solution(self) -> Solution:
        return self.chart.origin

    @property
    def value(self) -> float:
        return self.solution.value

    @property
    def heading(self) -> Real:
        """The tangent in plain units, which mean the same in any chart."""
        return self.tangent * self.chart.sizes(self.solution)

    @cached_property
    def exponents(self) -> Exponents:
        return exponents_of(self.chart, self.derivatives)

    @cached_property
    def profile(self) -> Profile:
        return profile_of(self.chart)

    def reversed(self) -> "Point":
        return Point(self.chart, self.derivatives, -self.tangent)


def correct(
    chart: Chart,
    guess: Real,
    border: Real,
    farthest: float,
    velocities: Real | None = None,
    tolerance: float = FINE,
) -> Real | None:
    """The z of a solution within `farthest` of `guess`, at right angles to `border` from there.

    `velocities` (K, R) are those along which no node may slide; by default the guess's own.
    """
    matrix: Bordered | None = None
    last = np.inf

    def step_at(z: Real) -> Real | None:
        nonlocal matrix, last, velocities
        if not np.linalg.norm(z - guess) <= farthest:
            return None
        solution = chart.solution(z)
        if matrix is not None:
            step = matrix.step(chart.residual(solution, tolerance))
            length = float(np.linalg.norm(step))
            if not length <= _KEEP_MATRIX * last and last > _NOISE:
                matrix = None
        if matrix is None:
            found = chart.derivatives(solution, tolerance)
            velocities = found.velocities if velocities is None else velocities
            matrix = Bordered(chart, found, velocities, border)
            step = matrix.step(found.residual)
            length = float(np.linalg.norm(step))
        if not length < _DIVERGING * last:
            return 0 * step if length < _NOISE else None
        last = length
        return step

    chart.family.resolve(chart.scale, chart.falls_deep)
    converged = _CONVERGED * np.sqrt(tolerance / FINE) * chart.weights
    try:
        root = newton(step_at, guess, converged, _MOST_STEPS)
    except (np.linalg.LinAlgError, SymkoopError):
        return None
    return root.point if root.converged else None


def along_value(chart: Chart) -> Real:
    """The border that holds the parameter fixed."""
    return np.eye(1, len(chart.weights), len(chart.weights) - 1)[0]
