"""Frequencies and regime against a swept parameter: a bifurcation diagram of the spectrum."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from symkoop.batch.output.cells import regime
from symkoop.batch.rows import Row
from symkoop.report.page import figure_uri, new_figure
from symkoop.support.arrays import Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REGIME_COLOURS = {
    "equilibrium": "#8a94a3",
    "periodic": "#0072b2",
    "quasiperiodic": "#009e73",
    "chaotic": "#d55e00",
    "stochastic": "#e6a800",
    "undetermined": "#cc79a7",
    "failed": "#1c2330",
}
# For locking ratios, the commonest first. Any rarer ones keep the colour of "periodic".
_RATIO_COLOURS = ["#56b4e9", "#332288", "#f0e442", "#882255", "#b2df8a", "#aa4499", "#ffb3a7"]
_RATIO_COLOURS += ["#8c6d31", "#00e0d0", "#c5b0f5", "#5b7f00", "#ff3d7f"]
_MOST_DIAGRAMS = 24
_FAINT = 0.03  # of the heaviest mode's weight


def diagrams(rows: Sequence[Row]) -> list[tuple[str, str]]:
    """Captions and pictures: along the parameter with most values, for each value of the rest.

    Where that would make too many, an even selection is drawn.
    """
    if not rows or not rows[0].parameters:
        return []
    names = sorted(rows[0].parameters, key=lambda name: -len(_values(rows, name)))
    maps = list(_groups(rows, names[2:])) if len(names) > 1 else []
    lines = list(_groups(rows, names[1:]))
    return [
        *((label, _map(group, names[0], names[1])) for label, group in _selection(maps)),
        *((label, _spectrum(group, names[0])) for label, group in _selection(lines)),
    ]


def _groups(rows: Sequence[Row], fixed: Sequence[str]) -> Iterator[tuple[str, list[Row]]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        held = (f"{name} = {row.parameters[name]:.10g}" for name in fixed)
        groups.setdefault(", ".join([row.system, *held]), []).append(row)
    return (item for item in groups.items() if any(row.regime for row in item[1]))


def _selection(groups: list[tuple[str, list[Row]]]) -> list[tuple[str, list[Row]]]:
    return groups[:: 1 + len(groups) // (_MOST_DIAGRAMS + 1)]


def _spectrum(rows: list[Row], name: str) -> str:
    from matplotlib.colors import to_rgba_array

    panels = [_draw_decays] if any(any(row.decays) for row in rows) else []
    if not panels or any(any(row.frequencies) or row.ringing for row in rows):
        panels.insert(0, _draw_frequencies)
    figure = new_figure(9.0, 2.8 + 1.6 * len(panels))
    *frames, strip = figure.subplots(
        len(panels) + 1, sharex=True, height_ratios=[*(14, 8)[: len(panels)], 1]
    )
    for draw, axes in zip(panels, frames, strict=True):
        draw(axes, rows, name)
        axes.grid(color="#e8ebef", zorder=0)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    values = _values(rows, name)
    palette = _palette(rows)
    colours = {row.parameters[name]: _colour(row, palette) for row in rows}
    strip.pcolormesh(_edges(values), [0, 1], to_rgba_array([colours[x] for x in values])[None])
    strip.set(xscale=_scale(values), xlim=_edges(values)[[0, -1]], yticks=[])
    strip.set_xlabel(name, parse_math=False)
    strip.set_ylabel("regime", rotation=0, ha="right", va="center")
    # Matplotlib's own layout would take as long as the drawing, and a sweep may have dozens.
    height, above = figure.get_figheight(), 0.15 + 0.25 * _add_legend(frames[0], rows)
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.1, 0.55 / height, 0.98, 1 - above / height, hspace=0.1)
    return figure_uri(figure)


def _draw_frequencies(axes: "Axes", rows: list[Row], name: str) -> None:
    """A dot for each mode, whose area grows with its weight, and a ring for each equilibrium."""
    _draw_modes(axes, rows, name, lambda row: row.frequencies)
    if rings := [(row.parameters[name], row.ringing) for row in rows if row.ringing]:
        x, y = zip(*rings, strict=True)
        axes.scatter(x, y, s=40, facecolors="none", edgecolors=REGIME_COLOURS["equilibrium"])
    axes.set(ylabel="frequency ω", ylim=(0, 1.15 * max(map(_highest, rows)) or 1))


def _draw_decays(axes: "Axes", rows: list[Row], name: str) -> None:
    _draw_modes(axes, rows, name, lambda row: row.decays)
    axes.set(ylabel="decay rate", yscale="log")


def _draw_modes(
    axes: "Axes", rows: list[Row], name: str, heights: Callable[[Row], Sequence[float | None]]
) -> None:
    palette = _palette(rows)
    dots = [
        (row.parameters[name], height, 5 + 55 * min(weight, 1.0) ** 0.5, _colour(row, palette))
        for row in rows
        for height, weight in zip(heights(row), row.weights, strict=False)
        if height
    ]
    if dots:
        x, y, areas, colours = zip(*dots, strict=True)
        axes.scatter(x, y, s=areas, c=colours, linewidths=0, zorder=2)


def _highest(row: Row) -> float:
    """The highest frequency that must be in view. Faint harmonics would squeeze the rest flat."""
    least = _FAINT * max(row.weights, default=0)
    strong = (x for x, weight in zip(row.frequencies, row.weights, strict=True) if weight >= least)
    return max([row.omega or row.ringing or 0, *strong])


def _map(rows: list[Row], across: str, up: str) -> str:
    """The regime, and the first mode's frequency or decay, over the plane of two parameters."""
    from matplotlib.colors import to_rgba

    x, y = _values(rows, across), _values(rows, up)
    turns = any(row.omega for row in rows) or not any(row.decay for row in rows)
    regimes, first = np.zeros((len(y), len(x), 4)), np.full((len(y), len(x)), np.nan)
    palette = _palette(rows)
    for row in rows:
        cell = y.searchsorted(row.parameters[up]), x.searchsorted(row.parameters[across])
        regimes[cell] = to_rgba(_colour(row, palette))
        first[cell] = (row.omega if turns else row.decay) or np.nan
    figure = new_figure(9.0, 4.0)
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    left.pcolormesh(_edges(x), _edges(y), regimes)
    mesh = right.pcolormesh(_edges(x), _edges(y), np.ma.masked_invalid(first))
    figure.colorbar(mesh, label=f"first mode's {'ω' if turns else 'decay'}")
    left.set(xscale=_scale(x), yscale=_scale(y))
    left.set_ylabel(up, parse_math=False)
    for axes in (left, right):
        axes.set_xlabel(across, parse_math=False)
    _add_legend(left, rows)
    return figure_uri(figure)


