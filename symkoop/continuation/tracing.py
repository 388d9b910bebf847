"""Following one branch until it leaves the range, ends, or must be given up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from symkoop.continuation.bifurcations import VERTICAL, Crossing, Step, Vertex
from symkoop.continuation.corrector import Point
from symkoop.continuation.diagram import End
from symkoop.continuation.equations import Solution, points_and_durations
from symkoop.continuation.identity import SAME, is_known, lies_on
from symkoop.continuation.mesh import remeshed
from symkoop.continuation.rows import Row, row_of
from symkoop.continuation.starting import from_guess
from symkoop.continuation.stepping import Stepping, amplitude, is_at_end
from symkoop.support.arrays import Real

_MOST_STEPS = 1500
# The integrator is chosen anew after every so many steps.
_REVIEW = 8
# An orbit is shrinking onto an equilibrium if it is below this share of its greatest size, or below
# the second size, and the Jacobian at its centre has its frequency to within the third, in a turn.
_SHRUNK, _SMALL, _IN_TUNE = 0.05, 6e-3, 0.02
# The period is taken to grow without bound if the orbit is slow for the first share of it, and the
# parameter's limit is known to the first share of its unit and is within the second. Once the orbit
# is slow for the second share, the best estimate of so many steps has to do.
_SLOW, _VERY_SLOW = 0.3, 0.85
_SETTLED, _NEARLY_THERE = 1e-8, 1e-6
_RECENT = 30
# The parameter must settle at least as this power of the period, or while its logarithm grows so.
_LEAST_POWER, _GROWN = 1.5, 0.02
# A branch runs off to infinity if it is this many scales away and the parameter hardly changes.
_FAR_AWAY, _STEEP = 1e3, 1e-3
# So many neutral points at one value are a family of solutions.
_FAMILY = 4
# A bifurcation can be the one that a branch runs into only if it is this near, in units.
_NEAR = 0.2


@dataclass(frozen=True)
class Junction:
    """Before `row` of its branch, the branch meets a simpler one, of which `point` is a point."""

    row: int
    point: Point
    within: float  # how far from that point's value the bifurcation may lie

    def is_at(self, crossing: Crossing) -> bool:
        point = self.point
        if crossing.point.solution.is_cycle != point.solution.is_cycle:
            return False
        is_near = abs(crossing.value - point.value) <= self.within
        is_fold = crossing.change == "real" and crossing.turns
        return is_near and not is_fold and self.distance(crossing) < _NEAR

    def distance(self, crossing: Crossing) -> float:
        return row_of(self.point).distance(row_of(crossing), self.point.chart)


@dataclass(frozen=True)
class Limit:
    """Where a period becomes infinite, and the states (S,) near which the orbit stays."""

    value: float
    error: float
    state: Real
    last: Point


@dataclass
class Trace:
    """What one run along a branch found."""

    rows: list[Row]
    end: End = field(init=False)
    steps: list[Step] = field(default_factory=list)
    crossings: list[Crossing] = field(default_factory=list)
    junctions: list[Junction] = field(default_factory=list)
    limit: Limit | None = None

    @property
    def is_repeat(self) -> bool:
        """Whether it ran along a known branch from its start."""
        return self.end.kind == "known" and len(self.steps) <= 2


def follow(
    first: Point, known: Sequence[Step], budget: float, if_unstable: float = np.inf
) -> Trace:
    """From `first`, the way that it heads, until the family's work comes to `budget`, or where the
    branch is unstable, to the second budget."""
    trace = Trace([row_of(first)])
    kind, reason = _run(trace, first, known, budget, if_unstable)
    trace.end = End(trace.limit.value if trace.limit else trace.rows[-1].value, kind, reason)
    return trace


def _run(
    trace: Trace, first: Point, known: Sequence[Step], budget: float, if_unstable: float
) -> tuple[str, str]:
    point, family, stepping = first, first.chart.family, Stepping()
    largest, shared = 0.0, 0
    for count in range(1, _MOST_STEPS):
        if is_at_end(point):
            return "range", "it leaves the range"
        if family.work.operations > budget:
            return "given up", "the work allowed for a diagram is spent. Narrow the range"
        if family.work.operations > if_unstable and point.exponents.unstable:
            return "given up", "it is unstable, and the work allowed for that is spent"
        point = remeshed(point)
        step = stepping.step(point)
        if step is None:
            if _has_infinite_period(trace, is_last_chance=True):
                return "infinite period", "its period becomes infinite"
            return "given up", _obstacle(point)
        trace.steps.append(step)
        for each in step.contents():
            if not isinstance(each, Vertex):
                trace.rows.append(row_of(each))
                trace.crossings += [each] if isinstance(each, Crossing) else []
            elif _meets_half_period(trace, each):
                return "bifurcation", "it ends on an orbit of half its period"
        point = step.last
        within = min(SAME, step.length / 10)
        if count > 2 and lies_on(step, first, within):
            trace.rows[-1] = trace.rows[0]
            return "closed", "it closes on itself"
        # A single point may be shared by chance, where two branches cross.
        shared = shared + 1 if is_known(point, known, within) else 0
        if shared == 2:
            del trace.rows[-1]
            return "known", "it joins a branch that is listed already"
        if point.solution.is_cycle and not count % _REVIEW:
            points, durations = points_and_durations(family, point.solution)
            family.adapt(point.value, points[0], durations.sum())
        if point.chart.spans:
            largest = max(largest, amplitude(point))
            if _has_shrunk(trace, largest):
                return "bifurcation", "it shrinks onto an equilibrium"
            if _has_infinite_period(trace):
                return "infinite period", "its period becomes infinite"
        away = abs(point.solution.states - family.centre) / family.scale
        if away[:, family.free].max() > _FAR_AWAY and abs(point.tangent[-1]) < _STEEP:
            return "unbounded", "it runs off to infinity"
        recent = [each.last for each in trace.steps[-_FAMILY:]]
        if count >= _FAMILY and all(map(_is_degenerate, recent)):
            return "given up", "its solutions are not isolated: they all lie at this one value"
    return "given up", f"it has not ended after {_MOST_STEPS} steps"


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


def _meets_half_period(trace: Trace, vertex: Vertex) -> bool:
    """Note the branch that passes through a vertex. Returns whether it has half the period."""
    before = trace.steps[-1].first
    family = before.chart.family
    simpler = from_guess(family.following(family.dynamics), vertex.beyond)
    if simpler is None:
        return False
    trace.junctions.append(Junction(len(trace.rows), simpler, 3 * vertex.depth))
    return simpler.profile.period < 0.75 * before.profile.period


def _has_shrunk(trace: Trace, largest: float) -> bool:
    step = trace.steps[-1]
    point, size, family = step.last, amplitude(step.last), step.chart.family
    if size > min(amplitude(step.first), max(_SHRUNK * largest, _SMALL)):
        return False
    centre = replace(point.solution, states=point.profile.mean[None], spans=np.empty(0))
    rest = from_guess(family.following(family.dynamics), centre)
    if (
        rest is None
        or abs(rest.exponents.values * point.profile.period - 2j * np.pi).min() > _IN_TUNE
    ):
        return False
    # The parameter's distance from a Hopf point goes as the square of the size.
    left = abs(point.value - step.first.value) / ((amplitude(step.first) / size) ** 2 - 1 + 1e-9)
    trace.junctions.append(Junction(len(trace.rows), rest, 3 * left + SAME * step.chart.value_unit))
    return True


def _has_infinite_period(trace: Trace, is_last_chance: bool = False) -> bool:
    """Note the limit, if the orbit is closing in on an equilibrium or on a fold of equilibria."""
    if len(trace.steps) < 3 or not trace.steps[-1].last.chart.spans:
        return False
    last = trace.steps[-1].last
    share, unit, family = last.profile.slow_share, last.chart.value_unit, last.chart.family
    if share < (_SLOW / 3 if is_last_chance else _SLOW):
        return False
    is_last_chance |= share > _VERY_SLOW
    points = [step.last for step in trace.steps[-(_RECENT if is_last_chance else 3) :]]
    estimates = (_limits(points[at : at + 3]) for at in range(len(points) - 2))
    error, value = min(chain(*estimates), default=(np.inf, np.nan))
    allowed = (SAME, 10 * SAME) if is_last_chance else (_SETTLED, _NEARLY_THERE)
    if not (error < allowed[0] * unit and abs(value - last.value) < allowed[1] * unit):
        return False
    if family.low <= value <= family.high:
        trace.limit = Limit(value, error + _SETTLED * unit / 1000, last.profile.slowest, last)
    return trace.limit is not None


def _limits(points: list[Point]) -> Iterator[tuple[float, float]]:
    """Errors and estimates of the value at which the period T is infinite, from three points.

    The distance from it falls exponentially with T at a saddle, and as a power of T at a fold.
    """
    periods = np.array([point.profile.period for point in points])
    values, slopes = np.array([(point.value, _value_by_log_period(point)) for point in points]).T
    if (np.diff(periods) <= 0).any():
        return
    for clock, rates in ((periods, slopes / periods), (np.log(periods), slopes)):
        falls = -np.diff(np.log(abs(rates))) / np.diff(clock)
        if (falls * slopes[1:] / rates[1:] > _LEAST_POWER).all() and np.ptp(np.sign(rates)) == 0:
            limits = values[1:] + rates[1:] / falls
            error = 2 * abs(limits[1] - limits[0]) / np.log(periods[2] / periods[1])
            yield float(error), float(limits[1])
    if np.ptp(np.log(periods)) > _GROWN:  # it may have settled already, or swing about its limit
        yield float(max(abs(slopes).max(), np.ptp(values))), float(values[-1])


def _value_by_log_period(point: Point) -> float:
    solution: Solution = point.solution
    spans = point.heading[point.chart.by_ratio.size : -1]
    return float(point.heading[-1] * solution.spans.sum() / (spans @ solution.spans))
