"""The solution from a start, with nothing known of the system's scales or of its attractor.

Every state is held to a relative error, so its units do not matter. The explicit and the stiff
integrator take turns, and the one that covers more time for its cost gets the longer turns.
"""

from contextlib import suppress

import numpy as np

from symkoop.dynamics.field import Flow
from symkoop.dynamics.integrators.protocol import HUGE
from symkoop.dynamics.integrators.run import UNLIMITED, Run, Stepper
from symkoop.dynamics.stimuli import stimulus_times
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Real

TOLERANCE = 1e-12
_STIFF_TOLERANCE = 1e-10  # about what `Run` makes of it for Radau's cautious error estimate
_ROOM = 100.0  # the error allowed, over the error of rounding
_EIGHTH_DIFFERENCE = 113.0  # of independent unit errors: √C(16, 8)
# A state is followed in relative terms down to this share of the smallest start, since a
# population may come back from next to nothing.
_DEPTH = 1e-40
_FIRST_TURN, _LONGEST_TURN = 2_000, 200_000  # steps
_TRIAL_SHARE = 10  # the other integrator's turn is this many times shorter
_SHORTEST_GAP = 1e-100  # the integrators divide by their step
_INSTANT = 1e-13  # of the time: a little more than the integrators can resolve
# The run is given up once it has had so many seconds, if at its pace it needs so many more.
_PATIENCE, _HOPELESS = 10.0, 3600.0


def states_at(flow: Flow, start: Real, times: Real) -> Real:
    """The states (T, S) at times (T,) ≥ 0, from `start` (S,) at time 0, through any jumps."""
    end = float(times.max())
    jumps = [jump for jump in flow.system.jumps if jump.time <= end]
    marks = stimulus_times(flow, end, start)
    stops = np.unique(np.r_[0.0, times, marks, [jump.time for jump in jumps]])
    states = np.empty((len(stops), flow.size))
    states[0], here = start, 0
    follower = _Follower(flow, start)
    for jump in (*jumps, None):
        there = int(np.searchsorted(stops, end if jump is None else jump.time))
        states[here + 1 : there + 1] = follower.follow(states[here], stops[here : there + 1])
        if jump is not None:
            states[there], here = jump.apply(states[there]), there
    _refuse_poles(flow, states[np.searchsorted(stops, marks)], marks)
    return states[np.searchsorted(stops, times)]


def after_jumps(flow: Flow, start: Real) -> Real:
    """The point (S + 1,) just after the system's last jump: its states, then its time."""
    if not flow.system.jumps:
        return np.append(start, 0.0)
    last = flow.system.jumps[-1].time
    return np.append(states_at(flow, start, np.array([last]))[0], last)


def _refuse_poles(flow: Flow, states: Real, times: Real) -> None:
    """The shortest steps are taken whatever their error, so they can cross a pole of tan t."""
    near, middle, far = (abs(flow.field(states, times * (1 - x))) for x in (1e-13, 1e-11, 1e-9))
    is_pole = ((near > 50 * middle) & (middle > 50 * far) & (far > 0)).any(axis=1)
    if is_pole.any():
        raise _cannot_follow(times[is_pole][0], "an input becomes infinite there")


def _cannot_follow(time: float, cause: str) -> AnalysisError:
    return AnalysisError(
        f"the solution cannot be followed past t = {time:.6g}: {cause}. "
        "Check the equations and the start, or ask for a shorter time."
    )


