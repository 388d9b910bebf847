"""The independent check: a plain run from the start, held against the pilot's verdict.

It has another tolerance, and so other steps. It takes none of the pilot's short cuts: no Newton's
method, no shooting, and no going on from another orbit.
"""

import math
from dataclasses import replace

import numpy as np

from symkoop.attractor.pilot import budget, warnings
from symkoop.attractor.pilot.returns import ReturnSearch
from symkoop.attractor.pilot.segment import Segment
from symkoop.attractor.pilot.starts import is_same_motion, uneven_gaps
from symkoop.attractor.pilot.verdicts import Motion, Rest, Transient, Verdict
from symkoop.dynamics.adaptive.scales import OF_VALUE
from symkoop.dynamics.interface import FINEST
from symkoop.dynamics.jacobians import keeps_volume
from symkoop.orbits.lyapunov import continued, tangent_growth
from symkoop.support.arrays import Real

_TOLERANCE = 1e-10
# A run has come to an equilibrium within this share of each state's range, and to a closed orbit
# or to the pilot's own orbit within the second. Both are far above its errors. Within the third
# its turns are timed.
_AT_REST, _ON_ORBIT, _TIMED = 1e-2, 1e-3, 1e-6
# A run that needs this many times the pilot's steps is stuck, and tells nothing.
_MORE_STEPS = 4
# A motion is watched for between so many turns, as the budget allows.
_FEWEST_TURNS, _MOST_TURNS = 1, 300
# A period is wrong if it is off by this share, and by this many times its error, which was measured
# at a tolerance ten times finer.
_WRONG_PERIOD, _PERIOD_ERRORS = 1e-6, 100
# A drift a turn is the equations' own if it is above the finest tolerance's error, and changes by
# under the second share at another. If a loop's attraction would end it within the third share of
# a range, it only leads to that loop.
_LEAST_DRIFT, _SAME_DRIFT, _SAME_LOOP = 3 * FINEST, 0.3, 1e-7
# Regular orbits at two tolerances stay together for thousands of turns. These have parted: by this
# share of a range, within the second number of turns.
_PARTED, _COMPARED_TURNS = 0.1, 500
# A push is followed for so many turns, and then this many times as long while it has grown by the
# third logarithm. Its growth counts at the fourth number of standard errors.
_PUSHED_TURNS, _LONGER, _GROWN, _SIGNIFICANT = 100, 4, 0.2, 3
# Chaos may grow its rounding along the attractor by so many e-foldings before that is removed.
_FOLDINGS = 5


def checked(segment: Segment, verdict: Verdict | None) -> Verdict | None:
    """A final verdict, with a warning for whatever disagrees with it. It is dropped if it was only
    inferred, and gives way to a `Transient` if the orbit drifts off it."""
    if not isinstance(verdict, Rest | Motion) or not verdict.is_final:
        return verdict
    found = []
    if isinstance(verdict, Motion):
        if verdict.loop and verdict.is_visited and (drift := _drift(segment, verdict)):
            if segment.work < budget.USUAL_SEGMENT:
                return Transient(cause="drift")
            found.append(warnings.drifting(drift))
        if not verdict.loop and (rate := _growth_of_a_push(segment, verdict)):
            found.append(warnings.unstable_motion(rate))
    run = PlainRun(segment, verdict)
    if run.agrees is False and not verdict.is_visited:
        return None
    if isinstance(verdict, Motion) and run.other_period is not None:
        found.append(warnings.other_period(run.other_period))
    if isinstance(verdict, Motion) and run.has_parted and _magnifies_errors(segment, verdict):
        found.append(warnings.set_by_rounding())
    if run.agrees is False and not found:
        found.append(warnings.ends_elsewhere(run.point[-1]))
    return replace(verdict, warnings=tuple(found), witness=run.point if run.agrees else None)


