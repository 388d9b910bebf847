"""`solve_batch`: from paths and sweeps to a folder of results."""

import math
import os
from collections.abc import Callable, Mapping
from contextlib import closing, nullcontext
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from symkoop.batch.cases import make_cases
from symkoop.batch.executors.local import share_cores
from symkoop.batch.executors.pool import WorkerPool
from symkoop.batch.inputs import Input, find_inputs
from symkoop.batch.jobs import Request
from symkoop.batch.output.folder import locked_folder
from symkoop.batch.output.summary import BatchSummary
from symkoop.batch.reading import JobSource
from symkoop.batch.rows import Batch, Status
from symkoop.batch.runner import CaseRunner, NumberedRows
from symkoop.batch.sweeps import check_case_count, read_sweeps
from symkoop.cluster.connection import connect
from symkoop.cluster.tasks import Cluster
from symkoop.equations.readers.sympy.from_field import mapping
from symkoop.equations.readers.sympy.trees import name_of
from symkoop.errors import InputError
from symkoop.support.options import merge_options
from symkoop.support.progress import check_listener
from symkoop.support.threads import available_cores


def solve_batch(
    systems: Any,
    output: str | os.PathLike[str],
    *,
    sweeps: Mapping[Any, Any] | None = None,
    parameters: Mapping[Any, Any] | None = None,
    start: Mapping[Any, Any] | None = None,
    data: Any = None,
    jobs: int | None = None,
    timeout: float | None = None,
    scheduler: Any = None,
    progress: Callable[[Status], None] | None = None,
    **options: Any,
) -> Batch:
    """Solve many cases, and write their results, summary.csv and index.html to a folder.

    A case is one system at one point of the sweeps' grid. One that fails raises nothing: its row
    says why. Cases that the folder holds already are not done again.

    Parameters
    ----------
    systems : System, path or str, or a list of these
        Systems, files, folders of files, or names of bundled systems.
    output : str or os.PathLike
        The folder, which is made if need be.
    sweeps : mapping, optional
        From a parameter to its values, or to text such as "2:6:41". Several make a grid.
        The name "x(0)" sweeps the start of x.
    parameters : mapping, optional
        Values to set in every case.
    start : mapping, optional
        Values of states to start from, in every case.
    data : path or array_like, shape (n, S), optional
        Your own samples, for every case.
    jobs : int, optional
        How many cases run at once. By default, one for each core.
    timeout : float, optional
        The seconds after which a solve fails.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run the cases on.
    progress : callable, optional
        Called with a `Status` whenever a case ends.
    **options
        Those of `solve`.

    Returns
    -------
    Batch
        A sequence with a `Row` for each case.

    Examples
    --------
    >>> batch = symkoop.solve_batch("stuart_landau", "out", sweeps={"mu": [-1, 1]})
    >>> [row.regime for row in batch]
    ['equilibrium', 'periodic']
    """
    _check_arguments(output, jobs, timeout)
    threads = merge_options(options).threads
    grid, inputs, folder = read_sweeps(sweeps), find_inputs(systems), Path(output)
    check_case_count(len(inputs), grid)
    check_listener(progress)
    starts = {
        name_of(key).removesuffix("(0)") + "(0)": x for key, x in mapping(start, "start").items()
    }
    request = Request(tuple(grid), {**mapping(parameters, "parameters"), **starts}, options, data)
    with nullcontext() if scheduler is None else connect(scheduler) as cluster:
        cases = make_cases(inputs, grid)
        runner = CaseRunner(cases, _checked_source(inputs, request, timeout), folder, timeout)
        summary = BatchSummary(folder, len(cases), list(grid), progress)
        waiting = f"Waiting for another batch in {folder} to end"
        with locked_folder(folder, lambda: summary.tell(waiting)), summary:
            if pending := _pending(runner, summary):
                summary.workers, rows = _start(runner, pending, cluster, jobs, threads)
                with closing(rows):
                    for number, row in rows:
                        summary.add(number, row)
    return Batch(folder, summary.rows)


def _checked_source(inputs: list[Input], request: Request, timeout: float | None) -> JobSource:
    source, pool = JobSource(inputs, request), WorkerPool(1)
    try:
        source.check_request(partial(pool.read, timeout=timeout, stop=lambda: False))
    finally:
        pool.close_idle()
    return source


def _pending(runner: CaseRunner, summary: BatchSummary) -> list[int]:
    pending = []
    for number in range(len(runner.cases)):
        if row := runner.row_without_work(number):
            summary.enter(number, row)
        else:
            pending.append(number)
    summary.begin()
    return pending


def _start(
    runner: CaseRunner,
    pending: list[int],
    cluster: Cluster | None,
    jobs: int | None,
    threads: int | None,
) -> tuple[int, NumberedRows]:
    """How many cases will run at once, and their rows."""
    if cluster is not None:
        rows = runner.on_cluster(pending, cluster, jobs, threads or 1)
        return min(jobs or cluster.slots, cluster.slots), rows
    workers, threads = share_cores(available_cores(), len(pending), jobs, threads)
    return workers, runner.on_this_machine(pending, workers, threads)


def _check_arguments(output: Any, jobs: Any, timeout: Any) -> None:
    if not isinstance(output, str | os.PathLike) or not os.fspath(output):
        raise InputError(f"the output must be the path of a folder, not {output!r}.")
    if jobs is not None and not (isinstance(jobs, Integral) and int(jobs) >= 1):
        raise InputError(f"jobs must be a whole number, 1 or more, not {jobs!r}.")
    if timeout is not None and not (isinstance(timeout, Real) and 0 < float(timeout) < math.inf):
        raise InputError(f"timeout must be a positive number of seconds, not {timeout!r}.")
