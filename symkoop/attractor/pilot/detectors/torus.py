"""A torus whose lines are already sharp on a short orbit, and which needs no other evidence."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from symkoop.attractor.lines.frequency_analysis import FIRST_TURNS, analyse_frequencies, is_torus
from symkoop.attractor.lines.long_orbit import LongOrbit
from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.detectors.chaos import dissipates
from symkoop.attractor.pilot.detectors.regular import long_growth, regular_motion
from symkoop.attractor.pilot.segment import Segment
from symkoop.attractor.pilot.verdicts import Motion
from symkoop.dynamics.path import Path
from symkoop.errors import AnalysisError
from symkoop.sampling.scaling import rms_frequency


def detect_torus(segment: Segment) -> Motion | None:
    """Tried until a segment has shown a motion. Slow or costly tori are left to their averages."""
    if not _is_due(segment):
        return None
    dynamics, growth = segment.dynamics, segment.growth
    if growth is None or growth.is_exponential:
        return None
    embedding, found = segment.geometry.embedding, None
    rate = rms_frequency(dynamics, embedding, segment.path.samples(1024))
    orbit = LongOrbit(dynamics, segment.end, embedding, rate)
    with suppress(AnalysisError):  # an orbit that is lost was on no torus
        found = analyse_frequencies(orbit, segment.geometry.period, budget.EVIDENT_TORUS)
    if found is None or found.lines is None or not is_torus(orbit, found):
        return None
    further = Path(found.points[np.argsort(found.points[:, -1])])
    motion = replace(regular_motion(segment, further, None, 0.0), is_final=True, analysis=found)
    if not _attracts(segment, len(found.lines.basic)):
        growth = long_growth(segment, motion) or growth
    return None if growth.is_exponential else motion


def _is_due(segment: Segment) -> bool:
    if not segment.is_averaged or segment.motions or not segment.is_steady:
        return False
    tick = segment.dynamics.tick
    angles = len(segment.angles.periods) + len(segment.forcing.frequencies) + tick
    if segment.dimension + tick < 3 and angles < 2:
        return False  # a torus needs two angles, or room to bend in
    return FIRST_TURNS * segment.steps_a_turn * segment.dynamics.cost() < budget.EVIDENT_TORUS / 2


def _attracts(segment: Segment, basic: int) -> bool:
    """Whether just one direction leads off the torus, and the flow's divergence shrinks it."""
    dynamics = segment.dynamics
    is_smooth = not (dynamics.tick or dynamics.has_jumps or dynamics.switches)
    return is_smooth and segment.dimension - basic == 1 and dissipates(segment)
