"""An equilibrium from a point near it: Newton's method, the eigenvalues, and the warnings."""

import numpy as np

from symkoop.attractor.equilibrium import FixedPoint
from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.sensitivity import LARGE
from symkoop.dynamics.path import Path
from symkoop.support.arrays import Real


def refined(explorer: Explorer, state: Real, time: float, accuracy: Real) -> Real:
    """A zero of V near `state` that keeps to the conservation laws, to within `accuracy` (S,).

    The steps are by least squares, which on a line of equilibria find the nearest.
    """
    flow, scales = explorer.flow, explorer.scales
    free = np.flatnonzero(~scales.absent & ~(scales.totals & ~scales.watched))
    scale = accuracy[free] + 1e-300
    scale, laws = scale / scale.max(initial=0) + 1e-100, scales.laws[:, free]
    for _ in range(60 if flow.size < LARGE else 8):
        rates = np.append(flow.field(state[None], time)[0, free], np.zeros(len(laws)))
        matrix = np.vstack([flow.jacobian(state, time)[np.ix_(free, free)], laws]) * scale
        if not (np.isfinite(rates).all() and np.isfinite(matrix).all() and rates.any()):
            break
        rows = abs(matrix).max(axis=1) + 1e-300
        sides, step = np.where(rows > 1e-300, rates / rows, 0.0), np.zeros(flow.size)
        step[free] = np.linalg.lstsq(matrix / rows[:, None], sides, rcond=1e-13)[0] * scale
        if not np.isfinite(flow.field((state - step)[None], time)).all():
            break
        state = state - step
        if (abs(step) <= (1e-6 if flow.size < LARGE else 1) * accuracy + 1e-15 * abs(state)).all():
            break
    return state


def tidy(state: Real, accuracy: Real) -> Real:
    """With 0 for what is far below the accuracy."""
    return np.where(abs(state) <= 1e-3 * accuracy, 0.0, state)


def linearised(explorer: Explorer, state: Real, path: Path) -> FixedPoint:
    """With the eigenvalues of the Jacobian, or of its mean over the times of `path`.

    Each conservation law removes one state, and so gives an exact zero, as does each total.
    """
    flow, scales = explorer.flow, explorer.scales
    samples = path.samples(1024 if flow.forced else 1)
    entries = flow.jacobian_entries(np.tile(state, (len(samples), 1)), samples.times)
    jacobian = np.zeros((flow.size, flow.size))
    jacobian[*flow.pattern.T] = np.average(entries, axis=0, weights=samples.weights)
    jacobian[~np.isfinite(jacobian)] = 0.0
    kept = ~(scales.totals & ~scales.watched)
    for law in scales.laws:
        last = np.flatnonzero(law)[-1]
        jacobian -= np.outer(jacobian[:, last], law / law[last])
        kept[last] = False
    structural = int((~kept).sum())
    values = np.append(np.linalg.eigvals(jacobian[np.ix_(kept, kept)]), np.zeros(structural)) + 0j
    return FixedPoint(state, values[np.lexsort((-values.imag, -values.real))], structural)


def rest_warnings(explorer: Explorer, found: FixedPoint) -> list[str]:
    """What keeps the eigenvalues from telling the fate of nearby orbits."""
    scales = explorer.scales
    unmoved = (scales.peak <= 1e-12 * abs(found.state))[~scales.left_out].all()
    if explorer.forcing.frequencies:
        advice = (
            " The start is on it, so it may be unstable: try a start nearby." if unmoved else ""
        )
        return [
            "the forcing does not move this equilibrium. The eigenvalues are those of the "
            f"Jacobian's mean over time, which do not decide its stability.{advice}"
        ]
    entries = explorer.flow.jacobian_entries(found.state[None], explorer.point[-1])
    if not np.isfinite(entries).all():
        return [
            "the field has no derivative at this equilibrium, so the eigenvalues are those of a "
            "point very near it, and only their signs mean anything."
        ]
    if found.growth > 0:
        how = "the start is exactly on" if unmoved else "the orbit runs exactly into"
        return [
            f"{how} an unstable equilibrium, which nearby orbits leave at the rate "
            f"{found.growth:.4g}. Move the start a little to see where they go."
        ]
    if found.growth == 0 and len(found.deciding):
        return [
            "the Jacobian at this equilibrium has an eigenvalue of zero real part, so a nearby "
            "start may end elsewhere, or settle very slowly."
        ]
    return []
