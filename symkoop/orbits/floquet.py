"""The Floquet exponents of a closed orbit: the rates at which nearby orbits close in on it."""

import math
from dataclasses import dataclass
from itertools import islice

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.orbits.collocation import STAGES, seconds_per_interval
from symkoop.orbits.directions import Directions, scales_along, with_scales
from symkoop.orbits.eigenvalues import merged
from symkoop.orbits.linearisation import Linearisation
from symkoop.orbits.mesh import Mesh, steps_of_a_turn
from symkoop.orbits.periodic_schur import PeriodicSchur, in_pairs, logarithms, slowest_first
from symkoop.orbits.return_map import ReturnMap
from symkoop.runtime.lanes import LANES
from symkoop.support import lapack
from symkoop.support.arrays import Complex, Real

# A displacement that changes by e^2 over an interval is followed to 2e-7, and to 1e-10 over half.
_CHANGE = 2.0
# Meshes are halved until the exponents agree to this, relative. The finer is then far better.
_AGREEMENT = 1e-6
# The error in a multiplier's logarithm that comes from the orbit, which closes to about 3e-8.
ORBIT_ERROR = 1e-6
# The relative error of the product of a fine mesh's matrices.
_PRODUCT_NOISE = 1e-10
# A block whose Jacobian varies by less than this share along the orbit is constant.
_CONSTANT = 1e-9
# The slowest exponent decides stability, so it may take this many times the work allowed.
_FOR_THE_SLOWEST = 5
# The return map's derivative is good to about this, and a multiplier from it is given only if its
# relative error is below the second.
_NOISE, _USABLE = 1e-7, 1e-4
# Each vector of a block takes two lanes.
_BLOCK = LANES // 2
# All the tests for convergence up to a basis of m take this many times m³ operations.
_RITZ_WORK = 8


@dataclass(frozen=True)
class FloquetExponents:
    """The slowest exponents (k,), with estimates of their errors (k,), out of `total`.

    An exponent is log(multiplier) / period, so a negative multiplier has Im = π / period.
    """

    values: Complex
    errors: Real
    total: int


def floquet_exponents(
    dynamics: Dynamics, point: Real, period: float, count: int = 3, seconds: float = 0.3
) -> FloquetExponents:
    """The `count` slowest exponents of the closed orbit through `point` (S + 1,).

    The trivial exponent is left out, as are those of conservation laws and of running totals. A
    complex pair is never split. Fewer are given, or none, if they would take much over `seconds`,
    as judged from the system's sizes.

    Raises
    ------
    AnalysisError
        If the orbit has no linearisation, as when it slides along a switch.
    """
    directions, free = Directions.of(dynamics), not dynamics.base_period
    total = max(0, directions.dimension - free)
    most = seconds / interval_seconds(dynamics)
    found = FloquetExponents(np.empty(0, complex), np.empty(0), total)
    if not total:
        return found
    with lapack.blas_threads(1):
        mesh = Mesh.along(dynamics, point, period, dynamics.steps_an_interval)
        directions = directions.on(dynamics, mesh.corners)
        if 3 * len(mesh) <= _FOR_THE_SLOWEST * most:
            first = Linearisation(mesh, directions, free)
            found = refined_exponents(first, count, max(most, 4 * len(mesh)))
            if not len(found.values):
                found = refined_exponents(first, 1, _FOR_THE_SLOWEST * most)
        if len(found.values) or not found.total:
            return found
        logs, errors = _krylov_logs(mesh, directions, count, 1e9 * _FOR_THE_SLOWEST * seconds)
    return FloquetExponents(logs / period, (errors + ORBIT_ERROR) / period, total)


def interval_seconds(dynamics: Dynamics) -> float:
    """About how long it takes to linearise one interval of a mesh."""
    return seconds_per_interval(dynamics.size) + STAGES * 1e-9 * dynamics.cost()


