"""An integrator's loop with resets: take one step in each lane, then look for crossings in it."""

from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.resets.firing import ARRAYS
from symkoop.dynamics.resets.lane import DUE, FIRED, NO_STEP, SMOOTH, STOPPED, prepare, settle
from symkoop.dynamics.resets.levels import (
    AFTER,
    BEFORE,
    FIELD,
    LEVELS,
    Watch,
    copy_slot,
    keep_levels,
)
from symkoop.runtime.bound import call_bound
from symkoop.runtime.jit import compiled, inlined
from symkoop.runtime.lanes import LANES, call
from symkoop.support.arrays import Array, Real

# A record ends on a step with no crossing, if one comes within so many more points.
SPARE = 12


@inlined
def _measure_lanes(watch: Watch, block: Real, lanes: int) -> None:
    functions, parameters, probe, values, _, _, _ = watch
    width = len(probe) // 2
    for i in range(width):
        for lane in range(LANES):
            probe[i, lane] = block[i, lane]
    call(functions[FIELD], lanes, probe, parameters, probe[width:])
    for lane in range(LANES):
        probe[2 * width - 1, lane] = 1.0
    call(functions[LEVELS], lanes, probe, parameters, values)


@inlined
def _store(points: Real, slot: int, counts: Array, out: Real, lane: int) -> None:
    for i in range(points.shape[1]):
        out[lane, counts[on.STORED, lane], i] = points[slot, i]
    counts[on.STORED, lane] += 1


@inlined
def _count_step(
    points: Real,
    control: Real,
    counts: Array,
    gaps: Real,
    out: Real,
    stride: int,
    memory: Real,
    lane: int,
    outcome: int,
) -> None:
    """As `store_sample`, but for the SPARE places of a record, and its points before resets."""
    landed = control[on.REMAINING, lane] <= 0.0
    if outcome == STOPPED:
        counts[on.STATUS, lane] = on.STUCK
    if outcome == STOPPED or (outcome == NO_STEP and not landed):
        return
    if outcome == FIRED and stride == 1:
        _store(points, BEFORE, counts, out, lane)
    counts[on.TAKEN, lane] += 1
    if landed or (stride and counts[on.TAKEN, lane] % stride == 0):
        _store(points, lane, counts, out, lane)
        spare = 0 if not stride else SPARE if outcome == SMOOTH else 1
        if counts[on.STORED, lane] + spare >= out.shape[1] or (stride and landed):
            counts[on.STATUS, lane] = on.FINISHED
        elif landed:
            control[on.REMAINING, lane] = gaps[lane, counts[on.STORED, lane]]
            memory[DUE, lane] += control[on.REMAINING, lane]


@compiled(
    f"void({ARRAYS}, intp[::1], f8[:, ::1], f8[:, ::1], intp[:, ::1], intp[::1], intp[:, ::1],"
    " f8[:, ::1], intp, f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], intp[:, ::1], f8[:, ::1],"
    " f8[:, :, ::1], intp, intp)"
)
def advance_with_resets(
    functions: Array,
    probe: Real,
    values: Real,
    points: Real,
    levels: Real,
    is_stair: Array,
    firsts: Array,
    targets: Array,
    at_trigger: Array,
    truth: Array,
    kept: Real,
    one_move: Array,
    spare_block: Real,
    spare_control: Real,
    spare_counts: Array,
    one_step: Array,
    inner: Array,
    memory: Real,
    is_timed: int,
    parameters: Real,
    table: Real,
    block: Real,
    control: Real,
    counts: Array,
    gaps: Real,
    out: Real,
    stride: int,
    budget: int,
) -> None:
    """As an integrator, whose own arguments come last. It takes `one_step` of every lane, which it
    counts in `inner`, and `one_move` of the spare block. Both are the words of a `BoundCall`.

    With a stride of 1, the points just before and just after a reset are both stored.
    """
    watch = (functions, parameters, probe, values, points, levels, is_stair)
    rules = (firsts, targets, at_trigger, truth, kept)
    single = (one_move, spare_block, spare_control, spare_counts)
    lanes, size, in_time = len(out), table.shape[1] - 1, not table[on.GAIN, table.shape[1] - 1]
    _measure_lanes(watch, block, lanes)
    for lane in range(lanes):
        keep_levels(values, lane, levels, lane)
        for i in range(len(block)):
            points[lane, i] = block[i, lane]
    for _ in range(budget):
        running = False
        for lane in range(LANES):
            inner[on.STATUS, lane], inner[on.STORED, lane] = counts[on.STATUS, lane], 0
            prepare(memory, control, lane, stride > 0)
            running |= counts[on.STATUS, lane] == on.RUNNING
        if not running:
            return
        call_bound(one_step)
        for lane in range(lanes):
            if in_time and inner[on.STORED, lane] and control[on.REMAINING, lane] <= 0.0:
                block[size, lane] = memory[DUE, lane]
        _measure_lanes(watch, block, lanes)
        for lane in range(lanes):  # out of the way of the functions below, which use `values`
            keep_levels(values, lane, levels, len(points) + lane)
        for lane in range(lanes):
            if counts[on.STATUS, lane] != on.RUNNING or inner[on.STATUS, lane] == on.RUNNING:
                continue
            copy_slot(points[:, :0], levels, len(points) + lane, AFTER)
            for i in range(len(block)):
                points[AFTER, i] = block[i, lane]
            is_stuck = inner[on.STATUS, lane] == on.STUCK
            outcome = settle(single, watch, rules, memory, control, lane, is_stuck, is_timed)
            if is_timed and in_time and points[lane, size] >= memory[DUE, lane]:
                control[on.REMAINING, lane] = 0.0
            for i in range(len(block)):
                block[i, lane] = points[lane, i]
            _count_step(points, control, counts, gaps, out, stride, memory, lane, outcome)
