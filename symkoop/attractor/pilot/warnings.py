"""Warnings about samples that may not stand for the attractor that the user has in mind."""

import math

import numpy as np

from symkoop.attractor.lines.spectrum import LineSpectrum
from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.segment import Segment
from symkoop.attractor.pilot.verdicts import Motion, Rest
from symkoop.attractor.undetermined import Undetermined
from symkoop.dynamics.interface import FINE, FINEST
from symkoop.dynamics.path import mean_and_deviation
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Real
from symkoop.support.options import Options
from symkoop.support.warn import Diagnostic

# Other starts are followed at this tolerance, of at least the second share of each state's range.
_ROUGH, _OF_PEAK = 1e-7, 1e-2
# Another start ends elsewhere if it rests this share of a range away, or if a mean or a deviation
# of its motion differs by the second, in deviations.
_OTHER_REST, _OTHER_MOTION = 0.3, 0.7
# Those are taken over so many turns of a closed orbit, or of any other, at a prime number of times.
_TURNS_OF_LOOP, _TURNS, _TIMES = 8, 300, 499
# A state that all but dies away may still hold this share of its peak, as a trace of the start.
_TRACE = 1e-6
# Regular orbits at two tolerances stay together for thousands of turns. These have parted: by this
# many deviations, within the second number of turns.
_PARTED, _COMPARED_TURNS = 0.3, 500
# Samples at a given step must span this many turns. In a cycle they must leave no gap wider than
# the second share of it, or than the third multiple of an even spacing.
_LEAST_TURNS, _WIDEST_GAP, _UNEVEN = 20, 0.01, 8


def start_warnings(segment: Segment, found: Rest | Motion, seed: int) -> list[Diagnostic]:
    """Where the start was left to the seed, whether other seeds end somewhere else."""
    dynamics, system = segment.dynamics, segment.dynamics.system
    starts = np.array([dynamics.start((seed + other) % 2**63) for other in range(1, LANES + 1)])
    free = np.flatnonzero((starts != segment.start)[:, : dynamics.visible].any(axis=0))
    if (
        not len(free)
        or segment.forcing.marks
        or segment.scales.logarithms
        or system.jumps
        or not _ends_elsewhere(segment, found, starts)
    ):
        return []
    name = system.state_names[free[0]]
    sentence = (
        f"no start is given for {name}, and trajectories from other small starts end on different "
        f"attractors. This result is for {name}(0) = {segment.start[free[0]]:.4g}. Give the start "
        "that you mean."
    )
    return [Diagnostic("missing-start", sentence)]


def _ends_elsewhere(segment: Segment, found: Rest | Motion, starts: Real) -> bool:
    dynamics, peak = segment.dynamics, segment.scales.peak
    scale = np.maximum(dynamics.scale, _OF_PEAK * peak)
    dynamics = dynamics.rescaled(scale, np.maximum(dynamics.resolution(0 * scale), 1e-9 * scale))
    limit = budget.OTHER_STARTS / dynamics.cost(LANES)
    settling = 2 * min(found.transient or segment.elapsed, 1e60)
    orbits = dynamics.advance(starts, settling, _ROUGH, limit=limit)
    ends = orbits.ends[orbits.finished]
    if isinstance(found, Rest):
        offsets = abs(dynamics.difference(ends[:, :-1], found.point.state))
        size = peak + np.ptp(starts[:, :-1], axis=0) + 1e-9 * abs(found.point.state)
        is_far = (offsets > _OTHER_REST * size)[:, segment.scales.watched].any()
        return found.point.growth < 0 and bool(is_far)
    gap = (_TURNS_OF_LOOP if found.loop else _TURNS) * found.geometry.period / _TIMES
    orbits = dynamics.advance(ends, np.full(_TIMES, gap), _ROUGH, limit=limit)
    samples, embedding = found.samples, found.geometry.embedding
    y = embedding.apply(dynamics, samples.states, samples.times)[0]
    usual = np.hstack(mean_and_deviation(y, samples.weights))
    for orbit in orbits.points[orbits.finished]:
        y = embedding.apply(dynamics, orbit[:, :-1], orbit[:, -1])[0]
        own = np.hstack([y.mean(axis=0), y.std(axis=0)])
        gaps = abs(orbit[:, :-1] - samples.states[0]).max(axis=0)
        counts = np.append(gaps > _TRACE * peak, False)[embedding.sources]
        if (abs(own - usual)[np.tile(counts, 2)] > _OTHER_MOTION).any():
            return True
    return False


