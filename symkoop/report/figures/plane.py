"""A plane through the state space, with a grid on it, in which the basin is drawn."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from symkoop.errors import InputError, suggestion
from symkoop.report.figures import style
from symkoop.results.result import Result
from symkoop.support.arguments import real_numbers
from symkoop.support.arrays import Array, Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.3
_MOST_NAMED = 4


@dataclass(frozen=True)
class Plane:
    """`axes` are the indices of its two states, or of one if only one is free, and `ticks` are the
    grid's values along each. The other states are held at `base` (S,), and the time at `time`.
    `attractor` (n, S) is the orbit or the equilibrium."""

    result: Result
    axes: tuple[int, ...]
    ticks: tuple[Real, ...]
    logarithmic: tuple[bool, ...]
    base: Real
    time: float | None
    attractor: Real

    @classmethod
    def of(
        cls,
        result: Result,
        coordinates: Sequence[Any] | None,
        at: Mapping[Any, float] | None,
        limits: Any,
        resolution: int,
        t: float | None,
    ) -> "Plane":
        basin = result.basin
        near, closed = basin.neighbourhood, result.attractor.least_period is not None
        if type(resolution) is not int or not 8 <= resolution <= 2000:
            raise InputError(f"resolution must be a whole number, 8 to 2000, not {resolution!r}.")
        phases = np.linspace(0, 2 * math.pi, 4000)
        size = near.dynamics.visible
        attractor = basin.orbit(phases) if closed else near.centre[None, :size]
        base, time = attractor.mean(axis=0), None if t is None else float(real_numbers(t, "t")[0])
        if basin.forced:
            time = float(basin.times([0])[0] if closed else near.centre[-1]) if t is None else time
            base = near.states_at(np.array([time or 0.0]) - near.centre[-1])[0, :size]
        axes = _default_axes(result) if coordinates is None else _named_axes(result, coordinates)
        for name, value in (at or {}).items():
            base[state_index(result, name)] = real_numbers(value, f"the value of {name}")[0]
        spans = [_span(result, attractor[:, index], index) for index in axes]
        if limits is not None:
            spans = [(*each, False) for each in _checked_limits(limits, len(axes))]
        ticks = [(np.geomspace if log else np.linspace)(a, b, resolution) for a, b, log in spans]
        return cls(result, axes, (*ticks,), tuple(x[2] for x in spans), base, time, attractor)

    @property
    def points(self) -> Real:
        """(n, S), row by row. The other states give way, so that conserved totals stay the same."""
        near, grid = self.result.basin.neighbourhood, np.meshgrid(*self.ticks)
        points = np.tile(self.base, (grid[0].size, 1))
        points[:, self.axes] = np.column_stack([each.ravel() for each in grid])
        kept, laws = near.directions.kept, near.directions.laws
        if len(laws) and len(self.base) == near.dynamics.size:
            give = np.sqrt(abs(self.base[kept]) + 1e-9 * near.scale) * ~np.isin(kept, self.axes)
            excess = (points - near.centre[:-1])[:, kept] @ laws.T
            points[:, kept] -= excess @ np.linalg.pinv(laws * give).T * give
        return points

    def shaped(self, values: Array) -> Array:
        return values.reshape([len(each) for each in self.ticks[::-1]])

    def draw_frame(self, ax: "Axes", title: str) -> None:
        """The labels and limits, and in a plane the flow and the attractor."""
        for letter, index, ticks, log in zip(
            "xy", self.axes, self.ticks, self.logarithmic, strict=False
        ):
            ax.set(**{f"{letter}scale": "log" if log else "linear"})
            ax.set(**{f"{letter}lim": (ticks[0], ticks[-1])})
            ax.set(**{f"{letter}label": style.state_label(self.result, index)})
        ax.set_title(title + self._caption(), loc="left", fontsize="medium")
        if len(self.axes) == 2:
            self._draw_flow(ax)
            self._draw_attractor(ax)

    def _caption(self) -> str:
        near, names = self.result.basin.neighbourhood, self.result.system.state_names
        free = near.directions.kept[~near.directions.laws.any(axis=0)]
        others = [i for i in near.directions.kept if i not in self.axes and i < len(names)]
        held = [
            f"{style.state_label(self.result, i)} = {self.base[i]:.3g}" for i in others if i in free
        ]
        if len(others) > _MOST_NAMED:
            held = [f"fixed values of the other {len(others)} states"]
        held += [] if self.time is None else [f"$t$ = {self.time:.4g}"]
        return f", at {', '.join(held)}" if held else ""

    def _draw_flow(self, ax: "Axes") -> None:
        """In the axes' own unit square, where the grid is even on a logarithmic scale too."""
        near, speeds = self.result.basin.neighbourhood, []
        points = near.dynamics.with_history(self.points)
        field = near.dynamics.velocity(points, near.centre[-1] if self.time is None else self.time)
        for index, ticks, log in zip(self.axes, self.ticks, self.logarithmic, strict=True):
            length = points[:, index] * math.log(ticks[-1] / ticks[0]) if log else np.ptp(ticks)
            speeds.append(np.ma.masked_invalid(self.shaped(field[:, index] / length)))
        unit = np.linspace(0, 1, len(self.ticks[0]))
        lines: Any = {"density": 0.7, "linewidth": 0.5, "arrowsize": 0.7, "color": style.GREY}
        with np.errstate(all="ignore"):
            across, up = speeds
            ax.streamplot(unit, unit, across, up, transform=ax.transAxes, zorder=1.5, **lines)

    def _draw_attractor(self, ax: "Axes") -> None:
        places = self.attractor[:, self.axes].T.copy()
        for values, index in zip(places, self.axes, strict=True):
            turn = self.result.attractor.integration.angles.get(index, math.inf)
            values[1:][abs(np.diff(values)) > turn / 2] = np.nan
        ax.plot(*places, color="black", linewidth=1.6, zorder=3)
        dot = self.attractor[0] if self.time is None else self.base
        ax.plot(*dot[list(self.axes)], "o", color="black", markersize=5, zorder=3)


