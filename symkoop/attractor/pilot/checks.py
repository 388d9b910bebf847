"""Warnings about samples that may not stand for the attractor that the user has in mind."""

import math
from dataclasses import replace

import numpy as np

from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.equilibrium import FixedPoint
from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.motion import Motion
from symkoop.attractor.undetermined import Undetermined
from symkoop.dynamics.integrators.run import FINE, FINEST, Run
from symkoop.dynamics.path import mean_and_deviation
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Real
from symkoop.support.options import Options

# Another start ends elsewhere if it rests this share of a range away, or if a mean or a deviation
# of its motion differs by the second, in deviations.
_OTHER_REST, _OTHER_MOTION = 0.3, 0.7
# A state that all but dies away may still hold this share of its peak, as a trace of the start.
_TRACE = 1e-6
# Regular orbits at two tolerances stay together for thousands of turns. These have parted: by this
# many deviations, within the second number of turns.
_PARTED, _COMPARED_TURNS = 0.3, 500


def start_warnings(
    explorer: Explorer, found: FixedPoint | Motion, transient: float, seed: int
) -> tuple[str, ...]:
    """Where the start was left to the seed, whether other seeds end somewhere else."""
    system = explorer.flow.system
    starts = np.array([system.start((seed + other) % 2**63) for other in range(1, LANES + 1)])
    free = np.flatnonzero((starts != explorer.start[:-1]).any(axis=0))
    if (
        not len(free)
        or explorer.forcing.marks
        or explorer.scales.logarithms
        or system.jumps
        or not _ends_elsewhere(explorer, found, starts, transient)
    ):
        return ()
    name = system.state_names[free[0]]
    return (
        f"no start is given for {name}, and trajectories from other small starts end on different "
        f"attractors. This result is for {name}(0) = {explorer.start[free[0]]:.4g}. Give the start "
        "that you mean.",
    )


def _ends_elsewhere(
    explorer: Explorer, found: FixedPoint | Motion, starts: Real, transient: float
) -> bool:
    flow, stepper = explorer.flow, explorer.stepper
    scale = np.maximum(stepper.scale, 1e-2 * explorer.scales.peak)
    stepper = replace(stepper, scale=scale, floor=np.maximum(stepper.floor, 1e-9 * scale))
    run = Run(flow, stepper, 1e-7, np.pad(starts, ((0, 0), (0, 1))))
    limit = budget.OTHER_STARTS / stepper.cost(flow, LANES)
    run.move(2 * min(transient or explorer.elapsed, 1e60), limit)
    arrived = run.finished.copy()
    if isinstance(found, FixedPoint):
        offsets = explorer.angles.difference(run.rows[arrived, :-1], found.state)
        size = explorer.scales.peak + np.ptp(starts, axis=0) + 1e-9 * abs(found.state)
        return found.growth < 0 and bool(
            (abs(offsets) > _OTHER_REST * size)[:, explorer.scales.watched].any()
        )
    turns = 8 if found.kind is ClosedOrbit else 300
    points = run.sample(np.full(499, turns * found.geometry.period / 499), limit)
    arrived &= run.finished
    samples, embedding = found.samples, found.geometry.embedding
    y = embedding.apply(flow, samples.states, samples.times)[0]
    usual = np.hstack(mean_and_deviation(y, samples.weights))
    for orbit in points[arrived]:
        y = embedding.apply(flow, orbit[:, :-1], orbit[:, -1])[0]
        own = np.hstack([y.mean(axis=0), y.std(axis=0)])
        gaps = abs(orbit[:, :-1] - samples.states[0]).max(axis=0)
        counts = np.append(gaps > _TRACE * explorer.scales.peak, False)[embedding.sources]
        if (abs(own - usual)[np.tile(counts, 2)] > _OTHER_MOTION).any():
            return True
    return False


def rounding_warnings(explorer: Explorer, motion: Motion) -> list[str]:
    """Whether a motion that is not chaotic fails to repeat because it magnifies rounding errors."""
    if motion.kind is not Undetermined:
        return []
    flow, geometry, samples = explorer.flow, motion.geometry, motion.samples
    turns = min(_COMPARED_TURNS, 2 * motion.span / geometry.turn)
    gaps, orbits = np.full(256, turns * geometry.period / 256), []
    for tolerance in (FINE, FINEST):
        run = Run(flow, explorer.stepper, tolerance, motion.anchors[:1])
        points = run.sample(gaps, budget.USUAL_LEG / explorer.stepper.cost(flow))[0]
        if not run.finished[0]:
            return []
        orbits.append(geometry.embedding.apply(flow, points[:, :-1], points[:, -1])[0])
    y = geometry.embedding.apply(flow, samples.states, samples.times)[0]
    if (abs(orbits[0] - orbits[1]) <= _PARTED * y.std(axis=0)).all():
        return []
    return [
        "the motion depends on the integration's rounding errors: it is not chaotic, yet orbits "
        "at two tolerances soon part. After a slow passage through a Hopf point, for one, the "
        "smallest noise sets when a burst starts, so the frequencies are not the equations' own."
    ]


def escape_warnings(motion: Motion) -> list[str]:
    if math.isinf(motion.lifetime):
        return []
    return [
        f"the chaos is only a long transient: after about {float(f'{motion.lifetime:.0e}'):,.0f} "
        f"turns (t ≈ {motion.lifetime * motion.geometry.period:.2g}) an orbit escapes from it, and "
        "may grow without bound. The result is for the motion before that."
    ]


def step_warnings(explorer: Explorer, motion: Motion, options: Options) -> list[str]:
    """Whether the user's `dt` leaves parts of a cycle without samples."""
    if options.dt is None:
        return []
    count, period = min(options.samples or 4096, 10**5), motion.geometry.period
    remedy = "Choose another `dt`, or leave it out."
    if motion.kind is not ClosedOrbit and options.dt * (options.samples or 10**5) < 20 * period:
        return [
            f"with dt = {options.dt:g} the samples span only a few turns of the orbit. {remedy}"
        ]
    periods = [2 * math.pi / frequency for frequency in explorer.forcing.frequencies]
    for cycle in [period] if motion.kind is ClosedOrbit else periods:
        phases = np.sort(np.arange(count) * (options.dt / cycle % 1) % 1)
        if np.diff(phases, append=1).max() > max(0.01, 8 / count):
            return [
                f"dt = {options.dt:g} keeps time with the period {cycle:.6g}, or is too short for "
                f"it, so the samples miss parts of the cycle. {remedy}"
            ]
    return []
