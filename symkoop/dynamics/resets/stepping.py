"""An integrator's loop with resets: take one step in each lane, then look for crossings in it."""

import math
from typing import Any

from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.resets.crossings import falls_back, first_crossing, leap
from symkoop.dynamics.resets.firing import ARRAYS, MOST_ROUNDS, Rules, find_due, fire
from symkoop.dynamics.resets.levels import (
    AFTER,
    BEFORE,
    FIELD,
    LEVELS,
    RATE,
    VALUE,
    Integrator,
    Watch,
    boundary,
    copy_slot,
    doubtful_share,
    first_crossed,
    keep_levels,
)
from symkoop.runtime.jit import Compiled, compiled, helper, inlined
from symkoop.runtime.lanes import LANES, call
from symkoop.support.arrays import Array, Real

# The rows of `memory`, which holds for each lane: the time of its next sample; its step and the
# clock's distance to that sample, before this step; the time since its last reset, and the longest
# of late between two; how many have followed each other at once; and why it is stuck.
DUE, _STEP, _REMAINING, SINCE, _INTERVAL, _IN_A_ROW, FAULT, MEMORY = range(8)
NO_FAULT, PILED_UP, ENDLESS, UNDEFINED = range(4)

# A reset follows another at once if the time between is this share of a step, or the second share
# of the time. They pile up after so many in a row, and so many more for each reset of the system.
_AT_ONCE, _OF_TIME, _MOST_IN_A_ROW, _FOR_EACH = 1e-10, 1e-13, 50, 4

# Motion that is a polynomial in time would need a single step from one reset to the next, and show
# nothing of its shape. So it takes this many, in an interval that fades by this factor a reset.
_STEPS_AN_INTERVAL, _FADING = 10.0, 0.97
# A record ends on a step with no crossing, if one comes within so many more points.
SPARE = 12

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
def _duration(watch: Watch, lane: int) -> float:
    """Of the step to AFTER. At the top of a spike it may be lost in the rounding of the time."""
    points, levels, size = watch[4], watch[5], len(watch[2]) // 2 - 1
    step = points[AFTER, size] - points[lane, size]
    if step > 1e3 * on.ROUNDING * abs(points[lane, size]):
        return step
    k = first_crossed(levels, lane, AFTER)
    if k >= 0:
        change = levels[AFTER, VALUE, k] - levels[lane, VALUE, k]
        step = 2.0 * change / (levels[AFTER, RATE, k] + levels[lane, RATE, k])
    return step if k >= 0 and 0.0 < step < math.inf else 0.0


