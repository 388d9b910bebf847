"""`symkoop solve`."""

import json
import os
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from symkoop.cli.interrupts import exit_on_interrupt, in_background
from symkoop.cli.report import write_with_progress
from symkoop.cli.shared import (
    json_option,
    parameter_option,
    print_warnings,
    quiet_option,
    solver_options,
    start_option,
)
from symkoop.errors import AnalysisError, SymkoopWarning
from symkoop.support.atomic import check_apart, check_writable
from symkoop.support.encoding import readable
from symkoop.support.formats import check_no_picture

if TYPE_CHECKING:
    from symkoop.results.result import Result


@click.command()
@click.argument("system")
@parameter_option
@start_option
@solver_options
@click.option(
    "--eigenpairs",
    metavar="K",
    type=click.IntRange(min=1),
    help="Print the paper's first K eigenpairs too.",
)
@click.option(
    "--lyapunov",
    metavar="K",
    type=click.IntRange(min=1),
    help="Print the K largest Lyapunov exponents too.",
)
@click.option(
    "--sensitivities",
    "wants_sensitivities",
    is_flag=True,
    help="Print how the period, or the slowest eigenvalue, changes with each parameter.",
)
@click.option("--data", metavar="FILE", help="Your own samples, CSV or .npy.")
@click.option("--scheduler", metavar="ADDRESS", help="Spread the work over a Dask cluster.")
@json_option
@click.option("-o", "--output", metavar="FILE", help="Save the result, as .npz.")
@click.option("--report", metavar="FILE.html", help="Write a report.")
@quiet_option
def solve(
    system: str,
    parameters: dict[str, str],
    start: dict[str, str],
    eigenpairs: int | None,
    lyapunov: int | None,
    wants_sensitivities: bool,
    data: str | None,
    scheduler: str | None,
    as_json: bool,
    output: str | None,
    report: str | None,
    quiet: bool,
    **options: Any,
) -> None:
    """Find the frequencies and modes of SYSTEM, a file or the name of a bundled system.

    Every setting has an automatic default.
    """
    from symkoop.report.terminal import print_result, print_sensitivities, progress_bar

    _check_outputs(output, report, [system, data])
    with exit_on_interrupt(), progress_bar(quiet) as listener:
        from symkoop.dynamics.integrators.explicit import advance_explicit
        from symkoop.equations.library import find_system

        advance_explicit.start()  # on a first run, it compiles while SymPy is being imported
        equations = find_system(system).with_parameters(parameters).with_start(start)

        from symkoop.pipeline import run
        from symkoop.results.summary import plain, summary

        result = in_background(lambda: run(equations, options, data, scheduler, listener))
        warned: list[str] = []
        slopes = exponents = None
        if wants_sensitivities:
            slopes = _extra(result.sensitivities, "no-sensitivity", "sensitivities", warned)
        if lyapunov:
            find = partial(result.lyapunov_spectrum, lyapunov)
            exponents = _extra(find, "no-exponents", "Lyapunov exponents", warned)
    try:
        if as_json:
            shown = summary(replace(result, warnings=[*result.warnings, *warned]))
            if wants_sensitivities:
                shown["sensitivities"] = slopes and plain(
                    {
                        key: [x.real, x.imag] if type(x) is complex else x
                        for key, x in slopes.items()
                    }
                )
            if lyapunov:
                shown["lyapunov_spectrum"] = exponents and plain(asdict(exponents))
            click.echo(json.dumps(shown, indent=2, allow_nan=False))
        else:
            print_result(result, eigenpairs or 0)
            if slopes is not None:
                print_sensitivities(result, slopes)
            if exponents is not None:
                click.echo(readable(exponents.describe()))
        print_warnings([*result.warnings, *warned])
    finally:  # a closed pipe must not cost the files, nor a full disk the table
        _write_outputs(result, output, report, quiet)


def _extra(find: Callable[[], Any], kind: str, what: str, warned: list[str]) -> Any:
    """What `find` gives, with its warnings noted. If it fails, the result is still worth having."""
    from symkoop.support.warn import Diagnostic

    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", SymkoopWarning)
        try:
            found = in_background(find)
        except AnalysisError as error:
            warned.append(Diagnostic(kind, f"there are no {what}: {error}"))
            return None
    warned += [x.message.args[0] for x in raised if isinstance(x.message, SymkoopWarning)]
    return found


def _check_outputs(output: str | None, report: str | None, inputs: list[Any]) -> None:
    for path in (output, report):
        if path is not None:
            check_no_picture(path)
            check_writable(path)
    check_apart({"-o": output, "--report": report}, [x for x in inputs if x and os.path.isfile(x)])


def _write_outputs(result: "Result", output: str | None, report: str | None, quiet: bool) -> None:
    try:
        if output is not None:
            result.save(output)
    finally:
        if report is not None:
            write_with_progress(result, report, quiet)
