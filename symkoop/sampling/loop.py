"""Samples of a closed orbit. All come from a single turn, so that nothing has time to drift."""

from dataclasses import dataclass

import numpy as np

from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.samples import Samples
from symkoop.sampling.quadrature import around_loop, on_clock
from symkoop.sampling.sampler import Sampler, random_stream
from symkoop.support.arrays import Real


@dataclass(frozen=True)
class LoopSampler(Sampler):
    """Gauss-Legendre panels between the `knots`, or equal time steps if `dt` is given."""

    integration: Integration
    period: float
    knots: tuple[float, ...]
    dt: float | None

    @property
    def step(self) -> float | None:
        return self.dt

    def draw(self, dynamics: Dynamics, count: int, key: tuple[int, ...], threads: int) -> Samples:
        integration, random = self.integration, random_stream(key)
        times: Real
        weights: Real
        if self.dt:
            times = (np.arange(count) + dynamics.whole_times(random.random())) * self.dt
            weights = np.ones(count)
        else:
            times, weights = around_loop(np.array(self.knots), count, random.random())
        places = times % self.period
        order, points = np.argsort(places), np.empty((count, dynamics.size + 1))
        dynamics, gaps = dynamics.using(integration), np.diff(places[order], prepend=0)
        points[order] = dynamics.advance(integration.anchor[None], gaps).require()[0]
        points[:, -1] = integration.anchor[-1] + times
        samples = on_clock(dynamics, None, points, weights)
        dynamics.wrap(samples.states)
        return samples if self.dt else samples[random.permutation(count)]
