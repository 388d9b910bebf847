"""A time course with delays, by the method of steps.

The solution is kept as Chebyshev series on pieces no longer than the shortest delay. Over the next
piece every delayed value is then a known series in t, so the equations there are ordinary ones.
Pieces end on the corners that the delays hand on from the start, and are halved until their series
converge. That follows a corner exactly, which hidden states would smooth.
"""

from bisect import bisect_right

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev

from symkoop.dynamics.flows.course import Course
from symkoop.dynamics.flows.flow import Flow
from symkoop.dynamics.outcome import cannot_follow
from symkoop.dynamics.periodicity.stimuli import stimulus_times
from symkoop.dynamics.variables import RewrittenSystem
from symkoop.equations.symbolic.algebra import ZERO, add, multiply, subtract
from symkoop.equations.system import System
from symkoop.support.arrays import Real

_TERMS = 32
_ORDERS = np.arange(_TERMS)
# Chebyshev's nodes of the first kind, which keep clear of a corner at either end.
_NODES = -np.cos(np.pi * (_ORDERS + 0.5) / _TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))
# A series has converged if its last terms are within this many times the tolerance.
_TAIL, _SLACK = 3, 100.0
# A corner is smoothed by one order each time that a delay hands it on. Past so many, halving is
# cheaper than ending a piece there.
_GENERATIONS, _MOST_CORNERS = 8, 2000
# A piece of this share of the time or the delay holds a jump, and passes as it is.
_SHORTEST = 1e-11
_MOST_PIECES = 5e6


class History:
    """The solution so far. Before time 0 it holds the `start` (S,)."""

    def __init__(self, start: Real) -> None:
        self.edges, self.count = [0.0], 1
        self._series, self._spans = np.zeros((64, _TERMS, len(start))), np.ones((64, 2))
        self._series[0, 0] = start

    def add(self, end: float, series: Real) -> None:
        if self.count == len(self._series):
            self._series, self._spans = (
                np.concatenate([x, x]) for x in (self._series, self._spans)
            )
        first = self.edges[-1]
        self._series[self.count], self._spans[self.count] = series, (first + end, end - first)
        self.edges.append(end)
        self.count += 1

    def at(self, times: Real) -> Real:
        """The states (n, S) at times (n,). On an edge, they are those just after."""
        first = bisect_right(self.edges, times.min())
        near = self.edges[first : bisect_right(self.edges, times.max(), first)]
        rows = np.minimum(first + np.searchsorted(near, times, "right"), self.count - 1)
        places = ((2 * times - self._spans[rows, 0]) / self._spans[rows, 1]).clip(-1, 1)
        waves = np.cos(np.arccos(places)[:, None, None] * _ORDERS)
        return (waves @ self._series[rows])[:, 0]


def solve_by_steps(system: System, start: Real, end: float, tolerance: float) -> History:
    """The history from `start` (S,) at time 0 until just past `end`."""
    flow, delays = Flow(_with_series(system)), [each for each in system.delays if each.value]
    lags, jumps = [each.value for each in delays], {x.time: x for x in system.jumps}
    longest = min(lags)
    if end / longest > _MOST_PIECES:
        raise cannot_follow(
            _MOST_PIECES * longest, f"the delay of {longest:g} is too short for that"
        )
    point, last = np.append(start, 0.0), end + _SHORTEST * 100 * (end + longest)
    events = np.array([0.0, *jumps, *stimulus_times(Flow(_held(system)), end, point)])
    corners = _corners(events, lags, last)
    course, history = Course(flow, point, tolerance, np.inf), History(start)
    state = jumps[0].apply(start) if 0 in jumps else start
    time, length, largest, own = 0.0, longest, abs(state), len(system.parameters)
    values, columns = np.empty((_TERMS + 2, len(start))), [each.state for each in delays]
    ago, which = np.array(lags)[:, None], np.arange(len(delays))
    while time < last:
        until = min(time + length, corners[np.searchsorted(corners, time, "right")])
        half = (until - time) / 2
        times = time + half * (1 + _NODES)
        past = history.at((times - ago).ravel()).reshape(len(delays), _TERMS, -1)
        inputs = past[which, :, columns] @ _TO_SERIES.T
        is_short = half < _SHORTEST * (time + longest)
        if is_short or _has_converged(inputs.T, largest[columns], tolerance):
            flow.parameters[own:] = np.concatenate([[time + half, 1 / half], inputs.ravel()])
            values[0] = state
            course.fill(values, np.concatenate([[time], times, [until]]))
            series = _TO_SERIES @ values[1:-1]
            if is_short or _has_converged(series, largest, tolerance):
                history.add(until, series)
                state = jumps[until].apply(values[-1]) if until in jumps else values[-1].copy()
                largest = np.maximum(largest, abs(state))
                time, length = until, min(longest, max(length, 2.2 * half) * (1 + is_short))
                continue
        length = half
    return history


def _has_converged(series: Real, largest: Real, tolerance: float) -> bool:
    """For series (terms, n) of states that have been as large as `largest` (n,)."""
    sizes = abs(series)
    allowed = _SLACK * tolerance * (sizes.max(axis=0) + 1e-6 * largest)
    return bool((sizes[-_TAIL:] <= allowed).all())


def _corners(events: Real, lags: list[float], last: float) -> Real:
    """The rising times to which the delays hand on the `events`, and then the `last` time."""
    found = latest = events
    for _ in range(_GENERATIONS):
        latest = np.unique(np.add.outer(latest, lags))
        if len(latest := latest[latest < last]) > _MOST_CORNERS * len(events):
            break
        found = np.append(found, latest)
    return np.unique(np.append(found, [last, np.inf]))


def _with_series(system: System) -> System:
    """With each delayed value a Chebyshev series in t, whose terms are further parameters."""
    middle, stretch, place = (sp.Dummy(name, real=True) for name in ("middle", "stretch", "place"))
    symbols, steps = [middle, stretch], [(place, multiply(subtract(system.time, middle), stretch))]
    for delay in system.delays:
        if not delay.value:
            steps.append((delay.symbol, system.states[delay.state]))
            continue
        terms = [sp.Dummy(f"term{order}", real=True) for order in _ORDERS]
        late = later = ZERO
        for order in _ORDERS[::-1]:  # Clenshaw's recurrence
            partial = sp.Dummy("partial") if order else delay.symbol
            carried = multiply(sp.Integer(2 if order else 1), place, late)
            steps.append((partial, add(subtract(terms[order], later), carried)))
            late, later = partial, late
        symbols += terms
    return RewrittenSystem(
        system,
        parameter_symbols=(*system.parameter_symbols, *symbols),
        parameters={**system.parameters, **{f" {k}": 0.0 for k in range(len(symbols))}},
        definitions=(*steps, *system.definitions),
        delays=(),
    )


def _held(system: System) -> System:
    """With no delay, which leaves the inputs as they are."""
    present = [(delay.symbol, system.states[delay.state]) for delay in system.delays]
    return RewrittenSystem(system, definitions=(*present, *system.definitions), delays=())
