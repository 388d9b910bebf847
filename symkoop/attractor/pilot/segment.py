"""A segment of the pilot's orbit: all that a detector may read, and cannot change."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.returns import Return, ReturnSearch
from symkoop.attractor.pilot.verdicts import Motion, Transient, Verdict
from symkoop.dynamics.adaptive.failures import check_populations
from symkoop.dynamics.adaptive.orbit import AdaptiveOrbit
from symkoop.dynamics.adaptive.scales import Scales
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.jacobians import LARGE
from symkoop.dynamics.path import Path, mean_and_deviation
from symkoop.dynamics.periodicity.angles import Angles
from symkoop.dynamics.periodicity.forcing import Forcing
from symkoop.orbits.directions import Directions
from symkoop.orbits.lyapunov import Growth, tangent_growth
from symkoop.sampling.scaling import Coordinates, Geometry, fit_geometry
from symkoop.support.arrays import Array, Real

# However costly its steps, a segment with fewer than this says too little to end the run.
_LEAST_BUDGETED = 2**14
# From this many steps on, a segment is long enough to have averages.
_LEAST_AVERAGED = 2**12
# A segment is steady if it has so many turns, and its halves' deviations are within this factor.
STEADY_TURNS, _STEADY_FACTOR = 16, 3
# Perturbations are first followed for this many steps, and then for these multiples of it.
_GROWTH_STEPS, _LONGER = 2**12, (1, 4, 16)
# So many steps are worth a call of the integrator.
_STEPS_A_CALL = 16
# A path does not vary in a direction in which it has this share of its greatest spread.
_FLAT = 1e-10
# An orbit that lands on samples takes this many times the steps.
WITH_SAMPLES = 1.3
# A running total has stopped if it moves by this share of its range. It is bounded if a segment's
# first sixteenth holds the second share of its spread: that of a random walk holds a quarter.
_STOPPED, _BOUNDED = 1e-9, 0.8


@dataclass(frozen=True)
class Summary:
    """What is kept of an earlier segment."""

    length: int
    work: float
    spread: Real
    peak: Real
    verdict: Verdict | None


@dataclass(frozen=True, kw_only=True)
class Segment:
    """A `path` that finishes at the point `end`, `elapsed` after the orbit's `start`.

    length  the steps that it was to take, or 0 if it `halted` or its time ran out much sooner
    effort  the share of its usual patience that the pilot has
    """

    path: Path
    length: int
    halted: bool
    start: Real
    end: Real
    elapsed: float
    dynamics: Dynamics
    forcing: Forcing
    scales: Scales
    angles: Angles
    capacity: int
    search: ReturnSearch | None = None
    earlier: tuple[Summary, ...] = ()
    effort: float = 1.0

    @classmethod
    def of(
        cls,
        orbit: AdaptiveOrbit,
        steps: int,
        earlier: tuple[Summary, ...] = (),
        effort: float = 1.0,
    ) -> "Segment":
        """Extend the orbit by `steps` steps."""
        search = ReturnSearch(orbit.dynamics, orbit.moving)
        path = orbit.extend(steps, watch=search.add)
        check_populations(orbit.scales, path, orbit.elapsed)
        return cls(
            path=path,
            length=steps if path.steps > steps / 2 and not orbit.halted else 0,
            halted=orbit.halted,
            start=orbit.start,
            end=orbit.point,
            elapsed=orbit.elapsed,
            dynamics=orbit.dynamics,
            forcing=orbit.forcing,
            scales=copy.copy(orbit.scales),
            angles=_copied(orbit.angles),
            capacity=orbit.capacity,
            search=search if search.has_begun else None,
            earlier=earlier,
            effort=effort,
        )

    def after(self, verdict: Verdict | None) -> tuple[Summary, ...]:
        """The `earlier` of the next segment."""
        own = Summary(self.length, self.work, self.path.spread, self.scales.peak, verdict)
        return (*self.earlier, own)

    # The run so far.

    @property
    def dimension(self) -> int:
        """The states that move, and a phase for each forcing frequency."""
        return int(self.moving.sum()) + len(self.forcing.frequencies)

    @property
    def began(self) -> float:
        return self.elapsed - self.path.duration

    @property
    def work(self) -> float:
        """As it counts against the budget."""
        return (
            self.length * self.dynamics.cost() / self.effort
            if self.length >= _LEAST_BUDGETED
            else 0.0
        )

    @property
    def is_last(self) -> bool:
        return self.work >= budget.LONGEST_SEGMENT

    @property
    def is_averaged(self) -> bool:
        """Whether to ask about chaos and tori. Past the usual segment only the last is worth it."""
        is_late = bool(self.earlier) and self.earlier[-1].work >= budget.USUAL_SEGMENT
        is_due = self.length >= _LEAST_AVERAGED and (self.is_last or not is_late)
        return is_due and bool(self.moving.any())

    @property
    def full_segments(self) -> list[Summary]:
        """Those so far that took all their steps, with this one last."""
        return [each for each in self.after(None) if each.length]

    @property
    def motions(self) -> list[Motion]:
        """The earlier verdicts of motion, none of which was final."""
        return [each.verdict for each in self.earlier if isinstance(each.verdict, Motion)]

    def transients(self, cause: str) -> int:
        verdicts = (each.verdict for each in self.earlier)
        return sum(isinstance(each, Transient) and each.cause == cause for each in verdicts)

    # The states.

    @property
    def moving(self) -> Array:
        return self.scales.moving

    @property
    def totals(self) -> Array:
        """The running totals that need not settle."""
        return self.scales.totals & ~self.scales.watched

    @cached_property
    def directions(self) -> Directions:
        return Directions.of(self.dynamics, self.scales.watched)

    def coordinates(
        self, moving: Array, growing: Array, bounded: Array | bool = False
    ) -> Coordinates:
        """With the `growing` totals left out, but for the `bounded` ones, which are motion."""
        if self.dynamics.system.embedding is None:
            moving = moving | (growing & bounded)
        left_out = tuple(np.flatnonzero(growing & np.logical_not(bounded)).tolist())
        angles, frequencies = self.angles, self.forcing.frequencies
        return Coordinates(moving, angles.periods, angles.joined, frequencies, left_out)

    @property
    def steady_coordinates(self) -> Coordinates:
        """Those of a motion that the whole segment shows."""
        path, early = self.path, Path(self.path.points[: len(self.path) // 16 + 1])
        growing = self.totals & (path.spread > _STOPPED * self.scales.peak)
        return self.coordinates(self.moving, growing, early.spread > _BOUNDED * path.spread)

    def with_angles_of(self, path: Path) -> "Segment":
        """With any further states that go round along a longer `path`."""
        angles = _copied(self.angles)
        angles.update(path)
        return replace(self, angles=angles)

    # Measurements that several detectors share.

    @property
    def step_rate(self) -> float:
        return self.path.steps / (self.path.duration or np.inf)

    @cached_property
    def returns(self) -> list[Return]:
        return (self.search or ReturnSearch(self.dynamics, self.moving)).nearest(self.path)

    @cached_property
    def geometry(self) -> Geometry:
        return self.geometry_of(self.path, self.coordinates(self.moving, self.totals))

    def geometry_of(self, path: Path, coordinates: Coordinates) -> Geometry:
        samples = path.samples(4096 if self.dynamics.size < LARGE else 1024)
        return fit_geometry(self.dynamics, samples, coordinates)

    @property
    def turns(self) -> float:
        return self.path.duration / self.geometry.period

    @property
    def steps_a_turn(self) -> float:
        return self.path.steps / self.turns

    @cached_property
    def is_steady(self) -> bool:
        """A first, lax test: many turns, and two halves that look alike."""
        moments = []
        for samples in (half.samples(1024) for half in self.path.halves):
            y = self.geometry.embedding.apply(self.dynamics, samples.states, samples.times)[0]
            moments.append(mean_and_deviation(y, samples.weights))
        means, deviations = np.swapaxes(moments, 0, 1)
        wider, narrower = deviations.max(axis=0), deviations.min(axis=0)
        alike = (abs(means[1] - means[0]) < wider) & (wider < _STEADY_FACTOR * narrower)
        return bool(self.turns > STEADY_TURNS and alike.all())

    @cached_property
    def growth(self) -> Growth:
        """That of perturbations, over a longer time while it is neither shear nor chaos."""
        steps = min(self.path.steps / 2, _GROWTH_STEPS)
        starts = self.starts(budget.affordable_orbits(self.dynamics, steps))
        work = steps * self.dynamics.cost(len(starts))
        for longer in _LONGER:
            growth = self.growth_from(starts, longer * steps / self.path.steps * self.turns)
            if not growth.is_ambiguous or longer * work > budget.SUSPECTED_CHAOS:
                break
        return growth

    def starts(self, count: int) -> Real:
        """Points of the later half. None is next to a jump, which a nearby orbit might not make."""
        points = self.path.halves[1].points
        jumps = np.pad(self.dynamics.jumps(points), 1)
        return Path(points[~(jumps[1:] | jumps[:-1])]).spots(count)

    def growth_from(self, starts: Real, turns: float) -> Growth:
        period, subspace = self.geometry.period, self.subspace
        # A stiff orbit that only creeps takes steps far longer than its ripples' period.
        turn = max(period, _STEPS_A_CALL / self.step_rate if self.steps_a_turn < 1 else 0.0)
        return tangent_growth(self.dynamics, starts, turns * period, turn, projection=subspace)

    @cached_property
    def subspace(self) -> Real:
        """(S, S): it projects rows onto the directions in which the path varies. A state that stays
        where it is, or two that stay equal, mark an invariant subspace that the orbit keeps to."""
        moving, projection = np.flatnonzero(self.moving), np.diag(1.0 * self.moving)
        scale, states = self.dynamics.scale[moving], self.path.spots(len(moving) + 256)[:, moving]
        _, sizes, rows = np.linalg.svd((states - states[0]) / scale, full_matrices=False)
        flat = rows[sizes < _FLAT * sizes[0]] if len(states) > len(moving) else rows[:0]
        projection[np.ix_(moving, moving)] -= (flat / scale).T @ (flat * scale)
        return projection


def _copied(angles: Angles) -> Angles:
    other = copy.copy(angles)
    other.periods, other.winding = dict(angles.periods), set(angles.winding)
    return other
