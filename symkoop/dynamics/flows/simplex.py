"""Sums of states that the equations keep only at their starting value, as x + y = 1 in a game.

Where neighbouring orbits leave such a sum, rounding alone would carry an orbit off it.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy as sp

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.variables import RewrittenSystem
from symkoop.equations.symbolic.algebra import add, multiply, rational, subtract
from symkoop.support.arrays import Real

# A sum or its rate is zero within this share of its terms: far above their rounding.
_ZERO = 1e-9
# The search takes dense eigenvectors, so it is made up to this many states, and tried at so many
# points. The weights of a sum are fractions with at most the third denominator.
_MOST_STATES, _TRIALS, _DENOMINATOR = 200, 32, 10**4


@dataclass(frozen=True)
class Simplex:
    """The `field` conserves `weights` (C, S) · x, and is the system's own at the `sums` (C,)."""

    weights: Real
    sums: Real
    field: CompiledField

    def holds(self, points: Real) -> bool:
        return bool((abs(points[:, :-1] @ self.weights.T / self.sums - 1) < _ZERO).all())


def simplex_of(own: CompiledField, start: Real) -> Simplex | None:
    """If `start` (S,) lies on such sums. The weights of each are a left eigenvector of DV."""
    system = own.system
    if not 1 < own.size <= _MOST_STATES or start.min() < 0 or np.count_nonzero(start) < 2:
        return None
    jacobian, found = own.jacobian(start), list[Real]()
    if not np.isfinite(jacobian).all():
        return None
    for vector in np.linalg.eig(jacobian.T)[1].T:
        weights = vector / vector[abs(vector).argmax()]
        weights = np.where(abs(weights) > _ZERO, weights, 0)
        if weights.imag.any() or weights.real.min() < 0 or (weights != 0).sum() < 2:
            continue
        if not any(weights.real @ other for other in found) and _repels(own, weights.real, start):
            found.append(weights.real)
    if not found:
        return None
    field = list(system.field)
    for weights in found:  # each state gives up its share of the sum's rate, so a zero stays zero
        members = np.flatnonzero(weights).tolist()
        exact = [Fraction(weights[i]).limit_denominator(_DENOMINATOR) for i in members]
        rate = add(*(multiply(rational(w), field[i]) for w, i in zip(exact, members, strict=True)))
        share: sp.Expr = multiply(rate, rational(1 / float(weights @ start)))
        for i in members:
            field[i] = subtract(field[i], multiply(system.states[i], share))
    held = CompiledField(RewrittenSystem(system, field=tuple(field)))
    return Simplex(np.array(found), np.array(found) @ start, held)


def _repels(own: CompiledField, weights: Real, start: Real) -> bool:
    """Whether the sum stays at its starting value, and somewhere moves away from any other."""
    random, members = np.random.default_rng(0), weights > 0
    states = start * random.uniform(0.5, 1.5, (_TRIALS, own.size))
    shares = random.dirichlet(np.full(members.sum(), 0.5), _TRIALS)
    states[:, members] = shares * (weights @ start) / weights[members]
    times = random.uniform(0, 100, _TRIALS)
    on, off = (own.velocity(states * (1 + x * members), times) for x in (0, np.sqrt(_ZERO)))
    zero = _ZERO * (abs(on) @ weights).max()
    return bool(zero > 0 and (abs(on @ weights) < zero).all() and (off @ weights > zero).any())
