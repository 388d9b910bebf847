"""The bifurcations within one step of a branch.

A bifurcation is an exponent that crosses the imaginary axis. The real parts, in falling order, are
continuous along a branch, so each one that changes its sign has a root there. A saddle whose
eigenvalues merely add up to zero changes no sign, and so cannot pass for a Hopf point.
"""

from dataclasses import dataclass

import numpy as np

from symkoop.continuation.corrector import Corrector, Point, along_value
from symkoop.continuation.equations import Chart, Solution
from symkoop.dynamics.interface import FINE, FINEST
from symkoop.support.arrays import Real

# A step in which several things happen is halved, at most so many times.
_HALVINGS = 10
# A root is aimed at from this share of the step away, since the equations are singular at a branch
# point. If that fails, the share grows by the second number.
_BESIDE, _FURTHER = 3e-7, 30.0
_MOST_TRIALS = 40
# A branch has no sure direction in the parameter if its tangent's share there is below this.
VERTICAL, _CLEARLY = 1e-7, 10.0
# Below this share, as in a canard explosion, its sign cannot tell a fold from a branch point.
_UPRIGHT = 1e-4
# A real part that ends above this share of its change over the step has jumped, and not crossed.
_JUMP = 1e-3
# What rounding leaves of a value, and what Newton's method leaves, as a share of its unit.
_ROUNDING, _LEFT = 1e-13, 1e-10
# A value whose error is above this share of its unit was not found by a root.
_DOUBTFUL = 1e-5
# A solution at a given value is sought from the best of so many places, with this tolerance.
_PLACES, _ROUGH = 9, 1e-8


@dataclass(frozen=True, eq=False)
class Crossing:
    """A bifurcation at `value` ± `error`, all but at `point`, whose exponent `index` crosses.

    `change` is real, negative or complex, by that exponent, or else jump. `turns` says whether the
    branch turns back there. `chord` is the way through, in plain units.
    """

    point: Point
    value: float
    error: float
    index: int
    change: str
    turns: bool
    chord: Real

    @property
    def is_multiple(self) -> bool:
        """Whether more exponents cross here than one, or one pair, as a symmetry can make them."""
        parts, neutral = abs(self.point.exponents.values.real), self.point.exponents.neutral
        own = min(parts[self.index], _JUMP) if self.point.exponents.are_logs else parts[self.index]
        count = (parts <= 2 * own + neutral).sum()
        return bool(count > (2 if self.change == "complex" else 1))

    @property
    def is_doubtful(self) -> bool:
        """As when a step has leapt from one branch to another that lies close beside it.

        A jump has no zero to locate, so its error says nothing.
        """
        return self.change != "jump" and self.error > _DOUBTFUL * self.point.chart.value_unit


@dataclass(frozen=True)
class Vertex:
    """Where a branch turns back with no exponent crossing: the tip of a pitchfork, or of a doubled
    orbit's branch. A simpler branch passes through. The `tip` lies `depth` further in the parameter
    than the step's ends, and past it only that branch is left."""

    tip: Solution
    depth: float


@dataclass(frozen=True)
class _Sample:
    along: float
    z: Real
    point: Point


