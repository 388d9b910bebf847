"""What becomes of one lane's step: it stands, or it ends at a crossing, where resets may fire."""

import math

from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.resets.crossings import falls_back, first_crossing, leap
from symkoop.dynamics.resets.firing import MOST_ROUNDS, Rules, find_due, fire
from symkoop.dynamics.resets.levels import (
    AFTER,
    BEFORE,
    RATE,
    VALUE,
    Single,
    Watch,
    boundary,
    copy_slot,
    doubtful_share,
    first_crossed,
)
from symkoop.runtime.jit import helper, inlined
from symkoop.support.arrays import Real

# How a step ends. NO_STEP is a crossing right after a reset, as where a ball leaves the floor.
SMOOTH, CROSSED, NO_STEP, FIRED, STOPPED = range(5)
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


@inlined
def prepare(memory: Real, control: Real, lane: int, is_recorded: bool) -> None:
    """Before a step."""
    if is_recorded and memory[_INTERVAL, lane] > _AT_ONCE * control[on.STEP, lane]:
        longest = max(memory[_INTERVAL, lane], memory[SINCE, lane]) / _STEPS_AN_INTERVAL
        control[on.STEP, lane] = min(control[on.STEP, lane], longest)
    memory[_STEP, lane] = control[on.STEP, lane]
    memory[_REMAINING, lane] = control[on.REMAINING, lane]


@inlined
def settle(
    single: Single,
    watch: Watch,
    rules: Rules,
    memory: Real,
    control: Real,
    lane: int,
    is_stuck: bool,
    is_timed: bool,
) -> int:
    """After a step to AFTER: move the lane's own slot to where it really ends, and say how."""
    points, levels, is_stair = watch[4], watch[5], watch[6]
    step = taken = _duration(watch, lane)
    width, outcome = -1.0, SMOOTH
    if is_stuck:
        step = taken = width = leap(watch, lane)
        if width < 0.0:
            return STOPPED
        control[on.STEP, lane] = max(memory[_STEP, lane], step)
    elif first_crossed(levels, lane, AFTER) >= 0 or (
        step > 0.0 and doubtful_share(levels, is_stair, lane, AFTER, step) < 1.0
    ):
        taken, width = first_crossing(single, watch, lane, step, is_timed)
    memory[SINCE, lane] += taken
    if taken < step:
        control[on.STEP, lane] = min(control[on.STEP, lane], memory[_STEP, lane])
        gained = memory[_REMAINING, lane] - control[on.REMAINING, lane]
        control[on.REMAINING, lane] += gained * (1.0 - taken / step)
    if width >= 0.0:
        outcome = _cross(single, watch, rules, memory, lane, step, width)
    copy_slot(points, levels, BEFORE if outcome == STOPPED else AFTER, lane)
    return outcome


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
    single: Single,
    watch: Watch,
    rules: Rules,
    memory: Real,
    lane: int,
    step: float,
    width: float,
) -> int:
    """Pass the crossing from BEFORE to AFTER."""
    points, levels, size = watch[4], watch[5], len(watch[2]) // 2 - 1
    k = first_crossed(levels, BEFORE, AFTER)
    target, rate = boundary(levels, BEFORE, AFTER, k), levels[BEFORE, RATE, k]
    overshoot = abs(levels[AFTER, VALUE, k] - target)
    width = 2.0 * max(width, min(overshoot / abs(rate), _AT_ONCE * step))
    if memory[SINCE, lane] > 2.0 * width:  # or else an equality is still the one that just fired
        find_due(watch, rules, BEFORE, lane, 0.0)
    is_at_once = memory[SINCE, lane] <= _AT_ONCE * step + _OF_TIME * abs(points[AFTER, size])
    if not find_due(watch, rules, AFTER, lane, width):
        return NO_STEP if is_at_once else CROSSED
    memory[_IN_A_ROW, lane] = memory[_IN_A_ROW, lane] + 1.0 if is_at_once else 0.0
    if memory[SINCE, lane] < math.inf:
        memory[_INTERVAL, lane] = max(memory[SINCE, lane], _FADING * memory[_INTERVAL, lane])
    memory[SINCE, lane] = 0.0
    rounds, total = fire(watch, rules, lane, k, width), 0.0
    for i in range(size):
        total += abs(points[AFTER, i])
    is_turned = levels[AFTER, RATE, k] / rate < -_AT_ONCE  # and not merely stopped, to rounding
    bounces = is_turned and abs(levels[AFTER, VALUE, k] - target) <= overshoot
    if rounds == MOST_ROUNDS or not total < on.HUGE:
        memory[FAULT, lane] = ENDLESS if rounds == MOST_ROUNDS else UNDEFINED
    elif memory[_IN_A_ROW, lane] > _MOST_IN_A_ROW + _FOR_EACH * len(rules[2]) or (
        bounces and falls_back(single, watch, k, target, step)
    ):
        memory[FAULT, lane] = PILED_UP
    return STOPPED if memory[FAULT, lane] else FIRED
