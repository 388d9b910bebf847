"""Arguments and options that several commands take."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from symkoop.support.options import CHOICES, checked_option

Command = TypeVar("Command", bound=Callable[..., Any])

_SOLVER_HELP = {
    "samples": ("N", "How many samples of the invariant measure."),
    "basis": ("L", "How many basis functions."),
    "landmarks": ("M", "How many kernel centres; about 2L."),
    "dt": ("TIME", "Sample at equal time steps, with equal weights."),
    "transient": ("TIME", "How long to run before sampling."),
    "integrator": (None, "The kind of integrator."),
    "z": ("RATE", "The resolvent parameter."),
    "tau": ("NUMBER", "The smoothing of the generator."),
    "bandwidth": (None, "Whether the kernel's bandwidth follows the density."),
    "width": ("NUMBER", "The kernel's width, in basis functions."),
    "scale": (None, "Whether coordinates are rescaled."),
    "precision": (None, "The arithmetic of the assembly."),
    "order": (None, "The order of the eigenpairs."),
    "modes": ("K", "How many modes at most; by default 10, and any other heavy one."),
    "seed": ("NUMBER", "The seed of every random choice; 0 by default."),
    "threads": ("COUNT", "How many threads; all cores by default."),
}


def _assignments(
    ctx: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    values = {}
    for assignment in given:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not name or not value:
            raise click.BadParameter(f"'{assignment}' is not of the form NAME=VALUE.")
        values[name] = value
    return values


parameter_option = click.option(
    "-p",
    "--param",
    "parameters",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_assignments,
    help="Override a parameter. May be repeated.",
)
start_option = click.option(
    "--start",
    multiple=True,
    metavar="STATE=VALUE",
    callback=_assignments,
    help="Override the start of a state. May be repeated.",
)
table_or_plot_option = click.option(
    "-o", "--output", metavar="FILE", help="Write a .csv, or plot a .png, .jpg, .svg or .pdf."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Show no progress.")


def solver_options(command: Command) -> Command:
    """Add a flag for each field of `Options`. One that is not given arrives as None."""

    def check(ctx: click.Context, option: click.Parameter, value: str | None) -> Any:
        return None if value is None else checked_option(str(option.name), value)

    text = "Only the regime, period, frequencies, ranges and exponents: skip the kernel."
    command = click.option("--quick", flag_value=True, default=None, help=text)(command)
    for name, (metavar, text) in reversed(_SOLVER_HELP.items()):
        shown = metavar or "|".join(CHOICES[name])
        command = click.option(f"--{name}", metavar=shown, callback=check, help=text)(command)
    return command


def print_warnings(warnings: list[str] | tuple[str, ...]) -> None:
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
