"""The box from which starts are drawn: the user's, or one from the model's own scales."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.equations.analysis.conservation import as_totals
from symkoop.equations.symbolic.evaluate import evaluate, run_steps
from symkoop.errors import InputError, suggestion
from symkoop.orbits.directions import Directions
from symkoop.orbits.nonlinearity import linear_ranges
from symkoop.support.arrays import Array, Real

# The least and the greatest value of some states, by index.
Ranges = Mapping[int, tuple[float, float]]

# The box extends this share of a state's range beyond it on each side, and at least to the second
# multiple of the displacement at which the field bends, where it is thoroughly nonlinear.
_MARGIN, _OF_BEND = 0.5, 10.0
# A term that hardly matters bends the field only far out, so a margin is at most this many sizes.
_MOST_MARGIN = 100.0
# A change below this share of a state's range, or of its size, is no motion.
_RESTING = 1e-2
# The share of a bounded range above which the box takes it all.
_MUCH = 0.25
# The points on the way are off by up to this share of the box.
_ROUGH = 1e-4
# The points at which the field is tried on a face of the box.
_TRIALS = 64
# If some starts are of no use, this many times as many are drawn.
_OVERDRAWN = 16
# The random moves, for each state, that spread points with the same totals.
_MOVES = 12


@dataclass(frozen=True)
class Box:
    """The least and the greatest value (S,) of each state. They are equal if it is held fixed.

    `bounds` are those that no orbit can cross, if they are known.
    """

    low: Real
    high: Real
    bounds: "Box | None" = None

    @property
    def widths(self) -> Real:
        """(S,), and positive even for a state that is held fixed."""
        widths = np.where(self.high > self.low, self.high - self.low, abs(self.high))
        return np.where(widths > 0, widths, widths[widths > 0].min(initial=1.0))

    def holds(self, state: Real) -> bool:
        slack = 1e-9 * self.widths
        return bool(((self.low - slack <= state) & (state <= self.high + slack)).all())

    def within(self, bounds: "Box", directions: Directions) -> "Box":
        """A state gets the whole of its bounded range if it would fill much of it, as a gate does,
        or if it is a part of a total."""
        low, high = (each.clip(bounds.low, bounds.high) for each in (self.low, self.high))
        whole = high - low > _MUCH * (bounds.high - bounds.low)
        whole[directions.kept[directions.laws.any(axis=0)]] = True
        whole &= np.isfinite(bounds.high)
        return Box(np.where(whole, bounds.low, low), np.where(whole, bounds.high, high))

    def scaled(self, factor: float) -> "Box":
        """About its middle, and within its bounds."""
        middle, half = (self.low + self.high) / 2, factor * (self.high - self.low) / 2
        low, high = (
            (-np.inf, np.inf) if self.bounds is None else (self.bounds.low, self.bounds.high)
        )
        return Box((middle - half).clip(low, high), (middle + half).clip(low, high))

    def overridden(self, given: Ranges) -> "Box":
        low, high = self.low.copy(), self.high.copy()
        for index, (least, greatest) in given.items():
            low[index], high[index] = least, greatest
        return Box(low, high)


def read_box(box: Any, names: tuple[str, ...]) -> Ranges:
    """A user's ranges, by the states' indices."""
    if not isinstance(box, Mapping | None):
        raise InputError('box must be a dict of ranges, such as {"x": (-2, 2)}.')
    ranges = {}
    for key, pair in (box or {}).items():
        if (name := str(key)) not in names:
            raise InputError(
                f"the box names '{name}', which is not a state.{suggestion(name, names)}"
            )
        try:
            low, high = map(float, () if isinstance(pair, str) else pair)
        except (TypeError, ValueError):
            raise InputError(f"the range of {name} must be two numbers, not {pair!r}.") from None
        if not -1e100 < low <= high < 1e100:
            raise InputError(f"the range of {name} must be finite, with its least value first.")
        ranges[names.index(name)] = low, high
    return ranges


def box_around(dynamics: Dynamics, way: Real, settled: Real, start: Real) -> Box:
    """With room around points (n, S + 1) on the `way` to an attractor, and `settled` on it. Running
    totals keep their values at the `start` (S + 1,), and an angle has its whole turn."""
    kept, points = Directions.of(dynamics).kept, np.vstack([way, settled])
    low, high = points.min(axis=0), points.max(axis=0)
    sizes, ranges = np.maximum(abs(low), abs(high))[kept], (high - low)[kept]
    guess = np.where(sizes > 0, sizes, sizes.max(initial=0) or 1.0)
    # The motion may be far smaller than the field's own sizes. If that is linear and the state
    # rests, its value is its size.
    margins = np.where(ranges > _RESTING * sizes, 0.0, guess)
    own = kept < dynamics.visible
    bends = linear_ranges(dynamics, settled[:1], kept[own], guess[own], 0 * guess[own])
    bent = np.minimum(_OF_BEND * bends, _MOST_MARGIN * guess[own])
    margins[own] = np.where(np.isfinite(bends), bent, margins[own])
    margins = np.maximum(_MARGIN * ranges, margins)
    box = Box(start[:-1].copy(), start[:-1].copy())
    box.low[kept], box.high[kept] = low[kept] - margins, high[kept] + margins
    angles = dynamics.integration.angles.items()
    return box.overridden({index: (-turn / 2, turn / 2) for index, turn in angles})


def domain(dynamics: Dynamics, box: Box, points: Real, signed: Array) -> Box:
    """The bounds that orbits cannot cross: 0 for a concentration, 1 too for a gate, and a conserved
    total for its parts. `points` (n, S + 1) lie within them, and `signed` (S,) states have none."""
    states, random = points[:, :-1], np.random.default_rng(0)
    slack, directions = _ROUGH * box.widths, Directions.of(dynamics)
    positive = (states.min(axis=0) >= -slack) & ~signed
    positive[[*dynamics.integration.angles]] = False
    gates, is_changed = positive & (states.max(axis=0) <= 1 + slack), True
    while is_changed:  # each bound holds only while the others do
        bounds = Box(np.where(positive, 0.0, -np.inf), np.where(gates & positive, 1.0, np.inf))
        inner, is_changed = box.within(bounds, directions), False
        for face, flags in enumerate([positive, gates]):
            for index in np.flatnonzero((flags & positive)[: dynamics.visible]):
                drawn = random.uniform(inner.low, inner.high, (_TRIALS, dynamics.size))
                trials = dynamics.with_history(drawn[:, : dynamics.visible])
                trials[:, index] = face
                rates = dynamics.velocity(trials, random.choice(points[:, -1], _TRIALS))[:, index]
                if ((1 - 2 * face) * rates < 0).any():
                    flags[index], is_changed = False, True
    for law in as_totals(directions.laws):
        parts, weights = directions.kept[law != 0], law[law != 0]
        if len(parts) == 1:
            bounds.low[parts] = bounds.high[parts] = states[0, parts]
        elif positive[parts].all() and (weights > 0).all():
            most = weights @ states[0, parts] / weights
            bounds.high[parts] = np.minimum(bounds.high[parts], most)
    return bounds


def draw(dynamics: Dynamics, box: Box, start: Real, count: int, seed: int) -> Real:
    """Points (count, S + 1), evenly from the part of the box that has the totals of `start`, and in
    which the equations hold and their resets can still fire."""
    for times in (1, _OVERDRAWN):
        points = _spread(dynamics, box, start, times * count, seed)
        is_defined = np.isfinite(dynamics.velocity(points[:, :-1], points[:, -1])).all(axis=1)
        if (usable := is_defined & is_armed(dynamics, points, start)).sum() >= count:
            return points[usable][:count]
    return points[:count]


def is_armed(dynamics: Dynamics, points: Real, start: Real) -> Array:
    """Which points (n, S + 1) are beyond no threshold of a reset that `start` has yet to reach. A
    neuron that began above its threshold would never fire."""
    system, both = dynamics.system, np.vstack([start, points])
    values = dict(zip(system.parameter_symbols, dynamics.parameters, strict=True))
    values.update(zip((*system.states, system.time), both.T, strict=True))
    run_steps(system.definitions if system.resets else (), values)
    tests = np.array([evaluate(x.test, values) + 0 * both[:, 0] for x in system.resets]) != 0
    tests = tests.reshape(-1, len(both))
    return ~(tests[:, 1:] & ~tests[:, :1]).any(axis=0)


def _spread(dynamics: Dynamics, box: Box, start: Real, count: int, seed: int) -> Real:
    random, directions = np.random.default_rng(seed), Directions.of(dynamics)
    # A Latin hypercube: each state's values are spread over its range with no gaps.
    ranks = random.permuted(np.tile(np.arange(count), (dynamics.size, 1)), axis=1).T
    states = box.low + (box.high - box.low) * (ranks + random.random(ranks.shape)) / count
    states = dynamics.with_history(states[:, : dynamics.visible])
    if len(directions.laws):
        tied = directions.laws.any(axis=0)
        parts, laws = directions.kept[tied], directions.laws[:, tied]
        own = Box(box.low[parts], box.high[parts])
        states[:, parts] = _with_totals(count, own, laws, laws @ start[parts], random)
    return np.column_stack([states, np.full(count, start[-1])])


def _corners(box: Box, laws: Real, totals: Real) -> Real:
    """(2D, D): points of the box that have the totals, with each state least and greatest."""
    from scipy.optimize import linprog

    widths = box.high - box.low
    rows = abs(laws * widths).max(axis=1) + 1e-300
    equations = {"A_eq": laws * widths / rows[:, None], "b_eq": (totals - laws @ box.low) / rows}
    # The slight tilt makes the other states differ from one corner to the next.
    aims = np.vstack([np.eye(len(widths)), -np.eye(len(widths))])
    aims += 1e-3 * np.random.default_rng(0).normal(size=aims.shape)
    found = [linprog(aim, bounds=(0, 1), **equations) for aim in aims]
    corners = [box.low + widths * each.x.clip(0, 1) for each in found if each.success]
    if not corners:
        raise InputError(
            "no point of the box has the conserved totals of the system's start, which "
            "`symkoop check` lists. Widen the box, or change the start."
        )
    inverse = np.linalg.pinv(equations["A_eq"]).T * widths
    return np.array(corners) - ((np.array(corners) @ laws.T - totals) / rows) @ inverse


def _with_totals(
    count: int, box: Box, laws: Real, totals: Real, random: np.random.Generator
) -> Real:
    """From the centre of the corners, moves along random chords between them spread points evenly
    (hit-and-run; Smith, 1984)."""
    states, widths = _corners(box, laws, totals), box.widths
    points = np.tile(states.mean(axis=0), (count, 1))
    for _ in range(_MOVES * (len(widths) - len(laws) + 1)):
        chords = np.subtract(*states[random.integers(len(states), size=(2, count))])
        with np.errstate(all="ignore"):
            ends = np.sort([(box.low - points) / chords, (box.high - points) / chords], axis=0)
        moves = abs(chords) > 1e-9 * box.widths
        back = np.where(moves, ends[0], -np.inf).max(axis=1).clip(-1e3, 0)
        forth = np.where(moves, ends[1], np.inf).min(axis=1).clip(0, 1e3)
        points += (back + (forth - back) * random.random(count))[:, None] * chords
    return points.clip(box.low, box.high)
