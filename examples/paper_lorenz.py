"""The paper's third experiment, Lorenz 63, with its figures of the basis and of the matrices."""

import numpy as np
from matplotlib.figure import Figure
from shared import paper

import symkoop
from symkoop import plots


def basis_figure(result: symkoop.Result, indices: list[int]) -> Figure:
    """φ_j and φ′_j on the attractor, and along the test trajectory."""
    figure = Figure((15, 3 * len(indices)), layout="constrained")
    rows = figure.subplots(len(indices), 4, squeeze=False, width_ratios=(1, 1, 1.4, 1.4))
    for index, row in zip(indices, rows, strict=True):
        for column, of in enumerate(("basis", "derivative")):
            plots.mode(result, index, of=of, ax=row[column])
            plots.time_series(result, index, paper.TEST_TIMES, of=of, ax=row[2 + column])
    return figure


def matrix_figure(result: symkoop.Result) -> Figure:
    figure = Figure((15, 3.3), layout="constrained")
    for ax, name in zip(figure.subplots(1, 4), ("V", "antisymmetric", "A", "B"), strict=True):
        plots.matrix(result, name, ax=ax)
    return figure


def overview_figure(result: symkoop.Result) -> Figure:
    """Not in the paper: the first mode, and the peak in the spectrum of z that it stands for."""
    figure = Figure((10.5, 3.1), layout="constrained")
    phase, series, power = figure.subplots(1, 3, width_ratios=(1, 1.45, 1))
    plots.mode(result, 0, "phase", ax=phase)
    plots.time_series(result, 0, paper.TEST_TIMES[:600], ax=series)
    plots.spectrum(result, "z", np.linspace(0, 20, 1000), ax=power).set_ylim(0.1, 200)
    return figure


given = paper.arguments(__doc__)
size = paper.SMALL if given.small else {"samples": 80_000, "basis": 1000}
settings = {"dt": 3, "tau": 1e-5, **size, **paper.SETTINGS}
result = symkoop.solve("lorenz", **settings)
print(result)

shown = paper.nearest(result, [8.46, 16.8, 15.9, 2.23], among=100)[: 1 if given.small else None]
basis = [2] if given.small else [2, 299]
paper.save(paper.spectrum_figure(result), given, "lorenz_spectrum")
paper.save(paper.eigenfunction_figure(result, shown), given, "lorenz_eigenfunctions")
paper.save(basis_figure(result, basis), given, "lorenz_basis")
paper.save(matrix_figure(result), given, "lorenz_matrices")
paper.save(overview_figure(result), given, "lorenz", dpi=130)
if not given.small:
    fixed = symkoop.solve("lorenz", **settings | {"bandwidth": "fixed"})
    paper.save(basis_figure(fixed, basis), given, "lorenz_basis_fixed_bandwidth")
