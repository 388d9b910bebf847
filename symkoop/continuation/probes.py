"""The attractors that orbits reach at single values of the parameter, from which branches start."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from symkoop.attractor.base import Attractor
from symkoop.attractor.coexisting.search import with_angles
from symkoop.attractor.history import with_enough_history
from symkoop.attractor.survey import survey
from symkoop.continuation.corrector import Point
from symkoop.continuation.equations import Solution
from symkoop.continuation.family import Family
from symkoop.continuation.mesh import first_nodes
from symkoop.continuation.starting import from_guess
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.system import System
from symkoop.errors import AnalysisError
from symkoop.orbits.directions import natural_scale
from symkoop.support.arrays import Real
from symkoop.support.options import Options

# An attractor's extent is taken from at most so many steps, over so many typical turns.
_STEPS, _TURNS = 4000, 20
# No state's scale is below this share of its size, however little it changes over the range.
_OF_SIZE = 0.02
# The share of its usual work that a pilot run gets.
_EFFORT = 0.25


@dataclass(frozen=True)
class Probe:
    """Where an orbit ended at `value`. `dynamics` has learnt to follow it there.

    points  (n, S + 1): on the attractor
    period  that of a closed orbit, or the time of a typical turn; 0 at rest
    """

    value: float
    regime: str
    dynamics: Dynamics
    points: Real
    period: float
    repeats: bool

    @property
    def is_irregular(self) -> bool:
        return bool(self.period) and not self.repeats


def probe_at(dynamics: Dynamics, value: float, start: Real | None = None) -> Probe:
    """Follow a start (S + 1,) of `dynamics`, the system at `value`: by default its own.

    AnalysisError if the orbit reaches no attractor.
    """
    start = dynamics.start() if start is None else start
    return probe_of(dynamics, value, survey(dynamics, Options(), start, _EFFORT))


def with_enough_room(system: System) -> System:
    """With as long a queue for pending events as the orbit of its start needs."""
    with suppress(AnalysisError):
        while system.queue_states and (
            roomier := system.with_longer_queue(
                survey(dynamics_of(system), Options()).integration.anchor
            )
        ):
            system = roomier
    return system


def history_size(dynamics: Dynamics) -> int:
    """How many states, hidden ones included, the attractor of the start needs."""
    try:
        found = with_enough_history(dynamics, lambda each: survey(each, Options(), each.start()))
    except AnalysisError:
        return dynamics.size
    return len(found.integration.anchor) - 1


def probe_of(dynamics: Dynamics, value: float, attractor: Attractor) -> Probe:
    dynamics, anchor = dynamics.using(attractor.integration), attractor.integration.anchor
    repeats = attractor.least_period is not None
    points = anchor[None]
    if attractor.period:
        horizon = attractor.period * (1 if repeats else _TURNS)
        points = dynamics.record(anchor, _STEPS, horizon=horizon).points
    return Probe(value, attractor.regime, dynamics, points, attractor.period, repeats)


def family_of(probes: list[Probe], name: str, span: tuple[float, float]) -> Family:
    """With the scales of all that the probes have seen."""
    dynamics = max(probes, key=lambda each: (each.repeats, bool(each.period))).dynamics
    if dynamics.base_period == np.inf:
        raise AnalysisError(
            "the forcing is quasiperiodic, so there is no equilibrium or closed orbit to follow. "
            "Sweep the parameter with `symkoop batch --sweep`."
        )
    angles = {i: turn for each in probes for i, turn in each.dynamics.integration.angles.items()}
    points = np.vstack([each.points for each in probes])
    dynamics = with_angles(dynamics.using(replace(dynamics.integration, angles=angles)), points)
    angles = dict(dynamics.integration.angles)
    low, high = points[:, :-1].min(axis=0), points[:, :-1].max(axis=0)
    sizes = np.maximum(abs(low), abs(high))
    coupling = np.nan_to_num(abs(dynamics.jacobians(points[:1, :-1], points[:1, -1])[0]), posinf=0)
    rate = np.median(coupling[coupling > 0]) if coupling.any() else 1.0
    scale = natural_scale(
        high - low, np.maximum(sizes, abs(dynamics.start()[:-1])), coupling, rate
    )[0]
    scale = np.maximum(scale, _OF_SIZE * sizes)
    scale[list(angles)] = [turn / 2 for turn in angles.values()]
    return Family(dynamics, name, span, (low + high) / 2, scale)


def attractor_point(family: Family, found: Probe) -> Point | None:
    """The equilibrium or closed orbit that a probe reached, as the first point of a branch."""
    known = replace(found.dynamics.integration, angles=family.dynamics.integration.angles)
    if not found.repeats:
        return rest_point(family, found.value, found.points[0])
    family = family.following(family.dynamics.using(known))
    guess = first_nodes(family, found.value, found.points[0], found.period)
    return from_guess(family, guess) if guess else None


def rest_point(family: Family, value: float, point: Real) -> Point | None:
    """An equilibrium near `point` (S + 1,). If something keeps time, an orbit of its period."""
    family = family.following(family.dynamics)
    if family.is_free:
        return from_guess(family, Solution(value, point[None, :-1], np.empty(0), point[-1]))
    guess = first_nodes(family, value, point, 0.0)
    return from_guess(family, guess) if guess else None


def centre(found: Probe) -> Real:
    """(S + 1,): the mean over time, near which an unstable equilibrium often lies."""
    gaps = np.diff(found.points[:, -1])
    return np.append(gaps @ found.points[1:, :-1] / gaps.sum(), found.points[0, -1])
