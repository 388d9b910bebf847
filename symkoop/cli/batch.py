"""`symkoop batch`."""

import json
import os
from pathlib import Path
from typing import Any

import click

from symkoop.cli.shared import (
    json_option,
    parameter_option,
    quiet_option,
    solver_options,
    start_option,
)


def _sweeps(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    sweeps = {}
    for text in given:
        name, _, values = (part.strip() for part in text.partition("="))
        if not name or not values:
            raise click.BadParameter(f"'{text}' is not of the form NAME=START:STOP:COUNT.")
        if name in sweeps:
            raise click.BadParameter(f"'{name}' is swept twice. Give all its values in one sweep.")
        sweeps[name] = values
    return sweeps


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="DIR", required=True, help="The folder for the results.")
@click.option(
    "--sweep",
    "sweeps",
    multiple=True,
    metavar="NAME=START:STOP:COUNT",
    callback=_sweeps,
    help="Vary a parameter, or a start such as x(0), both ends included. Add :log for equal "
    "ratios, or list the values, as in NAME=1,2,5. Several sweeps make a grid.",
)
@click.option(
    "-j", "--jobs", type=int, metavar="COUNT", help="How many cases at once; one a core by default."
)
@click.option("--timeout", type=float, metavar="SECONDS", help="Fail a case that takes longer.")
@parameter_option
@start_option
@solver_options
@click.option("--data", metavar="FILE", help="Your own samples, for every case.")
@click.option("--scheduler", metavar="ADDRESS", help="Spread the cases over a Dask cluster.")
@json_option
@click.option("--report", metavar="FILE.html", help="Write a copy of index.html here.")
@quiet_option
def batch(
    paths: tuple[str, ...],
    output: str,
    as_json: bool,
    report: str | None,
    quiet: bool,
    **arguments: Any,
) -> None:
    """Solve many systems, or sweep parameters.

    Each PATH is a system file (text, .ode or SBML), a folder of them or the name of a bundled
    system. DIR gets a saved result for each case, summary.csv and index.html. If the batch is
    stopped, the same command does the rest.
    """
    from symkoop.batch.output.page import write_page
    from symkoop.batch.output.table import summary_json
    from symkoop.batch.output.terminal import print_batch, show_progress
    from symkoop.batch.run import solve_batch
    from symkoop.support.atomic import check_apart, check_writable

    if report is not None:
        summary = os.path.join(output, "summary.csv")
        check_apart({"-o": summary, "--report": report}, [*paths, arguments["data"]])
        if os.path.dirname(os.path.abspath(report)) != os.path.abspath(output):
            check_writable(report)
    try:
        with show_progress(quiet) as listener:
            rows = solve_batch(paths, output, progress=listener, **arguments)
    except KeyboardInterrupt:
        click.echo("What is done is saved, and the same command does the rest.", err=True)
        raise
    if as_json:
        click.echo(json.dumps(summary_json(rows), indent=2, allow_nan=False))
    else:
        print_batch(rows)
    if report is not None:
        write_page(Path(report), rows.folder, rows, len(rows))
    click.get_current_context().exit(1 if rows.failures else 0)
