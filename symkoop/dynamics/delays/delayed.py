"""The dynamics of equations with constant delays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from symkoop.dynamics.delays.history import ORDER, POLES, HistorySystem
from symkoop.dynamics.delays.steps import solve_by_steps
from symkoop.dynamics.flows.flow import Flow
from symkoop.dynamics.integration import Integration
from symkoop.dynamics.interface import FINE, Dynamics, Orbits
from symkoop.dynamics.variables import in_variables
from symkoop.equations.system import System
from symkoop.support.arrays import Complex, Real

# Past this many hidden states, the dense linear algebra of exponents takes minutes.
_MOST_HIDDEN = 512
# Each delay smooths the start's corner by one order. After so many, the hidden states can hold it.
_ROUGH_DELAYS = 4
# An element's poles are computed to about this share.
_SAME_POLE = 1e-7
# The history is held against the true past at so many times in each of so many delays.
_PER_DELAY, _DELAYS = 32, 16


class DelayedFlow(Flow):
    """A flow of the user's states and of hidden ones, so many `elements` for each delay."""

    def __init__(self, system: System, elements: int = 2) -> None:
        self._history = HistorySystem(system, elements)
        super().__init__(self._history)

    @property
    def _lags(self) -> list[float]:
        return [each.value for each in self._history.original.delays if each.value]

    @property
    def visible(self) -> int:
        return len(self._history.original.states)

    def with_history(self, states: Real) -> Real:
        return states[..., list(self._history.sources)]

    def refined(self) -> Dynamics | None:
        if not 0 < 2 * (self.size - self.visible) <= _MOST_HIDDEN:
            return None
        return DelayedFlow(self._history.original, 2 * self._history.elements)

    def history_error(self) -> float:
        count, errors, system = ORDER * self._history.elements, [0.0], self._history
        for index, lag in enumerate(self._lags):
            last = self.visible + (index + 1) * count - 1
            gaps = np.full(_PER_DELAY * _DELAYS, lag / _PER_DELAY)
            states = self.advance(self.integration.anchor[None], gaps, FINE).require()[0]
            own, held = states[:-_PER_DELAY, system.sources[last]], states[_PER_DELAY:, last]
            errors.append(np.sqrt(np.mean((own - held) ** 2)) / self.scale[last])
        return max(errors)

    def holding(self, size: int) -> Self:
        hidden = min(size - self.visible, _MOST_HIDDEN)
        elements = max(hidden // (ORDER * len(self._lags) or 1), 1)
        return self if size == self.size else type(self)(self._history.original, elements)

    def using(self, integration: Integration) -> Self:
        return Flow.using(self.holding(len(integration.anchor) - 1), integration)

    def with_system(self, system: System) -> Dynamics:
        old = self._history.original
        if [not x.value for x in system.delays] != [not x.value for x in old.delays]:
            return DelayedFlow(system, self._history.elements)
        if (system.field, system.definitions) != (old.field, old.definitions):
            return DelayedFlow(system, self._history.elements).using(self.integration)
        other = super().with_system(system)
        assert isinstance(other, DelayedFlow) and isinstance(other.system, HistorySystem)
        other._history = other.system
        return other

    def in_variables(
        self, signs: Mapping[int, int], clocks: Mapping[int, tuple[float, float]]
    ) -> Dynamics:
        other = object.__new__(DelayedFlow)
        other._history = self._history
        Flow.__init__(other, in_variables(self.system, signs, clocks))
        return other

    def exponents(self, eigenvalues: Complex) -> Complex:
        """A delay that feeds nothing back leaves its elements' own poles, which mean nothing."""
        poles = np.outer(self._history.elements / np.array(self._lags), POLES).ravel()
        is_pole = (abs(eigenvalues[:, None] - poles) < _SAME_POLE * abs(poles)).any(axis=1)
        return eigenvalues[~is_pole]

    @property
    def settled_time(self) -> float:
        return max(super().settled_time, _ROUGH_DELAYS * max(self._lags, default=0))

    def follow_one(self, point: Real, stops: Real, tolerance: float, limit: float) -> Orbits:
        """From a steady history at time 0 the solution has corners, at which the hidden states
        would ring. The method of steps takes it past those, or if nothing is known, all the way."""
        start, system = point[: self.visible], self._history
        if not self._lags or point[-1] or (self.with_history(start) != point[:-1]).any():
            return super().follow_one(point, stops, tolerance, limit)
        end = min(stops[-1], self.settled_time if self.integration.is_known else np.inf)
        history = solve_by_steps(system.original, start, end, min(tolerance, FINE))
        lags = np.append(np.zeros(self.visible), np.repeat(self._lags, ORDER * system.elements))
        times = np.append(stops[stops <= end], end)
        points = np.column_stack([self.with_history(history.at(times)), times])
        # A time course shows no hidden states, and so needs them only where it goes on.
        for row in points if self.integration.is_known else points[-2:]:
            past = history.at(row[-1] - lags * system.shares)
            row[:-1] = past[np.arange(self.size), list(system.sources)]
        if end < stops[-1]:
            rest = super().follow_one(points[-1], stops[stops > end] - end, tolerance, limit)
            return replace(rest, points=np.hstack([points[None, :-1], rest.points]))
        done = np.ones(1, bool)
        return Orbits(points[None, :-1], points[-1:], done, ~done, history.count, 0.0)
