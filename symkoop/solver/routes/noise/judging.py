"""Which of two trials is the better, and how the kernel's metric could be improved."""

from dataclasses import replace

import numpy as np

from symkoop.solver.routes.noise.candidates import Trial
from symkoop.support.arrays import Complex, Real

# How much the first modes' errors count: the second's may be ten times the first's.
_IMPORTANCE = np.array([1.0, 0.1, 0.1])
FIRST_MODES = len(_IMPORTANCE)
# A mode counts like the first if its decay is within this factor, since the two may change places.
_RIVAL = 1.3
# Errors are rough estimates, so a larger trial is kept unless its own are this many times worse.
_SETBACK = 2.0
# The error of an oscillation is judged against this many times its decay, if that is less than |λ|,
# but not against less than this share of |λ|.
_DECAYS, _LEAST_SIZE = 50.0, 0.02
# An eigenvalue is known if its error is below this share of its decay. Another is the same if it is
# within three errors and this share of |λ|.
_KNOWN, _SAME = 0.1, 0.05
# A change of metric stretches the steepest direction by at most this factor.
_STRETCH = 2.2
_SLOPE_SAMPLES = 4000


def shortfall(eigenvalues: Complex, errors: Real) -> float:
    """The worst of the first modes' relative errors, each times its importance."""
    missing = max(FIRST_MODES - len(eigenvalues), 0)
    return float(_shortfalls(eigenvalues, errors).max(initial=0)) + missing


def first_gap(eigenvalues: Complex, trial: Trial) -> int | None:
    """Where in this list, slowest first, it lacks a mode that the trial knows of."""
    found = trial.candidates
    found = found[found.scatter < _KNOWN * abs(found.eigenvalues.real)]
    slack = _SAME * abs(found.eigenvalues) + 3 * (found.scatter + found.floor)
    gaps = abs(eigenvalues[:, None] - found.eigenvalues).min(axis=0, initial=np.inf)
    lacking = found[gaps > slack]
    if not len(lacking):
        return None
    return int((eigenvalues.real > (lacking.eigenvalues.real - lacking.scatter).max()).sum())


def lacks(eigenvalues: Complex, trial: Trial) -> bool:
    """Whether the trial knows of a mode that should be among the first of these, and is not."""
    gap = first_gap(eigenvalues, trial)
    return gap is not None and gap < FIRST_MODES


def more_accurate(smaller: Trial, larger: Trial) -> Trial:
    """The one with the smaller errors, unless it lacks a mode of the other."""
    found = (smaller.candidates, larger.candidates)
    first, second = (shortfall(each.eigenvalues, each.scatter) for each in found)
    return _better(smaller, larger, [_SETBACK * first, second])


def smoother(first: Trial, second: Trial) -> Trial:
    """The one whose modes fit its basis better. Residuals show that more steadily than errors."""
    scores = []
    for trial in (first, second):
        found = trial.candidates
        shares = _shortfalls(found.eigenvalues, np.sqrt(found.residual * found.scatter))
        scores.append(shares.sum() if len(shares) == FIRST_MODES else np.inf)
    return _better(first, second, scores)


def steep_directions(trial: Trial) -> Real:
    """A change of metric (d, d): the root of the mean of ∇u ∇uᵀ, over the modes that need it."""
    modes, points = trial.candidates[:FIRST_MODES], trial.basis.held_out[:_SLOPE_SAMPLES]
    ways = [
        replace(points, y_dot=np.tile(way, (len(points), 1))) for way in np.eye(len(points.y.T))
    ]
    slopes = np.array([trial.basis.values(modes.vectors, way)[1] for way in ways])
    squares = np.einsum("ink,jnk,n->kij", slopes, slopes.conj(), points.weights).real
    squares /= np.einsum("kii->k", squares)[:, None, None]
    needs = _shortfalls(modes.eigenvalues, modes.scatter)
    sizes, directions = np.linalg.eigh(np.tensordot(needs, squares, 1))
    return (directions * np.sqrt(np.maximum(sizes / sizes.max(), _STRETCH**-2))) @ directions.T


def _better(first: Trial, second: Trial, scores: list[float]) -> Trial:
    first_lacks = lacks(first.candidates.eigenvalues, second)
    if first_lacks != lacks(second.candidates.eigenvalues, first):
        return second if first_lacks else first
    return second if scores[1] < scores[0] else first


def _shortfalls(eigenvalues: Complex, errors: Real) -> Real:
    first = eigenvalues[:FIRST_MODES]
    sizes = np.clip(_DECAYS * abs(first.real), _LEAST_SIZE * abs(first), abs(first)) + 1e-300
    is_rival = abs(first.real) < _RIVAL * abs(first[:1].real)
    return errors[: len(first)] / sizes * np.where(is_rival, 1.0, _IMPORTANCE[: len(first)])
