"""Where a closed orbit's nodes lie.

No segment may magnify a displacement much, or Newton's method would need a very good guess. No node
may lie beside a jump or a reset, where its place would change abruptly with the time.
"""

from dataclasses import replace

import numpy as np

from symkoop.continuation.corrector import Point
from symkoop.continuation.equations import Chart, Solution, points_and_durations, rolled
from symkoop.continuation.exponents import RESOLVED
from symkoop.continuation.family import Family
from symkoop.dynamics.interface import FINE
from symkoop.support.arrays import Indices, Real

NODES = 8
# A segment is halved if it magnifies by more than this factor, takes more than this share of the
# period, or moves the states through more than so many of their ranges.
_GROWTH, _SHARE, _LENGTH = 100.0, 0.25, 3.0
# It is also halved so that multipliers are resolved, with this margin: the leading one up to so
# many nodes, and always any whose logarithm is above the last number. Errors only raise them.
_MARGIN, _NODES_FOR_EXPONENT, _SURELY_STABLE = 30.0, 32, -20.0
# One that is this short a share of the period is never halved.
_BRIEFEST = 2e-4
# New nodes are due if a segment passes a limit, or if fewer than the first share would do. Those
# above the second share of a limit are then halved too, and pairs below the third are joined.
_SHRUNK, _HALVED, _JOINED = 0.75, 0.8, 0.55
# The most numbers in all the segments' matrices.
_MOST_ENTRIES, _MOST_NODES = 400_000, 600
# A gap between samples is rough if the trapezoidal rule misses it by this share of a range.
# New nodes are due at the second.
_ROUGH, _TOO_ROUGH = 3e-3, 2e-2
# A node moves, by at most so many samples, if that makes its surroundings this much smoother.
_FARTHEST, _SMOOTHER = 6, 4.0
_ROUNDS = 4
# Where all the nodes must move, they keep so many samples away from the old ones.
_MARGIN_SAMPLES = 3
# How far along the branch the neighbour lies that carries the tangent to the new nodes.
_NEIGHBOUR = 1e-6


def first_nodes(family: Family, value: float, point: Real, period: float) -> Solution | None:
    """The closed orbit of `point` (S + 1,), cut at equal times. A map's is cut at every step."""
    dynamics = family.at(value).dynamics
    unit = dynamics.base_period or 1.0
    turns = max(1, round(period / unit)) if dynamics.base_period else period
    count = int(turns) if dynamics.tick else NODES
    spans = np.full(count, turns / count)
    orbit = dynamics.follow(point[None], unit * spans)
    if not orbit.finished[0]:
        return None
    return Solution(value, orbit.points[0, :, :-1], spans, point[-1] / unit + spans[0])


def remeshed(point: Point) -> Point:
    """The same point of the branch, with its nodes moved if they need to be."""
    for _ in range(_ROUNDS):
        if (
            not point.solution.is_cycle
            or len(point.profile.samples) <= len(point.solution.spans) + 1
        ):
            break
        nodes = _better_nodes(point)
        if nodes is None or (moved := _resampled(point, nodes)) is None:
            break
        point = moved
    return point


def with_other_nodes(point: Point) -> Point | None:
    """The same point, with a node at the smoothest place within each of its segments."""
    count = len(point.solution.spans)
    if not count or len(point.profile.samples) <= count + 1:
        return None
    inner = _roughness(point).reshape(count, -1)
    places = _MARGIN_SAMPLES + inner[:, _MARGIN_SAMPLES:-_MARGIN_SAMPLES].argmin(axis=1)
    return _resampled(point, inner.shape[1] * np.arange(count) + places)


