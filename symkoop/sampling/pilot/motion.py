"""The motion that an orbit has settled into, when it is a loop or a torus."""

import math
from dataclasses import dataclass, replace

import numpy as np

from symkoop.arrays import Real
from symkoop.codegen.lanes import LANES
from symkoop.sampling.integrators.run import FINE, FINEST, Run
from symkoop.sampling.path import Path, mean_and_deviation
from symkoop.sampling.pilot.explorer import Explorer
from symkoop.sampling.pilot.loops import Loop
from symkoop.sampling.quadrature import on_clock, window
from symkoop.sampling.samples import Samples
from symkoop.sampling.scaling import Geometry, fit_geometry

# Averages that agree this well from one stretch to the next are those of a torus.
CONVERGED = 1e-4


@dataclass(frozen=True, kw_only=True)
class Motion:
    """An attractor, as far as the pilot saw it. `kind`, `anchors` and `span` are as in `Plan`.

    `doubt` is how much the samples' mean differs from one part to another, in deviations, and
    `trend` (·,) its change from the early part to the late. An orbit escapes after about
    `lifetime` turns.
    """

    regime: str
    kind: str
    samples: Samples
    geometry: Geometry
    anchors: Real
    tolerance: float
    span: float
    steps_a_turn: float
    lyapunov: float = 0.0
    doubt: float = 0.0
    trend: Real | None = None
    lifetime: float = math.inf


def is_steady(explorer: Explorer, path: Path, geometry: Geometry) -> bool:
    """A first, lax test: many turns, and two halves that look alike."""
    moments = []
    for samples in (half.samples(1024) for half in path.halves):
        y = geometry.embedding.apply(explorer.flow, samples.states, samples.times)[0]
        moments.append(mean_and_deviation(y, samples.weights))
    means, deviations = np.swapaxes(moments, 0, 1)
    wider, narrower = deviations.max(axis=0), deviations.min(axis=0)
    alike = (abs(means[1] - means[0]) < wider) & (wider < 3 * narrower)
    return bool(path.duration > 16 * geometry.period and alike.all())


def periodic_motion(explorer: Explorer, loop: Loop) -> Motion | None:
    """The loop's samples and length, unless a state that is still dying away spoils it."""
    flow, limit = explorer.flow, 100 * loop.steps + 10**4
    stride = 1 + int(16 * loop.steps) // explorer.capacity
    run = Run(flow, explorer.stepper, FINEST, loop.point[None])
    path = Path(run.record(explorer.capacity, stride, loop.period), stride)
    gap = abs(explorer.angles.difference(path.states[-1], path.states[0]))
    closes = explorer.moving & (gap < 1e-4 * path.spread)
    if (
        not closes.any()
        or (path.spread > 1e-7 * explorer.scales.peak)[explorer.moving & ~closes].any()
    ):
        return None
    explorer.scales.moving = closes
    rough = fit_geometry(flow, path.samples(), explorer.coordinates)
    run = Run(flow, explorer.stepper, FINE, loop.point[None], rough.clock)
    count = 1024 * math.ceil(path.steps / 8192)
    gaps = np.full(count, _loop_length(explorer, loop, rough, limit) / count)
    samples = on_clock(flow, rough.clock, run.sample(gaps, limit)[0])
    if not run.finished[0]:
        return None
    geometry = fit_geometry(flow, samples, explorer.coordinates)
    span = _loop_length(explorer, loop, geometry, limit)
    return Motion(
        regime="periodic",
        kind="loop",
        samples=samples,
        geometry=replace(geometry, period=loop.period, turn=span),
        anchors=loop.point[None],
        tolerance=FINEST,
        span=span,
        steps_a_turn=path.steps,
    )


def regular_motion(explorer: Explorer, path: Path, geometry: Geometry) -> Motion | None:
    """Two more stretches of the orbit, each about as long as `path`, under a smooth window.

    On a torus such weighted Birkhoff averages converge faster than any power of the length, and
    on other orbits they do not (Das, Sander, Saiki and Yorke 2017).
    """
    flow, count = explorer.flow, min(path.steps // 3, explorer.capacity // 8)
    turns = path.duration / geometry.period
    span = geometry.turn * turns * (0.5 if path.steps > 2**15 else 1.0)
    run = Run(flow, explorer.stepper, FINE, explorer.point[None], geometry.clock)
    points = run.sample(np.full(2 * count, span / count), 30 * path.steps)[0]
    if not run.finished[0]:
        return None
    explorer.jump(points[-1], points[-1, -1] - explorer.point[-1])
    samples = on_clock(flow, geometry.clock, points)
    y = geometry.embedding.apply(flow, samples.states, samples.times)[0]
    y -= y.mean(axis=0)
    moments = np.hstack([y, y**2 / 2]).reshape(2, count, -1)
    weights = samples.weights.reshape(2, count) * window(count)
    early, late = (np.average(moments[half], 0, weights[half]) for half in (0, 1))
    doubt = float(abs(late - early).max())
    return Motion(
        regime="quasiperiodic" if doubt < CONVERGED else "undetermined",
        kind="smooth" if doubt < CONVERGED else "long",
        samples=on_clock(flow, geometry.clock, Path(points).spots(4096)),
        geometry=geometry,
        anchors=Path(points).spots(anchor_count(flow.size)),
        tolerance=FINE,
        span=span,
        steps_a_turn=1.3 * path.steps / turns,
        doubt=doubt,
        trend=late - early,
    )


def anchor_count(size: int) -> int:
    return max(4 * LANES, min(256, 4096 // size))


def _loop_length(explorer: Explorer, loop: Loop, geometry: Geometry, limit: float) -> float:
    """The clock's advance in one period."""
    flow, clock = explorer.flow, geometry.clock
    run = Run(flow, explorer.stepper, FINEST, loop.point[None], clock)
    length, left = 0.0, loop.period
    for _ in range(400):
        speed = float(clock.speed(flow, run.rows)[0])
        if left * speed < 1e-7 * length:
            break
        # The clock never runs slower than its constant part, so that pace cannot pass the end.
        advance = left * (0.9 * speed if left * speed < 1e-4 * length else clock.gain[-1])
        before = run.rows[0, -1]
        run.move(advance, limit)
        length, left = length + advance, left - (run.rows[0, -1] - before)
    return float(length + left * speed)
