"""An integrator's loop with resets: take one step in each lane, then look for crossings in it."""

from typing import Any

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
from symkoop.runtime.jit import Compiled, compiled, helper, inlined
from symkoop.runtime.lanes import LANES, call
from symkoop.support.arrays import Array, Real

# A record ends on a step with no crossing, if one comes within so many more points.
SPARE = 12
# A part of a step that has stood needs this many only if it holds a switch of the field.
_ATTEMPTS_A_MOVE = 2000

_EXTRA = f"{ARRAYS}{', f8[:, ::1]' * 3}, intp[:, ::1], f8[:, :, ::1], f8[:, ::1], intp, intp"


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


def with_resets(integrator: Compiled) -> Compiled:
    """The integrator, with resets. `ResetRun` lists the arguments that come before its own.

    With a stride of 1, the points just before and just after a reset are both stored.
    """
    integrate = helper(integrator.function)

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
        time_table: Real,
        spare_block: Real,
        spare_control: Real,
        spare_counts: Array,
        spare_out: Real,
        memory: Real,
        is_timed: int,
        attempts: int,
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
        *work: Any,
    ) -> None:
        watch = (functions, parameters, probe, values, points, levels, is_stair)
        rules = (firsts, targets, at_trigger, truth, kept)
        system, inner = (field, jacobian, gauges, count, parameters, pattern), spare_counts[:3]
        spare = (time_table, spare_block, spare_control, spare_counts[3:], gaps, spare_out[:1])
        own = (table, block, control, inner, gaps, spare_out)
        # Numba would compile the integrator anew for each literal number.
        zero = 0 * stride
        single = system + spare + (zero, zero + _ATTEMPTS_A_MOVE) + work
        one_step = system + own + (zero + 1, attempts) + work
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
            integrate(*one_step)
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
                outcome = settle(
                    integrate, single, watch, rules, memory, control, lane, is_stuck, is_timed
                )
                if is_timed and in_time and points[lane, size] >= memory[DUE, lane]:
                    control[on.REMAINING, lane] = 0.0
                for i in range(len(block)):
                    block[i, lane] = points[lane, i]
                _count_step(points, control, counts, gaps, out, stride, memory, lane, outcome)

    signature = next(iter(integrator.versions)).replace("(", f"({_EXTRA}, ", 1)
    return compiled(signature)(advance_with_resets)
