"""A result as a table for the terminal, and progress while it is computed."""

import cmath
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from symkoop.support.encoding import readable
from symkoop.support.progress import Listener

# Rich is imported where it is used, so that a command with --json starts sooner.
if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

    from symkoop.attractor.equilibrium import FixedPoint
    from symkoop.results.result import Result

_ACTIVITIES = {
    "loading": "Starting",
    "reading": "Reading the samples",
    "compile": "Compiling (slow only the first time)",
    "pilot": "Exploring the dynamics",
    "lines": "Finding the frequencies",
    "correlations": "Measuring the correlations",
    "metric": "Fitting the kernel to the slow modes",
    "sampling": "Sampling",
    "kernel": "Placing landmarks",
    "assembly": "Assembling",
    "basis": "Finding the basis",
    "eigenpairs": "Solving the eigenproblem",
    "modes": "Refining the modes",
    "branches": "Following the branches",
    "ranges": "Measuring the ranges",
    "ordering": "Ordering the eigenpairs",
}
_MOST_RANGES = 12
_EIGENPAIRS = (
    "The paper's eigenpairs come smoothest first: the energy measures how rough each function is. "
    "The residual, on held-out samples, says how far it is from an eigenfunction."
)


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Listener | None]:
    """A listener that draws on standard error, if that is a terminal."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(_ACTIVITIES["loading"], total=None)

        def listen(stage: str, share: float | None) -> None:
            bar.tasks[0].total = None if share is None else 1.001  # a full bar stops the clock
            bar.update(task, description=_ACTIVITIES.get(stage, stage), completed=share or 0)

        yield listen


def print_result(result: "Result", eigenpairs: int = 0) -> None:
    """The verdict and the modes, and so many of the paper's `eigenpairs`."""
    from rich.console import Console

    from symkoop.results import display  # late, since the progress bar is up before NumPy loads

    console = Console(markup=False, highlight=False, emoji=False)
    console.print(printable(f"{result.system.name}: {result.regime}"), style="bold")
    for name, text in display.facts(result).items():
        console.print(printable(f"{name}: {text}"))
    if result.equilibrium is not None:
        _print_equilibrium(console, display.state_rows(result), result.equilibrium)
    else:
        rows = display.range_rows(result)
        more = [(f"and {len(rows) - _MOST_RANGES} more",)] * (len(rows) > _MOST_RANGES)
        console.print(
            new_table("state", "least", "greatest", "mean", rows=rows[:_MOST_RANGES] + more)
        )
    if len(result.modes):
        table = new_table(*display.mode_headings(result), rows=display.mode_rows(result))
        console.print(table, display.how_to_read(result))
        _print_effort(console, result)
    elif result.equilibrium is None:
        console.print(display.no_modes(result))
    if rows := display.eigenpair_rows(result, eigenpairs):
        console.print("", new_table("eigenpair", "ω", "energy", "residual", rows=rows), _EIGENPAIRS)
    elif eigenpairs:
        console.print("There are no eigenpairs, which need motion without noise, and a kernel.")


def print_sensitivities(result: "Result", slopes: Mapping[str, complex]) -> None:
    """Ranked by the relative change that a relative change in each parameter makes."""
    from rich.console import Console

    rest, values = result.equilibrium, result.system.parameters
    name, size = ("λ", rest.deciding[0]) if rest else ("T", result.period)
    relative = {key: slope * values[key] / (size or math.nan) + 0 for key, slope in slopes.items()}
    order = sorted(slopes, key=lambda key: (cmath.isnan(relative[key]), -abs(relative[key])))
    rows = [
        (key, f"{values[key]:.7g}", _number(slopes[key], 7), _number(relative[key], 4))
        for key in order
    ]
    what = "slowest eigenvalue" if rest else "period"
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(
        new_table("parameter p", "value", f"d{name}/dp", "relative", rows=rows) if rows else "",
        f"{name} is the {what}. A rise of 1% in p changes it by `relative` per cent."
        if rows
        else "The system has no parameters, and so no sensitivities.",
    )


def _number(value: complex, digits: int) -> str:
    return f"{value.real:.{digits}g}" + (f"{value.imag:+.{digits}g}i" if value.imag else "")


def printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


def _print_effort(console: "Console", result: "Result") -> None:
    settings, seconds = result.settings, f"{sum(result.seconds.values()):.1f} s"
    if result.kernel_basis is None:
        return console.print(f"quick, without the kernel, {seconds}", style="dim")
    sizes = f"{settings['samples']:,} samples, {settings['basis_kept']:,} basis functions"
    console.print(f"{sizes}, {seconds}", style="dim")


def _print_equilibrium(console: "Console", rows: list[tuple[str, ...]], rest: "FixedPoint") -> None:
    states = new_table("state", "value", rows=rows)
    parts = ((str(k), f"{x.real:.6g}", f"{x.imag:.6g}") for k, x in enumerate(rest.eigenvalues, 1))
    eigenvalues = new_table("eigenvalue", "real part", "imaginary part", rows=parts)
    console.print(states, eigenvalues)
    console.print(
        "The motion comes to rest at this state, so there are no modes. The Jacobian's eigenvalues "
        "there give the rates of decay (real part) and the frequencies of ringing (imaginary part)."
    )


def new_table(*headings: str, rows: Iterable[Sequence[str]]) -> "Table":
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))
    for heading in headings:
        table.add_column(readable(heading), justify="right", overflow="fold")
    for row in rows:
        table.add_row(*(readable(printable(cell)) for cell in row))
    return table
