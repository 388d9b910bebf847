"""Orbits on which no detector has a final verdict: when to stop, and what to say then."""

from dataclasses import replace

from symkoop.attractor.pilot.detectors.chaos import STATIONARY, chaos_with
from symkoop.attractor.pilot.detectors.closed_orbit import is_closing
from symkoop.attractor.pilot.detectors.regular import averaged, is_trending, long_growth
from symkoop.attractor.pilot.segment import STEADY_TURNS, Segment
from symkoop.attractor.pilot.verdicts import Motion, Verdict
from symkoop.attractor.undetermined import Undetermined
from symkoop.dynamics.adaptive.failures import runaway
from symkoop.dynamics.jacobians import LocalJacobians, keeps_volume
from symkoop.errors import AnalysisError

# Growth without bound is looked for from segments of this many steps on.
_GROWING_STEPS = 2**15
# Over the last six segments a state that grows without bound has widened its range by the first
# factor, and over the last three by the second. A random walk does so by 5.7 and 2.
_GROWN, _STILL_GROWING = 3.0, 1.2
# These factors over six segments need no patience: for a running total that is all there is to
# watch, for a state that pulls itself back, and for any.
_TOTAL_GONE, _GONE_FAR, _GONE = 27.0, 1e3, 1e30
# A segment with fewer turns than this only drifts, and no orbit could sample its motion.
_FEWEST_TURNS = 2
# A state pulls itself back if on its own it would relax by this share over the segment.
_PULLED_BACK = 0.02


def check_bounded(segment: Segment) -> bool:
    """Whether a state's range keeps on growing. An error if nothing can stop it any more."""
    if segment.length < _GROWING_STEPS and not segment.is_last:
        return False
    path, recent = segment.path, segment.full_segments[-6:]
    peak = recent[-1].peak
    grown = peak / (recent[0].peak + 1e-300)
    growing = segment.moving & (grown > _GROWN) & (peak > _STILL_GROWING * recent[-3].peak)
    growing &= path.spread > recent[-4].spread
    growing[list(segment.angles.winding)] = False
    # A state that pulls itself back is only following the others, unless it has gone far.
    own = LocalJacobians.along(segment.dynamics, path).diagonal.max(axis=0)
    growing &= (own * path.duration > -_PULLED_BACK) | (grown > _GONE_FAR)
    gone = (segment.scales.totals & (grown > _TOTAL_GONE)) | (peak > _GONE * recent[0].peak.max())
    lost = growing & (gone | segment.is_last)
    if lost.any() and path.duration > segment.forcing.longest_period:
        raise runaway(segment.dynamics, path, int((lost * grown).argmax()), segment.elapsed)
    return bool(growing.any())


def may_yet_settle(segment: Segment, verdict: Verdict | None) -> bool:
    """Whether much longer segments may yet show a closed orbit, or the end of a transient."""
    if not segment.moving.any() or is_closing(segment):
        return True
    motions = _motions(segment, verdict)
    if _is_stationary(segment, motions) or (motions and motions[-1].kind.mixes):
        return False
    return not segment.growth.is_exponential


def best_guess(segment: Segment, verdict: Verdict | None) -> Motion:
    """The latest that was seen of an orbit, when there is no time for more."""
    motions, motion = _motions(segment, verdict), None
    is_seen = segment.moving.any() and segment.path.duration > segment.forcing.longest_period
    if is_seen and segment.turns > _FEWEST_TURNS:
        motion = motions[-1] if motions else averaged(segment)
    if motion is None:
        raise AnalysisError(
            f"the orbit neither rests nor repeats by t = {segment.elapsed:.3g}, and its time "
            "scales are too far apart to follow it further. Start nearer to where it settles."
        )
    growth = None if motion.kind.mixes else long_growth(segment, motion)
    if growth and isinstance(chaos := chaos_with(segment, growth), Motion):
        motion, motions = chaos, [*motions, chaos]
    is_stationary = _is_stationary(segment, motions)
    return replace(motion, is_final=True, transient=segment.began, is_stationary=is_stationary)


def _motions(segment: Segment, verdict: Verdict | None) -> list[Motion]:
    return [*segment.motions, verdict] if isinstance(verdict, Motion) else segment.motions


def _is_stationary(segment: Segment, motions: list[Motion]) -> bool:
    """Whether the last of these has stopped changing."""
    # A bounded flow that keeps volumes has no transient, by Poincaré's recurrence theorem.
    recurs = keeps_volume(segment.dynamics, segment.path) and segment.turns > STEADY_TURNS
    if not motions or (recurs and not motions[-1].kind.mixes):
        return recurs
    is_changing = motions[-1].kind is Undetermined and len(motions) > 1 and is_trending(motions)
    return motions[-1].disagreement < STATIONARY and not is_changing
