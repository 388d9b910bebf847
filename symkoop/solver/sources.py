"""Where embedded samples come from: trajectories, or the user's own table."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from symkoop.attractor.base import MovingAttractor
from symkoop.dynamics.interface import Dynamics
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

    rows: int | None = None  # how many training samples there are, if the user gave them

    def __init__(
        self, dynamics: Dynamics, attractor: MovingAttractor, seed: int, threads: int
    ) -> None:
        self.dynamics = dynamics.using(attractor.integration).seeded(seed)
        self.attractor = attractor
        self.seed = seed
        self.threads = threads

    @property
    def coordinates(self) -> int:
        """How many numbers a sample takes."""
        return max(self.dynamics.size, self.attractor.embedding.dimension)

    def on(self, attractor: MovingAttractor) -> Self:
        """The same source, for what is now known of the attractor."""
        other = copy(self)
        other.attractor, other.dynamics = attractor, self.dynamics.using(attractor.integration)
        return other

    @abstractmethod
    def block(self, settings: Settings, index: int) -> Samples: ...

    @abstractmethod
    def held_out(self, count: int) -> Samples: ...

    @abstractmethod
    def quadratures(self, first_block: Points, count: int) -> list[Points]:
        """The most exact quadratures of μ that are at hand, and up to `count` are drawn."""

    def embed(self, samples: Samples) -> Points:
        y, y_dot = self.attractor.embedding.apply(self.dynamics, samples.states, samples.times)
        return Points(y, y_dot, samples.weights)

    def shuffled(self, count: int) -> np.ndarray:
        return np.random.default_rng([self.seed, SHUFFLE]).permutation(count)


class Trajectories(Source):
    """Fresh draws. The last of each stream is kept, as one trial after another may ask for it."""

    def __init__(
        self, dynamics: Dynamics, attractor: MovingAttractor, seed: int, threads: int
    ) -> None:
        super().__init__(dynamics, attractor, seed, threads)
        self._kept: dict[tuple[int, int], tuple[int, Samples]] = {}

    @property
    def sampler(self) -> Sampler:
        assert self.attractor.sampler is not None
        return self.attractor.sampler

    def block(self, settings: Settings, index: int) -> Samples:
        key = (self.seed, TRAINING, settings.samples, index)
        if settings.block_count > 1:
            return self.sampler.draw(self.dynamics, settings.block_size(index), key, self.threads)
        return self._draw(settings.samples, key, self.threads)

    def held_out(self, count: int) -> Samples:
        return self._draw(count, (self.seed, HELD_OUT, count), self.threads)

    def quadratures(self, first_block: Points, count: int) -> list[Points]:
        def further(index: int) -> Points:
            return self.embed(self._draw(_FURTHER_SIZE, (self.seed, QUADRATURE, index), 1, index))

        more = count - 1 if self.attractor.settings["dt"] is None else 0
        return [first_block, *parallel_map(further, range(more), self.threads)][:count]

    def _draw(self, count: int, key: tuple[int, ...], threads: int, index: int = 0) -> Samples:
        stream = key[1], index
        if stream not in self._kept or self._kept[stream][0] != count:
            self._kept[stream] = count, self.sampler.draw(self.dynamics, count, key, threads)
        return self._kept[stream][1]


class GivenSamples(Source):
    """The user's samples, less a sixth that is held out. Their order makes no difference."""

    def __init__(
        self,
        dynamics: Dynamics,
        attractor: MovingAttractor,
        seed: int,
        threads: int,
        samples: Samples,
    ) -> None:
        super().__init__(dynamics, attractor, seed, threads)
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
        self.rows = len(self.training)

    def block(self, settings: Settings, index: int) -> Samples:
        return self.training[index : settings.samples : settings.block_count]

    def held_out(self, count: int) -> Samples:
        return self._apart

    def quadratures(self, first_block: Points, count: int) -> list[Points]:
        """The held-out rows too: a grid is exact only when it is whole."""
        return [self.whole]


def in_standard_order(samples: Samples) -> Samples:
    """The rows that have any weight, sorted."""
    samples = samples[samples.weights > 0]
    return samples[np.lexsort([samples.weights, samples.times, *samples.states.T])]
