"""What the ensemble may have missed: wells that it did not reach, and ways out that it did."""

from dataclasses import replace

import numpy as np

from symkoop.attractor.noise.spreading import Spread
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.noise.process import follow, state_text
from symkoop.dynamics.path import quantiles
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Real
from symkoop.support.warn import Diagnostic

_STARTS = 256
# Starts are scattered up to this many times as widely as the samples lie.
_WIDEST = 300.0
_DESCENT_STEPS = 500_000  # of all paths, in one doubling
_DESCENT_STOPS = 128
_SAME_BOX = 0.01
# A point is reached if a sample lies within this share of the samples' extent.
_REACHED = 0.1
# A spread that has grown by this factor, and still grows, is taken to have no bound.
_RUNAWAY = 3.0
# A path has escaped if it gets this many times the samples' extent away, within so many doublings.
_GONE, _MOST_DOUBLINGS = 1e3, 60
# The weight turned back in a round, at the edge of the equations' domain, that is worth a warning.
_MOST_TURNED_BACK = 1e-5


def spread_warnings(dynamics: Dynamics, spread: Spread, random: np.random.Generator) -> list[str]:
    """Reasons to doubt the samples. AnalysisError if they show that no state is stationary."""
    _check_not_absorbed(dynamics, spread)
    _check_paths_return(dynamics, spread, random)
    warned: list[str] = []
    if not spread.is_steady:
        growth = spread.deviations[-1] / spread.deviations[len(spread.deviations) // 2]
        names = [chart.name for chart in spread.charts for _ in range(chart.dimension)]
        name = names[int(growth.argmax())]
        if growth.max() > _RUNAWAY:
            raise _escape(name)
        sentence = (
            f"the samples had not stopped spreading in {name} when the search ended, so a slow "
            "mode may be missing or wrong. The process may have no stationary state."
        )
        warned.append(Diagnostic("still-spreading", sentence))
    if spread.last.turned_back > _MOST_TURNED_BACK:
        sentence = (
            "the noise reaches states at which the equations are not defined, and the paths were "
            "turned back there. The eigenvalues depend on what happens at that edge, by more than "
            "their errors show. Make the noise vanish there, or guard the term: sqrt(max(x, 0))."
        )
        warned.append(Diagnostic("undefined-edge", sentence))
    wells = unreached_wells(dynamics, spread, random)
    if len(wells):
        places = "; ".join(state_text(dynamics, well) for well in wells[:3])
        sentence = (
            f"the drift has {'other wells' if len(wells) > 1 else 'another well'}, near {places}, "
            "that the sampling has not reached: the noise crosses to it too rarely, or never. The "
            "modes are those around the start, and the slower switching is missing. Raise the "
            "noise, or start there to see its own modes."
        )
        warned.append(Diagnostic("unreached-well", sentence))
    return warned


def unreached_wells(dynamics: Dynamics, spread: Spread, random: np.random.Generator) -> Real:
    """A point (k, S) of each attractor of the drift alone that no sample is near.

    The drift is followed from scattered starts for doubling times, with fewer paths as that gets
    costly. A path has found a well when two doublings in turn sweep out the same box.
    """
    sampler, samples = spread.sampler, spread.last.ends.states
    space, extent = sampler.space, np.ptp(samples, axis=0)
    sizes = _WIDEST ** random.random((_STARTS, 1)) * random.standard_normal(
        (_STARTS, dynamics.size)
    )
    starts = random.choice(samples, _STARTS)
    far = starts + extent * sizes / 4
    kept = np.clip(far, *space.walls.places)
    states = np.where(kept == far, far, kept + (starts - kept) * random.random(far.shape) ** 4)
    states = space.invariants.restore(states)
    # The implicit method damps a fast state only while its steps are short.
    stepper = replace(sampler.stepper, longest=min(sampler.stepper.longest, sampler.interval))
    time, steps = 8 * sampler.interval, np.full(_STARTS, 1e-8 * sampler.interval)
    extent = np.where(space.moving, extent, np.inf)
    before, wells = np.full((_STARTS, 2, dynamics.size), np.nan), np.empty((0, dynamics.size))
    now = stepper.start_time
    while len(states) and time < 32 * max(spread.transient, sampler.interval):
        stops, time = time * np.sort(np.append(random.random(_DESCENT_STOPS), 1)), 2 * time
        paths = follow(
            dynamics, stepper, states, stops, None, _DESCENT_STEPS / len(states), steps, now
        )
        now += stops[-1] * dynamics.forced
        orbits = space.wrap(space.invariants.restore(paths.states.reshape(-1, dynamics.size)))
        orbits = orbits.reshape(paths.states.shape)
        states, steps = orbits[:, -1], paths.steps
        boxes = np.stack([orbits.min(axis=1), orbits.max(axis=1)], axis=1) / extent
        sway, change = np.ptp(boxes, axis=1).max(axis=1), abs(boxes - before).max(axis=(1, 2))
        distances = _distances(states, samples, extent)
        is_away = paths.finished & (distances > _REACHED)
        is_settled = is_away & (change <= _SAME_BOX * sway + 1e-6) & (time > spread.transient / 4)
        for k in np.flatnonzero(is_settled):
            jacobian = np.nan_to_num(dynamics.jacobian(states[k], now), posinf=0, neginf=0)
            # The noise would leave a saddle, or a wall.
            holds = sway[k] > _REACHED or np.linalg.eigvals(jacobian).real.max() < 0
            known = len(wells) and _distances(states[[k]], wells, extent)[0] < _REACHED + sway[k]
            if holds and not known:
                wells = np.vstack([wells, np.where(abs(states[k]) < 1e-6 * extent, 0, states[k])])
        going = np.flatnonzero(is_away & ~is_settled)
        room = int(_DESCENT_STEPS / (4 * paths.cost + 1))
        going = going[np.argsort(distances[going])][:room]
        states, steps, before = states[going], steps[going], boxes[going]
    return wells


def _distances(points: Real, samples: Real, extent: Real) -> Real:
    """(n,), from each point (n, S) to the nearest of the samples, in units of `extent` (S,)."""
    scaled = (samples[:: 1 + len(samples) // 4000] / extent).T.copy()
    return np.array([abs(scaled - (x / extent)[:, None]).max(axis=0).min() for x in points])


def _check_paths_return(dynamics: Dynamics, spread: Spread, random: np.random.Generator) -> None:
    """Beyond a barrier the force may fade, and the ensemble spreads too slowly there to show it."""
    space, samples, weights = (
        spread.sampler.space,
        spread.last.ends.states,
        spread.last.ends.weights,
    )
    lines = [i for i in np.flatnonzero(space.moving) if i not in space.angles]
    if not lines:
        return
    low, high = np.array([quantiles(samples[:, i], weights, [0.02, 0.98]) for i in lines]).T
    extent = np.ptp(samples[:, lines], axis=0)

    def beyond(states: Real) -> Real:
        return np.maximum(low - states[:, lines], states[:, lines] - high) / extent

    states = samples[np.argsort(-beyond(samples).max(axis=1))[:_STARTS]]
    time, steps = spread.sampler.interval, np.full(len(states), spread.sampler.interval / 8)
    for _ in range(_MOST_DOUBLINGS):
        paths = follow(
            dynamics, spread.sampler.stepper, states, np.array([time]), random, 1000, steps
        )
        distances = beyond(paths.states[:, 0])
        outside = distances.max(axis=1) > 0
        if not outside.any():
            return
        if distances[outside].max() > _GONE and time > 100 * spread.transient:
            raise _escape(space.names[lines[int(distances[outside].max(axis=0).argmax())]])
        states, steps, time = paths.states[outside, 0], paths.steps[outside], 2 * time


def _escape(name: str) -> AnalysisError:
    return AnalysisError(
        f"the process has no stationary state: now and then a path escapes, and {name} wanders off "
        f"for good. Add a force that pulls {name} back from far away."
    )


def _check_not_absorbed(dynamics: Dynamics, spread: Spread) -> None:
    space, states = spread.sampler.space, spread.last.ends.states
    for side, index in np.argwhere(space.walls.hold & ~space.walls.repel & space.moving):
        place = space.walls.places[side, index]
        if (states[:, index] == place).any():
            name = space.names[index]
            raise AnalysisError(
                f"sooner or later the process is absorbed at {name} = {place:.4g}, where both its "
                f"drift and its noise vanish, so it has no stationary state with {name} alive. "
                f"Add a small inflow to {name}: the slowest mode is then the rate of extinction."
            )
