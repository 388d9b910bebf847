"""The equations of an equilibrium or of a closed orbit, with the parameter as one more unknown.

An equilibrium has V(x) = 0. A closed orbit is cut at K nodes, and by multiple shooting each node's
orbit must reach the next: φ(x_k, d_k) = x_(k+1). If nothing keeps time, every duration d_k is an
unknown, and each node is kept from sliding along the orbit. The nodes then hold their places on a
spike, however its timing changes.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symkoop.continuation.family import Family
from symkoop.support.arrays import Array, Real

# A duration's logarithm counts for this much beside a state's change, in the length of a step.
_DURATION_WEIGHT = 0.25
# A state that keeps its sign and falls below its unit over this moves by ratios there, with this
# many times its own size as its unit. It then stays positive, and keeps its digits.
_RATIO_UNIT = 10.0
# It does so only if it swings by this factor: one that is always small may be on its way through 0.
_DEEP_FALL = 30.0
# The step of the difference that gives derivatives by the parameter, as a share of its size.
# If the misses change by more than the second number, it is shortened, at most to the third share.
_VALUE_NUDGE, _LINEAR, _LEAST_SHARE = 1e-6, 1e-4, 1e-5


@dataclass(frozen=True)
class Solution:
    """At the parameter's `value`: nodes `states` (K, S), the first at the time `start`.

    `spans` (K,) are the times from each node to the next; an equilibrium has none. Where a forcing
    or a map keeps time, they and `start` are counted in its periods.
    """

    value: float
    states: Real
    spans: Real
    start: float

    @property
    def is_cycle(self) -> bool:
        return bool(len(self.spans))


def rolled(rows: Array, shift: int) -> Array:
    """As `np.roll` along the first axis, in a tenth of its time."""
    return np.concatenate([rows[-shift:], rows[:-shift]])


def points_and_durations(family: Family, solution: Solution) -> tuple[Real, Real]:
    """The nodes with their times (K, S + 1), and the time (K,) from each to the next."""
    unit, states = family.at(solution.value).time_unit, solution.states
    points = np.full((len(states), states.shape[1] + 1), unit * solution.start)
    points[:, :-1] = states
    points[1:, -1] += unit * solution.spans[:-1].cumsum()
    return points, unit * solution.spans


@dataclass(frozen=True)
class Derivatives:
    """Of the equations, in a chart's units.

    blocks      (K, R, R): by each node; for an equilibrium, the Jacobian
    by_span     (K, R): by the logarithm of each duration
    by_value    (K, R): by the parameter
    velocities  (K, R): at the nodes
    """

    residual: Real
    blocks: Real
    by_span: Real
    by_value: Real
    velocities: Real


@dataclass(frozen=True)
class Chart:
    """Coordinates z about the solution `origin`, in which a length of 1 is a large change.

    z holds the R free states of each node, any free durations' logarithms, and the parameter.
    """

    family: Family
    origin: Solution

    @cached_property
    def scale(self) -> Real:
        """(S,)."""
        return self.family.units(self.origin.states)

    @cached_property
    def falls_deep(self) -> Array:
        """(S,): which states keep their sign, and swing through many times their least size.

        The other states and any forcing must act on them in proportion, as on a population, and not
        push them towards zero and through it.
        """
        states = self.origin.states
        if len(states) == 1:
            return np.zeros(states.shape[1], bool)
        deep = _DEEP_FALL * abs(states).min(axis=0) < abs(states).max(axis=0)
        deep[list(self.family.dynamics.integration.angles)] = False
        # One that stays far below its scale may be only the rounding of a zero.
        deep &= _DEEP_FALL**2 * abs(states).max(axis=0) > self.scale
        deep &= (states > 0).all(axis=0) | (states < 0).all(axis=0)
        deep &= not self.family.dynamics.switches  # at a jump, errors are absolute
        if not deep.any():
            return deep
        points, durations = points_and_durations(self.family, self.origin)
        dynamics = self.family.at(self.origin.value).dynamics
        couplings = abs(dynamics.jacobians(points[:, :-1], points[:, -1]))
        rates = np.maximum(np.einsum("kii->ki", couplings), 1 / durations[:, None])
        speeds = abs(dynamics.velocity(points[:, :-1], points[:, -1])) * (not dynamics.tick)
        while True:
            units = np.minimum(self.scale, np.where(deep, _RATIO_UNIT * abs(states), np.inf))
            pushes = np.maximum((couplings * units[:, None, :]).max(axis=2), speeds) / rates
            if dynamics.tick:  # a map pushes the next node, and all at once
                pushes = rolled(pushes * rates, 1)
            is_pushed = deep & (pushes > _DEEP_FALL * units).any(axis=0)
            if not is_pushed.any():
                return deep
            deep &= ~is_pushed

    @cached_property
    def by_ratio(self) -> Array:
        """(K, R)."""
        is_low = _RATIO_UNIT * abs(self.origin.states) < self.scale
        return (self.falls_deep & is_low)[:, self.family.free]

    @cached_property
    def spans(self) -> int:
        """How many durations are unknowns."""
        return len(self.origin.spans) * self.family.is_free

    @cached_property
    def weights(self) -> Real:
        """What turns changes in their units into z, so that its length is a mean over the nodes."""
        nodes = np.full(self.by_ratio.size, self.by_ratio.size**-0.5)
        spans = np.full(self.spans, _DURATION_WEIGHT / np.sqrt(max(self.spans, 1)))
        return np.concatenate([nodes, spans, [1.0]])

    @cached_property
    def value_unit(self) -> float:
        return self.family.value_unit(self.origin.value)

    def units(self, solution: Solution) -> Real:
        """(K, R), signed where a state moves by ratios."""
        free = self.family.free
        return np.where(self.by_ratio, _RATIO_UNIT * solution.states[:, free], self.scale[free])

    def sizes(self, solution: Solution) -> Real:
        """The plain change of each unknown for a change of 1 in z, at a solution."""
        units = [self.units(solution).ravel(), np.ones(self.spans), np.full(1, self.value_unit)]
        return np.concatenate(units) / self.weights

    def solution(self, z: Real) -> Solution:
        origin, free, count = self.origin, self.family.free, self.by_ratio.size
        changes = z / self.weights
        shares, before = changes[:count].reshape(self.by_ratio.shape), origin.states[:, free]
        nodes = before + shares * self.scale[free]
        if (low := self.by_ratio).any():
            nodes[low] = before[low] * np.exp(_RATIO_UNIT * shares[low])
        value = float(origin.value + changes[-1] * self.value_unit)
        member = self.family.at(value)
        spans = origin.spans * np.exp(changes[count:-1]) if self.spans else origin.spans
        return Solution(value, nodes @ member.frame.T + member.offset, spans, origin.start)

    def place(self, solution: Solution) -> Real:
        """z of a solution that has the same nodes."""
        origin = self.origin
        shares = self._shares(solution.states, origin, self.by_ratio)
        spans = np.log(solution.spans / origin.spans)[: self.spans]
        value = (solution.value - origin.value) / self.value_unit
        return np.concatenate([shares.ravel(), spans, [value]]) * self.weights

    def residual(self, solution: Solution, tolerance: float) -> Real:
        """(K, R), with NaN where an orbit cannot be followed."""
        points, durations = points_and_durations(self.family, solution)
        if not solution.is_cycle:
            return self._velocities(solution.value, points) / self.units(solution)
        orbits = self.family.advance(solution.value, points, durations[:, None], tolerance)
        return self._misses(solution, orbits.points[:, 0, :-1])

    def derivatives(self, solution: Solution, tolerance: float) -> Derivatives:
        family, units, value = self.family, self.units(solution), solution.value
        member, (points, durations) = family.at(value), points_and_durations(family, solution)
        velocities = self._velocities(value, points) / units
        if solution.is_cycle:
            tangents = member.frame.T * units[:, :, None]
            orbits = family.advance(value, points, durations[:, None], tolerance, tangents)
            assert orbits.tangents is not None
            ends, next_units = orbits.points[:, 0], rolled(units, -1)
            residual = self._misses(solution, ends[:, :-1])
            # A miss that is a ratio changes with the size of the end, and not of the next node.
            by_ratio = rolled(self.by_ratio, -1)
            next_units = np.where(by_ratio, _RATIO_UNIT * ends[:, family.free], next_units)
            blocks = orbits.tangents[..., family.free].transpose(0, 2, 1) / next_units[:, :, None]
            by_span = self._velocities(value, ends) * durations[:, None] / next_units
        else:
            jacobian = member.dynamics.jacobians(points[:, :-1], points[:, -1])[:, family.free]
            blocks = jacobian @ member.frame * units[:, None, :] / units[:, :, None]
            residual, by_span = velocities, np.empty(0)
        # Towards the middle of the range, outside which the equations may not hold.
        nudge = _VALUE_NUDGE * max(abs(value), self.value_unit)
        nudge *= 1 if 2 * value < family.low + family.high else -1
        change = self._nudged(solution, nudge, tolerance) - residual
        if solution.is_cycle and not (size := abs(change).max()) < _LINEAR:
            nudge *= max(_VALUE_NUDGE / size, _LEAST_SHARE) if size < np.inf else _LEAST_SHARE
            change = self._nudged(solution, nudge, tolerance) - residual
        by_value = change * (self.value_unit / nudge)
        return Derivatives(residual, blocks, by_span, by_value, velocities)

    def _nudged(self, solution: Solution, nudge: float, tolerance: float) -> Real:
        """The residual with the same free states, at a nearby value."""
        other = self.family.at(solution.value + nudge)
        states = solution.states[:, self.family.free] @ other.frame.T + other.offset
        return self.residual(
            replace(solution, value=solution.value + nudge, states=states), tolerance
        )

    def _velocities(self, value: float, points: Real) -> Real:
        dynamics = self.family.at(value).dynamics
        return dynamics.velocity(points[:, :-1], points[:, -1])[:, self.family.free]

    def _misses(self, solution: Solution, ends: Real) -> Real:
        shares = self._shares(rolled(ends, 1), solution, self.by_ratio)
        return rolled(shares, -1)

    def _shares(self, states: Real, origin: Solution, by_ratio: Array) -> Real:
        free = self.family.free
        shares = self.family.dynamics.difference(states, origin.states)[:, free] / self.scale[free]
        if by_ratio.any():
            ratios = states[:, free][by_ratio] / origin.states[:, free][by_ratio]
            shares[by_ratio] = np.log(ratios) / _RATIO_UNIT
        return shares
