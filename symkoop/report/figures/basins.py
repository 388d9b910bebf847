"""The basins of coexisting attractors, in a plane."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from symkoop.errors import InputError, suggestion
from symkoop.orbits.directions import Directions
from symkoop.report.figures import style
from symkoop.results.attractors import Attractors
from symkoop.support.arguments import real_numbers
from symkoop.support.arrays import Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The operations that a picture may take by default, and the grids worth drawing.
_WORK, _COARSEST, _FINEST = 6e9, 16, 200
_MOST_DRAWN, _MOST_NAMED = 4000, 4


def basins(
    found: Attractors,
    *,
    coordinates: Sequence[Any] | None = None,
    at: Mapping[Any, float] | None = None,
    resolution: int | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Each start in a plane through the box, in the colour of the attractor that it goes to.

    The attractors are drawn over it, a forced system's at the times when its forcing repeats.
    Starts that escape, or stay undecided, are white.

    Parameters
    ----------
    found : Attractors
        From `find_attractors`.
    coordinates : two states, optional
        The plane. By default, the two that most decide a start's fate.
    at : dict, optional
        Values of the other states. By default, those of the attractor with the smallest basin.
    resolution : int, optional
        The number of starts along each side. By default, as many as a few seconds allow.

    Examples
    --------
    >>> wells = symkoop.System.from_text("x' = y; y' = x - x^3 - 0.3*y")
    >>> ax = plots.basins(symkoop.find_attractors(wells), resolution=40)
    """
    from matplotlib import colormaps

    if not isinstance(found, Attractors) or not found:
        raise InputError(
            "a picture of basins needs the result of find_attractors, and one or more."
        )
    census, names = found.census, found.system.state_names
    if resolution is None:
        side = math.sqrt(_WORK * found.starts / (census.work + 1))
        resolution = int(np.clip(side, _COARSEST, _FINEST))
    if type(resolution) is not int or not 8 <= resolution <= 2000:
        raise InputError(f"resolution must be a whole number, 8 to 2000, not {resolution!r}.")
    axes = _deciding(found) if coordinates is None else [_index(names, x) for x in coordinates]
    if len({*axes}) != len(axes) or len(axes) not in (1, 2):
        raise InputError("coordinates must list two different states, or one.")
    base = found[-1].state.clip(census.box.low[: len(names)], census.box.high[: len(names)])
    for name, value in (at or {}).items():
        base[_index(names, name)] = real_numbers(value, f"the value of {name}")[0]
    edges = [np.linspace(*found.box[names[index]], resolution + 1) for index in axes]
    points = _grid(found, axes, [(each[1:] + each[:-1]) / 2 for each in edges], base)
    labels = found.label(points).reshape(-1, resolution)
    colours = colormaps["tab10"](np.arange(len(found)) % 10)[:, :3]
    pale = np.vstack([1 - 0.4 * (1 - colours), [1, 1, 1]])
    ax, heights = style.axes(ax), edges[1] if len(axes) == 2 else np.array([-1, 1])
    ax.pcolormesh(edges[0], heights, pale[labels], rasterized=True)
    for label, colour in enumerate(colours):
        _draw_attractor(ax, found, label, axes, colour)
    ax.set(xlim=edges[0][[0, -1]], ylim=heights[[0, -1]], xlabel=style.state_label(found, axes[0]))
    if len(axes) == 2:
        ax.set_ylabel(style.state_label(found, axes[1]))
    else:
        ax.set_yticks([])
    ax.set_title("Basins" + _caption(found, axes, base), loc="left", fontsize="medium")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    return ax


def _index(names: tuple[str, ...], name: Any) -> int:
    if str(name) not in names:
        raise InputError(f"'{name}' is not a state.{suggestion(str(name), names)}")
    return names.index(str(name))


def _deciding(found: Attractors) -> list[int]:
    """The two states, or the one, whose halves and quarters best tell the starts' fates apart."""
    census, size = found.census, len(found.system.state_names)
    starts = (census.starts[:, :size] - census.box.low[:size]) / census.box.widths[:size]
    fates = census.fates[:, None] == np.unique(census.fates)
    quarters = (4 * starts).astype(int).clip(0, 3)[..., None] == np.arange(4)
    counts = np.einsum("nsq,nf->sqf", quarters * 1.0, fates * 1.0)
    scores = (counts**2 / (counts.sum(axis=2, keepdims=True) + 1e-9)).sum(axis=(1, 2))
    axes = list[int]()
    for index in np.argsort(-scores.round(3), kind="stable"):
        # States that the box or the conservation laws tie together span no plane.
        spread = np.linalg.svd((starts - starts[0])[:, [*axes, index]], compute_uv=False)
        axes += [int(index)] * bool(len(axes) < 2 and spread[-1] > 1e-6)
    return sorted(axes) or [0]


def _grid(found: Attractors, axes: list[int], ticks: list[Real], base: Real) -> Real:
    """(n, S), row by row. Other states give way to keep the totals, or else the point is NaN."""
    grid, box = np.meshgrid(*ticks), found.census.box
    points = np.tile(base, (grid[0].size, 1))
    points[:, axes] = np.column_stack([each.ravel() for each in grid])
    directions = Directions.of(found.census.sorter.dynamics)
    if len(directions.laws):
        shown = directions.kept < len(base)
        kept, laws = directions.kept[shown], directions.laws[:, shown]
        give = box.widths[kept] * ~np.isin(kept, axes)
        excess = (points[:, kept] - found.census.starts[0, kept]) @ laws.T
        points[:, kept] -= excess @ np.linalg.pinv(laws * give).T * give
        points[(points[:, kept] < (box.low - 1e-9 * box.widths)[kept]).any(axis=1)] = np.nan
    return points


def _draw_attractor(
    ax: "Axes", found: Attractors, label: int, axes: list[int], colour: Real
) -> None:
    region, each = found.census.sorter.regions[found.census.listed[label]], found[label]
    states = region.points[:: 1 + len(region.points) // _MOST_DRAWN, :-1]
    low = found.census.box.low
    places = (low + region.dynamics.wrap(states - low))[:, axes].T
    period = f", period {each.period:.5g}" if each.period else ""
    name, is_few = f"{label}: {each.regime}{period}", len(states) < 100
    across, up = places[0], places[1] if len(axes) == 2 else 0 * places[0]
    edge: Any = {"markeredgecolor": "black", "markeredgewidth": 0.6 * is_few}
    ax.plot(across, up, "o", color=colour, markersize=6 if is_few else 1.5, **edge)
    ax.plot([], [], "o", color=colour, label=name)


def _caption(found: Attractors, axes: list[int], base: Real) -> str:
    names, directions = found.system.state_names, Directions.of(found.census.sorter.dynamics)
    free = [i for i in directions.kept[~directions.laws.any(axis=0)] if i < len(names)]
    held = [f"{style.state_label(found, i)} = {base[i]:.3g}" for i in free if i not in axes]
    if len(held) > _MOST_NAMED:
        held = [f"fixed values of the other {len(held)} states"]
    return f", at {', '.join(held)}" if held else ""