def _default_axes(result: Result) -> tuple[int, ...]:
    """The two states that show most: the orbit's area, in terms of phase, or the slowest modes."""
    near = result.basin.neighbourhood
    kept, frame = near.directions.kept, near.directions.frames(near.scale[None])[0]
    if near.dynamics.visible < near.dynamics.size:  # each point stands for a steady history
        return tuple(range(min(2, near.dynamics.visible)))
    if frame.shape[1] == 1:
        return (int(kept[np.argmax(abs(frame[:, 0]) > 1e-6)]),)
    if near.free:
        along = np.linspace(0, result.basin.period, 2000)
        states = near.states_at(along)[:, kept] * abs(near.gradient_at(along)).mean(axis=0)
        areas = (states[1:] - states.mean(axis=0)).T @ np.diff(states, axis=0)
    else:
        modes = near.modes(np.arange(2)).right[0] / near.scale
        pair = (
            (modes[0].real, modes[0].imag) if near.eigenvalues(1)[0].imag else modes.real[[0, -1]]
        )
        areas = np.outer(*pair)
    # A pair that the conservation laws tie together spans no plane.
    overlap = frame @ frame.T
    spans = np.outer(overlap.diagonal(), overlap.diagonal()) - overlap**2 > 1e-9
    scores = np.triu(spans * (abs(areas - areas.T) + 1e-300), 1)
    first, second = np.argwhere(scores >= 0.5 * scores.max())[0]  # earlier ones are more familiar
    return int(kept[first]), int(kept[second])


def _named_axes(result: Result, names: Sequence[Any]) -> tuple[int, ...]:
    axes = () if isinstance(names, str) else tuple(state_index(result, name) for name in names)
    if len({*axes}) != len(axes) or len(axes) not in (1, 2):
        raise InputError("coordinates must list two different states, or one.")
    return axes


def state_index(result: Result, name: Any) -> int:
    names = result.system.state_names
    if str(name) not in names:
        raise InputError(f"'{name}' is not a state.{suggestion(str(name), names)}")
    return names.index(str(name))


def _span(result: Result, values: Real, index: int) -> tuple[float, float, bool]:
    """The least and the greatest value to show of a state, and whether it spans decades."""
    near, low, high = result.basin.neighbourhood, values.min(), values.max()
    turn = result.attractor.integration.angles.get(index)
    if turn is not None and high - low > 0.9 * turn:
        return 0.0, turn, False
    if low > 0 and high > 30 * np.median(values):
        stretch = (high / low) ** (_MARGIN / 3)
        return low / stretch, high * stretch, True
    scale = near.scale[near.directions.kept == index].max(initial=0) or 1.0
    margin = _MARGIN * scale if high - low > 1e-6 * scale else min(1.1 * scale, turn or math.inf)
    # A state that starts and stays positive is most likely an amount, which cannot be negative.
    amount = low >= 0 and result.system.start()[index] >= 0 and _holds_positive(result, index)
    return max(low - margin, 0.02 * low) if amount else low - margin, high + margin, False


def _holds_positive(result: Result, index: int) -> bool:
    """Whether the state is not driven down from zero, wherever the others have positive values."""
    near = result.basin.neighbourhood
    sizes = abs(near.centre[:-1]) + abs(near.dynamics.start()[:-1])
    states = sizes * np.random.default_rng(0).uniform(0, 1.5, (64, len(sizes)))
    states[:, index] = 0
    rates = near.dynamics.velocity(states, near.centre[-1])[:, index]
    return bool((rates >= 0).all() and (near.centre[:-1] >= 0).all() and near.centre[:-1].any())


def _checked_limits(limits: Any, count: int) -> list[tuple[float, float]]:
    fault = InputError(f"limits must be {count} pairs (least, greatest), one for each coordinate.")
    try:
        pairs = np.array(limits, float).reshape(count, 2)
    except (TypeError, ValueError):
        raise fault from None
    if not (np.isfinite(pairs).all() and (pairs[:, 0] < pairs[:, 1]).all()):
        raise fault
    return [(low, high) for low, high in pairs]
