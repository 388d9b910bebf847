"""Angles that nobody declared: states that wind, and in which the field is periodic."""

import math
from collections.abc import Mapping

import numpy as np

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.path import Path
from symkoop.dynamics.periodicity.harmonics import suggested_periods
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Array, Real

# The field repeats if a turn changes it by this share of what part of a turn does. The second is
# for a declared angle, since a period typed as 6.28319 is meant to be 2π.
_REPEATS, _REPEATS_IF_DECLARED = 1e-7, 1e-4
# A state that is no angle by itself is tried with others after this many turns, when those that
# turn with it are within the second share of its advance. A declared one fails after the third.
_JOINING_TURNS, _IN_STEP, _FAILING_TURNS = 3, 0.25, 6


class Angles:
    """`periods` of the declared angles and of those found so far, by state index.

    `winding` have gone round. `joined` are periodic only together, as are coupled pendulums whose
    springs feel their differences. `candidates` are the periods that the equations suggest.
    """

    def __init__(self, flow: CompiledField) -> None:
        self.flow = flow
        self.periods = dict(flow.system.angles)
        self.candidates = {**suggested_periods(flow.system), **self.periods}
        self.winding: set[int] = set()
        self.joined: tuple[int, ...] = ()

    def update(self, path: Path, turns: float = 1.0) -> None:
        """Take in the states that cover more than `turns` of their period along `path`."""
        spread, spots = path.spread, path.spots(24)
        for index, period in self.candidates.items():
            if index in self.winding or not turns * period < spread[index] < math.inf:
                continue
            if self._is_periodic(spots, [index], period):
                self.periods[index] = period
                self.winding.add(index)
            elif spread[index] > _JOINING_TURNS * period:
                self._join(path, index, period)

    def difference(self, states: Real, origin: Real) -> Real:
        """states − origin, with each angle's the short way round."""
        return short_way(states - origin, self.periods)

    def _join(self, path: Path, index: int, period: float) -> None:
        moved = path.states[-1] - path.states[0]
        together: Array = abs(moved - moved[index]) < _IN_STEP * abs(moved[index])
        group = [i for i in map(int, np.flatnonzero(together)) if i not in self.winding]
        if not self.joined and len(group) > 1 and self._is_periodic(path.spots(24), group, period):
            self.joined = tuple(group)
            self.periods.update(dict.fromkeys(group, period))
            self.winding.update(group)
        elif index in self.periods and path.spread[index] > _FAILING_TURNS * period:
            name = self.flow.system.state_names[index]
            raise AnalysisError(
                f"{name} is declared an angle of period {period:.6g} and goes round, but the "
                f"equations do not repeat when it does. Correct the period (`angle {name} period "
                f"…`), or write mod({name}, {period:.6g}) where they mean it."
            )

    def _is_periodic(self, points: Real, indices: list[int], period: float) -> bool:
        """Whether a turn of these states changes the field by far less than part of a turn does."""

        def shifted(turns: float) -> Real:
            states = points[:, :-1].copy()
            states[:, indices] += turns * period
            field = self.flow.velocity(states, points[:, -1])
            if self.flow.system.embedding is None:
                return field
            return np.hstack([field, self.flow.embedded(states, points[:, -1])[0]])

        # Off the orbit's own points, which may lie on a jump.
        here, turned = shifted(0.01234), shifted(1.01234)
        size = np.nan_to_num(abs(shifted(0.3) - here)).max(axis=0) + 1e-6 * abs(here)
        slack = _REPEATS_IF_DECLARED if set(indices) <= self.flow.system.angles.keys() else _REPEATS
        return not (abs(turned - here) > slack * size).any()


def short_way(differences: Real, periods: Mapping[int, float]) -> Real:
    """Differences of states (…, S), with these angles' taken the short way round, in place."""
    for index, period in periods.items():
        differences[..., index] -= period * np.rint(differences[..., index] / period)
    return differences


def wrapped(states: Real, periods: dict[int, float], joined: tuple[int, ...]) -> Real:
    """States (n, S) with these angles brought into their first turn, in place."""
    for index, period in periods.items():
        if index not in joined:
            states[:, index] %= period
    if joined:
        period = periods[joined[0]]
        states[:, joined] -= period * np.floor(states[:, joined[:1]] / period)
    return states
