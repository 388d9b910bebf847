"""The states in which both the drift and the noise are periodic."""

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.periodicity.angles import Angles
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Real


def periodic_states(dynamics: Dynamics, start: Real) -> dict[int, float]:
    """State index → period, declared or found. Noise takes such a state round sooner or later."""
    system, random = dynamics.system, np.random.default_rng(0)
    candidates = Angles(dynamics).candidates
    states = start * random.uniform(0.5, 1.5, (32, dynamics.size))
    states += 0.1 * random.random(states.shape)
    for index, period in candidates.items():
        states[:, index] = period * random.random(len(states))

    times = np.geomspace(1e-6, 1e6, len(states))

    def coefficients(index: int, shift: float) -> Real:
        moved = states + shift * np.eye(dynamics.size)[index]
        sigma = system.diffusion_at(moved, times)
        # σ may change sign in a turn, as sin(x/2) does: only σσᵀ matters.
        spread = np.einsum("niw,njw->nij", sigma, sigma).reshape(len(states), -1)
        return np.hstack([dynamics.velocity(moved, times), spread])

    angles = {}
    for index, period in candidates.items():
        here, part, turned = (coefficients(index, share * period) for share in (0.0, 0.3, 1.0))
        size = np.nan_to_num(abs(part - here)).max(axis=0) + 1e-6 * abs(here)
        # A period typed as 6.28319 is meant to be 2π.
        if not (abs(turned - here) > (1e-4 if index in system.angles else 1e-7) * size).any():
            angles[index] = period
        elif index in system.angles:
            name = system.state_names[index]
            raise AnalysisError(
                f"{name} is declared an angle of period {period:.6g}, but the equations do not "
                f"repeat when it goes round. Correct the period, or write mod({name}, "
                f"{period:.6g}) where they mean it."
            )
    return angles
