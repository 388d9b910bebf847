"""The Poincaré map near a closed orbit, and its derivative in the few directions that matter."""

from dataclasses import dataclass

import numpy as np

from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.scales import OF_VALUE
from symkoop.dynamics.integrators.run import FINEST, Run
from symkoop.support.arrays import Complex, Real

# A return may come this share of the period early or late.
_LEEWAY = 0.1
# A return this near to the section is moved onto it along its velocity, with an error of about
# the square. In a central difference that error cancels, so the second is enough there.
_ON_SECTION, _NEAR_SECTION = 1e-7, 1e-4
# The step of the central differences: errors of 1e-13 / step and step² are then both small.
_NUDGE = 1e-5
_MOST_DIRECTIONS = 24


@dataclass(frozen=True)
class Krylov:
    """Orthonormal `basis` (k, moving), and `matrix` (k + 1, k), the map's derivative in it."""

    basis: Real
    matrix: Real

    @property
    def multipliers(self) -> Complex:
        """Estimates of the largest Floquet multipliers, without the trivial ones."""
        return np.linalg.eig(self.matrix[:-1])[0] + 0j

    @property
    def residuals(self) -> Real:
        """How far each of the `multipliers` is from having converged."""
        return abs(self.matrix[-1] @ np.linalg.eig(self.matrix[:-1])[1])

    def newton_step(self, shift: float = 0.0) -> tuple[Real, float]:
        """GMRES: the step (moving,) that best undoes a miss of basis[0], and what is left of it.

        With a `shift`, it is instead about where the orbit goes in 1 / shift turns.
        """
        system = (1 + shift) * np.eye(*self.matrix.shape) - self.matrix
        miss = np.eye(len(system))[0]
        weights = np.linalg.lstsq(system, miss, rcond=1e-12)[0]
        return weights @ self.basis, float(np.linalg.norm(system @ weights - miss))


