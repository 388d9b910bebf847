"""What both integrators do about features of the field that are finer than their steps.

A step may take a gauge (see codegen/gauge_source.py) most of the way to zero, but past it only by
its width. So some step ends inside every bump and gate, and the error estimate then sees it.
"""

from symkoop.dynamics.integrators import protocol as on
from symkoop.runtime.jit import helper
from symkoop.runtime.lanes import call
from symkoop.runtime.vectors import filled, greater, lesser, load, size_of, store
from symkoop.support.arrays import Real

# The blocks of `readings`, and the rows of its last.
BEFORE, AFTER, NUDGED, PROBE, VERDICT = range(5)
_APPROACH, _OVERSHOOT = range(2)
_MOST_OF_THE_WAY = 0.9
# A gauge is known no better than it changes when the states do by this many times their error.
_ERRORS = 100.0
# Steps below this share of the time may change a state or the time only by rounding.
_BRIEF = 1e-9


@helper
def read_gauges(
    gauges: int,
    count: int,
    parameters: Real,
    table: Real,
    lanes: int,
    before: Real,
    after: Real,
    readings: Real,
) -> None:
    """Judge the steps from one block to the other, for `next_limit`."""
    size, probe = table.shape[1] - 1, readings[PROBE]
    for i in range(size):
        x = size_of(load(after, i))
        relative = filled(table[on.RELATIVE, i]) * x + filled(table[on.FLOOR, i])
        allowed = lesser(filled(table[on.ABSOLUTE, i]), relative) + filled(on.ROUNDING) * x
        # Of unlike sizes and signs, so that they do not cancel in a difference of states.
        share = _ERRORS * (1.0 - 2.0 * (i % 2)) / (1.0 + 0.37 * (i % 7))
        store(probe, i, load(after, i) + filled(share) * allowed)
    store(probe, size, load(after, size))
    early, late, nudged = readings[BEFORE], readings[AFTER], readings[NUDGED]
    call(gauges, lanes, before, parameters, early)
    call(gauges, lanes, after, parameters, late)
    call(gauges, lanes, probe, parameters, nudged)
    zero, vast, most = filled(0.0), filled(1e300), filled(_MOST_OF_THE_WAY)
    approach, overshoot = zero, zero
    for k in range(0, 2 * count, 2):
        old, new = load(early, k), load(late, k)
        width = load(late, k + 1) + size_of(load(nudged, k) - new)
        approach = greater(
            (old - new) * new / (size_of(new) * (most * size_of(new) + width)), approach
        )
        # Positive only if it has changed its sign, and ended far on the other side.
        is_past = lesser(zero - old * new, size_of(new) - width - width)
        excess = size_of(new - old) / (most * size_of(old) + width)
        overshoot = greater(lesser(is_past * vast, excess), overshoot)
    store(readings[VERDICT], _APPROACH, approach)
    store(readings[VERDICT], _OVERSHOOT, overshoot)


@helper
def next_limit(readings: Real, lane: int, step: float, shortest: float) -> float:
    """The longest next step, or minus the step to try in this one's place if it went too far.

    The limit is never below `shortest`, since a gauge may itself jump.
    """
    overshoot = readings[VERDICT, _OVERSHOOT, lane]
    if overshoot > 1.0 and step > 2.0 * shortest:
        return -max(step * min(1.0 / overshoot, _MOST_OF_THE_WAY), shortest)
    return max(step / max(readings[VERDICT, _APPROACH, lane], 1e-30), shortest)


@helper
def is_brief(table: Real, duration: float, time: float) -> bool:
    return duration <= _BRIEF * abs(time) + table[on.ABSOLUTE, table.shape[1] - 1]


@helper
def hold_rounding(start: Real, column: int, stage: Real, lane: int, rows: int) -> None:
    """Put back on the step's start what a stage changes only by rounding.

    No step can resolve a switch more finely than the floats of its argument, and across it the
    error may be of any size. This way the switch comes between two steps instead.
    """
    for i in range(rows):
        if abs(stage[i, lane] - start[i, column]) <= on.ROUNDING * abs(start[i, column]):
            stage[i, lane] = start[i, column]
