"""The slow eigenpairs of V − Γ, with what the samples say of each."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from symkoop.kernel.points import Points
from symkoop.sampling.noise.embedding import NoisyEmbedding
from symkoop.solver.basis import FittedBasis
from symkoop.spectral.basis import real_product
from symkoop.spectral.columns import Columns
from symkoop.spectral.evolution import damping_and_means
from symkoop.support.arrays import Array, Complex, Real

# The training samples on which the sampling error is measured.
_MEASURED = 16_000
# A function that lives on a few outlying samples has quite another norm on fresh ones.
_NORM_RATIO = 4.0
# The most that the held-out residual can be, as a share of |λ|. A rough function can have more, if
# it is within this factor of the fitted one, and the error is below this share of the decay.
_LARGEST_RESIDUAL, _OVERFITTED, _LARGEST_ERROR = 0.3, 3.0, 0.5
# One held-out sample in so many may stray beyond all the others, where even a true mode is wild.
_STRAYS = 2000
# A rare switch has neither: its rate and its residual are below this share of the next rate.
_RARE = 0.1
# Neighbouring samples share ancestors, so their errors add up to more than independent ones would.
_CORRELATION = 2.0
# Samples lighter than this are at the edge of the region that the ensemble covers.
_EDGE = 1e-10
# Eigenfunctions that overlap by more than this may be one, of a defective eigenvalue.
PARALLEL = 0.98
# They are if their eigenvalues are within this many errors too.
_RING = 5
# With a forcing, so many of the slowest are looked through. The states show one of this weight.
_WITH_COPIES, _SHOWN = 160, 0.02


@dataclass(frozen=True)
class CandidateModes(Columns):
    """K eigenpairs, slowest first and one of each conjugate pair, with `vectors` (L, K).

    values    u (n, K) on the held-out samples, times the roots of their weights, of unit norm
    residual  ‖Lu − λu‖/‖u‖ there
    scatter   the error of λ that sampling and damping cause, which a larger trial can reduce
    floor     the error that none can: from the edge of the samples, and a defective λ's splitting
    """

    eigenvalues: Complex
    vectors: Complex
    values: Complex
    residual: Real
    scatter: Real
    floor: Real


@dataclass(frozen=True)
class Trial:
    """One basis, the coordinates in which its kernel works, and the modes that it has."""

    basis: FittedBasis
    embedding: NoisyEmbedding
    candidates: CandidateModes


def find_candidates(basis: FittedBasis, embedding: NoisyEmbedding, count: int) -> CandidateModes:
    """About `count` or more solutions of (V − Γ) v = λ v. Γ damps what L takes out of the basis.

    With ψ the left eigenfunction, the error of λ is ⟨ψ, Lu − λu⟩, and so each sample's part in it
    is known.
    """
    galerkin, training = basis.galerkin, basis.training[:_MEASURED]
    damping, means = damping_and_means(galerkin)
    eigenvalues, left, right = scipy.linalg.eig(galerkin.V - damping, left=True)
    order = np.argsort(-eigenvalues.real, kind="stable")
    order = order[eigenvalues.imag[order] >= 0]
    if embedding.dimension > embedding.state_coordinates:
        order = order[:_WITH_COPIES]
        order = order[_are_distinct(basis, embedding, right[:, order] + 0j, means)]
    order = order[: 2 * count + 16]
    eigenvalues, left, right = eigenvalues[order], left[:, order].conj() + 0j, right[:, order] + 0j
    left /= (left * right).sum(axis=0)

    def measured(points: Points) -> tuple[Complex, Complex, Complex]:
        """u and Lu − λu, each times the roots of the weights, and the terms of the error."""
        both = basis.values(np.hstack([right, left]), points)
        roots = np.sqrt(points.weights / points.weights.sum())[:, None]
        both *= roots
        (u, psi), constant = np.split(both[0], 2, axis=1), means @ right
        misfit = both[1, :, : len(order)] - eigenvalues * (u - roots * constant)
        return u, misfit, psi * misfit

    fitted, fitted_misfit, terms = measured(training)
    terms *= _CORRELATION * np.sqrt(len(training) / basis.settings.samples)
    u, misfit, _ = measured(basis.held_out)
    residual = np.linalg.norm(misfit, axis=0) / np.linalg.norm(u, axis=0)
    worst = np.argsort(-abs(misfit), axis=0)[: len(u) // _STRAYS]
    for each in (u, misfit):
        np.put_along_axis(each, worst, 0, axis=0)
    norms, at_edge = np.linalg.norm(u, axis=0), training.weights < _EDGE
    damped = (left * real_product(damping, right)).sum(axis=0)
    found = CandidateModes(
        eigenvalues,
        right,
        u / norms,
        residual,
        np.linalg.norm(terms, axis=0) + abs(damped),
        abs(eigenvalues) * (abs(fitted[at_edge]) ** 2).sum(axis=0),
    )
    trimmed = replace(found, residual=np.linalg.norm(misfit, axis=0) / norms)
    kept = _are_plausible(trimmed, np.linalg.norm(fitted_misfit, axis=0))
    kept &= abs(np.log(norms)) < np.log(_NORM_RATIO)
    return _merged(found[kept], terms[:, kept], damped[kept])


def _are_distinct(
    basis: FittedBasis, embedding: NoisyEmbedding, vectors: Complex, means: Real
) -> Array:
    """Which modes (L, K) of a forced process are worth listing.

    With the forcing's phase θ = Ωt, each eigenfunction u has the copies u·e^{ikθ}, at λ + ikΩ. Kept
    are the copy that winds least in θ, and any that the states show. Those of the constant are the
    lines of the forced response.
    """
    points, is_plain = basis.held_out, np.ones(vectors.shape[1], bool)
    density = 1 + basis.values(means[:, None] + 0j, points)[0, :, 0].real
    weights = points.weights * density.clip(0) / (points.weights @ density.clip(0))
    for rate in embedding.phase_rates(points.y):
        u, turned = basis.values(vectors, replace(points, y_dot=rate))
        u -= weights @ u
        squares = weights @ abs(u) ** 2
        is_plain &= abs(weights @ (u.conj() * turned).imag) < squares / 2
    y = (points.y - weights @ points.y)[:, : embedding.state_coordinates]
    shown = (abs((weights * y.T) @ u) ** 2).sum(axis=0) / squares / (weights @ y**2).sum()
    return is_plain | (2 * shown > _SHOWN)


def _are_plausible(found: CandidateModes, fitted_residual: Real) -> Array:
    size, decay = abs(found.eigenvalues), -found.eigenvalues.real
    is_sharp = (found.residual < _LARGEST_RESIDUAL * size) & (decay > -found.residual)
    is_steady = found.residual < _OVERFITTED * fitted_residual
    is_sound = is_sharp | (is_steady & (found.scatter < _LARGEST_ERROR * decay))
    reach = np.maximum(size, found.residual)
    next_rate = np.array([size[is_sound & (size > 3 * each)].min(initial=np.inf) for each in size])
    return is_sound | ((reach < _RARE * next_rate) & np.isfinite(next_rate))


def _merged(found: CandidateModes, terms: Complex, damped: Complex) -> CandidateModes:
    """With each defective eigenvalue listed once.

    Errors split such an eigenvalue by their square root, into a ring whose mean is still accurate.
    """
    eigenvalues, scatter = found.eigenvalues.copy(), found.scatter.copy()
    overlaps, floor = abs(found.values.conj().T @ found.values), found.floor.copy()
    unused, first = np.ones(len(found), bool), []
    for k in range(len(found)):
        if not unused[k]:
            continue
        first.append(k)
        near = abs(found.eigenvalues - eigenvalues[k]) <= _RING * (scatter + scatter[k])
        group = np.flatnonzero(unused & near & (overlaps[k] > PARALLEL))
        unused[group] = False
        ring, parts, shifts = found.eigenvalues[group], terms[:, group], damped[group]
        if (
            abs(found.values[:, k] @ found.values[:, k]) > PARALLEL
            and abs(eigenvalues[k].imag) <= _RING * scatter[k]
        ):
            turns = ring.imag > 0
            ring, shifts = (np.append(each, each[turns].conj()) for each in (ring, shifts))
            parts = np.hstack([parts, parts[:, turns].conj()])
        eigenvalues[k] = ring.mean() if ring.imag.min() > 0 else ring.real.mean()
        scatter[k] = np.linalg.norm(parts.mean(axis=1)) + abs(shifts.mean())
        floor[k] += abs(ring - eigenvalues[k]).max() / 2
    merged = replace(found, eigenvalues=eigenvalues, scatter=scatter, floor=floor)
    return merged[np.array(first, int)]
