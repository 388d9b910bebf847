"""The explicit integrator: adaptive DOP853, with a trajectory and a step size in each lane."""

import math

from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.integrators.features import hold_rounding, is_brief, next_limit, read_gauges
from symkoop.dynamics.integrators.protocol import group_of, plan_next_step, store_sample
from symkoop.dynamics.integrators.tableau import DOP853
from symkoop.runtime.jit import compiled, inlined
from symkoop.runtime.lanes import LANES, call, zero_block
from symkoop.runtime.vectors import filled, greater, lesser, load, root, size_of, store
from symkoop.support.arrays import Array, Real

# The rows of the work array `each`, which holds one number of each kind for each lane.
_STEP, _ERROR, _FACTOR, _TOTAL, _LONGEST = range(5)


@inlined
def _stage(block: Real, each: Real, slopes: Real, j: int, point: Real) -> None:
    """point = block + h Σ a[j, m] slopes[m]. Stage 12 is the step's end."""
    rows = len(block)
    for i in range(rows):
        total = filled(0.0)
        for m in range(j):
            total += filled(DOP853[j - 1, m]) * load(slopes, m * rows + i)
        store(point, i, load(block, i) + load(each, _STEP) * total)


@inlined
def _tangent(pattern: Array, entries: Real, point: Real, first: int, rates: Real) -> None:
    """v̇ = DV v, in the rows from `first` on."""
    for i in range(first, len(point)):
        store(rates, i, filled(0.0))
    for entry in range(len(pattern)):
        row, column = first + pattern[entry, 0], first + pattern[entry, 1]
        store(rates, row, load(rates, row) + load(entries, entry) * load(point, column))


@inlined
def _keep_slope(table: Real, point: Real, rates: Real, slopes: Real, j: int) -> None:
    """slopes[j] = the rates per unit of the clock."""
    rows, size, time_rate = len(point), table.shape[1] - 1, filled(1.0)
    if table[on.GAIN, size]:
        total = filled(table[on.GAIN, size] ** 2)
        for i in range(size):
            term = filled(table[on.GAIN, i]) * load(rates, i)
            term = term * term
            if table[on.BEND, i]:
                bent = filled(table[on.BEND, i]) * (load(point, i) - filled(table[on.CENTRE, i]))
                term = term / (filled(1.0) + bent * bent)
            total += term
        time_rate = time_rate / root(total)
    for i in range(rows):
        store(slopes, j * rows + i, time_rate * load(rates, i))


@inlined
def _judge(table: Real, block: Real, point: Real, slopes: Real, each: Real) -> None:
    """The error over the error allowed, by Hairer's blend of two estimates; the factor for the
    next step; the sum of |point|, or NaN if it or its slope is undefined."""
    rows, size = len(block), table.shape[1] - 1
    fifths, thirds, total = filled(0.0), filled(0.0), size_of(load(point, size))
    for i in range(size):
        fifth, third = filled(0.0), filled(0.0)
        for m in range(12):
            fifth += filled(DOP853[12, m]) * load(slopes, m * rows + i)
            third += filled(DOP853[13, m]) * load(slopes, m * rows + i)
        x = greater(size_of(load(block, i)), size_of(load(point, i)))
        relative = filled(table[on.RELATIVE, i]) * x + filled(table[on.FLOOR, i])
        allowed = lesser(filled(table[on.ABSOLUTE, i]), relative) + filled(on.ROUNDING) * x
        weight = load(each, _STEP) / allowed
        fifths += (weight * fifth) * (weight * fifth)
        thirds += (weight * third) * (weight * third)
        total += x + filled(0.0) * load(slopes, 12 * rows + i)
    error = fifths / root((fifths + filled(0.01) * thirds) * filled(size) + filled(1e-300))
    store(each, _ERROR, error)
    store(each, _FACTOR, filled(0.85) / root(root(root(error))))
    store(each, _TOTAL, total)


