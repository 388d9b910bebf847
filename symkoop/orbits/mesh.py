"""One turn of a closed orbit, cut into intervals, with the states at each one's nodes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symkoop.dynamics.interface import FINEST, Dynamics
from symkoop.errors import AnalysisError
from symkoop.orbits.collocation import NODES, STAGES, interpolation_weights
from symkoop.orbits.switches import Switches
from symkoop.support.arrays import Array, Indices, Real

# A switch has an interval of its own, at most this share of the period: too short for the smooth
# motion to matter.
_SWITCH_WIDTH = 1e-11
# A turn that began this near to a switch, as a share of the period, might cross it twice or never.
_CLEAR = 1e-5
# An orbit that crosses switches more often than this in a turn is chattering along one.
_MOST_SWITCHES = 2000
_MOST_STEPS = 2**22
# With more than so many steps within so many switches' widths of a reset, a state is on its way to
# infinity, as in an exponential spike. Times cannot resolve that, so it counts as part of the jump.
_SPIKE_STEPS, _SPIKE_WIDTHS = 4, 3e5


@dataclass(frozen=True)
class Mesh:
    """The orbit from `start` (S + 1,), at `edges` (K + 1,), which run from 0 to the period.

    Each interval that begins at one of `switch_edges` holds a switch or a reset, and is never
    divided. Its ends, `switch_points` (n, 2, S + 1), are kept, since a new run might cross a little
    to one side. `saltations` (n, S, S) carry a displacement across it.
    """

    dynamics: Dynamics
    start: Real
    edges: Real
    switches: Switches
    switch_edges: Real
    switch_points: Real
    saltations: Real

    @classmethod
    def along(cls, dynamics: Dynamics, start: Real, period: float, steps: float) -> "Mesh":
        """With about `steps` of the integrator's steps in an interval. The start may move on."""
        start, switches = np.append(start[:-1], start[-1] * dynamics.forced), Switches(dynamics)
        if dynamics.tick:  # a map is nothing but jumps
            edges = np.arange(0, period + dynamics.tick / 2, dynamics.tick)
            path = np.vstack(
                [start, *dynamics.advance(start[None], np.diff(edges), FINEST).require()]
            )
            pairs = np.stack([path[:-1], path[1:]], axis=1)
            matrices: Real = np.eye(dynamics.size) + dynamics.jacobians(
                path[:-1, :-1], path[:-1, -1]
            )
            return cls(dynamics, start, edges, switches, edges[:-1], pairs, matrices)
        for attempt in range(2):
            path = steps_of_a_turn(dynamics, switches, start, period)
            pairs, matrices = _jumps(dynamics, switches, path, _SWITCH_WIDTH * period)
            times = path[:, -1] - start[-1]
            gaps = np.diff(np.r_[0, pairs[:, 0, -1] - start[-1], period])
            if attempt or not _near_a_switch(dynamics, switches, start, period, gaps):
                break
            start = path[np.searchsorted(times, gaps.cumsum()[gaps.argmax()] - gaps.max() / 2) - 1]
        firsts, lasts = (pairs[:, :, -1] - start[-1]).T
        lasts = np.maximum(lasts, firsts + _SWITCH_WIDTH * period / 100)
        edges = np.interp(np.arange(0, len(times) - 1, steps), np.arange(len(times)), times)
        edges = np.r_[edges, np.linspace(0, period, 9)].clip(0, period)
        # The steps that crowd about a switch are of no use, and could lie on its wrong side.
        room = _CLEAR * period / 100
        inside = np.searchsorted(firsts - room, edges) > np.searchsorted(lasts + room, edges)
        edges = np.unique(np.r_[0, edges[~inside], firsts, lasts, period])
        return cls(dynamics, start, edges, switches, firsts, pairs, matrices)

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def period(self) -> float:
        return float(self.edges[-1])

    @cached_property
    def widths(self) -> Real:
        return np.diff(self.edges)

    @cached_property
    def node_times(self) -> Real:
        """(K·(STAGES − 1),), after the start. An interval's last node is the next one's first."""
        return (self.edges[:-1, None] + self.widths[:, None] * NODES[:-1]).ravel()

    @property
    def corners(self) -> Real:
        """(n, S + 1): the start, and both sides of each switch and reset."""
        return np.vstack([self.start, *self.switch_points])

    @property
    def switched(self) -> Indices:
        """The intervals that hold a switch."""
        return np.searchsorted(self.edges, self.switch_edges)

    @cached_property
    def points(self) -> Real:
        """(K, STAGES, S + 1): the orbit at the nodes."""
        points = np.empty((len(self), STAGES, len(self.start)))
        starts = [self.start, *self.switch_points[:, 1]]
        for start, first, last in zip(
            starts, [0, *self.switched + 1], [*self.switched, len(self)], strict=True
        ):
            if first < last:
                points[first:last] = self._nodes_from(start, self.widths[first:last])
        before, after = self.switch_points[:, :1], self.switch_points[:, 1:]
        points[self.switched] = np.where(NODES[:, None] < 0.5, before, after)
        points[self.switched - 1, -1] = before[:, 0]
        return points

    def divided(self, parts: Indices | int) -> "Mesh":
        """With each interval cut into `parts` (K,) equal ones."""
        counts = np.array(np.broadcast_to(parts, len(self)))
        counts[self.switched] = 1
        if (counts == 1).all():
            return self
        owners = np.repeat(np.arange(len(self)), counts)
        places = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
        edges = self.edges[owners] + self.widths[owners] * places / counts[owners]
        return replace(self, edges=np.append(edges, self.period))

    def locate(self, times: Real) -> tuple[Indices, Real]:
        """The interval (n,) of each of `times` after the start, and its nodes' weights there."""
        times = times % self.period
        rows = (np.searchsorted(self.edges, times, "right") - 1).clip(0, len(self) - 1)
        shares = (times - self.edges[rows]) / self.widths[rows]
        # Nothing lies between the two sides of a jump.
        return rows, interpolation_weights(
            np.where(np.isin(rows, self.switched), shares > 0.5, shares)
        )

    def interpolate(self, values: Array, times: Real) -> Array:
        """Values (K, STAGES, …) at the nodes → (n, …) at `times` (n,)."""
        rows, weights = self.locate(times)
        return np.einsum("nj,nj...->n...", weights, values[rows])

    def _nodes_from(self, start: Real, widths: Real) -> Real:
        gaps = (widths[:, None] * np.diff(NODES)).ravel()
        orbit = self.dynamics.advance(start[None], gaps, FINEST, limit=100 * len(gaps) + 10**5)
        if not orbit.finished[0]:
            raise _lost()
        path = np.vstack([start, orbit.points[0]])
        return path[(STAGES - 1) * np.arange(len(widths))[:, None] + np.arange(STAGES)]


