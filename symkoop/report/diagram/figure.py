"""The picture of a bifurcation diagram."""

from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from symkoop.continuation.diagram import Bifurcation, Branch, Diagram
from symkoop.errors import InputError
from symkoop.report.figures.style import BLUE, GREY, ORANGE, axes, symbol_label
from symkoop.report.page import new_figure
from symkoop.support.arrays import Real
from symkoop.support.atomic import FilePath
from symkoop.support.formats import write_picture
from symkoop.support.spreadsheet import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"equilibrium": BLUE, "periodic": ORANGE}
# The dashes of unstable branches that lie on each other fill in, so they are paler too.
_PALE = {"equilibrium": "#7fa6d4", "periodic": "#f0b185"}
_NAMES = {"equilibrium": "equilibrium", "periodic": "closed orbit"}
_MARKERS = {
    "fold": "s",
    "branch": "D",
    "hopf": "o",
    "cycle fold": "v",
    "period doubling": "^",
    "torus": "P",
    "infinite period": "X",
}
_INK = "#1c2330"
# A range of one sign is drawn on a logarithmic axis if its ends differ by this factor.
_WIDE = 100.0
# Unstable branches may widen the view by this share of the attractors' own extent.
_BEYOND = 1.5


def bifurcations(diagram: Diagram, state: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """A bifurcation diagram: one state against the parameter.

    Stable branches are solid and unstable ones dashed. A closed orbit shows as its least and its
    greatest value, and motion that does not repeat as dots at its peaks.

    Parameters
    ----------
    diagram : Diagram
        From `find_bifurcations`.
    state : str, optional
        By default the first that changes.

    Examples
    --------
    >>> ax = plots.bifurcations(symkoop.find_bifurcations("brusselator", "b", (1, 3)))
    """
    if not isinstance(diagram, Diagram):
        raise InputError(f"this plot needs a diagram first, not a {type(diagram).__name__}.")
    state = diagram.leading_states[0] if state is None else str(state)
    index, ax = diagram.state_index(state), axes(ax)
    values, heights = diagram.irregular(state)
    if len(values):
        ax.plot(values, heights, ".", color=GREY, ms=1.2, mew=0, rasterized=True)
        ax.plot([], [], ".", color=GREY, label="irregular motion")
    shown = [heights]
    for branch in diagram.branches:
        curves = [branch.max[:, index], branch.min[:, index]][: 1 + (branch.kind == "periodic")]
        for curve in curves:
            _draw(ax, branch, curve)
            shown.append(curve[branch.stable])
    for point in diagram.points:
        places, marker = _heights(diagram, point, index), _MARKERS[point.kind]
        at = [point.value] * len(places)
        ax.plot(at, places, marker, mec=_INK, mfc="white", ms=5.5, label=point.kind)
    if len(stable := np.concatenate(shown)) and np.ptp(stable):
        room, (low, high) = _BEYOND * np.ptp(stable), ax.get_ylim()
        ax.set_ylim(max(low, stable.min() - room), min(high, stable.max() + room))
    handles = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    ax.legend(
        handles.values(),
        handles,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
    )
    ax.set_ylabel(_label(diagram, state))
    _parameter_axis(ax, diagram)
    return ax


def diagram_figure(diagram: Diagram, states: list[str], with_rates: bool) -> "Figure":
    """A panel for each state, and under them the attractors' frequencies and decay rates."""
    heights = [4.2 if len(states) == 1 else 3.0] * len(states) + [1.9, 1.9] * with_rates
    figure = new_figure(11, sum(heights) + 0.7)
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for at, state in enumerate(states):
        legend = bifurcations(diagram, state, ax=panels[at]).get_legend()
        if at and legend:
            legend.remove()
    if with_rates:
        _rates(diagram, axes(panels[-2]), axes(panels[-1]))
    for ax in panels[:-1]:
        ax.set_xlabel("")
    return figure


def write_diagram_plot(diagram: Diagram, states: list[str], path: FilePath) -> None:
    """In the format that the suffix names."""
    figure = diagram_figure(diagram, states or diagram.leading_states[:1], with_rates=False)
    title = printable(diagram.system.title or diagram.system.name)[:90]
    figure.axes[0].set_title(title, loc="left", fontsize="medium", parse_math=False)
    write_picture(figure, path)


def _rates(diagram: Diagram, above: "Axes", below: "Axes") -> None:
    """A closed orbit's own frequency or an equilibrium's ringing, and the slowest decay."""
    for branch in diagram.branches:
        slowest = branch.exponents[:, 0] if branch.exponents.size else np.nan * branch.value
        ringing = np.where(abs(slowest.imag) > 0, abs(slowest.imag), np.nan)
        omega = np.where(np.isnan(branch.period), ringing, 2 * np.pi / branch.period)
        _draw(above, branch, omega, unstable=False)
        _draw(below, branch, -slowest.real, unstable=False)
    for ax, label in ((above, r"frequency $\omega$"), (below, "slowest decay rate")):
        ax.set_ylabel(label)
        ax.set_ylim(bottom=0)
        for point in diagram.points:
            ax.axvline(point.value, color=GREY, linewidth=0.4, zorder=0)
        _parameter_axis(ax, diagram)


def _draw(ax: "Axes", branch: Branch, curve: Real, unstable: bool = True) -> None:
    is_stable = branch.stable[1:] & branch.stable[:-1]
    for stable, group in groupby(range(len(is_stable)), is_stable.__getitem__):
        steps = list(group)
        rows = slice(steps[0], steps[-1] + 2)
        if stable or unstable:
            ax.plot(
                branch.value[rows],
                curve[rows],
                linestyle="-" if stable else (0, (3, 2)),
                linewidth=1.8 if stable else 0.9,
                color=(_COLOURS if stable else _PALE)[branch.kind],
                label=f"{'stable' if stable else 'unstable'} {_NAMES[branch.kind]}",
            )


def _heights(diagram: Diagram, point: Bifurcation, index: int) -> list[float]:
    branch = diagram.branches[point.branch]
    if branch.kind == "equilibrium":
        return [point.state[index]]
    row = abs(branch.value - point.value).argmin()
    return [branch.min[row, index], branch.max[row, index]]


def _parameter_axis(ax: "Axes", diagram: Diagram) -> None:
    low, high = diagram.range
    if 0 < _WIDE * low <= high:
        ax.set_xscale("log")
    ax.set_xlim(low, high)
    ax.set_xlabel(_label(diagram, diagram.parameter))


def _label(diagram: Diagram, name: str) -> str:
    """A model's own word for a name, if it has one."""
    if name not in diagram.system.labels:
        return symbol_label(name)
    return printable(diagram.system.labels[name])[:40].replace("$", r"\$")