class Step:
    """The branch from `first` to `last`, by the distance along the first's tangent."""

    def __init__(self, first: Point, last: Point, correct: Corrector) -> None:
        self._correct = correct
        self.first, self.last, self.chart = first, last, first.chart
        self.end = self.chart.place(last.solution)
        self.length = float(self.end @ first.tangent)
        self._ends = _Sample(0.0, 0 * self.end, first), _Sample(self.length, self.end, last)
        self._samples = list(self._ends)

    def guess(self, along: float) -> Real:
        """z, on the parabola through the three nearest points that are known."""
        if len(self._samples) == 2:
            straight = along * self.first.tangent
            return straight + (along / self.length) ** 2 * (
                self.end - self.length * self.first.tangent
            )
        near = sorted(self._samples, key=lambda each: abs(each.along - along))[:3]
        return _lagrange([each.along for each in near], along) @ [each.z for each in near]

    def contents(self) -> list[Point | Crossing | Vertex]:
        """In order: the crossings, the points that were needed to tell them apart, and the last."""
        return self._between(*self._ends, _HALVINGS)

    def until(self, last: Point) -> "Step":
        return Step(self.first, last, self._correct)

    def crossing(self, index: int) -> Crossing | None:
        """That of one exponent, even if it is too small at the ends to have a sure sign."""
        low, high = self._ends
        before, after = (each.point.exponents.values[index].real for each in (low, high))
        return self._root(low, high, index)[1] if (before > 0) != (after > 0) else None

    def point_at(self, along: float) -> Point | None:
        sample = self._sample(along, FINE, keep=False)
        return sample.point if sample else None

    def stable_at(self, value: float) -> Chart | None:
        """About the step's solution at this value, if it has one that is stable."""
        unstable = self.first.exponents.unstable, self.last.exponents.unstable
        if all(unstable):
            return None
        if (value - self.first.value) * (value - self.last.value) > 0 or not self.end[-1]:
            return None
        guesses = np.array([self.guess(x) for x in np.linspace(0, self.length, _PLACES)])
        aim = (value - self.first.value) / self.chart.value_unit
        guess = guesses[abs(guesses[:, -1] - aim).argmin()]
        guess[-1], found = aim, self.first.derivatives
        z = Corrector(self.chart, along_value(self.chart), found.velocities, found)(
            guess, self.length, _ROUGH
        )
        if z is None:
            return None
        family, solution = self.chart.family, self.chart.solution(z)
        point = Point.at(family, solution, self.first.heading) if any(unstable) else None
        return None if point and point.exponents.unstable else Chart(family, solution)

    def _sample(self, along: float, tolerance: float, keep: bool = True) -> _Sample | None:
        first, chart = self.first, self.chart
        z = self._correct(self.guess(along), self.length, tolerance)
        if z is None:
            return None
        solution = chart.solution(z)
        point = Point.at(chart.family, solution, first.tangent * chart.sizes(solution), tolerance)
        if point is None:
            return None
        sample = _Sample(along, z, point)
        if keep:
            self._samples = [*(x for x in self._samples if x.along != along), sample]
        return sample

    def _between(
        self, low: _Sample, high: _Sample, halvings: int
    ) -> list[Point | Crossing | Vertex]:
        before, after = low.point.exponents, high.point.exponents
        changed = np.flatnonzero(before.signs * after.signs < 0)
        flips = np.not_equal(before.parities, after.parities)
        turns = turns_back(low.point, high.point)
        is_plain = (len(changed), flips.sum()) in ((0, 0), (1, 1), (2, 0))
        is_plain &= not (turns and len(changed) and not flips[0])
        is_plain |= not (before.signs.all() and after.signs.all())
        if (
            not is_plain
            and halvings
            and (middle := self._sample((low.along + high.along) / 2, FINE))
        ):
            halves = (low, middle), (middle, high)
            return [each for half in halves for each in self._between(*half, halvings - 1)]
        slopes = abs(low.point.tangent[-1]), abs(high.point.tangent[-1])
        if turns and not len(changed) and min(slopes) > _CLEARLY * VERTICAL:
            z = self.guess(low.along + (high.along - low.along) * slopes[0] / sum(slopes))
            depth = max(z[-1] - low.z[-1], z[-1] - high.z[-1], key=abs)
            return [Vertex(self.chart.solution(z), depth * self.chart.value_unit), high.point]
        found: list[tuple[float, Crossing]] = []
        for index in changed:
            swing = abs(before.values[index].real - after.values[index].real)
            there = [abs(each.point.exponents.values[index].real) for _, each in found]
            if min(there, default=np.inf) > _JUMP * swing:  # or else it crosses with another
                found.append(self._root(low, high, int(index)))
        return [*(each for _, each in sorted(found, key=lambda pair: pair[0])), high.point]

    def _root(self, low: _Sample, high: _Sample, index: int) -> tuple[float, Crossing]:
        def part(sample: _Sample) -> float:
            return float(sample.point.exponents.values[index].real)

        tried, bracket, beside = [low, high], [low, high], _BESIDE * self.length
        root, halve, spread = low.along, False, self._samples
        turns = turns_back(low.point, high.point)
        for _ in range(_MOST_TRIALS):
            tried.sort(key=lambda each: abs(part(each)))
            ends = bracket[0].along, bracket[1].along
            root = _inverse(tried[:3], list(map(part, tried[:3])))
            if not ends[0] <= root <= ends[1]:
                root = _inverse(bracket, list(map(part, bracket)))
            is_near = len(tried) > 2 and abs(root - tried[0].along) < 3 * beside
            if is_near or ends[1] - ends[0] < 3 * beside:
                break
            aim = np.mean(ends) if halve else root + np.copysign(beside, np.mean(ends) - root)
            if not turns and low.point.exponents.parities[0] != high.point.exponents.parities[0]:
                self._correct.forget()
            if (sample := self._sample(float(aim), FINEST)) is None:
                beside *= _FURTHER
                continue
            halve = not halve and abs(part(sample)) > abs(part(tried[0])) / 2
            bracket[int(part(sample) * part(low) <= 0)] = sample
            tried.append(sample)
        nearest = min(tried, key=lambda each: abs(part(each)))
        swing = abs(part(high) - part(low))
        is_vertical = min(abs(each.point.tangent[-1]) for each in (low, high)) < _UPRIGHT
        # A smooth field's multiplier may change too fast to follow, as in a canard, but not jump.
        is_found = abs(part(nearest)) <= _JUMP * swing
        has_root = is_found or beside > _BESIDE * self.length
        exponents = (nearest if has_root else max(bracket, key=part)).point.exponents
        change = "real" if exponents.is_real[index] else "complex"
        change = "negative" if exponents.is_negative[index] else change
        change = change if has_root or self.chart.family.is_smooth else "jump"

        # The error: from a coarser integration, and from what the interpolation leaves.
        slope = (high.along - low.along) / swing
        doubt = (root - nearest.along) ** 2 / (high.along - low.along) + _ROUNDING
        value = self._value(root)
        error = _ROUNDING * abs(value) + _LEFT * self.chart.value_unit
        if coarse := self._sample(nearest.along, FINE, keep=False):
            doubt += slope * abs(part(coarse) - part(nearest))
            error += abs(coarse.point.value - nearest.point.value)
        else:
            doubt += abs(root - nearest.along)
        doubt = min(doubt, self.length)
        # Without a root, all that is known is that the exponent has changed its sign in between.
        error += 0 if is_found else abs(bracket[1].point.value - bracket[0].point.value)
        # Samples that lie this close together would give wild guesses elsewhere.
        self._samples = spread
        centre = self._value(root)
        error += max(abs(self._value(root + side * doubt) - centre) for side in (-1, 1))
        chord = (high.z - low.z) * self.chart.sizes(nearest.point.solution)
        turns |= bool(is_vertical) or abs(high.z[-1] - low.z[-1]) < _UPRIGHT * (
            high.along - low.along
        )
        if change == "real" and not turns:  # the samples may lie on either of the two branches
            error += abs(value - nearest.point.value)
        value = value if abs(value) > error else 0.0
        return root, Crossing(nearest.point, value, error, index, change, turns, chord)

    def _value(self, along: float) -> float:
        return float(self.first.value + self.guess(along)[-1] * self.chart.value_unit)


def turns_back(before: Point, after: Point) -> bool:
    return bool(before.tangent[-1] * after.tangent[-1] < 0)


def _inverse(samples: list[_Sample], parts: list[float]) -> float:
    """Where the parts come to zero, by inverse interpolation; NaN if two are equal."""
    return float(_lagrange(parts, 0.0) @ [each.along for each in samples])


def _lagrange(nodes: list[float], at: float) -> Real:
    """The weights of values at the nodes, in the polynomial through them."""
    places = np.array(nodes)
    factors = (at - places) / (places[:, None] - places + np.eye(len(nodes)))
    np.fill_diagonal(factors, 1.0)
    return factors.prod(axis=1)
