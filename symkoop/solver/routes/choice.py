"""The route to the modes: lines come from time where there are any, and bands from the kernel."""

from contextlib import suppress

import numpy as np

from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.lines.frequency_analysis import analyse_frequencies
from symkoop.attractor.lines.long_orbit import LongOrbit
from symkoop.attractor.lines.spectrum import LineSpectrum
from symkoop.attractor.stochastic import Stochastic
from symkoop.attractor.torus import Torus
from symkoop.errors import AnalysisError
from symkoop.solver.checks import invariance_warnings
from symkoop.solver.routes.base import Route
from symkoop.solver.routes.harmonics import Harmonics, harmonic_lines
from symkoop.solver.routes.kernel_search import KernelSearch
from symkoop.solver.routes.line_fit import LineFit
from symkoop.solver.routes.resonance_fit import ResonanceFit
from symkoop.solver.sources import GivenSamples, Source
from symkoop.support.options import Options
from symkoop.support.progress import Progress

# Among this many of the simplest lines, the modes of a user's samples look for their labels.
_LABELS = 2000


def choose_route(source: Source, options: Options, progress: Progress) -> Route:
    attractor = source.attractor
    if isinstance(attractor, Stochastic):
        from symkoop.solver.routes.noise.route import NoisyRoute  # late: it loads more code

        return NoisyRoute(source, options, progress, attractor)
    if isinstance(source, GivenSamples):
        route = KernelSearch(source, options, progress, _lines_for_labels(source))
        route.warnings += invariance_warnings(source.whole)
        return route
    if isinstance(attractor, ClosedOrbit):
        return Harmonics(source, options, progress, attractor)
    if isinstance(attractor, Torus) and attractor.lines and attractor.points is not None:
        return LineFit(source, options, progress, attractor.lines, attractor.points)
    return (ResonanceFit if attractor.mixes else KernelSearch)(source, options, progress)


def _lines_for_labels(source: Source) -> LineSpectrum | None:
    """A user's samples have no times, so an orbit from one of them gives only the labels."""
    attractor, lines = source.attractor, None
    if isinstance(attractor, ClosedOrbit):
        lines = harmonic_lines(attractor, np.zeros(_LABELS))
    elif attractor.is_regular:
        with suppress(AnalysisError):
            dynamics, anchor = source.dynamics, attractor.integration.anchor
            orbit = LongOrbit(dynamics, anchor, attractor.embedding, attractor.rate)
            lines = analyse_frequencies(orbit, attractor.period).lines
            lines = lines and lines.padded(_LABELS, dynamics.tick)
    return lines and lines.heaviest(_LABELS)
