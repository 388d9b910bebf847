"""The first crossing within a step, found by taking shorter steps with the integrator itself."""

import math

from symkoop.dynamics.integrators import protocol as on
from symkoop.dynamics.resets.levels import (
    AFTER,
    BEFORE,
    EARLY,
    LATE,
    RATE,
    SIDE,
    TRIAL,
    VALUE,
    Single,
    Watch,
    boundary,
    copy_slot,
    doubtful_share,
    first_crossed,
    load_probe,
    measure,
)
from symkoop.runtime.bound import call_bound
from symkoop.runtime.jit import helper

# A crossing is narrowed to this share of its step. One that depends on the time is narrowed to
# neighbouring floats, which near time 0 count as the second share apart.
_NARROW, _NARROWEST = 1e-13, 1e-17
# Adding this share of a float to it gives its neighbour.
_TO_NEIGHBOUR = 1.33e-16
# Limits that only rounding reaches: on the trials for one crossing, on the points at which a hidden
# one is sought, and on how often a crossing proves to have an earlier one in its step.
_MOST_TRIALS, _MOST_PROBES, _MOST_EARLIER = 200, 40, 8
# A bounce that is over within this share of a step, or the second of the time, is one of many more.
_SHORTEST_BOUNCE, _OF_TIME = 1e-10, 1e-11
# It is clear once it is back over the boundary, having moved as its rate says to within this share,
# and so not by rounding.
_STEADY = 0.03
# One that is not clear of its boundary after so many times that is left to the steps that follow.
_LONGEST_BOUNCE = 1e9
# Where no step can be taken, a boundary that is this share of the time away counts as reached.
_WITHIN_REACH = 1e-9


@helper
def move(single: Single, watch: Watch, origin: int, time: float) -> bool:
    """Put the point that comes `time` after the `origin` in TRIAL. Returns whether that worked."""
    (words, block, control, counts), points = single, watch[4]
    size = len(watch[2]) // 2 - 1
    for i in range(len(block)):
        block[i, 0] = points[origin, i]
    control[on.LIMIT, 0] = math.inf
    control[on.STEP, 0] = control[on.REMAINING, 0] = time
    counts[on.STATUS, 0], counts[on.STORED, 0] = on.RUNNING, 0
    call_bound(words)
    for i in range(len(block)):
        points[TRIAL, i] = block[i, 0]
    points[TRIAL, size] = points[origin, size] + time
    measure(watch, TRIAL)
    return counts[on.STATUS, 0] == on.FINISHED


@helper
def narrow(single: Single, watch: Watch, step: float, is_timed: bool) -> tuple[float, float]:
    """Bring BEFORE and AFTER, which are `step` apart, to the two sides of a crossing.

    Returns how far BEFORE has moved on, and how far apart they are left. Each trial is Newton's
    step from the nearer of the two, and a little more, so as to land on the other side.
    """
    points, levels, size = watch[4], watch[5], len(watch[2]) // 2 - 1
    moved, width, push, was_after = 0.0, step, 0.5, False
    for trial in range(_MOST_TRIALS):
        time, least = points[BEFORE, size], _NARROW * step
        spacing = (time + _TO_NEIGHBOUR * abs(time)) - time
        in_floats = is_timed and step > 1e3 * spacing
        if in_floats:
            least, width = max(spacing, _NARROWEST * step), points[AFTER, size] - time
        if not width > 1.5 * least:
            break
        k = first_crossed(levels, BEFORE, AFTER)
        target = boundary(levels, BEFORE, AFTER, k)
        early, late = target - levels[BEFORE, VALUE, k], levels[AFTER, VALUE, k] - target
        if abs(early) < abs(late):
            ahead = early / levels[BEFORE, RATE, k] + push * least
        else:
            ahead = width - late / levels[AFTER, RATE, k] - push * least
        if not 0.0 < ahead < width or (trial > 8 and trial % 2):
            ahead = 0.5 * width
        ahead = min(max(ahead, least), width - least) if width > 2.0 * least else 0.5 * width
        ahead = (time + ahead) - time if in_floats else ahead
        if not move(single, watch, BEFORE, ahead):
            break
        is_after = first_crossed(levels, BEFORE, TRIAL) >= 0
        copy_slot(points, levels, TRIAL, AFTER if is_after else BEFORE)
        moved, width = (moved, ahead) if is_after else (moved + ahead, width - ahead)
        push, was_after = 8.0 * push if trial > 2 and is_after == was_after else push, is_after
    return moved, width


