"""The coordinates in which the attractor is drawn."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from symkoop.dynamics.samples import Samples
from symkoop.errors import InputError
from symkoop.report.figures.style import observable_label, state_label, symbol_label
from symkoop.results.result import Result
from symkoop.sampling.embedding import TIME, Chart
from symkoop.support.arrays import Array, Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CANDIDATES = 8
_CELLS = 20
_CONSTANT = 1e-8  # a range, as a share of the size
_planes: WeakKeyDictionary[Result, tuple[int, int]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Coordinate:
    """`turn` is the period of an angle that goes all the way round."""

    label: str
    values: Callable[[Samples], Real]
    logarithmic: bool = False
    turn: float | None = None

    def unit(self, samples: Samples) -> Real:
        """The values as they are drawn, from 0 to 1."""
        values = np.log(self.values(samples)) if self.logarithmic else self.values(samples)
        spread = np.ptp(values)
        return (values - values.min()) / spread if spread > 1e-9 * abs(values[0]) else 0 * values


def view(result: Result, names: Sequence[Any] | None, count: int) -> list[Coordinate]:
    """The `count` coordinates to draw in. If there is one more, it is the depth."""
    if names is not None:
        if isinstance(names, str) or len(names) != count:
            raise InputError(f"coordinates must list {count} states or expressions for these axes.")
        return [_named(result, name) for name in names]
    phases = [chart for chart in result.attractor.embedding.charts if chart.source == TIME]
    moving = moving_states(result)
    others = [index for index in range(len(result.system.state_names)) if index not in moving]
    padding = others[: max(0, count - len(moving) - len(phases[:2]))]
    states = [_state(result, index) for index in sorted([*moving[:_CANDIDATES], *padding])]
    candidates = [*map(_phase, phases[:2]), *states]
    if len(candidates) == 1 and (result.system.is_discrete or result.samples.history is not None):
        candidates.append(_at_another_time(result, candidates[0]))
    if len(candidates) == 1:
        candidates = _ring(candidates[0], result.attractor.integration.angles.get(0, 2 * math.pi))
    if len(candidates) < count:
        raise InputError("this system has too few states for 3D axes. Give plain ones.")
    if len(candidates) == count:
        return candidates
    return states[:3] if count == 3 and len(states) >= 3 else _clearest(result, candidates)


def moving_states(result: Result) -> list[int]:
    """The states that vary on the attractor, without those that only accumulate."""
    states, names = result.samples.states, result.system.state_names
    varies = np.ptp(states, axis=0) > _CONSTANT * np.abs(states).max(axis=0)
    # A state that dies away is never constant beside its own size, but no chart reads it.
    charted = {chart.source for chart in result.attractor.embedding.charts}
    kept = [int(i) for i in np.flatnonzero(varies) if names[i] not in result.left_out]
    return kept if result.system.embedding else [i for i in kept if i in charted] or kept


def label_axes(ax: "Axes", coordinates: Sequence[Coordinate]) -> None:
    flat = ax.name != "3d"
    for letter, coordinate in zip("xy" if flat else "xyz", coordinates, strict=False):
        axis = getattr(ax, f"{letter}axis")
        axis.set_label_text(coordinate.label)
        if coordinate.logarithmic and flat:
            ax.set(**{f"{letter}scale": "log"})
        elif coordinate.turn is None:
            axis.get_major_locator().set_params(**_few_ticks(axis))
        else:
            ax.set(**{f"{letter}lim": (0, coordinate.turn)})
            if math.isclose(coordinate.turn, 2 * math.pi):
                axis.set_ticks([0, math.pi, 2 * math.pi], ["0", r"$\pi$", r"$2\pi$"])


def _few_ticks(axis: Any) -> dict[str, int]:
    return {"nbins": 4} if axis.get_scale() == "linear" else {}


def _clearest(result: Result, candidates: list[Coordinate]) -> list[Coordinate]:
    if result not in _planes:
        _planes[result] = _best_plane(result, candidates)
    best = _planes[result]
    rest = [each for index, each in enumerate(candidates) if index not in best]
    return [candidates[best[0]], candidates[best[1]], rest[0]]


def _best_plane(result: Result, candidates: list[Coordinate]) -> tuple[int, int]:
    """The plane that the motion fills most evenly while the first mode stays a function on it."""
    samples = result.samples[:6000]
    mode = result.modes[0](samples)[:, 0] if len(result.modes) else np.ones(len(samples), complex)
    shares = samples.weights / samples.weights.sum()
    cells = [(each.unit(samples) * (_CELLS - 1e-9)).astype(int) for each in candidates]
    pairs = list(itertools.combinations(range(len(candidates)), 2))
    scores = np.array([_score(cells[i] * _CELLS + cells[j], shares, mode) for i, j in pairs])
    return pairs[int(np.argmax(scores >= 0.75 * scores.max()))]  # earlier states are more familiar


def _score(cells: Array, shares: Real, mode: Array) -> float:
    """The cells that are filled, by their entropy, times the squared share of the mode they fix."""
    masses = np.maximum(np.bincount(cells, shares), 1e-300)
    sums = np.bincount(cells, shares * mode.real) ** 2 + np.bincount(cells, shares * mode.imag) ** 2
    explained = (sums / masses).sum() / (shares @ np.abs(mode) ** 2)
    return float(np.exp(-masses @ np.log(masses)) * explained**2)


def _named(result: Result, name: Any) -> Coordinate:
    if str(name) in result.system.state_names:
        return _state(result, result.system.state_names.index(str(name)))
    function = result.system.observable(name)
    return Coordinate(observable_label(result, name), lambda at: function(at.states, at.times))


def _state(result: Result, index: int) -> Coordinate:
    label, values = state_label(result, index), result.samples.states[:, index]
    turn = result.attractor.integration.angles.get(index)
    if turn is not None and np.ptp(values) > 0.9 * turn:
        return Coordinate(label, lambda at: at.states[:, index] % turn, turn=turn)
    least = values.min()
    spans_decades = least > 0 and values.max() > 30 * np.median(values) > 0
    return Coordinate(label, lambda at: at.states[:, index], logarithmic=bool(spans_decades))


def _at_another_time(result: Result, state: Coordinate) -> Coordinate:
    """A map's only state at the next step, or the only state of a delay equation in the past."""
    system, name = result.system, symbol_label(result.system.state_names[0])

    def values(at: Samples) -> Real:
        other = system.field_at(at.states, at.times) if at.history is None else at.history[:, -1:]
        return state.values(Samples(other, at.times, at.weights))

    lags = [each.value for each in system.delays if each.value]
    label = f"{name}, {lags[-1]:g} earlier" if lags else f"next {name}"
    return replace(state, label=label, values=values)


def _phase(chart: Chart) -> Coordinate:
    def phase(at: Samples) -> Real:
        return at.times / chart.width % (2 * math.pi)

    frequency = "" if math.isclose(chart.width, 1) else rf"{1 / chart.width:.3g}\,"
    return Coordinate(f"forcing phase ${frequency}t$", phase, turn=2 * math.pi)


def _ring(angle: Coordinate, turn: float) -> list[Coordinate]:
    def on_ring(function: Callable[[Real], Real], at: Samples) -> Real:
        return function(angle.values(at) * (2 * math.pi / turn))

    scale = "" if math.isclose(turn, 2 * math.pi) else f"{2 * math.pi / turn:.3g} "
    return [
        Coordinate(f"{function.__name__} {scale}{angle.label}", partial(on_ring, function))
        for function in (np.cos, np.sin)
    ]
