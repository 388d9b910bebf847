"""The embedding y = F(x) of a process with noise, with the generator's coefficients in y."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from types import ModuleType

import numpy as np

from symkoop.codegen.chart_source import CHARTS
from symkoop.codegen.noise_source import generator_source
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.noise.invariants import Invariants
from symkoop.dynamics.noise.walls import Walls
from symkoop.dynamics.path import mean_and_deviation, quantiles
from symkoop.runtime.modules import load_shared_module
from symkoop.sampling.embedding import Chart, Embedding
from symkoop.support.arrays import Array, Real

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
    """y = F(x) · `metric`, for charts F of the states. Without a metric (d, d), y = F(x).

    In place of ẏ it gives all that L needs, in a form in which L is linear.
    """

    metric: Real | None = None

    def apply(
        self, dynamics: Dynamics, states: Real, times: Real | float = 0.0
    ) -> tuple[Real, Real]:
        """states (n, S) → y (n, d), and L y with the lower triangle of a (n, d + d(d + 1)/2).

        By Itô's rule L F = F′ V + ½ F″ |σ|², and the noise in F is F′σ. a is σσᵀ in y.
        """
        y, slopes = self._with_slopes(states)
        sources = [chart.source for chart in self.charts for _ in range(chart.dimension)]
        bends = np.hstack([_bends(chart, states) for chart in self.charts])
        sigma = dynamics.system.diffusion_at(states, times)[:, sources].transpose(2, 0, 1)
        drift = (
            slopes * dynamics.velocity(states, times)[:, sources]
            + bends * (sigma**2).sum(axis=0) / 2
        )
        sigma = self._measured(sigma * slopes)
        rows = [
            np.einsum("wnj,wn->nj", sigma[..., : i + 1], sigma[..., i]) for i in range(len(y.T))
        ]
        return self._measured(y), np.hstack([self._measured(drift), *rows])

    def coordinates(self, states: Real) -> Real:
        """states (n, S) → y (n, d)."""
        return self._measured(self._with_slopes(states)[0])

    def _measured(self, vectors: Real) -> Real:
        return vectors if self.metric is None else vectors @ self.metric

    def _with_slopes(self, states: Real) -> tuple[Real, Real]:
        states = np.array(states, float)
        return self.of_columns(states, np.ones_like(states))


def _bends(chart: Chart, states: Real) -> Real:
    out, values = np.empty((len(states), chart.dimension)), np.array(states[:, chart.source], float)
    kind = list(CHARTS).index(chart.kind)
    generator_module().chart_bend(kind, values, chart.centre, chart.width, out)
    return chart.gain * out


@dataclass(frozen=True)
class StateSpace:
    """The states' `names`, which of them are `moving` (S,), and what confines them."""

    names: tuple[str, ...]
    moving: Array
    angles: Mapping[int, float]
    walls: Walls
    invariants: Invariants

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
