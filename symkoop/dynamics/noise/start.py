"""Scales for the integrator, from the start alone and then from the paths, whatever the units."""

from dataclasses import replace

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.noise.process import NoisyStepper, state_text
from symkoop.dynamics.noise.walls import find_walls
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Array, Real

# Far from its usual range, a state's error is judged against this share of its distance.
_GROWTH = 0.3
# A rate dies out quickly if its real part is this share of its size. An implicit step is at most
# this share of the time of any other, and of the slowest.
_DAMPED, _SLOW_SHARE = 0.3, 0.3


def first_time(dynamics: Dynamics, start: Real, time: float = 0.0) -> float:
    """A time in which the drift near `start` (S,) changes little."""
    rate = abs(_eigenvalues(dynamics, start[None], time))
    return 1e-3 / float(rate.max()) if rate.max() > 0 else 1e-9


def first_stepper(
    dynamics: Dynamics,
    start: Real,
    duration: float,
    angles: dict[int, float],
    tolerance: float,
    time: float = 0.0,
) -> NoisyStepper:
    """With each state's scale the distance that it can move from `start` (S,) in `duration`."""
    drift = dynamics.velocity(start[None], time)[0]
    noise = np.linalg.norm(dynamics.system.diffusion_at(start[None], time)[0], axis=1)
    if not np.isfinite(drift + noise).all():
        raise AnalysisError(
            f"the equations are not defined at the start, {state_text(dynamics, start)}. "
            "Give a start at which they are."
        )
    walls = find_walls(dynamics.system, start)
    walls.places[:, list(angles)], walls.repel[:, list(angles)] = [[-np.inf], [np.inf]], False
    growth = np.array([0.0 if i in angles else _GROWTH for i in range(dynamics.size)])
    turns = np.array([angles.get(i, np.inf) / (2 * np.pi) for i in range(dynamics.size)])
    stepper = NoisyStepper(walls, turns, start, growth, tolerance, start_time=time)
    return rescaled(stepper, start, abs(drift) * duration + noise * np.sqrt(duration))


def implicit(
    dynamics: Dynamics, stepper: NoisyStepper, states: Real, time: float | None = None
) -> NoisyStepper:
    """The implicit method, for paths near `states` (n, S).

    It is exact for a linear system's variance at any step, and so its error control would let it
    step over an oscillation or an instability. Only what dies out quickly may be stepped over.
    """
    rates = _eigenvalues(dynamics, states[:64], stepper.start_time if time is None else time)
    lasting = np.where(rates.real > -_DAMPED * abs(rates), abs(rates), 0.0).max(axis=1)
    slow = max(np.quantile(lasting, 0.75), np.median(abs(rates).min(axis=1)))
    longest = _SLOW_SHARE / slow if slow > 0 else np.inf
    fastest = float(np.median(abs(rates).max(axis=1)))
    return replace(stepper, stiff=True, longest=float(longest), fastest=fastest)


def _eigenvalues(dynamics: Dynamics, states: Real, time: float) -> Array:
    return np.linalg.eigvals(np.nan_to_num(dynamics.jacobians(states, time), posinf=0, neginf=0))


def rescaled(stepper: NoisyStepper, centre: Real, spread: Real) -> NoisyStepper:
    """For paths about `centre` (S,). A state that has not moved yet sets no limit on the step."""
    scale = np.where(spread > 0, np.maximum(spread, 1e-10 * abs(centre)), np.inf)
    return replace(stepper, centre=centre, scale=np.where(stepper.growth > 0, scale, stepper.scale))
