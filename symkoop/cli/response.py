"""`symkoop response`."""

import os
import zipfile
from typing import TYPE_CHECKING

import click

from symkoop.cli.eval import csv_output, index_option
from symkoop.cli.interrupts import exit_on_interrupt, in_background
from symkoop.cli.shared import (
    parameter_option,
    print_warnings,
    quiet_option,
    start_option,
    table_or_plot_option,
)
from symkoop.errors import InputError
from symkoop.support.atomic import check_apart, check_writable
from symkoop.support.formats import check_table_name, is_picture

if TYPE_CHECKING:
    from symkoop.results.result import Result


@click.command()
@click.argument("source")
@parameter_option
@start_option
@click.option(
    "--points",
    type=click.IntRange(1, 10**6),
    default=200,
    metavar="N",
    help="How many phases, evenly spaced from 0; 200 by default.",
)
@click.option(
    "--to",
    "pulsed",
    multiple=True,
    metavar="PARAMETER",
    help="Add the phase response to a pulse in a parameter. May be repeated.",
)
@click.option(
    "--state", "shown", multiple=True, metavar="NAME", help="Show only this state. May be repeated."
)
@index_option
@table_or_plot_option
@quiet_option
def response(
    source: str,
    parameters: dict[str, str],
    start: dict[str, str],
    points: int,
    pulsed: tuple[str, ...],
    shown: tuple[str, ...],
    indices: tuple[int, ...],
    output: str | None,
    quiet: bool,
) -> None:
    """Print the phase and isostable response curves of a stable closed orbit, or plot them.

    SOURCE is a saved result, a system's file or the name of a bundled system. Each row has a phase,
    the time and the states there, and the gradients of the phase and of the slowest isostable.
    """
    if output is not None:
        check_writable(output)
        check_apart({"-o": output}, [source] if os.path.isfile(source) else [])
        check_table_name(output, can_draw=True)

    from symkoop.report.values import write_response, write_response_plot

    result, chosen = _result(source, parameters, start, quiet), list(dict.fromkeys(indices))
    names = [list(dict.fromkeys(each)) for each in (pulsed, shown)]
    if output is not None and is_picture(output):
        write_response_plot(result, output, chosen, *names)
    else:
        with csv_output(output) as file:
            write_response(result, file, points, chosen, *names)


def _result(
    source: str, parameters: dict[str, str], start: dict[str, str], quiet: bool
) -> "Result":
    if source.lower().endswith(".npz") or (os.path.isfile(source) and _is_saved(source)):
        from symkoop.results.saved.storage import load

        if parameters or start:
            raise InputError(
                "a saved result's parameters are fixed, and so is its start. "
                "Give -p or --start with a system."
            )
        return load(source)

    from symkoop.equations.library import find_system
    from symkoop.pipeline import run
    from symkoop.report.terminal import progress_bar

    with exit_on_interrupt(), progress_bar(quiet) as listener:
        system = find_system(source).with_parameters(parameters).with_start(start)
        result = in_background(lambda: run(system, {}, listener=listener))
    print_warnings(result.warnings)
    return result


def _is_saved(path: str) -> bool:
    """A result may be saved under any name, and a model may come in an archive too."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False
