"""Which attractor each of many points goes to. Attractors are learnt as points lead to them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from symkoop.attractor.base import Attractor
from symkoop.attractor.coexisting.regions import (
    STRETCH,
    Cloud,
    Region,
    Tube,
    region_of,
    sample_gap,
    wait_for_phase,
)
from symkoop.attractor.survey import survey
from symkoop.dynamics.interface import Dynamics, Orbits
from symkoop.equations.analysis.zeros import populations
from symkoop.errors import AnalysisError
from symkoop.orbits.directions import Directions
from symkoop.support.arrays import Array, Indices, Real
from symkoop.support.options import Options

# The fates that are no attractor's index.
ESCAPED, UNDECIDED = -1, -2
# Each round takes the orbits this many times as far in time, for at most so many rounds.
_LONGER, _MOST_ROUNDS = 1.6, 100
# The steps that an orbit may take in a round, and those beyond the usual ones at its first try.
_MOST_STEPS, _FIRST_STEPS = 100_000, 10_000
# An orbit is on its way out if a round takes it this much further.
_RECEDING = 1.2
# An orbit is closing in on an attractor if a round leaves under this share of its distance.
_CLOSER = 0.5
# After so many motions that do not attract, and so many rounds in which no orbit has reached one
# that does, the orbits that are left are taken to be of the same family.
_MOST_NEUTRAL, _IDLE_ROUNDS = 6, 5
# So many pilot runs may find nothing new, and after that one in so many rounds.
_SPARE_RUNS = 3
# After so many pilot runs that fail, no more are made.
_MOST_FAILURES = 12
# Two clouds are of one attractor if either holds this share of the other.
_OVERLAP = 0.1
# The first orbit to leave this far out gets a pilot run.
_OUT = 10.0
# The share of its usual patience that a pilot run has there, and after others have failed.
BRIEF = 0.1
# The steps from which the integrator is chosen.
_TRIAL = 256


@dataclass
class Sorter:
    """`widths` (S,) are the ranges of the starts, and `turn` is a typical time of the motion. An
    orbit has escaped once it is `far` times further out than its start and every known attractor.
    `effort` is the share of their usual patience that pilot runs have.

    `regions` grows, and so do `origins`: for each, the start (S + 1,) that first led to it.
    `failures` say why pilot runs found nothing.
    """

    dynamics: Dynamics
    widths: Real
    turn: float
    tolerance: float = 1e-9
    threads: int = 1
    far: float = 1e12
    effort: float = 1.0
    regions: list[Region] = field(default_factory=list)
    origins: list[Real] = field(default_factory=list)
    work: float = 0.0
    failures: list[str] = field(default_factory=list)

    @property
    def has_family(self) -> bool:
        """Whether points keep on ending on motions of their own, which do not attract."""
        return sum(region.is_neutral for region in self.regions) >= _MOST_NEUTRAL

    def fates(
        self,
        starts: Real,
        most_work: float = math.inf,
        report: Callable[[float], None] = lambda share: None,
    ) -> Indices:
        """(n,): for points (n, S + 1), the index of a region, or ESCAPED or UNDECIDED.

        A point is given to a region only by its own orbit, so the others do not sway its fate.
        """
        dynamics, fates, points = self.dynamics, np.full(len(starts), UNDECIDED), starts.copy()
        rows, most_work = np.flatnonzero(np.isfinite(starts).all(axis=1)), self.work + most_work
        duration, idle, tries = 0.0, 0, np.zeros(len(starts), int)
        has_looked_out, signed = False, list(populations(dynamics.system))
        for done in range(_MOST_ROUNDS):
            if not len(rows) or self.work > most_work or (self.has_family and idle >= _IDLE_ROUNDS):
                break
            horizon = duration or self.turn
            trial = dynamics.record(points[rows[0]], _TRIAL, self.tolerance, 1, horizon)
            if trial.is_complete and len(trial) > _TRIAL / 8:
                dynamics = dynamics.with_faster_method(trial, self.tolerance)
            duration = _LONGER * duration or (trial.duration if trial.is_complete else horizon)
            orbits = self._follow(dynamics, starts[rows], points[rows], duration)
            before = points[rows]
            then, now = (self._remoteness(starts[rows], x) for x in (before, orbits.ends))
            is_leaving = (now > 1) & (now > _RECEDING * then)
            if not has_looked_out and (out := is_leaving & orbits.finished & (now > _OUT)).any():
                # They may only be turning, in angles that no attractor has shown yet.
                has_looked_out, row = True, out.argmax()
                is_leaving &= not self.explore(orbits.ends[row], starts[rows[row]], BRIEF)
            escaped = orbits.stuck | (is_leaving & (now > self.far))
            # On the way out the steps often shrink, so that they run out before it is that far.
            escaped |= is_leaving & ~orbits.finished & (now > math.sqrt(self.far))
            points[rows], fates[rows[escaped]] = orbits.points[:, -1], ESCAPED
            # A population changes sign only when it has fallen below the least float.
            is_lost = (np.sign(starts[rows]) * orbits.ends)[:, signed].min(axis=1, initial=0) < 0
            going = orbits.finished & ~escaped & ~is_lost
            fates[rows[is_lost]] = UNDECIDED
            rows = rows[going]
            # A pilot run is dear. From an orbit that is leaving it would take long to fail, and
            # from one that has had its run it would most likely say the same.
            is_due = tries.sum() <= len(self.regions) + _SPARE_RUNS + done // _SPARE_RUNS
            ready = ~is_leaving[going] & (tries[rows] == 0) & is_due
            untried = ready.copy()
            fates[rows] = self._sort(orbits.points[going], before[going], starts[rows], untried)
            tries[rows] += ready & ~untried
            is_caught = [not self.regions[k].is_neutral for k in {*fates[rows]} - {UNDECIDED}]
            rows, idle = rows[fates[rows] == UNDECIDED], 0 if any(is_caught) else idle + 1
            report(1 - len(rows) / len(starts))
        return fates

    def explore(self, point: Real, origin: Real, effort: float = 1.0) -> bool:
        """Make a pilot run from `point`. Returns whether it ended on something new."""
        if len(self.failures) > _MOST_FAILURES * self.effort or self.has_family:
            return False
        effort = min(effort, BRIEF) if len(self.failures) > 1 else effort
        try:
            return self.add(
                survey(self.dynamics, Options(), point, min(effort, self.effort)), origin
            )
        except AnalysisError as error:
            self.failures.append(str(error))
            return False

    def add(self, attractor: Attractor, origin: Real) -> bool:
        """Returns whether it is new, and may attract."""
        new = region_of(self.dynamics, attractor, self.widths)
        if isinstance(new, Tube):
            own = new.points[:: 1 + len(new.points) // 16, None]
            tubes = (each for each in self.regions if isinstance(each, Tube))
            if new.growth > 0 or any(each.holds(own).mean() > 0.5 for each in tubes):
                return False
        if isinstance(new, Cloud):
            if not new.is_lasting or self._matches(new.stretches[-1:], Tube)[0] != UNDECIDED:
                return False
            for old in self.regions:
                if isinstance(old, Cloud) and _overlap(old, new) > _OVERLAP:
                    old.absorb(new)
                    return False
        self.regions.append(new)
        self.origins.append(origin)
        return True

    def _follow(self, dynamics: Dynamics, starts: Real, points: Real, duration: float) -> Orbits:
        """For `duration`, and then for a stretch of samples if any region needs one."""
        turns = [each.attractor.period for each in self.regions if isinstance(each, Cloud)]
        shape = len(points), STRETCH if turns else 1
        gaps = np.full(shape, sample_gap(dynamics, max(turns, default=0.0)))
        waits = (dynamics.settled_time - points[:, -1]).clip(0) + duration
        gaps[:, 0] = wait_for_phase(dynamics, points[:, -1], waits)
        # An orbit on its way out takes ever more steps. So all have a first try with few, and those
        # that are then far out get no more than that, though with either integrator.
        known, limits = dynamics.integration, np.full(len(points), _MOST_STEPS)
        parts, rows = list[Orbits](), list[Indices]()
        if known.is_known and (points[:, -1] > dynamics.settled_time).all():
            few = int(min(_MOST_STEPS, _FIRST_STEPS + 2 * known.step_rate * gaps[0].sum()))
            first = dynamics.advance(points, gaps, self.tolerance, limit=few, threads=self.threads)
            remoteness = self._remoteness(starts, first.ends)
            limits[remoteness > math.sqrt(self.far)] = few
            limits[first.finished | (remoteness > self.far)] = 0
            parts, rows = [first[limits == 0]], [np.flatnonzero(limits == 0)]
        for limit in np.unique(limits[limits > 0]):
            rows.append(own := np.flatnonzero(limits == limit))
            parts.append(
                dynamics.follow(
                    points[own], gaps[own], self.tolerance, limit=limit, threads=self.threads
                )
            )
        orbits = Orbits.joined(parts)[np.argsort(np.concatenate(rows))]
        self.work += orbits.work
        dynamics.wrap(orbits.points[:, -1, :-1])
        return orbits

    def _remoteness(self, starts: Real, points: Real) -> Real:
        """(n,): how many times further out the points are than their starts and any attractor."""
        owners = self.dynamics, *(region.dynamics for region in self.regions)
        angles = [each.integration.angles for each in owners]
        kept = np.setdiff1d(Directions.of(self.dynamics).kept, [*set().union(*angles)])
        known = [abs(region.points[:, kept]).max(axis=0) for region in self.regions]
        sizes = self.widths[kept] + abs(starts[:, kept]) + np.max(known, axis=0, initial=0)
        return np.nan_to_num(abs(points[:, kept]) / sizes, nan=np.inf).max(axis=1, initial=0)

    def _sort(self, stretches: Real, before: Real, origins: Real, untried: Array) -> Indices:
        """Pilot runs are made while most of the orbits have come no nearer to anything known since
        they were at `before`, from those that are `untried` (n,). That is changed in place."""
        fates = self._matches(stretches, Region)
        random = np.random.default_rng(len(stretches))

        def strays() -> Indices:
            left = np.flatnonzero(fates == UNDECIDED)
            for tube in (each for each in self.regions if isinstance(each, Tube)):
                then, now = (tube.distances(each[left]) for each in (before, stretches[:, -1]))
                left = left[~(now < _CLOSER * np.minimum(then, 1))]
            return left

        is_stalled = 2 * len(left := strays()) > len(fates)
        while is_stalled and untried[left].any():
            row = random.choice(left[untried[left]])
            untried[row] = False
            if not self.explore(stretches[row, -1], origins[row]):
                break
            fates[left] = self._matches(stretches[left], Region)
            left = strays()
        return fates

    def _matches(self, stretches: Real, kind: type) -> Indices:
        """A tube is asked before any cloud, inside which it may lie."""
        fates = np.full(len(stretches), UNDECIDED)
        ranked = sorted(enumerate(self.regions), key=lambda pair: isinstance(pair[1], Cloud))
        for index, region in ranked:
            left = np.flatnonzero(fates == UNDECIDED)
            can_tell = isinstance(region, Tube) or stretches.shape[1] == STRETCH
            if len(left) and can_tell and isinstance(region, kind):
                fates[left[region.holds(stretches[left])]] = index
        return fates


def _overlap(first: Cloud, second: Cloud) -> float:
    return max(first.holds(second.stretches).mean(), second.holds(first.stretches).mean())
