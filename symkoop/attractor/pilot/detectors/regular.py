"""Motion that neither closes nor mixes, and whose averages have stopped changing."""

from dataclasses import replace

import numpy as np

from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.detectors.chaos import STATIONARY, chaos_with
from symkoop.attractor.pilot.detectors.closed_orbit import detect_closed_orbit
from symkoop.attractor.pilot.segment import WITH_SAMPLES, Segment
from symkoop.attractor.pilot.verdicts import Continuation, Motion, Verdict
from symkoop.attractor.torus import Torus
from symkoop.attractor.undetermined import Undetermined
from symkoop.dynamics.interface import FINE, Clock
from symkoop.dynamics.path import Path
from symkoop.orbits.lyapunov import Growth
from symkoop.sampling.orbits import anchor_count
from symkoop.sampling.quadrature import on_clock, window

# Averages that agree this well from one stretch to the next are those of a torus. At the second
# number they end the run at once.
_CONVERGED, _WELL_CONVERGED = 1e-4, 1e-5
# From segments of this many steps on, averages are waited for only while they improve by the
# second factor over three segments. They are then taken over these shares of the segment.
_PATIENCE, _IMPROVING, _SHARES = 2**15, 8, (0.125, 0.5)
# Averages that move the same way, at this cosine between two segments, show a transient. It is
# waited for until they move by less than the second number, or fall by the third factor.
_SAME_WAY, _NEGLIGIBLE, _CONVERGING = 0.9, 1e-7, 100
# Coordinates that had a deviation of 1 have stopped if they now move by less than this.
_AT_REST = 1e-3
# Weak chaos is looked for over this many turns, if the budget buys at least the second in steps.
_MOST_TURNS, _LEAST_STEPS = 2000, 2**13
# Ordinary chaos shows within the first number of turns, and that of thin bands within the second.
_TELLING_TURNS = (100.0, 400.0)


def detect_regular(segment: Segment) -> Verdict | None:
    """Averages under a smooth window converge. So do those of chaos in thin bands, and of a
    transient that is dying out, so both are ruled out before the verdict is given."""
    motion = averaged(segment) if segment.is_averaged and segment.is_steady else None
    if motion is None or not _has_converged([*segment.motions, motion], segment.path.steps):
        return motion
    growth = long_growth(segment, motion) or segment.growth
    if other := chaos_with(segment, growth) or _closed_since(segment, motion):
        return other
    is_measured = motion.kind is Undetermined and not growth.is_exponential
    return replace(motion, is_final=True, lyapunov=growth.exponent if is_measured else 0.0)


def averaged(segment: Segment) -> Motion | None:
    """Two more stretches of the orbit, each about as long as the segment, under a smooth window.

    On a torus such weighted Birkhoff averages converge faster than any power of the length, and
    on other orbits they do not (Das, Sander, Saiki and Yorke 2017).
    """
    dynamics, path, geometry = segment.dynamics, segment.path, segment.geometry
    count, span = min(path.steps // 3, segment.capacity // 8), geometry.turn * segment.turns
    if path.steps > _PATIENCE:
        span *= float(np.clip(budget.USUAL_SEGMENT / (2 * path.steps * dynamics.cost()), *_SHARES))
    gaps, limit = np.full(2 * count, span / count), dynamics.step_limit(2 * path.duration)
    orbit = dynamics.advance(segment.end[None], gaps, FINE, limit=limit, clock=geometry.clock)
    if not orbit.finished[0]:
        return None
    further = Path(orbit.points[0])
    samples = on_clock(dynamics, geometry.clock, further.points)
    y = geometry.embedding.apply(dynamics, samples.states, samples.times)[0]
    y -= y.mean(axis=0)
    if abs(y).max() < _AT_REST:  # the motion has ended since, and averages of rest always agree
        return None
    moments = np.hstack([y, y**2 / 2]).reshape(2, count, -1)
    weights = samples.weights.reshape(2, count) * window(count)
    if not (weights.sum(axis=1) > 0).all():  # it is on its way to infinity
        return None
    early, late = (np.average(moments[half], 0, weights[half]) for half in (0, 1))
    motion = regular_motion(segment, further, geometry.clock, float(abs(late - early).max()))
    return replace(motion, span=span, trend=late - early)


def regular_motion(
    segment: Segment, further: Path, clock: Clock | None, disagreement: float
) -> Motion:
    """From `further` points of the orbit, which are spread evenly on the `clock`, or in time."""
    dynamics, is_torus = segment.dynamics, disagreement < _CONVERGED
    return Motion(
        kind=Torus if is_torus else Undetermined,
        is_final=False,
        continuation=Continuation(further.points[-1:], further.times[-1] - segment.end[-1]),
        transient=segment.began,
        coordinates=segment.steady_coordinates,
        samples=on_clock(dynamics, clock, further.spots(4096)),
        geometry=segment.geometry,
        anchors=further.spots(anchor_count(dynamics.size)),
        tolerance=FINE if is_torus else 10 * FINE,
        span=segment.geometry.turn * segment.turns,
        steps_a_turn=WITH_SAMPLES * segment.steps_a_turn,
        disagreement=disagreement,
    )


def is_trending(motions: list[Motion]) -> bool:
    """Whether the averages may have moved the same way in the last two of these."""
    trends = [motion.trend for motion in motions[-2:] if motion.trend is not None]
    if len(trends) < 2 or trends[0].shape != trends[1].shape:
        return True
    if motions[-1].disagreement < motions[-2].disagreement / _CONVERGING:
        return False
    return bool(trends[0] @ trends[1] > _SAME_WAY * np.prod(np.linalg.norm(trends, axis=1)))


def long_growth(segment: Segment, motion: Motion) -> Growth | None:
    """Over many more turns, if the field can stretch at all: as many as come cheaply, and at a
    high price as many as chaos needs to show if the averages have not converged."""
    if not len(segment.dynamics.pattern):
        return None
    steps, starts = segment.steps_a_turn, segment.starts(4)
    work = steps * segment.dynamics.cost(len(starts))
    turns = min(_MOST_TURNS, budget.WEAK_CHAOS / work)
    growth = segment.growth_from(starts, turns) if turns * steps >= _LEAST_STEPS else None
    for more in _TELLING_TURNS if motion.kind is Undetermined else ():
        more = min(more, segment.effort * budget.UNDETERMINED / work)
        if more > 2 * turns and not (growth and growth.is_exponential):
            turns, growth = more, segment.growth_from(starts[::2], more)
    return growth


def _has_converged(motions: list[Motion], steps: int) -> bool:
    """Whether the last of these is as good as it will get."""
    disagreement = motions[-1].disagreement
    if is_trending(motions):
        return disagreement < _NEGLIGIBLE
    is_improving = disagreement < max(each.disagreement for each in motions[-3:]) / _IMPROVING
    is_stagnant = steps >= _PATIENCE and not is_improving and disagreement < STATIONARY
    return disagreement < _WELL_CONVERGED or is_stagnant


def _closed_since(segment: Segment, motion: Motion) -> Motion | None:
    """The loop that the orbit has closed into while its averages were taken, if it has."""
    assert motion.continuation is not None
    count = min(segment.path.steps // 4, segment.capacity)
    recent = segment.dynamics.record(motion.continuation.points[-1], count)
    elapsed = segment.elapsed + motion.continuation.duration
    return detect_closed_orbit(replace(segment, path=recent, elapsed=elapsed, search=None))
