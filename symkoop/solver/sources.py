"""Where embedded samples come from: trajectories, or the user's own table."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from symkoop.kernel.points import Points
from symkoop.sampling.draw import draw
from symkoop.sampling.flow import Flow
from symkoop.sampling.samples import Samples
from symkoop.sampling.survey import Survey
from symkoop.solver.plan import Plan

# Independent random streams of one seed.
TRAINING, HELD_OUT, SHUFFLE, FRESH_TRAJECTORY = range(4)


class Source(ABC):
    """Training samples in blocks, and samples apart from them. Each is fixed by the seed."""

    def __init__(self, flow: Flow, survey: Survey, seed: int, threads: int) -> None:
        self.flow = flow
        self.survey = survey
        self.seed = seed
        self.threads = threads

    @abstractmethod
    def block(self, plan: Plan, index: int) -> Samples: ...

    @abstractmethod
    def held_out(self, count: int) -> Samples: ...

    def embed(self, samples: Samples) -> Points:
        y, y_dot = self.survey.embedding.apply(self.flow, samples.states, samples.times)
        return Points(y, y_dot, samples.weights)

    def shuffled(self, count: int) -> np.ndarray:
        return np.random.default_rng([self.seed, SHUFFLE]).permutation(count)


class Trajectories(Source):
    def block(self, plan: Plan, index: int) -> Samples:
        key = (self.seed, TRAINING, index)
        return draw(self.flow, self.survey, plan.block_size(index), key, self.threads)

    def held_out(self, count: int) -> Samples:
        return draw(self.flow, self.survey, count, (self.seed, HELD_OUT, 0), self.threads)


class Table(Source):
    """The user's samples, less a sixth that is held out. Their order makes no difference."""

    def __init__(
        self, flow: Flow, survey: Survey, seed: int, threads: int, samples: Samples
    ) -> None:
        super().__init__(flow, survey, seed, threads)
        samples = replace(samples, weights=samples.weights / samples.weights.mean())
        samples = samples[self.shuffled(len(samples))]
        apart = min(len(samples) // 6, 100_000)
        self._apart, self.training = samples[:apart], samples[apart:]

    def block(self, plan: Plan, index: int) -> Samples:
        return self.training[index : plan.samples : plan.block_count]

    def held_out(self, count: int) -> Samples:
        return self._apart


def in_standard_order(samples: Samples) -> Samples:
    """The rows that have any weight, sorted."""
    samples = samples[samples.weights > 0]
    return samples[np.lexsort([samples.weights, samples.times, *samples.states.T])]
