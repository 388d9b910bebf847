"""Weights that make the samples a quadrature of the stationary state, and the modes' shares."""

from dataclasses import replace

import numpy as np

from symkoop.dynamics.integration import Integration
from symkoop.dynamics.samples import Samples
from symkoop.kernel.extension import extend
from symkoop.sampling.noise.embedding import NoisyEmbedding
from symkoop.solver.basis import FittedBasis
from symkoop.solver.routes.noise.candidates import Trial
from symkoop.solver.routes.noise.comparison import Confirmed
from symkoop.solver.spectrum import ModeFunctions, Spectrum
from symkoop.spectral.basis import added_weights
from symkoop.spectral.eigenpairs import with_fixed_phase
from symkoop.spectral.evolution import damping_and_means
from symkoop.support.arrays import Complex, Real

# The weights are made to give the right means of the modes, and of so many smooth functions.
_SMOOTHEST = 40
_ROUNDS = 8
# No weight changes by more than this factor in a round, so that all stay positive.
_MOST_CHANGE = 30.0


def in_stationary_state(
    trial: Trial, modes: Confirmed, plain: NoisyEmbedding
) -> tuple[FittedBasis, Spectrum]:
    """The basis with stationary samples, and the modes with unit norm and their weights on those.

    A weight is a share of the variance of the `plain` coordinates.
    """
    basis, eigenvalues = trial.basis, modes.eigenvalues
    vectors, means = with_fixed_phase(modes.vectors), damping_and_means(basis.galerkin)[1]
    vectors.imag[:, eigenvalues.imag == 0] = 0
    fitted = basis.galerkin.residuals(vectors, eigenvalues)
    samples, values = _reweighted(basis, means, vectors)
    roots, y = (
        np.sqrt(samples.weights / len(samples))[:, None],
        plain.coordinates(samples.states)[:, : plain.state_coordinates],
    )
    vectors /= np.linalg.norm(roots * values, axis=0)
    y = roots * (y - np.average(y, axis=0, weights=samples.weights))
    y /= np.linalg.norm(y, axis=0) * np.sqrt(y.shape[1]) + 1e-300
    return replace(basis, samples=samples), Spectrum.of(
        eigenvalues.imag.copy(),
        ModeFunctions(vectors, -means @ vectors, fitted),
        error=modes.error,
        decay=abs(eigenvalues.real),
        decay_error=modes.error,
        residual=modes.residual,
        weight=added_weights(roots * values, y),
    )


def _reweighted(basis: FittedBasis, means: Real, vectors: Complex) -> tuple[Samples, Complex]:
    """Reweighted samples, and the modes φ·vectors (n, K) on them, less their stationary means.

    The ensemble gives each well a like share, whatever its depth. The true density over that is
    1 + b·φ, for the stationary means b of the basis. The last rounds remove the sampling error.
    """
    samples = basis.samples
    parts = np.hstack([np.eye(len(means))[:, :_SMOOTHEST], vectors.real, vectors.imag])
    coefficients = basis.galerkin.extension @ np.column_stack([means, parts])
    y = basis.source.embed(samples).y
    values = extend(basis.kernel, y, None, coefficients, basis.threads)[0][0]
    centred = values[:, 1:] - means @ parts
    weights = samples.weights * np.clip(1 + values[:, 0], 1e-3, None)
    for _ in range(_ROUNDS):
        weights /= weights.sum()
        gram = (centred.T * weights) @ centred
        gram[np.diag_indices_from(gram)] += 1e-4 * gram.diagonal() + 1e-30
        change = centred @ np.linalg.solve(gram, weights @ centred)
        weights *= np.clip(1 - change, 1 / _MOST_CHANGE, _MOST_CHANGE)
    real, imaginary = np.split(centred[:, -2 * vectors.shape[1] :], 2, axis=1)
    weights = np.maximum(weights / weights.mean(), 1e-200)
    states = _unwrapped(samples.states, basis.source.attractor.integration)
    return Samples(states, samples.times, weights), real + 1j * imaginary


def _unwrapped(states: Real, integration: Integration) -> Real:
    """States (n, S) with each angle that does not go round in one piece, within a turn of zero."""
    states = states.copy()
    for index in integration.angles.keys() - set(integration.winding):
        period = integration.angles[index]
        places = np.sort(states[:, index] % period)
        last = places[np.diff(places, append=places[0] + period).argmax()]
        states[:, index] %= period
        states[states[:, index] > last, index] -= period
    return states
