"""Where embedded samples come from: trajectories, or the user's own table."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from symkoop.attractor.base import MovingAttractor
from symkoop.dynamics.field import Flow
from symkoop.dynamics.samples import Samples
from symkoop.errors import InputError
from symkoop.kernel.points import Points
from symkoop.sampling.sampler import Sampler
from symkoop.solver.settings import Settings
from symkoop.support.threads import parallel_map

# Independent random streams of one seed.
TRAINING, HELD_OUT, SHUFFLE, FRESH_TRAJECTORY, QUADRATURE = range(5)
_MOST_IN_QUADRATURE = 2**18
_FURTHER_SIZE = 8192
_FEWEST_ROWS = 24


class Source(ABC):
    """Training samples in blocks, and samples apart from them. Each is fixed by the seed."""

    def __init__(self, flow: Flow, attractor: MovingAttractor, seed: int, threads: int) -> None:
        self.flow = flow
        self.attractor = attractor
        self.seed = seed
        self.threads = threads

    @abstractmethod
    def block(self, settings: Settings, index: int) -> Samples: ...

    @abstractmethod
    def held_out(self, count: int) -> Samples: ...

    @abstractmethod
    def quadratures(self, first_block: Points) -> list[Points]:
        """The most exact quadratures of μ that are at hand."""

    def embed(self, samples: Samples) -> Points:
        y, y_dot = self.attractor.embedding.apply(self.flow, samples.states, samples.times)
        return Points(y, y_dot, samples.weights)

    def shuffled(self, count: int) -> np.ndarray:
        return np.random.default_rng([self.seed, SHUFFLE]).permutation(count)


class Trajectories(Source):
    @property
    def sampler(self) -> Sampler:
        assert self.attractor.sampler is not None
        return self.attractor.sampler

    def block(self, settings: Settings, index: int) -> Samples:
        key = (self.seed, TRAINING, settings.samples, index)
        return self.sampler.draw(self.flow, settings.block_size(index), key, self.threads)

    def held_out(self, count: int) -> Samples:
        return self.sampler.draw(self.flow, count, (self.seed, HELD_OUT, count), self.threads)

    def quadratures(self, first_block: Points) -> list[Points]:
        if self.attractor.quadratures > 1 and self.attractor.settings["dt"] is None:
            return [first_block, *self._further_quadratures]
        return [first_block][: self.attractor.quadratures]

    @cached_property
    def _further_quadratures(self) -> list[Points]:
        def one(index: int) -> Points:
            key = (self.seed, QUADRATURE, index)
            return self.embed(self.sampler.draw(self.flow, _FURTHER_SIZE, key, 1))

        return parallel_map(one, range(self.attractor.quadratures - 1), self.threads)


class GivenSamples(Source):
    """The user's samples, less a sixth that is held out. Their order makes no difference."""

    def __init__(
        self, flow: Flow, attractor: MovingAttractor, seed: int, threads: int, samples: Samples
    ) -> None:
        super().__init__(flow, attractor, seed, threads)
        if len(samples) < _FEWEST_ROWS:
            raise InputError(
                f"the data has {len(samples)} usable rows, and at least {_FEWEST_ROWS} are needed. "
                "Give more samples: thousands are usual."
            )
        samples = replace(samples, weights=samples.weights / samples.weights.mean())
        samples = samples[self.shuffled(len(samples))]
        apart = min(len(samples) // 6, 100_000)
        self.whole = self.embed(samples[:_MOST_IN_QUADRATURE])
        self._apart, self.training = samples[:apart], samples[apart:]

    def block(self, settings: Settings, index: int) -> Samples:
        return self.training[index : settings.samples : settings.block_count]

    def held_out(self, count: int) -> Samples:
        return self._apart

    def quadratures(self, first_block: Points) -> list[Points]:
        """The held-out rows too: a grid is exact only when it is whole."""
        return [self.whole]


def in_standard_order(samples: Samples) -> Samples:
    """The rows that have any weight, sorted."""
    samples = samples[samples.weights > 0]
    return samples[np.lexsort([samples.weights, samples.times, *samples.states.T])]
