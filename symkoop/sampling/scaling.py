"""The choice of an embedding and an arc clock that suit a set of samples."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from symkoop.dynamics.interface import Clock, Dynamics
from symkoop.dynamics.path import mean_and_deviation, quantiles
from symkoop.dynamics.samples import Samples
from symkoop.errors import AnalysisError
from symkoop.sampling.embedding import TIME, Chart, Embedding, columns
from symkoop.support.arrays import Array, Real

# A state is taken by its logarithm if it lingers in one part in this many of its range.
_DECADES = 1000.0
# The logarithm flattens out at this many times that part.
_KNEE = 16.0
# A logarithm leaps where it changes this many times faster than it usually does.
_LEAP = 1000.0
# It flattens out by this share of the range at the latest, so that its square is still a float.
_DEEPEST = 1e-100


@dataclass(frozen=True)
class Coordinates:
    """What is known of the states' nature.

    moving (S,): which are not constant. angles: state → period. joined: angles in which the field
    is periodic only when they all turn together. frequencies: of the forcing's phases.
    left_out: running totals, which are no coordinates even when every state is asked for.
    """

    moving: Array
    angles: Mapping[int, float]
    joined: tuple[int, ...]
    frequencies: tuple[float, ...]
    left_out: tuple[int, ...] = ()


@dataclass(frozen=True)
class Geometry:
    """The automatic embedding and its clock; a typical turn's time, and its length on the clock."""

    embedding: Embedding
    clock: Clock
    period: float
    turn: float


def fit_geometry(dynamics: Dynamics, samples: Samples, coordinates: Coordinates) -> Geometry:
    values, rates = columns(dynamics, samples.states, samples.times, own=False)
    charts = _state_charts(dynamics, values, rates, samples.weights, coordinates)
    charts, speed, radius = _balanced([*charts, *_phases(coordinates)], values, rates, samples)
    mean = float(np.average(speed, weights=samples.weights))
    gain, bend, centre = np.zeros((3, dynamics.size + 1))
    gain[-1] = mean
    for chart in charts:
        if chart.partner is None:
            gain[chart.source] = math.hypot(gain[chart.source], chart.gain / chart.width)
        if chart.kind == "asinh":
            bend[chart.source], centre[chart.source] = 1 / chart.width, chart.centre
    period = 2 * math.pi * radius / mean
    turn = period * float(np.average(np.hypot(speed, mean), weights=samples.weights))
    if dynamics.tick:  # there is nothing between two steps, so the time is the only clock
        gain, turn = np.eye(len(gain))[-1], period
    return Geometry(Embedding(tuple(charts)), Clock(gain, bend, centre), period, turn)


def fit_embedding(
    dynamics: Dynamics, samples: Samples, coordinates: Coordinates, scale: str
) -> Embedding:
    """The embedding that the kernel uses: the system's own if it has one, and scaled if asked."""
    own = dynamics.system.embedding is not None
    if not own and scale == "auto":
        return fit_geometry(dynamics, samples, coordinates).embedding
    values, rates = columns(dynamics, samples.states, samples.times, own)
    if own:
        _check_defined(dynamics, samples, values, rates)
        charts = [Chart("linear", i, f"embed[{i + 1}]") for i in range(values.shape[1] - 1)]
    else:
        names = enumerate(dynamics.system.state_names)
        others = {*coordinates.angles, *coordinates.left_out}
        plain = (Chart("linear", i, name) for i, name in names if i not in others)
        charts = sorted([*plain, *_circles(dynamics, coordinates)], key=lambda chart: chart.source)
    if scale == "auto":
        varying = _varying(dynamics, samples, coordinates.moving)
        charts = [chart for chart in charts if varying[chart.source]]
    charts += _phases(coordinates)
    if scale == "auto" and charts:
        charts = _balanced(charts, values, rates, samples)[0]
    if not Embedding(tuple(charts)).of_columns(values, rates)[1].any():
        raise AnalysisError(
            "the embedding is constant on the attractor, so it shows no motion. "
            "Give `embed` a coordinate that moves, or leave it out."
        )
    return Embedding(tuple(charts), own)


def rms_frequency(dynamics: Dynamics, embedding: Embedding, samples: Samples) -> float:
    """rms|ẏ| / rms|y − mean|."""
    y, ydot = embedding.apply(dynamics, samples.states, samples.times)
    speed = np.average((ydot**2).sum(axis=1), weights=samples.weights)
    return math.sqrt(speed / (mean_and_deviation(y, samples.weights)[1] ** 2).sum())


def _varying(dynamics: Dynamics, samples: Samples, moving: Array) -> Array:
    """Which coordinates of `embed` move. Of a conserved one only the integrator's error is left,
    which is far less than what it does when each state is shuffled on its own."""
    states = np.where(moving, samples.states, samples.states[0])
    shuffled = np.random.default_rng(0).permuted(states, axis=0)
    values, mixed = (dynamics.embedded(each, samples.times)[0] for each in (states, shuffled))
    typical = np.median(np.nan_to_num(abs(mixed - values)), axis=0)
    return np.ptp(values, axis=0) > 1e-5 * typical + 1e-13 * abs(values[0])


def _check_defined(dynamics: Dynamics, samples: Samples, values: Real, rates: Real) -> None:
    faults = np.argwhere(~np.isfinite(values + rates))
    if len(faults):
        row, column = faults[0]
        state = zip(dynamics.system.state_names[:8], samples.states[row], strict=False)
        raise AnalysisError(
            f"coordinate {column + 1} of `embed`, or its derivative, is not defined at "
            f"{', '.join(f'{name} = {value:.4g}' for name, value in state)}, which the orbit "
            "visits. Change it, or leave `embed` out."
        )


