"""The lines of motion that neither closes nor mixes, from an orbit that grows while they beat."""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.attractor.lines.lattice import basic_frequencies, label_lines
from symkoop.attractor.lines.long_orbit import TOLERANCE, LongOrbit, Stretch
from symkoop.attractor.lines.peaks import Peaks, find_peaks
from symkoop.attractor.lines.spectrum import HEAVY, LineSpectrum
from symkoop.sampling.embedding import TIME
from symkoop.support.arrays import Array, Real

FIRST_TURNS = 200
_GROWTH = 4
# A peak this heavy could hide a line that must be listed, so it has to be pure.
_MATTERS = HEAVY / 5
# Impurities. Two lines leave one of about their distance in bins, so the first of these sees a beat
# that is 100,000 times as long as the orbit. Weak lines crowd round every line of a nonlinear
# torus, and leave the second. Past the third, a peak is not one line at all.
_PURE, _NEARLY_PURE, _IMPURE = 1e-5, 1e-3, 3e-2
# The arithmetic operations up to which purity is worth having, and up to which a beat is.
_USUAL_WORK, _MOST_WORK = 2.5e8, 1.2e10
_MOST_NUMBERS = 2**24
# The integrator's bias in a frequency, which no comparison within one orbit can show.
_INTEGRATION_ERROR = 10 * TOLERANCE
# A weaker peak adds no basic frequency: it may be the window's leak from a heavy one. Above it,
# the weaker a peak is, the purer it must be.
_LEAST_BASIC = 1e-8
# ẏ says nothing of a jump, and so cannot show which peaks are aliased. Those have less weight.
_ALIASED = 3e-4
# The shares of the variance that the lines of an evident torus may leave to peaks that fit none,
# and to those that are too weak to be among the peaks.
_UNLABELLED, _IN_NO_PEAK = 1e-5, 1e-3


@dataclass(frozen=True)
class FrequencyAnalysis:
    """What the last `stretch` of an orbit shows: its `peaks`, and their `lines` if they are any.

    `points` (k, S + 1) lie all along the orbit. It `covers` the torus if it is longer than a beat.
    """

    stretch: Stretch
    peaks: Peaks
    lines: LineSpectrum | None
    points: Real
    covers: bool = False
    warnings: tuple[str, ...] = ()


def analyse_frequencies(
    orbit: LongOrbit, period: float, most_work: float = _MOST_WORK
) -> FrequencyAnalysis:
    """The lines, if the orbit's peaks sharpen into any as it is lengthened."""
    dynamics, impurities = orbit.dynamics, [np.inf]
    stretch = orbit.first_stretch(FIRST_TURNS * period)
    while True:
        has_rates = not (dynamics.tick or dynamics.has_jumps)
        peaks = find_peaks(stretch.y, stretch.y_dot if has_rates else None, stretch.step)
        peaks = peaks[peaks.weight > _ALIASED * dynamics.has_jumps]
        found = FrequencyAnalysis(stretch, peaks, None, stretch.points)
        if not len(peaks.omega):
            return found
        main = peaks[_matters(peaks)]
        impurity, worst = main.impurity.max(), main.omega[main.impurity.argmax()]
        # A crowd of weak lines thins out as the orbit grows, but an unresolved beat gets stronger.
        is_clearing = impurity < impurities[-1] < np.inf
        impurities.append(impurity)
        work = stretch.steps * dynamics.cost()
        affordable = min(most_work / work, _MOST_NUMBERS / stretch.y.size)
        is_hurried = _GROWTH * work > _USUAL_WORK
        if impurity < _PURE or (impurity < _NEARLY_PURE and is_clearing and is_hurried):
            return _covering(orbit, replace(found, lines=_lines(orbit, peaks, stretch)), most_work)
        if main.impurity.min() > _IMPURE and peaks.weight[0] < HEAVY:
            return found  # a line keeps its weight in any longer orbit, so these are a band's
        if affordable < 2:
            lines = _lines(orbit, peaks, stretch) if impurity < _IMPURE else None
            unsure = () if lines and is_clearing else (_unresolved(worst, stretch),)
            return replace(found, lines=lines, warnings=unsure)
        stretch = orbit.lengthened(stretch, 2 if is_hurried else _GROWTH)


