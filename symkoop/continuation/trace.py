"""What one run along a branch has found."""

from dataclasses import dataclass, field

import numpy as np

from symkoop.continuation.bifurcations import Crossing, Step
from symkoop.continuation.corrector import Point
from symkoop.continuation.diagram import End
from symkoop.continuation.rows import Row, row_of
from symkoop.continuation.stepping import Stepping
from symkoop.support.arrays import Real

# A bifurcation can be the one that a branch runs into only if it is this near, in units.
_NEAR = 0.2
# The parameter stands still if so many steps move it by less than the first share of its unit, and
# the second share of their length.
_STILL_STEPS, _STANDS, _OF_LENGTH = 6, 3e-8, 1e-3

UNSTABLE = "it is unstable, and the work allowed for that is spent"
STILL = "its orbits change while the parameter stands still, as in a canard explosion"
KNOWN = "it joins a branch that is listed already"


@dataclass(frozen=True)
class Junction:
    """Before `row` of its branch, the branch meets a simpler one, of which `point` is a point."""

    row: int
    point: Point
    within: float  # how far from that point's value the bifurcation may lie

    def is_at(self, crossing: Crossing) -> bool:
        point = self.point
        if crossing.point.solution.is_cycle != point.solution.is_cycle:
            return False
        is_near = abs(crossing.value - point.value) <= self.within
        is_fold = crossing.change == "real" and crossing.turns
        return is_near and not is_fold and self.distance(crossing) < _NEAR

    def distance(self, crossing: Crossing) -> float:
        return row_of(self.point).distance(row_of(crossing), self.point.chart)


@dataclass(frozen=True)
class Limit:
    """Where a period becomes infinite, and the states (S,) near which the orbit stays."""

    value: float
    error: float
    state: Real
    last: Point


@dataclass(eq=False)
class Trace:
    """What has been found along a branch from `first`, the way that it heads."""

    first: Point
    rows: list[Row] = field(init=False)
    end: End = field(init=False)
    steps: list[Step] = field(default_factory=list)
    crossings: list[Crossing] = field(default_factory=list)
    junctions: list[Junction] = field(default_factory=list)
    limit: Limit | None = None
    stepping: Stepping = field(default_factory=Stepping)

    def __post_init__(self) -> None:
        self.rows = [row_of(self.first)]

    @property
    def last(self) -> Point:
        return self.steps[-1].last if self.steps else self.first

    @property
    def is_repeat(self) -> bool:
        """Whether it ran along a known branch from its start."""
        return self.end.kind == "known" and len(self.steps) <= 2

    @property
    def is_paused(self) -> bool:
        """Whether only its allowance of work has stopped it."""
        return self.end.reason in (UNSTABLE, STILL)

    @property
    def drift(self) -> float:
        """How far the parameter has moved in the last few steps."""
        values = [step.last.value for step in self.steps[-_STILL_STEPS:]]
        return float(np.ptp(values)) if len(values) == _STILL_STEPS else np.inf

    @property
    def stands_still(self) -> bool:
        """Whether a closed orbit goes on changing while the parameter does not."""
        length = sum(step.length for step in self.steps[-_STILL_STEPS:])
        allowed = min(_STANDS, _OF_LENGTH * length) * self.last.chart.value_unit
        return bool(self.last.chart.spans) and self.drift < allowed

    def drop_retreat(self) -> None:
        """Cut off the last steps if they have gone back, although no exponent has crossed.

        A branch can do that only at a pitchfork's tip, so a closed orbit's has lost its way.
        """
        counts = [step.first.exponents.unstable for step in self.steps]
        since = max(
            (at for at, x in enumerate(counts) if x != self.last.exponents.unstable), default=-1
        )
        values = np.array([step.last.value for step in self.steps[since + 1 :]])
        if len(values) < _STILL_STEPS or not self.last.chart.spans:
            return
        farthest = int((values * np.sign(values[1] - values[0])).argmax())
        if abs(values[farthest] - values[-1]) > _STANDS * self.last.chart.value_unit:
            del self.steps[since + farthest + 2 :]
            kept = [id(row) for row in self.rows]
            kept = kept[: kept.index(id(row_of(self.last))) + 1]
            del self.rows[len(kept) :]
            self.crossings = [each for each in self.crossings if id(row_of(each)) in kept]
            self.junctions = [each for each in self.junctions if each.row < len(kept)]
