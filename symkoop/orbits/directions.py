"""The directions in which an attractor can be left, and the size against which each is measured."""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.equations.analysis.accumulation import accumulating_states
from symkoop.equations.analysis.conservation import conservation_laws
from symkoop.orbits.eigenvalues import eigenvalues, triangular_blocks
from symkoop.orbits.periodic_schur import slowest_first
from symkoop.support.arrays import Array, Complex, Indices, Real

# A state whose range is below this share of its other sizes only echoes rounding, or has died away.
_STILL = 1e-6
# What ends a turn this share of its range from where it began is not periodic. It is the remnant of
# a transient, and is 0 on the orbit itself.
REMNANT = 1e-2


@dataclass(frozen=True)
class Directions:
    """`kept` (D,) are the states that may be displaced, and `laws` (C, D) their conserved sums.
    The running `totals` are left out, since they feed nothing back."""

    kept: Indices
    laws: Real
    totals: Indices

    @classmethod
    def of(cls, dynamics: Dynamics, watched: Array | None = None) -> "Directions":
        """Of every state but the running totals. Those that are `watched` (S,) stay too."""
        system, size = dynamics.system, dynamics.size
        totals = np.setdiff1d(accumulating_states(system), [*dynamics.integration.angles])
        totals = np.array([i for i in totals if watched is None or not watched[i]], int)
        kept, laws = np.delete(np.arange(size), totals), conservation_laws(system)
        for total in totals:  # one law is spent on each total that takes part
            laws = _without(laws, total)[1]
        return cls(kept, laws[:, kept], totals)

    @property
    def dimension(self) -> int:
        """How many displacements are independent."""
        return len(self.kept) - len(self.laws)

    def on(self, dynamics: Dynamics, points: Real) -> "Directions":
        """For an equilibrium or a closed orbit through `points` (n, S + 1). What only resets can
        change, such as a switch, is conserved there unless one of them does."""
        if not dynamics.has_jumps:
            return self
        laws = conservation_laws(dynamics.system, self.totals.tolist(), between_resets=True)
        changes = laws @ np.diff(points[:, :-1], axis=0).T
        changes *= abs(changes) > _STILL * abs(laws) @ abs(points[:, :-1]).max(axis=0)[:, None]
        laws = np.hstack([laws, changes[:, changes.any(axis=0)]])
        for column in range(dynamics.size, laws.shape[1]):
            laws = _without(laws, column)[1]
        return replace(self, laws=laws[:, self.kept])

    def only(self, states: Array) -> "Directions":
        """With the states outside the mask (S,) held fixed. The laws may then be dependent."""
        chosen = states[self.kept]
        return replace(self, kept=self.kept[chosen], laws=self.laws[:, chosen])

    def blocks(self, feels: Array) -> list[tuple[Indices, "Directions"]]:
        """The triangular blocks of a Jacobian with the pattern `feels` (D, D), the driving ones
        first: the rows of each, and its directions. A law holds in the last block it weighs."""
        laws, found = self.laws, []
        for rows in triangular_blocks(feels)[::-1]:
            own = laws[:0]
            for row in rows:
                spent, laws = _without(laws, row)
                own = np.vstack([own, spent])
            found.append((rows, replace(self, kept=self.kept[rows], laws=own[:, rows])))
        return found[::-1]

    def eigenvalues(self, jacobian: Real) -> Complex:
        """Those (R,) of a Jacobian (D, D), the slowest first, without the zeros of the laws."""
        values = np.empty(0, complex)
        for rows, block in self.blocks(jacobian != 0):
            pick, frame = block.elimination(np.ones(len(rows)))
            values = np.append(values, eigenvalues(pick @ jacobian[np.ix_(rows, rows)] @ frame))
        return values[slowest_first(values)]

    def velocities(self, dynamics: Dynamics, points: Real) -> Real:
        """(n, D) at points (n, S + 1)."""
        return dynamics.velocity(points[:, :-1], points[:, -1])[:, self.kept]

    def jacobians(self, dynamics: Dynamics, points: Real) -> Real:
        """(n, D, D) at points (n, S + 1)."""
        matrices, kept = dynamics.jacobians(points[:, :-1], points[:, -1]), self.kept
        return matrices if len(kept) == dynamics.size else matrices[:, kept][..., kept]

    def frames(self, units: Real, headings: Real | None = None) -> Real:
        """(n, D, R): orthonormal bases, in `units` (n, D), of the displacements that keep the laws
        and are at right angles to `headings` (n, D)."""
        excluded = self.laws.T * units[:, :, None]
        if headings is not None:
            excluded = np.concatenate([excluded, headings[:, :, None]], axis=2)
        return np.linalg.qr(excluded, mode="complete")[0][:, :, excluded.shape[2] :]

    def elimination(self, units: Real) -> tuple[Real, Real]:
        """Matrices that pick the independent states (R, D) and give the rest (D, R), in `units`.

        Unlike `frames` it mixes no states, so a tiny rate is not lost beside a huge one.
        """
        from scipy.linalg import qr

        laws, frame = self.laws * units, np.eye(len(units))
        if not len(laws):
            return frame, frame
        laws /= abs(laws).max(axis=1, keepdims=True)
        dependent, free = np.split(qr(laws, mode="r", pivoting=True)[1], [len(laws)])
        pick, frame = frame[free], frame[:, free]
        frame[dependent] = -np.linalg.solve(laws[:, dependent], laws[:, free])
        return pick, frame


