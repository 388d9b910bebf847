"""From what the search found to the branches and the points that users see."""

from dataclasses import replace

import numpy as np

from symkoop.continuation.bifurcations import Crossing
from symkoop.continuation.corrector import Point
from symkoop.continuation.diagram import Bifurcation, Branch, End
from symkoop.continuation.equations import points_and_durations
from symkoop.continuation.family import Family
from symkoop.continuation.rows import Row, row_of
from symkoop.continuation.search import Curve, Search
from symkoop.continuation.starting import criticality_sign
from symkoop.continuation.trace import STILL, Limit, Trace
from symkoop.dynamics.interface import FINE
from symkoop.support.arrays import Array, Real
from symkoop.support.warn import Diagnostic

_EXPONENTS = 4
_CRITICALITY = {-1: "supercritical", 0: "degenerate", 1: "subcritical"}
# An orbit halts at a fold if it is slowest this near to it, in units.
_NEAR = 0.02
# Folds of one branch that are this near, as a share of the parameter's unit, cannot be told apart.
_INDISTINCT = 1e-8
# A fold that was found this near to a canard explosion is its own.
_SAME_FOLD = 1e-6
_LISTED = 6


def branches_of(search: Search) -> tuple[Branch, ...]:
    return tuple(_branch(curve, search) for curve in search.curves)


def points_of(search: Search) -> tuple[Bifurcation, ...]:
    points = [_point(crossing, index) for crossing, index in _net_crossings(search)]
    for index, curve in enumerate(search.curves):
        for limit in (trace.limit for trace in curve.traces if trace.limit):
            value, error = _limit_value(limit, search)
            state = _shown(search.family, search.family.dynamics.wrap(limit.state[None].copy()))[0]
            points.append(Bifurcation("infinite period", value, error, state, None, None, index))
    for each in search.explosions():
        unit, last = each.still.last.chart.value_unit, each.still.last
        folds = (x.value for x in points if x.kind == "cycle fold")
        if each.has_fold and all(abs(x - each.value) > _SAME_FOLD * unit for x in folds):
            index = next(at for at, x in enumerate(search.curves) if each.still in x.traces)
            state, period = _state(last), last.profile.period
            points.append(
                Bifurcation("cycle fold", each.value, each.error, state, period, None, index)
            )
    return tuple(sorted(points, key=lambda point: point.value))


def warnings_of(search: Search, branches: tuple[Branch, ...]) -> list[Diagnostic]:
    name, found = search.family.name, list(search.warnings)

    def listed(values: list[float]) -> str:
        shown = list(dict.fromkeys(f"{value:.7g}" for value in sorted(values)))
        return f"{name} = {', '.join(shown[:_LISTED])}{', …' if len(shown) > _LISTED else ''}"

    given_up: dict[tuple[str, str], list[float]] = {}
    for branch in branches:
        for end in branch.ends:
            if end.kind == "given up":
                given_up.setdefault((branch.kind, end.reason), []).append(end.value)
    for (kind, reason), values in given_up.items():
        what = "equilibria" if kind == "equilibrium" else "closed orbits"
        sentence = f"a branch of {what} was given up at {listed(values)}: {reason}."
        found.append(Diagnostic("branch-given-up", sentence))
    doubtful = [x.value for x, _ in search.crossings if x.is_doubtful]
    if doubtful:
        sentence = (
            f"the bifurcation at {listed(doubtful)} could not be located well: see its error. "
            "It may be false, where two branches lie close together."
        )
        found.append(Diagnostic("doubtful-point", sentence))
    if search.skipped:
        sentence = (
            f"the branches that begin at {listed([each.value for each in search.skipped])} were "
            "not followed, so their bifurcations are not listed. A narrower range may show more."
        )
        found.append(Diagnostic("branches-not-followed", sentence))
    if jumps := [each.value for each, _ in search.crossings if each.change == "jump"]:
        sentence = (
            f"the stability changes by a jump at {listed(jumps)}, as where a solution meets a "
            "corner or a switch. That is none of the kinds of point that are listed."
        )
        found.append(Diagnostic("stability-jumps", sentence))
    return found


def _net_crossings(search: Search) -> list[tuple[Crossing, int]]:
    """Without pairs that undo each other at one value.

    In a canard explosion, where the value stands still, they come from the multiplier's error.
    """
    kept: list[tuple[Crossing, int]] = []
    for crossing, index in search.crossings:
        within = _INDISTINCT * crossing.point.chart.value_unit
        if crossing.change == "jump":
            continue
        if kept and kept[-1][1] == index and crossing.point.solution.is_cycle:
            last = kept[-1][0]
            is_alike = (last.change, last.turns, last.index) == (
                crossing.change,
                crossing.turns,
                crossing.index,
            )
            if is_alike and crossing.turns and _span(search.curves[index], last, crossing) < within:
                kept.pop()
                continue
        kept.append((crossing, index))
    return kept


def _span(curve: Curve, first: Crossing, last: Crossing) -> float:
    """How far the value moves between two crossings. Mirror images share one, but lie far apart."""
    rows = [*(curve.behind.rows[::-1] if curve.behind else []), *curve.ahead.rows]
    places = [at for at, row in enumerate(rows) if row is row_of(first) or row is row_of(last)]
    values = [row.value for row in rows[min(places, default=0) : max(places, default=0)]]
    return float(np.ptp([first.value, last.value, *values]))


