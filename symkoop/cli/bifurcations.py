"""`symkoop bifurcations`."""

import json
import os
from typing import TYPE_CHECKING

import click

from symkoop.cli.interrupts import exit_on_interrupt, in_background
from symkoop.cli.shared import (
    json_option,
    parameter_option,
    print_warnings,
    quiet_option,
    start_option,
    table_or_plot_option,
)
from symkoop.support.atomic import atomic_write, check_apart, check_writable
from symkoop.support.formats import check_no_picture, check_table_name, is_picture

if TYPE_CHECKING:
    from symkoop.continuation.diagram import Diagram


def _range(ctx: click.Context, option: click.Parameter, given: str) -> tuple[str, list[str]]:
    name, _, text = (part.strip() for part in given.partition("="))
    ends = [part.strip() for part in text.split(":")]
    if not name or len(ends) != 2 or not all(ends):
        raise click.BadParameter(
            f"'{given}' is not of the form NAME=LOW:HIGH, such as I=0:200. The steps need no count."
        )
    return name, ends


@click.command()
@click.argument("system")
@click.option(
    "--vary",
    required=True,
    metavar="NAME=LOW:HIGH",
    callback=_range,
    help="The parameter and its range.",
)
@parameter_option
@start_option
@click.option(
    "--show",
    "states",
    multiple=True,
    metavar="STATE",
    help="Draw this state; by default the first that changes. May be repeated.",
)
@json_option
@table_or_plot_option
@click.option("--report", metavar="FILE.html", help="Write a report with the diagram.")
@quiet_option
def bifurcations(
    system: str,
    vary: tuple[str, list[str]],
    parameters: dict[str, str],
    start: dict[str, str],
    states: tuple[str, ...],
    as_json: bool,
    output: str | None,
    report: str | None,
    quiet: bool,
) -> None:
    """Find where SYSTEM rests, where it oscillates, and where that changes.

    SYSTEM is a file of any format, or the name of a bundled system. Equilibria and closed orbits
    are followed through the parameter's range, stable or not, with no settings.
    """
    from symkoop.report.terminal import progress_bar

    if output is not None:
        check_table_name(output, can_draw=True)
        check_writable(output)
    if report is not None:
        check_no_picture(report)
        check_writable(report)
    check_apart({"-o": output, "--report": report}, [system] if os.path.isfile(system) else [])
    with exit_on_interrupt(), progress_bar(quiet) as listener:
        from symkoop.continuation.diagram import state_index
        from symkoop.continuation.find import diagram_of
        from symkoop.equations.library import find_system

        equations = find_system(system).with_parameters(parameters).with_start(start)
        for state in states:
            state_index(equations, state)
        diagram = in_background(lambda: diagram_of(equations, *vary, listener))
    try:
        if as_json:
            click.echo(json.dumps(diagram.to_dict(), allow_nan=False))
        else:
            from symkoop.report.diagram.tables import print_diagram

            print_diagram(diagram)
        print_warnings(diagram.warnings)
    finally:  # a closed pipe must not cost the files
        _write_outputs(diagram, list(dict.fromkeys(states)), output, report)


def _write_outputs(
    diagram: "Diagram", states: list[str], output: str | None, report: str | None
) -> None:
    try:
        if output is not None and is_picture(output):
            from symkoop.report.diagram.figure import write_diagram_plot

            write_diagram_plot(diagram, states, output)
        elif output is not None:
            from symkoop.report.diagram.tables import write_diagram_csv

            with atomic_write(output) as file:
                write_diagram_csv(diagram, file)
    finally:
        if report is not None:
            from symkoop.report.diagram.page import write_diagram_report

            write_diagram_report(diagram, states, report)
