"""Warnings about samples that may not stand for the attractor that the user has in mind."""

import math

import numpy as np

from symkoop.attractor.lines.long_orbit import Stretch
from symkoop.attractor.lines.peaks import find_peaks
from symkoop.attractor.lines.spectrum import HEAVY, LineSpectrum
from symkoop.attractor.pilot.segment import Segment
from symkoop.attractor.pilot.verdicts import Motion
from symkoop.support.options import Options
from symkoop.support.warn import Diagnostic

# Samples at a given step must span this many turns. In a cycle they must leave no gap wider than
# the second share of it, or than the third multiple of an even spacing.
_LEAST_TURNS, _WIDEST_GAP, _UNEVEN = 20, 0.01, 8
# A peak is one line if its impurity is below this. It is that of a listed line within this share of
# its frequency, and this many times its own error.
_PURE, _SAME_LINE, _ERRORS = 1e-3, 1e-6, 10
# A Lyapunov exponent has not settled while its error is above this share of it.
_UNSETTLED = 0.1


def drifting(drift: float) -> Diagnostic:
    return Diagnostic(
        "drifting-orbit",
        f"this closed orbit may be only a long transient: each turn misses the last by {drift:.1g} "
        "of a state's range, the same way at any tolerance, as just past a fold of cycles or under "
        "very weak damping. Raise `transient` to follow the orbit to where it ends.",
    )


def unstable_motion(rate: float) -> Diagnostic:
    return Diagnostic(
        "unstable-motion",
        f"this motion is unstable: nearby orbits leave it at the rate {rate:.2g}. The start keeps "
        "to it, as it does when it lies on a symmetry or a species is absent. Move the start a "
        "little to see where they go.",
    )


def other_period(period: float) -> Diagnostic:
    return Diagnostic(
        "check-period",
        f"a second run from the start, with other steps, has the period {period:.8g}. The steps "
        "may pass over a narrow feature of the equations: widen it, and compare.",
    )


def ends_elsewhere(time: float) -> Diagnostic:
    return Diagnostic(
        "check-attractor",
        f"a second run from the start, with other steps, is not on this attractor by t = "
        f"{time:.3g}. The start may lie on the edge of its basin, or go through a chaotic "
        "transient, so that the smallest error decides where it ends. Or the steps pass over a "
        "narrow feature of the equations.",
    )


def set_by_rounding() -> Diagnostic:
    return Diagnostic(
        "set-by-rounding",
        "the motion depends on the integration's rounding errors: it is not chaotic, yet orbits "
        "at two tolerances soon part. After a slow passage through a Hopf point, for one, the "
        "smallest noise sets when a burst starts, so the frequencies are not the equations' own.",
    )


def other_line_warnings(lines: LineSpectrum, other: Stretch) -> list[Diagnostic]:
    """Whether an `other` orbit's heavy lines are among the `lines`. It is too short to tell those
    apart that lie within two bins."""
    peaks, width = find_peaks(other.y, other.y_dot, other.step), 4 * np.pi / other.duration
    peaks = peaks[(peaks.weight > HEAVY) & (peaks.impurity < _PURE)]
    gaps = abs(peaks.omega[:, None] - lines.omega) - _ERRORS * lines.error
    allowed = _SAME_LINE * peaks.omega + _ERRORS * width * peaks.impurity
    strays = peaks.omega[(gaps.min(axis=1) > allowed) & ((gaps < width).sum(axis=1) < 2)]
    sentence = (
        "a second run from the start, with other steps, has a line at ω = {:.8g}, which is not "
        "among these. The frequencies are no surer than that difference."
    )
    return [Diagnostic("check-lines", sentence.format(omega)) for omega in strays[:1]]


def exponent_warnings(exponent: float, error: float) -> list[Diagnostic]:
    sentence = (
        f"the Lyapunov exponent has not settled: it is {exponent:.2g} ± {error:.1g} on the longest "
        "orbits that were affordable. The chaos may be intermittent."
    )
    return [Diagnostic("unsettled-exponent", sentence)] if error > _UNSETTLED * exponent else []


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
