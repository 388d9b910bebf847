"""From a guess to a point of a branch: Newton's method on the equations with one more row.

That row, the border, keeps the correction at right angles to a given direction, as in Keller's
pseudo-arclength method.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from symkoop.continuation.bordered import Bordered
from symkoop.continuation.equations import Chart, Derivatives, Solution
from symkoop.continuation.exponents import Exponents, exponents_of
from symkoop.continuation.family import Family
from symkoop.continuation.profile import Profile, profile_of
from symkoop.dynamics.interface import FINE
from symkoop.errors import SymkoopError
from symkoop.orbits.newton import newton
from symkoop.support.arrays import Real

# Newton's method ends with a step this short. What is left is shorter still.
_CONVERGED = 5e-9
# Steps that stop shrinking below this length are the integrator's error, or rounding.
_NOISE = 2e-6
# The matrix is kept while each step is at most the first share of the one before, for so many
# steps. With a new matrix, a step must be below the last share of that with the one before.
_KEEP_MATRIX, _MOST_UPDATES, _DIVERGING = 0.4, 9, 0.9
_MOST_STEPS = 24


@dataclass(frozen=True, eq=False)
class Point:
    """A solution with the derivatives there, and the branch's unit `tangent` in its own chart."""

    chart: Chart
    derivatives: Derivatives
    tangent: Real

    @classmethod
    def at(
        cls, family: Family, solution: Solution, heading: Real, tolerance: float = FINE
    ) -> "Point | None":
        """`heading` is roughly the way on, in plain units. None if there is no tangent."""
        chart = Chart(family, solution)
        border = heading / chart.sizes(solution)
        try:
            found = chart.derivatives(solution, tolerance)
            matrix = Bordered(chart, found, found.velocities, border / np.linalg.norm(border))
        except (np.linalg.LinAlgError, SymkoopError):
            return None
        tangent = matrix.tangent()
        return cls(chart, found, tangent) if np.isfinite(tangent).all() else None

    @property
    def solution(self) -> Solution:
        return self.chart.origin

    @property
    def value(self) -> float:
        return self.solution.value

    @property
    def heading(self) -> Real:
        """The tangent in plain units, which mean the same in any chart."""
        return self.tangent * self.chart.sizes(self.solution)

    @cached_property
    def exponents(self) -> Exponents:
        return exponents_of(self.chart, self.derivatives)

    @cached_property
    def profile(self) -> Profile:
        return profile_of(self.chart)

    @cached_property
    def amplitude(self) -> float:
        """How far a closed orbit's nodes lie from their mean, in the units of a step."""
        chart, states = self.chart, self.solution.states
        offsets = chart.family.dynamics.difference(states, states[0]) / chart.scale
        return float(np.sqrt(offsets[:, chart.family.free].var(axis=0).mean()))

    def reversed(self) -> "Point":
        return Point(self.chart, self.derivatives, -self.tangent)


class Corrector:
    """Finds the z of solutions, each at right angles to `border` from its guess.

    No node may slide along `velocities` (K, R); by default the first guess's own. The matrix is
    dear, so it starts from the derivatives `near` by, if there are any, is kept from one guess to
    the next, and is made anew only when Broyden's updates of it converge slowly.
    """

    def __init__(
        self,
        chart: Chart,
        border: Real,
        velocities: Real | None = None,
        near: Derivatives | None = None,
    ) -> None:
        self.chart, self._border, self._velocities = chart, border, velocities
        self._near = near
        self._matrix: Bordered | None = None

    def __call__(self, guess: Real, farthest: float, tolerance: float = FINE) -> Real | None:
        """None unless a solution is found within `farthest` of `guess`."""
        chart, steps, last = self.chart, list[Real](), np.inf

        def step_at(z: Real) -> Real | None:
            nonlocal last
            if not _length(z - guess) <= farthest:
                return None
            solution = chart.solution(z)
            if self._matrix is not None:
                step = _updated(self._matrix.step(chart.residual(solution, tolerance)), steps)
                allowed = _KEEP_MATRIX * _length(steps[-1]) if steps else farthest
                if _length(step) <= allowed and len(steps) < _MOST_UPDATES:
                    steps.append(step)
                    return step
                if _length(step) < (_NOISE if last < _NOISE else _CONVERGED):
                    return 0 * step
            found = chart.derivatives(solution, tolerance)
            step = self._factorised(found).step(found.residual)
            if not _length(step) < _DIVERGING * last:
                return 0 * step if _length(step) < _NOISE else None
            steps[:], last = [step], _length(step)
            return step

        chart.family.resolve(chart.scale, chart.falls_deep)
        converged = _CONVERGED * (tolerance / FINE) ** 0.75 * chart.weights
        try:
            if self._matrix is None and self._near is not None:
                self._factorised(self._near)
            root = newton(step_at, guess, converged, _MOST_STEPS)
            if root.converged:
                return root.point
        except (np.linalg.LinAlgError, SymkoopError):
            pass
        self._matrix = None
        return None

    def forget(self) -> None:
        """Beside a branch point, an old matrix would hide how far a guess is from the solution."""
        self._matrix = self._near = None

    def _factorised(self, found: Derivatives) -> Bordered:
        if self._velocities is None:
            self._velocities = found.velocities
        self._matrix = Bordered(self.chart, found, self._velocities, self._border)
        return self._matrix


def _updated(step: Real, earlier: list[Real]) -> Real:
    """Broyden's step, from that of the matrix which began the `earlier` ones (Deuflhard 2004)."""
    for before, after in pairwise(earlier):
        step = step + after * (before @ step / (before @ before))
    return step / (1 - earlier[-1] @ step / (earlier[-1] @ earlier[-1])) if earlier else step


def _length(vector: Real) -> float:
    return math.sqrt(vector @ vector)


def along_value(chart: Chart) -> Real:
    """The border that holds the parameter fixed."""
    return np.eye(1, len(chart.weights), len(chart.weights) - 1)[0]
