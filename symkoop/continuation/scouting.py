"""Scattered starts, whose orbits are held against the branches to find what those leave out.

An orbit that ends on a stable branch tells nothing new. Only the others get a pilot run, which
takes as long as hundreds of them.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from symkoop.attractor.coexisting.box import Box, draw
from symkoop.attractor.coexisting.search import choose_box, for_box
from symkoop.continuation.bifurcations import Step
from symkoop.continuation.family import Family
from symkoop.continuation.probes import Probe
from symkoop.continuation.profile import profile_of
from symkoop.dynamics.interface import Dynamics
from symkoop.errors import SymkoopError
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Array, Real

# The outer box is this many times as wide as the inner. An orbit that ends the second number of
# the inner one's widths away from it has escaped.
_WIDER, _ESCAPED = 4.0, 100.0
# The first round lasts so many turns, or times in which a push dies away. Each of the later ones
# is so many times as long, and an orbit may take so many steps in each.
_FIRST, _ROUNDS, _LONGER, _STEPS = 4.0, 4, 3.0, 4000
_NUDGE, _TOLERANCE, _TRIAL = 1e-4, 1e-7, 256
# An orbit has arrived if it is within this distance, in units, at these shares of a turn apart.
_ARRIVED, _GAPS = 0.02, (0.14, 0.23, 0.31)
# Motion that does not repeat is known by its extent, with this share of room on each side.
_ROOM = 0.25


class Scouts:
    """The starts are drawn from a box around what the `probes` saw, and from a wider one.

    `equilibria` are the stable ones in the box at the probes' values: each a value and a point
    (S + 1,). Every branch of them but an isola reaches an end of the range.
    """

    def __init__(self, family: Family, probes: Sequence[Probe]) -> None:
        self._family, self.equilibria = family, list[tuple[float, Real]]()
        seen, boxes = np.vstack([each.points for each in probes]), []
        for probe in probes:
            start, dynamics = self._start(probe.value), self._dynamics(probe)
            way = np.vstack([start, seen])
            box, found = choose_box(dynamics, way, probe.points, start, {}, 0, 2 * LANES)
            stable = (each.state for each in found if each.growth < 0)
            self.equilibria += [(probe.value, np.append(each, start[-1])) for each in stable]
            boxes.append(box)
        low, high = np.min([x.low for x in boxes], axis=0), np.max([x.high for x in boxes], axis=0)
        bounds = Box(np.where(low == 0, 0, -np.inf), np.where(high == 1, 1, np.inf))
        self._box = Box(low, high, bounds)  # a concentration stays positive, and a gate below 1
        self._seed = 0

    def strays(
        self,
        value: float,
        near: Probe,
        steps: Sequence[Step],
        irregular: Sequence[Probe],
        points: Real | None = None,
    ) -> Real | None:
        """The ends (n, S + 1) of the orbits at `value` that reach neither a stable part of the
        `steps` nor the `irregular` motion, the own start's first. None if all orbits escape.

        They start from the `points` (n, S + 1), if any are given.
        """
        family, box = self._family, self._box
        dynamics = self._dynamics(near).with_parameters({family.name: value})
        dynamics = for_box(dynamics, box)
        points = self._starts(dynamics, value) if points is None else points
        known = _Known(family, value, steps)
        turn = known.period or near.period or _time_scale(dynamics, points[0])
        duration = _FIRST * max(turn, known.decay_time)
        trial = dynamics.record(points[0], _TRIAL, _TOLERANCE, 1, duration)
        if len(trial) > _TRIAL / 8:
            dynamics = dynamics.with_faster_method(trial, _TOLERANCE)
        is_bounded = False
        for done in range(_ROUNDS):
            gaps = np.array([duration * _LONGER**done, *np.multiply(_GAPS, turn)])
            gaps = np.maximum(dynamics.whole_times(gaps), dynamics.tick)
            orbits = family.counted(dynamics.advance(points, gaps, _TOLERANCE, limit=_STEPS))
            away = dynamics.difference(orbits.ends[:, :-1], (box.low + box.high) / 2) / box.widths
            stays = ~orbits.stuck & (abs(away[:, family.free]) < _ESCAPED).all(axis=1)
            # One that has run out of steps is judged by where it stopped.
            states = np.where(np.isfinite(orbits.points), orbits.points, orbits.ends[:, None])
            arrived = known.holds(states[..., :-1]) & stays
            for each in irregular:
                arrived |= self._is_within(states[..., :-1], each) & stays
            is_near = (abs(away[:, family.free]) < _WIDER).all(axis=1)
            going = stays & ~arrived & (orbits.finished | is_near)
            points = orbits.ends[going]
            if not orbits.finished[going].all():  # far from the attractors a field is often stiff
                dynamics = dynamics.with_stepper(stiff=True)
            is_bounded |= bool(arrived.any())
            if not len(points):
                break
        return points if len(points) or is_bounded else None

    def _dynamics(self, probe: Probe) -> Dynamics:
        angles = self._family.dynamics.integration.angles
        return probe.dynamics.using(replace(probe.dynamics.integration, angles=angles))

    def _start(self, value: float) -> Real:
        """The system's own, but after every stimulus and with the totals that those leave."""
        member = self._family.at(value)
        state = member.dynamics.start()[:-1]
        free, kept = self._family.free, self._family.kept
        state[kept] = (member.frame @ state[free] + member.offset)[kept]
        return np.append(state, math.ceil(max(0.0, 2 * member.dynamics.settled_time)))

    def _starts(self, dynamics: Dynamics, value: float) -> Real:
        starts, self._seed = [self._start(value)[None]], self._seed + 1
        for box, count in ((self._box, LANES - 1), (self._box.scaled(_WIDER), LANES)):
            with suppress(SymkoopError):  # the totals may have moved out of the box
                starts.append(draw(dynamics, box, starts[0][0], count, self._seed))
        points = np.vstack(starts)
        # A start that is symmetric may stay so, although that is unstable.
        points[0] += _NUDGE * (points[-1] - points[0])
        return points

    def _is_within(self, states: Real, probe: Probe) -> Array:
        family, seen = self._family, probe.points[:, :-1]
        low, high = seen.min(axis=0), seen.max(axis=0)
        room = (0.5 + _ROOM) * (high - low) + _ARRIVED * family.scale
        offsets = family.dynamics.difference(states, (low + high) / 2)
        return np.asarray((abs(offsets) < room)[..., family.free].all(axis=(1, 2)))