def _point(crossing: Crossing, branch: int) -> Bifurcation:
    period, criticality = row_of(crossing).period, None
    if crossing.change == "real":
        kind = "branch" if not crossing.turns else "fold" if np.isnan(period) else "cycle fold"
    elif crossing.change == "negative":
        kind = "period doubling"
    elif crossing.point.solution.is_cycle:
        kind = "torus"
    else:
        kind, criticality = "hopf", _CRITICALITY[criticality_sign(crossing)]
        period = _hopf_period(crossing)
    shown = None if np.isnan(period) else float(period)
    state = _state(crossing.point)
    return Bifurcation(
        kind, crossing.value, float(crossing.error), state, shown, criticality, branch
    )


def _hopf_period(crossing: Crossing) -> float:
    return float(2 * np.pi / abs(crossing.point.exponents.values[crossing.index].imag))


def _state(point: Point) -> Real:
    """The user's own states. Where something keeps time, at a whole number of its periods."""
    solution, family = point.solution, point.chart.family
    state, dynamics = solution.states[0], family.at(solution.value).dynamics
    if not family.is_free and solution.start % 1:
        points, edges = points_and_durations(family, solution)[0], np.cumsum(solution.spans)
        wait = -solution.start % 1
        node = min(int(np.searchsorted(edges, wait)), len(edges) - 1)
        gap = (wait - edges[node] + solution.spans[node]) * dynamics.base_period
        state = family.advance(solution.value, points[[node]], np.array([gap]), FINE).ends[0, :-1]
    return _shown(family, dynamics.wrap(state[None].copy()))[0]


def _shown(family: Family, states: Real) -> Real:
    """The user's own of the states (n, S), with NaN for a running total."""
    return np.where(family.unknown, np.nan, states)[:, : family.dynamics.visible]


def _limit_value(limit: Limit, search: Search) -> tuple[float, float]:
    """If the orbit halts at a fold of equilibria, that fold's value is the more accurate."""
    chart = limit.last.chart
    halt = replace(row_of(limit.last), low=limit.state, high=limit.state, period=np.nan)
    for crossing, _ in search.crossings:
        is_fold = crossing.change == "real" and not crossing.point.solution.is_cycle
        is_near = abs(crossing.value - limit.value) < limit.error + abs(
            limit.last.value - limit.value
        )
        if is_fold and is_near and row_of(crossing).distance(halt, chart) < _NEAR:
            return crossing.value, float(crossing.error)
    return limit.value, limit.error


def _branch(curve: Curve, search: Search) -> Branch:
    rows, last = _rows(curve.ahead, search)
    if curve.behind is not None:
        behind, first = _rows(curve.behind, search)
        rows = [*behind[:0:-1], *rows]
    elif curve.origin is not None:
        rows = [_joined(rows[0], curve.origin), *rows]
        first = End(curve.origin.value, "bifurcation", "it begins at a bifurcation")
    else:
        first = last
    periods = np.array([row.period for row in rows])
    return Branch(
        "equilibrium" if np.isnan(periods).all() else "periodic",
        np.array([row.value for row in rows]),
        _stability(rows),
        periods,
        _shown(search.family, np.array([row.low for row in rows])),
        _shown(search.family, np.array([row.high for row in rows])),
        np.array([row.exponents[:_EXPONENTS] for row in rows]),
        (first, last),
    )


def _stability(rows: list[Row]) -> Array:
    """A row with no sure sign, as just beside a bifurcation, is stable if the nearest sure one on
    either side is."""
    sure = np.flatnonzero([row.stable is not None for row in rows])
    stable = np.array([bool(row.stable) for row in rows])
    for at in np.setdiff1d(np.arange(len(rows)), sure):
        stable[at] = stable[[*sure[sure < at][-1:], *sure[sure > at][:1]]].any()
    return stable


def _rows(trace: Trace, search: Search) -> tuple[list[Row], End]:
    """With the bifurcations of the simpler branches that it meets, and its end moved to them."""
    rows, end = list(trace.rows), trace.end
    for junction in reversed(trace.junctions):
        if crossing := search.met(junction):
            if junction.row == len(trace.rows):
                end = replace(end, value=crossing.value)
            rows.insert(junction.row, _joined(rows[junction.row - 1], crossing))
    for each in search.explosions():
        if each.joins(trace):
            end = End(each.value, "known", "it joins a listed branch, in a canard explosion")
        elif trace is each.still:
            end = replace(end, reason=STILL)
    if trace.limit is not None:
        end = replace(end, value=_limit_value(trace.limit, search)[0])
    return rows, end


def _joined(row: Row, crossing: Crossing) -> Row:
    """The row of the bifurcation at which the branch of `row` begins or ends, as one of its own."""
    there = row_of(crossing)
    if crossing.change == "complex" and not crossing.point.solution.is_cycle:
        period = _hopf_period(crossing)
    elif np.isfinite(there.period * row.period):
        period = there.period * max(1, round(row.period / there.period))
    else:
        period = row.period
    exponents = row.exponents.copy()
    if np.isfinite(exponents).any():
        exponents[np.nanargmin(abs(exponents))] = 0
    return Row(there.value, period, there.low, there.high, exponents, row.stable)
