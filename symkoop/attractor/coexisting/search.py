"""The search for every attractor: choose a box, follow starts from it, and count where they end."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from symkoop.attractor.base import Attractor
from symkoop.attractor.chaos import Chaos
from symkoop.attractor.coexisting.box import Box, Ranges, box_around, domain, draw, is_armed
from symkoop.attractor.coexisting.equilibria import equilibria_from, signed_states
from symkoop.attractor.coexisting.regions import Cloud, Region, growth_of, keeps_volume, sample_gap
from symkoop.attractor.coexisting.sorting import BRIEF, UNDECIDED, Sorter
from symkoop.attractor.equilibrium import Equilibrium
from symkoop.attractor.survey import survey
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.jacobians import is_free_of_divergence
from symkoop.dynamics.path import Path
from symkoop.dynamics.periodicity.angles import Angles
from symkoop.dynamics.periodicity.forcing import find_forcing
from symkoop.equations.analysis.zeros import populations
from symkoop.errors import AnalysisError, SymkoopError
from symkoop.orbits.directions import Directions
from symkoop.orbits.equilibria import FixedPoint, rest_warnings
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Indices, Real
from symkoop.support.options import Options

# The starts: as many as the first, or as few as the second if each is dear.
_USUAL_STARTS, _FEWEST_STARTS = 1024, 64
# The operations that the starts are planned to take, at so many steps each, and that end a search.
_PLANNED_WORK, _PLANNED_STEPS, _MOST_WORK = 1e10, 3000, 5e10
# If the system's own start has no attractor, so many others are tried for the model's scales.
_SCOUTS = 6
# Newton's method starts from so many points, in each of several boxes.
_GUESSES = 48
# An equilibrium this many of a box's widths away from it is none of the model's business.
_REMOTE = 100.0
# An orbit this many times further out than the box and the attractors has escaped. To follow it
# on may take ever shorter steps.
_FAR = 1e3
# An automatic box is only a guess, so one in so many further starts comes from one this much wider.
_FEWER, _OUTER = 16, 4.0
# An orbit leaves an unstable equilibrium, or a symmetric start, from this share of the box away.
_NUDGE = 1e-4
# Errors are relative down to this share of the box. A population may come back from far lower.
_FLOOR, _POPULATION_FLOOR = 1e-4, 1e-100
# What attracts only by nonlinear terms must show it by taking this share of the starts. Motion
# that keeps volume must take them all, as the circle of a circle map does.
_DRAWN, _ALL = 0.01, 0.99


@dataclass(frozen=True)
class Census:
    """`fates` (n,) of the `starts` (n, S + 1) index `sorter.regions`, or are ESCAPED or UNDECIDED.

    `listed` are the indices of the regions that attract, the largest basin first. `work` is
    the operations that the starts took.
    """

    box: Box
    starts: Real
    fates: Indices
    sorter: Sorter
    listed: list[int]
    is_conservative: bool
    work: float = 0.0

    @property
    def attractors(self) -> list[Attractor]:
        return [self.sorter.regions[index].attractor for index in self.listed]


def search(
    dynamics: Dynamics,
    ranges: Ranges | None = None,
    count: int | None = None,
    seed: int = 0,
    threads: int = 1,
    most_work: float = _MOST_WORK,
    report: Callable[[float], None] = lambda share: None,
) -> Census:
    """Follow `count` starts, from a box in which the states of `ranges` have those ranges.

    Those that are still on their way after about `most_work` operations stay undecided.
    """
    with np.errstate(all="ignore"):
        start, ranges, effort = (
            dynamics.start(seed),
            ranges or {},
            min(1, most_work / _PLANNED_WORK),
        )
        first, way, settled = _scout(dynamics, start, ranges, seed, effort)
        if first is None:
            find_forcing(dynamics, start[:-1])  # which refuses a ramp, from any start
        dynamics = with_angles(dynamics.using(first.integration) if first else dynamics, settled)
        box, equilibria = choose_box(
            dynamics, way, settled, start, ranges, seed, min(count or _GUESSES, _GUESSES)
        )
        sorter = Sorter(
            for_box(dynamics, box),
            box.widths,
            _turn(first),
            threads=threads,
            far=_FAR,
            effort=effort,
        )
        each = _PLANNED_STEPS * dynamics.cost(LANES) / LANES
        planned = _PLANNED_WORK / each if first else 0  # with no scales, they share no lanes
        count = count or int(np.clip(planned, _FEWEST_STARTS, _USUAL_STARTS))
        starts = draw(dynamics, box, start, count, seed)
        if first and _is_conservative(sorter, starts):
            return Census(box, starts, np.full(count, UNDECIDED), sorter, [], True)
        if first and (first.least_period or not first.period) and growth_of(first) < 0:
            with suppress(AnalysisError):
                sorter.add(first, way[0])
        special = [start, *(np.append(found.state, start[-1]) for found in equilibria)]
        for found, point in zip(equilibria, special[1:], strict=True):
            # Resets may never give a state the value that it has there, so an orbit must show it.
            if found.growth < 0 and not dynamics.has_jumps:
                sorter.add(
                    _at_rest(sorter.dynamics, found), point + _NUDGE**2 * (starts[0] - point)
                )
        # Towards other starts, which keeps to the box and to the totals.
        nudged = [point + _NUDGE * (starts[:2] - point) for point in special]
        outer = (
            [] if ranges else [draw(dynamics, box.scaled(_OUTER), start, count // _FEWER + 1, seed)]
        )
        fates = sorter.fates(np.vstack([starts, *nudged, *outer]), most_work, report)[:count]
    shares = np.bincount(fates[fates >= 0], minlength=len(sorter.regions)) / count
    listed = [i for i, region in enumerate(sorter.regions) if _attracts(region, shares[i], count)]
    fates[(fates >= 0) & ~np.isin(fates, listed)] = UNDECIDED
    listed.sort(key=lambda index: -shares[index])
    is_family = len(sorter.regions) > 1 or any(isinstance(x, Cloud) for x in sorter.regions)
    return Census(box, starts, fates, sorter, listed, is_family and not listed, sorter.work)


def attractors_of(dynamics: Dynamics, count: int = 16, work: float = 1e9) -> list[Attractor]:
    """The attractors that a brief search finds, for callers that need no shares."""
    with suppress(SymkoopError):
        return search(dynamics, None, count, most_work=work).attractors
    return []


def _attracts(region: Region, share: float, count: int) -> bool:
    """Whether it does, if it has taken this `share` of so many starts."""
    if not region.is_neutral or not isinstance(region, Cloud):
        return not region.is_neutral or share >= max(_DRAWN, 3 / count)
    # Chaos that keeps volume is a sea among other motions, unless all its states go round.
    kept, angles = Directions.of(region.dynamics).kept, region.dynamics.integration.angles
    is_sea = isinstance(region.attractor, Chaos) and not {*kept.tolist()} <= angles.keys()
    return share >= _ALL and not is_sea


def _scout(
    dynamics: Dynamics, start: Real, ranges: Ranges, seed: int, effort: float
) -> tuple[Attractor | None, Real, Real]:
    """A first attractor, if one is found; points (n, S + 1) on the way to it; and points on it."""
    sizes = np.where(start[:-1] == 0, 1.0, abs(start[:-1]))
    brief = min(effort, BRIEF)
    guess = Box(start[:-1] - sizes, start[:-1] + sizes).overridden(ranges)
    for point in [start, *draw(dynamics, guess, start, math.ceil(_SCOUTS * effort), seed)]:
        with suppress(AnalysisError):
            found = survey(dynamics, Options(), point, effort if point is start else brief)
            known, settled = dynamics.using(found.integration), found.integration.anchor[None]
            time = found.settings["transient"] or _turn(found)
            gaps = np.diff(np.geomspace(1e-6 * time, time, 512), prepend=0)
            way = known.follow(point[None], gaps, 1e-6, limit=1e4).points[0]
            if found.period:
                settled = known.record(settled[0], 2048, 1e-8, 1, 20 * found.period).points
            return found, np.vstack([point, way[np.isfinite(way).all(axis=1)]]), settled
    return None, start[None], start[None]


def with_angles(dynamics: Dynamics, points: Real) -> Dynamics:
    """With every state in which the field is periodic as an angle, whether it has wound or not."""
    angles, random = Angles(dynamics), np.random.default_rng(0)
    spots = points[random.integers(len(points), size=24)]
    for index, period in angles.candidates.items():
        spots[:, index] += random.uniform(0, period, len(spots))
    spots[:, :-1] *= random.uniform(0.9, 1.1, (len(spots), dynamics.size))
    angles.update(Path(spots), turns=0.0)
    known = dynamics.integration
    periods = {**angles.periods, **known.angles}
    winding = tuple(sorted({*known.winding, *angles.winding}))
    return dynamics.using(replace(known, angles=periods, winding=winding))


def choose_box(
    dynamics: Dynamics, way: Real, settled: Real, start: Real, ranges: Ranges, seed: int, count: int
) -> tuple[Box, list[FixedPoint]]:
    """The box, and the equilibria in it. It grows to hold those that Newton's method finds."""
    box, found = box_around(dynamics, way, settled, start), list[FixedPoint]()
    middle = (box.low + box.high) / 2
    for factor in (1, 4, 16):
        wider = box.scaled(factor).overridden(ranges)
        found += equilibria_from(dynamics, draw(dynamics, wider, start, count, seed), box, found)
    found = [each for each in found if (abs(each.state - middle) < _REMOTE * box.widths).all()]
    signed = signed_states(dynamics, found, settled[0])
    stable = [
        np.append(x.state, way[0, -1])
        for x in found
        if x.growth < 0 <= x.state[~signed].min(initial=0)
    ]
    bounds = domain(dynamics, box, np.vstack([way, settled, *stable]), signed)
    inside = [np.append(each.state, 0.0) for each in found if bounds.holds(each.state)]
    box = box_around(dynamics, np.vstack([way, *inside]), settled, start)
    box = box.within(bounds, Directions.of(dynamics)).overridden(ranges)
    low, high = (dynamics.with_history(each[: dynamics.visible]) for each in (box.low, box.high))
    box = Box(low, high, bounds)
    found += equilibria_from(dynamics, draw(dynamics, box, start, count, seed), box, found)
    found = found if dynamics.base_period <= dynamics.tick else []
    places = (box.low + dynamics.wrap((each.state - box.low)[None])[0] for each in found)
    return box, [
        each
        for each, place in zip(found, places, strict=True)
        if box.holds(place) and is_armed(dynamics, np.append(place, 0)[None], start)[0]
    ]


