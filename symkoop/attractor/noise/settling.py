"""Plain paths from the start, followed for doubling times until their distribution is steady."""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.noise.angles import periodic_states
from symkoop.dynamics.noise.invariants import find_invariants
from symkoop.dynamics.noise.process import NoisyStepper, Paths, follow, state_text
from symkoop.dynamics.noise.start import first_stepper, first_time, implicit, rescaled
from symkoop.dynamics.periodicity.forcing import Forcing
from symkoop.dynamics.samples import Samples
from symkoop.errors import AnalysisError
from symkoop.sampling.noise.embedding import StateSpace
from symkoop.support.arrays import Real
from symkoop.support.options import Options

# The samples need only cover the right region, so a rough path will do.
TOLERANCE = 4e-3
_PATHS, _STOPS = 128, 48
# The starts are spread over so many turns of a forcing, which mixes the phases of several.
_PHASE_TURNS = 100
_RADIANS_A_STEP = 0.5
_MOST_DOUBLINGS = 120
_MOST_STEPS = 150_000
# A slower process may hide behind a distribution that looks steady, so go on while that is cheap.
_CHEAP_STEPS, _MOST_FURTHER_DOUBLINGS = 1500, 14
# In four times the time, free diffusion spreads by a factor of 2.
_STEADY_RATIO, _STEADY_SHIFT = 1.3, 0.4
# The implicit method is tried when a doubling costs this many steps, and kept if it saves this
# much.
_STEPS_BEFORE_STIFF, _STIFF_SAVING = 2000, 6.0


@dataclass(frozen=True)
class Settled:
    """`samples` of paths that have run for the time `transient`."""

    space: StateSpace
    stepper: NoisyStepper
    samples: Samples
    transient: float


def settle(
    dynamics: Dynamics,
    point: Real,
    forcing: Forcing,
    options: Options,
    random: np.random.Generator,
) -> Settled:
    """Run until the distribution is steady. AnalysisError gives the cause if it never is.

    The `point` (S + 1,) comes after any stimulus. Paths leave it at every phase of a forcing.
    """
    start, turn = point[:-1], forcing.longest_period
    angles, time = periodic_states(dynamics, start), first_time(dynamics, start, point[-1])
    stepper = first_stepper(dynamics, start, time, angles, TOLERANCE, point[-1])
    stepper = replace(stepper, forcing_step=forcing_step(forcing))
    now = point[-1] + turn * (_PHASE_TURNS * random.random(_PATHS) if turn else np.zeros(_PATHS))
    names, invariants = dynamics.system.state_names, find_invariants(dynamics, start)
    space = StateSpace(
        names, np.ones(dynamics.size, bool), angles, stepper.walls, invariants, forcing.frequencies
    )
    states, steps = np.tile(start, (_PATHS, 1)), np.full(_PATHS, time / 8)
    history: list[Real] = []
    widest, steady_for = np.zeros(dynamics.size), 0
    for _ in range(_MOST_DOUBLINGS):
        if stepper.stiff or options.integrator == "stiff":
            stepper = implicit(dynamics, stepper, states)
        stops = time * (np.arange(_STOPS) + np.append(random.random(_STOPS - 1), 1)) / _STOPS
        paths = follow(dynamics, stepper, states, stops, random, _MOST_STEPS, steps, now)
        may_change = options.integrator == "auto" and not stepper.stiff and not steady_for
        if may_change and paths.cost > _STEPS_BEFORE_STIFF:
            stepper, paths = _cheaper(dynamics, stepper, paths, states, stops, random, now)
        paths.check(dynamics, stepper.scale)
        if not paths.finished.all():
            break
        pooled = invariants.restore(paths.states.reshape(-1, dynamics.size))
        states, steps, time = space.wrap(pooled[_STOPS - 1 :: _STOPS].copy()), paths.steps, 2 * time
        times = now[:, None] + stops * bool(turn)
        now = times[:, -1]
        history.append(_moments(pooled, angles))
        mean, spread = history[-1][:, : dynamics.size]
        widest = np.maximum(widest, spread)
        stepper = rescaled(stepper, mean, np.maximum(spread, 1e-9 * widest))
        moving = spread > 1e-13 * abs(mean) + 1e-60 * widest
        changing = _changing(history, angles) & moving
        steady_for = 0 if changing.any() else steady_for + 1
        done = paths.cost > _CHEAP_STEPS or steady_for > _MOST_FURTHER_DOUBLINGS
        if steady_for and done and time >= max(options.transient or 0, 4 * turn):
            _check_alive(dynamics, paths, moving)
            samples = Samples(space.wrap(pooled), times.ravel(), np.ones(len(pooled)))
            return Settled(replace(space, moving=moving), stepper, samples, time)
    raise _never_steady(dynamics, history, angles, time)