@helper
def hidden_crossing(single: Single, watch: Watch, start: int, end: int, step: float) -> float:
    """Look, from early to late, for a point at which a level is over its boundary, between two at
    which it is not. Returns its time after `start`, and leaves it in TRIAL; or returns −1."""
    points, levels, is_stair = watch[4], watch[5], watch[6]
    copy_slot(points, levels, start, EARLY)
    late, cleared, span = end, 0.0, step
    for _ in range(_MOST_PROBES):
        share = doubtful_share(levels, is_stair, EARLY, late, span)
        if share < 1.0 - _NARROW and move(single, watch, EARLY, share * span):
            late, span = LATE, share * span
            if first_crossed(levels, start, TRIAL) >= 0:
                return cleared + span
            copy_slot(points, levels, TRIAL, LATE)
        elif late == end:
            break
        else:
            copy_slot(points, levels, LATE, EARLY)
            late, cleared, span = end, cleared + span, step - cleared - span
    return -1.0


@helper
def first_crossing(
    single: Single, watch: Watch, start: int, step: float, is_timed: bool
) -> tuple[float, float]:
    """Cut the step from `start` to AFTER short at its first crossing, which then lies between
    BEFORE and AFTER. Returns the time to AFTER, and the crossing's width or −1 if there is none."""
    points, levels, width = watch[4], watch[5], -1.0
    for earlier in range(_MOST_EARLIER + 1):
        smooth, end = step, AFTER
        if first_crossed(levels, start, AFTER) >= 0:
            copy_slot(points, levels, start, BEFORE)
            smooth, width = narrow(single, watch, step, is_timed)
            step, end = smooth + width, BEFORE
        hidden = hidden_crossing(single, watch, start, end, smooth)
        if hidden < 0.0 or earlier == _MOST_EARLIER:
            break
        copy_slot(points, levels, TRIAL, AFTER)
        step = hidden
    return step, width


@helper
def falls_back(single: Single, watch: Watch, k: int, target: float, step: float) -> bool:
    """Whether AFTER, which a reset has turned round at the boundary `target` of level k, turns
    again before it is clear of it, as a ball does at the end of its bounces."""
    levels = watch[5]
    rate = levels[AFTER, RATE, k]
    shortest = _SHORTEST_BOUNCE * step + _OF_TIME * abs(watch[4][AFTER, len(watch[2]) // 2 - 1])
    time = max(shortest, 2.0 * abs((levels[AFTER, VALUE, k] - target) / rate))
    while move(single, watch, AFTER, time):
        speed = levels[TRIAL, RATE, k] / rate
        mean_speed = (levels[TRIAL, VALUE, k] - levels[AFTER, VALUE, k]) / (rate * time)
        is_clear = levels[TRIAL, SIDE, k] == levels[BEFORE, SIDE, k] and (
            abs(mean_speed - 1.0) < _STEADY or speed > 1.0 + _STEADY
        )
        if speed < 0.0 or is_clear or time > _LONGEST_BOUNCE * shortest:
            return speed < 0.0
        time *= 4.0
    return False


@helper
def leap(watch: Watch, start: int) -> float:
    """From a point where no step can be taken, go straight over a boundary that is all but
    reached, as 0 is by h′ = −√h. Returns the time that this takes to AFTER, or −1."""
    probe, points, levels = watch[2], watch[4], watch[5]
    width, time = len(probe) // 2, math.inf
    for k in range(levels.shape[2]):
        rate = levels[start, RATE, k]
        target = levels[start, SIDE, k] + (1.0 if rate > 0.0 else 0.0)
        needed = (target - levels[start, VALUE, k]) / rate
        if needed > 0.0 and (target == 0.0 or watch[6][k]):
            time = min(time, (1.0 + _WITHIN_REACH) * needed)
    if not time < _WITHIN_REACH * abs(points[start, width - 1]):
        return -1.0
    copy_slot(points, levels, start, BEFORE)
    copy_slot(points, levels, start, AFTER)
    load_probe(watch, start)
    for i in range(width):
        points[AFTER, i] += time * probe[width + i, 0]
    measure(watch, AFTER)
    return time if first_crossed(levels, BEFORE, AFTER) >= 0 else -1.0
