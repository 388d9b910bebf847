"""The region around an attractor in which an orbit counts as having arrived."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from symkoop.attractor.base import Attractor
from symkoop.attractor.equilibrium import Equilibrium
from symkoop.dynamics.interface import FINE, FINEST, Dynamics
from symkoop.dynamics.periodicity.forcing import find_forcing
from symkoop.equations.analysis.zeros import populations
from symkoop.orbits.directions import Directions
from symkoop.orbits.floquet import ORBIT_ERROR
from symkoop.orbits.nonlinearity import linear_ranges
from symkoop.support.arrays import Array, Real

# An orbit is shown to a region as so many samples.
STRETCH = 32
# Samples this share of a turn apart soon cover it.
_GOLDEN = 0.381966
# An orbit has arrived at an equilibrium or a closed orbit within this share of each state's unit.
_ARRIVED = 1e-4
# A state's unit is its range on the attractor, but no less than the first share of the starts'
# range, or the second multiple of the displacement at which the field bends.
_OF_WIDTH, _OF_BEND = 0.1, 10.0
# A state with a range below this share of its unit rests, and an orbit must match it to the second.
_RESTING, _MATCHING = 1e-3, 1e-2
# A positive state that falls below this share of its range is measured against its own value, down
# to the second share. A population has no such floor.
_LOW, _FLOOR = 1e-2, 1e-5
# A step along a closed orbit is cut into so many parts, and the orbit into no more than the second.
_PARTS, _MOST_VERTICES = 64, 2**17
# The samples of a torus or of chaos, and the operations that they may take.
_CLOUD, _CLOUD_WORK = 2**14, 3e9
# A stretch is on a cloud if this share of it is near, and it has this share of the usual spread.
_MOSTLY, _SPREAD = 0.8, 0.3
# Neighbours are looked for along so many principal axes, beyond which a tree is no help.
_AXES = 8
# Volume is kept if its logarithm changes by less than this in a sample's time, or if all but the
# second share of those changes cancel.
_SAME_VOLUME, _CANCELLED = 1e-5, 0.01
# Changes above these are plainly neither, at each point and on average.
_PLAIN_CHANGE = {False: 1e-2, True: 10.0}
# The tangent vectors that a test of volume may take.
_TANGENTS = 2048


def sample_gap(dynamics: Dynamics, turn: float) -> float:
    """The time between samples. A periodic forcing is always seen at its phase 0."""
    return dynamics.base_period if 0 < dynamics.base_period < math.inf else _GOLDEN * turn


def wait_for_phase(dynamics: Dynamics, times: Real, least: Real | float = 0.0) -> Real:
    """The waits (n,) after `times` (n,), of `least` or more, that end at phase 0 of the forcing."""
    base = dynamics.base_period
    if not 0 < base < math.inf:
        return 0 * times + least
    return base * np.floor((times + least) / base + 1.001) - times


def keeps_volume(dynamics: Dynamics, points: Real, gap: float, on_average: bool = False) -> bool:
    """Whether a small volume keeps its size over the time `gap`, from each of the points; or
    `on_average`, if they are that far apart along one orbit."""
    kept, plain = Directions.of(dynamics).kept, _PLAIN_CHANGE[on_average]
    for count in (2, max(4, _TANGENTS // dynamics.size)):  # two points mostly settle it
        tangents = np.tile(np.eye(dynamics.size)[kept], (len(points[:count]), 1, 1))
        orbits = dynamics.advance(points[:count], gap, FINEST, tangents=tangents)
        assert orbits.tangents is not None
        logs = np.linalg.slogdet(orbits.tangents[orbits.finished][..., kept])[1]
        if not np.isfinite(logs).all() or not (abs(logs) < plain).any():
            return False
    cancels = on_average and abs(logs.mean()) < _CANCELLED * abs(logs).mean()
    return bool(cancels or np.quantile(abs(logs), 0.95) < _SAME_VOLUME)


class Region(ABC):
    """Around `attractor`, of which `points` (n, S + 1) are samples in time order.

    `is_neutral` says that nothing shows it to attract: it may be one of a continuous family.
    """

    is_neutral: bool

    def __init__(self, dynamics: Dynamics, attractor: Attractor, points: Real, widths: Real):
        self.dynamics, self.attractor, self.points = dynamics, attractor, points
        self._frequencies: tuple[float, ...] = ()
        if math.isinf(dynamics.base_period):  # no time brings all the phases back to 0
            self._frequencies = find_forcing(dynamics, points[0, :-1]).frequencies
        self._kept = kept = Directions.of(dynamics).kept
        ranges = np.ptp(self._offsets(points, points[0]), axis=0)
        least = _OF_WIDTH * widths[kept]
        self._resting = resting = ranges < _RESTING * least
        spots = points[:: 1 + len(points) // 8]
        bends = linear_ranges(dynamics, spots, kept[resting], least[resting], ranges[resting])
        least[resting] = np.minimum(least[resting], _OF_BEND * bends)
        self._units = np.maximum(ranges, least)
        # Orbits that are far apart come close where a state falls low, so it is its own unit there.
        values, floors = points[:, kept], _FLOOR * self._units
        floors[np.isin(kept, populations(dynamics.system))] = 1e-300
        is_low = (values.min(axis=0) >= 0) & (values.min(axis=0) < _LOW * ranges) & ~resting
        self._floors = np.where(is_low, floors, self._units)
        coordinates = self._coordinates(points)
        self._centre = coordinates.mean(axis=0)
        spread = coordinates - self._centre
        self._axes = np.linalg.eigh(spread.T @ spread)[1][:, -_AXES:]

    @abstractmethod
    def holds(self, stretches: Real) -> Array:
        """Which orbits (n, T, S + 1) have arrived. They are sampled as `sample_gap` says."""

    def _offsets(self, points: Real, origin: Real) -> Real:
        return self.dynamics.difference(points[..., :-1], origin[..., :-1])[..., self._kept]

    def _coordinates(self, points: Real) -> Real:
        """Of points (n, S + 1): the states in their units, with each angle as a circle."""
        angles = self.dynamics.integration.angles
        turns = [2 * np.pi * points[:, index] / period for index, period in angles.items()]
        turns += [frequency * points[:, -1] for frequency in self._frequencies]
        values = points[:, self._kept]
        logs = np.log(abs(values) + self._floors) * (self._floors < self._units)
        straight = (values / self._units + _LOW * logs)[:, ~np.isin(self._kept, [*angles])]
        circles = [wave(each) / 2 for each in turns for wave in (np.cos, np.sin)]
        return np.column_stack([straight.clip(-1e50, 1e50), *circles])

    def _places(self, points: Real) -> Real:
        """The coordinates along the principal axes, and the distance from their span."""
        spread = self._coordinates(points) - self._centre
        along = spread @ self._axes
        return np.column_stack([along, np.linalg.norm(spread - along @ self._axes.T, axis=1)])


class Tube(Region):
    """Around an equilibrium or a closed orbit. It is so thin that an orbit inside cannot leave."""

    def __init__(self, dynamics: Dynamics, attractor: Attractor, widths: Real) -> None:
        anchor, period, base = attractor.integration.anchor, attractor.period, dynamics.base_period
        points = anchor[None]
        if period and base:
            gaps = np.full(round(period / base), base)
            gaps[0] = wait_for_phase(dynamics, anchor[-1:])[0]
            points = dynamics.advance(points, gaps, FINE).require()[0]
        elif period:
            steps = np.diff(dynamics.record(anchor, _MOST_VERTICES, FINE, 1, period).times)
            parts = int(np.clip(_MOST_VERTICES // len(steps), 1, _PARTS))
            gaps = np.repeat(steps / parts, parts)
            points = dynamics.advance(points, gaps, FINE).require()[0]
        super().__init__(dynamics, attractor, points, widths)
        self._tree = KDTree(self._places(points))
        # An orbit may lie between two vertices, which a time along the orbit makes up for.
        self._gaps = np.maximum(gaps, np.roll(gaps, -1)) if period and not base else np.zeros(1)
        self.is_neutral = self.growth == 0

    @property
    def growth(self) -> float:
        return growth_of(self.attractor)

    def holds(self, stretches: Real) -> Array:
        return self.distances(stretches[:, -1]) < _ARRIVED

    def distances(self, points: Real) -> Real:
        """(n,): of points (n, S + 1), in each state's unit. Those above 1 are only rough."""
        rows = self._tree.query(self._places(points), distance_upper_bound=1.0)[1]
        rows = rows.clip(max=len(self.points) - 1)
        feet = self.points[rows]
        units = np.minimum(self._units, abs(feet[:, self._kept]) + self._floors)
        offsets = self._offsets(points, feet) / units
        if self._gaps.any():
            heading = self.dynamics.velocity(feet[:, :-1], feet[:, -1])[:, self._kept] / units
            leads = (offsets * heading).sum(axis=1) / ((heading**2).sum(axis=1) + 1e-300)
            offsets -= leads.clip(-self._gaps[rows], self._gaps[rows])[:, None] * heading
        return abs(offsets).max(axis=1)


