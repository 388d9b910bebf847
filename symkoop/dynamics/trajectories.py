"""Accurate trajectories, in time order."""

from dataclasses import replace

import numpy as np

from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.samples import Samples
from symkoop.errors import InputError
from symkoop.support.arrays import Real


def states_at(dynamics: Dynamics, point: Real, lags: Real, tolerance: float | None = None) -> Real:
    """The states (T, S) at `lags` (T,) ≥ 0 after `point` (S + 1,), which may be in any order."""
    stops, places = np.unique(lags, return_inverse=True)
    orbit = dynamics.follow(point[None], np.diff(stops, prepend=0), tolerance)
    return orbit.require()[0, places, :-1]


def after_jumps(dynamics: Dynamics, point: Real) -> Real:
    """The orbit of `point` (S + 1,) just after its last jump or corner, if any is still due."""
    last = dynamics.using(replace(dynamics.integration, breakpoints=())).settled_time
    if last < point[-1]:
        return point
    return np.append(states_at(dynamics, point, np.array([last - point[-1]]))[0], last)


def trajectory(
    dynamics: Dynamics, integration: Integration, times: Real, start: Real, start_time: float = 0.0
) -> Samples:
    """The orbit `times` (T,) after `start` (S,). The samples' own times are absolute."""
    times = np.asarray(times, dtype=float)
    if times.ndim != 1 or not len(times) or not ((times >= 0) & (times < 1e100)).all():
        raise InputError("the times of a trajectory must be a list of finite numbers, 0 or more.")
    point = np.append(np.asarray(start, dtype=float), start_time)
    if point.shape != (dynamics.size + 1,) or not np.isfinite(point).all():
        raise InputError(f"a trajectory's start must be {dynamics.size} finite numbers.")
    dynamics = dynamics.using(integration)
    states = dynamics.wrap(states_at(dynamics, point, times))
    return Samples(states, start_time + times, np.ones(len(times)))
