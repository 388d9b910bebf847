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

from symkoop.continuation.bifurcations import Crossing
from symkoop.continuation.canards import Explosion, explosions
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
from symkoop.continuation.stepping import Stepping
from symkoop.continuation.trace import Junction, Trace
from symkoop.continuation.tracing import Known, follow
from symkoop.support.arrays import Real
from symkoop.support.warn import Diagnostic

# The operations allowed for one branch, and for all the equilibria and the orbits that are born
# from them or seen.
_FOR_A_BRANCH, _FOR_ATTRACTORS = 4e10, 1e11
# Those for the orbits that branch off other orbits. A dear system gets this share of what the first
# branches took, if that is more.
_FOR_CASCADES, _OF_FIRST = 6e9, 0.5
# Those for what is unstable: the second number if the rest has taken more than the last.
_FOR_DETAIL, _LONG_DIAGRAM = (5e9, 1.5e9), 1e10
# A cascade is followed through so many doublings or branch points in a row, and through the second
# number where it is unstable.
_GENERATIONS, _UNSTABLE_GENERATIONS = 5, 1
# It is left once two of its points are within this share of the parameter's unit.
_BRIEF = 1e-6
# A branch is put off after so many operations where it is unstable, and far fewer from this
# generation on, or once the diagram has taken so many. If it turns stable again, a scattered start
# is likely to find it there.
_WHILE_UNSTABLE, _FOR_A_DEEP_BRANCH, _DEEP, _LATE = 1.5e9, 2e8, 3, 6e9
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
        self._tasks: list[tuple[int, float, int, Callable[[], None]]] = []
        self._order, self._most = count(), _FOR_ATTRACTORS
        self._budget, self._is_spent = 0.0, False
        self._spent = np.zeros(_DETAIL + 1)  # on each rank

    @property
    def operations(self) -> float:
        """Those that the branches have taken."""
        return float(self._spent.sum())

    def allow(self, operations: float) -> None:
        """From now on, give the branches of probes only so many more."""
        self._most = min(self._most, self._spent[:_CASCADE].sum() + operations)

    def add(self, found: Probe) -> None:
        """Plan to follow what a probe reached, and the equilibrium that it goes round."""
        if found.period:
            self.add_rest(found.value, centre(found))
        if not found.is_irregular:
            self._plan(_SEEN if found.period else _EQUILIBRIA, partial(self._attractor, found))

    def add_rest(self, value: float, near: Real) -> None:
        """Plan to follow an equilibrium near a point (S + 1,), if there is one."""

        def seed() -> None:
            point = rest_point(self.family, value, near)
            if point and self.family.is_armed(value, point.solution.states[0]):
                self._seed(point)

        self._plan(_EQUILIBRIA, seed)

    def run(self, with_detail: bool) -> None:
        """Carry out the plans, and those that they lead to."""
        work, spent = self.family.work, self._spent
        while self._tasks and (with_detail or self._tasks[0][0] < _DETAIL):
            rank, *_, task = heapq.heappop(self._tasks)
            first, before = spent[:_CASCADE].sum(), work.operations
            left = self._most - first
            if rank == _CASCADE:
                left = max(_FOR_CASCADES, _OF_FIRST * first) - spent[rank]
            elif rank == _DETAIL:
                left = _FOR_DETAIL[bool(spent[:rank].sum() > _LONG_DIAGRAM)] - spent[rank]
            # A cascade's branch is finished once it is begun, or it would have to be found again.
            self._is_spent = left <= 0
            self._budget = before + (
                _FOR_A_BRANCH if rank == _CASCADE else min(left, _FOR_A_BRANCH)
            )
            task()
            spent[rank] += work.operations - before
            self.report()

    def _plan(self, rank: int, task: Callable[[], None], turn: float = 0.0) -> None:
        """Within a rank, those with the lowest `turn` come first."""
        heapq.heappush(self._tasks, (rank, turn, next(self._order), task))

    def met(self, junction: Junction) -> Crossing | None:
        """The bifurcation at which a branch meets a simpler one."""
        near = [crossing for crossing, _ in self.crossings if junction.is_at(crossing)]
        return min(near, key=junction.distance, default=None)

    def explosions(self) -> list[Explosion]:
        return explosions([trace for curve in self.curves for trace in curve.traces])

    def known(self, without: Trace | None = None) -> Known:
        traces = [each for curve in self.curves for each in curve.traces if each is not without]
        return Known(
            [step for trace in traces for step in trace.steps],
            [trace for trace in traces if trace.end.kind == "given up"],
            [each for each, _ in self.crossings if each.is_multiple and each.change == "real"],
        )

    def _attractor(self, found: Probe) -> None:
        point = attractor_point(self.family, found)
        if point is None:
            what = "closed orbit" if found.repeats else "equilibrium"
            self.warn(
                "branch-not-started",
                f"the {what} at {self._place(found.value)} cannot be followed, as when it is one "
                "of a family or lies on a switch. Its bifurcations may be missing.",
            )
        self._seed(point)

    def _seed(self, point: Point | None) -> None:
        known = self.known()
        if point is None or is_known(point, known.steps):
            return
        # From the very place of a bifurcation, neither way would show a change of sign.
        if not point.exponents.signs.all() and (step := Stepping().step(point)):
            point = step.last
        spare = self._while_unstable(0)
        ahead, behind = follow(Trace(point), known, self._budget, spare), None
        if ahead.end.kind != "closed":
            behind = follow(Trace(point.reversed()), known, self._budget, spare)
        if not (ahead.is_repeat or (behind and behind.is_repeat)):
            self._take(Curve(ahead, behind), 0)

    def _switch(self, crossing: Crossing, generation: int) -> None:
        traces = [trace for curve in self.curves for trace in curve.traces]
        if any(self.met(each) is crossing for trace in traces for each in trace.junctions):
            return  # the branch was followed from its other end
        if self._is_spent:
            self.skipped.append(crossing)
            return
        if crossing.change == "real":
            points = from_branch_point(crossing)
        elif crossing.change == "negative":
            points = [from_period_doubling(crossing)]
        else:
            points = [from_hopf_point(crossing)]
            points = points if points[0] or lyapunov_sign(crossing) else []
        for point in points:
            if point is None:
                self.warn(
                    "branch-not-started",
                    f"a branch that begins at {self._place(crossing.value)} could not be started.",
                )
            elif self.family.low <= point.value <= self.family.high:
                spare = self._while_unstable(generation)
                trace = follow(Trace(point), self.known(), self._budget, spare)
                if not trace.is_repeat:
                    self._take(Curve(trace, origin=crossing), generation)

    def _while_unstable(self, generation: int) -> float:
        is_late = generation >= _DEEP or self.operations > _LATE
        return _FOR_A_DEEP_BRANCH if is_late else _WHILE_UNSTABLE

    def _take(self, curve: Curve, generation: int) -> None:
        self.curves.append(curve)
        for trace in curve.traces:
            self._note(trace, len(self.curves) - 1, generation)

    def _resume(self, trace: Trace, index: int, generation: int) -> None:
        known, value = self.known(without=trace), trace.last.value
        # A canard explosion holds nothing more, unless it may run into a saddle.
        has_saddle = any(
            (step.first.value - value) * (step.last.value - value) < 0
            and not step.first.solution.is_cycle
            and step.first.exponents.parities[0]
            for step in known.steps
        )
        is_explosion = any(trace in (each.still, each.other) for each in self.explosions())
        if (is_explosion and not has_saddle) or not trace.is_paused:
            return
        follow(trace, known, self._budget, _WHILE_UNSTABLE)
        self._note(trace, index, generation)

    def _note(self, trace: Trace, index: int, generation: int) -> None:
        """Plan what a trace of the curve `index` leads to."""
        for junction in trace.junctions:
            self._plan(_EQUILIBRIA, partial(self._seed, junction.point))
        if (
            limit := trace.limit
        ):  # an orbit halts at an equilibrium, but before a fold there is none
            beyond = np.clip(2 * limit.value - limit.last.value, self.family.low, self.family.high)
            self.add_rest(float(beyond), np.append(limit.state, limit.last.solution.start))
        for crossing in trace.crossings:
            if not any(crossing is x or is_same(crossing, x) for x, _ in self.crossings):
                self.crossings.append((crossing, index))
                self._plan_switch(crossing, index, generation)
        if trace.is_paused and not (self._is_spent and self._spent[_DETAIL]):
            self._plan(_DETAIL, partial(self._resume, trace, index, generation), generation)

    def _plan_switch(self, crossing: Crossing, index: int, generation: int) -> None:
        is_cycle, row = crossing.point.solution.is_cycle, row_of(crossing)
        if crossing.change == "jump" or (crossing.change == "real" and crossing.turns):
            return
        if crossing.is_multiple:
            self.warn(
                "branches-not-followed",
                f"several exponents cross at once at {self._place(crossing.value)}, as with a "
                "symmetry. Some of the branches that begin there may be missing.",
            )
        if not is_cycle:
            rank = _EQUILIBRIA if crossing.change == "real" else _BORN if row.stable else _DETAIL
            self._plan(rank, partial(self._switch, crossing, 0))
        elif crossing.change != "complex":
            switch = partial(self._switch, crossing, generation + 1)
            origin = self.curves[index].origin
            gap = abs(crossing.value - origin.value) if origin and generation else np.inf
            is_brief = gap < _BRIEF * crossing.point.chart.value_unit
            if is_brief or generation >= (_GENERATIONS if row.stable else _UNSTABLE_GENERATIONS):
                self.skipped.append(crossing)
            elif row.stable:
                self._plan(_CASCADE, switch, crossing.point.profile.period)
            else:
                self._plan(_DETAIL, switch, generation + 1)

    def _place(self, value: float) -> str:
        return f"{self.family.name} = {value:.7g}"

    def warn(self, kind: str, sentence: str) -> None:
        self.warnings.append(Diagnostic(kind, sentence))
