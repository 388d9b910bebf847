"""What the three experiments of Giannakis and Valva share: their settings and their figures."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import symkoop
from symkoop import plots

SETTINGS = {"z": 0.1, "bandwidth": "variable", "scale": "none"}
SMALL = {"samples": 3000, "basis": 60}
TEST_TIMES = 0.01 * np.arange(2000)


def arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--small", action="store_true", help="a quick, rough run")
    parser.add_argument("-o", "--output", type=Path, default=Path("out"), metavar="DIR")
    given = parser.parse_args()
    given.output.mkdir(parents=True, exist_ok=True)
    return given


def save(figure: Figure, given: argparse.Namespace, name: str, dpi: int = 150) -> None:
    path = given.output / f"{name}.png"
    figure.savefig(path, dpi=40 if given.small else dpi)
    print(f"wrote {path}")


def nearest(result: symkoop.Result, omegas: list[float], among: int) -> list[int]:
    """Of the `among` smoothest eigenpairs, those nearest to the paper's frequencies."""
    found = result.eigenpairs.omega[:among]
    indices = [int(np.abs(found - omega).argmin()) for omega in omegas]
    for omega, index in zip(omegas, indices, strict=True):
        print(f"the paper has ω = {omega}; eigenpair {index + 1} has {found[index]:.3f}")
    return indices


def spectrum_figure(result: symkoop.Result) -> Figure:
    figure = Figure((5, 3.8), layout="constrained")
    plots.frequency_energy(result, 300, ax=figure.add_subplot()).set_title(result.system.name)
    return figure


def eigenfunction_figure(
    result: symkoop.Result, indices: list[int], of: str = "eigenpairs"
) -> Figure:
    """A row for each: its two parts on the attractor, then its course along the test trajectory."""
    figure = Figure((15, 3 * len(indices)), layout="constrained")
    rows = figure.subplots(len(indices), 4, squeeze=False, width_ratios=(1, 1, 0.9, 1.9))
    for index, row in zip(indices, rows, strict=True):
        for ax, part in zip(row, ("real", "imag"), strict=False):
            plots.mode(result, index, part, of=of, ax=ax)
            plots.trajectory(result, TEST_TIMES[:300], ax=ax)
        plots.trace(result, index, TEST_TIMES, of=of, ax=row[2])
        plots.time_series(result, index, TEST_TIMES, of=of, ax=row[3])
    return figure