class PlainRun:
    """It has stopped at `point`, and `agrees` with the verdict, or None if it cannot tell.

    It may have timed an `other_period`. It `has_parted` from the pilot's orbit if the motion is
    regular, and the two are not at the same place at the same time.
    """

    def __init__(self, segment: Segment, verdict: Rest | Motion) -> None:
        self.segment, self.verdict = segment, verdict
        dynamics, forcing = segment.dynamics, segment.forcing
        known = replace(
            dynamics.integration,
            breakpoints=forcing.breakpoints,
            longest_early_step=forcing.longest_early_step,
        )
        # On the way from the start the states may be far larger than at the end.
        scale = np.maximum(dynamics.scale, segment.scales.peak)
        limits = segment.scales.limits(scale, known.stepper.floor)
        self.dynamics = dynamics.using(known).rescaled(*limits)
        # The segment's start comes after any jump at its time.
        self.point = np.append(segment.start[:-1], np.nextafter(segment.start[-1], np.inf))
        self._work, self._seen = budget.PLAIN_RUN, list[Real]()
        self.other_period: float | None = None
        self.has_parted = isinstance(verdict, Motion) and not verdict.loop and not verdict.growth
        self.agrees = self._judge()

    def _judge(self) -> bool | None:
        segment, verdict = self.segment, self.verdict
        if (
            self._sampled(max(verdict.transient, self.dynamics.settled_time) - self.point[-1])
            is None
        ):
            return None
        if self.has_parted and self._distance(self.point, segment.path.points[0]) < _ON_ORBIT:
            self.has_parted = False
            return True
        # A chaotic transient lasts longer on one run than on another, so this one gets more time.
        self._work = min(self._work, budget.LATE_ARRIVAL + 2 * (budget.PLAIN_RUN - self._work))
        agrees, duration = None, _watched_time(segment, verdict)
        while duration < 1e60:
            if isinstance(verdict, Rest):
                answer = self._comes_to_rest(verdict, duration)
            elif verdict.loop:
                answer = self._keeps_to_loop(verdict, duration)
            else:
                answer = self._moves_alike(verdict, duration)
            if answer is not False or not verdict.is_visited:
                return agrees if answer is None else answer
            agrees, duration = False, 2 * duration
        return agrees

    def _sampled(self, gaps: Real | float) -> Real | None:
        """The points (n, S + 1) after each of the `gaps`, unless that is too much work."""
        own = sum(each.length for each in self.segment.after(None))
        usual = max(own, self.segment.step_rate * float(np.sum(gaps)))
        limit = min(self._work / self.dynamics.cost(), _MORE_STEPS * usual + 10**4)
        if limit < 1:
            return None
        orbit = self.dynamics.follow(self.point[None], np.maximum(gaps, 0), _TOLERANCE, limit=limit)
        self._work -= orbit.work
        self.point = orbit.ends[0] if orbit.finished[0] else self.point
        return orbit.points[0] if orbit.finished[0] else None

    def _distance(self, points: Real, origin: Real) -> float:
        """The greatest, of points (…, S + 1), as a share of a state's range since the start."""
        offsets = abs(self.dynamics.difference(points[..., :-1], origin[:-1]))
        scale = self.segment.dynamics.scale if self.has_parted else self.dynamics.scale
        counts = self.segment.moving if self.has_parted else self.segment.scales.watched
        return float((offsets / (scale + OF_VALUE * abs(origin[:-1])))[..., counts].max(initial=0))

    def _comes_to_rest(self, rest: Rest, duration: float) -> bool | None:
        """One that spirals in slowly need only be about as near as the pilot's orbit."""
        point = np.append(rest.point.state, 0.0)
        own = 0.0 if rest.is_visited else self._distance(self.segment.path.points, point)
        if self._distance(self.point, point) < _AT_REST + 2 * own:
            return True
        return None if rest.point.growth > 0 or self._sampled(duration) is None else False

    def _moves_alike(self, motion: Motion, duration: float) -> bool | None:
        """Whether it has the same averages, and is not chaotic where the pilot's orbit is not."""
        if not motion.is_stationary or (points := self._sampled(uneven_gaps(duration))) is None:
            return None
        self._seen = [*(each[::2] for each in self._seen), points]  # the time doubles
        if not is_same_motion(self.segment, motion, np.vstack(self._seen)):
            return False
        if motion.growth or not any(each.growth for each in self.segment.motions):
            return True
        growth = self.segment.growth_from(points[:: len(points) // 4], _MOST_TURNS)
        self._work -= growth.work
        return not growth.is_exponential

    def _keeps_to_loop(self, motion: Motion, duration: float) -> bool | None:
        """Whether it is on the loop, or at least closing in on one that it has yet to reach."""
        assert motion.stability is not None
        period, stability = motion.span, motion.stability
        # No run keeps to a loop that magnifies its errors, and that has a warning already.
        first = None if stability.warnings else self._passage(motion)
        last = first and self._sampled(duration) is not None and self._passage(motion)
        if not first or not last:
            return None
        if max(first[0], last[0]) < _TIMED and (turns := round((last[1] - first[1]) / period)):
            own = (last[1] - first[1]) / turns
            # In a family of closed orbits, the errors of all its turns add up.
            summed = last[1] / period if stability.growth * _MOST_TURNS > -1 else 1
            error = _PERIOD_ERRORS * stability.period_error * summed
            if abs(own - period) > _WRONG_PERIOD * period + error:
                self.other_period = own
        if last[0] < _ON_ORBIT or motion.is_visited:
            return last[0] < _ON_ORBIT
        # An offset that turns may grow for a time, although it dies away.
        rotates = stability.exponents is None or bool(stability.exponents[:1].imag.any())
        return last[0] < first[0] or (rotates and stability.growth * duration > -period)

    def _passage(self, motion: Motion) -> tuple[float, float] | None:
        """By how much it misses the loop's point within a period and a half, and when."""
        period, origin, now = motion.span, motion.anchors[0].copy(), self.point[-1]
        path = self.dynamics.record(self.point, self.segment.capacity, _TOLERANCE, 1, 1.5 * period)
        if len(path) > self.segment.capacity or not path.is_complete:
            return None
        base = self.dynamics.base_period
        origin[-1] = now - (now - origin[-1]) % base - base if base else now
        # A state that is still on the loop, but not on the orbit, has to die away.
        moving = motion.coordinates.moving
        scale = np.where(moving, self.segment.dynamics.scale, self.dynamics.scale)
        search = ReturnSearch(self.dynamics.rescaled(scale), moving | self.segment.moving, math.inf)
        passes = [(each.miss, origin[-1] + each.lag) for each in search.passes(path, origin)]
        return min(passes, default=(math.inf, now))


def _watched_time(segment: Segment, verdict: Rest | Motion) -> float:
    if isinstance(verdict, Rest):
        return max(verdict.transient, segment.elapsed / 16)
    turns = budget.WATCHING / (verdict.steps_a_turn * segment.dynamics.cost())
    fewest = _FEWEST_TURNS if verdict.loop else segment.turns
    return round(min(max(turns, fewest), _MOST_TURNS)) * verdict.geometry.period


def _drift(segment: Segment, motion: Motion) -> float:
    """The share a turn by which an orbit steadily leaves the loop, as past a fold of cycles."""
    assert motion.stability is not None
    dynamics, point, growth = segment.dynamics, motion.anchors[0], motion.stability.growth
    if growth * _MOST_TURNS < -1 or keeps_volume(dynamics, segment.path):
        return 0.0  # a drift would die out, or else nothing is a transient
    duration, units = _watched_time(segment, motion), motion.coordinates.moving / dynamics.scale
    along = dynamics.velocity(point[None, :-1], point[-1])[0] * units * (not dynamics.base_period)

    def drift_at(tolerance: float) -> Real:
        end = dynamics.advance(point[None], duration, tolerance).points[0, 0]
        offset = dynamics.difference(end[:-1], point[:-1]) * units * (motion.span / duration)
        return offset - along * (offset @ along) / (along @ along + 1e-300)

    size = float(abs(drift := drift_at(FINEST)).max())
    if not size > max(_LEAST_DRIFT, -_SAME_LOOP * growth):
        return 0.0
    return size if abs(drift_at(10 * FINEST) - drift).max() < _SAME_DRIFT * size else 0.0


def _magnifies_errors(segment: Segment, motion: Motion) -> bool:
    """Whether a run at the finest tolerance soon parts from the one that gave the anchors."""
    dynamics, times = segment.dynamics, motion.anchors[:, -1]
    anchors = motion.anchors[times - times[0] <= _COMPARED_TURNS * motion.geometry.period]
    gaps = np.diff(anchors[:, -1], prepend=times[0])
    orbit = dynamics.advance(anchors[:1], gaps, FINEST, limit=budget.PLAIN_RUN / dynamics.cost())
    offsets = dynamics.difference(orbit.points[0, :, :-1], anchors[:, :-1]) / dynamics.scale
    return bool((abs(offsets[:, motion.coordinates.moving]) > _PARTED).any())


def _growth_of_a_push(segment: Segment, motion: Motion) -> float:
    """The rate at which a push grows that leaves the subspace in which the motion lies, or 0.

    A symmetry of the start or an absent species keeps an orbit to one, however unstable it is.
    """
    dynamics, watched, period = segment.dynamics, segment.scales.watched, motion.geometry.period
    across = np.diag(1.0 * watched) - segment.subspace
    if round(np.trace(across)) == 0:
        return 0.0
    starts, duration = motion.anchors[:: len(motion.anchors) // 4 + 1], _PUSHED_TURNS * period
    longest = _FOLDINGS / motion.lyapunov if motion.growth else math.inf
    growth = tangent_growth(dynamics, starts, duration, period, projection=across, longest=longest)
    while not (growth.is_exponential and growth.exponent > _SIGNIFICANT * growth.errors[0]):
        if np.median(growth.logs) < _GROWN or growth.work > budget.WEAK_CHAOS:
            return 0.0
        growth = continued(dynamics, growth, (_LONGER - 1) * growth.span)
    return growth.exponent
