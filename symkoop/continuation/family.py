"""A system as a function of one parameter, in the states that are free to vary."""

import copy
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from symkoop.attractor.coexisting.box import is_armed
from symkoop.dynamics.interface import FINEST, Dynamics, Orbits
from symkoop.dynamics.path import Path
from symkoop.equations.analysis.conservation import conservation_laws
from symkoop.orbits.directions import Directions
from symkoop.orbits.switches import Switches
from symkoop.support.arrays import Array, Indices, Real

# No state is measured against less than this share of its scale, so that it can pass through zero.
_NEAR_ZERO = 0.05
# A range of one sign is stepped through in ratios, with at most this many times the value as unit.
_OF_VALUE = 3.0
# An orbit is given up after this many times the steps of the last one, and this many more.
_STEP_FACTOR, _SPARE_STEPS = 20, 5000
# Where the field jumps, errors are far above the tolerance, so it is made this much finer.
_AT_JUMPS = 0.009
# What a call of the integrators costs in Python, and each of its orbits, in operations.
_CALL, _ORBIT = 3e5, 2e4


@dataclass
class Work:
    """The operations spent so far. They are counted from sizes, so that results repeat."""

    operations: float = 0.0


@dataclass(frozen=True)
class Member:
    """The system at one value. `frame` (S, R) and `offset` (S,) give all states from the R free
    ones, by the conservation laws. `time_unit` is the period of whatever keeps time, or 1."""

    dynamics: Dynamics
    frame: Real
    offset: Real
    time_unit: float