def _add_legend(axes: "Axes", rows: list[Row]) -> int:
    """Returns how many lines it takes."""
    from matplotlib.patches import Patch

    palette = _palette(rows)
    shown = {_colour(row, palette) for row in rows}
    keys = [Patch(color=x, label=k.split()[-1]) for k, x in palette.items() if x in shown]
    columns = 3 if len(keys) < 7 else 4
    axes.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False)
    return -(-len(keys) // columns)


def _palette(rows: list[Row]) -> dict[str, str]:
    """The colour of each regime, and of the commonest locking ratios."""
    common = Counter(regime(row) for row in rows if row.locking).most_common()
    return REGIME_COLOURS | dict(sorted(zip(dict(common), _RATIO_COLOURS, strict=False)))


def _colour(row: Row, palette: dict[str, str]) -> str:
    return palette.get(regime(row)) or palette.get(row.regime, palette["undetermined"])


def _values(rows: Sequence[Row], name: str) -> Real:
    return np.unique([row.parameters[name] for row in rows])


def _scale(values: Real) -> str:
    """Logarithmic, if the values span a decade and are more evenly spaced that way."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return "linear"
    steps, ratios = np.diff(values), np.diff(np.log(values))
    return "log" if ratios.max() / ratios.sum() < steps.max() / steps.sum() else "linear"


def _edges(values: Real) -> Real:
    """The bounds (n + 1,) of the cells about rising values (n,)."""
    if len(values) == 1:
        return values + np.array([-0.05, 0.05]) * (abs(values[0]) or 1.0)
    is_log = _scale(values) == "log"
    places = np.log(values) if is_log else values
    padded = np.concatenate([[2 * places[0] - places[1]], places, [2 * places[-1] - places[-2]]])
    middles = (padded[1:] + padded[:-1]) / 2
    return np.exp(middles) if is_log else middles
