"""Following one branch until it leaves the range, ends, or must be given up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from symkoop.continuation.bifurcations import VERTICAL, Crossing, Step, Vertex
from symkoop.continuation.corrector import Point
from symkoop.continuation.diagram import End
from symkoop.continuation.endings import has_infinite_period, has_shrunk, meets_half_period
from symkoop.continuation.equations import points_and_durations
from symkoop.continuation.identity import SAME, is_known, lies_on
from symkoop.continuation.mesh import remeshed, with_other_nodes
from symkoop.continuation.rows import row_of
from symkoop.continuation.stepping import Stepping, is_at_end
from symkoop.continuation.trace import KNOWN, STILL, UNSTABLE, Trace

_MOST_STEPS = 1500
# The integrator is chosen anew after every so many steps.
_REVIEW = 8
# A branch runs off to infinity if it is this many scales away and the parameter hardly changes.
_FAR_AWAY, _STEEP = 1e3, 1e-3
# So many neutral points at one value are a family of solutions.
_FAMILY = 4
# A branch that has turned unstable is followed for at least so many steps. One that stands still is
# put off after so many operations.
_FEWEST_UNSTABLE, _WHILE_STILL = 2, 1e9
# A step with a doubtful bifurcation is taken again, shorter, down to this length.
_SHORTEST_RETRY = 1e-5
# A branch has run into a point at which several exponents vanish once it is within these shares
# of the parameter's unit and of the states' scales.
_AT_MULTIPLE, _STATES_AT_MULTIPLE = 1e-4, 0.2
# An orbit may be grazing a switch within this share of the parameter's unit from its branch's end.
_GRAZING = 1e-5
# A reset's threshold is located to this length.
_AT_THRESHOLD = 1e-9
# A step plainly heads one way if it moves the parameter by this share of its unit.
_PLAINLY = 1e-5

# The `kind` and the `reason` of an `End`.
Ending = tuple[str, str]
_INFINITE = "infinite period", "its period becomes infinite"


@dataclass(frozen=True)
class Known:
    """The `steps` of the other branches, those of them that were given up, and their bifurcations
    at which several exponents vanish."""

    steps: Sequence[Step]
    loose: Sequence[Trace]
    multiple: Sequence[Crossing]


def follow(trace: Trace, known: Known, budget: float, while_unstable: float) -> Trace:
    """Go on until the family's work comes to `budget`, or until the branch has been unstable for
    the second number of operations."""
    kind, reason = _run(trace, known, budget, while_unstable)
    trace.end = End(trace.limit.value if trace.limit else trace.rows[-1].value, kind, reason)
    return trace


def _run(trace: Trace, known: Known, budget: float, while_unstable: float) -> Ending:
    work, shared = trace.first.chart.family.work, 0
    last_moving = last_stable = work.operations
    unstable_steps, failed_at = 0, -_REVIEW
    point = trace.last
    for count in range(len(trace.steps) + 1, _MOST_STEPS):
        if is_at_end(point):
            return "range", "it leaves the range"
        is_unstable = point.solution.is_cycle and point.exponents.unstable
        unstable_steps = unstable_steps + 1 if is_unstable else 0
        last_stable = last_stable if is_unstable else work.operations
        last_moving = last_moving if trace.stands_still else work.operations
        if work.operations > last_moving + _WHILE_STILL:
            return _given_up(trace, STILL)
        if unstable_steps > _FEWEST_UNSTABLE and work.operations > last_stable + while_unstable:
            return "given up", UNSTABLE
        if work.operations > budget:
            spent = "the work allowed for a diagram is spent. Narrow the range"
            return "given up", UNSTABLE if is_unstable else spent
        point = remeshed(point)
        if (step := trace.stepping.step(point)) is None:
            # It may be only a node that has come to a bad place.
            if count > failed_at + _REVIEW and (moved := with_other_nodes(point)):
                point, failed_at, trace.stepping = moved, count, Stepping()
                continue
            return _given_up(trace, _obstacle(point))
        short = _up_to_threshold(step)
        step = short or step
        contents = step.contents()
        if step.length > _SHORTEST_RETRY and any(map(_is_doubtful, contents)):
            trace.stepping.length = step.length / 4
            continue
        trace.steps.append(step)
        for each in [*_slow_crossings(trace), *contents]:
            if not isinstance(each, Vertex):
                trace.rows.append(row_of(each))
                trace.crossings += [each] if isinstance(each, Crossing) else []
            elif meets_half_period(trace, each):
                return "bifurcation", "it ends on an orbit of half its period"
        if short:
            return "threshold", "it reaches the threshold of a reset"
        point, within = step.last, min(SAME, step.length / 10)
        if ending := _meeting(trace, known, within) or _natural_end(trace):
            return ending
        # A single point may be shared by chance, where two branches cross.
        shared = shared + 1 if is_known(point, known.steps, within) else 0
        if shared == 2:
            del trace.rows[-1]
            return "known", KNOWN
        if point.solution.is_cycle and not count % _REVIEW:
            points, durations = points_and_durations(point.chart.family, point.solution)
            point.chart.family.adapt(point.value, points[0], durations.sum())
    return "given up", f"it has not ended after {_MOST_STEPS} steps"


def _meeting(trace: Trace, known: Known, within: float) -> Ending | None:
    """If the last step has come to the trace's own start, or to where another branch ends."""
    step = trace.steps[-1]
    if _has_turned_back(trace, within):
        return _given_up(trace, "it is so sensitive there that the steps turned back")
    if len(trace.steps) > 2 and lies_on(step, trace.first, within):
        trace.rows[-1] = trace.rows[0]
        return "closed", "it closes on itself"
    for other in known.loose:
        if lies_on(step, other.last, within):
            trace.rows[-1], other.end = other.rows[-1], End(other.end.value, "known", KNOWN)
            return "known", KNOWN
    for crossing in known.multiple:
        there = row_of(crossing)
        if step.last.solution.is_cycle != crossing.point.solution.is_cycle:
            continue
        before, after = (row_of(x).distance(there, step.chart) for x in (step.first, step.last))
        is_near = abs(step.last.value - there.value) < _AT_MULTIPLE * step.chart.value_unit
        away = (row_of(step.last).high - there.high) / step.chart.family.scale
        if is_near and after < before and abs(away).max() < _STATES_AT_MULTIPLE:
            trace.rows.append(replace(there, stable=trace.rows[-1].stable))
            return "bifurcation", "it ends where several branches meet"
    return None


