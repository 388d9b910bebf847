"""Which of a leg's near returns, if any, is a closed orbit."""

from dataclasses import replace

import numpy as np

from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.return_map import ReturnMap
from symkoop.attractor.pilot.returns import Return, Returns
from symkoop.attractor.pilot.sensitivity import keeps_volume
from symkoop.attractor.pilot.shooting import (
    CLOSED,
    Loop,
    largest_multiplier,
    measured,
    newton,
    repeats,
)
from symkoop.dynamics.integrators.run import FINEST, Run
from symkoop.dynamics.path import Path
from symkoop.support.arrays import Real

# A return within this share of every state's range is worth shooting at, on any leg.
_ALMOST = 1e-4
# One that is further off must fit this many times into the leg, or every torus would offer some.
_SEEN = 8
# Newton's method may take this many times the leg's steps.
_EFFORT = 8
# Uncoupled oscillators with frequencies of 1 and 1.001 close after 1,000 turns, but only by the
# chance of round numbers. Past this many turns an orbit counts as closed only if it attracts:
# its multipliers must be further from the unit circle than the second number.
_RESONANT_TURNS, _RESONANT_MULTIPLIER = 128, 1e-3
# Any torus has near returns that long, so they are shot at only if they miss by less than this.
_RESONANT_MISS = 1e-6
# A period that drifts by more than this share has been moved by the pilot's own errors.
_DRIFTED = 1e-9
# A float holds e to this power.
_LEAST_LOG = -600


def closed_loop(explorer: Explorer, path: Path, returns: list[Return]) -> Loop | None:
    """The loop on which the explorer now is, given the `returns` of the leg `path`."""
    return _first_loop(explorer, path, returns, [x for x in returns if x.miss < _ALMOST])


def attracting_loop(explorer: Explorer, path: Path, returns: list[Return]) -> Loop | None:
    """The stable loop that the explorer is still creeping towards."""
    far = [x for x in returns if x.miss >= _ALMOST and _SEEN * x.lag < path.duration]
    return _first_loop(explorer, path, returns, far)


def _first_loop(
    explorer: Explorer, path: Path, returns: list[Return], tried: list[Return]
) -> Loop | None:
    pace = path.steps / path.duration
    steps = max(_EFFORT * path.steps, budget.SHOOTING / explorer.stepper.cost(explorer.flow))
    tried = [x for x in tried if x.crossings <= _RESONANT_TURNS or x.miss < _RESONANT_MISS]
    if tried and tried[-1].crossings > _RESONANT_TURNS and keeps_volume(explorer.flow, path):
        tried = [x for x in tried if x.crossings <= _RESONANT_TURNS]  # nothing attracts
    for each in tried:
        turn = ReturnMap(explorer, _section_point(explorer, path, each.lag), each.lag, pace)
        shorter = [other for other in returns if other.lag < each.lag]
        loop = _converged(turn, each, shorter, steps / len(tried))
        if loop and loop.drift * explorer.elapsed / loop.period > _DRIFTED * loop.period:
            return _from_start(explorer, loop.period, pace) or loop
        if loop is None and each.miss < CLOSED and each.crossings == 1:
            loop = _from_start(explorer, each.lag, pace)  # its period may differ from turn to turn
        if loop:
            return loop
    return None


def _converged(turn: ReturnMap, seen: Return, shorter: list[Return], steps: float) -> Loop | None:
    loop = measured(turn) if seen.miss < _ALMOST else None
    if loop is None or not (loop.is_closed and loop.is_converged):
        if loop is not None:
            turn.origin, turn.period = loop.point, loop.period
        # An orbit that has closed is worth a few steps of Newton's method at any price.
        if newton(turn, turn.steps + steps + (50 * loop.steps if loop and loop.is_closed else 0)):
            loop = measured(turn)
        elif any(other.miss < _ALMOST for other in shorter):
            return None  # it may be a wobble about the shorter loop, which has yet to die out
    if loop is None or not loop.is_closed:
        return None
    turn.origin, turn.period = loop.point, loop.period
    while (count := repeats(turn, [round(turn.period / other.lag) for other in shorter])) > 1:
        turn.period /= count
        # A turn of less than a step is no motion at all.
        if turn.pace * turn.period < 1 or (loop := measured(turn)) is None:
            return None
    if seen.crossings * loop.period / seen.lag > _RESONANT_TURNS:
        return None if abs(largest_multiplier(turn) - 1) < _RESONANT_MULTIPLIER else loop
    return loop


def _from_start(explorer: Explorer, period: float, pace: float) -> Loop | None:
    """The loop through the start, if there is one with about this period.

    In a family of closed orbits the pilot's errors add up, and carry it to a neighbour of that one.
    """
    if explorer.forcing.marks:
        return None
    run = Run(explorer.flow, explorer.stepper, FINEST, explorer.start[None])
    path = Path(run.record(explorer.capacity, 1, 2.5 * period))
    path = Path(path.points[path.times <= _section_point(explorer, path, period)[-1]])
    lags = [each.lag for each in Returns(explorer).nearest(path) if each.miss < CLOSED]
    if not lags:
        return None
    own = measured(ReturnMap(explorer, path.points[-1], lags[0], pace), 10 * FINEST)
    if own is None or not own.is_closed:
        return None
    return replace(own, error=own.error + 3 * own.drift, drift=0.0)


def _section_point(explorer: Explorer, path: Path, period: float) -> Real:
    """The point of the last turn at which a return is best timed: one with a long step, so at no
    jump, and a speed of about one range a radian, so neither at a saddle nor in a fast front."""
    first = min(int(np.searchsorted(path.times, path.times[-1] - period)), len(path) - 2)
    rows = np.arange(max(first, 1), len(path) - 1, 1 + (len(path) - first) // 512)
    if not len(rows):
        return path.points[-1]
    points, steps = path.points[rows], np.diff(path.times)
    rates = explorer.flow.field(points[:, :-1], points[:, -1]) / explorer.stepper.scale
    speed = abs(rates[:, explorer.moving]).max(axis=1) * period / (2 * np.pi)
    score = np.log(np.minimum(steps[rows - 1], steps[rows]) + 1e-300)
    if not explorer.forcing.frequencies:
        score -= 1.5 * abs(np.log(speed + 1e-300))
    score -= 1e4 * (points[:, list(explorer.scales.logarithms)] < _LEAST_LOG).any(axis=1)
    return points[score.argmax()]
