"""One orbit from anywhere: through stimuli and jumps, and with the integrator that suits it."""

import numpy as np

from symkoop.dynamics.adaptive.failures import chattering
from symkoop.dynamics.adaptive.rounding import step_rounding
from symkoop.dynamics.integrators.protocol import HUGE
from symkoop.dynamics.integrators.run import STIFF_LENIENCE
from symkoop.dynamics.interface import Dynamics, Orbits
from symkoop.dynamics.outcome import cannot_follow
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Real
from symkoop.support.late import imported_late

with imported_late():
    from symkoop.dynamics.periodicity.stimuli import stimulus_times

_ROOM = 100.0  # the error allowed, over the error of rounding
# The integrator is chosen anew after a stretch of so many steps, from a trial of the last number.
_FIRST_STRETCH, _LONGEST_STRETCH, _TRIAL = 2_000, 200_000, 256
_GROWTH = 10  # of a stretch over the one before, while the choice stays the same
_SHORTEST_GAP = 1e-100  # the integrators divide by their step
_INSTANT = 1e-13  # of the time: a little more than the integrators can resolve
# The orbit is given up once it has had the first number of operations, if at its rate it needs an
# hour more. The further it is from that, the sooner, but not before the last number.
_PATIENCE, _HOPELESS, _LEAST_PATIENCE = 1e10, 3.6e12, 1.5e9


def follow_through_stimuli(
    dynamics: Dynamics, point: Real, lags: Real, tolerance: float, limit: float
) -> Orbits:
    """The orbit of `point` (S + 1,) at the rising `lags` (T,) after it, within `limit` steps."""
    known, first = dynamics.integration, point[-1]
    times, end = first + lags, first + lags[-1]
    # A start at the time of a jump comes after it, but for the system's own start at time 0.
    jumps = [x for x in dynamics.system.jumps if first < x.time <= end or first == x.time == 0]
    if known.is_known:
        breakpoints = np.array(known.breakpoints)
        if first < breakpoints.max(initial=first):
            max_change = np.append(known.stepper.max_change[:-1], known.longest_early_step)
            dynamics = dynamics.with_stepper(max_change=max_change)
    else:
        breakpoints = (
            stimulus_times(dynamics, end, point) if dynamics.may_keep_time else np.empty(0)
        )
    breakpoints = breakpoints[(first < breakpoints) & (breakpoints <= end)]
    stops = np.unique(np.r_[first, times, breakpoints, [jump.time for jump in jumps]])
    states = np.full((len(stops), dynamics.size), np.nan)
    states[0], here, failure = point[:-1], 0, None
    course = Course(dynamics, point, tolerance, limit)
    try:
        for jump in (*jumps, None):
            there = int(np.searchsorted(stops, end if jump is None else jump.time))
            course.fill(states[here : there + 1], stops[here : there + 1])
            if jump is not None:
                states[there], here = jump.apply(states[there]), there
        if len(breakpoints):
            _refuse_poles(dynamics, states[np.searchsorted(stops, breakpoints)], breakpoints)
    except AnalysisError as error:
        failure = error
    points = np.column_stack([states[np.searchsorted(stops, times)], times])
    points[np.isnan(points).any(axis=1)] = np.nan
    ends, failed = (course.point if failure else points[-1])[None], np.array([failure is not None])
    stuck = failed & (course.steps < limit)
    return Orbits(points[None], ends, ~failed, stuck, course.steps, course.work, None, failure)


def _refuse_poles(dynamics: Dynamics, states: Real, times: Real) -> None:
    """A pole of tan t lies between two floats, so the shortest steps can cross it."""
    before = (times * (1 - x) for x in (1e-13, 1e-11, 1e-9))
    near, middle, far = (abs(dynamics.velocity(states, each)) for each in before)
    is_pole = ((near > 50 * middle) & (middle > 50 * far) & (far > 0)).any(axis=1)
    if is_pole.any():
        raise cannot_follow(times[is_pole][0], "an input becomes infinite there")