def forcing_step(forcing: Forcing) -> float:
    """The longest step that misses no pulse, and follows each sinusoid."""
    return min([forcing.longest_step, *(_RADIANS_A_STEP / each for each in forcing.frequencies)])


def _cheaper(
    dynamics: Dynamics,
    stepper: NoisyStepper,
    paths: Paths,
    states: Real,
    stops: Real,
    random: np.random.Generator,
    now: Real,
) -> tuple[NoisyStepper, Paths]:
    stiff, budget = implicit(dynamics, stepper, states), paths.cost / _STIFF_SAVING
    if not follow(dynamics, stiff, states[:16], stops, random, budget).finished.all():
        return stepper, paths
    other = follow(dynamics, stiff, states, stops, random, _MOST_STEPS, time=now)
    return (stiff, other) if other.cost < budget else (stepper, paths)


def _moments(states: Real, angles: dict[int, float]) -> Real:
    """The mean and the deviation (2, S + 2A) of each state, and of each angle's cosine and sine.

    The outermost values are clipped, as a heavy tail may have no moments.
    """
    turns = states[:, list(angles)] * (2 * np.pi / np.array(list(angles.values())))
    values = np.hstack([states, np.cos(turns), np.sin(turns)])
    values = np.clip(values, *np.quantile(values, [0.03, 0.97], axis=0))
    return np.array([values.mean(axis=0), (values - values[0]).std(axis=0)])


def _changing(history: list[Real], angles: dict[int, float]) -> np.ndarray:
    """(S,), which states' distributions have changed in the last two doublings."""
    size = history[-1].shape[1] - 2 * len(angles)
    if len(history) < 3:
        return np.ones(size, bool)
    means, spreads = np.array(history[-3:]).transpose(1, 0, 2)
    changing = spreads.max(axis=0) > _STEADY_RATIO * spreads.min(axis=0)
    changing |= np.ptp(means, axis=0) > _STEADY_SHIFT * spreads[-1]
    changing[list(angles)] = changing[size:].reshape(2, -1).any(axis=0)
    return changing[:size]


def _check_alive(dynamics: Dynamics, paths: Paths, moving: np.ndarray) -> None:
    resting = (paths.states[:, -1] == paths.states[:, 0])[:, moving].all(axis=1)
    if resting.mean() > 0.5:
        state = paths.states[resting.argmax(), -1]
        state = np.where(abs(state) < 1e-50, 0.0, state)
        raise AnalysisError(
            f"the paths come to rest at {state_text(dynamics, state)}, where the noise vanishes, "
            "so there are no stationary fluctuations. Start elsewhere, or add a term that moves "
            "the process on from there. With the noise at zero, `solve` gives the equilibrium."
        )


def _never_steady(
    dynamics: Dynamics, history: list[Real], angles: dict[int, float], time: float
) -> AnalysisError:
    if len(history) >= 3:
        before, after = history[-3][:, : dynamics.size], history[-1][:, : dynamics.size]
        growth = np.nan_to_num(after[1] / before[1]) * _changing(history, angles)
        growth[list(angles)] = 0
        index = int(growth.argmax())
        if growth[index] > _STEADY_RATIO:
            name = dynamics.system.state_names[index]
            return AnalysisError(
                f"the process has no stationary state: by t = {time:.3g} the spread of {name} is "
                f"{after[1, index]:.3g}, and it still grows as t^{np.log2(growth[index]) / 2:.1f}. "
                f"Add damping or a force that pulls {name} back, or if it is an angle declare "
                f"`angle {name}`."
            )
    return AnalysisError(
        f"no stationary state was reached by t = {time:.3g}, after which the paths need too many "
        "steps: the time scales are too far apart. Start nearer to where the process ends up."
    )
