"""`symkoop report`."""

import os
from typing import TYPE_CHECKING

import click

from symkoop.cli.shared import quiet_option
from symkoop.support.atomic import check_apart, check_writable
from symkoop.support.formats import check_no_picture

if TYPE_CHECKING:
    from symkoop.results.result import Result


@click.command()
@click.argument("result")
@click.option(
    "-o", "--output", metavar="FILE.html", help="Where to write; beside RESULT by default."
)
@quiet_option
def report(result: str, output: str | None, quiet: bool) -> None:
    """Write the report of a saved RESULT, as one HTML file that works offline."""
    from symkoop.results.saved.archive import read_header

    read_header(result)  # a wrong file is refused before the slow imports
    path = f"{os.path.splitext(result)[0]}.html" if output is None else output
    check_no_picture(path)
    check_writable(path)
    check_apart({"the report": path}, [result])

    from symkoop.results.saved.storage import load

    write_with_progress(load(result), path, quiet)
    if output is None:
        click.echo(path)


def write_with_progress(result: "Result", path: str, quiet: bool) -> None:
    from symkoop.report.terminal import progress_bar

    with progress_bar(quiet) as listener:
        from symkoop.report.html import write_report

        write_report(result, path, listener)
