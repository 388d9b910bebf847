"""A closed orbit made ready for its basin: found stable, closed to rounding, given a phase 0."""

import math
from collections.abc import Callable

import numpy as np

from symkoop.basin.adjoint import time_gradient
from symkoop.basin.neighbourhood import Neighbourhood
from symkoop.dynamics.integrators.run import Run
from symkoop.errors import AnalysisError
from symkoop.orbits.floquet import ORBIT_ERROR, refined_exponents
from symkoop.orbits.linearisation import Linearisation
from symkoop.orbits.mesh import Mesh
from symkoop.orbits.periodic_schur import product
from symkoop.support.arrays import Real

# A multiplier whose logarithm is within this of zero cannot be told from 1 in modulus.
_NEUTRAL = 3 * ORBIT_ERROR
# A state whose range is below this share of its scale is at rest on the orbit.
_STILL = 1e-6


def require_stability(rough: Linearisation, most_intervals: float) -> None:
    if not rough.dimension:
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


def converged(near: Neighbourhood, rough: Linearisation) -> tuple[Real, float]:
    """The start (S + 1,) and the period to full accuracy, by Newton's method with one matrix."""
    start, period = rough.mesh.start.copy(), rough.mesh.period
    frame, units = rough.frames[0], rough.units[0]
    gradient = time_gradient(rough)[0, 0] if near.free else 0 * units
    matrix = np.eye(rough.dimension)
    if rough.dimension:
        turn, size_log = product(rough.factors)
        matrix -= turn * math.exp(size_log)
    for _ in range(3):
        run = Run(near.flow, near.stepper, rough.mesh.switches.tolerance, start[None])
        end = run.move(period, 1e3 * len(rough.mesh) + 1e5)
        miss = near.offsets(end[:, :-1], start[:-1])[0]
        period -= float(gradient @ miss)
        step = np.linalg.solve(matrix, frame.T @ (miss / units))
        start[near.directions.kept] += frame @ step * units
    return start, period


def phase_origin(near: Neighbourhood, mesh: Mesh) -> float:
    """The time along the mesh at which the first state that moves is greatest."""
    times, states = np.append(mesh.node_times, mesh.period), mesh.points[..., :-1]
    states = np.vstack([states[:, :-1].reshape(-1, near.flow.size), states[-1, -1]])
    moving = np.ptp(states[:, near.directions.kept], axis=0) > _STILL * near.scale
    if not moving.any():
        return -mesh.start[-1] % mesh.period
    index = int(near.directions.kept[moving.argmax()])
    values, turn = states[:, index], near.integration.angles.get(index, math.inf)
    if abs(values[-1] - values[0]) > turn / 2:  # an angle is greatest as it completes a turn
        level = turn * math.ceil(min(values[0], values[-1]) / turn)
        sign = np.sign(values[-1] - values[0])
        row = max(1, int(np.argmax(sign * (values - level) >= 0)))
        return _root(lambda t: sign * (level - near.states_at(t)[:, index]), *times[row - 1 :][:2])

    def slope(along: Real) -> Real:
        return near.flow.field(near.states_at(along), mesh.start[-1] + along)[:, index]

    row = int(values[:-1].argmax())
    return _root(slope, times[row - 1] if row else times[-2] - mesh.period, times[row + 1])


def _root(falling: Callable[[Real], Real], early: float, late: float) -> float:
    """Where a function of times (n,) passes down through zero. It may jump there."""
    for _ in range(8):
        times = np.linspace(early, late, 65)
        row = int(np.argmax(np.append(falling(times[1:-1]) <= 0, True)))
        early, late = times[row : row + 2]
    return (early + late) / 2