class _Follower:
    """Integrates one stretch after another, and keeps what it learns of the system."""

    def __init__(self, flow: Flow, start: Real) -> None:
        self.flow, self.stiff, self.seconds = flow, False, 0.0
        self.floor = np.full(flow.size, max(_DEPTH * abs(start[start != 0]).min(initial=1), 1e-140))
        self.largest, self.skipped_to = 0.0, -1.0
        self.steps: dict[bool, float] = {}  # each integrator's latest mean step

    def follow(self, state: Real, stops: Real) -> Real:
        """The states (n − 1, S) at stops[1:], from `state` at stops[0]."""
        self.point, self.stops = np.append(state, stops[0]), stops[1:]
        self.reached: list[Real] = [np.empty((0, self.flow.size))]
        turn = _FIRST_TURN
        while len(self.stops):
            pace = self._take_turn(self.stiff, turn)
            rival = self._take_turn(not self.stiff, turn // _TRIAL_SHARE)
            if len(self.stops) and (pace or rival or not self._passes_undefined_instant()):
                self._check_progress(max(pace, rival))
                turn = _FIRST_TURN if rival > pace else min(2 * turn, _LONGEST_TURN)
                self.stiff ^= rival > pace
                self._allow_for_rounding()
        return np.vstack(self.reached)

    def _take_turn(self, stiff: bool, limit: int) -> float:
        """Go on for about `limit` steps. Returns the time covered in each second of work."""
        size, began = self.flow.size, self.point[-1]
        due = int(np.searchsorted(self.stops, began + _SHORTEST_GAP, "right"))
        self.reached.append(np.tile(self.point[:-1], (due, 1)))
        self.stops = self.stops[due:]
        stops = self.stops[:limit]
        if not len(stops):
            return 0.0
        gaps = np.diff(stops, prepend=began)
        step = self.steps.get(stiff, max(1e-6 * (stops[-1] - began), _SHORTEST_GAP))
        unlimited = np.full(size + 1, UNLIMITED)
        stepper = Stepper(stiff, unlimited[:-1], self.floor, unlimited, step)
        run = Run(self.flow, stepper, TOLERANCE, self.point[None])
        points = run.sample(gaps, limit)[0]
        # A sample that was not reached is left at zero, which no later time is.
        count = len(stops) if run.finished[0] else len(np.trim_zeros(points[:, -1], "b"))
        self.reached.append(points[:count, :-1])
        self.point, self.stops = run.rows[0].copy(), self.stops[count:]
        self.largest = max(self.largest, abs(points[:, :-1]).max(), abs(self.point[:-1]).max())
        if run.stuck[0]:  # perhaps on a power of a state that only the error allowed made negative
            state = self.point[:-1]
            state[(state < 0) & (-state < _ROOM * _STIFF_TOLERANCE * self.floor)] = 0
        covered = self.point[-1] - began
        if covered > 0:
            self.steps[stiff] = covered / max(run.steps, 1)
        seconds = 1e-9 * stepper.cost(self.flow) * (max(run.steps, 1) if run.finished[0] else limit)
        self.seconds += seconds
        return 0.0 if run.stuck[0] and covered <= 1e-12 * began else covered / seconds

    def _passes_undefined_instant(self) -> bool:
        """Skip a time at which an input is 0/0, as t·log(t) is at 0. Returns whether it did."""
        time = self.point[-1]
        if not self.flow.forced or time <= 2 * self.skipped_to * _INSTANT + self.skipped_to:
            return False
        self.point[-1] = self.skipped_to = time * (1 + _INSTANT) + _SHORTEST_GAP
        return True

    def _allow_for_rounding(self) -> None:
        """Stop asking a state for more digits than its rate has.

        Digits are lost in 1 − exp(x) near 0, and between fast reactions that nearly cancel. They
        show in the high differences of the field along a part of a step. An error r in the rates
        moves the states by (I/h − DV)⁻¹r in a step h.
        """
        step, state, time = self.steps.get(self.stiff), self.point[:-1], self.point[-1]
        if step is None:
            return
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            jacobian = np.nan_to_num(self.flow.jacobian(state, time), posinf=0, neginf=0)
            response = np.linalg.inv(np.eye(len(state)) / step - jacobian)
            move = 0.1 * response @ self.flow.field(state[None], time)[0] + 1e-12 * state
            rates = self.flow.field(state + np.linspace(0, 1, 24)[:, None] * move, time)
            errors = abs(np.diff(rates, 8, axis=0) @ response.T).max(axis=0) / _EIGHTH_DIFFERENCE
            wanted = _ROOM * errors / (_STIFF_TOLERANCE if self.stiff else TOLERANCE)
            hampered = wanted > abs(state) + self.floor
            # The bound is for a switch of the field, which looks like rounding of any size.
            self.floor[hampered] = wanted.clip(self.floor, _ROOM * self.largest)[hampered]

    def _check_progress(self, pace: float) -> None:
        state, time = self.point[:-1], self.point[-1]
        needed = (self.stops[-1] - time) / pace if pace else np.inf
        if pace and (self.seconds < _PATIENCE or needed < _HOPELESS):
            return
        names, rates = self.flow.system.state_names, self.flow.field(state[None], time)[0]
        if not np.isfinite([rates, state]).all():
            at = int(np.isfinite([rates, state]).all(axis=0).argmin())
            cause = f"{names[at]} or its rate has no finite value there"
        elif abs(state).max() > 1e-6 * HUGE:
            cause = f"{names[abs(state).argmax()]} has grown to {abs(state).max():.2g}"
        elif pace:
            cause = "its steps are too short to reach the end, as where it slides along a switch"
        else:
            cause = "it blows up, or leaves the domain of the equations"
        raise _cannot_follow(time, cause)
