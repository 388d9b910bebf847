"""`find_attractors`: every attractor of a system, and each one's share of the starts."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from symkoop.attractor.coexisting.box import read_box
from symkoop.attractor.coexisting.search import search
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.library import as_system
from symkoop.equations.system import System
from symkoop.errors import InputError, SymkoopWarning
from symkoop.pipeline import solve
from symkoop.results.attractors import Attractors
from symkoop.runtime.jit import compile_ahead
from symkoop.support.blas import blas_threads
from symkoop.support.options import checked_option
from symkoop.support.progress import Listener, Progress, check_listener
from symkoop.support.threads import available_cores

MOST_STARTS = 10**6


def find_attractors(
    system: System | str | os.PathLike[str],
    box: Mapping[Any, tuple[float, float]] | None = None,
    *,
    parameters: Mapping[Any, Any] | None = None,
    start: Any = None,
    starts: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Attractors:
    """Follow many starts from a box, and group them by the attractor on which they end.

    Parameters
    ----------
    system
        A `System`, the path of a file, or the name of a bundled system.
    box
        The least and the greatest start of some states, by name. The others' ranges come from the
        model's own scales. Conserved totals stay those of the system's start.
    parameters, start
        Values that override the system's own, by name.
    starts
        How many starts: by default 1,024, or fewer for a large system.
    seed, threads, progress
        As for `solve`.

    Returns
    -------
    Attractors
        Each of its `warnings` is also issued as a `SymkoopWarning`.

    Examples
    --------
    >>> found = symkoop.find_attractors("hodgkin_huxley", parameters={"I": 8})
    >>> [each.regime for each in found]
    ['periodic', 'equilibrium']
    """
    system = as_system(system).with_parameters(parameters).with_start(start)
    found = run(system, box, starts, seed, threads, progress)
    for message in found.warnings:
        warnings.warn(message, SymkoopWarning, stacklevel=2)
    return found


def run(
    system: System,
    box: Any,
    starts: Any = None,
    seed: Any = 0,
    threads: Any = None,
    listener: Listener | None = None,
) -> Attractors:
    """`find_attractors`, for callers that show the warnings themselves."""
    if system.is_stochastic:
        raise InputError(
            "noise carries an orbit from one basin to another, so a system with noise has no "
            "separate attractors. Set its strength to 0, or use `solve`, whose slowest modes show "
            "the states between which it hops."
        )
    if not system.state_names:
        raise InputError("the model has no state that changes, so it has no attractors.")
    if starts is not None and not (hasattr(starts, "__index__") and 8 <= starts <= MOST_STARTS):
        raise InputError(f"starts must be a whole number, 8 to {MOST_STARTS:,}, not {starts!r}.")
    ranges, seed = read_box(box, system.state_names), int(checked_option("seed", seed))
    cores = available_cores()
    threads = cores if threads is None else min(int(checked_option("threads", threads)), cores)
    compile_ahead()
    check_listener(listener)
    progress = Progress(listener)
    with blas_threads(1), progress.stage("Following the starts"):
        census = search(dynamics_of(system), ranges, starts, seed, threads, report=progress.report)
        return Attractors(system, census, solve)
