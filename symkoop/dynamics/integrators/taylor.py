"""The Taylor method, for long orbits of a field without jumps. Samples within a step come free.

The last terms of the series choose the step, but a series knows only its own neighbourhood. So each
step is checked: the series' slope at its end must be the field there. A lane that fails this, as at
a corner, is left STUCK before that step, for DOP853 to take on.
"""

import math

from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.integrators.features import next_limit, read_gauges
from symkoop.dynamics.integrators.protocol import group_of
from symkoop.runtime.jit import CFunction, compiled, inlined
from symkoop.runtime.lanes import LANES, call, zero_block
from symkoop.runtime.machine import LoadedCode
from symkoop.runtime.series import taylor_coefficients
from symkoop.runtime.vectors import filled, greater, lesser, load, root, size_of, store
from symkoop.support.arrays import Array, Real

# Near the best for tolerances from 1e-10 to 1e-14, and its root is four square roots.
ORDER = 16
_GROWTH = 5.0  # the most that a step exceeds the one before
# The last term's share of the error allowed. A long orbit's error is then DOP853's or less.
_LAST_TERM = 0.1
# The slopes differ by about ORDER times the error. By this much, the series is wrong.
_MOST_MISMATCH = 100.0
# The rows of the work array `each`, which holds one number of each kind for each lane.
_STEP, _NEXT, _MISMATCH = range(3)


@inlined
def _allowed(table: Real, terms: Real, i: int) -> Real:
    """The error allowed in state i, whose first two terms show its size during the step."""
    x = size_of(load(terms, i * (ORDER + 1))) + size_of(load(terms, i * (ORDER + 1) + 1))
    relative = filled(table[on.RELATIVE, i]) * x + filled(table[on.FLOOR, i])
    return lesser(filled(table[on.ABSOLUTE, i]), relative) + filled(on.ROUNDING) * x


@inlined
def _longest(table: Real, terms: Real, unit: Real) -> Real:
    """The step that the error and the step limits allow. The series is in θ = step / unit."""
    size = table.shape[1] - 1
    worst, limit = filled(_LAST_TERM / _GROWTH**ORDER), filled(table[on.MAX_CHANGE, size])
    for i in range(size):
        last = (i + 1) * (ORDER + 1) - 1
        # An odd or even function has only every other term.
        tail = greater(filled(0.1) * size_of(load(terms, last - 1)), size_of(load(terms, last)))
        worst = greater(tail / _allowed(table, terms, i), worst)
        if table[on.MAX_CHANGE, i] < on.HUGE:
            speed = size_of(load(terms, last - ORDER + 1))
            limit = lesser(filled(table[on.MAX_CHANGE, i]) * unit / speed, limit)
    return lesser(limit, unit * filled(_LAST_TERM ** (1 / ORDER)) / root(root(root(root(worst)))))


@inlined
def _sum(terms: Real, size: int, theta: Real, values: Real, slopes: Real) -> None:
    """Each state's series and its derivative at θ, by Horner's rule."""
    for i in range(size):
        last = (i + 1) * (ORDER + 1) - 1
        value, slope = load(terms, last), filled(0.0)
        for k in range(1, ORDER + 1):
            slope = slope * theta + value
            value = value * theta + load(terms, last - k)
        store(values, i, value)
        store(slopes, i, slope)


@inlined
def _mismatch(
    table: Real, terms: Real, end: Real, slopes: Real, rates: Real, unit: Real, theta: Real
) -> Real:
    """How far the series' slope is from the field's, in errors allowed. NaN if either is."""
    total = filled(0.0)
    for i in range(table.shape[1] - 1):
        apart = size_of(unit * load(rates, i) - load(slopes, i))
        total += theta * apart / _allowed(table, terms, i) + size_of(load(end, i)) * filled(
            _MOST_MISMATCH / on.HUGE
        )
    return total


@inlined
def _accept(counts: Array, each: Real, lane: int, limit: float) -> None:
    """Count a lane's step, or else mark it by NaN. `limit` is the gauges'."""
    is_good = counts[on.STATUS, lane] == on.RUNNING and not limit < 0.0
    if is_good and not (each[_MISMATCH, lane] < _MOST_MISMATCH and each[_STEP, lane] > 0.0):
        counts[on.STATUS, lane], is_good = on.STUCK, False
    if not is_good:
        each[_STEP, lane] = math.nan
    counts[on.TAKEN, lane] += is_good


