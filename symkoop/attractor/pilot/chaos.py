"""A longer look at chaos, along several orbits: does it last, and do they all see the same?"""

import numpy as np

from symkoop.attractor.chaos import Chaos
from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.lyapunov import Stretching, affordable_lanes, stretching
from symkoop.attractor.pilot.motion import Motion, anchor_count
from symkoop.attractor.pilot.sensitivity import LARGE
from symkoop.dynamics.field import Flow
from symkoop.dynamics.integrators.run import FINE, UNLIMITED, Run
from symkoop.dynamics.path import Path, mean_and_deviation
from symkoop.dynamics.samples import Samples
from symkoop.runtime.lanes import LANES
from symkoop.sampling.orbits import LOOK_AHEAD, stays
from symkoop.sampling.quadrature import on_clock
from symkoop.sampling.scaling import Geometry, fit_geometry
from symkoop.support.arrays import Real

# An attractor pulls errors back onto itself, and its statistics hardly feel them.
_LOOSE = 1e-6
_SAMPLES_A_LANE = 512
# The exponent is measured over this many e-foldings on each orbit, or the second if they are cheap.
_FOLDINGS, _MANY_FOLDINGS = 30, 400
# An orbit that stretches at under this share of the first exponent has left the chaos.
_CALM = 0.1
# Volumes must shrink by this share a turn for errors to be pulled back onto the attractor.
_DISSIPATIVE = 0.05
# An orbit has escaped once it is this many ranges outside the others.
_ESCAPED = 3
# The largest of a thousand deviations of eight values, and of as many |normal numbers|, is seldom
# more than these multiples of their median.
_BY_CHANCE = (2.2, 6.0)
# Chaos that orbits escape from is still worth a spectrum if it lasts this many turns.
_LASTING = 300


def chaotic_motion(
    explorer: Explorer, path: Path, geometry: Geometry, first: Stretching, wary: bool
) -> Motion | None:
    """The chaos that `path` is in. If an orbit leaves it, None, with the explorer on that orbit.

    Unless `wary`, an orbit that only seems to have calmed down is put down to chance.
    """
    flow, turns = explorer.flow, path.duration / geometry.period
    tolerance = _LOOSE if _dissipates(explorer, path, geometry) else FINE
    steps = path.steps * (tolerance / FINE) ** -0.125
    if not (ensemble := _ensemble(explorer, path, geometry, tolerance, steps)):
        return None
    points, elapsed, lifetime = ensemble
    most = max(turns, 1.5 * first.durations.mean() / geometry.period)
    folding = 1 / (first.exponent * geometry.period)
    cheap = budget.EXPONENT / (path.steps / turns * explorer.stepper.cost(flow, LANES))
    enough = max(10, min(_FOLDINGS * folding, most), min(_MANY_FOLDINGS * folding, cheap))
    ends = points[: affordable_lanes(explorer, enough * path.steps / turns), -1]
    last = stretching(explorer, geometry, ends, enough, path.steps / turns)
    if wary and last.growth.min() < _CALM * first.exponent * last.durations.mean():
        explorer.jump(ends[last.growth.argmin()], elapsed[last.growth.argmin()])
        return None
    explorer.jump(points[0, -1], elapsed[0])
    explorer.angles.update(Path(points[0]))
    exponent = max(first.joined(last).exponent, _CALM * first.exponent)
    flat = points.reshape(-1, flow.size + 1)
    samples = on_clock(flow, geometry.clock, flat)
    disagreement, trend = _disagreement(flow, geometry, samples, len(points))
    geometry = fit_geometry(flow, samples, explorer.coordinates)
    # The time in which chaos makes an orbit's own errors as large as the attractor, twice over.
    forgetting = min(-2 * np.log(tolerance) / exponent / geometry.period, 300, lifetime / 10)
    return Motion(
        kind=Chaos,
        samples=samples,
        geometry=geometry,
        anchors=Path(flat).spots(anchor_count(flow.size)),
        tolerance=tolerance,
        span=forgetting * geometry.turn,
        steps_a_turn=steps / turns * 1.3,
        lyapunov=exponent,
        disagreement=disagreement,
        trend=trend,
        lifetime=lifetime,
        box=bounding_box(explorer, flat[None]),
    )