@helper
def _cross(
    integrate: Integrator,
    single: Integrator,
    watch: Watch,
    rules: Rules,
    memory: Real,
    lane: int,
    step: float,
    width: float,
) -> bool:
    """Pass the crossing from BEFORE to AFTER. Returns whether a reset fired."""
    points, levels, size = watch[4], watch[5], len(watch[2]) // 2 - 1
    k = first_crossed(levels, BEFORE, AFTER)
    target, rate = boundary(levels, BEFORE, AFTER, k), levels[BEFORE, RATE, k]
    overshoot = abs(levels[AFTER, VALUE, k] - target)
    width = 2.0 * max(width, min(overshoot / abs(rate), _AT_ONCE * step))
    if memory[SINCE, lane] > 2.0 * width:  # or else an equality is still the one that just fired
        find_due(watch, rules, BEFORE, lane, 0.0)
    if not find_due(watch, rules, AFTER, lane, width):
        return False
    is_at_once = memory[SINCE, lane] <= _AT_ONCE * step + _OF_TIME * abs(points[AFTER, size])
    memory[_IN_A_ROW, lane] = memory[_IN_A_ROW, lane] + 1.0 if is_at_once else 0.0
    if memory[SINCE, lane] < math.inf:
        memory[_INTERVAL, lane] = max(memory[SINCE, lane], _FADING * memory[_INTERVAL, lane])
    memory[SINCE, lane] = 0.0
    rounds, total = fire(watch, rules, lane, k, width), 0.0
    for i in range(size):
        total += abs(points[AFTER, i])
    bounces = (
        abs(levels[AFTER, VALUE, k] - target) <= overshoot and levels[AFTER, RATE, k] * rate < 0
    )
    if rounds == MOST_ROUNDS or not total < on.HUGE:
        memory[FAULT, lane] = ENDLESS if rounds == MOST_ROUNDS else UNDEFINED
    elif memory[_IN_A_ROW, lane] > _MOST_IN_A_ROW + _FOR_EACH * len(rules[2]) or (
        bounces and falls_back(integrate, single, watch, k, target, step)
    ):
        memory[FAULT, lane] = PILED_UP
    return True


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
    has_crossed: bool,
) -> None:
    """As `store_sample`, but for the SPARE places of a record."""
    counts[on.TAKEN, lane] += 1
    landed = control[on.REMAINING, lane] <= 0.0
    if landed or (stride and counts[on.TAKEN, lane] % stride == 0):
        _store(points, lane, counts, out, lane)
        spare = 0 if not stride else 1 if has_crossed else SPARE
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
        single = system + spare + (stride * 0, attempts * 0 + 2000) + work
        one_step = system + (  # noqa: RUF005
            table,
            block,
            control,
            inner,
            gaps,
            spare_out,
            stride * 0 + 1,
            attempts,
        )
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
                if stride and memory[_INTERVAL, lane] > _AT_ONCE * control[on.STEP, lane]:
                    longest = max(memory[_INTERVAL, lane], memory[SINCE, lane]) / _STEPS_AN_INTERVAL
                    control[on.STEP, lane] = min(control[on.STEP, lane], longest)
                memory[_STEP, lane] = control[on.STEP, lane]
                memory[_REMAINING, lane] = control[on.REMAINING, lane]
                running |= counts[on.STATUS, lane] == on.RUNNING
            if not running:
                return
            integrate(*(one_step + work))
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
                step = taken = _duration(watch, lane)
                width = -1.0
                if inner[on.STATUS, lane] == on.STUCK:
                    step = taken = width = leap(watch, lane)
                    if width < 0.0:
                        counts[on.STATUS, lane] = on.STUCK
                        continue
                    control[on.STEP, lane] = memory[_STEP, lane] = max(memory[_STEP, lane], step)
                elif first_crossed(levels, lane, AFTER) >= 0 or (
                    step > 0.0 and doubtful_share(levels, is_stair, lane, AFTER, step) < 1.0
                ):
                    taken, width = first_crossing(integrate, single, watch, lane, step, is_timed)
                memory[SINCE, lane] += taken
                if taken < step:
                    control[on.STEP, lane] = min(control[on.STEP, lane], memory[_STEP, lane])
                    gained = memory[_REMAINING, lane] - control[on.REMAINING, lane]
                    control[on.REMAINING, lane] += gained * (1.0 - taken / step)
                    if in_time and points[AFTER, size] >= memory[DUE, lane] and is_timed:
                        control[on.REMAINING, lane] = 0.0
                end = AFTER
                if width >= 0.0 and _cross(
                    integrate, single, watch, rules, memory, lane, step, width
                ):
                    if memory[FAULT, lane]:
                        counts[on.STATUS, lane], end = on.STUCK, BEFORE
                    elif stride == 1:
                        _store(points, BEFORE, counts, out, lane)
                copy_slot(points, levels, end, lane)
                for i in range(len(block)):
                    block[i, lane] = points[lane, i]
                if end == AFTER:
                    _count_step(
                        points, control, counts, gaps, out, stride, memory, lane, width >= 0.0
                    )

    signature = next(iter(integrator.versions)).replace("(", f"({_EXTRA}, ", 1)
    return compiled(signature)(advance_with_resets)
