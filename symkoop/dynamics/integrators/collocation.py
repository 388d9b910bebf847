"""One step of Radau IIA: Newton's method for its three stages Z (3, S), and its error."""

import math

import numpy as np

from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.integrators import tableau as rk
from symkoop.dynamics.integrators.features import hold_rounding, is_brief
from symkoop.dynamics.integrators.sparse import DIAGONAL, STATE, solve
from symkoop.runtime.jit import helper
from symkoop.runtime.lanes import call
from symkoop.support.arrays import Array, Real

_ITERATIONS = 8


@helper
def fill_matrix(entries: Real, places: Array, rows: Array, step: float, lu: Real) -> None:
    """shift/h − DV, for the real shift and the complex one."""
    for place in range(len(lu)):
        lu[place, 0] = lu[place, 1] = lu[place, 2] = 0.0
    for k in range(len(rows)):
        for part in range(3):
            lu[rows[k, DIAGONAL], part] = rk.RADAU_SHIFTS[part] / step
    for entry in range(len(places)):
        if abs(entries[entry, 0]) < math.inf:  # it is not, at a square root's zero
            lu[places[entry], 0] -= entries[entry, 0]
            lu[places[entry], 1] -= entries[entry, 0]


@helper
def _residual(rates: Real, stages: Real, step: float, rows: Array, sides: Real) -> None:
    """V(x + Z) − A⁻¹Z/h, in the eigenvectors of A⁻¹ and the order of elimination."""
    to = rk.RADAU_TO_EIGEN
    for k in range(len(rows)):
        i, real, first, second = rows[k, STATE], 0.0, 0.0, 0.0
        for j in range(3):
            miss = rates[i, j] - node_slope(stages, j, np.intp(i)) / step
            real, first, second = (
                real + to[0, j] * miss,
                first + to[1, j] * miss,
                second + to[2, j] * miss,
            )
        sides[k, 0], sides[k, 1], sides[k, 2] = real, first, second


@helper
def node_slope(stages: Real, j: int, i: int) -> float:
    """h·ẋ_i at node j. Unlike V there, it does not magnify the error in a stiff direction."""
    a = rk.RADAU_SLOPES
    return a[j, 0] * stages[0, i] + a[j, 1] * stages[1, i] + a[j, 2] * stages[2, i]


@helper
def _correct(
    table: Real, points: Real, rows: Array, sides: Real, stages: Real, weights: Real
) -> float:
    """Add Newton's correction to the stages. Returns its size, over the error allowed."""
    total, size, back = 0.0, len(weights), rk.RADAU_FROM_EIGEN
    for k in range(size):
        i, change = rows[k, STATE], 0.0
        for j in range(3):
            part = back[j, 0] * sides[k, 0] + back[j, 1] * sides[k, 1] + back[j, 2] * sides[k, 2]
            stages[j, i] += part
            change = max(abs(part), change) + 0.0 * part
        x = max(abs(points[i, 3]), abs(points[i, 3] + stages[2, i]))
        allowed = min(table[on.ABSOLUTE, i], table[on.RELATIVE, i] * x + table[on.FLOOR, i])
        weights[i] = 1.0 / (allowed + 100.0 * on.ROUNDING * x)
        total += (change * weights[i]) ** 2
    return math.sqrt(total / size)


@helper
def predict(previous: Real, start: float, ratio: float, stages: Real) -> None:
    """The stages of a step `ratio` times as long, from `start` along the last one's polynomial."""
    for i in range(stages.shape[1]):
        for j in range(3):
            end, total = start + ratio * rk.RADAU_NODES[j], 0.0
            late, early = end, start
            for k in range(3):
                for node in range(3):
                    total += (late - early) * rk.RADAU_POLYNOMIAL[k, node] * previous[node, i]
                late, early = late * end, early * start
            stages[j, i] = total


@helper
def place_stages(table: Real, stages: Real, step: float, points: Real) -> None:
    """Lanes 0 to 2 of `points` are the nodes, from the step's start in lane 3."""
    size = stages.shape[1]
    for j in range(3):
        for i in range(size):
            points[i, j] = points[i, 3] + stages[j, i]
        points[size, j] = points[size, 3] + rk.RADAU_NODES[j] * step
        if is_brief(table, step, points[size, 3]):
            hold_rounding(points, 3, points, j, size + 1)


@helper
def collocate(
    field: int,
    parameters: Real,
    table: Real,
    step: float,
    factors: tuple[Array, Array, Real],
    work: tuple[Real, Real, Real, Real, Real, Real],
) -> float:
    """Solve for the stages by simplified Newton steps. Returns the step's error over the error
    allowed, or infinity if they do not converge."""
    points, rates, stages, weights, sides, initial = work
    (rows, columns, lu), before = factors, math.inf
    for iteration in range(_ITERATIONS + 1):
        call(field, 3 if iteration else 4, points, parameters, rates)
        for i in range(0 if iteration else len(initial)):
            initial[i] = rates[i, 3]  # V at the step's start, which later calls overwrite
        _residual(rates, stages, step, rows, sides)
        solve(rows, columns, lu, sides)
        change = _correct(table, points, rows, sides, stages, weights)
        place_stages(table, stages, step, points)
        ratio, before = change / before, change
        if change < 1e-3 or (iteration and change * ratio < 3e-3 * (1.0 - ratio)):
            break
        if not ratio < 1.0 or iteration == _ITERATIONS:
            if change < 0.1:  # it is down to rounding
                break
            return math.inf
    e, total = rk.RADAU_ERROR, 0.0
    for k in range(len(rows)):
        i = rows[k, STATE]
        blend = e[0] * stages[0, i] + e[1] * stages[1, i] + e[2] * stages[2, i]
        sides[k, 0], sides[k, 1], sides[k, 2] = initial[i] + blend / step, 0.0, 0.0
    solve(rows, columns, lu, sides)
    for k in range(len(rows)):
        total += (sides[k, 0] * weights[rows[k, STATE]]) ** 2
    return math.sqrt(total / len(weights))