def for_box(dynamics: Dynamics, box: Box) -> Dynamics:
    """With errors measured against the box, and no longer against one attractor."""
    floor = _FLOOR * box.widths
    if not dynamics.switches:  # at a jump, errors are absolute
        floor[list(populations(dynamics.system))] *= _POPULATION_FLOOR
    scale = np.maximum(dynamics.scale, box.widths)
    kept = Directions.of(dynamics).kept
    scale[kept] = box.widths[kept]
    return dynamics.rescaled(scale, floor)


def _at_rest(dynamics: Dynamics, found: FixedPoint) -> Equilibrium:
    time = max(0.0, 2 * dynamics.settled_time)
    return Equilibrium(
        integration=replace(dynamics.integration, anchor=np.append(found.state, time)),
        lyapunov=found.growth,
        warnings=tuple(rest_warnings(dynamics, found, time, False)),
        point=found,
    )


def _turn(attractor: Attractor | None) -> float:
    """A typical time of the motion."""
    if isinstance(attractor, Equilibrium):
        rates = abs(attractor.point.eigenvalues[np.isfinite(attractor.point.eigenvalues)])
        return 2 * np.pi / rates[rates > 1e-12 * rates.max(initial=0)].min(initial=np.inf) or 1.0
    return attractor.period if attractor else 1.0


def _is_conservative(sorter: Sorter, starts: Real) -> bool:
    """Whether the motion keeps volume all over the box, which leaves no room for an attractor."""
    dynamics, points = sorter.dynamics, starts[:64].copy()
    points[:, -1] = max(0.0, 2 * dynamics.settled_time)
    if not dynamics.switches:
        return is_free_of_divergence(dynamics, points)
    return keeps_volume(dynamics, points, sample_gap(dynamics, sorter.turn))
