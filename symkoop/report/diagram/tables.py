"""A bifurcation diagram's numbers, for the terminal and as CSV."""

import math
from collections.abc import Callable
from itertools import groupby
from typing import BinaryIO

import numpy as np

from symkoop.continuation.diagram import Bifurcation, Branch, Diagram, Stretch
from symkoop.report.table import write_columns
from symkoop.report.terminal import new_table
from symkoop.support.arrays import Array
from symkoop.support.spreadsheet import printable

_MOST_DIGITS, _EDGE_DIGITS = 9, 4


def heading(diagram: Diagram) -> str:
    low, high = diagram.range
    return f"{diagram.system.name}: {diagram.parameter} from {low:g} to {high:g}"


def point_rows(diagram: Diagram) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """The headings, and a row for each point. Mirror images share one."""
    rows: list[tuple[str, ...]] = []
    for (value, kind), group in groupby(diagram.points, lambda x: (_value(x), _kind(x))):
        first, *others = group
        pieces = _stable_near(diagram, first)
        period = "∞" if first.kind == "infinite period" else ""
        period = f"{first.period:.6g}" if first.period else period
        shown = f"{kind} (×{len(others) + 1})" if others else kind
        rows.append((value, f"{first.error:.0e}", shown, period, "yes" if pieces else "no"))
    return (diagram.parameter, "error", "kind", "period", "of an attractor"), rows


def stretch_rows(diagram: Diagram) -> list[tuple[str, str]]:
    """Each stretch's ends, with enough digits to tell them apart, and what it holds."""

    def ends(stretch: Stretch) -> str:
        size = max(abs(stretch.low), abs(stretch.high)) / (stretch.high - stretch.low)
        digits = max(_EDGE_DIGITS, math.ceil(math.log10(size)) + 2)
        return f"{stretch.low:.{digits}g} to {stretch.high:.{digits}g}"

    return [(ends(each), each.description) for each in diagram.stretches]


def print_diagram(diagram: Diagram) -> None:
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    console.print(printable(heading(diagram)), style="bold")
    headings, rows = point_rows(diagram)
    if rows:
        table = new_table(*map(printable, headings), rows=rows)
        table.columns[2].justify = "left"
        console.print(table)
    else:
        console.print("No bifurcation was found.")
    for ends, description in stretch_rows(diagram):
        console.print(printable(f"{ends}: {description}"), soft_wrap=True)


def write_diagram_csv(diagram: Diagram, file: BinaryIO) -> None:
    """A row for each point of each branch."""
    branches = diagram.branches
    count = max((each.exponents.shape[1] for each in branches), default=0)

    def joined(pick: Callable[[Branch], Array]) -> Array:
        return np.concatenate([*map(pick, branches)]) if branches else np.empty(0)

    numbers = np.repeat(np.arange(len(branches)), [len(each.value) for each in branches])
    columns = [
        ("branch", numbers.astype(object)),
        (diagram.parameter, joined(lambda each: each.value)),
        ("stable", joined(lambda each: each.stable).astype(int).astype(object)),
        ("period", joined(lambda each: each.period)),
    ]
    if branches:
        low, high = joined(lambda each: each.min), joined(lambda each: each.max)
        for at, name in enumerate(diagram.system.state_names):
            columns += [(f"{name}_min", low[:, at]), (f"{name}_max", high[:, at])]
        missing = np.full((1, count), complex(np.nan))
        exponents = joined(
            lambda x: np.hstack([x.exponents, missing.repeat(len(x.value), axis=0)])[:, :count]
        )
        columns += [(f"exponent{at + 1}", column) for at, column in enumerate(exponents.T)]
    write_columns(columns, file)


def _kind(point: Bifurcation) -> str:
    return f"{point.kind}, {point.criticality}" if point.criticality else point.kind


def _value(point: Bifurcation) -> str:
    """With no more digits than its error allows."""
    known = math.log10(abs(point.value) / point.error) if point.value and point.error else 1
    return f"{point.value:.{int(np.clip(math.ceil(known), 2, _MOST_DIGITS))}g}"


def _stable_near(diagram: Diagram, point: Bifurcation) -> bool:
    """Whether what changes there is stable on one side."""
    branch = diagram.branches[point.branch]
    return bool(branch.stable[abs(branch.value - point.value).argmin()])
