"""The stiff integrator: adaptive Radau IIA of order 5, by Newton's method on the Jacobian."""

import math

import numpy as np

from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.integrators import tableau as rk
from symkoop.dynamics.integrators.collocation import (
    collocate,
    fill_matrix,
    node_slope,
    place_stages,
    predict,
)
from symkoop.dynamics.integrators.features import next_limit, read_gauges
from symkoop.dynamics.integrators.protocol import plan_next_step, store_sample
from symkoop.dynamics.integrators.sparse import Elimination, factorise
from symkoop.runtime.jit import compiled, helper
from symkoop.runtime.lanes import call, zero_block
from symkoop.support.arrays import Array, Real

# A step has landed on the arc clock once it misses by this share of its length.
_LANDING = 1e-4


@helper
def _accept(
    table: Real,
    points: Real,
    stages: Real,
    step: float,
    error: float,
    control: Real,
    counts: Array,
    lane: int,
) -> bool:
    """Whether the step was good. Either way, choose the next."""
    size = stages.shape[1]
    total, excess = abs(points[size, 2]), 0.0
    for i in range(size):
        total += abs(points[i, 2])
        excess = max(excess, abs(stages[2, i]) / table[on.MAX_CHANGE, i])
    factor = min(0.9 / math.sqrt(math.sqrt(error)), 1.0 / excess)
    least = step <= table[on.RELATIVE, size] * abs(points[size, 3])
    good = total < on.HUGE and excess < 2.0 and error <= 1.0
    plan_next_step(control, counts, step, factor, good, least and not total < on.HUGE, lane)
    return good


@helper
def _clock_gain(table: Real, points: Real, stages: Real, step: float) -> tuple[float, float]:
    """The clock's advance over the step, and its speed at the end."""
    size = stages.shape[1]
    if not table[on.GAIN, size]:
        return step, 1.0
    gained = speed = 0.0
    for j in range(3):
        total = table[on.GAIN, size] ** 2
        for i in range(size):
            bent = table[on.BEND, i] * (points[i, j] - table[on.CENTRE, i])
            total += (table[on.GAIN, i] * node_slope(stages, j, i) / step) ** 2 / (1.0 + bent**2)
        speed = math.sqrt(total)
        gained += step * rk.RADAU_WEIGHTS[j] * speed
    return gained, speed


def stiff_work(plan: Elimination) -> tuple[Array, ...]:
    """The work arrays of `advance_stiff`."""
    size = len(plan.rows)
    blocks = map(zero_block, (size + 1, size, len(plan.places)))
    shapes = ((3, size), (3, size), (len(plan.columns), 3), (size, 3), (size,), (size,))
    return (
        plan.rows,
        plan.columns,
        plan.places,
        zero_block(2, size + 1),
        *blocks,
        *map(np.zeros, shapes),
    )


@compiled(
    f"void({on.ARGUMENTS}, uint32[:, ::1], uint32[::1], uint32[::1], f8[:, :, ::1]"
    f"{', f8[:, ::1]' * 7}, f8[::1], f8[::1])"
)
def advance_stiff(
    field: int,
    jacobian: int,
    gauges: int,
    count: int,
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
    readings: Real,
    rows: Array,
    columns: Array,
    places: Array,
    ends: Real,
    points: Real,
    rates: Real,
    entries: Real,
    stages: Real,
    previous: Real,
    lu: Real,
    sides: Real,
    weights: Real,
    initial: Real,
) -> None:
    """Advance each running lane in turn. `protocol` describes the arguments."""
    size, work = len(rows), (points, rates, stages, weights, sides, initial)
    slack = _LANDING if table[on.GAIN, size] else 0.0
    for lane in range(len(out)):
        # The last polynomial's step, or 0 if there is none, and where on it the lane now is.
        last, start, aimed, speed = 0.0, 0.0, math.inf, table[on.GAIN, size] if slack else 1.0
        for _ in range(budget):
            remaining = control[on.REMAINING, lane]
            if counts[on.STATUS, lane] != on.RUNNING:
                break
            if remaining > 0.0:
                step = aimed if aimed < math.inf else remaining / speed
                step = min(min(step, control[on.STEP, lane]), control[on.LIMIT, lane])
                step, aimed = min(step, table[on.MAX_CHANGE, size]), math.inf
                for i in range(size + 1):
                    points[i, 3] = block[i, lane]
                predict(previous, start, step / last if step < 20.0 * last else 0.0, stages)
                place_stages(table, stages, step, points)
                call(jacobian, 1, points, parameters, entries)
                fill_matrix(entries, places, rows, step, lu)
                factorise(rows, columns, lu, sides)
                error = collocate(field, parameters, table, step, (rows, columns, lu), work)
                for i in range(size + 1):  # the step's end, with nothing held back
                    points[i, 2] = points[i, 3] + (stages[2, i] if i < size else step)
                limit = math.inf
                if count and error <= 1.0:
                    for i in range(size + 1):
                        ends[0, i, 0], ends[1, i, 0] = points[i, 3], points[i, 2]
                    read_gauges(gauges, count, parameters, table, 1, ends[0], ends[1], readings)
                    limit = next_limit(readings, 0, step, table[on.ABSOLUTE, size])
                if limit < 0.0:
                    control[on.LIMIT, lane] = -limit
                    continue
                if not _accept(table, points, stages, step, error, control, counts, lane):
                    last = last if error < math.inf else 0.0
                    continue
                for j in range(3):
                    for i in range(size):
                        previous[j, i] = stages[j, i]
                gained, speed = _clock_gain(table, points, stages, step)
                last, start, over = step, 0.0, gained - remaining
                if over > slack * gained:  # past the sample: aim again, by Newton's method
                    aimed = max(step - over / speed, 0.5 * step * remaining / gained)
                    continue
                for i in range(size + 1):
                    block[i, lane] = points[i, 2]
                control[on.LIMIT, lane] = limit
                start, control[on.REMAINING, lane] = 1.0, -over if -over > slack * gained else 0.0
            store_sample(block, control, counts, gaps, out, stride, lane)