class Cloud(Region):
    """Around a torus or chaos: as far from its samples as further samples of it lie."""

    def __init__(self, dynamics: Dynamics, attractor: Attractor, widths: Real) -> None:
        gap, anchor = sample_gap(dynamics, attractor.period), attractor.integration.anchor
        work = dynamics.cost() * attractor.integration.step_rate * gap
        gaps = np.full(STRETCH * int(np.clip(_CLOUD_WORK / work, 2**10, _CLOUD) // STRETCH), gap)
        gaps[0] = wait_for_phase(dynamics, anchor[-1:], gap)[0]
        points = dynamics.advance(anchor[None], gaps).require()[0]
        super().__init__(dynamics, attractor, points, widths)
        early, middle, late = np.array_split(self._places(points), 3)
        self._radius = np.quantile(KDTree(early).query(middle)[0], 0.95) + _ARRIVED
        self._spread = _SPREAD * np.quantile(self._spreads(self.stretches), 0.05)
        self._tree = KDTree(np.vstack([early, middle]))
        # Chaos that is only a transient does not come back to where it was.
        self.is_lasting = self.holds(self.stretches[-len(late) // STRETCH // 2 :]).mean() > 0.5
        self._tree = KDTree(np.vstack([early, middle, late]))
        self.is_neutral = keeps_volume(dynamics, points, gap, on_average=True)

    @property
    def stretches(self) -> Real:
        return self.points.reshape(-1, STRETCH, self.points.shape[1])

    def holds(self, stretches: Real) -> Array:
        flat = stretches.reshape(-1, stretches.shape[-1])
        near = self._tree.query(self._places(flat), distance_upper_bound=self._radius)[0] < np.inf
        offsets = abs(self._offsets(stretches[:, -1], self.points[0]) / self._units)
        return (
            (near.reshape(stretches.shape[:2]).mean(axis=1) >= _MOSTLY)
            & (self._spreads(stretches) > self._spread)
            & (offsets[:, self._resting] < _MATCHING).all(axis=1)
        )

    def absorb(self, other: "Cloud") -> None:
        """Take in another stretch of the same attractor."""
        self._tree = KDTree(np.vstack([self._tree.data, self._places(other.points)]))

    def _spreads(self, stretches: Real) -> Real:
        places = self._places(stretches.reshape(-1, stretches.shape[-1]))
        return np.linalg.norm(places.reshape(*stretches.shape[:2], -1).std(axis=1), axis=1)


def region_of(dynamics: Dynamics, attractor: Attractor, widths: Real) -> Region:
    """`widths` (S,) are the ranges of the starts. The angles of `dynamics` stay angles."""
    angles = {**dynamics.integration.angles, **attractor.integration.angles}
    own = dynamics.using(replace(attractor.integration, angles=angles))
    is_thin = isinstance(attractor, Equilibrium) or attractor.least_period
    return (Tube if is_thin else Cloud)(own, attractor, widths)


def growth_of(attractor: Attractor) -> float:
    """The leading exponent's real part, of an equilibrium or a closed orbit: 0 if it is within its
    error of that, and −∞ if there is nothing to displace or it is not known."""
    if isinstance(attractor, Equilibrium):
        return attractor.point.growth if len(attractor.point.deciding) else 0.0
    exponents = getattr(attractor, "exponents", None)
    growth = -math.inf if exponents is None else float(exponents.real.max(initial=-math.inf))
    return growth if abs(growth * attractor.period) > 3 * ORBIT_ERROR else 0.0
