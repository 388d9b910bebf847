"""Each state's least, greatest and mean value, and the ratio in which a forced orbit is locked."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from symkoop.attractor.base import Attractor, Ranges
from symkoop.attractor.equilibrium import Equilibrium
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.path import quantiles
from symkoop.dynamics.samples import Samples
from symkoop.support.arrays import Real

# Noise has no extremes, so this share of the time is left out at each end.
_TAIL = 5e-4
# A closed orbit is cut at the integrator's steps and into so many equal parts, each of which has
# so many Gauss points. An extreme is then sought among so many points, which finds it to 1e-8.
_PARTS, _NODES, _ZOOM, _MOST_NUMBERS = 128, 8, 64, 2**17
# With hundreds of states there are fewer, so that they hold no more than so many numbers.
_MOST_ZOOMED = 2**22
# A state that moves by less than this share of its scale is at rest.
_STILL = 1e-6
# A swing covers this share of the range. A neuron's ripples cover about half as much.
_SWING = 1 / 3


def with_ranges(dynamics: Dynamics, attractor: Attractor, draw: Callable[[], Samples]) -> Attractor:
    """With its `ranges`, `locking` and `stimulus_end`. Samples are drawn only if need be."""
    dynamics = dynamics.using(attractor.integration)
    names = dynamics.system.state_names[: dynamics.visible]
    if isinstance(attractor, Equilibrium):
        end = dynamics.settled_time if dynamics.settled_time > 0 else None
        return replace(attractor, ranges=ranges_of(attractor, names, None), stimulus_end=end)
    if period := attractor.least_period:
        turn = _one_turn(dynamics, period)
        ranges = ranges_of(attractor, names, _with_extremes(dynamics, turn))
        return replace(
            attractor, ranges=ranges, locking=_locking(dynamics, turn, period, attractor.left_out)
        )
    return replace(attractor, ranges=attractor.ranges or ranges_of(attractor, names, draw()))


def ranges_of(attractor: Attractor, names: tuple[str, ...], samples: Samples | None) -> Ranges:
    """From a quadrature of the attractor, for the first states, which have these `names`."""
    if isinstance(attractor, Equilibrium):
        samples = Samples(attractor.point.state[None], np.zeros(1), np.ones(1))
    assert samples is not None
    states, weights = samples.states, samples.weights
    ends = np.array([states.min(axis=0), states.max(axis=0)])
    if attractor.is_noisy:
        ends = np.array([quantiles(each, weights, [_TAIL, 1 - _TAIL]) for each in states.T]).T
    known = attractor.integration
    for index in {*known.winding} - {*known.joined} if attractor.period else ():
        ends[:, index] = 0, known.angles[index]
    found = np.vstack([ends, np.average(states, axis=0, weights=weights)])
    found = found[:, : len(names)]
    found[:, np.isin(names, attractor.left_out)] = np.nan
    return Ranges(*found)


def _one_turn(dynamics: Dynamics, period: float) -> Samples:
    """A quadrature of a closed orbit in the order of time, with its angles not wrapped."""
    anchor, most = dynamics.integration.anchor, max(_PARTS, _MOST_NUMBERS // dynamics.size)
    if dynamics.tick:
        times = dynamics.tick * np.arange(1, round(period / dynamics.tick) + 1)
        weights = np.ones(len(times))
    else:
        stride = 1 + int(2 * dynamics.integration.step_rate * period) // most
        steps = dynamics.record(anchor, most, stride=stride, horizon=period).times - anchor[-1]
        edges = np.union1d(steps[steps < period], np.linspace(0, period, _PARTS + 1))
        nodes, shares = np.polynomial.legendre.leggauss(_NODES)
        times = (edges[:-1, None] + np.outer(np.diff(edges), (nodes + 1) / 2)).ravel()
        weights = np.outer(np.diff(edges), shares).ravel()
    points = dynamics.advance(anchor[None], np.diff(times, prepend=0)).require()[0]
    return Samples(points[:, :-1], points[:, -1], weights)


def _with_extremes(dynamics: Dynamics, turn: Samples) -> Samples:
    """The turn, and weightless points close together around each state's least and greatest."""
    own = turn.states[:, : dynamics.visible]
    rows = np.unique([own.argmin(axis=0), own.argmax(axis=0)])
    before, after = np.maximum(rows - 1, 0), np.minimum(rows + 1, len(turn) - 1)
    starts = np.column_stack([turn.states[before], turn.times[before]])
    zoom = int(np.clip(_MOST_ZOOMED // starts.size, 2, _ZOOM))
    gaps = np.outer(turn.times[after] - turn.times[before], np.full(zoom, 1 / zoom))
    near = np.vstack(list(dynamics.advance(starts, gaps).require()))
    weights = np.append(turn.weights, np.zeros(len(near)))
    states = dynamics.wrap(np.vstack([turn.states, near[:, :-1]]))
    return Samples(states, np.append(turn.times, near[:, -1]), weights)


def _locking(
    dynamics: Dynamics, turn: Samples, period: float, left_out: tuple[str, ...]
) -> tuple[int, int] | None:
    """(p, q), if a closed orbit makes p oscillations in q periods of its forcing.

    They are those of the first state that moves: its net turns if it is an angle, and otherwise its
    large swings, so that ripples do not count.
    """
    if dynamics.tick or not 0 < dynamics.base_period < np.inf:
        return None
    q, known = round(period / dynamics.base_period), dynamics.integration
    moves = np.ptp(turn.states, axis=0) > _STILL * dynamics.scale
    moves &= ~np.isin(dynamics.system.state_names, left_out)
    first = int(moves.argmax())
    x = turn.states[:, first]
    if first in known.angles:
        return round(abs(x[-1] - x[0]) / known.angles[first]), q
    return _swings(np.roll(x, -int(x.argmax())), float(np.ptp(x)) * _SWING), q


def _swings(x: Real, least: float) -> int:
    """How often a cycle (n,) that starts at its top falls, and then rises, by `least` or more."""
    count, sign, extreme = 0, 1, x[0]
    for value in np.append(x, x[0]).tolist():
        if sign * (value - extreme) > 0:
            extreme = value
        elif sign * (extreme - value) >= least:
            count, sign, extreme = count + (sign < 0), -sign, value
    return count
