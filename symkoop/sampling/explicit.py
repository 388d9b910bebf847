"""The explicit integrator: adaptive DOP853, with a trajectory and a step size in each lane."""

import math

import numpy as np

from symkoop.arrays import Array, Real
from symkoop.codegen.jit import compiled
from symkoop.codegen.lanes import LANES, call, combine
from symkoop.sampling import protocol as on
from symkoop.sampling.protocol import inner, store_sample
from symkoop.sampling.tableau import DOP853


@inner
def _tangent(pattern: Array, entries: Real, point: Real, size: int, slopes: Real, j: int) -> None:
    """v̇ = DV v, in the rows after the time."""
    for i in range(size + 1, len(point)):
        for lane in range(LANES):
            slopes[j, i, lane] = 0.0
    for entry in range(len(pattern)):
        row, column = size + 1 + pattern[entry, 0], size + 1 + pattern[entry, 1]
        for lane in range(LANES):
            slopes[j, row, lane] += entries[entry, lane] * point[column, lane]


@inner
def _per_clock(table: Real, point: Real, speeds: Real, slopes: Real, j: int) -> None:
    """Turn rates per time into rates per unit of the arc clock."""
    for lane in range(LANES):
        speeds[lane] = 0.0
    for i in range(table.shape[1]):
        gain, bend, centre = table[on.GAIN, i], table[on.BEND, i], table[on.CENTRE, i]
        for lane in range(len(speeds)):
            square = (gain * slopes[j, i, lane]) ** 2
            if bend:
                square /= 1.0 + (bend * (point[i, lane] - centre)) ** 2
            speeds[lane] += square
    for lane in range(len(speeds)):
        speeds[lane] = 1.0 / math.sqrt(speeds[lane])
    for i in range(len(point)):
        for lane in range(len(speeds)):
            slopes[j, i, lane] *= speeds[lane]


@inner
def _errors(table: Real, block: Real, point: Real, fifth: Real, third: Real, sums: Real) -> None:
    """sums[0] = Hairer's blend of the two estimates, over the error allowed; NaN if undefined."""
    size, lanes = table.shape[1] - 1, sums.shape[1]
    for lane in range(lanes):
        sums[0, lane] = sums[1, lane] = 0.0
    for i in range(size):
        absolute, relative, floor = table[on.ABSOLUTE, i], table[on.RELATIVE, i], table[on.FLOOR, i]
        for lane in range(lanes):
            x = max(abs(block[i, lane]), abs(point[i, lane]))
            weight = 1.0 / (min(absolute, relative * x + floor) + on.ROUNDING * x)
            sums[0, lane] += (weight * fifth[i, lane]) ** 2
            sums[1, lane] += (weight * third[i, lane]) ** 2
    for lane in range(lanes):
        sums[0, lane] /= math.sqrt((sums[0, lane] + 0.01 * sums[1, lane]) * size + 1e-300)
        sums[1, lane] = 0.9 / math.sqrt(math.sqrt(math.sqrt(sums[0, lane])))


@inner
def _accept(
    table: Real,
    block: Real,
    point: Real,
    slopes: Real,
    sums: Real,
    control: Real,
    counts: Array,
    step: float,
    lane: int,
) -> bool:
    """Move a lane to `point` if the step was good, and choose its next step either way."""
    size, error, factor = table.shape[1] - 1, sums[0, lane], sums[1, lane]
    total = 0.0
    for i in range(size + 1):
        total += abs(point[i, lane]) + 0.0 * slopes[12, i, lane]
    # At a jump in time, the step can shrink no further than the time's own rounding.
    least = step * slopes[0, size, lane] <= table[on.RELATIVE, size] * abs(block[size, lane])
    if not (total < on.HUGE and (error <= 1.0 or (least and error < math.inf))):
        control[on.STEP, lane] = step * (factor if error > 1.0 and factor > 0.2 else 0.2)
        if least or step < 1.0 / on.HUGE:
            counts[on.STATUS, lane] = on.STUCK
        return False
    for i in range(len(block)):
        block[i, lane] = point[i, lane]
        slopes[0, i, lane] = slopes[12, i, lane]
    proposed = step * min(max(factor, 0.9), 5.0)
    if factor < 2.0 or proposed > control[on.STEP, lane]:  # else it was cut short, to land
        control[on.STEP, lane] = proposed
    control[on.REMAINING, lane] -= step
    return True


@inner
def _next_step(table: Real, slopes: Real, control: Real, lane: int) -> float:
    step, remaining = control[on.STEP, lane], control[on.REMAINING, lane]
    for i in range(table.shape[1]):
        if step * abs(slopes[0, i, lane]) > table[on.REACH, i]:
            step = table[on.REACH, i] / abs(slopes[0, i, lane])
    if remaining <= 1.05 * step:
        return remaining
    return 0.5 * remaining if remaining < 2.0 * step else step


@compiled(on.SIGNATURE)
def advance_explicit(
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
    """Advance every running lane. `protocol` describes the arguments."""
    lanes, _, rows = out.shape
    size = table.shape[1] - 1
    slopes, entries = np.zeros((13, rows, LANES)), np.zeros((len(pattern), LANES))
    point, origin = np.zeros((rows, LANES)), np.zeros((rows, LANES))
    fifth, third = np.zeros((rows, LANES)), np.zeros((rows, LANES))
    steps, speeds, sums = np.zeros(LANES), np.zeros(LANES), np.zeros((2, LANES))
    for attempt in range(budget + 1):
        # Attempt 0 only finds the first slope. After that, a step's last slope is the next's first.
        for j in range(1 if attempt else 0, 13 if attempt else 1):
            combine(point, block, steps, slopes, DOP853, max(j - 1, 0), j)
            call(field, lanes, point, parameters, slopes[j])
            for lane in range(LANES):
                slopes[j, size, lane] = 1.0
            if rows > size + 1:
                call(jacobian, lanes, point, parameters, entries)
                _tangent(pattern, entries, point, size, slopes, j)
            if table[on.GAIN, size]:
                _per_clock(table, point, speeds, slopes, j)
        combine(fifth, origin, steps, slopes, DOP853, 12, 12)
        combine(third, origin, steps, slopes, DOP853, 13, 12)
        _errors(table, block, point, fifth, third, sums)
        running = False
        for lane in range(lanes):
            if counts[on.STATUS, lane] != on.RUNNING:
                continue
            step = steps[lane]
            if attempt and _accept(table, block, point, slopes, sums, control, counts, step, lane):
                store_sample(block, control, counts, gaps, out, stride, lane)
            steps[lane] = _next_step(table, slopes, control, lane)
            if counts[on.STATUS, lane] == on.RUNNING:
                running = True
            else:
                steps[lane] = 0.0
        if not running:
            return
