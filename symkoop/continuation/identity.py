"""Whether a solution lies on a branch that has been followed already, whatever their nodes."""

from collections.abc import Iterable

import numpy as np

from symkoop.continuation.bifurcations import Crossing, Step
from symkoop.continuation.corrector import Point
from symkoop.continuation.rows import row_of

# Two solutions whose values, periods and extremes are this near, in units, are the same.
SAME = 1e-3
# A step may pass through what lies within this share of its chord from that chord.
_BULGE = 0.35
_TRIALS = 4


def is_known(point: Point, steps: Iterable[Step], within: float = SAME) -> bool:
    return any(lies_on(step, point, within) for step in steps)


def lies_on(step: Step, point: Point, within: float = SAME) -> bool:
    """The step's point that is nearest along its chord is found, by the secant method."""
    first, chart = step.first, point.chart
    if abs(first.value - point.value) > 1.5 * step.length * step.chart.value_unit:
        return False
    if first.solution.is_cycle != point.solution.is_cycle:
        return False
    # Two orbits that go all the way round an angle may differ in nothing else.
    counts = sorted(each.exponents.unstable for each in (first, step.last))
    is_sure = all(each.exponents.signs.all() for each in (first, step.last, point))
    if is_sure and not counts[0] <= point.exponents.unstable <= counts[1]:
        return False
    periods = sorted((first.profile.period, step.last.profile.period))
    room = periods[1] - periods[0] + 10 * within * periods[1]
    if not periods[0] - room <= point.profile.period <= periods[1] + room:
        return False
    row = row_of(point)
    before, after = (row_of(end).offset(row, chart) for end in (first, step.last))
    if min(abs(before).max(), abs(after).max()) < within / 10:
        return True
    chord = after - before
    share = float(-(before @ chord) / (chord @ chord))
    miss = np.linalg.norm(before + share * chord)
    if not (-0.1 < share < 1.1 and miss < _BULGE * np.linalg.norm(chord) + within):
        return False
    known = [(0.0, before), (1.0, after)]
    for _ in range(_TRIALS):
        if (there := step.point_at(share * step.length)) is None:
            return False
        offset = row_of(there).offset(row, chart)
        if abs(offset).max() < within:
            return True
        other, other_offset = min(known, key=lambda each: abs(each[0] - share))
        known.append((share, offset))
        slope = (offset - other_offset) / (share - other)
        move = -(offset @ slope) / (slope @ slope)
        if not abs(move) * np.linalg.norm(slope) > np.linalg.norm(offset) / 3:
            return False
        share = float(np.clip(share + move, -0.1, 1.1))
    return False


def is_same(one: Crossing, other: Crossing) -> bool:
    """Whether two branches have found one bifurcation."""
    chart = one.point.chart
    is_near = abs(one.value - other.value) < 3 * (one.error + other.error) + 1e-7 * chart.value_unit
    if not is_near or one.change != other.change:
        return False
    if one.point.solution.is_cycle != other.point.solution.is_cycle:
        return False
    return row_of(one).distance(row_of(other), chart) < SAME
