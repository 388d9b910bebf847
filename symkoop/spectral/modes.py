"""Modes: the local minima of the residual, reached from eigenpairs and from a scan over ω."""

import numpy as np

from symkoop.spectral.basis import Galerkin, real_product
from symkoop.spectral.eigenpairs import Pencil, with_fixed_phase
from symkoop.spectral.residual import Candidates, ResidualForm
from symkoop.support.arrays import Complex, Real
from symkoop.support.threads import parallel_map

_ROUNDS = 3
_STEPS = 5
_SHARP = 0.1  # residual / ω, below which an eigenpair is near a minimum already
_HEAVY = 0.01
_SCAN_RATIO = 1.05
_SCAN_SIZE = 180
_SHIFTS_PER_TASK = 8
_FASTEST_NEEDED = 5  # times ω; faster functions change residual² by about (2/5)² of itself


def refine_modes(
    galerkin: Galerkin, pencil: Pencil, scanned: Complex, count: int, blur: float, threads: int
) -> Complex:
    """Unit vectors (L, K) of the best modes, with a few more than `count` where there are any.

    `blur` is added to each residual when they are ranked.
    """
    form = ResidualForm(galerkin)

    def descend(group: Candidates) -> Candidates:
        return form.descend(group, float(group.omega[0]), _STEPS)

    def best(candidates: Candidates, most: int) -> Candidates:
        distinct = candidates.distinct()
        heights = peak_heights(galerkin.weights(distinct.vectors), distinct.residual + blur)
        return distinct[np.argsort(-heights, kind="stable")[:most]]

    paired = form.measure(_eigenpair_starts(galerkin, pencil, count))
    sharp = paired[paired.residual < _SHARP * paired.omega]
    found = best(Candidates.joined([sharp, form.measure(scanned)]), count + 4)
    for _ in range(_ROUNDS):
        if found.converged.all():
            break
        refined = parallel_map(descend, _groups(found[~found.converged]), threads)
        found = Candidates.joined([found[found.converged], *refined])
        found = best(found[found.omega > found.residual], count + 2)
    return with_fixed_phase(found.vectors)


def peak_heights(weight: Real, residual: Real) -> Real:
    """weight / residual, by which modes rank. Among weightless modes the least residual wins."""
    return (weight + 1e-9) / residual


def _eigenpair_starts(galerkin: Galerkin, pencil: Pencil, count: int) -> Complex:
    """The smoothest and the heaviest eigenpairs, which on regular motion are nearly modes."""
    weights = galerkin.weights(pencil.vectors / np.linalg.norm(pencil.vectors, axis=0))
    heaviest = np.argsort(-weights, kind="stable")[: max(8, count)]
    return pencil.vectors[:, np.union1d(heaviest, np.arange(min(max(24, 2 * count), len(weights))))]


def scan_for_minima(galerkin: Galerkin, count: int, lines: bool, threads: int) -> Complex:
    """The vectors beside each minimum of the least residual, on a grid of ω.

    On chaos the eigenpairs are far from any mode. The curve's slope at ω has the sign of ω − u*Hu.
    `lines` says whether the spectrum may be made of lines, which are then sought directly too.
    """
    whole = len(galerkin.V)
    form, span = ResidualForm(galerkin).on_slowest(min(whole, max(_SCAN_SIZE, whole // 3)))
    rates = np.sqrt(form.squared.diagonal())
    typical = np.sqrt(abs(np.trace(galerkin.state.T @ galerkin.V2 @ galerkin.state)))
    highest = max(typical, rates[0]) * max(4, count / 4)
    lowest = max(0.6 * rates[0], highest / 1000)  # a mode's ω is above its residual
    steps = int(np.ceil(np.log(highest / lowest) / np.log(_SCAN_RATIO)))
    shifts = np.geomspace(lowest, highest, steps)

    def scan(part: Real) -> Complex:
        size = min(len(rates), int((rates < _FASTEST_NEEDED * part[-1]).sum()) + 40)
        return np.pad(form.on_first(size).scan(part), ((0, len(rates) - size), (0, 0)))

    tasks = np.array_split(shifts, -(-steps // _SHIFTS_PER_TASK))
    curve = form.measure(np.hstack(parallel_map(scan, tasks, threads)))
    falling = curve.omega > shifts
    turns = np.flatnonzero(falling[:-1] & ~falling[1:])
    beside = curve[np.union1d(turns, turns + 1)]
    dips = real_product(span, beside[1.2 * beside.omega > beside.residual].vectors)
    return np.hstack([dips, _heavy_lines(galerkin, form, span, count)]) if lines else dips


def _heavy_lines(galerkin: Galerkin, form: ResidualForm, span: Real, count: int) -> Complex:
    """The eigenvectors of H that carry most of the state, where they can be made sharp.

    Where frequencies beat, several dips lie within one step of the grid, which sees only one.
    """
    omega, vectors = np.linalg.eigh(-1j * form.skew)
    omega, vectors = omega[omega > 0], vectors[:, omega > 0]
    weights = galerkin.weights(real_product(span, vectors))
    heavy = [k for k in np.argsort(-weights, kind="stable")[:count] if weights[k] > _HEAVY]
    for k in heavy:
        vectors[:, k] = form.sharpened(vectors[:, k], omega[k])
    found = form.measure(vectors[:, heavy])
    return real_product(span, found[found.residual < _SHARP * found.omega].vectors)


def scan_harmonics(galerkin: Galerkin, count: int, fundamental: float) -> Complex:
    """The lowest vectors at the first harmonics, which are all of a closed orbit's spectrum."""
    shifts = fundamental * np.arange(1, min(count + 2, len(galerkin.V) // 2) + 1)
    return ResidualForm(galerkin).scan(shifts)


def _groups(candidates: Candidates) -> list[Candidates]:
    """Groups that can share the factorisation at their first member's ω."""
    rest, groups = candidates[np.argsort(candidates.residual, kind="stable")], []
    while len(rest):
        near = np.abs(rest.omega - rest.omega[0]) <= rest.residual
        groups.append(rest[near])
        rest = rest[~near]
    return groups
