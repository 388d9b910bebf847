"""`solve`: the stages from equations to a spectrum, in order."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from symkoop.attractor.base import Attractor, MovingAttractor
from symkoop.attractor.stochastic import Stochastic
from symkoop.attractor.survey import survey, survey_data
from symkoop.cluster.summation import summation_on
from symkoop.data import read_samples
from symkoop.dynamics.field import Flow
from symkoop.dynamics.samples import Samples
from symkoop.equations.library import find_system
from symkoop.equations.system import System
from symkoop.errors import InputError, SymkoopWarning
from symkoop.results.provenance import Provenance
from symkoop.results.result import Result
from symkoop.runtime.jit import compile_ahead
from symkoop.solver.checks import invariance_warnings, solution_warnings
from symkoop.solver.memory import check_memory
from symkoop.solver.ordering import by_autocorrelation
from symkoop.solver.routes import search_on_data, search_on_orbits
from symkoop.solver.search import ModeSearch, Solution
from symkoop.solver.sources import GivenSamples, Trajectories, in_standard_order
from symkoop.solver.summation import Summation
from symkoop.solver.tuning import best_solution
from symkoop.support.blas import blas_threads
from symkoop.support.options import Options, caps_modes, merge_options
from symkoop.support.progress import Listener, Progress
from symkoop.support.threads import available_cores


def solve(
    system: System | str | os.PathLike[str],
    *,
    parameters: Mapping[Any, Any] | None = None,
    data: Any = None,
    scheduler: Any = None,
    progress: Listener | None = None,
    **options: Any,
) -> Result:
    """The Koopman spectrum of a system: its frequencies and modes, each with an error figure.

    Parameters
    ----------
    system
        A `System`, the path of a file, or the name of a bundled system.
    parameters
        Values that override the system's own, by name.
    data
        Your own samples of the attractor, (n, S) or a file, to use in place of integrating.
    scheduler
        A Dask address or client, over which the samples are spread.
    progress
        Called with the stage's name and the share of it that is done, or None.
    **options
        Those of `symkoop solve`: samples, basis, landmarks, dt, z, tau, bandwidth, width, scale,
        order, modes, seed, threads, transient, integrator and precision. Each has an automatic
        default.

    Returns
    -------
    Result
        Each of its `warnings` is also issued as a `SymkoopWarning`.

    Examples
    --------
    >>> result = symkoop.solve("vanderpol", parameters={"mu": 10})
    >>> result.regime, round(result.period, 5)
    ('periodic', 19.07837)
    """
    if isinstance(system, str | os.PathLike):
        system = find_system(os.fspath(system))
    if not isinstance(system, System):
        raise InputError(f"expected a symkoop.System, not a {type(system).__name__}.")
    if parameters:
        system = system.with_parameters(parameters)
    result = run(system, options, data, scheduler, progress)
    for message in result.warnings:
        warnings.warn(message, SymkoopWarning, stacklevel=2)
    return result


def run(
    system: System,
    given: Mapping[str, Any],
    data: Any = None,
    scheduler: Any = None,
    listener: Listener | None = None,
) -> Result:
    """`solve`, for callers that show the warnings themselves."""
    options = merge_options(system.options, given)
    check_memory(options)
    compile_ahead()
    is_capped = caps_modes(system.options, given)
    threads = min(options.threads or available_cores(), available_cores())
    progress = Progress(listener)
    warned = list(system.warnings)
    table = None
    if data is not None:
        with progress.stage("reading"):
            table, table_warnings = read_samples(data, system)
            table = in_standard_order(table)
            warned += table_warnings

    with summation_on(scheduler) as summation, blas_threads(1):
        with progress.stage("compile"):
            flow = Flow(system)
        attractor: Attractor
        solution: Solution | None
        stages = (flow, options, table, threads, progress, summation)
        if system.is_stochastic:
            from symkoop.noise.solve import solve_with_noise  # late, as it compiles more code

            attractor, solution, found = solve_with_noise(*stages)
        else:
            attractor, solution, found = _solve_without_noise(*stages, is_capped)
        warned += found

    resolved = _settings(replace(options, threads=threads), attractor, solution, data, scheduler)
    provenance = Provenance.of(system, options, is_capped)
    return Result(system, attractor, solution, resolved, warned, progress.seconds, provenance)


def _solve_without_noise(
    flow: Flow,
    options: Options,
    table: Samples | None,
    threads: int,
    progress: Progress,
    summation: Summation,
    is_capped: bool,
) -> tuple[Attractor, Solution | None, list[str]]:
    warned: list[str] = []
    search: ModeSearch | None = None
    with progress.stage("pilot"):
        if table is None:
            attractor = survey(flow, options)
        else:
            attractor = survey_data(flow, table, options)
            rows = GivenSamples(flow, attractor, options.seed, threads, table)
            warned += invariance_warnings(rows.whole)
            search = search_on_data(rows, options.modes)
    if search is None and isinstance(attractor, MovingAttractor):
        with progress.stage("lines"):
            orbits = Trajectories(flow, attractor, options.seed, threads)
            search = search_on_orbits(orbits, options.modes)
    warned += attractor.warnings
    solution = None
    if search is not None:
        attractor = search.source.attractor
        solution = best_solution(search, options, progress, summation)
        if is_capped:
            solution = replace(solution, modes=solution.modes[: options.modes])
        warned += [*search.warnings, *solution_warnings(solution, attractor, search.from_time)]
        if options.order == "autocorrelation":
            with progress.stage("ordering"):
                solution = by_autocorrelation(search.source, solution)
    return attractor, solution, warned


def _settings(
    options: Options, attractor: Attractor, solution: Solution | None, data: Any, scheduler: Any
) -> dict[str, Any]:
    """Every option as it was resolved, and the pilot's other choices."""
    settings = {**asdict(options), **attractor.settings}
    is_path = isinstance(data, str | os.PathLike)
    settings["data"] = os.fspath(data) if is_path else None if data is None else "array"
    settings["scheduler"] = scheduler if isinstance(scheduler, str | None) else "client"
    if solution is not None:
        settings |= {
            "samples": solution.settings.samples,
            "basis": solution.settings.basis,
            "landmarks": solution.settings.landmarks,
            "bandwidth": "fixed" if solution.settings.floor is None else "variable",
            "width": solution.settings.width,
            "precision": solution.settings.precision,
            "z": None if isinstance(attractor, Stochastic) else solution.z,
            "tau": None if isinstance(attractor, Stochastic) else solution.tau,
            "epsilon": solution.kernel.epsilon,
            "basis_kept": len(solution.galerkin.eigenvalues),
        }
    return settings
