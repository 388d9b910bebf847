"""The largest multipliers of a system too large to linearise, from neighbouring orbits alone.

Block Arnoldi iteration needs only the return map's action on a few vectors at a time, which central
differences of the integrator's own lanes give.
"""

import numpy as np
from scipy.linalg import eig

from symkoop.dynamics.field import Flow
from symkoop.dynamics.integrators.run import FINEST, Run, Stepper
from symkoop.orbits.directions import Directions, natural_scale
from symkoop.orbits.periodic_schur import slowest_first
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Complex, Real

# With this nudge, as a share of each state's size, a difference is good to about `_NOISE`.
_NUDGE, _NOISE = 1e-5, 1e-7
# A multiplier is given only if its relative error is below this.
_USABLE = 1e-4
_BLOCK = LANES // 2
# All the tests for convergence up to a basis of m take this many times m³ operations.
_RITZ_WORK = 8


def krylov_logs(
    flow: Flow,
    stepper: Stepper,
    turn: Real,
    directions: Directions,
    free: bool,
    count: int,
    operations: float,
) -> tuple[Complex, Real]:
    """The logarithms of about `count` multipliers, and their errors; fewer if they do not converge
    within `operations`. `turn` (n, S + 1) holds the integrator's steps along one turn."""
    kept, start, period = directions.kept, turn[0], turn[-1, -1] - turn[0, -1]
    states = turn[:, kept]
    sizes = np.maximum(abs(states[0]), abs(flow.system.start()[kept]))
    coupling = abs(directions.jacobians(flow, turn[:1])[0])
    units, moving = natural_scale(np.ptp(states, axis=0), sizes, coupling, 1 / period)
    keeps_sign = moving & (states.min(axis=0) * states.max(axis=0) > 0)
    units = np.where(keeps_sign, np.minimum(units, abs(states[0])), units)
    heading = flow.field(start[None, :-1], start[-1])[:, kept] / units
    frame = directions.frames(units[None], heading if free else None)[0]

    def returned(vectors: Real) -> Real:
        nudges, points = (
            _NUDGE * (frame @ vectors).T * units,
            np.tile(start, (2 * vectors.shape[1], 1)),
        )
        points[:, kept] += np.vstack([nudges, -nudges])
        run = Run(flow, stepper, FINEST, points)
        ahead, behind = np.split(run.move(period, 10 * len(turn))[:, kept], 2)
        return (
            frame.T @ ((ahead - behind) / units).T / (2 * _NUDGE)
            if run.finished.all()
            else np.nan * vectors
        )

    size = frame.shape[1]
    basis, images = np.empty((size, 0)), np.empty((size, 0))
    block: Real = np.random.default_rng(0).normal(size=(size, _BLOCK))
    found: tuple[Complex, Real] = np.empty(0, complex), np.empty(0)
    blocks = np.arange(1, size // _BLOCK + 2)
    work = blocks * len(turn) * stepper.cost(flow, LANES) + _RITZ_WORK * (blocks * _BLOCK) ** 3.0
    most, due = int((work <= operations).sum()), 1.0
    for done in range(1, most + 1):
        block = block[:, : size - basis.shape[1]]
        for _ in range(2):
            block = np.linalg.qr(block - basis @ (basis.T @ block))[0]
        basis, block = np.hstack([basis, block]), returned(block)
        if not np.isfinite(block).all():
            break
        images = np.hstack([images, block])
        if basis.shape[1] == size or done >= due or done == most:
            due = 1.4 * done  # the test's cost grows as the cube of the basis
            logs, errors = found = _converged(basis, images, count)
            if basis.shape[1] == size or (len(logs) >= count and errors.max() < _USABLE / 10):
                break
    return found


def _converged(basis: Real, images: Real, count: int) -> tuple[Complex, Real]:
    """The leading Ritz values, up to the first that is not yet an eigenvalue."""
    values, left, right = eig(basis.T @ images, left=True)
    logs = np.log(abs(values) + 1e-300) + 1j * np.arctan2(values.imag + 0.0, values.real)
    order = slowest_first(logs)
    order = order[: count + (count < len(order) and values[order[count - 1]].imag > 0)]
    values, left, right = values[order], left[:, order], right[:, order]
    residuals = np.linalg.norm(images @ right - basis @ right * values, axis=0)
    alignments = abs((left.conj() * right).sum(axis=0))  # the inverses of the condition numbers
    errors = (residuals + _NOISE) / (alignments * abs(values) + 1e-300)
    usable = np.argmin(np.append(errors < _USABLE, False))
    return logs[order[:usable]], errors[:usable]
