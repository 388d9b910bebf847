"""Accurate trajectories, in time order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from symkoop.dynamics.field import Flow
from symkoop.dynamics.integrators.run import FINE, Clock, Run, Stepper
from symkoop.dynamics.periodicity.angles import wrapped
from symkoop.dynamics.samples import Samples
from symkoop.dynamics.variables import LogarithmicRun
from symkoop.errors import AnalysisError, InputError
from symkoop.support.arrays import Real

# The most work for one trajectory, in `Stepper.cost`'s operations.
_MOST_WORK = 6e10


@dataclass(frozen=True, kw_only=True)
class Integration:
    """All that is needed to follow a system's orbits on and near its attractor.

    anchor    (S + 1,): a point on the attractor, with its time
    pace      steps per unit of time, which bounds the work
    angles    state index → period, declared or found
    winding   the angles to bring back into their first turn, `joined` ones all together
    marks     with `early_reach`, as in `Forcing`
    logarithms  populations that fall too near to zero for a float, and are followed as log|x|
    """

    stepper: Stepper
    tolerance: float
    anchor: Real
    pace: float
    angles: Mapping[int, float]
    winding: tuple[int, ...]
    joined: tuple[int, ...]
    marks: tuple[float, ...]
    early_reach: float
    logarithms: tuple[int, ...] = ()

    def run(self, flow: Flow, points: Real, tolerance: float, clock: Clock | None = None) -> Run:
        """Orbits from points (lanes, S + 1), in which no population is lost."""
        signs = np.sign(points[:, self.logarithms])
        held = zip(self.logarithms, signs.min(axis=0), signs.max(axis=0), strict=True)
        if followed := {index: int(low) for index, low, high in held if low == high != 0}:
            return LogarithmicRun(flow, self.stepper, tolerance, points, followed, clock)
        return Run(flow, self.stepper, tolerance, points, clock)

    def wrap(self, states: Real) -> Real:
        """States (n, S) with the angles that wind brought into their first turn, in place."""
        return wrapped(states, {index: self.angles[index] for index in self.winding}, self.joined)


def trajectory(
    flow: Flow, integration: Integration, times: Real, start: Real, start_time: float = 0.0
) -> Samples:
    """The orbit `times` (T,) after `start` (S,). The samples' own times are absolute."""
    times = np.asarray(times, dtype=float)
    if times.ndim != 1 or not len(times) or not ((times >= 0) & (times < 1e100)).all():
        raise InputError("the times of a trajectory must be a list of finite numbers, 0 or more.")
    point = np.append(np.asarray(start, dtype=float), start_time)
    if point.shape != (flow.size + 1,) or not np.isfinite(point).all():
        raise InputError(f"a trajectory's start must be {flow.size} finite numbers.")
    marks = [mark - point[-1] for mark in integration.marks if 0 < mark - point[-1] < times.max()]
    # A start at the time of a jump comes after it, but for the system's own start at time 0.
    jumps = [x for x in flow.system.jumps if start_time < x.time or start_time == x.time == 0]
    jumps = [jump for jump in jumps if jump.time - start_time <= times.max()]
    lags = [jump.time - start_time for jump in jumps]
    stops, places = np.unique(np.r_[times, marks, lags], return_inverse=True)
    states, done, since = np.empty((len(stops), flow.size)), 0, 0.0
    for jump, lag in (*zip(jumps, lags, strict=True), (None, stops[-1])):
        until = int(np.searchsorted(stops, lag)) + 1
        if until > done:
            states[done:until] = _follow(flow, integration, point, stops[done:until] - since)[
                :, :-1
            ]
        if jump is not None:
            states[until - 1] = jump.apply(states[until - 1])
        point, done, since = np.append(states[until - 1], start_time + lag), until, lag
    chosen = integration.wrap(states[places[: len(times)]])
    return Samples(chosen, start_time + times, np.ones(len(times)))


def _follow(flow: Flow, integration: Integration, point: Real, stops: Real) -> Real:
    """(n, S + 1) at the rising times `stops` (n,) after `point`."""
    stepper = integration.stepper
    if integration.marks and point[-1] < integration.marks[-1]:
        stepper = replace(stepper, reach=np.append(stepper.reach[:-1], integration.early_reach))
    usual = 30 * (integration.pace * stops[-1] + len(stops)) + 10**5
    # Away from the attractor a system may be stiff where on it it is not, and its states larger.
    scale = np.maximum(stepper.scale, 1e-3 * abs(point[:-1] - integration.anchor[:-1]))
    tolerance = min(integration.tolerance, FINE)
    for each in (stepper, replace(stepper, stiff=True, scale=scale, floor=scale)):
        run = replace(integration, stepper=each).run(flow, point[None], tolerance)
        points = run.sample(np.diff(stops, prepend=0), min(usual, _MOST_WORK / each.cost(flow)))
        if run.finished[0]:
            return points[0]
    raise AnalysisError(
        f"the trajectory cannot be followed past t = {run.rows[0, -1]:.6g}: it blows up, leaves "
        "the domain of the equations, or takes too many steps. Try a shorter time or another start."
    )
