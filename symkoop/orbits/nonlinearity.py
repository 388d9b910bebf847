"""How far a state can be displaced before the field changes its character.

A state that rests has no range, so the motion gives it no scale. The equations do: a Hill term has
its threshold, and x − x³ its turning point. Such a size follows the state's units.
"""

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.support.arrays import Indices, Real

# The displacements that are tried, as shares of a state's scale.
_RATIO = 2.0
_LADDER = _RATIO ** np.arange(-80, 14)
# A response has changed its character once its power of the displacement has changed by this.
_BENT = 0.1
# A response counts only above this share of the terms that it is a difference of.
_ABOVE_ROUNDING = 1e-11
# What is left of a transient, and the error of a state, look like bends too. So none is looked for
# below these multiples of its range and of its value.
_OF_RANGE, _OF_VALUE = 1e3, 1e-5
# A response is the Jacobian's if it differs by less than this share.
_AGREES = 1e-4
# Below this a power of a displacement may have underflowed.
_SMALLEST = 1e-200


def linear_ranges(
    dynamics: Dynamics, points: Real, states: Indices, scale: Real, ranges: Real
) -> Real:
    """For each of the `states` (k,), the displacement from `points` (n, S + 1) up to which every
    rate responds as one power of it; ∞ if that always holds. `scale` (k,) is a guess at their
    sizes, and `ranges` (k,) are those over which they move.

    Each is displaced alone, and then all together, since a product such as x·y needs both.
    """
    base, times = points[:, :-1], points[:, -1]
    rates = dynamics.velocity(base, times)
    jacobians = np.nan_to_num(dynamics.jacobians(base, times))
    terms = np.einsum("nij,nj->ni", abs(jacobians), abs(base))
    rounding = _ABOVE_ROUNDING * (terms + abs(rates)).max(axis=0) + _SMALLEST
    lowest = (_OF_RANGE * ranges + _OF_VALUE * abs(base[0, states])) / scale

    def first_bend(rows: Indices, sign: float) -> float:
        ladder = _LADDER[lowest[rows].max() < _LADDER]
        moved = np.tile(base, (len(ladder), 1, 1))
        moved[..., states[rows]] += sign * ladder[:, None, None] * scale[rows]
        changes = dynamics.velocity(moved.reshape(-1, dynamics.size), np.tile(times, len(ladder)))
        responses = abs(changes.reshape(moved.shape) - rates).max(axis=1)
        linear = np.outer(ladder, abs(jacobians[..., states[rows]] @ scale[rows]).max(axis=0))
        # A sum such as 1 − x swallows the least displacements, which looks like a bend. That is
        # over once the responses are the Jacobian's.
        is_off = (linear > rounding) & (abs(responses - linear) > _AGREES * linear)
        first = (
            np.argmax((linear > rounding).any(axis=1) & ~is_off.any(axis=1)) if is_off.any() else 0
        )
        return _first_bend(ladder[first:], responses[first:], rounding)

    groups = [*np.arange(len(states))[:, None], np.arange(len(states))][: 2 * len(states)]
    with np.errstate(all="ignore"):
        bends = np.array([min(first_bend(rows, 1), first_bend(rows, -1)) for rows in groups])
    alone, together = bends[:-1], bends[-1:]
    # A bend that some state makes alone says nothing of the others.
    is_joint = together < alone.min(initial=np.inf) / _RATIO**4
    return np.where(is_joint, together, alone) * scale


def _first_bend(ladder: Real, responses: Real, rounding: Real) -> float:
    """The first of the rising displacements (m,) at which one of the responses (m, S) bends."""
    seen = responses > rounding
    powers = np.diff(np.log(responses), axis=0) / np.log(_RATIO)
    usable = seen[:-1] & seen[1:]
    if not len(usable):
        return np.inf
    first = np.take_along_axis(powers, usable.argmax(axis=0)[None], axis=0)
    # What leaps out of nothing has crossed a threshold, as of max or a step.
    leaps = ~seen[:-1] & (responses[1:] > 1e6 * rounding) & (responses[:-1] == 0)
    bent = (leaps | (usable & (abs(powers - first) > _BENT))).any(axis=1)
    return float(ladder[bent.argmax()]) if bent.any() else np.inf
