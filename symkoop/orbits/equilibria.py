"""An equilibrium from a point near it: Newton's method, the eigenvalues, and the warnings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.jacobians import LARGE
from symkoop.orbits.directions import Directions
from symkoop.orbits.newton import newton
from symkoop.orbits.periodic_schur import slowest_first
from symkoop.orbits.switches import Switches
from symkoop.support.arrays import Complex, Real
from symkoop.support.warn import Diagnostic

# Real parts within this share of the largest eigenvalue count as zero. The second is for
# negative ones, which in a stiff network are often that slow.
_NEUTRAL, _NEUTRAL_DECAY = 1e-10, 1e-12
# The most of Newton's steps, and the last one's share of the accuracy: for a small system, whose
# steps are cheap, and for a large one. At a multiple root a step only halves the error.
_CHEAP_STEPS, _DEAR_STEPS = (60, 1e-6), (8, 1.0)
# Sides of a switch whose eigenvalues agree to this share of the largest make no corner.
_SAME_SIDE = 1e-7


@dataclass(frozen=True)
class FixedPoint:
    """state (S,), and the Jacobian's eigenvalues there (S,), the largest real part first.

    `structural` of them are exactly zero by a conservation law or a running total, and so say
    nothing of stability.
    """

    state: Real
    eigenvalues: Complex
    structural: int = 0

    @property
    def deciding(self) -> Complex:
        """The eigenvalues without the structural zeros."""
        return np.delete(self.eigenvalues, np.flatnonzero(self.eigenvalues == 0)[: self.structural])

    @property
    def growth(self) -> float:
        """The largest real part, or 0 if it is only rounding."""
        largest = float(self.deciding[0].real) if len(self.deciding) else 0.0
        neutral = _NEUTRAL if largest > 0 else _NEUTRAL_DECAY
        sizes = abs(self.eigenvalues)  # that of a map is −∞ where the map is flat
        return largest if abs(largest) > neutral * sizes[sizes < np.inf].max(initial=0) else 0.0


def find_equilibrium(
    dynamics: Dynamics, point: Real, accuracy: Real, directions: Directions | None = None
) -> Real:
    """A zero (S,) of the velocity near `point` (S + 1,) that keeps to the conservation laws, to
    within `accuracy` (S,). If there is none, it is only where the search ended. Many points
    (n, S + 1) give a zero each.

    The steps are by least squares, which on a line of equilibria find the nearest.
    """
    points = np.atleast_2d(point)
    directions = (directions or Directions.of(dynamics)).on(dynamics, points[:1])
    kept, laws, going = directions.kept, directions.laws, np.ones(len(points), bool)
    scale = accuracy[kept] + 1e-300
    scale = scale / scale.max(initial=0) + 1e-100
    most, share = _CHEAP_STEPS if dynamics.size < LARGE else _DEAR_STEPS
    tolerance = share * accuracy + 1e-15 * abs(points[:, :-1])

    def step_at(states: Real) -> Real:
        here, steps = np.column_stack([states, points[:, -1]])[going], np.zeros_like(states)
        rates = np.pad(directions.velocities(dynamics, here), ((0, 0), (0, len(laws))))
        jacobians = directions.jacobians(dynamics, here)
        matrices = np.hstack([jacobians, np.tile(laws, (len(here), 1, 1))]) * scale
        usable = np.isfinite(rates).all(axis=1) & np.isfinite(matrices).all(axis=(1, 2))
        going[going] = usable = usable & rates.any(axis=1)
        rows = abs(matrices[usable]).max(axis=2, keepdims=True, initial=0) + 1e-300
        sides = np.where(rows > 1e-300, rates[usable, :, None] / rows, 0.0)
        inverses = np.linalg.pinv(matrices[usable] / rows, rcond=1e-13)
        steps[np.ix_(going, kept)] = -(inverses @ sides)[..., 0] * scale
        steps[~np.isfinite(dynamics.velocity(states + steps, points[:, -1])).all(axis=1)] = 0.0
        going[(abs(steps) <= tolerance).all(axis=1)] = False
        return steps

    return newton(step_at, points[:, :-1], tolerance, most).point.reshape(*point.shape[:-1], -1)


def fixed_point(
    dynamics: Dynamics,
    state: Real,
    times: ArrayLike = (0.0,),
    weights: Real | None = None,
    directions: Directions | None = None,
) -> FixedPoint:
    """With the eigenvalues of the Jacobian at `state` (S,), or of its mean over the `times`.

    Each conservation law removes one state, and so gives an exact zero, as does each total. On a
    corner of the field they are those of the side that is least stable.
    """
    times, point = np.asarray(times, float), np.append(state, 0.0)
    directions = (directions or Directions.of(dynamics)).on(dynamics, point[None])
    sides = _eigenvalues_by_side(dynamics, state, times, weights, directions)
    deciding = max(sides, key=lambda values: values.real.max(initial=-np.inf))
    structural = dynamics.size - directions.dimension
    values = np.pad(deciding, (0, structural))
    return FixedPoint(state, values[slowest_first(values)], structural)


def _eigenvalues_by_side(
    dynamics: Dynamics, state: Real, times: Real, weights: Real | None, directions: Directions
) -> list[Complex]:
    """One set, or on a corner the different sets that its sides have."""
    found: list[Complex] = []
    for side in Switches(dynamics).around(np.append(state, times[-1]))[0]:
        entries = dynamics.jacobian_entries(np.tile(side[:-1], (len(times), 1)), times)
        jacobian = np.zeros((dynamics.size, dynamics.size))
        jacobian[*dynamics.pattern.T] = np.average(entries, axis=0, weights=weights)
        jacobian = np.where(np.isfinite(jacobian), jacobian, 0.0)
        values = directions.eigenvalues(jacobian[np.ix_(directions.kept, directions.kept)])
        values = dynamics.exponents(values)
        slack = _SAME_SIDE * abs(values[np.isfinite(values)]).max(initial=0)
        values, same = values[slowest_first(values)], (x for x in found if len(x) == len(values))
        if not any(np.allclose(values, other, rtol=0, atol=slack) for other in same):
            found.append(values)
    return found


def _corner_sides(dynamics: Dynamics, state: Real, time: float) -> list[Complex]:
    if len(Switches(dynamics).around(np.append(state, time))[0]) == 1:
        return []
    return _eigenvalues_by_side(dynamics, state, np.array([time]), None, Directions.of(dynamics))


def rest_warnings(
    dynamics: Dynamics, found: FixedPoint, time: float, unmoved: bool
) -> list[Diagnostic]:
    """What keeps the eigenvalues from telling the fate of nearby orbits. `unmoved` says whether
    the orbit started on the equilibrium."""
    if dynamics.forced and dynamics.base_period > dynamics.tick:
        kind, advice = (
            "forced-rest",
            " The start is on it, so it may be unstable: try a start nearby.",
        )
        sentence = (
            "the forcing does not move this equilibrium. The eigenvalues are those of the "
            f"Jacobian's mean over time, which do not decide its stability.{advice * bool(unmoved)}"
        )
    elif not np.isfinite(dynamics.jacobian_entries(found.state[None], time)).all():
        kind = "no-derivative"
        sentence = (
            "the field has no derivative at this equilibrium, so the eigenvalues are those of a "
            "point very near it, and only their signs mean anything."
        )
    elif len(sides := _corner_sides(dynamics, found.state, time)) > 1:
        kind, leading = "corner", sorted(each[0].real + 0.0 for each in sides)
        sentence = (
            "this equilibrium lies on a corner of the equations, as of max or abs, and each side "
            "has its own eigenvalues. Those of the least stable side are given. The leading real "
            f"parts range from {leading[0]:.4g} to {leading[-1]:.4g}, and an orbit that keeps on "
            "crossing the corner may follow neither."
        )
    elif found.growth > 0:
        kind = "unstable-equilibrium"
        how = "the start is exactly on" if unmoved else "the orbit runs exactly into"
        sentence = (
            f"{how} an unstable equilibrium, which nearby orbits leave at the rate "
            f"{found.growth:.4g}. Move the start a little to see where they go."
        )
    elif found.growth == 0 and len(found.deciding):
        kind = "neutral-equilibrium"
        sentence = (
            "the Jacobian at this equilibrium has an eigenvalue of zero real part, so a nearby "
            "start may end elsewhere, or settle very slowly."
        )
    else:
        return []
    return [Diagnostic(kind, sentence)]
