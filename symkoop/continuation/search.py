"""Which branches are followed, and in what order.

Branches start from attractors and from each other's bifurcations. Those that can hold attractors
come first, so that if the work runs out, only unstable detail is missing.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np

from symkoop.continuation.bifurcations import Crossing, Step
from symkoop.continuation.corrector import Point
from symkoop.continuation.family import Family
from symkoop.continuation.identity import is_known, is_same
from symkoop.continuation.probes import Probe, attractor_point, centre, rest_point
from symkoop.continuation.rows import row_of
from symkoop.continuation.starting import (
    from_branch_point,
    from_hopf_point,
    from_period_doubling,
    lyapunov_sign,
)
from symkoop.continuation.tracing import Junction, Trace, follow
from symkoop.support.warn import Diagnostic

# The operations allowed for one branch, for all that may be stable, and for all the rest.
_FOR_A_BRANCH, _FOR_ATTRACTORS, _FOR_DETAIL = 6e10, 1.5e11, 6e9
# A cascade is followed through so many doublings or branch points in a row, and through the second
# number where it is unstable.
_GENERATIONS, _UNSTABLE_GENERATIONS = 5, 1
# A branch that starts at a bifurcation is left where it is unstable, after so many operations: far
# fewer from this generation on. If it turns stable again, a probe is likely to find it there.
_WHILE_UNSTABLE, _DEEP, _FOR_A_DEEP_BRANCH = 1.5e10, 3, 4e8
_EQUILIBRIA, _BORN, _SEEN, _CASCADE, _DETAIL = range(5)


@dataclass
class Curve:
    """A branch: a trace `ahead` of its first point, and one `behind` it or else its `origin`."""

    ahead: Trace
    behind: Trace | None = None
    origin: Crossing | None = None

    @property
    def traces(self) -> list[Trace]:
        return [self.ahead] if self.behind is None else [self.behind, self.ahead]


@dataclass
class Search:
    """`crossings` are the distinct bifurcations, each with the index of its curve."""

    family: Family
    report: Callable[[], None]
    curves: list[Curve] = field(default_factory=list)
    crossings: list[tuple[Crossing, int]] = field(default_factory=list)
    skipped: list[Crossing] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._tasks: list[tuple[int, int, Callable[[], None]]] = []
        self._order = count()
        self._budget = 0.0

    def add(self, found: Probe) -> None:
        """Plan to follow what a probe reached, and the equilibrium that it goes round."""
        if found.period:
            point = centre(found)
            self._plan(_EQUILIBRIA, lambda: self._seed(rest_point(self.family, found.value, point)))
        if not found.is_irregular:
            self._plan(_SEEN if found.period else _EQUILIBRIA, partial(self._attractor, found))

    def add_point(self, point: Point | None) -> None:
        self._plan(_EQUILIBRIA, partial(self._seed, point))

    def run(self, with_detail: bool) -> None:
        """Carry out the plans, and those that they lead to."""
        work, detail_ends = self.family.work, np.inf
        while self._tasks and (with_detail or self._tasks[0][0] < _DETAIL):
            rank, _, task = heapq.heappop(self._tasks)
            if rank == _DETAIL:
                detail_ends = min(detail_ends, work.operations + _FOR_DETAIL)
            self._budget = min(work.operations + _FOR_A_BRANCH, _FOR_ATTRACTORS, detail_ends)
            task()
            self.report()

    def _plan(self, rank: int, task: Callable[[], None]) -> None:
        heapq.heappush(self._tasks, (rank, next(self._order), task))

    def met(self, junction: Junction) -> Crossing | None:
        """The bifurcation at which a branch meets a simpler one."""
        near = [crossing for crossing, _ in self.crossings if junction.is_at(crossing)]
        return min(near, key=junction.distance, default=None)

    def _steps(self) -> list[Step]:
        return [step for curve in self.curves for trace in curve.traces for step in trace.steps]

    def _attractor(self, found: Probe) -> None:
        point = attractor_point(self.family, found)
        if point is None:
            what = "closed orbit" if found.repeats else "equilibrium"
            self._warn(
                "branch-not-started",
                f"the {what} at {self._place(found.value)} cannot be followed, as when it is one "
                "of a family or lies on a switch. Its bifurcations may be missing.",
            )
        self._seed(point)

    def _seed(self, point: Point | None, generation: int = 0) -> None:
        known = self._steps()
        if point is None or is_known(point, known):
            return
        ahead = follow(point, known, self._budget)
        behind = None
        if ahead.end.kind != "closed":
            behind = follow(point.reversed(), known, self._budget)
        if not (ahead.is_repeat or (behind and behind.is_repeat)):
            self._take(Curve(ahead, behind), generation)

    def _switch(self, crossing: Crossing, generation: int) -> None:
        traces = [trace for curve in self.curves for trace in curve.traces]
        if any(self.met(each) is crossing for trace in traces for each in trace.junctions):
            return  # the branch was followed from its other end
        if self.family.work.operations > self._budget:
            self.skipped.append(crossing)
            return
        if crossing.change == "real":
            points = from_branch_point(crossing)
        elif crossing.change == "negative":
            points = [from_period_doubling(crossing)]
        elif sign := lyapunov_sign(crossing):
            points = [from_hopf_point(crossing, sign)]
        else:
            points = []
        for point in points:
            if point is None:
                self._warn(
                    "branch-not-started",
                    f"a branch that begins at {self._place(crossing.value)} could not be started.",
                )
            elif self.family.low <= point.value <= self.family.high:
                spare = _FOR_A_DEEP_BRANCH if generation >= _DEEP else _WHILE_UNSTABLE
                trace = follow(
                    point, self._steps(), self._budget, self.family.work.operations + spare
                )
                if not trace.is_repeat:
                    self._take(Curve(trace, origin=crossing), generation)

    def _take(self, curve: Curve, generation: int) -> None:
        self.curves.append(curve)
        for trace in curve.traces:
            for junction in trace.junctions:
                self.add_point(junction.point)
            if trace.limit is not None:
                self._add_halt(trace)
            for crossing in trace.crossings:
                if not any(is_same(crossing, other) for other, _ in self.crossings):
                    self.crossings.append((crossing, len(self.curves) - 1))
                    self._plan_switch(crossing, generation)

    def _add_halt(self, trace: Trace) -> None:
        """Follow the equilibrium at which an orbit halts. Before a fold there is none."""
        assert trace.limit is not None
        limit = trace.limit
        beyond = np.clip(2 * limit.value - limit.last.value, self.family.low, self.family.high)
        point = np.append(limit.state, limit.last.solution.start)
        self.add_point(rest_point(self.family, float(beyond), point))

    def _plan_switch(self, crossing: Crossing, generation: int) -> None:
        is_cycle = crossing.point.solution.is_cycle
        if crossing.change == "jump" or (crossing.change == "real" and crossing.turns):
            return
        if not is_cycle:
            rank = _BORN if row_of(crossing).stable else _DETAIL
            rank = _EQUILIBRIA if crossing.change == "real" else rank
            self._plan(rank, partial(self._switch, crossing, 0))
        elif crossing.change != "complex":
            is_stable = row_of(crossing).stable
            if generation < (_GENERATIONS if is_stable else _UNSTABLE_GENERATIONS):
                rank = _DETAIL if not is_stable else _CASCADE if generation > 1 else _BORN
                self._plan(rank, partial(self._switch, crossing, generation + 1))
            else:
                self.skipped.append(crossing)

    def _place(self, value: float) -> str:
        return f"{self.family.name} = {value:.7g}"

    def _warn(self, kind: str, sentence: str) -> None:
        self.warnings.append(Diagnostic(kind, sentence))
