"""A closed orbit from a near return: converged by shooting, with its least period and its error."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from symkoop.dynamics.interface import FINE, FINEST
from symkoop.orbits.arnoldi import Krylov
from symkoop.orbits.newton import newton
from symkoop.orbits.return_map import ReturnMap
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
# The directions that are left out may matter this much to a step, and the second to a multiplier.
_FOR_A_STEP, _FOR_A_MULTIPLIER, _MOST_DIRECTIONS = 1e-4, 1e-6, 24
# Multipliers this near to the unit circle are on it, as far as each integrator can tell.
_NEUTRAL = {"explicit": 1e-7, "stiff": 1e-5}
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


def measure_loop(turn: ReturnMap, coarser: float = FINE) -> Loop | None:
    """What three turns from the origin show, if the orbit comes back that often.

    Chaos can come very near by chance, but not on every turn. Two turns are repeated at a
    `coarser` tolerance, to show the integration's error.
    """
    points, lags, noisiest = [turn.origin], [], _NOISIEST * turn.ranges / turn.scale
    for _ in range(3):
        end, lag = turn(points[-1])
        if not (abs(turn.offsets(end, points[-1])) < 30 * noisiest).all():
            return None
        points.append(end)
        lags.append(lag)
    coarse, coarse_lag = turn(points[1], coarser)
    next_lag = turn(coarse, coarser)[1] if turn.free else coarse_lag
    misses = abs(turn.offsets(np.array(points[2:]), np.array(points[1:-1])))
    noise = _NOISE * abs(turn.offsets(coarse, points[2]))
    if not np.isfinite(noise).all() or not np.isfinite(next_lag):
        # Next to a separatrix, the coarser orbit may end up on its other side.
        return measure_loop(turn, coarser / 10) if coarser > 5 * FINEST else None
    allowed = np.maximum(CLOSED, np.minimum(noise, noisiest))
    fast = misses[1].max() < min(_FAST * misses[0].max(), 100 * _CONVERGED)
    change = lags[2] - lags[1]
    return Loop(
        point=points[-1],
        period=lags[-1],
        steps=turn.step_rate * lags[-1],
        error=abs(coarse_lag - lags[1]) + abs(change),
        drift=max(abs(next_lag - coarse_lag - change), abs(change)),
        miss=float(misses[1].max()),
        is_closed=bool((misses[1] <= allowed).all() and (misses[0] <= allowed).all() | fast),
        is_converged=bool(fast or (misses[1] <= np.maximum(_CONVERGED, _FAST * noise)).all()),
    )


def shoot(
    turn: ReturnMap,
    most_steps: float = math.inf,
    *,
    attracting: bool = True,
    accuracy: float = _LAST_STEP,
    tolerance: float = FINEST,
) -> bool:
    """Move the map's origin onto a closed orbit, by Newton's method. Returns whether there is one
    that is isolated and, if asked, `attracting`. The last step is shorter than `accuracy`."""
    first, neutral = turn.origin, _NEUTRAL.get(turn.dynamics.method, 0.0)
    misses, creeping = list[float](), False

    def move_to(offset: Real) -> None:
        turn.origin = first.copy()
        turn.origin[turn.kept] += offset * turn.scale

    def step_at(offset: Real) -> Real | None:
        nonlocal creeping
        move_to(offset)
        end, lag = turn(turn.origin, tolerance)
        miss = turn.offsets(end, turn.origin)
        misses.append(float(np.linalg.norm(miss)))
        stalled = len(misses) > 3 and misses[-1] > 0.9 * max(misses[-4:-2])
        if not np.isfinite(misses[-1]) or (stalled and not creeping) or turn.steps > most_steps:
            return None
        turn.period, unit = lag, miss / (misses[-1] or 1.0)
        space = _krylov(turn, unit, lambda each: each.solve(unit)[1] < _FOR_A_STEP)
        if space is None or (abs(abs(space.ritz.values) - 1) < neutral).any():
            return None  # a family of orbits, or a drift
        # Where the orbit creeps away from a repelling loop, as weakly coupled phases do on their
        # way to locking, go with it: Newton's own step would go back to that loop.
        slow = space.ritz.values[abs(space.ritz.values - 1) < _CREEPING].real
        creeping = attracting and len(slow) == 1 and misses[-1] < _CREEPING
        if not (creeping and slow[0] > 1):
            return space.solve(miss)[0]
        step = space.solve(miss, 2 * slow[0] - 1)[0]
        return step * _TRUSTED / max(_TRUSTED, abs(step).max())

    root = newton(step_at, np.zeros(len(turn.kept)), accuracy, _MOST_STEPS, _TRUSTED)
    move_to(root.point)
    speed = abs(turn.velocity(turn.origin[None])).max() * turn.period
    if not root.converged or (turn.free and not speed > _COLLAPSED):
        return False
    if turn.dynamics.are_parted(first, turn.origin):  # that reset would never fire on this loop
        return False
    return not attracting or largest_multiplier(turn) < 1 - neutral


def largest_multiplier(turn: ReturnMap) -> float:
    """The modulus of the largest Floquet multiplier but for the trivial ones, or NaN.

    One above 1 that has not converged counts as 1: along a chain, a displacement that travels can
    seem to grow for many turns.
    """
    direction = np.random.default_rng(0).normal(size=len(turn.kept))
    space = _krylov(turn, direction, lambda each: each.neglected < _FOR_A_MULTIPLIER)
    if space is None:
        return np.nan
    sizes = abs(space.ritz.values)
    return float(np.where(space.ritz.residuals < _SETTLED, sizes, sizes.clip(max=1)).max(initial=0))


def repeats(turn: ReturnMap, hints: list[int]) -> int:
    """How many times the orbit closes within the map's period. `hints` are counts to try too."""
    counts = np.array(sorted({*range(2, 33), *(k for k in hints if k > 1)}, reverse=True))
    if not turn.free:
        counts = counts[round(turn.period / turn.dynamics.base_period) % counts == 0]
    if not len(counts):
        return 1
    ends = turn.advance(turn.origin[None], np.diff(turn.period / counts, prepend=0), FINEST).points
    closes = abs(turn.offsets(ends[0], turn.origin)).max(axis=1) < _SAME_POINT
    return int(counts[closes.argmax()]) if closes.any() else 1


def _krylov(turn: ReturnMap, direction: Real, is_enough: Callable[[Krylov], bool]) -> Krylov | None:
    """The first Krylov space of `direction` (D,) that is enough. None if an orbit is lost."""
    nothing = np.empty((len(direction), 0))
    space = Krylov(nothing, nothing, True)
    for space in islice(turn.krylov(direction[:, None]), _MOST_DIRECTIONS):
        if not np.isfinite(space.images).all():
            return None
        if is_enough(space):
            break
    return space
