"""The report's figures, each a few plots side by side."""

from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symkoop import plots
from symkoop.report.page import new_figure
from symkoop.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPECTRA = 3


def mode_figure(result: Result, index: int, in_time: bool = True) -> "Figure":
    figure = new_figure(8.6, 5.3 if in_time else 2.8)
    above, *below = figure.subfigures(2, height_ratios=(1.2, 1)) if in_time else [figure]
    for ax, part in zip(above.subplots(1, 3, sharey=True), ("real", "imag", "phase"), strict=True):
        plots.mode(result, index, part, ax=ax).label_outer()
    if in_time:
        left, right = below[0].subplots(1, 2, width_ratios=(1, 3.1))
        plots.trace(result, index, ax=left)
        plots.time_series(result, index, ax=right)
    return figure


def spectra_figure(result: Result) -> "Figure":
    figure = new_figure(12, 3.7)
    left, right = figure.subplots(1, 2)
    for observable in _observables(result):
        plots.spectrum(result, observable, normalised=True, ax=left)
    plots.residual_curve(result, ax=right)
    left.set_title("Power spectra", loc="left")
    right.set_title("Residuals", loc="left")
    return figure


def method_figure(result: Result) -> "Figure":
    figure = new_figure(12.6, 6.2)
    above, below = figure.subfigures(2)
    first, second, third = above.subplots(1, 3, width_ratios=(1.5, 1, 1))
    plots.frequency_energy(result, ax=first).set_title("The smoothest eigenpairs")
    index = min(2, len(result.basis) - 1)
    plots.basis(result, index, ax=second)
    plots.basis(result, index, derivative=True, ax=third)
    for ax, name in zip(below.subplots(1, 4), ("V", "antisymmetric", "A", "B"), strict=True):
        plots.matrix(result, name, ax=ax)
    return figure


def rest_figure(result: Result, in_time: bool = True) -> "Figure":
    figure = new_figure(12, 3.8)
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.8))
    plots.eigenvalues(result, ax=left).set_title("The Jacobian's eigenvalues", loc="left")
    if in_time:
        plots.approach(result, ax=right).set_title("From the start", loc="left")
    else:
        right.set_axis_off()
    return figure


def _observables(result: Result) -> list[Any]:
    """The first few states that move, or the cosines of those that are angles."""
    states, found = result.samples.states, list[Any]()
    moving = np.ptp(states, axis=0) > 1e-8 * np.abs(states).max(axis=0)
    for index in np.flatnonzero(moving)[:_SPECTRA]:
        state, turn = result.system.states[index], result.survey.angles.get(index)
        if turn is None or np.ptp(states[:, index]) < 0.9 * turn:
            found.append(state)
        else:
            found.append(sp.cos(state if np.isclose(turn, 2 * np.pi) else 2 * sp.pi * state / turn))
    return found
