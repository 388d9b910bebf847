"""A longer look at chaos, along several orbits: does it last, and do they all see the same?"""

import numpy as np

from symkoop.arrays import Array, Real
from symkoop.codegen.lanes import LANES
from symkoop.sampling.explorer import Explorer
from symkoop.sampling.integrate import FINE, Run
from symkoop.sampling.lyapunov import Stretching, stretching
from symkoop.sampling.motion import Motion, anchor_count
from symkoop.sampling.path import Path, mean_and_deviation
from symkoop.sampling.quadrature import on_clock
from symkoop.sampling.samples import Samples
from symkoop.sampling.scaling import Geometry, fit_geometry

# An attractor pulls errors back onto itself, and its statistics hardly feel them.
_LOOSE = 1e-6
_SAMPLES_A_LANE = 512
_SECONDS = 0.03


def chaotic_motion(
    explorer: Explorer, path: Path, geometry: Geometry, first: Stretching, wary: bool
) -> Motion | None:
    """The chaos that `path` is in. If an orbit leaves it, None, with the explorer on that orbit.

    Unless `wary`, an orbit that only seems to have calmed down is put down to chance.
    """
    flow, stepper = explorer.flow, explorer.stepper
    tolerance = _LOOSE if _dissipates(explorer, path, geometry) else FINE
    turns = path.duration / geometry.period
    cost = path.steps * stepper.seconds(flow, LANES) * (tolerance / FINE) ** -0.125
    length = geometry.turn * turns * float(np.clip(_SECONDS / cost, 1, 16))
    starts = path.halves[1].spots(LANES)
    run = Run(flow, stepper, tolerance, starts, geometry.clock)
    limit = 10 * path.steps * length / (geometry.turn * turns)
    points = run.sample(np.full(_SAMPLES_A_LANE, length / _SAMPLES_A_LANE), limit)
    escaped = ~run.finished | _is_far(points)
    if escaped.any():
        return _follow(explorer, starts, run.rows, int(escaped.argmax()))
    enough = np.clip(30 / (first.exponent * geometry.period), 10, turns)
    last = stretching(explorer, geometry, points[:, -1], enough, path.steps / turns)
    if wary and last.growth.min() < 0.2 * first.exponent * last.durations.mean():
        return _follow(explorer, starts, run.rows, int(last.growth.argmin()))

    points = points[:, _SAMPLES_A_LANE // 8 :]
    flat = points.reshape(-1, flow.size + 1)
    explorer.angles.update(Path(points[0]))
    samples = on_clock(flow, geometry.clock, flat)
    doubt, trend = _disagreement(explorer, geometry, samples)
    duration = float((run.rows[:, -1] - starts[:, -1]).mean())
    explorer.jump(run.rows[0], duration)
    both = Stretching(
        np.append(first.growth, last.growth), np.append(first.durations, last.durations)
    )
    exponent = max(both.exponent, 0.1 * first.exponent)
    refitted = fit_geometry(flow, samples, explorer.coordinates)
    speed = refitted.turn / refitted.period
    span = min(-2 * np.log(tolerance) / exponent * speed, 300 * refitted.turn)
    anchors = Path(flat).spots(anchor_count(flow.size))
    paces = (run.steps / duration / speed, run.steps / duration)
    return Motion(
        "chaotic",
        "scattered",
        samples,
        refitted,
        anchors,
        exponent,
        tolerance,
        span,
        *paces,
        doubt,
        trend,
    )


def _dissipates(explorer: Explorer, path: Path, geometry: Geometry) -> bool:
    samples = path.samples(512)
    traces = np.nan_to_num(explorer.flow.divergence(samples.states, samples.times))
    mean, deviation = mean_and_deviation(traces[:, None], samples.weights)
    return bool(-mean[0] > 0.05 / geometry.period + 0.15 * deviation[0])


def _is_far(points: Real) -> Array:
    """(lanes,): which end far outside where the lanes of points (lanes, n, S + 1) usually go."""
    low, high = (np.median(bound(points[..., :-1], axis=1), axis=0) for bound in (np.min, np.max))
    ends, spread = points[:, -1, :-1], np.ptp(points[:, :8, :-1], axis=(0, 1)) + high - low
    return ((ends < low - 10 * spread) | (ends > high + 10 * spread)).any(axis=1)


def _follow(explorer: Explorer, starts: Real, ends: Real, lane: int) -> None:
    explorer.jump(ends[lane], ends[lane, -1] - starts[lane, -1])
    explorer.left_chaos = True


def _disagreement(explorer: Explorer, geometry: Geometry, samples: Samples) -> tuple[float, Real]:
    """How much the lanes' means differ, or their halves', in deviations; and the halves' change."""
    y = geometry.embedding.apply(explorer.flow, samples.states, samples.times)[0]
    mean, deviation = mean_and_deviation(y, samples.weights)
    y = ((y - mean) / (deviation + 1e-300)).reshape(LANES, 2, -1, len(mean))
    weights = samples.weights.reshape(LANES, 2, -1, 1)

    def means(values: Real, axes: tuple[int, int]) -> Real:
        return (values * weights).sum(axis=axes) / weights.sum(axis=axes)

    trend = np.diff(np.hstack([means(y, (0, 2)), means(abs(y), (0, 2))]), axis=0)[0]
    return float(max(means(y, (1, 2)).std(axis=0).max(), 2 * abs(trend).max())), trend
