"""Isochrons and isostables over the flow, and the response curves."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from symkoop.errors import InputError
from symkoop.report.figures import style
from symkoop.report.figures.plane import Plane, state_index
from symkoop.results.result import Result
from symkoop.support.arrays import Array, Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ISOCHRONS, _ISOSTABLES = 16, 7
_CURVES = 4
_PHASES = np.linspace(0, 2 * math.pi, 2001)
_TURN = ([0, math.pi, 2 * math.pi], ["0", r"$\pi$", r"$2\pi$"])


def isochrons(
    result: Result,
    *,
    coordinates: Sequence[Any] | None = None,
    at: Mapping[Any, float] | None = None,
    limits: Any = None,
    resolution: int = 120,
    t: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The asymptotic phase around a closed orbit as colour, with 16 isochrons, over the flow.

    The orbit is black, with a dot at phase 0. Points outside its basin are left white. Around
    an equilibrium that rings, the phase is the angle of the slowest isostable.

    Parameters
    ----------
    coordinates : two states, optional
        The plane. By default, that in which the attractor shows best.
    at : dict, optional
        Values of the other states. By default, their means on the attractor.
    limits : ((float, float), (float, float)), optional
        The range of each coordinate.
    resolution : int
        The number of grid points along each side.
    t : float, optional
        The time, for a forced system.

    Examples
    --------
    >>> ax = plots.isochrons(symkoop.solve("vanderpol"), limits=[(-3, 3), (-4, 4)])
    """
    basin = style.checked(result).basin
    focus = result.equilibrium is not None and basin.eigenvalues[0].imag
    if not focus:
        basin.orbit([0.0])  # any other equilibrium is refused before the work is done
    plane, ax = Plane.of(result, coordinates, at, limits, resolution, t), style.axes(ax)
    if focus:
        phases = plane.shaped(np.angle(basin.isostable(plane.points, 0, plane.time)) % _TURN[0][2])
    else:
        phases = plane.shaped(basin.phase(plane.points, plane.time))
    if phases.ndim == 1:
        ax.plot(plane.ticks[0], phases, ".", color=style.BLUE, markersize=3)
        ax.set_yticks(*_TURN)
    else:
        wheel = _wheel()
        painted = ax.pcolormesh(
            *plane.ticks, phases, cmap=_pale(wheel), vmin=0, vmax=2 * math.pi, rasterized=True
        )
        _angle_lines(ax, plane, phases, wheel)
        style.colour_bar(ax, painted).set_ticks(_TURN[0], labels=_TURN[1])
    plane.draw_frame(ax, r"Isochrons of $\arg\psi_0$" if focus else r"Isochrons of $\theta$")
    return ax


