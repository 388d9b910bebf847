"""What can be learnt of a system from the user's own samples of its invariant measure."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from symkoop.attractor.pilot.loop import run_pilot
from symkoop.attractor.pilot.verdicts import Motion
from symkoop.dynamics.adaptive.failures import check_start
from symkoop.dynamics.adaptive.orbit import AdaptiveOrbit, Variables
from symkoop.dynamics.adaptive.scales import ROUNDING
from symkoop.dynamics.adaptive.transient import pass_transient
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.path import Path, mean_and_deviation
from symkoop.dynamics.periodicity.forcing import find_forcing
from symkoop.dynamics.samples import Samples
from symkoop.errors import AnalysisError, InputError
from symkoop.sampling.scaling import Coordinates, Geometry, fit_geometry

# A state that the orbit leaves still, and that has this share of the widest spread, is only noise.
_FADED = 1e-7
# The samples are of something else if a mean and a deviation differ by this many deviations in all,
# or if a tenth of them are further than the second number from a closed orbit.
_OTHER_MOMENTS, _ON_LOOP = 0.5, 0.1
# A state is an angle if the samples cover this share of its period.
_MOST_OF_A_TURN = 0.9


@dataclass(frozen=True)
class SampledMotion:
    """An `orbit` that knows the samples' scales and angles. It has `found` their motion if the
    orbit of one sample stands for them all."""

    orbit: AdaptiveOrbit
    coordinates: Coordinates
    geometry: Geometry
    found: Motion | None


def follow_samples(dynamics: Dynamics, samples: Samples, integrator: str) -> SampledMotion:
    cloud = Path(np.column_stack([samples.states, samples.times]))
    start = cloud.points[samples.weights.argmax()]
    # The samples are taken to come after the transient, whatever their times.
    forcing = replace(find_forcing(dynamics, start[:-1]), breakpoints=(), longest_steps=())
    orbit = AdaptiveOrbit(Variables(dynamics), start, forcing, integrator)
    first, found = orbit.dynamics, None
    with suppress(AnalysisError):
        check_start(first, start)
        pass_transient(orbit, 0.0)
        verdict = run_pilot(orbit)[0]
        found = verdict if isinstance(verdict, Motion) else None
    seen, scales = found.coordinates.moving if found else orbit.moving, orbit.scales
    faded = ~seen & (cloud.spread < _FADED * cloud.spread.max())
    moving = (scales.watched | seen) & ~faded & (cloud.spread > ROUNDING * abs(start[:-1]))
    rates = abs(dynamics.velocity(samples.states, samples.times))
    if not moving.any() or not rates.any():
        raise InputError(
            "the samples are all at one point, or all at equilibria, so they show no motion. "
            "Give samples from all over the attractor."
        )
    if found is None:
        scale = np.where(moving, cloud.spread, first.scale)
        orbit.dynamics = first.rescaled(scale, step=float(0.1 / (rates / scale).max()))
    with suppress(AnalysisError):
        orbit.update_angles(cloud, _MOST_OF_A_TURN)
    totals = tuple(np.flatnonzero(scales.totals & ~scales.watched).tolist())
    left_out, angles = found.coordinates.left_out if found else totals, orbit.angles
    coordinates = Coordinates(moving, angles.periods, angles.joined, forcing.frequencies, left_out)
    geometry = fit_geometry(dynamics, samples, coordinates)
    stands = found is not None and _stands_for(dynamics, found, samples, geometry)
    return SampledMotion(orbit, coordinates, geometry, found if stands else None)


def _stands_for(dynamics: Dynamics, motion: Motion, samples: Samples, geometry: Geometry) -> bool:
    """Whether the samples are of this one orbit's attractor, and not of a family of orbits."""
    given, followed = (
        geometry.embedding.apply(dynamics, each.states, each.times)[0]
        for each in (samples, motion.samples)
    )
    mean, deviation = mean_and_deviation(given, samples.weights)
    own_mean, own_deviation = mean_and_deviation(followed, motion.samples.weights)
    difference = abs(own_mean - mean) + abs(own_deviation - deviation)
    if (difference > _OTHER_MOMENTS * deviation + 1e-3).any():
        return False
    if motion.loop is None:
        return True
    nearest = [
        np.linalg.norm(followed - point, axis=1).min() for point in given[:: len(given) // 100 + 1]
    ]
    return bool(np.quantile(nearest, 0.9) < _ON_LOOP)