def _phases(coordinates: Coordinates) -> list[Chart]:
    return [Chart("circle", TIME, "t", width=1 / each) for each in coordinates.frequencies]


def _circles(dynamics: Dynamics, coordinates: Coordinates) -> list[Chart]:
    names = dynamics.system.state_names
    circles = [
        Chart("circle", i, names[i], width=period / (2 * math.pi))
        for i, period in coordinates.angles.items()
    ]
    first, *others = coordinates.joined or (0,)
    return circles + [
        Chart("linear", i, f"{names[i]} - {names[first]}", partner=first) for i in others
    ]


def _state_charts(
    dynamics: Dynamics, values: Real, rates: Real, weights: Real, coordinates: Coordinates
) -> list[Chart]:
    plain = _plainly_linear(values, weights)
    lines = [
        Chart("linear", i, name) if plain[i] else _line(i, name, values[:, i], rates[:, i], weights)
        for i, name in enumerate(dynamics.system.state_names)
        if i not in coordinates.angles and coordinates.moving[i]
    ]
    circles = [
        chart
        for chart in _circles(dynamics, coordinates)
        if coordinates.moving[chart.source]
        and (
            chart.partner is None
            or np.ptp(values[:, chart.source] - values[:, chart.partner]) > 1e-6
        )
    ]
    return sorted([*lines, *circles], key=lambda chart: chart.source)


def _plainly_linear(values: Real, weights: Real) -> Array:
    """Which columns change sign and fill their range, as a few samples are enough to show."""
    rows = np.searchsorted(np.cumsum(weights), (np.arange(128) + 0.5) / 128 * weights.sum())
    lower, upper = np.quantile(values[rows], [0.25, 0.75], axis=0)
    least, most = values.min(axis=0), values.max(axis=0)
    return (least < 0) & (most > 0) & (upper - lower > (most - least) / 20)


def _line(index: int, name: str, x: Real, rate: Real, weights: Real) -> Chart:
    """A linear chart, unless the state spends its time in a small part of its range."""
    low, typical = quantiles(abs(x), weights, [0.05, 0.5])
    most, keeps_sign = abs(x).max(), x.min() > 0 or x.max() < 0
    # A zero beside numbers this small is one that was too small for a float.
    keeps_sign |= x.min() * x.max() == 0 and abs(x[x != 0]).min(initial=most) < _DEEPEST * most
    if keeps_sign and most > _DECADES * low and typical < 0.1 * most:
        # A state that is refilled at a rate of its own would leap out of a deeper logarithm.
        leap = float((abs(rate) - _LEAP * _usual_rate(x, rate, weights) * abs(x)).max())
        low = max(low, _DEEPEST * most, leap / (_LEAP * abs(rate).max() / most))
        return Chart("asinh", index, name, 0.0, float(_KNEE * low))
    lower, middle, upper = quantiles(x, weights, [0.25, 0.5, 0.75])
    knee = _knee(abs(x - middle), abs(rate), upper - lower)
    if np.ptp(x) > _DECADES * knee / 4:
        return Chart("asinh", index, name, float(middle), knee)
    return Chart("linear", index, name)


def _usual_rate(x: Real, rate: Real, weights: Real) -> float:
    """The greater of |ẋ/x| as it usually is, and of the fastest ẋ over the range."""
    relative = quantiles(np.nan_to_num(abs(rate / x), posinf=0), weights, [0.75])[0]
    return float(max(relative, abs(rate).max() / abs(x).max()))


def _knee(distances: Real, speeds: Real, least: float) -> float:
    """How near to its resting value a spiking state can be stretched: down to `least`, unless it
    passes there at speed, which would make the coordinate leap."""
    knee = float(distances.max())
    fastest = 30 * speeds.max() / knee
    while knee > max(2 * least, 1e-9 * distances.max()):
        if speeds[distances <= knee / 2].max() > fastest * knee / 2:
            break
        knee /= 2
    return knee


def _balanced(
    charts: Iterable[Chart], values: Real, rates: Real, samples: Samples
) -> tuple[list[Chart], Real, float]:
    """The charts at unit deviation along the arc, with the speed |ẏ| (n,) and the rms radius.

    Along the arc a spike counts for as much as the wait between spikes, so this deviation is near
    the range of a spiking orbit and near the ordinary deviation of a smooth one.
    """
    charts = [_centred(chart, values) for chart in charts]
    y, ydot = Embedding(tuple(charts)).of_columns(values, rates)
    owner = np.repeat(np.arange(len(charts)), [chart.dimension for chart in charts])
    weights = samples.weights
    for _ in range(3):
        variances = np.bincount(owner, mean_and_deviation(y, weights)[1] ** 2) / np.bincount(owner)
        gains = 1 / np.sqrt(np.where(variances > 0, variances, 1.0))
        speed = np.sqrt(ydot**2 @ gains[owner] ** 2)
        weights = samples.weights * (
            np.hypot(speed, np.average(speed, weights=samples.weights)) + 1e-300
        )
    charts = [replace(chart, gain=float(gain)) for chart, gain in zip(charts, gains, strict=True)]
    return charts, speed, math.sqrt(len(owner))


def _centred(chart: Chart, values: Real) -> Chart:
    if chart.kind != "linear":
        return chart
    x = values[:, chart.source] - (0 if chart.partner is None else values[:, chart.partner])
    return replace(chart, centre=float(x.mean()), width=float(np.ptp(x)) or 1.0)