class Family:
    """The dynamics at each value of the parameter `name`, from `low` to `high`.

    `centre` and `scale` (S,) are the middle and the size of the region that holds the attractors.
    Conserved sums keep the totals of the system's start, and running totals are left out. Those
    that no such sum fixes are `unknown` (S,).
    """

    def __init__(
        self, dynamics: Dynamics, name: str, span: tuple[float, float], centre: Real, scale: Real
    ) -> None:
        self.dynamics, self.name, (self.low, self.high) = dynamics, name, span
        self.centre, self.scale, self.work = centre, scale, Work()
        self.is_free = not dynamics.base_period
        surfaces = len(Switches(dynamics))
        self.is_smooth = not dynamics.switches and not surfaces
        self._fineness = _AT_JUMPS if dynamics.switches and surfaces else 1.0
        self.steps = 0
        self._original = dynamics
        self._directions = Directions.of(dynamics)
        pick = self._directions.elimination(scale[self._directions.kept])[0]
        self.free: Indices = np.sort(self._directions.kept[pick.argmax(axis=1)])
        self.kept = self._directions.kept
        self._laws = conservation_laws(dynamics.system)
        weights = self._laws[:, self._directions.totals]
        is_tied = np.isclose((np.linalg.pinv(weights) @ weights).diagonal(), 1)
        self.unknown = np.isin(np.arange(dynamics.size), self._directions.totals[~is_tied])
        self._laws_vary = False  # as they do with the size of a compartment
        if len(self._laws):
            laws = [conservation_laws(self._moved(value_at(span, x)).system) for x in (0.3, 0.7)]
            self._laws_vary = not np.array_equal(laws[0], laws[1])
        self._member = lru_cache(maxsize=8)(self._new_member)
        self._latest: tuple[Member, Member] | None = None

    def following(self, dynamics: Dynamics) -> "Family":
        """The same family, integrated as `dynamics` is. The two share their count of work."""
        other = copy.copy(self)
        other.dynamics, other.steps = dynamics, 0
        return other

    def at(self, value: float) -> Member:
        """The system at a value. InputError if that leaves a parameter without a finite value."""
        member = self._member(value)
        known = self.dynamics.integration
        latest = self._latest
        if not latest or latest[0] is not member or latest[1].dynamics.integration is not known:
            latest = self._latest = member, replace(member, dynamics=member.dynamics.using(known))
        return latest[1]

    def value_unit(self, value: float) -> float:
        """The change of the parameter that counts as large."""
        width = self.high - self.low
        return min(width, _OF_VALUE * abs(value)) if self.low * self.high > 0 else width

    def units(self, states: Real) -> Real:
        """(S,): the change of each state that counts as large, near these states (n, S)."""
        away = abs(self.dynamics.difference(states, self.centre)).max(axis=0)
        scale = np.maximum(self.scale, away)
        units = np.minimum(scale, abs(states).max(axis=0) + _NEAR_ZERO * scale)
        angles = list(self.dynamics.integration.angles)
        units[angles] = self.scale[angles]
        return units

    def adapt(self, value: float, point: Real, period: float) -> None:
        """Choose the integrator anew, for the orbit of `point` (S + 1,) at this value."""
        dynamics = self.at(value).dynamics
        path: Path = dynamics.record(point, _SPARE_STEPS, horizon=period)
        if path.duration > 0:
            self.dynamics = dynamics.with_faster_method(path)
            self.steps = max(self.steps, int(path.steps * period / path.duration) // 8)

    def resolve(self, units: Real, falls_deep: Array) -> None:
        """Hold the integrator's error to `units` (S,), and to its own size where a state falls."""
        self.dynamics = self.dynamics.rescaled(units, np.where(falls_deep, 1e-100, 1.0) * units)

    def advance(
        self,
        value: float,
        points: Real,
        gaps: Real,
        tolerance: float,
        tangents: Real | None = None,
    ) -> Orbits:
        """`Dynamics.advance` at a value, with its work counted and limited."""
        limit = _STEP_FACTOR * self.steps + _SPARE_STEPS
        dynamics = self.at(value).dynamics
        tolerance *= self._fineness
        orbits = dynamics.advance(points, gaps, tolerance, limit=limit, tangents=tangents)
        if tangents is not None and tolerance <= FINEST and orbits.stuck.any():
            # A central difference can make a small concentration negative. Go forward only.
            orbits = dynamics.advance(points, gaps, 2 * FINEST, limit=limit, tangents=tangents)
        if tangents is not None and orbits.finished.all():
            self.steps = orbits.steps
        return self.counted(orbits, 1 if tangents is None else tangents.shape[1])

    def counted(self, orbits: Orbits, tangents: int = 1) -> Orbits:
        """Add their work to the count."""
        self.work.operations += orbits.work + _CALL + _ORBIT * tangents * len(orbits.ends)
        return orbits

    def is_armed(self, value: float, state: Real) -> bool:
        """Whether a state (S,) is short of every reset's threshold that the start is short of."""
        dynamics = self.at(value).dynamics
        if not dynamics.system.resets:
            return True
        point = np.append(state, max(0.0, 2 * dynamics.settled_time))
        return bool(is_armed(dynamics, point[None], dynamics.start())[0])

    def _moved(self, value: float) -> Dynamics:
        return self._original.with_parameters({self.name: value})

    def _new_member(self, value: float) -> Member:
        dynamics = self._moved(value)
        directions = Directions.of(dynamics) if self._laws_vary else self._directions
        frame, offset = np.eye(dynamics.size)[:, self.free], self.centre.copy()
        offset[self.free] = 0
        if len(directions.laws):
            laws = np.zeros((len(directions.laws), dynamics.size))
            laws[:, directions.kept] = directions.laws
            bound = np.setdiff1d(directions.kept, self.free)
            sides = np.column_stack([-laws[:, self.free], laws @ _settled_start(dynamics)])
            solved = np.linalg.solve(laws[:, bound], sides)
            frame[bound], offset[bound] = solved[:, :-1], solved[:, -1]
        if not self.unknown[totals := directions.totals].all():
            self._tie_totals(dynamics, totals, frame, offset)
        return Member(dynamics, frame, offset, dynamics.base_period or 1.0)

    def _tie_totals(self, dynamics: Dynamics, totals: Indices, frame: Real, offset: Real) -> None:
        """A running total that is part of a conserved sum follows the others, in place."""
        laws = conservation_laws(dynamics.system) if self._laws_vary else self._laws
        inverse, others = np.linalg.pinv(laws[:, totals]), laws[:, self.kept]
        frame[totals] = -inverse @ others @ frame[self.kept]
        offset[totals] = inverse @ (laws @ _settled_start(dynamics) - others @ offset[self.kept])


def value_at(span: tuple[float, float], share: float) -> float:
    """So far through a range: in equal ratios if it has one sign, or else in equal steps."""
    low, high = span
    return float(low * (high / low) ** share if low * high > 0 else low + share * (high - low))


def share_at(span: tuple[float, float], value: float) -> float:
    """The inverse of `value_at`."""
    low, high = span
    if low * high > 0:
        return float(np.log(value / low) / np.log(high / low))
    return (value - low) / (high - low)


def _settled_start(dynamics: Dynamics) -> Real:
    """The states (S,) after the last jump, which may change what is conserved."""
    start, jumps = dynamics.start(), dynamics.system.jumps
    return (dynamics.follow(start[None], jumps[-1].time).ends[0] if jumps else start)[:-1]
