"""Which of a segment's near returns, if any, is a closed orbit."""

import math
from dataclasses import replace

import numpy as np

from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.returns import Return, ReturnSearch
from symkoop.attractor.pilot.segment import Segment
from symkoop.attractor.pilot.verdicts import Motion
from symkoop.dynamics.adaptive.scales import OF_VALUE
from symkoop.dynamics.interface import FINE, FINEST
from symkoop.dynamics.jacobians import keeps_volume
from symkoop.dynamics.path import Path
from symkoop.orbits.return_map import ReturnMap
from symkoop.orbits.shooting import CLOSED, Loop, largest_multiplier, measure_loop, repeats, shoot
from symkoop.orbits.stability import loop_stability
from symkoop.sampling.quadrature import around_loop, loop_knots, on_clock
from symkoop.sampling.scaling import fit_geometry
from symkoop.support.arrays import Real

# A return within this share of every state's range is worth shooting at, on any segment.
_ALMOST = 1e-4
# One that is further off must fit this often into the segment, or every torus would offer some.
_SEEN = 8
# Newton's method may take this many times the segment's steps. An orbit that has closed is worth
# the second number of turns more, at any price.
_EFFORT, _EXTRA_TURNS = 8, 50
# Uncoupled oscillators with frequencies of 1 and 1.001 close after 1,000 turns, but only by the
# chance of round numbers. Past this many turns an orbit counts as closed only if it attracts:
# its multipliers must be further from the unit circle than the second number.
_RESONANT_TURNS, _RESONANT_MULTIPLIER = 128, 1e-3
# Any torus has near returns that long, so they are shot at only if they miss by less than this.
_RESONANT_MISS = 1e-6
# A loop attracts if it shrinks every offset by this share a turn, which is well above the error.
_ATTRACTS = 1e-8
# A period that drifts by more than this share has been moved by the pilot's own errors.
_DRIFTED = 1e-9
# The start's own orbit is followed for so many periods: one to find a section, and one to return.
_OWN_PERIODS = 2.5
# In the choice of a section, an ordinary speed counts this much more than a long step.
_OF_SPEED = 1.5
# A float holds e to this power.
_LEAST_LOG = -600
# A state is part of a loop if it comes back to within this share of its spread, and a running total
# if to within the second. Any other state must have died down to the third share of its range.
_RETURNED, _TOTAL_RETURNED, _DYING = 1e-3, 1e-7, 1e-7
# A loop spans at least this share of some state's recent range.
_LEAST_LOOP = 1e-4


def detect_closed_orbit(segment: Segment) -> Motion | None:
    """The orbit comes back to one of its own points, turn after turn."""
    if not segment.length:
        return None
    return _first(segment, [x for x in segment.returns if x.miss < _ALMOST], segment.elapsed)


def detect_approach(segment: Segment) -> Motion | None:
    """The orbit creeps towards a closed orbit that attracts it, too slowly to wait for."""
    if not segment.is_averaged or keeps_volume(segment.dynamics, segment.path):
        return None
    longest = segment.path.duration / _SEEN
    far = [x for x in segment.returns if x.miss >= _ALMOST and x.lag < longest]
    found = _first(segment, far, segment.began)
    return found and replace(found, is_visited=False)


def is_closing(segment: Segment) -> bool:
    """Whether it returns sooner and nearer than a torus would, so that waiting may close it."""
    return any(x.miss < _ALMOST and x.crossings <= _RESONANT_TURNS for x in segment.returns)


def _first(segment: Segment, tried: list[Return], transient: float) -> Motion | None:
    """The first of these returns that is a closed orbit."""
    dynamics, path = segment.dynamics, segment.path
    steps = max(_EFFORT * path.steps, budget.SHOOTING / dynamics.cost())
    tried = [x for x in tried if x.crossings <= _RESONANT_TURNS or x.miss < _RESONANT_MISS]
    if tried and tried[-1].crossings > _RESONANT_TURNS and keeps_volume(dynamics, path):
        tried = [x for x in tried if x.crossings <= _RESONANT_TURNS]  # nothing attracts
    for each in tried:
        turn = _return_map(segment, _section_point(segment, path, each.lag), each.lag)
        seen = measure_loop(turn) if each.miss < _ALMOST else None
        shorter = [other for other in segment.returns if other.lag < each.lag]
        loop = _converged(turn, seen, each, shorter, steps / len(tried))
        if loop and loop.drift * segment.elapsed / loop.period > _DRIFTED * loop.period:
            loop = _through_start(segment, loop.period) or loop
        elif loop is None and each.miss < CLOSED and each.crossings == 1:
            loop = seen = _through_start(segment, each.lag)  # its period may differ by the turn
        if loop:
            return _measured(segment, loop, transient, bool(seen and seen.is_closed))
    return None


def _return_map(segment: Segment, point: Real, period: float) -> ReturnMap:
    directions = segment.directions.only(segment.moving)
    return ReturnMap(segment.dynamics, point, period, segment.step_rate, directions)


