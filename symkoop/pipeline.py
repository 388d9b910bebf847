"""`solve`: the stages from equations to a spectrum, in order."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from symkoop.attractor.base import Attractor, MovingAttractor
from symkoop.attractor.ranges import with_ranges
from symkoop.attractor.survey import survey, survey_data
from symkoop.cluster.summation import summation_on
from symkoop.data import read_samples
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.kinds import dynamics_of
from symkoop.dynamics.samples import Samples
from symkoop.equations.library import as_system
from symkoop.equations.system import System
from symkoop.errors import SymkoopWarning
from symkoop.results.provenance import Provenance
from symkoop.results.result import Result
from symkoop.runtime.jit import compile_ahead
from symkoop.solver.basis import KernelBasis
from symkoop.solver.memory import check_memory
from symkoop.solver.routes.choice import choose_route
from symkoop.solver.sources import GivenSamples, Source, Trajectories, in_standard_order
from symkoop.solver.spectrum import NO_MODES
from symkoop.support.blas import blas_threads
from symkoop.support.options import Options, merge_options
from symkoop.support.progress import Listener, Progress
from symkoop.support.threads import available_cores
from symkoop.support.warn import Diagnostic

# The samples from which a quick solve takes the ranges of motion that does not repeat.
_QUICK = 4096


def solve(
    system: System | str | os.PathLike[str],
    *,
    parameters: Mapping[Any, Any] | None = None,
    start: Any = None,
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
    start
        Values of states, by name, that override the system's own start. An array (S,) gives all.
    data
        Your own samples of the attractor, (n, S) or a file, to use in place of integrating.
    scheduler
        A Dask address or client, over which the samples are spread.
    progress
        Called with the stage's name and the share of it that is done, or None.
    **options
        Those of `symkoop solve`: samples, basis, landmarks, dt, z, tau, bandwidth, width, scale,
        order, modes, quick, seed, threads, transient, integrator and precision. Each has an
        automatic default.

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
    system = as_system(system).with_parameters(parameters)
    result = run(system.with_start(start), options, data, scheduler, progress)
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
    threads = min(options.threads or available_cores(), available_cores())
    progress = Progress(listener)
    warned: list[str] = [Diagnostic("model-file", each) for each in system.warnings]
    table = None
    if data is not None:
        with progress.stage("reading"):
            table, table_warnings = read_samples(data, system)
            table = in_standard_order(table)
            warned += table_warnings

    with summation_on(scheduler) as summation, blas_threads(1):
        with progress.stage("compile"):
            dynamics = dynamics_of(system)
        with progress.stage("pilot"):
            attractor = _survey(dynamics, table, options)
            while roomier := system.with_longer_queue(attractor.integration.anchor):
                system, dynamics = roomier, dynamics_of(roomier)
                attractor = _survey(dynamics, table, options)
        modes, basis, found = NO_MODES, None, list[str]()
        if isinstance(attractor, MovingAttractor):
            source: Source = Trajectories(dynamics, attractor, options.seed, threads)
            if table is not None:
                source = GivenSamples(dynamics, attractor, options.seed, threads, table)
            if attractor.is_regular or not options.quick:
                with progress.stage("lines"):
                    route = choose_route(source, options, progress)
                modes, basis = route.solve(summation)
                attractor, found = route.source.attractor, route.warnings
        with progress.stage("ranges"):
            attractor = with_ranges(
                dynamics, attractor, lambda: basis.samples if basis else source.held_out(_QUICK)
            )

    warned += [*attractor.warnings, *found]
    resolved = _settings(replace(options, threads=threads), attractor, basis, data, scheduler)
    provenance = Provenance.of(system, options)
    return Result(system, attractor, modes, basis, resolved, warned, progress.seconds, provenance)


def _survey(dynamics: Dynamics, table: Samples | None, options: Options) -> Attractor:
    """The attractor of the system's start, or of the user's samples."""
    if dynamics.system.is_stochastic:  # imported late, as noise compiles more code
        from symkoop.attractor.noise import survey as noisy

        return (
            noisy.survey(dynamics, options)
            if table is None
            else noisy.survey_data(dynamics, table, options)
        )
    return survey(dynamics, options) if table is None else survey_data(dynamics, table, options)


def _settings(
    options: Options, attractor: Attractor, basis: KernelBasis | None, data: Any, scheduler: Any
) -> dict[str, Any]:
    """Every option as it was resolved, and the pilot's other choices."""
    settings = {**asdict(options), "modes": options.mode_count, **attractor.settings}
    is_path = isinstance(data, str | os.PathLike)
    settings["data"] = os.fspath(data) if is_path else None if data is None else "array"
    settings["scheduler"] = scheduler if isinstance(scheduler, str | None) else "client"
    if basis is not None:
        used, pencil = basis.settings, basis.eigenpairs
        settings |= {
            "samples": used.samples,
            "basis": used.basis,
            "landmarks": used.landmarks,
            "bandwidth": "fixed" if used.floor is None else "variable",
            "width": used.width,
            "precision": used.precision,
            "z": None if pencil is None else pencil.z,
            "tau": None if pencil is None else pencil.tau,
            "epsilon": basis.kernel.epsilon,
            "basis_kept": len(basis.galerkin.eigenvalues),
        }
    return settings