def isostables(
    result: Result,
    index: int = 0,
    *,
    coordinates: Sequence[Any] | None = None,
    at: Mapping[Any, float] | None = None,
    limits: Any = None,
    resolution: int = 100,
    t: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The eigenfunction ψ of `basin.eigenvalues[index]`, with its level sets, over the flow.

    The flow takes equal times from each level of |ψ| to the next. If ψ is complex, the colour is
    |ψ|. The other arguments are those of `isochrons`.

    Examples
    --------
    >>> ax = plots.isostables(symkoop.solve("vanderpol"))
    """
    from matplotlib import colormaps

    basin = style.checked(result).basin
    plane, ax = Plane.of(result, coordinates, at, limits, resolution, t), style.axes(ax)
    psi = plane.shaped(basin.isostable(plane.points, index, plane.time))
    real = not np.nan_to_num(psi.imag).any()
    values, sizes = psi.real if real else abs(psi), abs(psi[abs(psi) > 0])
    if values.ndim == 1:
        ax.plot(plane.ticks[0], values, color=style.BLUE)
    elif len(sizes):
        least, most = np.quantile(sizes, [0.1, 0.97])
        least = min(max(least, 1e-30 * most), most / 4)
        levels = np.geomspace(least, most, _ISOSTABLES)
        levels = np.r_[-levels[::-1], 0, levels] if real else levels
        # Between grid points, the logarithm is much nearer to linear than ψ is.
        flat, marks = np.arcsinh(values / least), np.arcsinh(levels / least)
        shades: Any = {
            "cmap": _pale(colormaps[style.SIGNED if real else "Oranges"]),
            "rasterized": True,
        }
        painted = ax.pcolormesh(
            *plane.ticks, flat, vmin=-marks[-1] * real, vmax=marks[-1], **shades
        )
        colours = [style.BLUE if level < 0 else "#b23a2b" if level else "black" for level in levels]
        ax.contour(*plane.ticks, flat, marks, colors=colours, linewidths=0.9)
        shown = [0, 3, 7, 11, 14] if real else [0, 3, 6]
        labels = [f"{level:.2g}" for level in levels[shown]]
        style.colour_bar(ax, painted).set_ticks(marks[shown], labels=labels)
    name = rf"\psi_{{{index}}}"
    plane.draw_frame(ax, f"Isostables of ${name}$" if real else f"Isostables of $|{name}|$")
    return ax


def phase_response(
    result: Result,
    states: Sequence[Any] | None = None,
    *,
    parameters: Sequence[Any] = (),
    ax: "Axes | None" = None,
) -> "Axes":
    """Z = ∇θ against the phase: by how many radians a unit kick to a state advances the orbit.

    By default it shows the four `states` that matter most: those whose kicks, as shares of their
    own ranges, shift the phase furthest. With `parameters` it shows the response to a pulse in
    each of those. If the curves differ much in size, each is divided by its greatest value, which
    the legend gives.

    Examples
    --------
    >>> ax = plots.phase_response(symkoop.solve("hodgkin_huxley"), ["V"], parameters=["gK"])
    """
    basin = style.checked(result).basin
    if isinstance(parameters, str):
        raise InputError("parameters must be a list of the parameters' names.")
    curves = {str(name): basin.parameter_response(_PHASES, name) for name in parameters}
    if states is not None or not curves:
        curves = _of_states(result, basin.phase_response(_PHASES), states) | curves
    return _draw(result, curves, ax, "phase response" + r" $\nabla\theta$" * (not len(parameters)))


def isostable_response(
    result: Result,
    index: int = 0,
    states: Sequence[Any] | None = None,
    *,
    ax: "Axes | None" = None,
) -> "Axes":
    """∇ψ against the phase, drawn as `phase_response` draws Z. An imaginary part is dashed.

    Examples
    --------
    >>> ax = plots.isostable_response(symkoop.solve("vanderpol"))
    """
    curves = _of_states(
        result, style.checked(result).basin.isostable_response(_PHASES, index), states
    )
    return _draw(result, curves, ax, rf"isostable response $\nabla\psi_{{{index}}}$")


def _of_states(result: Result, curves: Array, states: Sequence[Any] | None) -> dict[str, Array]:
    """The columns of `curves` (n, S) that are asked for, or else those that matter most."""
    if states is not None and (isinstance(states, str) or not len(states)):
        raise InputError("states must be a list of the states' names.")
    near, names = result.basin.neighbourhood, result.system.state_names
    kept = near.directions.kept[near.directions.kept < len(names)]
    effects = abs(curves[:, kept]).max(axis=0) * near.scale[: len(kept)]
    chosen = np.sort(kept[np.argsort(-effects, kind="stable")[:_CURVES]])
    shown = chosen if states is None else [state_index(result, name) for name in states]
    return {names[index]: curves[:, index] for index in shown}


def _draw(result: Result, curves: Mapping[str, Array], ax: "Axes | None", label: str) -> "Axes":
    ax, peaks = style.axes(ax), np.array([abs(curve).max() for curve in curves.values()])
    apart = peaks.max() > 20 * peaks.min()
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    for (key, curve), peak in zip(curves.items(), peaks, strict=True):
        name = style.name_label(result, key)
        if apart and peak > 1e-12 * peaks.max():
            name, curve = f"{name} / {peak:.2g}", curve / peak
        (line,) = ax.plot(_PHASES, curve.real, label=name)
        if abs(curve.imag).max() > 1e-6 * abs(curve).max():
            ax.plot(_PHASES, curve.imag, "--", color=line.get_color(), linewidth=1)
    ax.set(xlabel=r"phase $\theta$", ylabel=label)
    ax.set_xticks(*_TURN)
    ax.set_xlim(0, 2 * math.pi)
    style.legend_above(ax)
    return ax


def _angle_lines(ax: "Axes", plane: Plane, angles: Real, colour: Any) -> None:
    """Level sets of an angle, which has no seam as the zeros of sin(angle − level)."""
    # Where the angle turns too fast for the grid, the lines would be only scribbles.
    ring = np.pad(np.exp(1j * angles), 1, mode="edge")
    beside = [ring[:-2, 1:-1], ring[2:, 1:-1], ring[1:-1, :-2], ring[1:-1, 2:]]
    angles = np.where((abs(beside - ring[1:-1, 1:-1]) > 1).any(axis=0), np.nan, angles)
    for share in np.arange(_ISOCHRONS) / _ISOCHRONS:
        turned = angles - 2 * math.pi * share
        near = np.ma.masked_where(~(np.cos(turned) > 0), np.sin(turned))
        if near.count() and near.min() < 0 < near.max():
            ax.contour(*plane.ticks, near, [0], colors=[colour(share)], linewidths=1.2)


def _wheel() -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("phase", style.CYCLIC)


def _pale(colours: Any) -> Any:
    from matplotlib.colors import ListedColormap

    return ListedColormap(1 - 0.45 * (1 - colours(np.linspace(0, 1, 256))))