def _ensemble(
    explorer: Explorer, path: Path, geometry: Geometry, tolerance: float, steps: float
) -> tuple[Real, Real, float] | None:
    """Orbits from points of `path`, whose length takes `steps`: the points (lanes, n, S + 1) and
    durations (lanes,) of those that stay, and the turns until one escapes. None if that is soon."""
    flow, stepper, turns = explorer.flow, explorer.stepper, path.duration / geometry.period
    times = float(np.clip(budget.ENSEMBLE / (steps * stepper.cost(flow, LANES)), 0.5, 16))
    starts, lifetime = path.halves[1].spots(LANES), np.inf
    ahead = (LOOK_AHEAD * geometry.period, path.steps / path.duration)
    while True:
        run = Run(flow, stepper, tolerance, starts, geometry.clock)
        gaps = np.full(_SAMPLES_A_LANE, geometry.turn * turns * times / _SAMPLES_A_LANE)
        points = run.sample(gaps, 20 * steps * times + 10**4)[:, _SAMPLES_A_LANE // 8 :]
        box, elapsed = bounding_box(explorer, points), run.rows[:, -1] - starts[:, -1]
        stayed = run.finished & stays(flow, stepper, tolerance, run.rows, box, *ahead)
        if not stayed.all():
            lived = np.minimum(elapsed, times * path.duration).sum() / (~stayed).sum()
            lifetime = min(lifetime, float(lived) / geometry.period)
        if stayed.sum() >= LANES // 2 and lifetime >= _LASTING:
            return points[stayed], elapsed[stayed], lifetime
        if lifetime < _LASTING or times < 0.5:
            explorer.jump(run.rows[stayed.argmin()], elapsed[stayed.argmin()])
            return None
        times /= 4


def bounding_box(explorer: Explorer, points: Real) -> Real:
    """(2, S): well outside where most of the orbits of points (lanes, n, S + 1) go."""
    states = points[..., :-1]
    low, high = np.median(states.min(axis=1), axis=0), np.median(states.max(axis=1), axis=0)
    low, high = np.minimum(low, np.median(states[:, -1], axis=0)), np.maximum(high, low)
    # Orbits that keep to different parts of the attractor have not escaped from it.
    margin = _ESCAPED * (high - low + np.ptp(states[:, 0], axis=0))
    margin[~explorer.moving] = margin[list(explorer.angles.candidates)] = UNLIMITED
    return np.array([low - margin, high + margin])


def _dissipates(explorer: Explorer, path: Path, geometry: Geometry) -> bool:
    samples = path.samples(4096 if explorer.flow.size < LARGE else 256)
    traces = np.nan_to_num(explorer.flow.divergence(samples.states, samples.times))
    mean, deviation = mean_and_deviation(traces[:, None], samples.weights)
    return bool(
        -mean[0] > _DISSIPATIVE / geometry.period + 4 * deviation[0] / np.sqrt(len(samples))
    )


def _disagreement(
    flow: Flow, geometry: Geometry, samples: Samples, lanes: int
) -> tuple[float, Real]:
    """How much the lanes' means differ, or their halves', in deviations; and the halves' change."""
    y = geometry.embedding.apply(flow, samples.states, samples.times)[0]
    mean, deviation = mean_and_deviation(y, samples.weights)
    y = ((y - mean) / (deviation + 1e-300)).reshape(lanes, 2, -1, len(mean))
    weights = samples.weights.reshape(lanes, 2, -1, 1)

    def means(values: Real, axes: tuple[int, int]) -> Real:
        return (values * weights).sum(axis=axes) / weights.sum(axis=axes)

    trend = np.diff(np.hstack([means(y, (0, 2)), means(abs(y), (0, 2))]), axis=0)[0]
    spreads, changes = means(y, (1, 2)).std(axis=0), abs(trend)
    if len(spreads) >= LARGE:
        # Among so many coordinates some differ by chance, and the median shows how much.
        usual = np.median(spreads), np.median(changes)
        spreads = np.maximum(spreads - _BY_CHANCE[0] * usual[0], usual[0] / 2)
        changes = np.maximum(changes - _BY_CHANCE[1] * usual[1], usual[1] / 2)
    return float(max(spreads.max(), 2 * changes.max())), trend
