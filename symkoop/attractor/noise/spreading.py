"""The weighted ensemble spreads over the barriers, and each well that it finds gets its share.

A well that is entered once in 10⁸ tries would take as long to fill. So after each stage the moves
between cells are counted into a Markov chain, and the cells are given the weights that the chain
reaches from an even start. Wells that outlast that run keep comparable weights. These are not the
stationary ones, and need not be, as L is applied exactly.
"""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.attractor.noise.interval import stepper_and_interval
from symkoop.attractor.noise.settling import Settled
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.path import mean_and_deviation
from symkoop.sampling.embedding import Chart
from symkoop.sampling.noise.cells import cells_of
from symkoop.sampling.noise.ensemble import CELLS, PATHS, EnsembleSampler, Round, joined
from symkoop.support.arrays import Real

# While the lightest 2% of the paths weigh more than this, a shorter interval is tried. It is kept
# if it makes them this many times lighter.
_DEEP_ENOUGH, _DEEPER = 1e-9, 10.0
_MOST_HALVINGS = 3
_ROUNDS = 15
_FEWEST_STAGES, _MOST_STAGES = 3, 16
_CHAIN_ROUNDS = 512
# The ensemble has stopped spreading when no state's deviation changes by this factor in two stages.
_STEADY_RATIO = 1.25


@dataclass(frozen=True)
class Spread:
    """The sampler, the `last` rounds as one, and the deviations (stages, d) as it spread.

    The deviations are those of the coordinates of `charts`. Plain paths settled in `transient`.
    """

    sampler: EnsembleSampler
    last: Round
    deviations: Real
    charts: tuple[Chart, ...]
    transient: float

    @property
    def is_steady(self) -> bool:
        """Whether the ensemble had stopped spreading."""
        return _is_steady(self.deviations)


def spread_out(
    dynamics: Dynamics, settled: Settled, integrator: str, random: np.random.Generator
) -> Spread:
    """From plain paths to an ensemble that covers every well within reach."""
    paths = settled.samples[random.choice(len(settled.samples), PATHS)]
    embedding = settled.space.embedding(paths.states, paths.weights, stretched=True)
    stepper, interval = stepper_and_interval(dynamics, settled, embedding, integrator, random)
    sampler = EnsembleSampler(settled.space, stepper, embedding, paths, interval)
    sampler, last = _stage(dynamics, _stage(dynamics, sampler, random)[0], random)
    for _ in range(_MOST_HALVINGS):
        if _depth(sampler) < _DEEP_ENOUGH:
            break
        shorter = _stage(dynamics, replace(sampler, interval=sampler.interval / 2), random)[0]
        if _depth(shorter) > _depth(sampler) / _DEEPER:
            break
        sampler = shorter
    deviations = []
    for stage in range(1, _MOST_STAGES + 1):
        sampler, last = _stage(dynamics, sampler, random)
        y = embedding.coordinates(last.ends.states)[:, : embedding.state_coordinates]
        deviations.append(mean_and_deviation(y, last.ends.weights)[1])
        if stage >= _FEWEST_STAGES and _is_steady(np.array(deviations)):
            break
    return Spread(sampler, last, np.array(deviations), embedding.charts, settled.transient)


def _depth(sampler: EnsembleSampler) -> float:
    return float(np.quantile(sampler.paths.weights, 0.02) / sampler.paths.weights.mean())


def _is_steady(deviations: Real) -> bool:
    return bool((deviations[-3:].max(axis=0) <= _STEADY_RATIO * deviations[-3:].min(axis=0)).all())


def _stage(
    dynamics: Dynamics, sampler: EnsembleSampler, random: np.random.Generator
) -> tuple[EnsembleSampler, Round]:
    """The reweighted sampler and rounds."""
    rounds = list(sampler.rounds(dynamics, _ROUNDS, random))
    starts, ends = joined([each.starts for each in rounds]), joined([each.ends for each in rounds])
    weights, count = ends.weights, len(ends)
    # A cell that was only just entered has not been seen to be left, and would pass for a well.
    y = sampler.coordinates(joined([starts, ends]))
    origins, targets = cells_of(y, CELLS, 2 * count // 3).reshape(2, count)
    cells = origins.max() + 1
    moves = np.bincount(origins * cells + targets, weights, cells**2).reshape(cells, cells)
    masses = moves.sum(axis=1)
    chain = moves / masses[:, None]
    shares = np.linalg.matrix_power(chain, _CHAIN_ROUNDS).mean(axis=0)
    ends = replace(ends, weights=np.maximum(weights * (shares / masses)[origins], 1e-100))
    embedding = sampler.space.embedding(ends.states, ends.weights, stretched=True)
    sampler = replace(sampler, embedding=embedding, paths=ends[count - len(rounds[-1].ends) :])
    turned_back = float(np.mean([each.turned_back for each in rounds]))
    return sampler, Round(starts, ends, turned_back)
