"""Orbits that end at an equilibrium, however slowly they approach it."""

from dataclasses import replace

import numpy as np

from symkoop.attractor.pilot.segment import Segment
from symkoop.attractor.pilot.verdicts import Continuation, Rest, Transient, Verdict
from symkoop.dynamics.adaptive.failures import FOREVER
from symkoop.dynamics.adaptive.scales import ROUNDING, filled
from symkoop.dynamics.interface import FINE
from symkoop.dynamics.jacobians import LARGE, LocalJacobians
from symkoop.dynamics.path import Path, mean_and_deviation
from symkoop.orbits.equilibria import FixedPoint, find_equilibrium, fixed_point
from symkoop.support.arrays import Array, Real

# A state is still if over a segment's last quarter it moves by this share of its range so far.
# The second holds once the steps have grown without limit, as in a decay like 1/t.
_STILL, _STILL_FOR_EVER = 1e-9, 1e-3
# A state that has stayed at 0 is allowed this share of the others' ranges, for rounding in solves.
_NOTHING = 1e-80
# The integrator's error in a state that hardly moves is as if its range were this share of it.
_ERROR_OF_VALUE = 1e-4
# Newton's method may move a still state this many times as far. Any further, and it only creeps.
_NEWTON_MOVE, _NEWTON_MOVE_FOR_EVER = 1e3, 3.0
# What Newton's method leaves below this share of its accuracy is a zero.
_ZERO = 1e-3
# Several forcings may act only when their phases meet, so rest must outlast this many periods.
_QUIET_PERIODS = 16
# The transient ends within this share of each state's range of the equilibrium.
_SETTLED = 1e-6
# An orbit can pass very near a saddle and then go on, so it has this many steps to leave one.
_SADDLE_STEPS = 2**14
# It is then pushed this share of the way to the start, far above the tolerances and still linear,
# and goes on by a step of the second share of the fastest time scale.
_PUSH, _STEP_AFTER_PUSH = 1e-6, 0.1
# Most orbits come to rest by themselves within this many steps, which is cheaper than a proof.
_SPIRAL_STEPS = 2**13
# At a Hopf point the spread falls by 0.71 a segment. A spiral that has shrunk by this factor on
# four, and whose nonlinear terms are the second share of the linear ones, is on its way to rest.
# So is one whose nonlinear terms are below the third share of its decay, which then wins.
_SHRINKING, _WEAKLY_NONLINEAR, _OF_DECAY = 0.87, 0.1, 0.5


def detect_rest(segment: Segment) -> Verdict | None:
    """The orbit has stopped at a zero of the field, but for running totals."""
    found = _arrival(segment)
    if not isinstance(found, Rest) or found.point.growth <= 0:
        return found
    if 0 < segment.length < _SADDLE_STEPS:
        return replace(found, is_final=False)
    return _pushed_off(segment, found.point) or found