def _near_a_switch(
    dynamics: Dynamics, switches: Switches, start: Real, period: float, gaps: Real
) -> bool:
    """`gaps` are the times between the start, the crossings and the end."""
    motion = _CLEAR * period * np.append(dynamics.velocity(start[None, :-1], start[-1]), 1.0)
    sides = switches.sides(np.array([start - motion, start + motion]))
    return bool(min(gaps[0], gaps[-1]) < _CLEAR * period or (sides[0] != sides[1]).any())


def steps_of_a_turn(dynamics: Dynamics, switches: Switches, start: Real, period: float) -> Real:
    """(n, S + 1): the ends of the integrator's steps."""
    pieces, count = [start[None]], 2**10
    while True:
        point = pieces[-1][-1]
        path = dynamics.record(point, count, switches.tolerance, 1, period - (point - start)[-1])
        pieces.append(path.points[1:])
        if not path.is_complete or count * dynamics.size > _MOST_STEPS:
            if len(switches):
                changes = np.diff(switches.sides(pieces[-1][-_MOST_SWITCHES:]), axis=0)
                if changes.any():
                    raise switches.refusal((changes != 0).sum(axis=0), "slides along")
            raise _lost()
        if len(pieces[-1]) < count:
            return np.vstack(pieces)
        count *= 2


def _jumps(dynamics: Dynamics, switches: Switches, path: Real, within: float) -> tuple[Real, Real]:
    """Points (k, 2, S + 1) on both sides of each switch and reset along `path` (n, S + 1), and the
    saltation matrices (k, S, S). Switches that come `within` this time of each other are one."""
    matrices: Real
    resets = np.flatnonzero(dynamics.jumps(path))
    pieces = np.split(path, resets + 1)
    pairs = np.concatenate([_crossings(dynamics, switches, piece, within) for piece in pieces])
    # A switch on the threshold of a reset has no time to act.
    pairs = pairs[(abs(pairs[:, :1, -1] - path[resets, -1]) > 3 * within).all(axis=1)]
    matrices = np.empty((0, dynamics.size, dynamics.size))
    if len(pairs):
        apart = pairs[1:, 0, -1] - pairs[:-1, 1, -1] > 2 * within
        pairs = np.stack([pairs[np.r_[True, apart], 0], pairs[np.r_[apart, True], 1]], axis=1)
        matrices = switches.jumps(pairs[:, 0], pairs[:, 1])
    if len(resets):
        firsts = np.searchsorted(path[:, -1], path[resets, -1] - _SPIKE_WIDTHS * within)
        firsts = np.maximum(firsts, np.append(0, resets[:-1] + 1))
        firsts = np.where(resets - firsts > _SPIKE_STEPS, firsts, resets)
        pairs = np.concatenate([pairs, path[np.column_stack([firsts, resets + 1])]])
        matrices = np.concatenate([matrices, dynamics.saltation(path[firsts])])
    order = np.argsort(pairs[:, 0, -1], kind="stable")
    return pairs[order], matrices[order]


def _crossings(dynamics: Dynamics, switches: Switches, path: Real, within: float) -> Real:
    """(k, 2, S + 1): points just before and after `path` (n, S + 1) crosses each switch."""
    changes = np.diff(switches.sides(path), axis=0) != 0
    if changes.any(axis=1).sum() > _MOST_SWITCHES:
        raise switches.refusal(changes.sum(axis=0), "slides along")
    pairs = []
    for row in np.flatnonzero(changes.any(axis=1)):
        before, after = path[row], path[row + 1]
        length = after[-1] - before[-1]
        if length <= max(within, 1e-13 * abs(after[-1])):
            pairs.append(path[row : row + 2])
            continue
        gaps = np.full(63, length / 64)
        inner = dynamics.advance(before[None], gaps, switches.tolerance, limit=10**4)
        if not inner.finished[0]:
            raise switches.refusal(changes[row], "slides along")
        pairs += [
            *_crossings(dynamics, switches, np.vstack([before, *inner.points, after]), within)
        ]
    return np.array(pairs).reshape(-1, 2, path.shape[1])


def _lost() -> AnalysisError:
    return AnalysisError(
        "a turn of the orbit takes too many steps to be followed to full accuracy."
    )