class ReturnMap:
    """Returns to the plane across the orbit at `origin`, after about `period`. With forcing, they
    come after exactly `period`. `pace` is steps per unit of time, and `steps` counts those taken.

    Offsets are of the moving states, in units of `scale`, which is small where a state is.
    """

    def __init__(self, explorer: Explorer, origin: Real, period: float, pace: float) -> None:
        self.explorer, self.flow = explorer, explorer.flow
        self.origin, self.period, self.pace, self.steps = origin, period, pace, 0
        self.free = not explorer.forcing.frequencies
        self.moving = np.flatnonzero(explorer.moving)
        states = abs(origin[:-1])
        self.scale = (explorer.resolution(states) + OF_VALUE * states)[self.moving]
        self.ranges = (explorer.stepper.scale + OF_VALUE * states)[self.moving]

    def offsets(self, points: Real, origin: Real) -> Real:
        """points (…, S + 1) less `origin`, as (…, moving)."""
        difference = self.explorer.angles.difference(points[..., :-1], origin[..., :-1])
        return difference[..., self.moving] / self.scale

    def shifted(self, offsets: Real) -> Real:
        """The points (n, S + 1) at offsets (n, moving) from the origin."""
        points = np.tile(self.origin, (len(offsets), 1))
        points[:, self.moving] += offsets * self.scale
        return points

    def velocity(self, points: Real) -> Real:
        """(n, moving), as shares of each state's range."""
        return self.flow.field(points[:, :-1], points[:, -1])[:, self.moving] / self.ranges

    def after(self, points: Real, lags: Real | float, tolerance: float = FINEST) -> Real:
        """(lanes, n, S + 1): points (lanes, S + 1) after the rising `lags` (n,) or (lanes, n)."""
        run = Run(self.flow, self.explorer.stepper, tolerance, points)
        gaps = np.diff(np.atleast_1d(lags), prepend=0)
        ends = run.sample(gaps, 30 * self.pace * self.period + 3000)
        self.steps += run.steps * (len(points) if run.stepper.stiff else 1)
        return np.where(run.finished[:, None, None], ends, np.nan)

    def __call__(
        self, points: Real, tolerance: float = FINEST, near: float = _ON_SECTION
    ) -> tuple[Real, Real]:
        """The returns of points (lanes, S + 1) and their lags (lanes,), or NaN for none. The
        returns have the time of the origin, which to the equations is the same."""
        lags = np.full(len(points), self.period)
        if self.free:
            ends, lags = self._onto_section(points, tolerance, near)
        else:
            ends = self.after(points, self.period, tolerance)[:, 0]
        ends[:, :-1] = self.origin[:-1] + self.explorer.angles.difference(
            ends[:, :-1], self.origin[:-1]
        )
        ends[:, -1] = self.origin[-1]
        totals = np.flatnonzero(self.explorer.scales.left_out)
        ends[:, totals] = self.origin[totals]
        return ends, lags

    def krylov(self, direction: Real, accuracy: float, solving: bool = False) -> Krylov | None:
        """Arnoldi's process from `direction` (moving,), until the directions left out matter less
        than `accuracy`: to Newton's step if `solving`, and else to the multipliers. Differences of
        neighbouring orbits see jumps, which DV does not. None if an orbit fails to return."""
        fixed = self._fixed_directions()
        size = min(len(self.moving) - len(fixed), _MOST_DIRECTIONS)
        direction = direction - fixed.T @ (fixed @ direction)
        if size < 1 or not direction.any():
            return Krylov(np.zeros((0, len(self.moving))), np.zeros((1, 0)))
        basis, matrix = [direction / np.linalg.norm(direction)], np.zeros((size + 1, size))
        for j in range(size):
            nudged = self.shifted(np.outer([_NUDGE, -_NUDGE], basis[j]))
            ends = self(nudged, near=_NEAR_SECTION)[0]
            image = self.offsets(ends[0], ends[1]) / (2 * _NUDGE)
            if not np.isfinite(image).all():
                return None
            for _ in range(2):
                image -= fixed.T @ (fixed @ image)
                shares = np.array(basis) @ image
                matrix[: j + 1, j] += shares
                image -= shares @ np.array(basis)
            matrix[j + 1, j] = np.linalg.norm(image)
            found = Krylov(np.array(basis), matrix[: j + 2, : j + 1])
            if (
                found.newton_step()[1] if solving else matrix.diagonal(-1)[: j + 1].prod()
            ) < accuracy:
                break
            basis.append(image / matrix[j + 1, j])
        return found

    def _fixed_directions(self) -> Real:
        """Orthonormal rows, along which no step may go: off the section, or against a law."""
        rows = self.explorer.scales.laws[:, self.moving] * self.scale
        if self.free:
            rows = np.vstack([rows, self.velocity(self.origin[None]) * self.scale / self.ranges])
        lengths = np.linalg.norm(rows, axis=1)
        if not lengths.any():
            return rows[:0]
        _, sizes, directions = np.linalg.svd(rows[lengths > 0] / lengths[lengths > 0, None], False)
        return directions[sizes > 1e-10]

    def _onto_section(self, points: Real, tolerance: float, near: float) -> tuple[Real, Real]:
        """Only the last stretch is repeated, until it ends on the section."""
        heading, leeway = self.velocity(self.origin[None])[0], _LEEWAY * self.period
        both = self.after(points, np.array([self.period - leeway, self.period]), tolerance)
        ends, rest = both[:, 1], np.full(len(points), leeway)
        for _ in range(6):
            rates = self.flow.field(ends[:, :-1], ends[:, -1])
            velocities = rates[:, self.moving] / self.ranges
            offsets = self.offsets(ends, self.origin) * self.scale / self.ranges
            late = offsets @ heading / (velocities @ heading)
            rest = rest - late
            if not (abs(rest - leeway) < leeway).all():
                break
            if abs(late[:, None] * rates[:, self.moving] / self.scale).max() < near:
                ends[:, :-1] -= late[:, None] * rates
                return ends, self.period - leeway + rest
            ends = self.after(both[:, 0], rest[:, None], tolerance)[:, 0]
        return np.full_like(ends, np.nan), np.full(len(points), np.nan)
