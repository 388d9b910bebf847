"""Whether other starts end on the attractor that the pilot has found."""

import numpy as np

from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.segment import Segment
from symkoop.attractor.pilot.verdicts import Motion, Rest
from symkoop.dynamics.jacobians import LARGE
from symkoop.dynamics.path import mean_and_deviation
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Real
from symkoop.support.warn import Diagnostic

# Other starts are followed at this tolerance, of at least the second share of each state's range.
_ROUGH, _OF_PEAK = 1e-7, 1e-2
# Another start ends elsewhere if it rests this share of a range away, or if a mean or a deviation
# of its motion differs by the second, in deviations.
_OTHER_REST, _OTHER_MOTION = 0.3, 0.7
# Those are taken over so many turns of a closed orbit, or of any other, at so many times.
_TURNS_OF_LOOP, _TURNS, _TIMES = 8, 300, 512
# A state that all but dies away may still hold this share of its peak, as a trace of the start.
_TRACE = 1e-6


def start_warnings(segment: Segment, found: Rest | Motion, seed: int) -> list[Diagnostic]:
    """Where the start was left to the seed, whether other seeds end somewhere else."""
    dynamics, system = segment.dynamics, segment.dynamics.system
    starts = np.array([dynamics.start((seed + other) % 2**63) for other in range(1, LANES + 1)])
    free = np.flatnonzero((starts != segment.start)[:, : dynamics.visible].any(axis=0))
    if (
        not len(free)
        or segment.forcing.breakpoints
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
    gaps = uneven_gaps((_TURNS_OF_LOOP if found.loop else _TURNS) * found.geometry.period)
    orbits = dynamics.advance(ends, gaps, _ROUGH, limit=limit)
    return not all(is_same_motion(segment, found, each) for each in orbits.points[orbits.finished])


def uneven_gaps(duration: float) -> Real:
    """Between times spread over `duration`, and out of step with any cycle."""
    return np.random.default_rng(0).uniform(0.5, 1.5, _TIMES) * (duration / _TIMES)


def is_same_motion(segment: Segment, motion: Motion, points: Real) -> bool:
    """Whether points (n, S + 1), spread evenly in time, have the moments of its samples."""
    samples, embedding = motion.samples, motion.geometry.embedding
    y = embedding.apply(segment.dynamics, samples.states, samples.times)[0]
    own = embedding.apply(segment.dynamics, points[:, :-1], points[:, -1])[0]
    moments = np.array([own.mean(axis=0), own.std(axis=0)])
    felt = abs(points[:, :-1] - samples.states[0]).max(axis=0) > _TRACE * segment.scales.peak
    gaps = abs(moments - mean_and_deviation(y, samples.weights)).max(axis=0)
    gaps = gaps[np.append(felt, False)[embedding.sources]]
    # Among very many coordinates some differ by chance.
    return bool((np.median(gaps) if len(gaps) >= LARGE else gaps.max(initial=0)) < _OTHER_MOTION)
