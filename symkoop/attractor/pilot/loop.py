"""The pilot run: extend the orbit, and offer it to the detectors until one knows where it ends."""

from collections.abc import Callable

from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.detectors.chaos import detect_chaos
from symkoop.attractor.pilot.detectors.closed_orbit import detect_approach, detect_closed_orbit
from symkoop.attractor.pilot.detectors.regular import detect_regular
from symkoop.attractor.pilot.detectors.rest import detect_rest, detect_spiral
from symkoop.attractor.pilot.detectors.torus import detect_torus
from symkoop.attractor.pilot.detectors.unsettled import best_guess, check_bounded, may_yet_settle
from symkoop.attractor.pilot.segment import Segment, Summary
from symkoop.attractor.pilot.verdicts import Motion, Rest, Transient, Verdict
from symkoop.dynamics.adaptive.failures import diagnosis
from symkoop.dynamics.adaptive.orbit import FIRST_SEGMENT, AdaptiveOrbit
from symkoop.dynamics.path import Path

Check = Callable[[Segment, Verdict | None], Verdict | None]

# The first to give a verdict is heard. Chaos and tori come before an approach, since they pass near
# many closed orbits, and an approach before regular motion, since its averages converge as well.
DETECTORS: tuple[Callable[[Segment], Verdict | None], ...] = (
    detect_rest,
    detect_spiral,
    detect_closed_orbit,
    detect_chaos,
    detect_torus,
    detect_approach,
    detect_regular,
)


def run_pilot(
    orbit: AdaptiveOrbit, check: Check = lambda _, verdict: verdict, effort: float = 1.0
) -> tuple[Rest | Motion, Segment]:
    """Where the orbit ends, and the segment that showed it. AnalysisError if it has no end.

    A verdict counts only as the `check` passes it on. With an `effort` below 1 it gives up sooner.
    """
    earlier: tuple[Summary, ...] = ()
    steps = FIRST_SEGMENT
    while True:
        segment = Segment.of(orbit, steps, earlier, effort)
        verdict = next(
            filter(None, (check(segment, detect(segment)) for detect in DETECTORS)), None
        )
        if verdict is None and segment.halted:
            raise diagnosis(segment.dynamics, segment.path, segment.elapsed)
        if not (verdict and verdict.is_final) and _is_time_to_stop(segment, verdict):
            verdict = check(segment, best_guess(segment, verdict))
        _go_on(orbit, verdict)
        if isinstance(verdict, Rest | Motion) and verdict.is_final:
            return verdict, segment
        earlier, steps = segment.after(verdict), max(steps, 2 * segment.length)


def _is_time_to_stop(segment: Segment, verdict: Verdict | None) -> bool:
    is_growing = check_bounded(segment)
    if segment.work < budget.USUAL_SEGMENT or is_growing or isinstance(verdict, Transient):
        return segment.is_last
    return segment.is_last or not may_yet_settle(segment, verdict)


def _go_on(orbit: AdaptiveOrbit, verdict: Verdict | None) -> None:
    """Let the orbit take up what the detector has learnt."""
    if verdict and (further := verdict.continuation):
        orbit.update_angles(Path(further.points))
        orbit.jump(further.points[-1], further.duration, further.step)
    if isinstance(verdict, Transient) and verdict.bounded is not None:
        orbit.scales.watch(verdict.bounded)