def refined_exponents(first: Linearisation, count: int, most: float) -> FloquetExponents:
    """Up to `count` exponents, from meshes of about `most` intervals in all."""
    total, period, resolved = first.exponent_count, first.mesh.period, first.dimension - 1
    count = min(count, total)
    while count and 3 * first.parts_to_resolve(min(count, resolved), _CHANGE).sum() > most:
        count -= 1
    if not count:
        return FloquetExponents(np.empty(0, complex), np.empty(0), total)
    mesh = first.divided(first.parts_to_resolve(min(count, resolved), _CHANGE))
    coarse = _multiplier_logs(mesh, count)
    while True:
        most, mesh = most - len(mesh.mesh), mesh.divided(2)
        logs = _multiplier_logs(mesh, count)
        noise = _PRODUCT_NOISE * (1 + abs(logs[:count]).max() ** 2)
        whole, rough = (merged(each, abs(logs - coarse), noise) for each in (logs, coarse))
        order = slowest_first(whole)
        errors = abs(whole - rough)[order]
        if (errors <= _AGREEMENT * np.maximum(abs(logs), 1e-3))[:count].all():
            break
        if 3 * len(mesh.mesh) > most:
            break
        coarse = logs
    logs = whole[order]
    count += count < total and 0 < logs[count - 1].imag < math.pi
    return FloquetExponents(logs[:count] / period, (errors[:count] + ORBIT_ERROR) / period, total)


def _multiplier_logs(linearisation: Linearisation, count: int) -> Complex:
    """(R,), of which the first `count` are accurate."""
    blocks = [block for block in linearisation.blocks if block.dimension]
    logs = np.concatenate([_block_logs(block, min(count, block.dimension)) for block in blocks])
    return logs[slowest_first(logs)]


def _block_logs(linearisation: Linearisation, count: int) -> Complex:
    """The fastest need not be resolved by the mesh, since the sum of them all is known."""
    total, jacobians = linearisation.dimension, linearisation.jacobians
    if total == 1:
        return np.array([linearisation.volume_log], complex)
    is_constant = (np.ptp(jacobians, axis=(0, 1)) <= _CONSTANT * abs(jacobians[0, 0])).all()
    is_smooth = np.allclose(linearisation.jumps, np.eye(jacobians.shape[-1]), 0, _CONSTANT)
    if is_constant and is_smooth and not linearisation.free:
        logs = linearisation.directions.eigenvalues(jacobians[0, 0]) * linearisation.mesh.period
        return logs.real + 1j * np.angle(np.exp(1j * logs.imag))
    factors = in_pairs(in_pairs(linearisation.factors))
    logs = PeriodicSchur.of(factors, min(count, total - 1)).logs
    logs = logs[slowest_first(logs)]
    if count == total and not -math.pi < logs[-1].imag < 0:
        rest = linearisation.volume_log - logs[:-1].sum()
        logs[-1] = rest.real + 1j * math.pi * (math.cos(rest.imag) < 0)
    return logs


def _krylov_logs(
    mesh: Mesh, directions: Directions, count: int, operations: float
) -> tuple[Complex, Real]:
    """For a system too large to linearise: the logarithms of about `count` multipliers, and their
    errors. There are fewer if they do not converge within `operations`."""
    dynamics, kept, period = mesh.dynamics, directions.kept, mesh.period
    steps = steps_of_a_turn(dynamics, mesh.switches, mesh.start, period)
    coupling = abs(directions.jacobians(dynamics, steps[:1])[0])
    scales = scales_along(dynamics, kept, steps, coupling, period)
    rescaled = with_scales(dynamics, kept, *scales)
    turn = ReturnMap(rescaled, mesh.start, period, len(steps) / period, directions)
    blocks = np.arange(1, len(kept) // _BLOCK + 2)
    work = blocks * len(steps) * dynamics.cost(LANES) + _RITZ_WORK * (blocks * _BLOCK) ** 3.0
    found: tuple[Complex, Real] = np.empty(0, complex), np.empty(0)
    spaces = turn.krylov(np.random.default_rng(0).normal(size=(len(kept), _BLOCK)))
    most, due = int((work <= operations).sum()), 1.0
    for done, space in enumerate(islice(spaces, most), 1):
        if not np.isfinite(space.images).all():
            break
        if done < min(due, most) and not space.is_whole:
            continue
        ritz, due = space.ritz, 1.4 * done  # the test's cost grows as the cube of the basis
        errors = (ritz.residuals + _NOISE) * ritz.conditions / (abs(ritz.values) + 1e-300)
        wanted = count + (ritz.values[count - 1 : count].imag > 0).sum()
        usable = np.argmin(np.append(errors[:wanted] < _USABLE, False))
        found = logarithms(ritz.values[:usable]), errors[:usable]
        if usable >= count and errors[:usable].max() < _USABLE / 10:
            break
    return found