def _converged(
    turn: ReturnMap, loop: Loop | None, seen: Return, shorter: list[Return], steps: float
) -> Loop | None:
    """With its least period. `loop` is what the orbit's own turns show of the return `seen`."""
    if loop is None or not (loop.is_closed and loop.is_converged):
        if loop is not None:
            turn.origin, turn.period = loop.point, loop.period
        steps += _EXTRA_TURNS * loop.steps if loop and loop.is_closed else 0
        if shoot(turn, turn.steps + steps):
            loop = measure_loop(turn)
        elif any(other.miss < _ALMOST for other in shorter):
            return None  # it may be a wobble about the shorter loop, which has yet to die out
    if loop is None or not loop.is_closed:
        return None
    turn.origin, turn.period = loop.point, loop.period
    while (count := repeats(turn, [round(turn.period / other.lag) for other in shorter])) > 1:
        turn.period /= count
        # A turn of less than a step is no motion at all.
        if turn.step_rate * turn.period < 1 or (loop := measure_loop(turn)) is None:
            return None
    if seen.crossings * loop.period / seen.lag > _RESONANT_TURNS:
        return None if abs(largest_multiplier(turn) - 1) < _RESONANT_MULTIPLIER else loop
    return loop


def _through_start(segment: Segment, period: float) -> Loop | None:
    """The loop through the start, if there is one with about this period.

    In a family of closed orbits the pilot's errors add up, and carry it to a neighbour of that one.
    """
    if segment.forcing.breakpoints:
        return None
    dynamics = segment.dynamics
    path = dynamics.record(segment.start, segment.capacity, FINEST, 1, _OWN_PERIODS * period)
    path = Path(path.points[path.times <= _section_point(segment, path, period)[-1]])
    lags = [x.lag for x in ReturnSearch(dynamics, segment.moving).nearest(path) if x.miss < CLOSED]
    if not lags:
        return None
    own = measure_loop(_return_map(segment, path.points[-1], lags[0]), 10 * FINEST)
    if own is None or not own.is_closed:
        return None
    return replace(own, error=own.error + 3 * own.drift, drift=0.0)  # it was measured over 3 turns


def _section_point(segment: Segment, path: Path, period: float) -> Real:
    """The point of the last turn at which a return is best timed: one with a long step, so at no
    jump, and a speed of about one range a radian, so neither at a saddle nor in a fast front."""
    first = min(int(np.searchsorted(path.times, path.times[-1] - period)), len(path) - 2)
    rows = np.arange(max(first, 1), len(path) - 1, 1 + (len(path) - first) // 512)
    if not len(rows):
        return path.points[-1]
    dynamics, points, steps = segment.dynamics, path.points[rows], np.diff(path.times)
    score = np.log(np.minimum(steps[rows - 1], steps[rows]) + 1e-300)
    if not dynamics.base_period:
        rates = dynamics.velocity(points[:, :-1], points[:, -1]) / dynamics.scale
        speed = abs(rates[:, segment.moving]).max(axis=1) * period / (2 * np.pi)
        score -= _OF_SPEED * abs(np.log(speed + 1e-300))
    underflows = (points[:, list(segment.scales.logarithms)] < _LEAST_LOG).any(axis=1)
    return points[np.lexsort((-score, underflows))[0]]


def _measured(segment: Segment, loop: Loop, transient: float, is_on_it: bool) -> Motion | None:
    """The loop's samples and stability, unless a state that is still dying away spoils it."""
    dynamics, peak = segment.dynamics, segment.scales.peak
    stride = 1 + int(16 * loop.steps) // segment.capacity  # the finest steps are shorter
    path = dynamics.record(loop.point, segment.capacity, FINEST, stride, loop.period)
    gap = abs(dynamics.difference(path.states[-1], path.states[0]))
    closes = segment.moving & (gap < _RETURNED * path.spread)
    # At rest, the rounding in a stiff field can come back like a loop.
    sizes = dynamics.scale + OF_VALUE * abs(loop.point[:-1])
    if not (path.spread > _LEAST_LOOP * sizes)[closes].any():
        return None
    if (path.spread > _DYING * peak)[segment.moving & ~closes].any():
        return None
    growing = segment.totals & (path.spread > _DYING**2 * peak)
    coordinates = segment.coordinates(closes, growing, gap < _TOTAL_RETURNED * path.spread)
    directions = segment.directions.only(coordinates.moving)
    stability = loop_stability(dynamics, loop, segment.elapsed, directions)
    # Shooting also finds the centre of an island, which the orbit circles and never reaches.
    if not is_on_it and stability.exponents is not None and not stability.growth < -_ATTRACTS:
        return None
    knots = loop_knots(dynamics, segment.geometry_of(path, coordinates).clock, path)
    times, weights = around_loop(knots, 1024 * math.ceil(len(path) / 8192), 0.5)
    order = np.argsort(times)
    turn = dynamics.advance(loop.point[None], np.diff(times[order], prepend=0), FINE)
    if not turn.finished[0]:
        return None
    samples = on_clock(dynamics, None, turn.points[0], weights[order])
    geometry = fit_geometry(dynamics, samples, coordinates)
    knots = loop_knots(dynamics, geometry.clock, path)
    return Motion(
        kind=ClosedOrbit,
        transient=transient,
        coordinates=coordinates,
        samples=samples,
        geometry=replace(geometry, period=loop.period, turn=loop.period),
        anchors=loop.point[None],
        tolerance=FINEST,
        span=loop.period,
        steps_a_turn=path.steps,
        loop=loop,
        stability=stability,
        knots=tuple((knots * (loop.period / knots[-1])).tolist()),
    )
