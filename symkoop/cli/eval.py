"""`symkoop eval`."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import BinaryIO

import click

from symkoop.cli.shared import print_warnings
from symkoop.errors import InputError, SymkoopWarning
from symkoop.support.atomic import atomic_write, check_apart, check_writable
from symkoop.support.formats import check_table_name

index_option = click.option(
    "--index",
    "indices",
    type=click.IntRange(min=0),
    multiple=True,
    metavar="K",
    help="The isostable of eigenvalue K, where 0 is the slowest. May be repeated.",
)


@click.command("eval")
@click.argument("result")
@click.argument("points")
@click.option("--phase", is_flag=True, help="The asymptotic phase, around a closed orbit.")
@click.option("--isostable", is_flag=True, help="The slowest isostable.")
@index_option
@click.option("--errors", is_flag=True, help="An error estimate for each phase and isostable.")
@click.option("-o", "--output", metavar="FILE.csv", help="Write to a file.")
def evaluate(
    result: str,
    points: str,
    phase: bool,
    isostable: bool,
    indices: tuple[int, ...],
    errors: bool,
    output: str | None,
) -> None:
    """Print a saved RESULT's modes, phase or isostables at POINTS, a CSV or .npy file, as CSV.

    There is a row for each point, in order. With no flags it holds the real and imaginary part of
    each mode, or at an equilibrium of the slowest isostable. The phase and the isostables hold away
    from the attractor too, and are nan at a point that does not reach it. A forced system needs a
    column named t.
    """
    if output is not None:
        check_writable(output)
        check_apart({"-o": output}, [result, points])
        check_table_name(output)

    from symkoop.report.values import write_basin_values, write_mode_values
    from symkoop.results.saved.storage import load

    loaded = load(result)
    isostable |= loaded.equilibrium is not None and not (phase or indices)
    chosen = list(dict.fromkeys([0] * isostable + list(indices)))
    if errors and not (phase or chosen):
        raise InputError("--errors goes with --phase, --isostable or --index.")
    with csv_output(output) as file:
        if phase or chosen:
            write_basin_values(loaded, points, file, phase, chosen, errors)
        else:
            write_mode_values(loaded, points, file)


@contextmanager
def csv_output(path: str | None) -> Iterator[BinaryIO]:
    """The file, or else standard output. Warnings are printed after the table."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", SymkoopWarning)
        with nullcontext(sys.stdout.buffer) if path is None else atomic_write(path) as file:
            yield file
    messages = (str(each.message) for each in raised if each.category is SymkoopWarning)
    print_warnings(list(dict.fromkeys(messages)))
