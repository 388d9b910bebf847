"""What can be learnt of a system from the user's own samples of its invariant measure."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.pilot.driver import Pilot
from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.motion import Motion
from symkoop.attractor.pilot.scales import ROUNDING
from symkoop.dynamics.field import Flow
from symkoop.dynamics.path import Path, mean_and_deviation
from symkoop.dynamics.periodicity.forcing import find_forcing
from symkoop.dynamics.samples import Samples
from symkoop.errors import AnalysisError, InputError
from symkoop.sampling.scaling import Geometry

# A state that the orbit leaves still, and that has this share of the widest spread, is only noise.
_FADED = 1e-7
# The samples are of something else if a mean and a deviation differ by this many deviations in all,
# or if a tenth of them are further than the second number from a closed orbit.
_OTHER_MOMENTS, _ON_LOOP = 0.5, 0.1


def explore_samples(
    flow: Flow, samples: Samples, integrator: str
) -> tuple[Explorer, Motion | None]:
    """An explorer that knows the samples' scales and angles, and the motion from one of them."""
    cloud = Path(np.column_stack([samples.states, samples.times]))
    start = cloud.points[samples.weights.argmax()]
    forcing = find_forcing(flow, start[:-1])
    # The samples are taken to come after the transient, whatever their times.
    explorer = Explorer(flow, start, replace(forcing, marks=(), reaches=()), integrator)
    first, motion = explorer.stepper, None
    with suppress(AnalysisError):
        found = Pilot(explorer).run()
        motion = found if isinstance(found, Motion) else None
    faded = ~explorer.moving & (cloud.spread < _FADED * cloud.spread.max())
    explorer.scales.moving = (
        explorer.scales.watched & ~faded & (cloud.spread > ROUNDING * abs(start[:-1]))
    )
    if not explorer.moving.any() or not flow.field(samples.states, samples.times).any():
        raise InputError(
            "the samples are all at one point, or all at equilibria, so they show no motion. "
            "Give samples from all over the attractor."
        )
    if motion is None:
        scale = np.where(explorer.moving, cloud.spread, first.scale)
        rate = (abs(flow.field(samples.states, samples.times)) / scale).max()
        explorer.stepper = replace(first, scale=scale, floor=scale, step=float(0.1 / rate))
    with suppress(AnalysisError):
        explorer.angles.update(cloud, turns=0.9)
    return explorer, motion


def stands_for(flow: Flow, motion: Motion, samples: Samples, geometry: Geometry) -> bool:
    """Whether the samples are of this one orbit's attractor, and not of a family of orbits."""
    given, followed = (
        geometry.embedding.apply(flow, each.states, each.times)[0]
        for each in (samples, motion.samples)
    )
    mean, deviation = mean_and_deviation(given, samples.weights)
    own_mean, own_deviation = mean_and_deviation(followed, motion.samples.weights)
    if (
        abs(own_mean - mean) + abs(own_deviation - deviation) > _OTHER_MOMENTS * deviation + 1e-3
    ).any():
        return False
    if motion.kind is not ClosedOrbit:
        return True
    nearest = [
        np.linalg.norm(followed - point, axis=1).min() for point in given[:: len(given) // 100 + 1]
    ]
    return bool(np.quantile(nearest, 0.9) < _ON_LOOP)
