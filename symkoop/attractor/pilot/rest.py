"""Orbits that end at an equilibrium, however slowly they approach it."""

import numpy as np

from symkoop.attractor.equilibrium import FixedPoint
from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.failures import FOREVER
from symkoop.attractor.pilot.fixed_point import linearised, refined, tidy
from symkoop.attractor.pilot.scales import ROUNDING, filled
from symkoop.attractor.pilot.sensitivity import LARGE, Sensitivity
from symkoop.dynamics.path import Path, mean_and_deviation
from symkoop.support.arrays import Array, Real

# A state is still if over a leg's last quarter it moves by this share of its range since the start.
# The second holds once the steps have grown without limit, as in a decay like 1/t.
_STILL, _STILL_FOR_EVER = 1e-9, 1e-3
# A state that has stayed at 0 is allowed this share of the others' ranges, for rounding in solves.
_NOTHING = 1e-80
# Newton's method may then move it this many times as far. Any further, and it is only creeping.
_NEWTON_REACH, _NEWTON_REACH_FOR_EVER = 1e3, 3.0
# Several forcings may act only when their phases meet, so rest must outlast this many periods.
_QUIET_PERIODS = 16
# The transient ends within this share of each state's range of the equilibrium.
_SETTLED = 1e-6
# At a Hopf point the spread falls by 0.71 a leg. A spiral that has shrunk by this factor on four
# legs, and whose nonlinear terms are this share of the linear ones, is on its way to rest.
_SHRINKING, _WEAKLY_NONLINEAR = 0.87, 0.1


def arrival(explorer: Explorer, path: Path) -> FixedPoint | None:
    """The equilibrium at which `path` has come to rest, if it has, but for running totals."""
    flow, scales, late = explorer.flow, explorer.scales, path.halves[1].halves[1]
    end, timeless, forcing = late.states[-1], path.duration > FOREVER, explorer.forcing
    periods = 1 if len(forcing.frequencies) == 1 else _QUIET_PERIODS
    if forcing.frequencies and late.duration < periods * forcing.longest_period:
        return None  # the forcing may have yet to switch
    slack = (_STILL_FOR_EVER if timeless else _STILL) * scales.peak + ROUNDING * abs(end)
    slack += _NOTHING * scales.peak[scales.watched].max(initial=0) * (scales.peak == 0)
    ignored = scales.totals & ~scales.watched
    if (late.spread > slack)[~ignored].all():
        return None
    if not explorer.halted:
        # A damped state may hold nothing but the others' noise, and so have no range of its own.
        local = Sensitivity.along(flow, late)
        damped = local.diagonal.max(axis=0) < 0
        echo = local.influence((scales.peak + 1e-4 * abs(end))[None]).min(axis=0)
        noise = _STILL * echo * (damped & ~explorer.moving)
        slack = slack + np.minimum(noise, _NEWTON_REACH * late.spread)  # but no more than shows
    restless = late.spread > slack
    if restless[~ignored].any():
        return None
    state = refined(explorer, end, late.times[-1], slack)
    reach = _NEWTON_REACH_FOR_EVER if timeless else _NEWTON_REACH
    if not (abs(state - end) <= reach * slack).all():
        return None
    times = late.spots(16)[:, -1]
    for candidate in (tidy(state, slack), state):
        unbalanced = _unbalanced(explorer, candidate, times, slack)
        if unbalanced is None or unbalanced[~ignored].any():
            continue
        if (restless & ~unbalanced).any() and not explorer.halted and not forcing.frequencies:
            return None  # a total that is still on its way to a limit
        if (swinging := restless & (abs(end - late.states[0]) < late.spread / 2)).any():
            scales.watch(swinging)  # a forcing rocks it to and fro: that is motion
            return None
        scales.left_out = restless
        return _fixed_point(explorer, tidy(state, slack), candidate, path)
    return None


def settling_time(explorer: Explorer, path: Path, found: FixedPoint) -> float:
    """How far into `path` the orbit came within a millionth of its range of the equilibrium."""
    return float(path.times[_settling_row(explorer, path, found.state)] - path.times[0])


