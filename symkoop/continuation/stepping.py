"""One step along a branch: a prediction along the tangent, a correction, and the next length."""

from dataclasses import replace

import numpy as np

from symkoop.continuation.bifurcations import Step
from symkoop.continuation.corrector import Corrector, Point, along_value
from symkoop.support.arrays import Real

# Lengths of steps, in a chart's coordinates.
FIRST_STEP, _LONGEST, _SHORTEST = 0.02, 0.1, 1e-7
# After a step of so many operations, the next may be this long, though the curves are less smooth.
_DEAR, _LONGEST_IF_DEAR = 1e8, 0.2
# The angle through which the tangent should turn in a step, and the most that it may.
_AIMED_TURN, _SHARPEST_TURN = 0.25, 0.55
# A step shorter than this is taken whatever the angle: the branch has a corner there.
_CORNER = 1e-5
# A step is too long if an exponent bends enough to have crossed the axis and come back, with this
# margin. Steps below the second number are not cut for that.
_BEND_MARGIN, _FINEST_SEARCH = 4.0, 5e-4
# A multiplier's logarithm is watched for that only within this of zero.
_WATCHED_LOG = 3.0
# A step may change a small orbit by this share of its size, so as not to pass through zero. One
# that leaves less than the second share has fallen onto an equilibrium.
_OF_AMPLITUDE, _COLLAPSED = 0.6, 0.1


class Stepping:
    """Takes steps of a length that it adapts as it goes."""

    def __init__(self, length: float = FIRST_STEP) -> None:
        self.length, self._longest = length, _LONGEST
        self._trend: Real | None = None  # of the exponents' real parts, over the last step

    def step(self, point: Point) -> Step | None:
        """None if even the shortest step fails."""
        work, found = point.chart.family.work, point.derivatives
        length, began = min(self.length, _longest_from(point, self._longest)), work.operations
        may_avoid = bool(point.exponents.signs.all())
        while length > _SHORTEST:
            correct = Corrector(point.chart, point.tangent, found.velocities, found)
            reached = _reach(point, length, correct)
            if reached is None or _has_collapsed(point, reached):
                length /= 3
                continue
            step = Step(point, reached, correct)
            ahead = reached.tangent * reached.chart.sizes(reached.solution)
            ahead /= point.chart.sizes(reached.solution)
            turn = float(np.arccos(np.clip(ahead @ point.tangent / np.linalg.norm(ahead), -1, 1)))
            trend = (_watched(reached) - _watched(point)) / step.length
            if turn > _SHARPEST_TURN and length > _CORNER:
                length = step.length * max(0.2, _AIMED_TURN / turn)
            elif length > _FINEST_SEARCH and self._may_hide_crossings(step, trend):
                length = step.length / 2
            elif may_avoid and not reached.exponents.signs.all() and not is_at_end(reached):
                length, may_avoid = 0.7 * length, False  # it has landed on a bifurcation
            else:
                self.length = length * np.clip(_AIMED_TURN / max(turn, 1e-9), 0.5, 2)
                self._trend = trend
                self._longest = _LONGEST_IF_DEAR if work.operations > began + _DEAR else _LONGEST
                return step
        return None

    def _may_hide_crossings(self, step: Step, trend: Real) -> bool:
        if self._trend is None:
            return False
        before, after = step.first.exponents, step.last.exponents
        shares = np.linspace(0.1, 0.9, 9)[:, None]
        straight = (1 - shares) * _watched(step.first) + shares * _watched(step.last)
        bend = before.signs * (trend - self._trend) * step.length / 2
        dips = abs(straight) < _BEND_MARGIN * bend * shares * (1 - shares)
        return bool((dips & (before.signs * after.signs > 0) & (bend > 10 * before.neutral)).any())


def is_at_end(point: Point) -> bool:
    """Whether the branch leaves the range here. An end itself may be singular, as is ε = 0."""
    family = point.chart.family
    end = family.high if point.tangent[-1] > 0 else family.low
    return abs(end - point.value) <= 10 * _SHORTEST * point.chart.value_unit


def _has_collapsed(before: Point, after: Point) -> bool:
    """An equilibrium solves a closed orbit's equations too, with any period."""
    return bool(before.chart.spans) and after.amplitude < _COLLAPSED * before.amplitude


def _watched(point: Point) -> Real:
    parts = point.exponents.values.real
    return parts.clip(-_WATCHED_LOG, _WATCHED_LOG) if point.exponents.are_logs else parts


def _longest_from(point: Point, longest: float) -> float:
    if not point.chart.spans:
        return longest
    nodes = point.tangent[: point.chart.by_ratio.size].reshape(point.chart.by_ratio.shape)
    swelling = np.linalg.norm(nodes - nodes.mean(axis=0))
    return min(longest, _OF_AMPLITUDE * point.amplitude / (swelling + 1e-9))


def _reach(point: Point, length: float, correct: Corrector) -> Point | None:
    """The point so far on, or at the end of the range if that comes first."""
    chart, family, found = point.chart, point.chart.family, point.derivatives
    z: Real | None = length * point.tangent
    assert z is not None
    low, high = ((end - point.value) / chart.value_unit for end in (family.low, family.high))
    if low <= z[-1] <= high:
        z = correct(z, length)
    if z is None:
        return None
    end = None if low <= z[-1] <= high else family.low if z[-1] < low else family.high
    if end is not None:
        z = z * np.clip(z[-1], low, high) / z[-1]
        z = Corrector(chart, along_value(chart), found.velocities)(z, float(np.linalg.norm(z)))
    if z is None or not z @ point.tangent > 0:
        return None
    solution = chart.solution(z)
    solution = solution if end is None else replace(solution, value=end)
    return Point.at(family, solution, point.tangent * chart.sizes(solution))
