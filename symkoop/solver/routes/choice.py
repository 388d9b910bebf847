"""The route to the modes: lines come from time where there are any, and bands from the kernel."""

from contextlib import suppress

import numpy as np

from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.lines.frequency_analysis import analyse_frequencies
from symkoop.attractor.lines.spectrum import LineSpectrum
from symkoop.attractor.stochastic import Stochastic
from symkoop.attractor.torus import Torus
from symkoop.errors import AnalysisError
from symkoop.solver.checks import invariance_warnings
from symkoop.solver.routes.base import Route
from symkoop.solver.routes.harmonics import Harmonics, harmonic_lines
from symkoop.solver.routes.kernel_search import KernelSearch
from symkoop.solver.routes.line_fit import LineFit
from symkoop.solver.sources import GivenSamples, Source
from symkoop.support.options import Options
from symkoop.support.progress import Progress

# Among this many of the simplest lines, the modes of a user's samples look for their labels.
_LABELS = 2000


def choose_route(source: Source, options: Options, progress: Progress) -> Route:
    """Its source's attractor is a `Torus` if a long orbit shows one, whatever the pilot saw."""
    attractor = source.attractor
    if isinstance(attractor, Stochastic):
        from symkoop.solver.routes.noise.route import NoisyRoute  # late: it loads more code

        return NoisyRoute(source, options, progress, attractor)
    route: Route
    if isinstance(source, GivenSamples):
        route = KernelSearch(source, options, progress, _lines_for_labels(source))
        route.warnings += invariance_warnings(source.whole)
        return route
    if isinstance(attractor, ClosedOrbit):
        return Harmonics(source, options, progress, attractor)
    if attractor.mixes:
        return KernelSearch(source, options, progress)
    found = analyse_frequencies(source.dynamics, attractor, options.mode_count)
    if found.lines is None:
        route = KernelSearch(source, options, progress)
        if attractor.is_regular and not found.warnings:
            route.warn(
                "incomplete-lines",
                "the list of lines may be incomplete: no basic frequencies were found of which "
                "the orbit's peaks are combinations, so the modes have no labels.",
            )
    else:
        source = source.on(Torus.with_lines(attractor, found.lines, found.points))
        route = LineFit(source, options, progress, found.lines, found.points)
        if len(found.lines.basic) == 1:
            route.warn(
                "one-basic-frequency",
                f"every line is a multiple of ω = {found.lines.basic[0]:.8g}, so the motion may be "
                "a closed orbit that it has yet to settle on. Raise `transient`.",
            )
    route.warnings += found.warnings
    return route


def _lines_for_labels(source: Source) -> LineSpectrum | None:
    """A user's samples have no times, so an orbit from one of them gives only the labels."""
    attractor, lines = source.attractor, None
    if isinstance(attractor, ClosedOrbit):
        lines = harmonic_lines(attractor, np.zeros(_LABELS))
    elif attractor.is_regular:
        with suppress(AnalysisError):
            lines = analyse_frequencies(source.dynamics, attractor, _LABELS).lines
    return lines and lines.heaviest(_LABELS)
