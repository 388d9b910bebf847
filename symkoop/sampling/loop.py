"""Samples of a closed orbit. All come from a single turn, so that nothing has time to drift."""

from dataclasses import dataclass

import numpy as np

from symkoop.dynamics.field import Flow
from symkoop.dynamics.samples import Samples
from symkoop.dynamics.trajectories import Integration
from symkoop.sampling.quadrature import around_loop, on_clock
from symkoop.sampling.sampler import Sampler, orbit_lost, random_stream, step_limit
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

    def draw(self, flow: Flow, count: int, key: tuple[int, ...], threads: int) -> Samples:
        integration, random = self.integration, random_stream(key)
        times: Real
        weights: Real
        if self.dt:
            times, weights = (np.arange(count) + random.random()) * self.dt, np.ones(count)
        else:
            times, weights = around_loop(np.array(self.knots), count, random.random())
        places = times % self.period
        order, limit = np.argsort(places), step_limit(integration.pace * self.period, count)
        run = integration.run(flow, integration.anchor[None], integration.tolerance)
        points = np.empty((count, flow.size + 1))
        points[order] = run.sample(np.diff(places[order], prepend=0), limit)[0]
        if not run.finished[0]:
            raise orbit_lost(run.rows[0, -1])
        points[:, -1] = integration.anchor[-1] + times
        samples = on_clock(flow, None, points, weights)
        integration.wrap(samples.states)
        return samples if self.dt else samples[random.permutation(count)]
