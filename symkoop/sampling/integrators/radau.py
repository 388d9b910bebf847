"""The stiff integrator: adaptive Radau IIA of order 5, by Newton's method on the Jacobian."""

import math

import numpy as np

from symkoop.arrays import Array, Complex, Real
from symkoop.codegen.jit import compiled
from symkoop.codegen.lanes import LANES, call
from symkoop.sampling.integrators import protocol as on
from symkoop.sampling.integrators import tableau as rk
from symkoop.sampling.integrators.protocol import inner, store_sample

_ITERATIONS = 8
# A step has landed on the arc clock once it misses by this share of its length.
_LANDING = 1e-4


@inner
def _factor(
    pattern: Array, entries: Real, step: float, lu: Complex, order: Array, ends: Array
) -> None:
    """LU of (shift/h − DV) for both shifts, with partial pivoting. Zeros cost next to nothing."""
    size = lu.shape[1]
    for m in range(2):
        for i in range(size):
            for j in range(size):
                lu[m, i, j] = 0.0
            lu[m, i, i] = rk.RADAU_SHIFTS[m] * (1.0 / step)
        for entry in range(len(pattern)):
            if abs(entries[entry, 0]) < math.inf:  # as at a square root's zero
                lu[m, pattern[entry, 0], pattern[entry, 1]] -= entries[entry, 0]
        for k in range(size):
            pivot, largest = k, 0.0
            for i in range(k, size):
                magnitude = abs(lu[m, i, k].real) + abs(lu[m, i, k].imag)
                if magnitude > largest:
                    pivot, largest = i, magnitude
            order[m, k] = pivot
            for j in range(k, size):
                lu[m, k, j], lu[m, pivot, j] = lu[m, pivot, j], lu[m, k, j]
                if lu[m, k, j] != 0.0 or j == k:
                    ends[m, k] = j + 1
            unit = lu[m, k, k] * (1.0 / largest)
            lu[m, k, k] = unit.conjugate() * (1.0 / (largest * (unit.real**2 + unit.imag**2)))
            for i in range(k + 1, size):
                if lu[m, i, k] != 0.0:
                    lu[m, i, k] *= lu[m, k, k]
                    for j in range(k + 1, ends[m, k]):
                        lu[m, i, j] -= lu[m, i, k] * lu[m, k, j]


@inner
def _solve(lu: Complex, order: Array, ends: Array, sides: Complex, count: int) -> None:
    """Solve the first `count` of the two systems in place."""
    size = lu.shape[1]
    for m in range(count):
        for k in range(size):
            sides[m, k], sides[m, order[m, k]] = sides[m, order[m, k]], sides[m, k]
            for i in range(k + 1, size):
                sides[m, i] -= lu[m, i, k] * sides[m, k]
        for k in range(size - 1, -1, -1):
            for j in range(k + 1, ends[m, k]):
                sides[m, k] -= lu[m, k, j] * sides[m, j]
            sides[m, k] *= lu[m, k, k]


@inner
def _residual(rates: Real, stages: Real, step: float, sides: Complex) -> None:
    """V(x + Z) − A⁻¹Z/h, in the eigenvectors of A⁻¹."""
    for i in range(sides.shape[1]):
        sides[0, i] = sides[1, i] = 0.0
        for j in range(3):
            miss = rates[i, j] - _slope(stages, j, i) / step
            sides[0, i] += rk.RADAU_TO_EIGEN[0, j] * miss
            sides[1, i] += rk.RADAU_TO_EIGEN[1, j] * miss


@inner
def _slope(stages: Real, j: int, i: int) -> float:
    """h·ẋ_i at node j. Unlike V there, it does not magnify the error in a stiff direction."""
    a = rk.RADAU_SLOPES
    return a[j, 0] * stages[0, i] + a[j, 1] * stages[1, i] + a[j, 2] * stages[2, i]


@inner
def _correct(table: Real, points: Real, sides: Complex, stages: Real, weights: Real) -> float:
    """Add Newton's correction to the stages. Returns its size, over the error allowed."""
    total, size = 0.0, len(weights)
    for i in range(size):
        back = rk.RADAU_FROM_EIGEN
        change = 0.0
        for j in range(3):
            part = (back[j, 0] * sides[0, i] + back[j, 1] * sides[1, i]).real
            stages[j, i] += part
            change = max(abs(part), change) + 0.0 * part
        x = max(abs(points[i, 3]), abs(points[i, 3] + stages[2, i]))
        allowed = min(table[on.ABSOLUTE, i], table[on.RELATIVE, i] * x + table[on.FLOOR, i])
        weights[i] = 1.0 / (allowed + 100.0 * on.ROUNDING * x)
        total += (change * weights[i]) ** 2
    return math.sqrt(total / size)


@inner
def _predict(previous: Real, start: float, ratio: float, stages: Real) -> None:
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


@inner
def _speed(table: Real, points: Real, stages: Real, step: float, j: int) -> float:
    """ds/dt at node j."""
    size = stages.shape[1]
    total = table[on.GAIN, size] ** 2
    for i in range(size):
        bent = table[on.BEND, i] * (points[i, 3] + stages[j, i] - table[on.CENTRE, i])
        total += (table[on.GAIN, i] * _slope(stages, j, i) / step) ** 2 / (1.0 + bent**2)
    return math.sqrt(total)


