"""The ways in which a branch of closed orbits ends on a simpler solution."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from symkoop.continuation.bifurcations import Vertex
from symkoop.continuation.corrector import Point
from symkoop.continuation.equations import Solution, points_and_durations
from symkoop.continuation.identity import SAME
from symkoop.continuation.mesh import first_nodes
from symkoop.continuation.probes import rest_point
from symkoop.continuation.starting import from_guess, half_miss
from symkoop.continuation.trace import Junction, Limit, Trace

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
# Its least speed is compared with that of an orbit with this share of its period.
_EARLIER = 0.8
# An equilibrium is the one at which an orbit is slowest if it is this near, in units.
_BESIDE = 0.02
# Past a tip, the simpler branch is sought at these multiples of the tip's depth.
_PAST_TIP = (1.0, 100.0)


def meets_half_period(trace: Trace, vertex: Vertex) -> bool:
    """Note the branch that passes through a vertex. Returns whether it has half the period."""
    step, tip = trace.steps[-1], vertex.tip
    family = step.chart.family.following(step.chart.family.dynamics)
    # The two halves of a doubled orbit change places there.
    is_halved = tip.is_cycle and half_miss(step.first) @ half_miss(step.last) < 0
    for share in _PAST_TIP:
        guess: Solution | None = replace(tip, value=tip.value + share * vertex.depth)
        if is_halved:
            points, durations = points_and_durations(family, tip)
            guess = first_nodes(family, tip.value, points[0], durations.sum() / 2)
        if guess and (simpler := from_guess(family, guess)):
            within = (2 + share) * abs(vertex.depth)
            trace.junctions.append(Junction(len(trace.rows), simpler, within))
            return simpler.profile.period < 0.75 * step.first.profile.period
    return bool(is_halved)


def has_shrunk(trace: Trace) -> bool:
    step = trace.steps[-1]
    point, size, family = step.last, step.last.amplitude, step.chart.family
    largest = max(each.last.amplitude for each in trace.steps)
    if size > min(step.first.amplitude, max(_SHRUNK * largest, _SMALL)):
        return False
    centre = replace(point.solution, states=point.profile.mean[None], spans=np.empty(0))
    rest = from_guess(family.following(family.dynamics), centre)
    if (
        rest is None
        or abs(rest.exponents.values * point.profile.period - 2j * np.pi).min() > _IN_TUNE
    ):
        return False
    # The parameter's distance from a Hopf point goes as the square of the size.
    left = abs(point.value - step.first.value) / ((step.first.amplitude / size) ** 2 - 1 + 1e-9)
    trace.junctions.append(Junction(len(trace.rows), rest, 3 * left + SAME * step.chart.value_unit))
    return True


def has_infinite_period(trace: Trace, is_last_chance: bool = False) -> bool:
    """Note the limit, if the orbit is closing in on an equilibrium or on a fold of equilibria."""
    if len(trace.steps) < 3 or not trace.last.chart.spans:
        return False
    last = trace.last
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
    if family.low <= value <= family.high and _is_halting(trace):
        trace.limit = Limit(value, error + _SETTLED * unit / 1000, last.profile.slowest, last)
    return trace.limit is not None


def _is_halting(trace: Trace) -> bool:
    """Whether the orbit's least speed falls as its period grows, and not beside a sink or a source.

    In a canard explosion the period grows at one value too, but by a longer way at the same speed.
    """
    last, family, period = trace.last, trace.last.chart.family, trace.last.profile.period
    points = (step.first for step in reversed(trace.steps))
    earlier = next((x for x in points if x.profile.period < _EARLIER * period), trace.first)

    def least_speed(point: Point) -> float:
        points, dynamics = point.profile.points, family.at(point.value).dynamics
        speeds = abs(dynamics.velocity(points[:, :-1], points[:, -1])) / last.profile.ranges
        return float(speeds.max(axis=1).min())

    ratio, speed = earlier.profile.period / period, least_speed(last)
    is_slower = ratio < 1 and speed < ratio**_LEAST_POWER * least_speed(earlier)
    if not is_slower and speed * period > _NEARLY_THERE:
        return False
    slowest = last.profile.slowest
    rest = rest_point(family, last.value, np.append(slowest, last.solution.start))
    if rest is None or not family.is_smooth:  # a threshold may lie across the way to a sink
        return True
    away = family.dynamics.difference(rest.solution.states[0], slowest) / last.chart.scale
    return bool(abs(away[family.free]).max() > _BESIDE or np.ptp(rest.exponents.signs) > 0)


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
