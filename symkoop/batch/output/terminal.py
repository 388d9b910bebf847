"""A batch's progress on standard error, and its table on standard output."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn
from rich.table import Table

from symkoop.batch.output.cells import number_columns, regime
from symkoop.batch.output.table import parameter_columns
from symkoop.batch.rows import Batch, Status
from symkoop.support.encoding import readable
from symkoop.support.spreadsheet import printable

_MOST_ROWS = 250


@contextmanager
def show_progress(quiet: bool) -> Iterator[Callable[[Status], None]]:
    """A bar on a terminal, and otherwise a line for each case, as suits a log.

    Failures and warnings are shown as they come, even when `quiet`.
    """
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    drawn = not quiet and sys.stderr.isatty()
    columns = (SpinnerColumn(), BarColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=console, transient=True) if drawn else nullcontext() as bar:
        task = None if bar is None else bar.add_task("Reading the systems", total=None)

        def listen(status: Status) -> None:
            row = status.row
            if bar is not None and task is not None:
                text = printable(status.note) or _count(status)
                bar.update(task, description=text, total=status.total, completed=status.done)
            elif not quiet and status.note:
                console.print(printable(status.note))
            elif not quiet and row and not row.reused:
                console.print(f"[{_count(status)}] {printable(row.name)}: {row.regime or 'failed'}")
            if row and row.message and not row.reused:
                kind = "warning" if row.status == "ok" else "failed"
                console.print(printable(f"{kind}: {row.name}: {row.message}"))

        yield listen


def print_batch(batch: Batch) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if len(batch) <= _MOST_ROWS:
        console.print(_table(batch))
    reused, failed = sum(row.reused for row in batch), len(batch.failures)
    warned = sum(row.status == "ok" and bool(row.message) for row in batch)
    counts = {
        "solved": len(batch) - reused - failed,
        "done before": reused,
        "failed": failed,
        "with warnings": warned,
    }
    told = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    places = f"{batch.folder / 'index.html'} and {batch.folder / 'summary.csv'}"
    cases = f"{len(batch):,} case" + "s" * (len(batch) != 1)
    console.print(printable(f"{cases}: {told}. See {places}."), soft_wrap=True)


def _count(status: Status) -> str:
    text = f"{status.done}/{status.total}" + f", {status.failed} failed" * bool(status.failed)
    if status.seconds_left is None:
        return text
    return f"{text}, {timedelta(seconds=round(status.seconds_left))} left"


def _table(batch: Batch) -> Table:
    table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))
    table.add_column("system", overflow="fold")
    for name in parameter_columns(list(batch[0].parameters)):
        table.add_column(readable(printable(name)), justify="right", overflow="fold")
    table.add_column("regime", overflow="fold")
    columns = [column for column in number_columns(batch) if column.in_terminal]
    for column in columns:
        table.add_column(readable(column.heading), justify="right", overflow="fold")
    for row in batch:
        swept = (f"{value:.10g}" for value in row.parameters.values())
        numbers = (column.text(row) for column in columns)
        table.add_row(readable(printable(row.system)), *swept, regime(row), *numbers)
    return table