@inlined
def _store_due(
    sample: Real, block: Real, control: Real, counts: Array, gaps: Real, out: Real, each: Real
) -> bool:
    """Store the lanes' next samples that lie within their steps. Returns whether more do."""
    has_more = False
    for lane in range(len(out)):
        if control[on.REMAINING, lane] <= each[_STEP, lane]:
            stored = counts[on.STORED, lane] = counts[on.STORED, lane] + 1
            for i in range(len(block)):
                out[lane, stored - 1, i] = sample[i, lane]
            if stored < out.shape[1]:
                control[on.REMAINING, lane] += gaps[lane, stored]
                has_more |= control[on.REMAINING, lane] <= each[_STEP, lane]
            else:
                counts[on.STATUS, lane], each[_STEP, lane] = on.FINISHED, math.nan
                for i in range(len(block)):
                    block[i, lane] = sample[i, lane]
    return has_more


@inlined
def _move(block: Real, end: Real, control: Real, each: Real, lanes: int) -> None:
    """Take each step that stands. Whole rows are much quicker to read back than single lanes."""
    are_all = True
    for lane in range(lanes):
        are_all &= each[_STEP, lane] > 0.0
    if are_all:
        for i in range(len(block)):
            store(block, i, load(end, i))
        store(control, on.STEP, load(each, _NEXT))
        store(control, on.REMAINING, load(control, on.REMAINING) - load(each, _STEP))
    for lane in range(0 if are_all else lanes):
        if each[_STEP, lane] > 0.0:
            for i in range(len(block)):
                block[i, lane] = end[i, lane]
            control[on.STEP, lane] = each[_NEXT, lane]
            control[on.REMAINING, lane] -= each[_STEP, lane]


def series_of(field: CFunction, lanes: int) -> LoadedCode | None:
    """The code for the coefficients, if the field has any. One orbit has narrower code."""
    return taylor_coefficients(field, ORDER, 1 if lanes == 1 else LANES)


def taylor_work(size: int) -> tuple[Array, ...]:
    """The work arrays of `advance_taylor`, for so many states."""
    return tuple(map(zero_block, (size * (ORDER + 1), size + 2, size + 1, size, size, 3)))


@compiled(f"void({on.ARGUMENTS}{', f8[:, ::1]' * 6})")
def advance_taylor(
    field: int,
    coefficients: int,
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
    lands: int,
    budget: int,
    readings: Real,
    terms: Real,
    start: Real,
    end: Real,
    slopes: Real,
    rates: Real,
    each: Real,
) -> None:
    """Advance every running lane in time. The arguments are as `protocol` describes them, but
    for the address of the `coefficients`, and `lands`: whether a step must end at each sample."""
    size, rows = table.shape[1] - 1, table.shape[1]
    for first in range(0, len(all_out), LANES):
        group = group_of(first, blocks, controls, all_counts, all_gaps, all_out)
        block, control, counts, gaps, out = group
        lanes = len(out)
        for _ in range(budget):
            for i in range(rows):
                store(start, i, load(block, i))
            time, unit, remaining = (
                load(block, size),
                load(control, on.STEP),
                load(control, on.REMAINING),
            )
            store(start, rows, unit)
            call(coefficients, lanes, start, parameters, terms)
            longest, per_unit = _longest(table, terms, unit), filled(1.0) / unit
            # Rounded so that adding it to the time, or taking it from the gap, loses nothing.
            large = size_of(time) + remaining
            step = (large + lesser(load(control, on.LIMIT), longest)) - large
            step = lesser(remaining, step) if lands else step
            theta = step * per_unit
            _sum(terms, size, theta, end, slopes)
            store(end, size, time + step)
            call(field, lanes, end, parameters, rates)
            store(each, _STEP, step)
            store(each, _NEXT, lesser(greater(unit, filled(_GROWTH) * step), longest))
            store(each, _MISMATCH, _mismatch(table, terms, end, slopes, rates, unit, theta))
            if count:
                read_gauges(gauges, count, parameters, table, lanes, block, end, readings)
            is_due = False
            for lane in range(lanes):
                limit = math.inf
                if count and counts[on.STATUS, lane] == on.RUNNING:
                    limit = next_limit(readings, lane, each[_STEP, lane], table[on.ABSOLUTE, size])
                    control[on.LIMIT, lane] = abs(limit)
                _accept(counts, each, lane, limit)
                is_due |= control[on.REMAINING, lane] <= each[_STEP, lane]
            while is_due:
                _sum(
                    terms, size, lesser(load(control, on.REMAINING), step) * per_unit, start, slopes
                )
                store(start, size, time + load(control, on.REMAINING))
                is_due = _store_due(start, block, control, counts, gaps, out, each)
            _move(block, end, control, each, lanes)
            is_running = False
            for lane in range(lanes):
                is_running |= counts[on.STATUS, lane] == on.RUNNING
            if not is_running:
                break
