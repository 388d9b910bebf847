"""Weights that turn points along an orbit into a quadrature of its invariant measure."""

import numpy as np

from symkoop.arrays import Real
from symkoop.sampling.flow import Flow
from symkoop.sampling.integrators.run import Clock
from symkoop.sampling.samples import Samples


def on_clock(flow: Flow, clock: Clock | None, points: Real, taper: Real | float = 1.0) -> Samples:
    """Points (n, S + 1) at equal steps of the clock, weighted by `taper` times dt/ds."""
    weights = taper / (np.ones(len(points)) if clock is None else clock.speed(flow, points))
    return Samples(np.array(points[:, :-1]), np.array(points[:, -1]), weights / weights.mean())


def window(count: int) -> Real:
    """(count,): a bump of mean 1, flat to all orders at its ends, for weighted Birkhoff averages."""
    place = (np.arange(count) + 0.5) / count
    bump = np.exp(2 - 0.5 / (place * (1 - place))) + 1e-14
    return bump / bump.mean()
