"""The columns of a time course, from whatever gives a system's states at any times."""

from collections.abc import Callable
from typing import Any

import numpy as np

from symkoop.equations.system import System
from symkoop.support.arrays import Real

# The states (T, S) of a system at times (T,), none negative.
Integrate = Callable[[System, Real], Real]


def columns(
    system: System, times: Real, observables: list[Any] | None, seed: int, integrate: Integrate
) -> tuple[tuple[str, ...], Real]:
    """The names and values (T, n) of the observables, or else of the model's own states.

    An observable with a delay needs earlier states too. Before time 0 they are the start.
    """
    functions = [system.observable_with_past(each) for each in observables or ()]
    lags = np.unique(np.concatenate([[0.0], *(lags for _, lags in functions)]))
    moments, start = times - lags[:, None], system.start(seed)
    states = integrate(system, moments.clip(0).ravel()).reshape(*moments.shape, len(start))
    if (roomier := system.with_longer_queue(states)) is not None:
        return columns(roomier, times, observables, seed, integrate)
    states[moments < 0] = start
    if observables is None:
        own = np.setdiff1d(np.arange(len(start)), system.queue_states).astype(int)
        return tuple(system.state_names[index] for index in own), states[0][:, own]
    values = [at(states[0], times, states[np.searchsorted(lags, own)]) for at, own in functions]
    return tuple(map(str, observables)), np.stack(values, axis=1)