def slow_approach(explorer: Explorer, path: Path, spreads: list[Real]) -> FixedPoint | None:
    """The equilibrium that `path` is spiralling into, given the spreads (S,) of the legs so far.

    Either the linear part provably wins, or, as at a Hopf point, the legs have kept on shrinking.
    """
    flow, scales, time = explorer.flow, explorer.scales, path.times[-1]
    turning = any(path.spread[i] > period for i, period in explorer.angles.periods.items())
    if explorer.forcing.frequencies or turning or not explorer.moving.any():
        return None
    shrinking = (np.array(spreads[-4:]) < _SHRINKING * np.array(spreads[-5:-1])).all(axis=0)
    if flow.size >= LARGE and np.median((spreads[-1] / spreads[-2])[explorer.moving]) > _SHRINKING:
        return None  # the rest takes dense eigenvectors
    scale, samples = filled(np.minimum(explorer.stepper.scale, scales.peak)), path.samples(256)
    mean = mean_and_deviation(samples.states, samples.weights)[0]
    state = tidy(refined(explorer, mean, time, _STILL * scale), _STILL * scale)
    unbalanced = _unbalanced(
        explorer, state, path.times[-1:], _STILL * scale + ROUNDING * abs(mean)
    )
    ignored = scales.totals & ~scales.watched
    if unbalanced is None or unbalanced[~ignored].any():
        return None
    found = linearised(explorer, state, path)
    if found.growth > 0:
        return None
    free = np.flatnonzero(~ignored)
    jacobian = (flow.jacobian(state, time) * scale / scale[:, None])[np.ix_(free, free)]
    offsets = ((samples.states - state) / scale)[:, free]
    excess = (flow.field(samples.states, samples.times) / scale)[:, free] - offsets @ jacobian.T
    vectors = np.linalg.eig(jacobian)[1]
    modal = [np.linalg.lstsq(vectors, each.T, rcond=1e-14)[0] for each in (excess, offsets)]
    nonlinear = (np.linalg.norm(modal[0], axis=0) / np.linalg.norm(modal[1], axis=0)).max()
    around = (path.bounds[0] <= state + path.spread) & (state - path.spread <= path.bounds[1])
    weak = nonlinear < _WEAKLY_NONLINEAR * abs(found.eigenvalues).max()
    if nonlinear < -0.5 * found.growth or (weak and (shrinking & around)[explorer.moving].all()):
        scales.left_out = ignored & (path.spread > _STILL * scales.peak)
        return found
    return None


def _unbalanced(explorer: Explorer, state: Real, times: Real, slack: Real) -> Array | None:
    """(S,): which rates at `state` are more than its `slack` explains. None without a Jacobian."""
    flow, states = explorer.flow, np.tile(state, (len(times), 1))
    entries = abs(flow.jacobian_entries(states, times)).max(axis=0)
    rows, columns = flow.pattern.T
    # A slope may be infinite by an absent state, as under a root, which never moves.
    entries[explorer.scales.absent[columns] | explorer.scales.absent[rows]] = 0.0
    if not np.isfinite(entries).all():
        return None
    # In all the time so far, what is left of the field must have moved nothing.
    allowed = np.bincount(rows, entries * slack[columns], flow.size)
    allowed = allowed + slack / max(explorer.elapsed, 1e-300)
    rates = abs(flow.field(states, times)).max(axis=0)
    if explorer.halted:  # the slope is steep at a pole too, but there the field falls away from it
        around = state + np.outer([1, -1], _NEWTON_REACH * slack * np.cos(np.arange(flow.size)))
        further = abs(flow.field(around, times[0])).sum(axis=0)
        allowed = np.fmin(allowed, further + slack / max(explorer.elapsed, 1e-300))
    return ~(rates <= allowed)


def _fixed_point(explorer: Explorer, state: Real, nearby: Real, path: Path) -> FixedPoint:
    """The growing totals are given as they were when the other states came to rest."""
    then = path.states[_settling_row(explorer, path, state)]
    found = linearised(explorer, nearby, path.halves[1].halves[1])
    state = np.where(explorer.scales.left_out, then, state)
    return FixedPoint(state, found.eigenvalues, found.structural)


def _settling_row(explorer: Explorer, path: Path, state: Real) -> int:
    slack = _SETTLED * explorer.scales.peak + 1e-12 * abs(state)
    away = np.flatnonzero((abs(path.states - state) > slack)[:, explorer.moving].any(axis=1))
    return int(min(away[-1] + 1, len(path) - 1)) if len(away) else 0
