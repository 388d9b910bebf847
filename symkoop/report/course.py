"""A time course as CSV, or as a plot."""

from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from symkoop.report.table import write_columns
from symkoop.simulation.simulate import TimeCourse
from symkoop.support.spreadsheet import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_CURVES, _MOST_NAMED = 6, 6, 12
_SAME_SCALE = 10.0  # curves share a panel if their sizes are within this factor


def write_course_csv(course: TimeCourse, file: BinaryIO) -> None:
    """A column for the time and one for each name, with every number to the last bit."""
    columns = zip(course.names, course.values.T, strict=True)
    write_columns([(course.system.time.name, course.times), *columns], file)


def course_figure(course: TimeCourse) -> "Figure":
    """The values against time, in panels by size, since concentrations span many decades."""
    from matplotlib.figure import Figure

    panels, order = _panels(course), np.argsort(course.times)
    figure = Figure(figsize=(9, 1.6 + 1.7 * len(panels)), layout="constrained")
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for ax, columns in zip(all_axes, panels, strict=True):
        curves = ax.plot(course.times[order], course.values[order][:, columns], linewidth=1.2)
        ax.spines[["top", "right"]].set_visible(False)
        ax.margins(x=0)
        labels = [_label(course, course.names[at]) for at in columns[:_MOST_NAMED]]
        others = f"and {len(columns) - len(labels)} more" if len(columns) > len(labels) else None
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + (len(labels) > 6)}
        legend = ax.legend(curves[: len(labels)], labels, frameon=False, fontsize="small", **place)
        legend.set_title(others or "", {"size": "small"})
        for text in legend.get_texts():
            text.set_parse_math(False)
    all_axes[-1].set_xlabel("time")
    title = printable(course.system.title or course.system.name)[:90]
    all_axes[0].set_title(title, loc="left", fontsize="medium", parse_math=False)
    return figure


def _panels(course: TimeCourse) -> list[list[int]]:
    """The columns of each panel, the largest first. Those that stay at 0 fit anywhere."""
    sizes = np.nan_to_num(abs(course.values), posinf=0).max(axis=0)
    ratio, most = _SAME_SCALE, _MOST_CURVES
    while True:
        panels: list[list[int]] = [[]]
        for at in np.argsort(-sizes, kind="stable").tolist():
            last = panels[-1]
            if last and (len(last) >= most or 0 < ratio * sizes[at] < sizes[last[0]]):
                panels.append([])
            panels[-1].append(at)
        if len(panels) <= _MOST_PANELS:
            return [sorted(each) for each in panels]
        ratio, most = ratio**1.3, most + 1 + most // 2


def _label(course: TimeCourse, name: str) -> str:
    text = printable(course.system.labels.get(name, name))
    return text[:28] + "…" * (len(text) > 28)
