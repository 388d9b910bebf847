"""The state as channels, whose correlations show its resonances."""

import numpy as np

from symkoop.series.ensemble import Channels, Ensemble
from symkoop.support.arrays import Real

# Of more coordinates than this, only so many principal components are followed.
_MOST_CHANNELS = 32
_SAMPLES_FOR_COMPONENTS = 4096


def state_channels(ensemble: Ensemble) -> tuple[Channels, Real]:
    """The embedded state, with a mean of 0 and a total variance of 1, and the direction (d, count)
    of each channel among its d coordinates."""
    starts, size = ensemble.starts, ensemble.attractor.embedding.state_coordinates
    y = ensemble.embedded(starts.states, starts.times)[:, :size]
    weights = starts.weights / starts.weights.sum()
    mean = weights @ y
    y = (y - mean) * np.sqrt(weights)[:, None]
    scale, directions = np.linalg.norm(y) or 1.0, np.eye(size)
    if size > _MOST_CHANNELS:
        some = y[:_SAMPLES_FOR_COMPONENTS]
        directions = np.linalg.eigh(some.T @ some)[1][:, -_MOST_CHANNELS:]
    mixing = directions / scale
    offset = mean @ mixing

    def channels(states: Real, times: Real) -> Real:
        return ensemble.embedded(states, times)[:, :size] @ mixing - offset

    return Channels(channels, mixing.shape[1], ensemble.dynamics.cost() / 12), directions