def _without(laws: Real, state: int) -> tuple[Real, Real]:
    """One of the laws (C, D) that weighs this state, or none; and the others, made free of it."""
    if not laws[:, state].any():
        return laws[:0], laws
    pivot = abs(laws[:, state]).argmax()
    reduced = laws - laws[:, [state]] / laws[pivot, state] * laws[pivot]
    reduced = np.where(abs(reduced) > 1e-12 * abs(laws), reduced, 0)
    return laws[[pivot]], np.delete(reduced, pivot, 0)


def natural_scale(ranges: Real, sizes: Real, coupling: Real, rate: float) -> tuple[Real, Array]:
    """A positive scale (D,) for each state, which follows its units, and which states move.

    It is the state's range if it moves. Otherwise it comes from `sizes` (D,), or from the other
    states by way of `coupling` (D, D), the size of the Jacobian. `rate` is a typical one.
    """
    gains = coupling / np.maximum(coupling.diagonal(), rate)[:, None]
    np.fill_diagonal(gains, 0.0)
    moving = ranges > _STILL * np.maximum(sizes, 1e-3 * gains @ ranges)
    scale = np.where(moving, ranges, np.maximum(sizes, gains @ ranges))
    while not scale.all():
        driven, felt = gains @ scale, (gains / np.where(scale, scale, np.inf)[:, None]).max(axis=0)
        # Too small a scale costs only time, but too large a one would hide errors.
        guess = np.where(driven, driven, (1 / np.where(felt, felt, np.inf)).clip(0, scale.max()))
        if not guess[scale == 0].any():
            guess[scale.argmin()] = scale.max() or 1.0
        scale = np.where(scale, scale, guess)
    return scale, moving


def scales_along(
    dynamics: Dynamics, kept: Indices, turn: Real, coupling: Real, period: float
) -> tuple[Real, Real]:
    """A scale and a floor (D,) for the `kept` states, those at rest too, from the points
    (n, S + 1) of one whole `turn` of a closed orbit.

    A change counts against min(scale, |x| + floor), so a state that falls very low is its own unit.
    """
    states, miss = turn[:, kept], abs(dynamics.difference(turn[-1, :-1], turn[0, :-1]))[kept]
    ranges = np.ptp(states, axis=0)
    # What has yet to die away tells nothing of a state's size.
    lasts = (miss <= REMNANT * ranges) | (ranges <= _STILL * abs(states[0]))
    sizes = np.maximum(abs(states[0]) * lasts, abs(dynamics.start()[kept]))
    scale, moving = natural_scale(ranges * lasts, sizes, coupling, 1 / period)
    floor = np.where(moving & (states.min(axis=0) * states.max(axis=0) > 0), 0.0, scale)
    least = dynamics.resolution(np.zeros(dynamics.size))[kept]
    return scale, np.maximum(floor, np.minimum(least, scale))


def with_scales(dynamics: Dynamics, kept: Indices, scale: Real, floor: Real) -> Dynamics:
    """With another scale and floor (D,) for the `kept` states."""
    scales, floors = dynamics.scale.copy(), dynamics.resolution(np.zeros(dynamics.size))
    scales[kept], floors[kept] = scale, floor
    return dynamics.rescaled(scales, floors)
