"""What is kept of each point of a branch, whatever its nodes."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from symkoop.continuation.bifurcations import Crossing
from symkoop.continuation.corrector import Point
from symkoop.continuation.equations import Chart
from symkoop.support.arrays import Complex, Real

# A forced orbit or a map's cycle whose states change by less than this, in units, is at rest.
_AT_REST = 1e-8


@dataclass(frozen=True)
class Row:
    """`low` and `high` are (S,), and `period` is NaN at rest. `exponents` (R,) are rates, or NaN
    where they are too fast to be resolved. `stable` holds at the end of a stable stretch too, and
    is None elsewhere if the leading exponent has no sure sign."""

    value: float
    period: float
    low: Real
    high: Real
    exponents: Complex
    stable: bool | None

    def offset(self, other: "Row", chart: Chart) -> Real:
        """Its value, the logarithm of its period and its extremes, less the other's, in units."""
        dynamics = chart.family.dynamics
        own, others = (np.array([row.low, row.high]) for row in (self, other))
        gaps = dynamics.difference(own, others) / chart.scale
        for index, turn in dynamics.integration.angles.items():
            if min(np.ptp(own[:, index]), np.ptp(others[:, index])) > turn * (1 - 1e-6):
                gaps[:, index] = 0  # it goes all the way round
        value = (self.value - other.value) / chart.value_unit
        period = np.nan_to_num(np.log(self.period / other.period))
        return np.append([value, period], gaps[:, chart.family.free])

    def distance(self, other: "Row", chart: Chart) -> float:
        return float(abs(self.offset(other, chart)).max())


_ROWS: WeakKeyDictionary[Point | Crossing, Row] = WeakKeyDictionary()


def row_of(found: Point | Crossing) -> Row:
    """It is made once, since every new point is compared with many old ones."""
    if found not in _ROWS:
        _ROWS[found] = _new_row(found)
    return _ROWS[found]


def _new_row(found: Point | Crossing) -> Row:
    point = found if isinstance(found, Point) else found.point
    profile, exponents = point.profile, point.exponents
    rates = np.where(exponents.resolved, exponents.values / (profile.period or 1.0), np.nan)
    moves = ((profile.high - profile.low) > _AT_REST * point.chart.scale)[point.chart.family.free]
    period = profile.period if moves.any() else np.nan
    stable = None if not exponents.unstable and not exponents.is_stable else exponents.is_stable
    if isinstance(found, Crossing):
        margin = 2 * abs(exponents.values[found.index].real) + exponents.neutral
        stable = bool((exponents.values.real <= margin).all())
    return Row(found.value, period, profile.low, profile.high, rates, stable)
