"""One seeded sample path of equations with noise, at given times."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from symkoop.dynamics.field import Flow
from symkoop.dynamics.noise.process import NoisyStepper, follow
from symkoop.dynamics.noise.start import first_stepper, first_time, implicit, rescaled
from symkoop.dynamics.periodicity.forcing import Forcing, find_forcing
from symkoop.errors import AnalysisError, InputError
from symkoop.support.arrays import Real

# The error allowed in a step, as a share of each state's spread. It biases a variance by about
# 0.1%.
_TOLERANCE = 5e-4
_FEWEST_STEPS, _MOST_STEPS = 1000, 2e8
_TRIAL_PATHS, _TRIAL_STEPS = 16, 4000
# The implicit method is taken if the explicit one needs more steps than this, and this many times
# as many. Its steps are this share of what would do for sampling.
_MANY_STEPS, _STIFF_SAVING, _FINER = 1e7, 6.0, 0.05


def sample_path(
    flow: Flow, start: Real, times: Real, seed: int = 0, start_time: float = 0.0
) -> Real:
    """The states (T, S) of one path, `times` (T,) after it leaves `start` (S,) at `start_time`.

    The same seed and times give the same path. Angles are not brought back into their first turn.

    Examples
    --------
    >>> flow = Flow(System.from_text("noise w; x' = -x + w"))
    >>> sample_path(flow, np.zeros(1), np.linspace(0, 10, 101), seed=1).shape
    (101, 1)
    """
    times, start = np.asarray(times, float), np.asarray(start, float)
    if times.ndim != 1 or not len(times) or not ((times >= 0) & (times < 1e100)).all():
        raise InputError("the times of a trajectory must be a list of finite numbers, 0 or more.")
    duration, forcing = float(times.max()), Forcing()
    if duration == 0:
        return np.tile(start, (len(times), 1))
    with np.errstate(all="ignore"):
        with suppress(AnalysisError):  # a forcing with no period can still be followed
            forcing = find_forcing(flow, start)
        longest = min(duration / _FEWEST_STEPS, forcing.reach, forcing.early_reach)
        stepper = _tried_stepper(flow, start, start_time, duration, longest)
    marks = [mark for mark in forcing.marks if start_time < mark < start_time + duration]
    stops, places = np.unique(np.append(start_time + times, marks), return_inverse=True)
    random, budget = np.random.default_rng([1, seed]), _MOST_STEPS + len(stops)
    paths = follow(flow, stepper, start[None], stops, random, budget, time=start_time)
    if not paths.finished[0]:
        raise AnalysisError(
            f"the path cannot be followed past t = {paths.points[0, -1]:.6g}: "
            f"{paths.cause(flow, stepper.scale) or 'it takes too many steps. Try a shorter time.'}"
        )
    return paths.states[0, places[: len(times)]]


def _tried_stepper(
    flow: Flow, start: Real, start_time: float, duration: float, longest: float
) -> NoisyStepper:
    """Scales from a few paths that run for doubling times, whatever the user's seed."""
    span = min(first_time(flow, start, start_time), longest)
    angles = dict(flow.system.angles)
    stepper = first_stepper(flow, start, span, angles, _TOLERANCE, start_time)
    stepper = replace(stepper, longest=longest)
    states, time, random = np.tile(start, (_TRIAL_PATHS, 1)), start_time, np.random.default_rng(0)
    pace, narrowest = 0.0, np.zeros(flow.size)
    while time + span <= start_time + duration:
        stops = time + span * np.linspace(0.125, 1, 8)
        paths = follow(flow, stepper, states, stops, random, _TRIAL_STEPS, time=time)
        if not paths.finished.all():
            break
        pooled = paths.states.reshape(-1, flow.size)
        low, middle, high = np.quantile(pooled, [0.1, 0.5, 0.9], axis=0)
        narrowest = np.maximum(narrowest, 1e-6 * (high - low))
        stepper = rescaled(stepper, middle, np.maximum((high - low) / 2, narrowest))
        states, time, pace, span = paths.states[:, -1], stops[-1], paths.cost / span, 2 * span
    if pace * duration > _MANY_STEPS:
        stiff = implicit(flow, stepper, states, time)
        longest = min(longest, _FINER * stiff.longest)
        if pace * longest > _STIFF_SAVING:
            return replace(stiff, longest=longest)
    return stepper
