"""The stiff integrator: adaptive Radau IIA of order 13, by Newton's method on the Jacobian."""

import math

from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.integrators import tableau as rk
from symkoop.dynamics.integrators.collocation import (
    BLOCKS,
    END,
    MIDDLE,
    POINTS,
    RATES,
    SIDES,
    SPARE,
    STAGES,
    START,
    collocate,
    fill_matrix,
    keep_series,
    lane_sum,
    predict,
    product,
    step_error,
)
from symkoop.dynamics.integrators.features import next_limit, read_gauges
from symkoop.dynamics.integrators.protocol import group_of, plan_next_step, store_sample
from symkoop.dynamics.integrators.sparse import Elimination, factorise
from symkoop.runtime.jit import compiled, helper, inlined
from symkoop.runtime.lanes import LANES, call, zero_block
from symkoop.runtime.vectors import filled, load, root, store
from symkoop.support.arrays import Array, Real

# A step has landed on the arc clock once it misses by this share of its length.
_LANDING = 1e-4
# The last step's polynomial predicts a step of up to so many times its length.
_FURTHEST = 6.0
# The next step is this share of what the error allows, and shrinks if Newton's method took more
# iterations than the second number.
_SAFETY, _USUAL_ITERATIONS = 0.8, 12.0


@inlined
def _spread(work: Real, size: int, node: int, target: Real) -> None:
    """The point at one node, with nothing held back, in every lane of a block."""
    for i in range(size + 1):
        store(target, i, filled(work[POINTS, i, START] + work[STAGES, i, node]))


@helper
def _accept(
    table: Real,
    work: Real,
    step: float,
    error: float,
    iterations: int,
    control: Real,
    counts: Array,
    lane: int,
) -> bool:
    """Whether the step was good. Either way, choose the next."""
    size, total, excess = table.shape[1] - 1, 0.0, 0.0
    for i in range(size + 1):
        total += abs(work[POINTS, i, START] + work[STAGES, i, END])
    for i in range(size):
        excess = max(excess, abs(work[STAGES, i, END]) / table[on.MAX_CHANGE, i])
    factor = min(_SAFETY / math.sqrt(math.sqrt(math.sqrt(error))), 1.0 / excess)
    factor = min(factor, _USUAL_ITERATIONS / iterations)
    least = step <= table[on.RELATIVE, size] * abs(work[POINTS, size, START])
    good = total < on.HUGE and excess < 2.0 and error <= 1.0
    plan_next_step(control, counts, step, factor, good, least and not total < on.HUGE, lane)
    return good


@helper
def _clock_gain(table: Real, work: Real, step: float) -> tuple[float, float]:
    """The clock's advance over the step, and its speed at the end."""
    size = table.shape[1] - 1
    if not table[on.GAIN, size]:
        return step, 1.0
    total = filled(table[on.GAIN, size] ** 2)
    for i in range(size):
        # Unlike V at the nodes, the slopes do not magnify the error in a stiff direction.
        term = filled(table[on.GAIN, i] / step) * product(rk.RADAU_SLOPES, work[STAGES], i)
        bent = filled(table[on.BEND, i]) * (load(work[POINTS], i) - filled(table[on.CENTRE, i]))
        total += term * term / (filled(1.0) + bent * bent)
    gained = step * lane_sum(root(total) * load(rk.RADAU_WEIGHTS, 0), work[SPARE])
    return gained, work[SPARE, 0, END] / rk.RADAU_WEIGHTS[END]


def stiff_work(plan: Elimination) -> tuple[Array, ...]:
    """The work arrays of `advance_stiff`."""
    work = zero_block(BLOCKS, max(len(plan.rows) + 1, LANES))
    entries, lu = zero_block(len(plan.places)), zero_block(len(plan.columns))
    return plan.rows, plan.columns, plan.places, entries, lu, work


@compiled(
    f"void({on.ARGUMENTS}, intp[:, ::1], intp[::1], intp[::1], f8[:, ::1], f8[:, ::1],"
    " f8[:, :, ::1])"
)
def advance_stiff(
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
    rows: Array,
    columns: Array,
    places: Array,
    entries: Real,
    lu: Real,
    work: Real,
) -> None:
    """Advance each running lane in turn. `protocol` describes the arguments."""
    size, first, second = len(rows), work[RATES], work[SIDES]  # free outside `collocate`
    slack = _LANDING if table[on.GAIN, size] else 0.0
    for orbit in range(len(all_out)):
        lane = orbit % LANES
        group = group_of(orbit - lane, blocks, controls, all_counts, all_gaps, all_out)
        block, control, counts, gaps, out = group
        # The last polynomial's step, or 0 if there is none, and where on it the lane now is.
        last, start, aimed, speed = 0.0, 0.0, math.inf, table[on.GAIN, size] if slack else 1.0
        rejections = 0
        for _ in range(budget):
            remaining = control[on.REMAINING, lane]
            if counts[on.STATUS, lane] != on.RUNNING:
                break
            if remaining > 0.0:
                step = aimed if aimed < math.inf else remaining / speed
                step = min(min(step, control[on.STEP, lane]), control[on.LIMIT, lane])
                step, aimed = min(step, table[on.MAX_CHANGE, size]), math.inf
                for i in range(size + 1):
                    work[POINTS, i, START] = block[i, lane]
                predict(work, size, start, step / last if step < _FURTHEST * last else 0.0)
                store(work[STAGES], size, filled(step) * load(rk.RADAU_NODES, 0))
                _spread(work, size, MIDDLE, first)
                call(jacobian, 1, first, parameters, entries)
                fill_matrix(entries, places, rows, step, lu)
                factorise(rows, columns, lu, second)
                iterations = collocate(field, parameters, table, step, rows, columns, lu, work)
                error = limit = math.inf
                if iterations:
                    error = step_error(step, rows, columns, lu, work, 1 + (rejections > 1))
                if count and error <= 1.0:
                    _spread(work, size, START, first)
                    _spread(work, size, END, second)
                    read_gauges(gauges, count, parameters, table, 1, first, second, readings)
                    limit = next_limit(readings, 0, step, table[on.ABSOLUTE, size])
                if limit < 0.0:
                    control[on.LIMIT, lane] = -limit
                    continue
                if not _accept(table, work, step, error, iterations, control, counts, lane):
                    last, rejections = last if iterations else 0.0, rejections + 1
                    continue
                keep_series(work, size)
                gained, speed = _clock_gain(table, work, step)
                last, start, over, rejections = step, 0.0, gained - remaining, 0
                if over > slack * gained:  # past the sample: aim again, by Newton's method
                    aimed = max(step - over / speed, 0.5 * step * remaining / gained)
                    continue
                for i in range(size + 1):
                    block[i, lane] += work[STAGES, i, END]
                control[on.LIMIT, lane] = limit
                start, control[on.REMAINING, lane] = 1.0, -over if -over > slack * gained else 0.0
            store_sample(block, control, counts, gaps, out, stride, lane)