def detect_spiral(segment: Segment) -> Rest | None:
    """The orbit spirals or creeps slowly into an equilibrium.

    Either the linear part provably wins, or the segments keep on shrinking, as at a Hopf point or
    at a map's multiplier of 1.
    """
    dynamics, path, moving = segment.dynamics, segment.path, segment.moving
    turning = any(path.spread[i] > period for i, period in segment.angles.periods.items())
    if segment.length < _SPIRAL_STEPS or segment.forcing.frequencies or turning or not moving.any():
        return None
    if dynamics.has_jumps:  # the linear part says nothing of them
        return None
    spreads = np.array([each.spread for each in segment.full_segments[-5:]])
    shrinking = (spreads[1:] < _SHRINKING * spreads[:-1]).all(axis=0)
    if dynamics.size >= LARGE and np.median((spreads[-1] / spreads[-2])[moving]) > _SHRINKING:
        return None  # the rest takes dense eigenvectors
    scale = filled(np.minimum(dynamics.scale, segment.scales.peak))
    samples, accuracy = path.samples(256), _STILL * scale
    mean = mean_and_deviation(samples.states, samples.weights)[0]
    state = _tidy(_zero_near(segment, mean, accuracy), accuracy)
    unbalanced = _unbalanced(segment, state, path.times[-1:], accuracy + ROUNDING * abs(mean))
    if unbalanced[~segment.totals].any() or (found := _linearised(segment, state, path)).growth > 0:
        return None
    free = np.flatnonzero(~segment.totals)
    matrix = (dynamics.jacobian(state, path.times[-1]) * scale / scale[:, None])[np.ix_(free, free)]
    offsets = ((samples.states - state) / scale)[:, free]
    excess = (dynamics.velocity(samples.states, samples.times) / scale)[
        :, free
    ] - offsets @ matrix.T
    vectors = np.linalg.eig(matrix)[1]
    modal = [np.linalg.lstsq(vectors, each.T, rcond=1e-14)[0] for each in (excess, offsets)]
    nonlinear = (np.linalg.norm(modal[0], axis=0) / np.linalg.norm(modal[1], axis=0)).max()
    distance = abs(path.states[-1] - state)
    around = (1 - _SHRINKING) * distance <= path.spread  # the rest of a geometric series
    is_weak = nonlinear < _WEAKLY_NONLINEAR * abs(found.eigenvalues).max()
    is_weak |= (distance < _STILL_FOR_EVER * segment.scales.peak)[moving].all()
    if nonlinear < -_OF_DECAY * found.growth or (is_weak and (shrinking & around)[moving].all()):
        growing = segment.totals & (path.spread > _STILL * segment.scales.peak)
        coordinates = segment.coordinates(moving, growing)
        return Rest(point=found, transient=segment.began, coordinates=coordinates, is_visited=False)
    return None


def _arrival(segment: Segment) -> Verdict | None:
    late, forcing, totals = segment.path.halves[1].halves[1], segment.forcing, segment.totals
    periods = 1 if len(forcing.frequencies) == 1 else _QUIET_PERIODS
    if forcing.frequencies and late.duration < periods * forcing.longest_period:
        return None  # the forcing may have yet to switch
    end, slack = late.states[-1], _slack(segment, late)
    restless = late.spread > slack
    if restless[~totals].any():
        return None
    state = _zero_near(segment, end, slack)
    allowed = _NEWTON_MOVE_FOR_EVER if segment.path.duration > FOREVER else _NEWTON_MOVE
    if not (abs(state - end) <= allowed * slack).all():
        return None
    for candidate in (_tidy(state, slack), state):
        unbalanced = _unbalanced(segment, candidate, late.spots(16)[:, -1], slack)
        if unbalanced[~totals].any():
            continue
        if (restless & ~unbalanced).any() and not segment.halted and not forcing.frequencies:
            return None  # a total that is still on its way to a limit
        nearest = abs(end - segment.path.halves[1].halves[0].states).min(axis=0)
        if (swinging := restless & (nearest < late.spread / 2)).any():
            return Transient(cause="total", bounded=swinging)  # a forcing rocks it to and fro
        return _rest(segment, _tidy(state, slack), _linearised(segment, candidate, late), restless)
    return None


def _slack(segment: Segment, late: Path) -> Real:
    """(S,): how far each state may move along the `late` part of the segment, and be still."""
    scales, size = segment.scales, abs(late.states[-1])
    share = _STILL_FOR_EVER if segment.path.duration > FOREVER else _STILL
    slack = share * scales.peak + ROUNDING * size
    # An orbit that starts at rest has no range but that of the integrator's own errors.
    slack += FINE * size * (scales.peak <= _STILL * size)[scales.watched].all()
    slack += _NOTHING * scales.peak[scales.watched].max(initial=0) * (scales.peak == 0)
    if segment.halted or (late.spread > slack)[~segment.totals].all():
        return slack
    # A damped state may hold nothing but the others' noise, and so have no range of its own.
    local = LocalJacobians.along(segment.dynamics, late)
    echo = local.influence((scales.peak + _ERROR_OF_VALUE * size)[None]).min(axis=0)
    noise = _STILL * echo * ((local.diagonal.max(axis=0) < 0) & ~segment.moving)
    return slack + np.minimum(noise, _NEWTON_MOVE * late.spread)  # but no more than shows