def _better_nodes(point: Point) -> Indices | None:
    """Rows of the profile's samples, or None if the present ones will do."""
    profile, count = point.profile, len(point.solution.spans)
    total = len(profile.samples) - 1
    each, roughness = total // count, _roughness(point)
    costs = _costs(point)
    most = min(_MOST_NODES, _MOST_ENTRIES // point.derivatives.blocks[0].size)
    is_halved = costs > max(_HALVED, np.sort(costs)[::-1][max(most - count, 0) :].max(initial=0))
    nodes, is_joined, spare = [], False, count - NODES
    for k in range(count):
        is_joined = spare > 0 and k > 0 and not is_joined and costs[k - 1] + costs[k] < _JOINED
        spare -= is_joined
        nodes += [] if is_joined else [k * each]
        nodes += [k * each + each // 2] if is_halved[k] else []
    is_due = bool((is_halved & (costs > 1)).any()) or len(nodes) < _SHRUNK * count
    for at, node in enumerate(nodes):
        if roughness[node] > _ROUGH:
            near = (node + np.arange(-_FARTHEST, _FARTHEST + 1)) % total
            best = near[roughness[near].argmin()]
            if _SMOOTHER * roughness[best] < roughness[node]:
                nodes[at], is_due = best, is_due or roughness[node] > _TOO_ROUGH
    return np.unique(nodes) if is_due else None


def _costs(point: Point) -> Real:
    """(K,): each segment's greatest share of a limit."""
    profile, spans = point.profile, point.solution.spans
    growth = np.log(abs(point.derivatives.blocks).max(axis=(1, 2)) + 1e-300) / np.log(_GROWTH)
    times = profile.samples[:: (len(profile.samples) - 1) // len(spans), -1]
    lengths = np.diff(np.interp(times, profile.points[:, -1], np.r_[0, np.cumsum(profile.moves)]))
    # What a jump magnifies, shorter segments would magnify no less.
    growth[np.searchsorted(times, profile.jump_times, "right").clip(1, len(spans)) - 1] = 0
    costs = np.max([growth, spans / (_SHARE * spans.sum()), lengths / _LENGTH], axis=0)
    shrinking = point.exponents.shrinking / -np.log(_MARGIN * RESOLVED)
    is_needed = point.exponents.values.real > _SURELY_STABLE
    leading = shrinking[:, :1].max(axis=1, initial=0)
    if len(spans) + (leading > _HALVED).sum() > _NODES_FOR_EXPONENT:
        leading = leading.clip(max=_HALVED if len(spans) <= _NODES_FOR_EXPONENT else _JOINED / 3)
    costs = np.max([costs, leading, shrinking[:, is_needed].max(axis=1, initial=0)], axis=0)
    return np.where(spans < _BRIEFEST * spans.sum(), costs.clip(max=_HALVED), costs)


def _roughness(point: Point) -> Real:
    """For each sample, that of the roughest of the four gaps around it."""
    samples, dynamics = point.profile.samples, point.chart.family.at(point.value).dynamics
    velocities = dynamics.velocity(samples[:, :-1], samples[:, -1])
    steps = np.diff(samples, axis=0)
    misses = steps[:, :-1] - steps[:, -1:] * (velocities[1:] + velocities[:-1]) / 2
    gaps = np.nan_to_num((abs(misses) / point.profile.ranges).max(axis=1), nan=np.inf)
    return np.max([gaps, *(rolled(gaps, shift) for shift in (-1, 1, 2))], axis=0)


def _resampled(point: Point, nodes: Indices) -> Point | None:
    family, count = point.chart.family, len(point.solution.spans)
    each = (len(point.profile.samples) - 1) // count
    segments, shares = nodes // each, nodes % each / each
    inside = shares > 0

    def moved(solution: Solution) -> Solution:
        points, durations = points_and_durations(family, solution)
        states = solution.states[segments]
        if inside.any():
            gaps = (durations[segments] * shares)[inside, None]
            orbits = family.advance(solution.value, points[segments[inside]], gaps, FINE)
            states[inside] = orbits.points[:, 0, :-1]
        edges = np.r_[0, np.cumsum(solution.spans)]
        times = edges[segments] + shares * solution.spans[segments]
        spans = np.diff(times, append=times[0] + edges[-1])
        start = solution.start + times[0] * (not family.is_free)
        return replace(solution, states=states, spans=spans, start=start)

    here, ahead = moved(point.solution), moved(point.chart.solution(_NEIGHBOUR * point.tangent))
    chart = Chart(family, here)
    return Point.at(family, here, chart.place(ahead) * chart.sizes(here))
