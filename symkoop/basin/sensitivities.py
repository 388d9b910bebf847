"""How the period, or an equilibrium's slowest eigenvalue, changes with each parameter.

With τ the time along the orbit, an orbit that after one period T misses its start by m has come
back early by ∇τ·m. So dT/dp = −∇τ·dm/dp, where ∇τ is the adjoint's periodic solution. Taking m
from a run, not from ∂V/∂p, covers parameters that move a switch, a reset or a conserved total.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from symkoop.attractor.base import Attractor
from symkoop.attractor.equilibrium import Equilibrium
from symkoop.basin.cycle import AroundOrbit
from symkoop.basin.neighbourhood import Neighbourhood
from symkoop.dynamics.interface import Dynamics
from symkoop.errors import AnalysisError, SymkoopError
from symkoop.orbits.directions import Directions
from symkoop.orbits.equilibria import FixedPoint, find_equilibrium, fixed_point
from symkoop.support.arrays import Array, Real
from symkoop.support.warn import Diagnostic, warn

# The steps of a central difference, as shares of the parameter, or as they are if that is 0. The
# next is tried if the two one-sided slopes differ by more than the share below.
_STEPS, _STEPS_FROM_ZERO = (1e-4, 1e-5, 1e-6), (1e-4, 1e-7, 1e-10, 1e-13)
_STRAIGHT = 2e-3
# A change below this share of the period or of the eigenvalue may be only the error of either.
_NOISE = 1e-9


def sensitivities(
    dynamics: Dynamics, attractor: Attractor, neighbourhood: Callable[[], Neighbourhood]
) -> dict[str, Any]:
    """By the parameters' names. The `neighbourhood` is asked for only on a closed orbit."""
    dynamics, period = dynamics.using(attractor.integration), attractor.least_period
    if isinstance(attractor, Equilibrium):
        return _of_eigenvalue(dynamics, attractor.point)
    if period is None:
        raise AnalysisError(
            "sensitivities are those of a closed orbit's period or of an equilibrium's slowest "
            f"eigenvalue, and this result's regime is '{attractor.regime}'."
        )
    if dynamics.base_period:
        cycles = round(period / dynamics.base_period)
        return _slopes(dynamics, lambda other: cycles * other.base_period, period)
    orbit = neighbourhood()
    assert isinstance(orbit, AroundOrbit)
    return _of_period(orbit)


def _of_period(orbit: AroundOrbit) -> dict[str, float]:
    dynamics, mesh = orbit.dynamics, orbit.mesh
    # Where the orbit is slowest to turn, a late return is most nearly a straight displacement.
    widest = int(mesh.widths.argmax())
    point, gradient = mesh.points[widest, 0], orbit.gradient_at(mesh.edges[[widest]])[0]
    limit = 10 * dynamics.steps_an_interval * len(mesh) + 1e5

    def period(other: Dynamics) -> float:
        start = _with_totals_of(other, dynamics, point)
        end = other.advance(start[None], orbit.period, mesh.switches.tolerance, limit=limit)
        return float(orbit.period - gradient @ orbit.offsets(end.points[:, 0, :-1], start[:-1])[0])

    return _slopes(dynamics, period, orbit.period)


def _of_eigenvalue(dynamics: Dynamics, found: FixedPoint) -> dict[str, complex]:
    """They are real if the eigenvalue is."""
    if dynamics.base_period > dynamics.tick or not len(found.deciding):
        cause = "is forced" if len(found.deciding) else "has only conserved states"
        raise AnalysisError(f"this equilibrium {cause}, so it has no slowest eigenvalue to vary.")
    point = np.append(found.state, dynamics.integration.anchor[-1])
    accuracy, slowest = 1e-9 * (abs(found.state) + dynamics.scale), complex(found.deciding[0])

    def eigenvalue(other: Dynamics) -> complex:
        start, own = _with_totals_of(other, dynamics, point), Directions.of(other)
        state = find_equilibrium(other, start, accuracy, own)
        values = fixed_point(other, state, point[-1:], None, own).deciding
        return complex(values[0]) if len(values) else complex(np.nan)

    slopes = _slopes(dynamics, eigenvalue, abs(slowest))
    return slopes if slowest.imag else {name: slope.real for name, slope in slopes.items()}


def parameter_derivative(dynamics: Dynamics, name: str, points: Real) -> Real:
    """∂V/∂p (n, S) at points (n, S + 1), with the parameters that depend on p following it."""

    def velocity(other: Dynamics) -> Real:
        return other.velocity(points[:, :-1], points[:, -1])

    slope, is_smooth = _slope(
        dynamics, name, velocity, velocity(dynamics), abs(velocity(dynamics)).max()
    )
    if not is_smooth:
        _warn_of([name], "the rates", "a pulse of finite size may act otherwise")
    return slope


def _slopes(
    dynamics: Dynamics, value: Callable[[Dynamics], Array | complex], size: float
) -> dict[str, Any]:
    middle = value(dynamics)
    found = {
        name: _slope(dynamics, name, value, middle, size) for name in dynamics.system.parameters
    }
    if rough := [name for name, (_, is_smooth) in found.items() if not is_smooth]:
        _warn_of(rough, "the result", "its sensitivity is NaN")
    return {name: np.asarray(x if ok else x * np.nan).item() for name, (x, ok) in found.items()}


def _slope(
    dynamics: Dynamics,
    name: str,
    value: Callable[[Dynamics], Array | complex],
    middle: Array | complex,
    size: float,
) -> tuple[Array, bool]:
    """By differences, and whether the slopes on either side agree. If the parameter can change in
    only one direction, both are taken on that side."""
    given = dynamics.system.parameters[name]

    def slope(step: float) -> Array:
        try:
            with np.errstate(all="ignore"):
                return (
                    np.subtract(value(dynamics.with_parameters({name: given + step})), middle)
                    / step
                )
        except SymkoopError:
            return np.multiply(middle, np.nan)

    noise = _NOISE * size / (_STEPS[0] * (abs(given) or 1.0))
    for share in _STEPS if given else _STEPS_FROM_ZERO:
        step = share * (abs(given) or 1.0)
        up, down = slope(step), slope(-step)
        found = (up + down) / 2
        if not np.isfinite(found).all():
            step, up = (step, up) if np.isfinite(up).all() else (-step, down)
            down = slope(2 * step)
            found = 2 * up - down
        if abs(up - down).max() <= _STRAIGHT * abs(found).max() + noise:
            return found, True
    return found, False


def _with_totals_of(other: Dynamics, own: Dynamics, point: Real) -> Real:
    """The point (S + 1,), moved as the conserved totals do when the parameters become `other`'s."""
    directions = Directions.of(own)
    kept, laws, point = directions.kept, Directions.of(other).laws, point.copy()
    if len(directions.laws) > len(laws):  # the change breaks a law, and so leads far away
        return point * math.nan
    if len(directions.laws):
        # What jumps and stimuli have added since the start is kept.
        change = (other.start() - own.start())[kept]
        away = (point - own.start())[kept]
        inside = away - np.linalg.pinv(directions.laws) @ (directions.laws @ away)
        weights = np.sqrt(abs(point[kept]) + abs(change))
        point[kept] += weights * np.linalg.lstsq(laws * weights, laws @ (change - inside))[0]
    return point


def _warn_of(names: list[str], what: str, outcome: str) -> None:
    sentence = (
        f"{what} cannot be differentiated with respect to {', '.join(names)}, so {outcome}. That "
        "happens at a switch, at a repeated eigenvalue, or where a conservation law breaks."
    )
    warn(Diagnostic("no-sensitivity", sentence))
