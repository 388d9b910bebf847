"""What kind of motion an orbit has settled into: a loop, chaos, or a torus."""

import math
from dataclasses import dataclass, replace

import numpy as np

from symkoop.arrays import Real
from symkoop.codegen.lanes import LANES
from symkoop.sampling.explorer import Explorer
from symkoop.sampling.integrate import FINE, FINEST, Run
from symkoop.sampling.loops import Loop
from symkoop.sampling.path import Path, mean_and_deviation
from symkoop.sampling.quadrature import on_clock, window
from symkoop.sampling.samples import Samples
from symkoop.sampling.scaling import Geometry, fit_geometry


@dataclass(frozen=True)
class Motion:
    """An attractor, as far as the pilot saw it. `kind`, `span` and the paces are those of `Plan`.

    `samples` are at equal steps of `geometry.clock`. `doubt` is how much their mean differs from one
    part to another, in deviations, and `trend` (·,) is the change from the early part to the late.
    """

    regime: str
    kind: str
    samples: Samples
    geometry: Geometry
    anchors: Real
    lyapunov: float
    tolerance: float
    span: float
    pace: float
    time_pace: float
    doubt: float = 0.0
    trend: Real | None = None


def is_steady(explorer: Explorer, path: Path, geometry: Geometry) -> bool:
    """A first, lax test: many turns, and two halves that look alike."""
    (early, narrow), (late, wide) = (
        _moments(explorer, geometry, half.samples(1024)) for half in path.halves
    )
    alike = (
        (abs(late - early) < np.maximum(narrow, wide)) & (narrow < 3 * wide) & (wide < 3 * narrow)
    )
    return bool(path.duration > 16 * geometry.period and alike.all())


def periodic_motion(explorer: Explorer, loop: Loop) -> Motion | None:
    """The loop's samples and length, unless a state that is still dying away spoils it."""
    flow, limit = explorer.flow, 100 * loop.steps + 10**4
    path = Path(
        Run(flow, explorer.stepper, FINEST, loop.point[None]).record(
            explorer.capacity, 1, loop.period
        )
    )
    stride = 1
    while path.duration < loop.period * (1 - 1e-9) and stride < 64:
        stride *= 4
        path = Path(
            Run(flow, explorer.stepper, FINEST, loop.point[None]).record(
                explorer.capacity, stride, loop.period
            ),
            stride,
        )
    gap = abs(explorer.angles.difference(path.states[-1], path.states[0]))
    unclosed = explorer.moving & (gap >= 1e-4 * path.spread)
    if (path.spread > 1e-7 * explorer.peak)[
        unclosed
    ].any() or unclosed.sum() == explorer.moving.sum():
        return None
    explorer.moving = explorer.moving & ~unclosed
    geometry = fit_geometry(flow, path.samples(), explorer.coordinates)
    for refit in (True, False):
        span = _loop_length(explorer, loop, geometry, limit)
        run = Run(flow, explorer.stepper, FINE, loop.point[None], geometry.clock)
        if refit:
            samples = on_clock(
                flow, geometry.clock, run.sample(np.full(1024, span / 1024), limit)[0]
            )
            geometry = fit_geometry(flow, samples, explorer.coordinates)
    geometry = replace(geometry, period=loop.period, turn=span)
    paces = (path.steps / span, path.steps / loop.period)
    return Motion(
        "periodic", "loop", samples, geometry, loop.point[None], 0.0, FINEST, span, *paces
    )


def regular_motion(explorer: Explorer, path: Path, geometry: Geometry) -> Motion | None:
    """Two more stretches of the orbit, each as long as `path`, under a smooth window.

    On a torus such weighted Birkhoff averages converge faster than any power of the length, and
    otherwise they do not (Das, Sander, Saiki and Yorke 2017).
    """
    flow, count = explorer.flow, min(path.steps // 2, explorer.capacity // 8)
    span = geometry.turn * path.duration / geometry.period / (2 if path.steps > 2**15 else 1)
    run = Run(flow, explorer.stepper, FINE, explorer.point[None], geometry.clock)
    points = run.sample(np.full(2 * count, span / count), 30 * path.steps)[0]
    if not run.finished[0]:
        return None
    explorer.jump(points[-1], points[-1, -1] - explorer.point[-1])
    samples = on_clock(flow, geometry.clock, points)
    y = geometry.embedding.apply(flow, samples.states, samples.times)[0]
    y -= y.mean(axis=0)
    moments, weights = np.hstack([y, y**2 / 2]), samples.weights * np.tile(window(count), 2)
    early, late = (
        np.average(moments[half], axis=0, weights=weights[half])
        for half in (slice(count), slice(count, None))
    )
    doubt = float(abs(late - early).max())
    regime, kind = ("quasiperiodic", "smooth") if doubt < 1e-4 else ("undetermined", "long")
    paces = (path.steps / span, path.steps / path.duration)
    few = Path(points).spots(4096)
    anchors = Path(points).spots(anchor_count(flow.size))
    return Motion(
        regime,
        kind,
        on_clock(flow, geometry.clock, few),
        geometry,
        anchors,
        0.0,
        0.1 * FINE,
        span,
        *paces,
        doubt,
        late - early,
    )


def anchor_count(size: int) -> int:
    return max(4 * LANES, min(256, 4096 // size))


def _loop_length(explorer: Explorer, loop: Loop, geometry: Geometry, limit: float) -> float:
    """The clock's advance in one period, by Newton's method on the time that it takes."""
    flow, clock = explorer.flow, geometry.clock
    run = Run(flow, explorer.stepper, FINEST, loop.point[None], clock)
    # The clock never runs slower than its constant part, so these advances never pass the end.
    length, left = 0.0, loop.period
    for _ in range(200):
        speed = clock.speed(flow, run.rows)[0]
        if left * speed < 1e-7 * length:
            break
        before = run.rows[0, -1]
        run.move(left * clock.gain[-1], limit)
        length, left = length + left * clock.gain[-1], left - (run.rows[0, -1] - before)
    return float(length + left * speed) if math.isfinite(left) else length


def _moments(explorer: Explorer, geometry: Geometry, samples: Samples) -> tuple[Real, Real]:
    y = geometry.embedding.apply(explorer.flow, samples.states, samples.times)[0]
    return mean_and_deviation(y, samples.weights)
