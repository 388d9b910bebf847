"""Whether a user's samples can be those of an invariant measure."""

import numpy as np

from symkoop.kernel.points import Points
from symkoop.support.warn import Diagnostic

_MOST_COORDINATES = 12


def invariance_warnings(points: Points) -> list[str]:
    """Under an invariant measure ⟨Vf⟩ = 0, which for products f = gh says that V is antisymmetric.

    The test takes f among the coordinates and their products, and allows for sampling error.
    """
    weights = points.weights / points.weights.sum()
    y = (points.y - weights @ points.y)[:, :_MOST_COORDINATES]
    y_dot = points.y_dot[:, :_MOST_COORDINATES]
    worst = 0.0
    for i in range(y.shape[1]):
        rates = np.hstack([y_dot[:, [i]], y_dot[:, [i]] * y + y[:, [i]] * y_dot])
        sizes = np.sqrt(weights @ rates**2)
        # A coordinate that barely moves has a rate that is all rounding.
        sizes += 1e-3 * np.sqrt(weights @ y_dot**2).max() * np.r_[1, y.std(axis=0)] + 1e-300
        worst = max(worst, float((np.abs(weights @ rates) / sizes).max()))
    if worst < max(0.03, 5 * np.sqrt(weights @ weights)):
        return []
    sentence = (
        "the samples are not invariant under the equations: V is far from antisymmetric, and "
        f"averages that should be steady drift by {worst:.0%} of their rms rate. Check the "
        "parameters and the columns, and drop any transient."
    )
    return [Diagnostic("not-invariant", sentence)]
