"""`symkoop solve`."""

import json
from typing import Any

import click

from symkoop.cli.shared import (
    json_option,
    parameter_option,
    print_warnings,
    quiet_option,
    solver_options,
)


@click.command()
@click.argument("system")
@parameter_option
@solver_options
@click.option("--data", metavar="FILE", help="Your own samples, CSV or .npy.")
@click.option("--scheduler", metavar="ADDRESS", help="Spread the work over a Dask cluster.")
@json_option
@click.option("-o", "--output", metavar="FILE", help="Save the result, as .npz.")
@click.option("--report", metavar="FILE.html", help="Write a report.")
@quiet_option
def solve(
    system: str,
    parameters: dict[str, str],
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
    from symkoop.report.terminal import print_result, progress_bar

    with progress_bar(quiet) as listener:
        from symkoop.equations.library import find_system

        equations = find_system(system).with_parameters(parameters)

        from symkoop.pipeline import run
        from symkoop.results.summary import summary

        result = run(equations, options, data, scheduler, listener)
    if as_json:
        click.echo(json.dumps(summary(result), indent=2, allow_nan=False))
    else:
        print_result(result)
    print_warnings(result.warnings)