class Course:
    """Integrates one stretch after another, and keeps what it learns of the system."""

    def __init__(self, dynamics: Dynamics, point: Real, tolerance: float, limit: float) -> None:
        known = dynamics.integration
        # Far from the attractor the states are larger than on it.
        scale = np.maximum(dynamics.scale, 1e-3 * abs(point - known.anchor)[:-1])
        floor = np.where(scale > dynamics.scale, scale, known.stepper.floor)
        self.dynamics = dynamics.with_stepper(
            scale=scale, floor=floor, mark_pulses=dynamics.may_keep_time
        )
        self.point, self.tolerance, self.limit = point, tolerance, limit
        self.steps, self.work, self._largest, self._skipped_to = 0, 0.0, 0.0, -1.0

    def fill(self, states: Real, stops: Real) -> None:
        """Fill `states` (n, S) at the rising times `stops` (n,), going on from the first."""
        self.point, done = np.append(states[0], stops[0]), 1
        if not self.steps and not self.dynamics.integration.is_known:
            span = stops[-1] - stops[0]
            likely = self.dynamics.with_likely_method(self.point, span / _FIRST_STRETCH)
            self.dynamics = likely.with_stepper(step=max(1e-6 * span, _SHORTEST_GAP))
        length, was_stuck, needed = _FIRST_STRETCH, False, 0.0
        while done < len(stops):
            began, before = self.point[-1], self.work
            done, is_stuck = self._stretch(states, stops, done, length)
            if done == len(stops):
                return
            if is_stuck and (cause := self.dynamics.obstacle(self.point)):
                raise cannot_follow(self.point[-1], cause)
            old, covered = self.dynamics, self.point[-1] - began
            is_stuck &= covered <= 1e-12 * began
            if is_stuck and was_stuck:  # with either integrator
                if not self._passes_undefined_instant():
                    raise self._failure()
            elif is_stuck:
                self.dynamics = old.with_stepper(stiff=not old.integration.stepper.stiff)
            else:
                needed = (
                    (stops[-1] - self.point[-1])
                    * (self.work - before)
                    / max(covered, _SHORTEST_GAP)
                )
                patience = max(_PATIENCE * _HOPELESS / needed, _LEAST_PATIENCE)
                if self.steps >= self.limit or (needed > _HOPELESS and self.work > patience):
                    raise self._failure(needed)
                self._choose_method(stops[-1])
                self.dynamics = self.dynamics.anticipating(needed / old.cost())
            self._allow_for_rounding(is_stuck or needed > _PATIENCE)
            # While rounding holds the steps back, a long stretch would only spend the patience.
            floor, before_floor = (x.integration.stepper.floor for x in (self.dynamics, old))
            is_same = self.dynamics.method == old.method and (floor <= 2 * before_floor).all()
            length = min(_GROWTH * length, _LONGEST_STRETCH) if is_same else _FIRST_STRETCH
            was_stuck = is_stuck and not was_stuck

    def _stretch(self, states: Real, stops: Real, done: int, length: int) -> tuple[int, bool]:
        """Go on for about `length` steps. Returns the stops now done, and whether it is stuck."""
        dynamics, began = self.dynamics, self.point[-1]
        due = max(done, int(np.searchsorted(stops, began + _SHORTEST_GAP, "right")))
        states[done:due] = self.point[:-1]
        if due == len(stops):
            return due, False
        gaps = np.diff(stops[due : due + length], prepend=began)
        orbit = dynamics.advance(self.point[None], gaps, self.tolerance, limit=length)
        count = int(np.isfinite(orbit.points[0, :, -1]).sum())
        states[due : due + count] = orbit.points[0, :count, :-1]
        self.point = orbit.ends[0].copy()
        steps = max(orbit.steps, 1) if orbit.finished[0] or orbit.stuck[0] else length
        self.steps, self.work = self.steps + steps, self.work + steps * dynamics.cost()
        reached = abs(states[due : due + count]).max(initial=0)
        self._largest = max(self._largest, reached, abs(self.point[:-1]).max())
        if orbit.stuck[
            0
        ]:  # perhaps on a power of a state that only the error allowed made negative
            state, floor = self.point[:-1], dynamics.integration.stepper.floor
            state[(state < 0) & (-state < _ROOM * STIFF_LENIENCE * self.tolerance * floor)] = 0
        if self.point[-1] > began:
            self.dynamics = dynamics.with_stepper(
                step=(self.point[-1] - began) / max(orbit.steps, 1)
            )
        return due + count, bool(orbit.stuck[0])

    def _choose_method(self, end: float) -> None:
        trial = self.dynamics.record(self.point, _TRIAL, self.tolerance, 1, end - self.point[-1])
        if trial.is_complete and trial.steps > _TRIAL // 4 and trial.duration > 0:
            with np.errstate(all="ignore"):
                self.dynamics = self.dynamics.with_faster_method(trial, self.tolerance, alone=True)
        elif not trial.is_complete or not trial.duration:
            stiff = self.dynamics.integration.stepper.stiff
            self.dynamics = self.dynamics.with_stepper(stiff=not stiff)

    def _passes_undefined_instant(self) -> bool:
        """Skip a time at which an input is 0/0, as t·log(t) is at 0. Returns whether it did."""
        time = self.point[-1]
        if not self.dynamics.forced or time <= 2 * self._skipped_to * _INSTANT + self._skipped_to:
            return False
        self.point[-1] = self._skipped_to = time * (1 + _INSTANT) + _SHORTEST_GAP
        return True

    def _allow_for_rounding(self, is_held_up: bool) -> None:
        """Stop asking a state for more digits than its rate has, or than it can keep across the
        switches by which it `is_held_up`."""
        stepper = self.dynamics.integration.stepper
        both_ways = self.dynamics.switches and not is_held_up
        with np.errstate(all="ignore"):
            errors = step_rounding(self.dynamics, self.point, stepper.step, both_ways)
            wanted = _ROOM * errors / (self.tolerance * stepper.lenience)
        # The bound is for a switch that has been taken for rounding.
        raised = wanted.clip(stepper.floor, _ROOM * self._largest)
        floor = np.where(wanted > abs(self.point[:-1]) + stepper.floor, raised, stepper.floor)
        self.dynamics = self.dynamics.rescaled(np.maximum(stepper.scale, floor), floor)

    def _failure(self, needed: float = 0.0) -> AnalysisError:
        """`needed`: the operations that the rest would take, if the orbit still moves."""
        state, time = self.point[:-1], self.point[-1]
        names, rates = (
            self.dynamics.system.state_names,
            self.dynamics.velocity(state[None], time)[0],
        )
        if not np.isfinite([rates, state]).all():
            at = int(np.isfinite([rates, state]).all(axis=0).argmin())
            cause = f"{names[at]} or its rate has no finite value there"
        elif abs(state).max() > 1e-6 * HUGE:
            cause = f"{names[abs(state).argmax()]} has grown to {abs(state).max():.2g}"
        elif needed:
            cause = self._why_slow(needed / self.dynamics.cost())
        else:
            cause = "it blows up, or leaves the domain of the equations"
        return cannot_follow(time, cause)

    def _why_slow(self, steps: float) -> str:
        dynamics = self.dynamics
        path, names = (
            dynamics.record(self.point, 8 * _TRIAL, self.tolerance),
            dynamics.system.state_names,
        )
        if (index := chattering(dynamics, path)) is not None:
            return (
                f"it slides along a switch of `{dynamics.system.equation_text(index)}`, at which "
                "the field points from both sides. Smooth it, as with tanh(100*x) for sign(x)"
            )
        with np.errstate(all="ignore"):
            fastest = np.nan_to_num(path.spread / abs(path.states).max(axis=0)).argmax()
        return (
            f"{names[fastest]} changes so fast that a step lasts {path.duration / path.steps:.1g}"
            f", and {steps:.1g} more would be needed"
        )
