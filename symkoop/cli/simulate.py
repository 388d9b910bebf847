"""`symkoop simulate`."""

import math
import os
import sys
import warnings

import click

from symkoop.cli.interrupts import exit_on_interrupt
from symkoop.cli.shared import parameter_option, print_warnings, start_option, table_or_plot_option
from symkoop.errors import InputError, SymkoopWarning
from symkoop.support.atomic import atomic_write, check_apart, check_writable
from symkoop.support.formats import check_table_name, is_picture, write_picture

_MOST_POINTS = 10_000_000


@click.command()
@click.argument("system")
@click.option("-t", "--until", default=100.0, metavar="TIME", help="The last time; 100 by default.")
@click.option("--from", "first", default=0.0, metavar="TIME", help="The first time to show.")
@click.option(
    "-n",
    "--points",
    default=1001,
    type=click.IntRange(2, _MOST_POINTS),
    metavar="COUNT",
    help="How many equally spaced times; 1001 by default. A map's are rounded to whole steps.",
)
@click.option(
    "--observable",
    "observables",
    multiple=True,
    metavar="FORMULA",
    help="Show this in place of the states. May be repeated.",
)
@parameter_option
@start_option
@click.option("--seed", default=0, metavar="NUMBER", help="The seed of any noise; 0 by default.")
@table_or_plot_option
def simulate(
    system: str,
    until: float,
    first: float,
    points: int,
    observables: tuple[str, ...],
    parameters: dict[str, str],
    start: dict[str, str],
    seed: int,
    output: str | None,
) -> None:
    """Print the time course of SYSTEM from its start as CSV, or plot it.

    SYSTEM is a file of any format, or the name of a bundled system.
    """
    if not 0 <= first < until < math.inf:
        raise InputError(
            f"the times would run from {first:g} to {until:g}. "
            "--until must be finite and later than --from, which must be 0 or more."
        )
    if output is not None:
        check_writable(output)
        check_apart({"-o": output}, [system] if os.path.isfile(system) else [])
        check_table_name(output, can_draw=True)

    import numpy as np

    from symkoop.equations.library import find_system
    from symkoop.report.course import course_figure, write_course_csv
    from symkoop.simulation.simulate import simulate

    # Divided last, so that the times are the floats nearest to round numbers.
    times = first + np.arange(points) * (until - first) / (points - 1)
    with exit_on_interrupt(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SymkoopWarning)
        equations = find_system(system)
        course = simulate(
            equations,
            np.unique(np.rint(times)) if equations.is_discrete else times,
            observables=observables or None,
            parameters=parameters,
            start=start,
            seed=seed,
        )
    print_warnings([str(each.message) for each in caught if each.category is SymkoopWarning])
    if output is None:
        write_course_csv(course, sys.stdout.buffer)
    elif is_picture(output):
        write_picture(course_figure(course), output)
    else:
        with atomic_write(output) as file:
            write_course_csv(course, file)
