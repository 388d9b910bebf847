"""`find_bifurcations`: the stages from a system to its diagram, in order."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from symkoop.continuation.assembly import branches_of, points_of, warnings_of
from symkoop.continuation.diagram import Diagram
from symkoop.continuation.probes import family_of, with_enough_room
from symkoop.continuation.probing import Probing
from symkoop.continuation.scatter import Scatter
from symkoop.continuation.search import Search
from symkoop.continuation.stretches import stretches_of
from symkoop.equations.library import as_system
from symkoop.equations.system import System
from symkoop.errors import InputError
from symkoop.support.blas import blas_threads
from symkoop.support.progress import Listener, Progress, check_listener
from symkoop.support.warn import Diagnostic, warn


def find_bifurcations(
    system: System | str | os.PathLike[str],
    parameter: Any,
    range: tuple[float, float],
    *,
    parameters: Mapping[Any, Any] | None = None,
    start: Any = None,
    progress: Listener | None = None,
) -> Diagram:
    """Where a system rests, where it oscillates, and where that changes, as a parameter varies.

    It finds attractors across the range, and follows equilibria and closed orbits from them, stable
    or not. It switches branches at branch, Hopf and period-doubling points.

    Parameters
    ----------
    system
        A `System`, the path of a file, or the name of a bundled system.
    parameter
        The name or the symbol of the parameter to vary. Those derived from it follow it.
    range
        Its least and its greatest value.
    parameters, start
        Values that override the system's other parameters, and its start, by name.
    progress
        Called with the stage's name and the share of it that is done, or None.

    Returns
    -------
    Diagram
        Each of its `warnings` is also issued as a `SymkoopWarning`.

    Examples
    --------
    >>> system = symkoop.System.from_text("x' = p + x - x^3; p = 0")
    >>> diagram = symkoop.find_bifurcations(system, "p", (-1, 1))
    >>> [(point.kind, round(point.value, 6)) for point in diagram.points]
    [('fold', -0.3849), ('fold', 0.3849)]
    """
    check_listener(progress)
    system = as_system(system).with_parameters(parameters)
    diagram = diagram_of(system.with_start(start), parameter, range, progress)
    for message in diagram.warnings:
        warn(message)
    return diagram


def diagram_of(
    system: System, parameter: Any, span: Any, listener: Listener | None = None
) -> Diagram:
    """`find_bifurcations`, for callers that show the warnings themselves."""
    name, span = _checked(system, parameter, span)
    progress = Progress(listener)
    with blas_threads(1), np.errstate(all="ignore"):
        with progress.stage("pilot"):
            system = with_enough_room(system)
            probing = Probing(system, name, span)
        family = family_of(probing.probes, name, span)
        search = Search(family, lambda: progress.report(None))
        with progress.stage("branches"):
            probing.explore(search)
            search.run(with_detail=True)
        branches = branches_of(search)
        stretches = stretches_of(family, branches, probing.probes, list(probing.failures))
        read = [
            x if isinstance(x, Diagnostic) else Diagnostic("model-file", x) for x in system.warnings
        ]
        warnings = (*read, *dict.fromkeys(warnings_of(search, branches)))
        scatter = Scatter(family, stretches, probing.probes)
        return Diagram(
            system, name, span, points_of(search), branches, stretches, warnings, scatter
        )


def _overrides(system: System) -> dict[str, float]:
    return {**system.overrides, **{f"{x}(0)": v for x, v in system.start_overrides.items()}}


def _checked(system: System, parameter: Any, span: Any) -> tuple[str, tuple[float, float]]:
    """The parameter's own name, and the range in rising order."""
    ends = list(span) if isinstance(span, Iterable) and not isinstance(span, str) else []
    if len(ends) != 2:
        raise InputError(f"the range must be two numbers, such as (0, 200), not {span!r}.")
    # The system itself reads the name, however it is spelt, and values such as "8/3".
    first, last = (_overrides(system.with_parameters({parameter: end})) for end in ends)
    name = next((key for key in first if first[key] != last[key]), None)
    if name is None:
        raise InputError(f"the range's two ends must differ, but both are {ends[0]}.")
    low, high = sorted((first[name], last[name]))
    if not (math.isfinite(high - low) and high - low > 1e-9 * max(abs(low), abs(high), 1e-100)):
        raise InputError(
            f"the range from {low:g} to {high:g} must be finite, and its ends must differ within "
            "their first nine digits."
        )
    if system.is_stochastic:
        raise InputError(
            "with noise there are no equilibria or closed orbits to follow. Set its strength to 0, "
            "or sweep the parameter with `symkoop batch --sweep`."
        )
    return name, (low, high)
