"""Plots of a result.

Each function takes the `Result` first, but `bifurcations` a `Diagram` and `basins` `Attractors`.
It draws on the Matplotlib axes given as `ax`, or else on a new pyplot figure, and returns the axes.

Examples
--------
>>> ax = plots.mode(symkoop.solve("lorenz"), 0, "phase")
>>> ax.figure.savefig("lorenz.png")
"""

from symkoop.report.diagram.figure import bifurcations
from symkoop.report.figures.basins import basins
from symkoop.report.figures.in_basin import (
    isochrons,
    isostable_response,
    isostables,
    phase_response,
)
from symkoop.report.figures.in_frequency import (
    eigenvalues,
    frequency_energy,
    matrix,
    residual_curve,
    spectrum,
)
from symkoop.report.figures.in_time import approach, autocorrelation, time_series, trace
from symkoop.report.figures.on_attractor import basis, mode, trajectory

__all__ = [
    "approach",
    "autocorrelation",
    "basins",
    "basis",
    "bifurcations",
    "eigenvalues",
    "frequency_energy",
    "isochrons",
    "isostable_response",
    "isostables",
    "matrix",
    "mode",
    "phase_response",
    "residual_curve",
    "spectrum",
    "time_series",
    "trace",
    "trajectory",
]