class _Known:
    """The stable solutions that some steps have at one value.

    `period` is the longest of theirs, and `decay_time` that of the slowest exponent.
    """

    def __init__(self, family: Family, value: float, steps: Sequence[Step]) -> None:
        self._family, self._courses = family, []
        self.period = self.decay_time = 0.0
        for step in steps:
            if chart := step.stable_at(value):
                profile, ends = profile_of(chart, roughly=True), (step.first, step.last)
                self._courses.append((profile.points[:, :-1], chart.scale))
                self.period = max(self.period, profile.period)
                decay = -min(each.exponents.values.real.max(initial=-np.inf) for each in ends)
                if decay > 0:
                    self.decay_time = max(self.decay_time, (profile.period or 1.0) / decay)

    def holds(self, states: Real) -> Array:
        """(n,): which of the orbits, each sampled as (T, S), are on one of them."""
        family, held = self._family, np.zeros(len(states), bool)
        shown = family.free[family.free < family.dynamics.visible]
        for course, units in self._courses:
            offsets = (family.dynamics.difference(states[:, :, None], course) / units)[..., shown]
            if len(course) > 1 and not family.dynamics.tick:
                chords = (np.diff(course, axis=0) / units)[:, shown]
                offsets = offsets[:, :, :-1]
                shares = (offsets * chords).sum(axis=3) / ((chords**2).sum(axis=1) + 1e-300)
                offsets = offsets - shares.clip(0, 1)[..., None] * chords
            held |= abs(offsets).max(axis=3, initial=0).min(axis=2).max(axis=1) < _ARRIVED
        return held


def _time_scale(dynamics: Dynamics, point: Real) -> float:
    rates = abs(np.nan_to_num(dynamics.jacobian(point[:-1], point[-1]).diagonal(), posinf=0))
    return 2 * np.pi / float(np.median(rates[rates > 0])) if rates.any() else 1.0
