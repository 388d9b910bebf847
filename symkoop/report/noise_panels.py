"""The report's figures for equations with noise, and for slow modes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from symkoop.report.figures import in_frequency, in_time, on_attractor, with_noise
from symkoop.report.page import new_figure
from symkoop.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def noisy_mode_figure(result: Result, index: int, along_time: bool = True) -> "Figure":
    """A mode over the states, and along a path. A relaxation is real, and has two regions."""
    figure = new_figure(8.6, 5.3)
    rows = figure.add_gridspec(2, 1, height_ratios=(1.35, 1))
    above, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    regions = [] if with_noise.is_of_one_state(result) else ["sign"]
    parts = ["real", *(["imag", "phase"] if result.modes.omega[index] else regions)]
    frames = above.subplots(1, len(parts), squeeze=False)[0]
    for ax, part in zip(frames, parts, strict=True):
        on_attractor.mode(result, index, part, ax=ax)
        if len(parts) == 1:
            ax.set_box_aspect(0.6)
    if along_time:
        in_time.time_series(result, index, ax=below.subplots())
    return figure


def eigenvalue_figure(result: Result, observables: list[Any]) -> "Figure":
    """The eigenvalues, and the autocorrelations and power spectra of the observables."""
    figure = new_figure(12.6, 3.9)
    left, middle, right = figure.subplots(1, 3)
    with_noise.complex_plane(result, left).set_title("Eigenvalues", loc="left")
    modes = result.modes
    main = int(modes.weight.argmax())
    longest = min(4 / modes.decay[main], 20 * modes.period[main]) if modes.decay[main] else None
    strong = modes.weight >= 0.02 * modes.weight[main]
    top = max((2 * modes.omega + 6 * modes.decay)[strong].max(), 1e-300)
    for observable in observables:
        lags = None if longest is None else np.linspace(0, longest, 1000)
        in_time.autocorrelation(result, observable, lags, ax=middle)
        omegas, resolution = np.linspace(0, top, 1500), top / 1500
        in_frequency.spectrum(result, observable, omegas, resolution, normalised=True, ax=right)
    middle.set_title("Autocorrelations", loc="left")
    right.set_title("Power spectra", loc="left")
    return figure
