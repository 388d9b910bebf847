"""A weighted ensemble: paths that are split where they are rare, and merged where they are common.

Each path carries a weight, and splitting and merging keep the weights' expectation. So the weighted
paths still follow the process, while some of them stand on barriers that a plain path would cross
once in 10¹⁰ tries.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.noise import scheme
from symkoop.dynamics.noise.process import NoisyStepper, follow
from symkoop.dynamics.samples import Samples
from symkoop.errors import AnalysisError
from symkoop.sampling.noise.cells import cells_of, neighbour_means
from symkoop.sampling.noise.embedding import NoisyEmbedding, StateSpace
from symkoop.sampling.sampler import Sampler, random_stream
from symkoop.support.arrays import Real

PATHS = 2048
CELLS = 128
# No paths are spent on cells below this weight: a rate so slow is lost in the matrices' rounding.
_LIGHTEST = 1e-14
# Rounds before the first sample, in which draws with different keys part from each other.
_ROUNDS_APART = 4
_MOST_STEPS_A_ROUND = 3000
# Paths that cannot be followed are dropped, if they have less than this share of the weight.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Round:
    """Paths from `starts` to `ends`, with the same weights, and the weight `turned_back`."""

    starts: Samples
    ends: Samples
    turned_back: float


@dataclass(frozen=True)
class EnsembleSampler(Sampler):
    """Weighted `paths`, which are split and merged after each `interval`."""

    space: StateSpace
    stepper: NoisyStepper
    embedding: NoisyEmbedding
    paths: Samples
    interval: float

    @property
    def step(self) -> float | None:
        return None

    def draw(self, dynamics: Dynamics, count: int, key: tuple[int, ...], threads: int) -> Samples:
        random = random_stream(key)
        rounds = self.rounds(dynamics, _ROUNDS_APART + -(-count // (PATHS // 2)), random)
        ends = joined([each.ends for each in rounds][_ROUNDS_APART:])
        kept = ends[random.permutation(len(ends))[:count]]
        # One heavy path among light ones would stand for them all, so neighbours share weights.
        weights = neighbour_means(self.coordinates(kept), np.sqrt(kept.weights)) ** 2
        return replace(kept, weights=weights / weights.mean())

    def coordinates(self, samples: Samples) -> Real:
        return self.embedding.coordinates(samples.states, samples.times)

    def rounds(
        self, dynamics: Dynamics, count: int, random: np.random.Generator
    ) -> Iterator[Round]:
        """Split and merge the paths and then advance them, `count` times."""
        ends, is_forced = self.paths, bool(self.space.frequencies)
        steps = np.full(len(ends), self.interval / 8)
        stepper = replace(self.stepper, longest=min(self.stepper.longest, self.interval / 2))
        # A long implicit step only flips a fast state about its mean. Short ones draw it afresh.
        short = 1 / stepper.fastest if stepper.stiff and stepper.fastest else np.inf
        last_steps = np.zeros(1)
        if short < self.interval / 8:
            last_steps = np.cumsum([0.0, *np.geomspace(self.interval / 8, short, 4), short, short])
        for _ in range(count):
            rows, weights = self._resample(ends, random)
            starts = replace(ends[rows], weights=weights)
            # Equal intervals could keep time with an oscillation, or bunch a forcing's phases.
            shares = random.uniform(0.7, 1.3, (PATHS, 1) if is_forced else None)
            lags, limit = self.interval * shares + last_steps, _MOST_STEPS_A_ROUND
            paths = follow(
                dynamics, stepper, starts.states, lags, random, limit, steps[rows], starts.times
            )
            done = paths.finished
            if weights[~done].sum() > _NEGLIGIBLE:
                paths.check(dynamics, stepper.scale)
                raise AnalysisError(
                    "the paths need too many steps: the equations are too stiff or too rough in "
                    "part of the region that the noise reaches. Try --integrator stiff."
                )
            turned_back = float(weights @ (paths.tally[:, scheme.TURNED_BACK] > 0))
            states = self.space.wrap(self.space.invariants.restore(paths.states[done, -1]))
            times = paths.points[:, -1] if is_forced else starts.times
            ends, steps = Samples(states, times[done], weights[done]), paths.steps[done]
            yield Round(starts[done], ends, turned_back)

    def _resample(self, paths: Samples, random: np.random.Generator) -> tuple[np.ndarray, Real]:
        """Rows and new weights. Half the paths go by weight, and half evenly to the cells."""
        cells, weights = (
            cells_of(self.coordinates(paths), CELLS),
            paths.weights / paths.weights.sum(),
        )
        masses = np.bincount(cells, weights)
        # Within a cell the light paths are favoured too, as they are the ones farthest out.
        claims = np.sqrt(weights) * np.minimum(1, weights * PATHS / CELLS / _LIGHTEST) ** 0.5
        even = claims / np.maximum(np.bincount(cells, claims), 1e-300)[cells]
        even *= np.minimum(1, masses / _LIGHTEST)[cells]
        chances = (weights + even / even.sum()) / 2
        order = np.argsort(cells, kind="stable")
        marks = (np.arange(PATHS) + random.random()) / PATHS
        rows = order[np.searchsorted(np.cumsum(chances[order]), marks).clip(0, len(order) - 1)]
        rows = random.permutation(rows)
        return rows, weights[rows] / (PATHS * chances[rows])


def joined(parts: list[Samples]) -> Samples:
    columns = ([each.states, each.times, each.weights] for each in parts)
    return Samples(*map(np.concatenate, zip(*columns, strict=True)))