def _rest(segment: Segment, state: Real, found: FixedPoint, growing: Array) -> Rest:
    """The `growing` totals are given as they were when the other states came to rest."""
    path, slack = segment.path, _SETTLED * segment.scales.peak + ROUNDING * abs(state)
    away = np.flatnonzero((abs(path.states - state) > slack)[:, segment.moving].any(axis=1))
    then = path.points[min(away[-1] + 1, len(path) - 1) if len(away) else 0]
    before = segment.earlier[-1].verdict if segment.earlier else None
    arrived = segment.began + float(then[-1] - path.times[0])
    return Rest(
        point=replace(found, state=np.where(growing, then[:-1], state)),
        transient=before.transient if isinstance(before, Rest) else arrived,
        coordinates=segment.coordinates(segment.moving, growing),
    )


def _pushed_off(segment: Segment, saddle: FixedPoint) -> Transient | None:
    """Move the orbit off an unstable equilibrium, once, a little way back towards the start.

    Long implicit steps and rounding can hold an orbit on one. A symmetry of the start, or an
    absent species, survives the push and brings it back.
    """
    watched = segment.scales.watched
    push = _PUSH * (segment.start[:-1] - saddle.state) * watched
    push[[*segment.angles.winding, *segment.scales.logarithms]] = 0.0
    if segment.transients("saddle") or segment.halted or not push.any():
        return None
    point = np.append(np.where(watched, saddle.state + push, segment.end[:-1]), segment.end[-1])
    step = _STEP_AFTER_PUSH / abs(saddle.eigenvalues).max()
    return Transient(cause="saddle", continuation=Continuation(point[None], 0.0, step))


def _zero_near(segment: Segment, state: Real, accuracy: Real) -> Real:
    point, free = np.append(state, segment.end[-1]), segment.directions.only(~segment.scales.absent)
    return find_equilibrium(segment.dynamics, point, accuracy, free)


def _tidy(state: Real, accuracy: Real) -> Real:
    return np.where(abs(state) <= _ZERO * accuracy, 0.0, state)


def _linearised(segment: Segment, state: Real, path: Path) -> FixedPoint:
    """With forcing, by the Jacobian's mean over the times of `path`."""
    when = path.samples(1024 if segment.dynamics.forced else 1)
    return fixed_point(segment.dynamics, state, when.times, when.weights, segment.directions)


def _unbalanced(segment: Segment, state: Real, times: Real, slack: Real) -> Array:
    """(S,): which rates at `state` are more than its `slack` explains. All, with no Jacobian."""
    dynamics, states, absent = (
        segment.dynamics,
        np.tile(state, (len(times), 1)),
        segment.scales.absent,
    )
    entries = abs(dynamics.jacobian_entries(states, times)).max(axis=0)
    rows, columns = dynamics.pattern.T
    # A slope may be infinite by an absent state, as under a root, which never moves.
    entries[absent[columns] | absent[rows]] = 0.0
    if not np.isfinite(entries).all():
        return np.ones(dynamics.size, bool)
    allowed = np.bincount(rows, entries * slack[columns], dynamics.size).astype(float)
    if segment.halted:  # the slope is steep at a pole too, but there the field falls away from it
        around = state + np.outer([1, -1], _NEWTON_MOVE * slack * np.cos(np.arange(dynamics.size)))
        allowed = np.fmin(allowed, abs(dynamics.velocity(around, times[0])).sum(axis=0))
    # In all the time so far, what is left of the field must have moved nothing.
    allowed = allowed + slack / max(segment.elapsed, 1e-300)
    return ~(abs(dynamics.velocity(states, times)).max(axis=0) <= allowed)
