"""The Poincaré map near a closed orbit, and its derivative in the few directions that matter."""

from collections.abc import Iterator

import numpy as np

from symkoop.dynamics.interface import FINEST, Dynamics, Orbits
from symkoop.orbits.arnoldi import Krylov, arnoldi
from symkoop.orbits.directions import Directions
from symkoop.support.arrays import Real

# A return may come this share of the period early or late.
_LEEWAY = 0.1
# A return this near to the section is moved onto it along its velocity, with an error of about
# the square.
_ON_SECTION = 1e-7
# No offset is measured against less than this share of the state's value, or rounding would show.
_OF_VALUE = 1e-5


class ReturnMap:
    """Returns to the plane across the orbit at `origin`, after about `period`. Unless the phase is
    `free`, they come after exactly `period`. `steps` counts those taken, at about `step_rate`.

    Offsets are of the D kept states, in units of `scale`, which is small where a state is.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        origin: Real,
        period: float,
        step_rate: float,
        directions: Directions | None = None,
    ) -> None:
        self.dynamics, self.directions = dynamics, directions or Directions.of(dynamics)
        self.origin, self.period, self.step_rate, self.steps = origin, period, step_rate, 0.0
        self.free, self.kept, states = not dynamics.base_period, self.directions.kept, origin[:-1]
        self.scale = (dynamics.resolution(states) + _OF_VALUE * abs(states))[self.kept]
        self.ranges = (dynamics.scale + _OF_VALUE * abs(states))[self.kept]

    def offsets(self, points: Real, origin: Real) -> Real:
        """points (…, S + 1) less `origin`, as (…, D)."""
        difference = self.dynamics.difference(points[..., :-1], origin[..., :-1])
        return difference[..., self.kept] / self.scale

    def velocity(self, points: Real) -> Real:
        """(n, D), as shares of each state's range."""
        return self.directions.velocities(self.dynamics, points) / self.ranges

    def advance(
        self, points: Real, gaps: Real | float, tolerance: float, tangents: Real | None = None
    ) -> Orbits:
        """As the dynamics does, for about a turn, and counting the steps."""
        limit = 30 * self.step_rate * self.period + 3000
        orbits = self.dynamics.advance(points, gaps, tolerance, limit=limit, tangents=tangents)
        self.steps += orbits.work / self.dynamics.cost()
        return orbits

    def __call__(self, point: Real, tolerance: float = FINEST) -> tuple[Real, float]:
        """The return of a point (S + 1,) and its lag, or NaN for none. It has the origin's time and
        running totals, which to the equations are the same."""
        if self.free:
            end, lag = self._onto_section(point, tolerance)
        else:
            end, lag = self.advance(point[None], self.period, tolerance).points[0, 0], self.period
        end[:-1] = self.origin[:-1] + self.dynamics.difference(end[:-1], self.origin[:-1])
        unchanged = [*self.directions.totals, -1]
        end[unchanged] = self.origin[unchanged]
        return end, lag

    def krylov(self, block: Real) -> Iterator[Krylov]:
        """The map's derivative in ever more directions, from the columns of `block` (D, b). None
        of them leaves the section, or breaks a law."""
        rows = np.vstack([self.directions.laws * self.scale, *[self._normal] * self.free])
        rows = rows[rows.any(axis=1)]
        _, sizes, fixed = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True), False)
        return arnoldi(self._derivative, block, fixed[sizes > 1e-10].T)

    @property
    def _normal(self) -> Real:
        """(D,): the offsets on the section are at right angles to it."""
        return self.velocity(self.origin[None])[0] * self.scale / self.ranges

    def _derivative(self, offsets: Real) -> Real:
        """The images of columns (D, b), slid along the orbit back onto the section."""
        tangents = np.zeros((1, offsets.shape[1], self.dynamics.size))
        tangents[0][:, self.kept] = offsets.T * self.scale
        orbit = self.advance(self.origin[None], self.period, FINEST, tangents)
        assert orbit.tangents is not None
        images = (orbit.tangents[0][:, self.kept] / self.scale).T
        if not self.free:
            return images
        heading, normal = self.velocity(orbit.ends)[0] * self.ranges / self.scale, self._normal
        return images - np.outer(heading, normal @ images) / (normal @ heading)

    def _onto_section(self, point: Real, tolerance: float) -> tuple[Real, float]:
        """Only the last stretch is repeated, until it ends on the section."""
        normal, leeway = self._normal, _LEEWAY * self.period
        gaps, rest = np.array([self.period - leeway, leeway]), leeway
        early, end = self.advance(point[None], gaps, tolerance).points[0]
        for _ in range(6):
            rates = self.dynamics.velocity(end[None, :-1], end[-1])[0]
            heading = rates[self.kept] / self.scale
            late = self.offsets(end, self.origin) @ normal / (heading @ normal)
            rest -= late
            if not abs(rest - leeway) < leeway:
                break
            if abs(late * heading).max() < _ON_SECTION:
                end[:-1] -= late * rates
                return end, float(self.period - leeway + rest)
            end = self.advance(early[None], rest, tolerance).points[0, 0]
        return np.full_like(end, np.nan), np.nan
