"""The modes that two bases agree on, each with the error of its eigenvalue."""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.solver.routes.noise.candidates import PARALLEL, CandidateModes
from symkoop.spectral.columns import Columns
from symkoop.support.arrays import Complex, Real

# The second basis must hold this share of a mode's square norm, in modes of like eigenvalue:
# within this share of |λ|, or within the residual.
_LEAST_SHARED, _LIKE = 0.8, 0.3
# A decay within its error of zero is taken as zero, if it is also below this share of ω.
_UNDAMPED = 1e-4
# Two trials can agree by chance, or share a bias.
_MARGIN = 2.0
# No error is claimed below this share of |λ|, or this share of the process's rate: rounding.
_ROUNDING, _ABSOLUTE_ROUNDING = 1e-8, 1e-14


@dataclass(frozen=True)
class Confirmed(Columns):
    """Modes, slowest first. `vectors` is (L, K), and the rest (K,).

    `reducible` is the part of the error that a larger basis and more samples can remove.
    """

    eigenvalues: Complex
    error: Real
    reducible: Real
    residual: Real
    vectors: Complex


def confirm(found: CandidateModes, second: CandidateModes, rate: float) -> Confirmed:
    """Those of `found` that `second` has too.

    The error is twice the larger of the distance between the two and the mode's own estimate.
    """
    turning = second.eigenvalues.imag > 0
    others = np.append(second.eigenvalues, second.eigenvalues[turning].conj())
    values = np.hstack([second.values, second.values[:, turning].conj()])
    overlaps, gram = values.conj().T @ found.values, values.conj().T @ values
    distance = np.full(len(found), np.inf)
    for k, eigenvalue in enumerate(found.eigenvalues):
        gaps = abs(others - eigenvalue)
        like = np.flatnonzero(gaps < _LIKE * abs(eigenvalue) + min(found.residual[k], rate / 30))
        # The fewest of the nearest that make up the function: a multiple eigenvalue needs several.
        like = like[np.argsort(gaps[like])]
        for count in range(1, len(like) + 1):
            near = like[:count]
            inverse = np.linalg.pinv(gram[np.ix_(near, near)], 1e-3, hermitian=True)
            if (overlaps[near, k].conj() @ inverse @ overlaps[near, k]).real > _LEAST_SHARED:
                distance[k] = gaps[near[-1]]
                break
    reducible = np.maximum(distance, found.scatter)
    rounding = _ROUNDING * abs(found.eigenvalues) + _ABSOLUTE_ROUNDING * rate
    error = _MARGIN * reducible + found.floor + rounding
    modes = Confirmed(found.eigenvalues, error, reducible, found.residual, found.vectors)
    return _in_order(_with_real_pairs(modes[np.isfinite(distance)]))


def _with_real_pairs(modes: Confirmed) -> Confirmed:
    """Errors can turn two equal real eigenvalues into a pair with a tiny ω. Its parts are modes."""
    omega, decay = modes.eigenvalues.imag, -modes.eigenvalues.real
    is_real = (omega == 0) | ((omega <= 3 * modes.error) & (omega < 0.1 * abs(decay)))
    turned = modes.vectors * np.exp(-0.5j * np.angle((modes.vectors**2).sum(axis=0)))
    is_double = is_real & (omega > 0) & (2 * (turned.imag**2).sum(axis=0) > 1 - PARALLEL)
    rows = np.append(np.arange(len(modes)), np.flatnonzero(is_double))
    vectors = np.hstack([np.where(is_real, turned.real, turned), turned.imag[:, is_double]])
    return replace(
        modes[rows],
        eigenvalues=np.where(is_real, modes.eigenvalues.real, modes.eigenvalues)[rows],
        vectors=vectors / np.linalg.norm(vectors, axis=0),
    )


def _in_order(modes: Confirmed) -> Confirmed:
    """By decay. Oscillations whose decay cannot be told from zero have none, and go by ω."""
    decay, omega = abs(modes.eigenvalues.real), modes.eigenvalues.imag
    decay = np.where((decay <= 3 * modes.error) & (decay < _UNDAMPED * omega), 0, decay)
    modes = replace(modes, eigenvalues=1j * omega - decay)
    return modes[np.lexsort([omega, decay])]
