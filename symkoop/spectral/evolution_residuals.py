"""The least residual at each frequency: √ of the lowest eigenvalue of T(ω) = V⁽²⁾ − 2ωH + ω²."""

import numpy as np
import scipy.linalg

from symkoop.spectral.basis import Galerkin, real_product
from symkoop.spectral.residual import ResidualForm
from symkoop.support.arrays import Complex, Real

_DIRECT_WORK = 1e9  # frequencies × L³
_BLOCK = 16
_STEPS = 5
_KEPT = 24
_DEEP = 0.01


def residual_curve(galerkin: Galerkin, omegas: Real) -> Real:
    """min over unit u of ‖Vu − iωu‖, (W,). It is even in ω."""
    form = ResidualForm(galerkin)
    distinct, where = np.unique(np.abs(omegas), return_inverse=True)
    if form.tick:
        squares = np.array([scipy.linalg.eigvalsh(form.matrix(x))[0] for x in distinct])
    elif (
        len(form.skew) < _BLOCK * (_STEPS + 1) or len(distinct) * len(form.skew) ** 3 < _DIRECT_WORK
    ):
        squares = _lowest(form.squared, -1j * form.skew, distinct)
    else:
        squares = _lowest_in_subspaces(form, distinct)
    return np.sqrt(np.maximum(squares, 0))[where]


def _lowest(squared: Complex | Real, h: Complex, omegas: Real) -> Real:
    lowest = [
        scipy.linalg.eigvalsh(squared - 2 * omega * h, subset_by_index=(0, 0))[0]
        for omega in omegas
    ]
    return np.array(lowest) + omegas**2


def _lowest_in_subspaces(form: ResidualForm, omegas: Real) -> Real:
    """Between two anchors, minimise over the lowest eigenvectors of T at both.

    No singular value of V − iω moves faster than ω does. So anchors are as far apart as the
    residuals that they hold are spread, and no other function can take the lead in between.
    """
    squares, first = np.empty(len(omegas)), 0
    start = np.random.default_rng(0).normal(size=(len(form.skew), _BLOCK)) + 0j
    vectors, residuals = _anchor(form, omegas[0], start)
    while True:
        reach = omegas[first] + residuals[_BLOCK - 1] - residuals[0]
        last = int(np.clip(np.searchsorted(omegas, reach) - 1, first + 1, len(omegas) - 1))
        following, residuals = _anchor(form, omegas[last], vectors[:, :_BLOCK] + 1e-3 * start)
        span = np.linalg.qr(np.hstack([vectors, following]))[0]
        squares[first : last + 1] = _lowest(*_projected(form, span), omegas[first : last + 1])
        if last == len(omegas) - 1:
            break
        first, vectors = last, following
    # The floor of a deep dip needs an anchor of its own.
    padded = np.pad(squares, 1, constant_values=np.inf)
    dips = (squares < padded[:-2]) & (squares < padded[2:]) & (squares < _DEEP * np.median(squares))
    for k in np.flatnonzero(dips):
        squares[k] = min(squares[k], _anchor(form, omegas[k], start[:, :4])[1][0] ** 2)
    return squares


def _anchor(form: ResidualForm, omega: float, start: Complex) -> tuple[Complex, Real]:
    """The lowest eigenvectors of T(ω) and their residuals, by block Lanczos on its inverse."""
    factor, span = _factor(form, omega), np.empty((len(start), 0), complex)
    block = scipy.linalg.cho_solve(factor, start, check_finite=False)
    for _ in range(_STEPS):
        block = scipy.linalg.cho_solve(factor, np.linalg.qr(block)[0], check_finite=False)
        for _ in range(2):
            block = np.linalg.qr(block - span @ (span.conj().T @ block))[0]
        span = np.hstack([span, block])
    squared, h = _projected(form, span)
    values, mixtures = np.linalg.eigh(squared - 2 * omega * h)
    return span @ mixtures[:, :_KEPT], np.sqrt(np.maximum(values + omega**2, 0))


def _factor(form: ResidualForm, omega: float) -> tuple[Complex, bool]:
    """Cholesky's factor of T(ω), raised as far as rounding requires."""
    matrix = form.squared + 2j * omega * form.skew
    diagonal = form.squared.diagonal() + omega**2
    for added in 10.0 ** np.arange(-8, 0, 2):
        np.fill_diagonal(matrix, diagonal * (1 + added))
        try:
            return scipy.linalg.cho_factor(matrix, check_finite=False)
        except np.linalg.LinAlgError:
            continue
    return np.diag(np.sqrt(np.abs(diagonal)) + 0j), False


def _projected(form: ResidualForm, span: Complex) -> tuple[Complex, Complex]:
    adjoint = span.conj().T
    return adjoint @ real_product(form.squared, span), adjoint @ real_product(form.skew, span) / 1j
