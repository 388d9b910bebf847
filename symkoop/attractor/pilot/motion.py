"""The motion that an orbit has settled into, when it is a loop or a torus."""

import math
from dataclasses import dataclass, replace

import numpy as np

from symkoop.attractor.base import DeterministicAttractor
from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.scales import OF_VALUE
from symkoop.attractor.pilot.shooting import Loop
from symkoop.attractor.torus import Torus
from symkoop.attractor.undetermined import Undetermined
from symkoop.dynamics.integrators.run import FINE, FINEST, Run
from symkoop.dynamics.path import Path, mean_and_deviation
from symkoop.runtime.lanes import LANES
from symkoop.sampling.quadrature import around_loop, loop_knots, on_clock, window
from symkoop.sampling.sampler import MeasuredMotion
from symkoop.sampling.scaling import Geometry, fit_geometry
from symkoop.support.arrays import Real

# Averages that agree this well from one stretch to the next are those of a torus.
CONVERGED = 1e-4
# A state is part of a loop if it comes back to within this share of its spread, and a running total
# if to within the second. Any other state must have died down to the third share of its range.
_RETURNED, _TOTAL_RETURNED, _DYING = 1e-3, 1e-7, 1e-7
# A loop spans at least this share of some state's recent range.
_LEAST_LOOP = 1e-4
# A leg is steady if it has so many turns, and its halves' deviations are within this factor.
STEADY_TURNS, _STEADY_FACTOR = 16, 3


@dataclass(frozen=True, kw_only=True)
class Motion(MeasuredMotion):
    """An attractor of this `kind`, as far as the pilot saw it.

    `disagreement` is how much the samples' mean differs from one part to another, in deviations,
    and `trend` (·,) its change from the early part to the late. A closed orbit has its `loop`.
    """

    kind: type[DeterministicAttractor]
    disagreement: float = 0.0
    trend: Real | None = None
    loop: Loop | None = None


def is_steady(explorer: Explorer, path: Path, geometry: Geometry) -> bool:
    """A first, lax test: many turns, and two halves that look alike."""
    moments = []
    for samples in (half.samples(1024) for half in path.halves):
        y = geometry.embedding.apply(explorer.flow, samples.states, samples.times)[0]
        moments.append(mean_and_deviation(y, samples.weights))
    means, deviations = np.swapaxes(moments, 0, 1)
    wider, narrower = deviations.max(axis=0), deviations.min(axis=0)
    alike = (abs(means[1] - means[0]) < wider) & (wider < _STEADY_FACTOR * narrower)
    return bool(path.duration > STEADY_TURNS * geometry.period and alike.all())


def periodic_motion(explorer: Explorer, loop: Loop) -> Motion | None:
    """The loop's samples and length, unless a state that is still dying away spoils it."""
    flow, limit = explorer.flow, 100 * loop.steps + 10**4
    stride = 1 + int(16 * loop.steps) // explorer.capacity
    run = Run(flow, explorer.stepper, FINEST, loop.point[None])
    path = Path(run.record(explorer.capacity, stride, loop.period), stride)
    gap = abs(explorer.angles.difference(path.states[-1], path.states[0]))
    scales, returned = explorer.scales, gap < _RETURNED * path.spread
    closes = explorer.moving & returned
    # At rest, the rounding in a stiff field can come back like a loop.
    sizes = explorer.stepper.scale + OF_VALUE * abs(loop.point[:-1])
    if not (path.spread > _LEAST_LOOP * sizes)[closes].any():
        return None
    if not closes.any() or (path.spread > _DYING * scales.peak)[explorer.moving & ~closes].any():
        return None
    scales.moving = closes
    scales.left_out = scales.totals & ~scales.watched & (path.spread > _DYING**2 * scales.peak)
    scales.watch(scales.left_out & (gap < _TOTAL_RETURNED * path.spread))
    knots = loop_knots(flow, explorer.geometry(path).clock, path)
    times, weights = around_loop(knots, 1024 * math.ceil(len(path) / 8192), 0.5)
    run, order = Run(flow, explorer.stepper, FINE, loop.point[None]), np.argsort(times)
    points = run.sample(np.diff(times[order], prepend=0), limit)[0]
    if not run.finished[0]:
        return None
    samples = on_clock(flow, None, points, weights[order])
    geometry = fit_geometry(flow, samples, explorer.coordinates)
    knots = loop_knots(flow, geometry.clock, path)
    return Motion(
        kind=ClosedOrbit,
        samples=samples,
        geometry=replace(geometry, period=loop.period, turn=loop.period),
        anchors=loop.point[None],
        tolerance=FINEST,
        span=loop.period,
        steps_a_turn=path.steps,
        loop=loop,
        knots=tuple((knots * (loop.period / knots[-1])).tolist()),
    )


def regular_motion(explorer: Explorer, path: Path, geometry: Geometry) -> Motion | None:
    """Two more stretches of the orbit, each about as long as `path`, under a smooth window.

    On a torus such weighted Birkhoff averages converge faster than any power of the length, and
    on other orbits they do not (Das, Sander, Saiki and Yorke 2017).
    """
    flow, count = explorer.flow, min(path.steps // 3, explorer.capacity // 8)
    turns = path.duration / geometry.period
    share = budget.USUAL_LEG / (path.steps * explorer.stepper.cost(flow))
    span = geometry.turn * turns * (0.5 * min(max(share, 0.25), 1) if path.steps > 2**15 else 1.0)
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
    disagreement = float(abs(late - early).max())
    return Motion(
        kind=Torus if disagreement < CONVERGED else Undetermined,
        samples=on_clock(flow, geometry.clock, Path(points).spots(4096)),
        geometry=geometry,
        anchors=Path(points).spots(anchor_count(flow.size)),
        tolerance=FINE if disagreement < CONVERGED else 10 * FINE,
        span=span,
        steps_a_turn=1.3 * path.steps / turns,
        disagreement=disagreement,
        trend=late - early,
    )


def anchor_count(size: int) -> int:
    return max(4 * LANES, min(256, 4096 // size))
