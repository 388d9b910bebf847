"""A system's attractors as a table for the terminal, and as a report."""

from functools import partial
from typing import Any

from symkoop.report.terminal import new_table, printable
from symkoop.results.attractors import Attractors, FoundAttractor
from symkoop.support.atomic import FilePath, write_text

_HEADINGS = "attractor", "regime", "share", "period", "Lyapunov", "a point on it"
# Of a large system only so many states are shown. The JSON has them all.
_MOST_STATES = 12


def print_attractors(found: Attractors) -> None:
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    console.print(printable(f"{found.system.name}: {_count(found)}"), style="bold")
    console.print(printable(f"Box: {_box(found)}"))
    if found:
        console.print(new_table(*_HEADINGS, rows=_rows(found)))
    console.print(_how_to_read(found))


def write_attractors(found: Attractors, path: FilePath) -> None:
    from symkoop.report.html import draw_picture
    from symkoop.report.page import render
    from symkoop.report.typeset import equation_lines

    page = render(
        "attractors.html",
        found=found,
        count=_count(found),
        box=_box(found),
        equations=equation_lines(found.system),
        headings=_HEADINGS,
        rows=_rows(found),
        how_to_read=_how_to_read(found),
        picture=draw_picture(partial(_figure, found)) if found else None,
    )
    write_text(path, page)


def _figure(found: Attractors) -> Any:
    from symkoop.report.figures.basins import basins
    from symkoop.report.page import new_figure

    figure = new_figure(9, 6.5)
    basins(found, ax=figure.subplots())
    return figure


def _count(found: Attractors) -> str:
    return f"{len(found) or 'no'} attractor{'s' * (len(found) != 1)}"


def _box(found: Attractors) -> str:
    return _listed([f"{name} = {low:.4g}:{high:.4g}" for name, (low, high) in found.box.items()])


def _rows(found: Attractors) -> list[tuple[str, ...]]:
    def point(each: FoundAttractor) -> str:
        pairs = zip(found.system.state_names, each.state, strict=True)
        values = [f"{name}={value + 0:.5g}" for name, value in pairs]
        return _listed([f"t={each.time:.7g}"] * bool(each.time) + values)

    return [
        (
            str(label),
            each.regime,
            f"{100 * each.share:.1f} ± {100 * each.share_error:.1f}%",
            f"{each.period:.7g}" if each.period else "",
            f"{each.lyapunov:.3g}",
            point(each),
        )
        for label, each in enumerate(found)
    ]


def _listed(items: list[str]) -> str:
    hidden = len(items) - _MOST_STATES
    return ", ".join(items[:_MOST_STATES]) + f", and {hidden:,} more" * (hidden > 0)


def _how_to_read(found: Attractors) -> str:
    if found.census.is_conservative:
        return "The system is conservative, so nothing attracts."
    return (
        f"Of {found.starts:,} starts, drawn evenly from the box, {found.escaped:,} escaped and "
        f"{found.undecided:,} stayed undecided. A basin that fills less than "
        f"{100 * found.smallest_basin:.2g}% of the box may have been missed."
    )
