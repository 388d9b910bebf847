"""The report's figures, each a few plots side by side."""

from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symkoop.report.course import course_figure
from symkoop.report.figures import in_frequency, in_time, on_attractor
from symkoop.report.figures.view import moving_states
from symkoop.report.noise_panels import noisy_mode_figure
from symkoop.report.page import new_figure
from symkoop.results.result import Result
from symkoop.simulation.simulate import TimeCourse

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SPECTRA = 3
_COURSE_POINTS, _MOST_CURVES = 6000, 12


def mode_figure(result: Result, index: int, along_time: bool = True) -> "Figure":
    """Laid out by hand, in inches, which halves the time to draw and keeps the frames still."""
    if not result.modes.omega[index]:
        return noisy_mode_figure(result, index, along_time)
    width, height = 8.6, 5.3
    figure = new_figure(width, height)
    figure.set_layout_engine("none")

    def frame(left: float, bottom: float, across: float, up: float) -> "Axes":
        return figure.add_axes((left / width, bottom / height, across / width, up / height))

    for column, part in enumerate(("real", "imag", "phase")):
        ax = on_attractor.mode(result, index, part, ax=frame(0.8 + 2.6 * column, 2.95, 2.05, 2.05))
        if column:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False, which="both")
    if along_time:
        in_time.trace(result, index, ax=frame(0.8, 0.5, 1.6, 1.6))
        in_time.time_series(result, index, ax=frame(3.15, 0.5, 5.25, 1.6))
    return figure


def orbit_figure(result: Result) -> "Figure":
    """Two turns of a closed orbit, with the states in panels by their size."""
    times, ranges = np.linspace(0, 2 * result.attractor.period, _COURSE_POINTS), result.ranges
    if result.system.is_discrete:
        times = np.unique(times.round())
    shown = np.argsort(-np.nan_to_num(ranges.greatest - ranges.least), kind="stable")
    shown = np.sort(shown[: min(_MOST_CURVES, int((ranges.greatest > ranges.least).sum()))])
    names = tuple(result.system.state_names[index] for index in shown)
    values = result.trajectory(times).states[:, shown]
    return course_figure(TimeCourse(times, names, values, result.system))


def spectra_figure(result: Result) -> "Figure":
    figure = new_figure(12, 3.7)
    left, right = figure.subplots(1, 2)
    for observable in observables(result):
        in_frequency.spectrum(result, observable, normalised=True, ax=left)
    in_frequency.residual_curve(result, ax=right)
    left.set_title("Power spectra", loc="left")
    right.set_title("Residuals", loc="left")
    return figure


def method_figure(result: Result) -> "Figure":
    figure = new_figure(12.6, 6.2)
    rows = figure.add_gridspec(2, 1)
    above, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    first, second, third = above.subplots(1, 3, width_ratios=(1.5, 1, 1))
    in_frequency.frequency_energy(result, ax=first).set_title("The smoothest eigenpairs")
    index = min(2, len(result.basis) - 1)
    on_attractor.basis(result, index, ax=second)
    on_attractor.basis(result, index, derivative=True, ax=third)
    for ax, name in zip(below.subplots(1, 4), ("V", "antisymmetric", "A", "B"), strict=True):
        in_frequency.matrix(result, name, ax=ax)
    return figure


def rest_figure(result: Result, along_time: bool = True) -> "Figure":
    figure = new_figure(12, 3.8)
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.8))
    in_frequency.eigenvalues(result, ax=left).set_title("The Jacobian's eigenvalues", loc="left")
    if along_time:
        in_time.approach(result, ax=right).set_title("From the start", loc="left")
    else:
        right.set_axis_off()
    return figure


def observables(result: Result) -> list[Any]:
    """The first few states that move, or the cosines of those that are angles."""
    states, found = result.samples.states, list[Any]()
    for index in moving_states(result)[:_SPECTRA]:
        state, turn = result.system.states[index], result.attractor.integration.angles.get(index)
        if turn is None or np.ptp(states[:, index]) < 0.9 * turn:
            found.append(state)
        else:
            found.append(sp.cos(state if np.isclose(turn, 2 * np.pi) else 2 * sp.pi * state / turn))
    return found