@inlined
def _accept(
    table: Real,
    block: Real,
    slopes: Real,
    each: Real,
    control: Real,
    counts: Array,
    lane: int,
    limit: float,
) -> bool:
    """Whether a lane's step was good. Either way, choose its next. `limit` is the gauges'."""
    size, step = table.shape[1] - 1, each[_STEP, lane]
    error, is_defined = each[_ERROR, lane], each[_TOTAL, lane] < on.HUGE
    good = is_defined and error <= 1.0
    if limit < 0.0 and good:  # the gauges mean nothing at the end of a step that is far off
        control[on.LIMIT, lane] = -limit
        return False
    least = step * slopes[0, size, lane] <= table[on.RELATIVE, size] * abs(block[size, lane])
    plan_next_step(control, counts, step, each[_FACTOR, lane], good, least and not is_defined, lane)
    if good:
        control[on.REMAINING, lane] -= step
        control[on.LIMIT, lane] = limit
    return good


@inlined
def _choose_steps(table: Real, slopes: Real, control: Real, counts: Array, each: Real) -> bool:
    """Each lane's next step, which keeps to MAX_CHANGE and lands on samples; 0 if it is done."""
    longest = lesser(load(control, on.LIMIT), load(control, on.STEP))
    for i in range(table.shape[1]):
        if table[on.MAX_CHANGE, i] < on.HUGE:
            longest = lesser(filled(table[on.MAX_CHANGE, i]) / size_of(load(slopes, i)), longest)
    store(each, _LONGEST, longest)
    running = False
    for lane in range(LANES):
        step, remaining = each[_LONGEST, lane], control[on.REMAINING, lane]
        half = 0.5 * remaining
        step = remaining if remaining <= 1.05 * step else half if half < step else step
        each[_STEP, lane] = step if counts[on.STATUS, lane] == on.RUNNING else 0.0
        running |= counts[on.STATUS, lane] == on.RUNNING
    return running


def explicit_work(rows: int, entries: int) -> tuple[Array, ...]:
    """The work arrays of `advance_explicit`, for a block of so many rows."""
    return zero_block(13, rows), *map(zero_block, (entries, rows, rows, 5))


@compiled(f"void({on.ARGUMENTS}, f8[:, :, ::1]{', f8[:, ::1]' * 4})", ahead=True)
def advance_explicit(
    field: int,
    jacobian: int,
    gauges: int,
    count: int,
    parameters: Real,
    pattern: Array,
    table: Real,
    blocks: Real,
    controls: Real,
    all_counts: Array,
    all_gaps: Real,
    all_out: Real,
    stride: int,
    budget: int,
    readings: Real,
    slopes: Real,
    entries: Real,
    point: Real,
    rates: Real,
    each: Real,
) -> None:
    """Advance every running lane. `protocol` describes the arguments."""
    size, rows = table.shape[1] - 1, len(point)
    store(rates, size, filled(1.0))
    for first in range(0, len(all_out), LANES):
        group = group_of(first, blocks, controls, all_counts, all_gaps, all_out)
        block, control, counts, gaps, out = group
        lanes = len(out)
        store(each, _STEP, filled(0.0))
        for attempt in range(budget + 1):
            brief = False
            for lane in range(lanes):
                duration = each[_STEP, lane] * slopes[0, size, lane]
                brief |= duration > 0.0 and is_brief(table, duration, block[size, lane])
            # Attempt 0 only finds the first slope. Then a step's last slope is the next's first.
            for j in range(1 if attempt else 0, 13 if attempt else 1):
                _stage(block, each, slopes, j, point)
                for lane in range(lanes if brief and j < 12 else 0):
                    hold_rounding(block, lane, point, lane, size + 1)
                call(field, lanes, point, parameters, rates)
                if rows > size + 1:
                    call(jacobian, lanes, point, parameters, entries)
                    _tangent(pattern, entries, point, size + 1, rates)
                _keep_slope(table, point, rates, slopes, j)
            _judge(table, block, point, slopes, each)
            if count:
                read_gauges(gauges, count, parameters, table, lanes, block, point, readings)
            for lane in range(lanes if attempt else 0):
                running, limit = counts[on.STATUS, lane] == on.RUNNING, math.inf
                if count:
                    shortest = table[on.ABSOLUTE, size] / slopes[0, size, lane]
                    limit = next_limit(readings, lane, each[_STEP, lane], shortest)
                if running and _accept(table, block, slopes, each, control, counts, lane, limit):
                    for i in range(rows):
                        block[i, lane], slopes[0, i, lane] = point[i, lane], slopes[12, i, lane]
                    store_sample(block, control, counts, gaps, out, stride, lane)
            if not _choose_steps(table, slopes, control, counts, each):
                break
