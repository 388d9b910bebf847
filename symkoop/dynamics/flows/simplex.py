"""Sums of states that the equations keep only at their starting value, as x + y = 1 in a game.

Where neighbouring orbits leave such a sum, rounding alone would carry an orbit off it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.variables import RewrittenSystem
from symkoop.support.arrays import Real
from symkoop.support.late import imported_late

with imported_late():
    import sympy as sp

    from symkoop.equations.symbolic.algebra import add, multiply, rational, subtract

# A sum or its rate is zero within this share of its terms: far above their rounding.
_ZERO = 1e-9
# The search takes dense eigenvectors, so it is made up to this many states, and tried at so many
# points.
_MOST_STATES, _TRIALS = 200, 32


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
    units, found = np.where(start, start, start[start > 0].min()), list[Real]()
    jacobian = own.jacobian(start) * units / units[:, None]
    for vector in np.linalg.eig(np.nan_to_num(jacobian.T, posinf=0, neginf=0))[1].T:
        shares = vector / vector[abs(vector).argmax()]
        shares = np.where(abs(shares) > _ZERO, shares, 0)
        if shares.imag.any() or shares.real.min() < 0 or np.count_nonzero(shares) < 2:
            continue
        weights = shares.real / units / (shares.real / units).max()
        if not any(weights @ other for other in found) and _repels(own, weights, start):
            found.append(weights)
    if not found:
        return None
    field = list(system.field)
    for weights in found:  # each state gives up its share of the sum's rate, so a zero stays zero
        members = np.flatnonzero(weights).tolist()
        exact = [_rounded(weights[i]) for i in members]
        rate = add(*(multiply(w, field[i]) for w, i in zip(exact, members, strict=True)))
        share: sp.Expr = multiply(rate, _rounded(1 / float(weights @ start)))
        for i in members:
            field[i] = subtract(field[i], multiply(system.states[i], share))
    held = CompiledField(RewrittenSystem(system, field=tuple(field)))
    return Simplex(np.array(found), np.array(found) @ start, held)


def _rounded(number: float) -> sp.Expr:
    """Without the eigenvector's last digits, so that other parameters give the same code."""
    return rational(float(f"{number:.12g}"))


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
