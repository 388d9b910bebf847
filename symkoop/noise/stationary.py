"""Weights that make the samples a quadrature of the stationary state, and the modes' shares."""

import numpy as np

from symkoop.dynamics.samples import Samples
from symkoop.dynamics.trajectories import Integration
from symkoop.kernel.extension import extend
from symkoop.noise.trial import Trial
from symkoop.support.arrays import Complex, Real

_KEPT = 20_000
# The weights are made to give the right means of the modes, and of so many smooth functions.
_SMOOTHEST = 40
_ROUNDS = 8
# No weight changes by more than this factor in a round, so that all stay positive.
_MOST_CHANGE = 30.0


def stationary_samples(trial: Trial, vectors: Complex) -> tuple[Samples, Complex]:
    """Reweighted samples, and the modes φ·vectors (n, K) on them, less their stationary means.

    The ensemble gives each well a like share, whatever its depth. The true density over that is
    1 + b·φ, for the stationary means b of the basis. The last rounds remove the sampling error.
    """
    samples, means = trial.first[:_KEPT], trial.means
    parts = np.hstack([np.eye(len(means))[:, :_SMOOTHEST], vectors.real, vectors.imag])
    coefficients = trial.galerkin.extension @ np.column_stack([means, parts])
    y = trial.source.embed(samples).y
    values = extend(trial.kernel, y, None, coefficients, trial.source.threads)[0][0]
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
    states = _unwrapped(samples.states, trial.source.attractor.integration)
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


def added_weights(modes: Complex, y: Real, weights: Real) -> Real:
    """The share of the variance of y (n, d) that each mode (n, K) adds to those before it.

    The modes of a process that is not reversible overlap, and so none is counted twice.
    """
    roots = np.sqrt(weights / weights.sum())[:, None]
    left = roots * (y - np.average(y, axis=0, weights=weights))
    left /= np.linalg.norm(left, axis=0) * np.sqrt(y.shape[1]) + 1e-300
    spanned, shares = np.empty((len(y), 0)), np.zeros(modes.shape[1])
    for k, mode in enumerate((roots * modes).T):
        for part in (mode.real, mode.imag):
            new = part - spanned @ (spanned.T @ part)
            if np.linalg.norm(new) > 1e-6 * np.linalg.norm(mode):
                spanned = np.column_stack([spanned, new / np.linalg.norm(new)])
                shares[k] += ((spanned[:, -1] @ left) ** 2).sum()
    return shares