def _has_turned_back(trace: Trace, within: float) -> bool:
    """Whether it is coming back the way that it went."""
    last, heading = trace.last, trace.last.value - trace.steps[-1].first.value
    if abs(heading) < _PLAINLY * last.chart.value_unit or not last.solution.is_cycle:
        return False
    return any(
        (step.last.value - step.first.value) * heading < 0
        and len({each.exponents.unstable for each in (step.first, step.last, last)}) == 1
        and lies_on(step, last, within)
        for step in trace.steps[:-2]
    )


def _natural_end(trace: Trace) -> Ending | None:
    point, family = trace.last, trace.last.chart.family
    if point.chart.spans and has_shrunk(trace):
        return "bifurcation", "it shrinks onto an equilibrium"
    if has_infinite_period(trace):
        return _INFINITE
    away = abs(point.solution.states - family.centre) / family.scale
    if away[:, family.free].max() > _FAR_AWAY and abs(point.tangent[-1]) < _STEEP:
        return "unbounded", "it runs off to infinity"
    recent = [each.last for each in trace.steps[-_FAMILY:]]
    if len(recent) == _FAMILY and all(map(_is_degenerate, recent)):
        return "given up", "its solutions are not isolated: they all lie at this one value"
    return None


def _given_up(trace: Trace, reason: str) -> Ending:
    if has_infinite_period(trace, is_last_chance=True):
        return _INFINITE
    trace.drop_retreat()
    last = trace.last
    if not (last.chart.family.is_smooth or trace.stands_still):
        # Where an orbit grazes a switch its multipliers are singular, and their signs mean nothing.
        near = _GRAZING * last.chart.value_unit
        trace.crossings = [x for x in trace.crossings if abs(x.value - last.value) > near]
    return "given up", STILL if trace.stands_still else reason


def _is_doubtful(found: Point | Crossing | Vertex) -> bool:
    return isinstance(found, Crossing) and found.is_doubtful


def _up_to_threshold(step: Step) -> Step | None:
    """The part of a step of equilibria that is short of a reset, if the rest is not."""

    def is_armed(point: Point | None) -> bool:
        family = step.chart.family
        return point is not None and family.is_armed(point.value, point.solution.states[0])

    if step.first.solution.is_cycle or is_armed(step.last) or not is_armed(step.first):
        return None
    low, high, last = 0.0, step.length, None
    while high - low > _AT_THRESHOLD:
        middle = (low + high) / 2
        point = step.point_at(middle)
        low, high, last = (middle, high, point) if is_armed(point) else (low, middle, last)
    return step.until(last) if last else None


def _slow_crossings(trace: Trace) -> list[Crossing]:
    """Those of exponents that have only now come out of zero, on the other side."""
    step = trace.steps[-1]
    signs, found = step.last.exponents.signs, list[Crossing]()
    for index in np.flatnonzero((step.first.exponents.signs == 0) & (signs != 0)).tolist():
        points = [each.first for each in trace.steps]
        sure = [at for at, each in enumerate(points) if each.exponents.signs[index]]
        if sure and points[sure[-1]].exponents.signs[index] != signs[index]:
            crossings = (each.crossing(index) for each in trace.steps[sure[-1] :])
            crossing = next(filter(None, crossings), None)
            # Of a complex pair, the first stands for both.
            if crossing and not (found and crossing.change == found[-1].change == "complex"):
                found.append(crossing)
    return found


def _is_degenerate(point: Point) -> bool:
    return abs(point.tangent[-1]) < 10 * VERTICAL and not point.exponents.signs.all()


def _obstacle(point: Point) -> str:
    dynamics = point.chart.family.dynamics
    if _is_degenerate(point):
        return "its solutions are not isolated there"
    if dynamics.switches:
        return (
            "it changes abruptly there, as where it touches a switch or the order of events changes"
        )
    return (
        "Newton's method fails on the shortest step, as at a corner of the field, at the edge of "
        "its domain, or on an orbit that is too sensitive"
    )
