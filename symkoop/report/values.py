"""Functions at users' points, and response curves, as CSV or as a plot."""

import math
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from symkoop.data import read_samples
from symkoop.errors import AnalysisError
from symkoop.report.figures.plane import state_index
from symkoop.report.table import Columns, write_columns
from symkoop.results.result import Result
from symkoop.support.arrays import Array
from symkoop.support.atomic import FilePath
from symkoop.support.formats import write_picture
from symkoop.support.warn import Diagnostic, warn


def write_mode_values(result: Result, points: Any, file: BinaryIO) -> None:
    """A row for each point: mode1_re, mode1_im, mode2_re, …"""
    if not len(result.modes):
        cause = "is an equilibrium" if result.equilibrium else "holds no coherent oscillation"
        raise AnalysisError(f"this result {cause}, so there are no modes to evaluate.")
    write_columns(
        [(f"mode{k}", values) for k, values in enumerate(result.modes(points).T, 1)], file
    )


def write_basin_values(
    result: Result, points: Any, file: BinaryIO, phase: bool, indices: Sequence[int], errors: bool
) -> None:
    """A row for each point: phase, isostable0_re, isostable0_im, …, with their errors if asked."""
    basin, columns = result.basin, Columns()
    samples, warnings = read_samples(points, result.system, timed=basin.forced, weighted=False)
    for message in warnings:
        warn(message)
    states, t = samples.states, samples.times if basin.forced else None
    for index in [None] * phase + list(indices):
        name = "phase" if index is None else f"isostable{index}"
        function: Any = basin.phase if index is None else basin.isostable
        arguments = (states, t) if index is None else (states, index, t)
        if errors:
            columns += zip([name, f"{name}_error"], function(*arguments, error=True), strict=True)
        else:
            columns.append((name, function(*arguments)))
    write_columns(columns, file)


def write_response(
    result: Result,
    file: BinaryIO,
    count: int,
    indices: Sequence[int],
    parameters: Sequence[str] = (),
    shown: Sequence[str] = (),
) -> None:
    """A row for each of `count` phases: the phase, t, the states, Z, ∇ψ for each index, and the
    phase response to each of the `parameters`.

    With no `indices`, the slowest ∇ψ is given if it can be. Any `shown` states are the only ones.
    """
    basin, names = result.basin, result.system.state_names
    phases = 2 * math.pi * np.arange(count) / count
    states = basin.orbit(phases)
    curves: dict[str, Array] = {"phase": basin.phase_response(phases)}
    for index in indices or range(min(1, basin.neighbourhood.dimension)):
        try:
            curves[f"isostable{index}"] = basin.isostable_response(phases, index)
        except AnalysisError as error:
            if indices:
                raise
            warn(Diagnostic("no-isostable", f"the isostable's response is left out: {error}"))
    leading = {"phase": phases, "t": basin.times(phases)}
    columns: Columns = [(own + "_" * (own in names), values) for own, values in leading.items()]
    chosen = [state_index(result, name) for name in shown or names]
    columns += ((names[index], states[:, index]) for index in chosen)
    for kind, curve in curves.items():
        columns += ((f"{kind}_response_{names[index]}", curve[:, index]) for index in chosen)
    columns += ((f"phase_response_{x}", basin.parameter_response(phases, x)) for x in parameters)
    write_columns(columns, file)


def write_response_plot(
    result: Result,
    path: FilePath,
    indices: Sequence[int],
    parameters: Sequence[str] = (),
    shown: Sequence[str] = (),
) -> None:
    """The phase response, and under it the response of each isostable that was asked for."""
    from matplotlib.figure import Figure

    from symkoop.report.figures.in_basin import isostable_response, phase_response

    figure = Figure(figsize=(7, 3.6 * (1 + len(indices))), layout="constrained")
    first, *others = figure.subplots(1 + len(indices), squeeze=False)[:, 0]
    phase_response(result, shown or None, parameters=parameters, ax=first)
    for index, ax in zip(indices, others, strict=True):
        isostable_response(result, index, shown or None, ax=ax)
    write_picture(figure, path)
