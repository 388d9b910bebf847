"""Plots of a result. Each takes Matplotlib axes as `ax`, or makes new ones, and returns them."""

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
    "basis",
    "eigenvalues",
    "frequency_energy",
    "matrix",
    "mode",
    "residual_curve",
    "spectrum",
    "time_series",
    "trace",
    "trajectory",
]
