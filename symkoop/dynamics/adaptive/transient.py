"""The way through the part of a forcing that ends, and through the user's `transient`."""

import math

import numpy as np

from symkoop.dynamics.adaptive import failures
from symkoop.dynamics.adaptive.orbit import FIRST_SEGMENT, AdaptiveOrbit
from symkoop.errors import AnalysisError
from symkoop.support.warn import Diagnostic

# Segments this long show the rate at which the orbit will go on, and the longest keep the scales
# fresh.
_TELLING_SEGMENT, _LONGEST_SEGMENT = 2**15, 2**19
# Operations: for the stimuli, which cannot be shortened, so that past this the system is refused;
# for a fading forcing or the user's `transient`, whose rest is skipped; for one period of a pulse.
_FOR_STIMULI, _SKIPPABLE, _FOR_A_PERIOD = 2e10, 3e9, 8e8
# A switch comes within this share of the time that its formula gives.
_JUST_AFTER = 2e-15


def pass_transient(orbit: AdaptiveOrbit, transient: float) -> None:
    """Take the orbit past the last breakpoint of the forcing, and `transient`.

    No stimulus is skipped: one that is out of reach is an AnalysisError. Only a forcing's last
    faint tail and the user's own `transient` may be cut short.
    """
    forcing, work = orbit.forcing, 0.0
    breakpoints = sorted(stop for stop in {*forcing.breakpoints, transient} if stop > orbit.elapsed)
    # The first segment only learns the scales, since its errors could move a conserved quantity.
    orbit.limit_step(forcing.longest_step_until(breakpoints[0] if breakpoints else math.inf))
    orbit.extend(
        FIRST_SEGMENT, breakpoints[0] - orbit.elapsed if breakpoints else 2 * failures.FOREVER
    )
    orbit.restart()
    for stop in breakpoints:
        orbit.limit_step(forcing.longest_step_until(stop))
        needed = stop <= forcing.faint_from
        work += _go_to(orbit, stop, _FOR_STIMULI - work if needed else _SKIPPABLE)
        if orbit.halted:
            continue
        if orbit.elapsed >= stop * (1 - 1e-14):
            if orbit.dynamics.forced and needed:  # so that the next step starts on the new side
                orbit.jump(np.append(orbit.point[:-1], stop * (1 + _JUST_AFTER)), 0.0)
            continue
        if needed:
            raise AnalysisError(
                f"the forcing goes on changing until about t = {forcing.faint_from:.2g}, which is "
                f"too many steps away: the orbit was followed to t = {orbit.elapsed:.3g}. "
                "Skipping there could end on another attractor. Make the stimulus earlier or "
                "shorter, or remove it and start from the state that it leaves."
            )
        sentence = (
            f"the transient lasts until t = {stop:.3g}, too long to follow, so the orbit skips "
            f"there from t = {orbit.elapsed:.3g}. If the system has several attractors, it "
            "may end on another."
        )
        orbit.warnings = [Diagnostic("skipped-transient", sentence)]
        orbit.jump(np.append(orbit.point[:-1], stop), stop - orbit.elapsed)
    orbit.limit_step(forcing.longest_step)
    _check_pulses(orbit)


def _go_to(orbit: AdaptiveOrbit, stop: float, allowed: float) -> float:
    """Go on to the time `stop`, unless that will take more than the work `allowed`. Returns the
    work done."""
    steps, work, last_duration = FIRST_SEGMENT, 0.0, math.inf
    while orbit.elapsed < stop * (1 - 1e-14) and work < allowed:
        path = orbit.extend(steps, stop - orbit.elapsed)
        failures.check_populations(orbit.scales, path, orbit.elapsed)
        if orbit.halted:
            if orbit.dynamics.forced:  # if not, it may only have come to rest
                raise failures.diagnosis(orbit.dynamics, path, orbit.elapsed)
            break
        cost = path.steps * orbit.dynamics.cost()
        work += cost
        # The orbit may yet calm down, so its speed is trusted only after a tenth of the work.
        steady = steps >= _TELLING_SEGMENT and path.duration < 3 * last_duration
        ahead = (stop - orbit.elapsed) / max(path.duration, 1e-300) * cost
        if steady and work > allowed / 10 and ahead > allowed - work:
            break
        steps, last_duration = min(max(steps, 2 * path.steps), _LONGEST_SEGMENT), path.duration
    return work


def _check_pulses(orbit: AdaptiveOrbit) -> None:
    """No step may be longer than a recurring pulse, and a segment must hold a few of them."""
    forcing = orbit.forcing
    steps = forcing.longest_period / forcing.longest_step
    if steps * orbit.dynamics.cost() > _FOR_A_PERIOD:
        raise AnalysisError(
            f"the forcing changes within {forcing.longest_step:.1g} but repeats only every "
            f"{forcing.longest_period:.6g}, which takes too many steps to follow without missing "
            "a stimulus. Make the pulse longer and weaker, with the same area."
        )
