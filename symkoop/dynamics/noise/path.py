"""One seeded sample path of equations with noise, at given times."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.noise.process import NoisyStepper, Paths, follow
from symkoop.dynamics.noise.start import first_stepper, first_time, implicit, rescaled
from symkoop.dynamics.periodicity.forcing import Forcing, find_forcing
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Real

# The error allowed in a step, as a share of each state's spread. It biases a variance by about
# 0.1%.
FINE_TOLERANCE = 5e-4
_FEWEST_STEPS, _MOST_STEPS = 1000, 2e8
_TRIAL_PATHS, _TRIAL_STEPS = 16, 4000
# The implicit method is taken if the explicit one needs more steps than this, and this many times
# as many. Its steps are this share of what would do for sampling.
_MANY_STEPS, _STIFF_SAVING, _FINER = 1e7, 6.0, 0.05


def sample_path(
    dynamics: Dynamics, point: Real, lags: Real, random: np.random.Generator
) -> tuple[Paths, AnalysisError | None]:
    """One path at the rising `lags` (T,) after `point` (S + 1,), and why it stopped, if it did."""
    start, start_time, duration, forcing = point[:-1], point[-1], float(lags[-1]), Forcing()
    with np.errstate(all="ignore"):
        with suppress(AnalysisError):  # a forcing with no period can still be followed
            forcing = find_forcing(dynamics, start)
        longest = min(
            duration / _FEWEST_STEPS or np.inf, forcing.longest_step, forcing.longest_early_step
        )
        stepper = _tried_stepper(dynamics, start, start_time, duration, longest)
    breakpoints = [
        stop - start_time for stop in forcing.breakpoints if 0 < stop - start_time < duration
    ]
    stops, places = np.unique(np.append(lags, breakpoints), return_inverse=True)
    budget = _MOST_STEPS + len(stops)
    paths = follow(dynamics, stepper, start[None], stops, random, budget)
    cause = paths.cause(dynamics, stepper.scale) or "it takes too many steps. Try a shorter time."
    sentence = f"the path cannot be followed past t = {paths.points[0, -1]:.6g}: {cause}"
    failure = None if paths.finished[0] else AnalysisError(sentence)
    return replace(paths, states=paths.states[:, places[: len(lags)]]), failure


def _tried_stepper(
    dynamics: Dynamics, start: Real, start_time: float, duration: float, longest: float
) -> NoisyStepper:
    """Scales from a few paths that run for doubling times, whatever the user's seed."""
    span = min(first_time(dynamics, start, start_time), longest)
    angles = dict(dynamics.system.angles)
    stepper = first_stepper(dynamics, start, span, angles, FINE_TOLERANCE, start_time)
    stepper = replace(stepper, longest=longest)
    states, time, random = np.tile(start, (_TRIAL_PATHS, 1)), start_time, np.random.default_rng(0)
    step_rate, narrowest = 0.0, np.zeros(dynamics.size)
    while time + span <= start_time + duration:
        stops = span * np.linspace(0.125, 1, 8)
        paths = follow(dynamics, stepper, states, stops, random, _TRIAL_STEPS, time=time)
        if not paths.finished.all():
            break
        pooled = paths.states.reshape(-1, dynamics.size)
        low, middle, high = np.quantile(pooled, [0.1, 0.5, 0.9], axis=0)
        narrowest = np.maximum(narrowest, 1e-6 * (high - low))
        stepper = rescaled(stepper, middle, np.maximum((high - low) / 2, narrowest))
        states, time, step_rate, span = (
            paths.states[:, -1],
            time + span,
            paths.cost / span,
            2 * span,
        )
    if step_rate * duration > _MANY_STEPS:
        stiff = implicit(dynamics, stepper, states, time)
        longest = min(longest, _FINER * stiff.longest)
        if step_rate * longest > _STIFF_SAVING:
            return replace(stiff, longest=longest)
    return stepper