def rounding_warnings(segment: Segment, motion: Motion) -> list[Diagnostic]:
    """Whether a motion that is not chaotic fails to repeat because it magnifies rounding errors."""
    if motion.kind is not Undetermined:
        return []
    dynamics, geometry, samples = segment.dynamics, motion.geometry, motion.samples
    turns = min(_COMPARED_TURNS, 2 * motion.span / geometry.turn)
    gaps, limit = (
        np.full(256, turns * geometry.period / 256),
        budget.USUAL_SEGMENT / dynamics.cost(),
    )
    orbits = [dynamics.advance(motion.anchors[:1], gaps, x, limit=limit) for x in (FINE, FINEST)]
    first, second = (
        geometry.embedding.apply(dynamics, x.points[0, :, :-1], x.points[0, :, -1])[0]
        for x in orbits
    )
    y = geometry.embedding.apply(dynamics, samples.states, samples.times)[0]
    if not (abs(first - second) > _PARTED * y.std(axis=0)).any():
        return []
    sentence = (
        "the motion depends on the integration's rounding errors: it is not chaotic, yet orbits "
        "at two tolerances soon part. After a slow passage through a Hopf point, for one, the "
        "smallest noise sets when a burst starts, so the frequencies are not the equations' own."
    )
    return [Diagnostic("set-by-rounding", sentence)]


def stationarity_warnings(segment: Segment, motion: Motion) -> list[Diagnostic]:
    sentence = (
        f"the samples are not stationary: by t = {segment.elapsed:.3g} the orbit is still "
        "changing slowly, or its trajectories lie on different attractors. Raise `transient`, or "
        "start nearer to where it settles."
    )
    return [] if motion.is_stationary else [Diagnostic("not-stationary", sentence)]


def line_warnings(lines: LineSpectrum | None, is_torus: bool) -> list[Diagnostic]:
    """Where the lines of a long orbit are not those of a torus."""
    if lines is None:
        sentence = (
            "the list of lines may be incomplete: no basic frequencies were found of which the "
            "orbit's peaks are combinations, so the modes have no labels."
        )
        return [Diagnostic("incomplete-lines", sentence)] if is_torus else []
    sentence = (
        f"every line is a multiple of ω = {lines.basic[0]:.8g}, so the motion may be a closed "
        "orbit that it has yet to settle on. Raise `transient`."
    )
    return [Diagnostic("one-basic-frequency", sentence)] if len(lines.basic) == 1 else []


def escape_warnings(motion: Motion) -> list[Diagnostic]:
    if math.isinf(motion.lifetime):
        return []
    sentence = (
        f"the chaos is only a long transient: after about {float(f'{motion.lifetime:.0e}'):,.0f} "
        f"turns (t ≈ {motion.lifetime * motion.geometry.period:.2g}) an orbit escapes from it, and "
        "may grow without bound. The result is for the motion before that."
    )
    return [Diagnostic("transient-chaos", sentence)]


def step_warnings(motion: Motion, options: Options) -> list[Diagnostic]:
    """Whether the user's `dt` leaves parts of a cycle without samples."""
    if options.dt is None:
        return []
    count, period = min(options.samples or 4096, 10**5), motion.geometry.period
    remedy = "Choose another `dt`, or leave it out."
    if not motion.loop and options.dt * (options.samples or 10**5) < _LEAST_TURNS * period:
        sentence = f"with dt = {options.dt:g} the samples span only a few turns of the orbit."
        return [Diagnostic("short-dt", f"{sentence} {remedy}")]
    periods = [2 * math.pi / frequency for frequency in motion.coordinates.frequencies]
    for cycle in [period] if motion.loop else periods:
        phases = np.sort(np.arange(count) * (options.dt / cycle % 1) % 1)
        if np.diff(phases, append=1).max() > max(_WIDEST_GAP, _UNEVEN / count):
            sentence = (
                f"dt = {options.dt:g} keeps time with the period {cycle:.6g}, or is too short for "
                "it, so the samples miss parts of the cycle."
            )
            return [Diagnostic("resonant-dt", f"{sentence} {remedy}")]
    return []
