"""The embedding y = F(x), in which the kernel measures distance, and ẏ = DF(x) V(x)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symkoop.codegen.chart_source import CHARTS, chart_function
from symkoop.dynamics.interface import Dynamics
from symkoop.support.arrays import Indices, Real

TIME = -1
# Rows go in parts, so that the field's values stay in the CPU's cache until they are used.
_NUMBERS_AT_ONCE = 2**19

# Generated now, so that it is compiled with the rest of the shared code.
_chart = chart_function()


@dataclass(frozen=True)
class Chart:
    """gain · kind((x − centre)/width), with x the value in column `source`, less `partner`'s."""

    kind: str
    source: int
    name: str
    centre: float = 0.0
    width: float = 1.0
    gain: float = 1.0
    partner: int | None = None

    @property
    def dimension(self) -> int:
        return len(CHARTS[self.kind])

    def describe(self) -> list[str]:
        if self.kind == "linear":
            return [self.name]
        if self.kind == "circle":
            turn = self.name if abs(self.width - 1) < 1e-12 else f"{1 / self.width:.6g}*{self.name}"
            return [f"cos({turn})", f"sin({turn})"]
        shifted = f"({self.name} {'-+'[self.centre < 0]} {abs(self.centre):.4g})"
        return [f"asinh({shifted if self.centre else self.name}/{self.width:.3g})"]


@dataclass(frozen=True)
class Embedding:
    """Charts of the states, or of the system's own `embed` if `own`. The time's come last."""

    charts: tuple[Chart, ...]
    own: bool = False

    @property
    def dimension(self) -> int:
        return sum(chart.dimension for chart in self.charts)

    @property
    def state_coordinates(self) -> int:
        """How many leading coordinates come from the states, and not from the forcing's phases."""
        return sum(chart.dimension for chart in self.charts if chart.source != TIME)

    @property
    def sources(self) -> Indices:
        """(d,): the column that each coordinate is a chart of."""
        return np.array(
            [chart.source for chart in self.charts for _ in range(chart.dimension)], int
        )

    def unnamed(self) -> "Embedding":
        """With numbers only, and none of the user's text."""
        return replace(self, charts=tuple(replace(chart, name="") for chart in self.charts))

    def describe(self, visible: float = np.inf) -> list[str]:
        """The coordinates' names. One word stands for those of states past the `visible` ones."""
        shown = [chart for chart in self.charts if self.own or chart.source < visible]
        hidden = ["history"] * (len(shown) < len(self.charts))
        return [name for chart in shown for name in chart.describe()] + hidden

    def apply(
        self, dynamics: Dynamics, states: Real, times: Real | float = 0.0
    ) -> tuple[Real, Real]:
        """states (n, S), times (n,) → y (n, d), and ẏ (n, d) or a map's change in one step."""
        y, ydot = self._along_velocity(dynamics, states, times)
        if dynamics.tick:
            images = states + dynamics.velocity(states, times)
            ydot = self._along_velocity(dynamics, images, times + dynamics.tick)[0] - y
        return y, ydot

    def _along_velocity(
        self, dynamics: Dynamics, states: Real, times: Real | float
    ) -> tuple[Real, Real]:
        y, ydot = np.empty((len(states), self.dimension)), np.empty((len(states), self.dimension))
        times, size = (
            np.broadcast_to(times, len(states)),
            max(256, _NUMBERS_AT_ONCE // dynamics.size),
        )
        for start in range(0, len(states), size):
            rows = slice(start, start + size)
            values, rates = columns(dynamics, states[rows], times[rows], self.own)
            _chart(*self._tables, values, rates, y[rows], ydot[rows])
        return y, ydot

    def of_columns(self, values: Real, rates: Real) -> tuple[Real, Real]:
        """The values and rates (n, ·) that `columns` gives → y (n, d), ẏ (n, d)."""
        y, ydot = np.empty((2, len(values), self.dimension))
        _chart(*self._tables, values, rates, y, ydot)
        return y, ydot

    @cached_property
    def _tables(self) -> tuple[Indices, Real]:
        """Each chart's kind, source, partner and first coordinate; its centre, width and gain."""
        places = np.empty((len(self.charts), 4), np.int64)
        numbers, first = np.empty((len(self.charts), 3)), 0
        for row, chart in enumerate(self.charts):
            partner = -1 if chart.partner is None else chart.partner
            places[row] = list(CHARTS).index(chart.kind), chart.source, partner, first
            numbers[row] = chart.centre, chart.width, chart.gain
            first += chart.dimension
        return places, numbers


def columns(dynamics: Dynamics, states: Real, times: Real | float, own: bool) -> tuple[Real, Real]:
    """What charts are taken of, with the time as a last column, and its rates. Each is (n, ·)."""
    given = dynamics.embedded(states, times) if own else (states, dynamics.velocity(states, times))
    values, rates = np.ones((2, len(states), given[0].shape[1] + 1))
    values[:, :-1], rates[:, :-1], values[:, -1] = *given, times
    return values, rates
