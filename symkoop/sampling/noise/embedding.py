"""The embedding y = F(x) of a process with noise, with the generator's coefficients in y."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from types import ModuleType

import numpy as np

from symkoop.codegen.chart_source import CHARTS
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.noise.invariants import Invariants
from symkoop.dynamics.noise.walls import Walls
from symkoop.dynamics.path import mean_and_deviation, quantiles
from symkoop.runtime.modules import load_shared_module
from symkoop.sampling.embedding import TIME, Chart, Embedding
from symkoop.support.arrays import Array, Real
from symkoop.support.late import imported_late

with imported_late():
    from symkoop.codegen.noise_source import generator_source

# A tail is heavy if it reaches this many times as far as the central 90% is wide. A Gaussian's
# reaches 2.3 times as far, where its density has fallen by 1e-12.
_HEAVY_TAIL = 3.0
# A logarithm is worth trying if the distances from a wall differ by this factor.
_WIDE_RATIO = 8.0


@cache
def generator_module() -> ModuleType:
    """The generated code for L, which is loaded only when a system has noise."""
    return load_shared_module("generator", generator_source)


@dataclass(frozen=True)
class NoisyEmbedding(Embedding):
    """y = F(x) · `metric`, for charts F of the states and the time, and any metric (d, d).

    In place of ẏ it gives all that L needs, in a form in which L is linear.
    """

    metric: Real | None = None

    def apply(
        self, dynamics: Dynamics, states: Real, times: Real | float = 0.0
    ) -> tuple[Real, Real]:
        """states (n, S) → y (n, d), and L y with the lower triangle of a (n, d + d(d + 1)/2).

        By Itô's rule L F = F′ V + ½ F″ |σ|², and the noise in F is F′σ. a is σσᵀ in y.
        """
        columns, sources = _with_time(states, times), self.sources
        y, slopes = self.of_columns(columns, np.ones_like(columns))
        bends = np.hstack([_bends(chart, columns) for chart in self.charts])
        sigma = np.pad(dynamics.system.diffusion_at(states, times), ((0, 0), (0, 1), (0, 0)))
        sigma = sigma[:, sources].transpose(2, 0, 1)
        rates = _with_time(dynamics.velocity(states, times), 1.0)[:, sources]
        drift = slopes * rates + bends * (sigma**2).sum(axis=0) / 2
        sigma = self._measured(sigma * slopes)
        rows = [
            np.einsum("wnj,wn->nj", sigma[..., : i + 1], sigma[..., i]) for i in range(len(y.T))
        ]
        return self._measured(y), np.hstack([self._measured(drift), *rows])

    def coordinates(self, states: Real, times: Real | float = 0.0) -> Real:
        """states (n, S), times (n,) → y (n, d)."""
        columns = _with_time(states, times)
        return self._measured(self.of_columns(columns, columns)[0])

    def phase_rates(self, y: Real) -> list[Real]:
        """For each of the forcing's phases, the change of y (n, d) in a radian of it."""
        plain = y if self.metric is None else y @ np.linalg.inv(self.metric)
        rates = []
        for first in range(self.state_coordinates, self.dimension, 2):
            rate = np.zeros_like(y)
            rate[:, first], rate[:, first + 1] = -plain[:, first + 1], plain[:, first]
            rates.append(self._measured(rate))
        return rates

    def _measured(self, vectors: Real) -> Real:
        return vectors if self.metric is None else vectors @ self.metric


def _with_time(states: Real, times: Real | float) -> Real:
    return np.column_stack([states, np.broadcast_to(times, len(states))]).astype(float, order="C")


def _bends(chart: Chart, states: Real) -> Real:
    out, values = np.empty((len(states), chart.dimension)), np.array(states[:, chart.source], float)
    kind = list(CHARTS).index(chart.kind)
    generator_module().chart_bend(kind, values, chart.centre, chart.width, out)
    return chart.gain * out


@dataclass(frozen=True)
class StateSpace:
    """The states' `names`, which of them are `moving` (S,), what confines them, and the
    `frequencies` of any lasting forcing."""

    names: tuple[str, ...]
    moving: Array
    angles: Mapping[int, float]
    walls: Walls
    invariants: Invariants
    frequencies: tuple[float, ...] = ()

    def wrap(self, states: Real) -> Real:
        """States (…, S) with each angle brought into its first turn, in place."""
        for index, period in self.angles.items():
            states[..., index] %= period
        return states

    def embedding(self, states: Real, weights: Real, stretched: bool) -> NoisyEmbedding:
        """Each moving state at unit deviation over the samples (n, S).

        If `stretched`, a state is taken by its logarithm at a wall that repels, and in a heavy
        tail.
        """
        charts = []
        for index in map(int, np.flatnonzero(self.moving)):
            x = states[:, index]
            if index in self.angles:
                own = [Chart("circle", index, "", width=self.angles[index] / (2 * np.pi))]
            else:
                own = self._logarithms(index, x, weights) if stretched else []
                own = own or [Chart("linear", index, "", float(x.mean()), float(np.ptp(x)) or 1.0)]
            y = NoisyEmbedding(tuple(own)).coordinates(states)
            deviation = float(np.linalg.norm(mean_and_deviation(y, weights)[1])) or 1.0
            charts += [replace(each, name=self.names[index], gain=1 / deviation) for each in own]
        charts += [Chart("circle", TIME, "t", width=1 / each) for each in self.frequencies]
        return NoisyEmbedding(tuple(charts))

    def _logarithms(self, index: int, x: Real, weights: Real) -> list[Chart]:
        charts = []
        for place in self.walls.places[self.walls.repel[:, index], index]:
            distances = abs(x - place)[x != place]
            if len(distances) and distances.max() > _WIDE_RATIO * distances.min():
                knee = max(distances.min() / 100, 1e-60 * distances.max())
                charts.append(Chart("asinh", index, "", float(place), float(knee)))
        low, middle, high = quantiles(x, weights, [0.05, 0.5, 0.95])
        if not charts and abs(x - middle).max() > _HEAVY_TAIL * (high - low) > 0:
            charts.append(Chart("asinh", index, "", float(middle), float(high - low) / 2))
        return charts
