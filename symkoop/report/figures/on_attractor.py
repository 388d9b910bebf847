"""Functions painted on the attractor."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from symkoop.report.figures import style
from symkoop.report.figures.chosen import choose
from symkoop.report.figures.view import Coordinate, label_axes, view
from symkoop.report.figures.with_noise import is_of_one_state, profile
from symkoop.results.result import Result
from symkoop.support.arguments import one_of
from symkoop.support.arrays import Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PARTS: dict[str, tuple[Any, str]] = {
    "real": (np.real, "Re ${}$"),
    "imag": (np.imag, "Im ${}$"),
    "phase": (np.angle, "phase of ${}$"),
    "modulus": (np.abs, "$|{}|$"),
    "sign": (lambda values: np.sign(values.real), "the two regions of ${}$"),
}


def mode(
    result: Result,
    index: int = 0,
    part: str = "real",
    *,
    of: str = "modes",
    coordinates: Sequence[Any] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """A mode, or another function, as colour on the attractor.

    Parameters
    ----------
    index : int
        Which function, counted from 0.
    part : str
        "real", "imag", "phase", "modulus", or "sign", which shows a slow mode's two regions.
    of : str
        The family: "modes", the paper's "eigenpairs" (ζ) or "xi" (ξ), "basis" (φ), or
        "derivative" (V·∇φ).
    coordinates : sequence, optional
        Two states or expressions to draw in, or three for 3D axes. By default, the plane that
        shows the first mode best.

    Examples
    --------
    >>> ax = plots.mode(symkoop.solve("lorenz"), 0, "phase", coordinates=("x", "z"))
    """
    take, title = _PARTS[one_of(part, _PARTS, "part")]
    chosen = choose(style.checked(result), index, of)
    is_real = not chosen.omega and part == "real"
    label = f"${chosen.name}$" if is_real else title.format(chosen.name)
    if coordinates is None and is_of_one_state(result):
        return profile(result, lambda at: take(chosen(at)), label, ax)
    ax, shown = _framed(result, coordinates, ax)
    samples = result.samples[: 3000 if result.attractor.least_period else 20_000]
    if len(shown) == 3 and ax.name != "3d":
        samples = samples[np.argsort(shown.pop().values(samples))]
    values, places = take(chosen(samples)), [each.values(samples) for each in shown]
    # With noise, samples reach far into the tails, which must not set the scale of colours.
    usual = samples.weights >= (1e-3 if result.system.is_stochastic else 0)
    dots = {"c": values, "s": _area(result, shown, ax), **_colours(part, values[usual])}
    painted = ax.scatter(*places, linewidths=0, rasterized=True, **dots)
    bar = style.colour_bar(ax, painted)
    if part == "phase":
        bar.set_ticks([-math.pi, 0, math.pi], labels=[r"$-\pi$", "0", r"$\pi$"])
    if part == "sign":
        bar.set_ticks([-1, 1], labels=["negative", "positive"])
    label_axes(ax, shown)
    ax.set_title(label, y=1)
    return ax


def basis(
    result: Result,
    index: int = 0,
    derivative: bool = False,
    *,
    coordinates: Sequence[Any] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """A basis function φ_j, as colour on the attractor.

    Parameters
    ----------
    index : int
        Counted from 0, which is φ_1, the smoothest.
    derivative : bool
        Whether to show its rate of change along the flow, V·∇φ_j.
    coordinates : sequence, optional
        As in `mode`.

    Examples
    --------
    >>> ax = plots.basis(symkoop.solve("lorenz"), 2, derivative=True)
    """
    of = "derivative" if derivative else "basis"
    return mode(result, index, of=of, coordinates=coordinates, ax=ax)


def trajectory(
    result: Result,
    times: ArrayLike | None = None,
    *,
    coordinates: Sequence[Any] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The trajectory that `trace` and `time_series` follow, as a line to lay over `mode`.

    Parameters
    ----------
    times : array_like, shape (T,), optional
        By default, ten periods.
    coordinates : sequence, optional
        As in `mode`.

    Examples
    --------
    >>> result = symkoop.solve("rossler")
    >>> ax = plots.trajectory(result, ax=plots.mode(result))
    """
    style.checked(result).require_motion()
    ax, shown = _framed(result, coordinates, ax)
    shown = shown[: 3 if ax.name == "3d" else 2]
    path = result.trajectory(
        np.linspace(0, 10 * result.attractor.period, 4000) if times is None else times
    )
    places = [np.array(each.values(path)) for each in shown]
    for each, values in zip(shown, places, strict=True):
        if each.turn is not None:  # no line across the picture where an angle wraps
            values[1:][np.abs(np.diff(values)) > each.turn / 2] = np.nan
    ax.plot(*places, color=style.GREEN, linewidth=0.6)
    label_axes(ax, shown)
    return ax


def _framed(
    result: Result, coordinates: Sequence[Any] | None, ax: "Axes | None"
) -> tuple["Axes", list[Coordinate]]:
    listed = coordinates is not None and len(coordinates) == 3
    solid = listed if ax is None else getattr(ax, "name", None) == "3d"
    shown = view(result, coordinates, 3 if solid else 2)
    return style.axes(ax, "3d" if solid else None), shown


def _colours(part: str, values: Real) -> dict[str, Any]:
    if part == "phase":
        from matplotlib.colors import LinearSegmentedColormap

        wheel = LinearSegmentedColormap.from_list("phase", style.CYCLIC)
        return {"cmap": wheel, "vmin": -math.pi, "vmax": math.pi}
    if part == "sign":
        from matplotlib.colors import ListedColormap

        return {"cmap": ListedColormap([style.BLUE, style.ORANGE]), "vmin": -2, "vmax": 2}
    top = float(np.quantile(np.abs(values), 0.99)) or 1.0
    if part == "modulus":
        return {"cmap": "viridis", "vmin": 0, "vmax": top}
    return {"cmap": style.SIGNED, "vmin": -top, "vmax": top}


def _area(result: Result, shown: list[Coordinate], ax: "Axes") -> float:
    """Of a dot, in square points: a thick line for a closed orbit, and else enough to cover."""
    inches = ax.bbox.transformed(ax.figure.dpi_scale_trans.inverted())
    room = 72**2 * inches.width * inches.height
    if result.attractor.least_period:
        return float(np.clip(room / 1200, 14, 40))
    cover = 0.9 if result.attractor.mixes else 10 if all(x.turn for x in shown) else 3
    return float(np.clip(cover * room / len(result.samples[:20_000]), 1.5, 60))
