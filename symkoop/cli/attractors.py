"""`symkoop attractors`."""

import json
import os

import click

from symkoop.cli.interrupts import exit_on_interrupt, in_background
from symkoop.cli.shared import (
    json_option,
    parameter_option,
    print_warnings,
    quiet_option,
    start_option,
)
from symkoop.support.atomic import check_apart, check_writable


def _ranges(
    ctx: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, tuple[str, str]]:
    ranges = {}
    for text in given:
        name, _, span = (part.strip() for part in text.partition("="))
        low, _, high = span.partition(":")
        if not (name and low and high) or ":" in high:
            raise click.BadParameter(f"'{text}' is not of the form NAME=LEAST:GREATEST.")
        if name in ranges:
            raise click.BadParameter(f"{name} is given two ranges.")
        ranges[name] = low, high
    return ranges


@click.command()
@click.argument("system")
@click.option(
    "--box",
    multiple=True,
    metavar="NAME=LEAST:GREATEST",
    callback=_ranges,
    help="The range of a state's starts. May be repeated.",
)
@parameter_option
@start_option
@click.option("--starts", type=int, metavar="N", help="How many starts; usually 1,024.")
@click.option("--seed", default="0", metavar="NUMBER", help="The seed of the starts; 0 by default.")
@click.option("--threads", metavar="COUNT", help="How many threads; all cores by default.")
@json_option
@click.option("--report", metavar="FILE.html", help="Write a report, which draws the basins.")
@quiet_option
def attractors(
    system: str,
    box: dict[str, tuple[str, str]],
    parameters: dict[str, str],
    start: dict[str, str],
    starts: int | None,
    seed: str,
    threads: str | None,
    as_json: bool,
    report: str | None,
    quiet: bool,
) -> None:
    """Find every attractor of SYSTEM, and the share of the starts in a box that goes to each.

    A state without --box gets a range from the model's own scales.
    """
    from symkoop.report.terminal import progress_bar

    if report is not None:
        check_writable(report)
        check_apart({"--report": report}, [system] if os.path.isfile(system) else [])
    with exit_on_interrupt(), progress_bar(quiet) as listener:
        from symkoop.equations.library import find_system
        from symkoop.multistability import run
        from symkoop.report.attractors import print_attractors, write_attractors

        equations = find_system(system).with_parameters(parameters).with_start(start)
        found = in_background(lambda: run(equations, box, starts, seed, threads, listener))
    try:
        if as_json:
            click.echo(json.dumps(found.summary(), indent=2, allow_nan=False))
        else:
            print_attractors(found)
        print_warnings(found.warnings)
    finally:  # a closed pipe must not cost the report
        if report is not None:
            with exit_on_interrupt():
                in_background(lambda: write_attractors(found, report))
