"""A closed orbit from a near return: converged by shooting, with its least period and its error."""

from dataclasses import dataclass

import numpy as np

from symkoop.attractor.pilot.return_map import ReturnMap
from symkoop.dynamics.integrators.run import FINE, FINEST
from symkoop.support.arrays import Real

# Misses are shares of each state's size. A return within this has closed.
CLOSED = 3e-8
# So has one within this many times the integration's own error, if that is under the second.
_NOISE, _NOISIEST = 3.0, 1e-4
# With a miss this small, more shooting cannot improve the period.
_CONVERGED = 1e-11
# Returns that come nearer by this factor each turn need no Newton's method.
_FAST = 0.1
# A part of the period that closes this well is the period itself.
_SAME_POINT = 1e-6
# Newton's steps: the longest first one, the one that ends the search, and how many there may be.
_TRUSTED, _LAST_STEP, _MOST_STEPS = 0.15, 1e-6, 20
# Multipliers this near to the unit circle are on it, for the explicit and the stiff integrator.
_NEUTRAL = {False: 1e-7, True: 1e-5}
# With a multiplier this near to 1 and a miss this small, the orbit creeps along a family of loops.
_CREEPING = 0.05
# A multiplier has converged once its residual is below this.
_SETTLED = 1e-3
# An orbit that moves less than this share of the range in a period has shrunk to an equilibrium.
_COLLAPSED = 1e-3


@dataclass(frozen=True)
class Loop:
    """A point (S + 1,) on a closed orbit, the period, and about how many steps a turn takes.

    error   how much the period changes with the integrator's tolerance, and from turn to turn
    drift   how far one turn's errors move the period of the next, on an orbit that keeps them
    """

    point: Real
    period: float
    steps: float
    error: float
    drift: float
    miss: float
    is_closed: bool
    is_converged: bool


def measured(turn: ReturnMap, coarser: float = FINE) -> Loop | None:
    """What three turns from the origin show, if the orbit comes back that often.

    Chaos can come very near by chance, but not on every turn. Two turns are repeated at a
    `coarser` tolerance, to show the integration's error.
    """
    points, lags = [turn.origin], []
    for _ in range(3):
        end, lag = turn(points[-1][None])
        if not (
            abs(turn.offsets(end, points[-1])) * turn.scale < 30 * _NOISIEST * turn.ranges
        ).all():
            return None
        points.append(end[0])
        lags.append(float(lag[0]))
    coarse, coarse_lag = turn(points[1][None], coarser)
    next_lag = turn(coarse, coarser)[1] if turn.free else coarse_lag
    misses = abs(turn.offsets(np.array(points[2:]), np.array(points[1:-1])))
    noise = _NOISE * abs(turn.offsets(coarse[0], points[2]))
    if not np.isfinite(noise).all() or not np.isfinite(next_lag[0]):
        # Next to a separatrix, the coarser orbit may end up on its other side.
        return measured(turn, coarser / 10) if coarser > 5 * FINEST else None
    allowed = np.maximum(CLOSED, np.minimum(noise, _NOISIEST * turn.ranges / turn.scale))
    fast = misses[1].max() < min(_FAST * misses[0].max(), 100 * _CONVERGED)
    change = lags[2] - lags[1]
    return Loop(
        point=points[-1],
        period=lags[-1],
        steps=turn.pace * lags[-1],
        error=float(abs(coarse_lag[0] - lags[1]) + abs(change)),
        drift=float(max(abs(next_lag[0] - coarse_lag[0] - change), abs(change))),
        miss=float(misses[1].max()),
        is_closed=bool((misses[1] <= allowed).all() and (misses[0] <= allowed).all() | fast),
        is_converged=bool(fast or (misses[1] <= np.maximum(_CONVERGED, _FAST * noise)).all()),
    )


def newton(turn: ReturnMap, most_steps: float) -> bool:
    """Move the map's origin onto an attracting closed orbit, if there is one within reach."""
    trust, last_length, misses, creeping = _TRUSTED, np.inf, [], False
    for _ in range(_MOST_STEPS):
        end, lag = turn(turn.origin[None])
        miss = turn.offsets(end[0], turn.origin)
        misses.append(float(np.linalg.norm(miss)))
        stalled = len(misses) > 3 and misses[-1] > 0.9 * max(misses[-4:-2])
        if not np.isfinite(misses[-1]) or (stalled and not creeping) or turn.steps > most_steps:
            return False
        turn.period = float(lag[0])
        if (krylov := turn.krylov(miss, 1e-4, solving=True)) is None:
            return False
        if _has_neutral(turn, krylov.multipliers):  # a family of orbits, or a drift
            return False
        # Where the orbit creeps away from a repelling loop, as weakly coupled phases do on their
        # way to locking, go with it: Newton's own step would go back to that loop.
        slow = krylov.multipliers[abs(krylov.multipliers - 1) < _CREEPING]
        creeping = len(slow) == 1 and misses[-1] < _CREEPING
        shift = 2 * max(slow[0].real - 1, 0) if creeping else 0.0
        step = krylov.newton_step(shift)[0] * misses[-1]
        length = abs(step).max()
        trust, last_length = 2 * trust if length < last_length and not shift else _TRUSTED, length
        turn.origin = turn.shifted(step[None] * trust / max(trust, length))[0]
        if length < _LAST_STEP and abs(miss).max() < _LAST_STEP:
            speed = abs(turn.velocity(turn.origin[None])).max() * turn.period
            return (speed > _COLLAPSED or not turn.free) and _attracts(turn)
    return False


def largest_multiplier(turn: ReturnMap) -> float:
    """The modulus of the largest Floquet multiplier but for the trivial ones, or NaN.

    One above 1 that has not converged counts as 1: along a chain, a displacement that travels can
    seem to grow for many turns.
    """
    krylov = turn.krylov(np.random.default_rng(0).normal(size=len(turn.moving)), 1e-6)
    if krylov is None:
        return np.nan
    sizes = abs(krylov.multipliers)
    return float(np.where(krylov.residuals < _SETTLED, sizes, sizes.clip(max=1)).max(initial=0))


def repeats(turn: ReturnMap, hints: list[int]) -> int:
    """How many times the orbit closes within the map's period. `hints` are counts to try too."""
    counts = np.array(sorted({*range(2, 33), *(k for k in hints if k > 1)}, reverse=True))
    for frequency in turn.explorer.forcing.frequencies:
        counts = counts[round(turn.period * frequency / (2 * np.pi)) % counts == 0]
    if not len(counts):
        return 1
    ends = turn.after(turn.origin[None], turn.period / counts)[0]
    closes = abs(turn.offsets(ends, turn.origin)).max(axis=1) < _SAME_POINT
    return int(counts[closes.argmax()]) if closes.any() else 1


def _attracts(turn: ReturnMap) -> bool:
    return largest_multiplier(turn) < 1 - _NEUTRAL[turn.explorer.stepper.stiff]


def _has_neutral(turn: ReturnMap, multipliers: np.ndarray) -> bool:
    return bool((abs(abs(multipliers) - 1) < _NEUTRAL[turn.explorer.stepper.stiff]).any())
