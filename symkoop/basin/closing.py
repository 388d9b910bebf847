"""A closed orbit made ready for its basin: found stable, closed to rounding, given a phase 0."""

import math
from collections.abc import Callable

import numpy as np

from symkoop.basin.neighbourhood import Neighbourhood
from symkoop.dynamics.interface import Dynamics
from symkoop.errors import AnalysisError
from symkoop.orbits.floquet import ORBIT_ERROR, refined_exponents
from symkoop.orbits.linearisation import Linearisation
from symkoop.orbits.mesh import Mesh
from symkoop.orbits.return_map import ReturnMap
from symkoop.orbits.shooting import shoot
from symkoop.support.arrays import Real

# A multiplier whose logarithm is within this of zero cannot be told from 1 in modulus.
_NEUTRAL = 3 * ORBIT_ERROR
# A state whose range is below this share of its scale is at rest on the orbit.
_STILL = 1e-6
# After a Newton's step this short, only the integration's own error is left.
_LAST_STEP = 1e-10


def require_stability(rough: Linearisation, most_intervals: float) -> None:
    if not rough.exponent_count:
        return
    slowest = refined_exponents(rough, 1, most_intervals).values.real
    if not len(slowest):
        raise AnalysisError("the orbit is too stiff for its slowest exponent to be found.")
    if slowest[0] * rough.mesh.period > _NEUTRAL:
        raise AnalysisError(
            f"the closed orbit is unstable (a push grows at the rate {slowest[0]:.4g}), so it has "
            "no basin. Move the start a little, to find where nearby orbits go."
        )
    if slowest[0] * rough.mesh.period > -_NEUTRAL:
        raise AnalysisError(
            "the closed orbit does not attract: it has a Floquet exponent of zero real part, as "
            "in a system that conserves energy. Its neighbours have no asymptotic phase."
        )


def closed_to_rounding(dynamics: Dynamics, rough: Linearisation) -> tuple[Real, float]:
    """The start (S + 1,) and the period, as accurately as they can be integrated."""
    mesh, tolerance = rough.mesh, rough.mesh.switches.tolerance
    step_rate = dynamics.steps_an_interval * len(mesh) / mesh.period
    turn = ReturnMap(dynamics, mesh.start, mesh.period, step_rate, rough.directions)
    shoot(turn, attracting=False, accuracy=_LAST_STEP, tolerance=tolerance)
    period = turn(turn.origin, tolerance)[1]
    return (turn.origin, period) if math.isfinite(period) else (mesh.start, mesh.period)


def phase_origin(near: Neighbourhood, mesh: Mesh) -> float:
    """The time along the mesh at which the first state that moves is greatest."""
    times, states = np.append(mesh.node_times, mesh.period), mesh.points[..., :-1]
    states = np.vstack([states[:, :-1].reshape(-1, near.dynamics.size), states[-1, -1]])
    moving = np.ptp(states[:, near.directions.kept], axis=0) > _STILL * near.scale
    if not moving.any():
        return -mesh.start[-1] % mesh.period
    index = int(near.directions.kept[moving.argmax()])
    if near.dynamics.tick:
        return float(mesh.edges[mesh.points[:, 0, index].argmax()])
    values, turn = states[:, index], near.dynamics.integration.angles.get(index, math.inf)
    if abs(values[-1] - values[0]) > turn / 2:  # an angle is greatest as it completes a turn
        level = turn * math.ceil(min(values[0], values[-1]) / turn)
        sign = np.sign(values[-1] - values[0])
        row = max(1, int(np.argmax(sign * (values - level) >= 0)))
        return _root(lambda t: sign * (level - near.states_at(t)[:, index]), *times[row - 1 :][:2])

    def slope(along: Real) -> Real:
        return near.dynamics.velocity(near.states_at(along), mesh.start[-1] + along)[:, index]

    row = int(values[:-1].argmax())
    return _root(slope, times[row - 1] if row else times[-2] - mesh.period, times[row + 1])


def _root(falling: Callable[[Real], Real], early: float, late: float) -> float:
    """Where a function of times (n,) passes down through zero. It may jump there."""
    for _ in range(8):
        times = np.linspace(early, late, 65)
        row = int(np.argmax(np.append(falling(times[1:-1]) <= 0, True)))
        early, late = times[row : row + 2]
    return (early + late) / 2
