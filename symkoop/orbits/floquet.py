"""The Floquet exponents of a closed orbit: the rates at which nearby orbits close in on it."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from symkoop.dynamics.field import Flow
from symkoop.dynamics.integrators.run import Stepper
from symkoop.orbits.collocation import STAGES, seconds_per_interval
from symkoop.orbits.directions import Directions
from symkoop.orbits.krylov import krylov_logs
from symkoop.orbits.linearisation import Linearisation
from symkoop.orbits.mesh import Mesh, steps_of_a_turn
from symkoop.orbits.periodic_schur import PeriodicSchur, in_pairs, slowest_first
from symkoop.support import lapack
from symkoop.support.arrays import Complex, Real

# The integrator's steps in an interval of the first mesh. The stiff one's are of lower order.
_STEPS = {False: 4, True: 16}
# A displacement that changes by e^2 over an interval is followed to 2e-7, and to 1e-10 over half.
_CHANGE = 2.0
# Meshes are halved until the exponents agree to this, relative. The finer is then far better.
_AGREEMENT = 1e-6
# The error in a multiplier's logarithm that comes from the orbit, which closes to about 3e-8.
ORBIT_ERROR = 1e-6
# The slowest exponent decides stability, so it may take this many times the work allowed.
_FOR_THE_SLOWEST = 5


@dataclass(frozen=True)
class FloquetExponents:
    """The slowest exponents (k,), with estimates of their errors (k,), out of `total`.

    An exponent is log(multiplier) / period, so a negative multiplier has Im = π / period.
    """

    values: Complex
    errors: Real
    total: int


def floquet_exponents(
    flow: Flow,
    stepper: Stepper,
    point: Real,
    period: float,
    *,
    forced: bool,
    angles: Collection[int],
    count: int = 3,
    seconds: float = 0.3,
) -> FloquetExponents:
    """The `count` slowest exponents of the closed orbit through `point` (S + 1,).

    The trivial exponent is left out, as are those of conservation laws and of running totals. A
    complex pair is never split. Fewer are given, or none, if they would take much over `seconds`,
    as judged from the system's sizes. `forced` says whether a periodic forcing lasts on the orbit.
    `angles` are the indices of the states that live on a circle.

    Raises
    ------
    AnalysisError
        If the orbit has no linearisation, as when it slides along a switch.
    """
    directions = Directions.of(flow, angles)
    total = max(0, len(directions.kept) - len(directions.laws) - (not forced))
    most = seconds / interval_seconds(flow, stepper)
    found = FloquetExponents(np.empty(0, complex), np.empty(0), total)
    if not total:
        return found
    with lapack.blas_threads(1):
        mesh = Mesh.along(flow, stepper, point, period, _STEPS[stepper.stiff])
        if 3 * len(mesh) <= _FOR_THE_SLOWEST * most:
            first = Linearisation(mesh, directions, not forced)
            found = refined_exponents(first, count, max(most, 4 * len(mesh)))
            if not len(found.values):
                found = refined_exponents(first, 1, _FOR_THE_SLOWEST * most)
        if len(found.values):
            return found
        turn = steps_of_a_turn(flow, stepper, mesh.switches, mesh.start, period)
        operations = 1e9 * _FOR_THE_SLOWEST * seconds
        logs, errors = krylov_logs(flow, stepper, turn, directions, not forced, count, operations)
    return FloquetExponents(logs / period, (errors + ORBIT_ERROR) / period, total)


def interval_seconds(flow: Flow, stepper: Stepper) -> float:
    """About how long it takes to linearise one interval of a mesh."""
    return seconds_per_interval(flow.size) + STAGES * 1e-9 * stepper.cost(flow)


def refined_exponents(first: Linearisation, count: int, most: float) -> FloquetExponents:
    """Up to `count` exponents, from meshes of about `most` intervals in all."""
    total, period = first.dimension, first.mesh.period
    count = min(count, total)
    while count and 3 * first.parts_to_resolve(min(count, total - 1), _CHANGE).sum() > most:
        count -= 1
    if not count:
        return FloquetExponents(np.empty(0, complex), np.empty(0), total)
    mesh = first.divided(first.parts_to_resolve(min(count, total - 1), _CHANGE))
    coarse = _multiplier_logs(mesh, count)
    while True:
        most, mesh = most - len(mesh.mesh), mesh.divided(2)
        logs = _multiplier_logs(mesh, count)
        errors = abs(logs - coarse)
        if (errors <= _AGREEMENT * np.maximum(abs(logs), 1e-3))[:count].all():
            break
        if 3 * len(mesh.mesh) > most:
            break
        coarse = logs
    count += count < total and 0 < logs[count - 1].imag < math.pi
    return FloquetExponents(logs[:count] / period, (errors[:count] + ORBIT_ERROR) / period, total)


def _multiplier_logs(linearisation: Linearisation, count: int) -> Complex:
    """(R,), of which the first `count` are accurate. The fastest need not be resolved by the mesh,
    since the sum of them all is known."""
    total = linearisation.dimension
    if total == 1:
        return np.array([linearisation.volume_log], complex)
    factors = in_pairs(in_pairs(linearisation.factors))
    logs = PeriodicSchur.of(factors, min(count, total - 1)).logs
    logs = logs[slowest_first(logs)]
    if count == total and not -math.pi < logs[-1].imag < 0:
        # The product of all the multipliers is positive.
        flips = (logs[:-1].imag == math.pi).sum() % 2
        logs[-1] = linearisation.volume_log - logs[:-1].real.sum() + 1j * math.pi * flips
    return logs