@inner
def _error_side(rates: Real, stages: Real, step: float, sides: Complex) -> None:
    e = rk.RADAU_ERROR
    for i in range(stages.shape[1]):
        blend = e[0] * stages[0, i] + e[1] * stages[1, i] + e[2] * stages[2, i]
        sides[0, i] = rates[i, 3] + blend / step


@inner
def _place_stages(block: Real, stages: Real, step: float, lane: int, points: Real) -> None:
    """Lanes 0 to 2 of `points` are the nodes, and lane 3 is the step's start."""
    size = stages.shape[1]
    for i in range(size + 1):
        points[i, 3] = block[i, lane]
        for j in range(3):
            points[i, j] = block[i, lane] + (stages[j, i] if i < size else rk.RADAU_NODES[j] * step)


@compiled(on.SIGNATURE)
def advance_stiff(
    field: int,
    jacobian: int,
    parameters: Real,
    pattern: Array,
    table: Real,
    block: Real,
    control: Real,
    counts: Array,
    gaps: Real,
    out: Real,
    stride: int,
    budget: int,
) -> None:
    """Advance each running lane in turn. `protocol` describes the arguments."""
    size = table.shape[1] - 1
    points, rates = np.zeros((size + 1, LANES)), np.zeros((size, LANES))
    entries, weights = np.zeros((len(pattern), LANES)), np.zeros(size)
    stages, previous = np.zeros((3, size)), np.zeros((3, size))
    lu, sides = np.empty((2, size, size), np.complex128), np.empty((2, size), np.complex128)
    order, ends = np.empty((2, size), np.intp), np.empty((2, size), np.intp)
    arc = table[on.GAIN, size] != 0.0
    for lane in range(len(out)):
        # The last polynomial: its step, and where on it the lane now is. 0 means there is none.
        last, start, aimed = 0.0, 0.0, 0.0
        speed = table[on.GAIN, size] if arc else 1.0
        for _ in range(budget):
            if counts[on.STATUS, lane] != on.RUNNING:
                break
            remaining = control[on.REMAINING, lane]
            if remaining <= 0.0:
                store_sample(block, control, counts, gaps, out, stride, lane)
                continue
            step = aimed if aimed else min(control[on.STEP, lane], remaining / speed)
            step, aimed = min(step, table[on.REACH, size]), 0.0
            _predict(previous, start, step / last if step < 20.0 * last else 0.0, stages)
            _place_stages(block, stages, step, lane, points)
            call(jacobian, 1, points, parameters, entries)
            _factor(pattern, entries, step, lu, order, ends)

            error, before = math.inf, math.inf
            for iteration in range(_ITERATIONS):
                call(field, 3 if iteration else 4, points, parameters, rates)
                _residual(rates, stages, step, sides)
                _solve(lu, order, ends, sides, np.intp(2))
                change = _correct(table, points, sides, stages, weights)
                _place_stages(block, stages, step, lane, points)
                ratio = change / before
                if change < 1e-3 or (iteration and change * ratio < 3e-3 * (1.0 - ratio)):
                    error = 0.0
                    break
                if not ratio < 1.0:
                    error = 0.0 if change < 0.1 else math.inf  # it is down to rounding
                    break
                before = change

            _error_side(rates, stages, step, sides)
            _solve(lu, order, ends, sides, np.intp(1))
            total, reach = abs(points[size, 2]), 0.0
            for i in range(size):
                error += (sides[0, i].real * weights[i]) ** 2 / size
                total += abs(points[i, 2])
                reach = max(reach, abs(stages[2, i]) / table[on.REACH, i])
            factor = min(0.9 / math.sqrt(math.sqrt(error)), 1.0 / reach)
            least = step <= table[on.RELATIVE, size] * abs(block[size, lane])
            good = total < on.HUGE and (error <= 1.0 or (least and error < math.inf))
            if not (good and reach < 2.0):
                control[on.STEP, lane] = step * (min(factor, 0.9) if factor > 0.2 else 0.3)
                last = last if error < math.inf else 0.0
                if least or step < 1.0 / on.HUGE:
                    counts[on.STATUS, lane] = on.STUCK
                continue

            gained = step
            if arc:
                gained = 0.0
                for j in range(3):
                    speed = _speed(table, points, stages, step, j)
                    gained += step * rk.RADAU_WEIGHTS[j] * speed
            for i in range(size):
                for j in range(3):
                    previous[j, i] = stages[j, i]
            last, start = step, 0.0
            if gained - remaining > _LANDING * gained:
                aimed = max(step - (gained - remaining) / speed, 0.5 * step * remaining / gained)
                continue
            start = 1.0
            for i in range(size + 1):
                block[i, lane] = points[i, 2]
            proposed = step * min(max(factor, 0.9), 5.0)
            if factor < 2.0 or proposed > control[on.STEP, lane]:  # else it was cut short, to land
                control[on.STEP, lane] = proposed
            landed = remaining - gained <= (_LANDING * gained if arc else 0.0)
            control[on.REMAINING, lane] = 0.0 if landed else remaining - gained
            store_sample(block, control, counts, gaps, out, stride, lane)