def is_torus(orbit: LongOrbit, found: FrequencyAnalysis) -> bool:
    """Whether pure lines alone give two basic frequencies or more, and leave next to nothing out.

    Whatever settles, drifts or mixes would be left out, or would need an impure line.
    """
    lines, peaks = found.lines, found.peaks
    if lines is None or found.warnings or len(lines.basic) < 2:
        return False
    if (peaks.impurity[_matters(peaks)] > _PURE).any():
        return False
    if lines.weight.sum() < max(peaks.weight.sum() - _UNLABELLED, 1 - _IN_NO_PEAK):
        return False
    pure = _lines(orbit, peaks[peaks.impurity < _PURE], found.stretch)
    return pure is not None and len(pure.basic) == len(lines.basic)


def _matters(peaks: Peaks) -> Array:
    return peaks.weight >= min(_MATTERS, peaks.weight[0] / 5)


def _covering(orbit: LongOrbit, found: FrequencyAnalysis, most_work: float) -> FrequencyAnalysis:
    """With points from a whole number of the lines' slowest beats."""
    lines, stretch = found.lines, found.stretch
    if lines is None:
        return found
    beat = lines.slowest_beat
    if beat < stretch.duration:
        times = stretch.points[:, -1] - stretch.points[:, -1].min()
        points = stretch.points[times < stretch.duration // beat * beat]
        return replace(found, points=points, covers=True)
    # Past this, the frequencies' errors would blur the phases along the orbit.
    coherent = 0.3 / lines.basic_error.max()
    work_rate = stretch.steps / stretch.duration * orbit.dynamics.cost()
    duration, unsure = min(beat, coherent, most_work / 2 / work_rate), []
    if duration < beat:
        unsure.append(
            f"the basic frequencies are so near a resonance that an orbit takes t = {beat:.2g} to "
            "cover the torus. The frequencies stand, but the modes' functions hold only on the "
            f"part that it covers by t = {duration:.2g}."
        )
    return replace(found, points=orbit.scattered(duration), warnings=tuple(unsure))


def _lines(orbit: LongOrbit, peaks: Peaks, stretch: Stretch) -> LineSpectrum | None:
    """The forcing's frequencies come first, as exact lines. None if a main peak has no label.

    A map's steps are a forcing of frequency 2π, whose multiples fold each line into (0, π].
    """
    tick, matters = orbit.dynamics.tick, _matters(peaks)
    peaks, matters = peaks[matters | (peaks.impurity < _IMPURE)], matters[matters]
    forcing = [1 / chart.width for chart in orbit.embedding.charts if chart.source == TIME]
    forcing += [2 * np.pi / tick] if tick else []
    omega, weight = np.append(forcing, peaks.omega), np.append(np.zeros(len(forcing)), peaks.weight)
    error = 4 * np.pi / stretch.duration * peaks.impurity + _INTEGRATION_ERROR * orbit.rate
    error = np.append(1e-15 * np.array(forcing), error + _INTEGRATION_ERROR * peaks.omega)
    main = np.arange(len(omega)) < len(forcing) + len(matters)
    is_sure = peaks.impurity**2 < peaks.weight.clip(max=_IMPURE**2) * (peaks.weight > _LEAST_BASIC)
    labels = label_lines(omega, error, main | np.append(main[: len(forcing)], is_sure))
    known = abs(labels).sum(axis=1) > 0
    if not known[main].all():
        return None
    labels, omega, error, weight = labels[known], omega[known], error[known], weight[known]
    basic, basic_error = basic_frequencies(labels, omega, error)
    rising = np.argsort(abs(basic))
    labels = (labels * np.sign(basic).astype(int))[:, rising]
    return LineSpectrum(abs(basic)[rising], basic_error[rising], labels, weight).padded(0, tick)


def _unresolved(omega: float, stretch: Stretch) -> str:
    return (
        f"the list of lines may be incomplete: near ω = {omega:.6g} the spectrum is not one sharp "
        f"line even on an orbit of length {stretch.duration:.3g}. Frequencies there beat more "
        "slowly than that, or the motion is weakly chaotic, or it is still settling: raise "
        "`transient` to tell."
    )
