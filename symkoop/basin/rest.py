"""The neighbourhood of a stable equilibrium."""

import numpy as np
from scipy.linalg import eig

from symkoop.basin.neighbourhood import LinearModes, Location, Neighbourhood
from symkoop.dynamics.interface import Dynamics
from symkoop.errors import AnalysisError
from symkoop.orbits.directions import Directions, natural_scale
from symkoop.orbits.equilibria import find_equilibrium
from symkoop.orbits.periodic_schur import slowest_first
from symkoop.orbits.switches import Switches
from symkoop.support.arrays import Array, Complex, Indices, Real

# A real part within this share of the largest eigenvalue may be only rounding.
_NEUTRAL = 1e-14
# If the Jacobian changes by this share of the slowest rate within the state's own error, that rate
# is an artefact of the error, as at a fold.
_DEGENERATE = 0.1
# Left and right unit eigenvectors that meet at less than this belong to a Jordan block.
_DEFECTIVE = 1e-7
# Shares of the scales: the accuracy asked of Newton's method, and the most that it may move.
_ACCURACY, _SAME_EQUILIBRIUM = 1e-9, 1e-2
# Totals that are off by more than this share of the states' scales belong to another start.
_DRIFT = 1e-3


class AroundEquilibrium(Neighbourhood):
    def __init__(self, dynamics: Dynamics, state: Real) -> None:
        self.dynamics = dynamics
        time = max(dynamics.integration.anchor[-1], self.settled_time) if dynamics.forced else 0.0
        self.centre = np.append(state, time)
        self.directions = Directions.of(dynamics).on(dynamics, self.centre[None])
        self.scale, kept = self._scale(), self.directions.kept
        self._units = np.minimum(self.scale, self._linear_units(self.centre[None]))
        self._pick, self._frame = self.directions.elimination(self.scale)
        self._require_derivative()
        before = self._spectrum()[0]
        self._converge()
        self._values, self._left, self._right = self._spectrum()
        self._require_stability(before)
        self.decay = -self._values[0].real
        scale = np.maximum(dynamics.scale, abs(state) + 1)
        scale[kept] = self.scale
        # A population, which may grow back from next to nothing, keeps its very low floor.
        low = dynamics.resolution(0 * state) < 1e-100 * dynamics.scale
        floor = np.where(low & (abs(state) > 1e-6 * scale), 1e-120, 1e-3) * scale
        floor[kept] = np.minimum(floor[kept], self._units)
        self.dynamics = dynamics.rescaled(scale, floor).near_rest(self._values)
        self.step_rate = self.dynamics.integration.step_rate

    @property
    def dimension(self) -> int:
        return len(self._values)

    def eigenvalues(self, count: int) -> Complex:
        return self._values

    def modes(self, indices: Indices) -> LinearModes:
        meeting = abs((self._left * self._right).sum(axis=1))[indices]
        indices = indices[(meeting > _DEFECTIVE) | (indices == indices[0])]
        left, right = self._left[indices] @ self._pick, self._right[indices] @ self._frame.T
        left[0] *= self.normaliser(left[0] / self.scale)
        # The eigenvectors of a repeated eigenvalue come in no particular pairs.
        same = np.isclose(self._values[indices, None], self._values[indices], rtol=1e-9, atol=0)
        right = np.linalg.solve(np.where(same, right @ left.T, 0), right)
        return _Eigenvectors(self, self._values[indices], left / self.scale, right * self.scale)

    def locate(self, points: Real) -> Location:
        offsets = self.offsets(points[:, :-1], self.centre[:-1])
        return Location(np.zeros(len(points)), abs(offsets / self._units).max(axis=1))

    def states_at(self, along: Real) -> Real:
        return np.tile(self.centre[:-1], (len(along), 1))

    def jacobian(self, point: Real) -> Real:
        """(D, D), with each state in units of its scale."""
        matrix = self.directions.jacobians(self.dynamics, point[None])[0]
        return matrix * self.scale / self.scale[:, None]

    def _scale(self) -> Real:
        """From the way in from the system's start. An equilibrium has no size of its own."""
        kept, start = self.directions.kept, self.dynamics.start()
        coupling = np.nan_to_num(
            self.directions.jacobians(self.dynamics, self.centre[None])[0], posinf=0
        )
        rate = float(abs(np.linalg.eigvals(coupling.clip(-1e150))).max(initial=0)) or 1.0
        sizes, guess = abs(self.centre[kept]), abs(start[:-1]) + abs(self.centre[:-1]) + 1.0
        guess[kept] = natural_scale(abs(start - self.centre)[kept], sizes, abs(coupling), rate)[0]
        guess[kept] = np.maximum(guess[kept], 1e-9 * guess[kept].max())
        path = self.dynamics.rescaled(1e9 * guess, 1e-3 * guess).record(
            start, 2000, 1e-6, 1, 1e12 / rate
        )
        ranges = abs(self.offsets(path.states, self.centre[:-1])).max(axis=0)
        return np.maximum(natural_scale(ranges, sizes, abs(coupling), rate)[0], 1e-3 * sizes)

    def _converge(self) -> None:
        dynamics, kept, laws = self.dynamics, self.directions.kept, self.directions.laws
        if len(laws) and not dynamics.system.jumps:
            # Over a long, stiff way in, the totals can drift a little from those of the start.
            drift, rows = laws @ (self.centre - dynamics.start())[kept], abs(laws) @ self.scale
            step = np.linalg.lstsq(laws * self.scale / rows[:, None], drift / rows)[0]
            self.centre[kept] -= step * self.scale * (abs(step).max() < _DRIFT)
        accuracy = self._in_all_states(_ACCURACY * self.scale)
        state = find_equilibrium(dynamics, self.centre, accuracy, self.directions)
        if self.locate(np.append(state, 0.0)[None]).distance[0] < _SAME_EQUILIBRIUM:
            self.centre[:-1] = state

    def _spectrum(self) -> tuple[Complex, Complex, Complex]:
        """The eigenvalues (R,), and the left and right eigenvectors as rows."""
        from scipy.optimize import linear_sum_assignment

        jacobian = self.directions.jacobians(self.dynamics, self.centre[None])[0]
        parted, left, right = eig(self._pick @ self.jacobian(self.centre) @ self._frame, left=True)
        values = self.dynamics.exponents(self.directions.eigenvalues(jacobian))
        if not np.isfinite(values).all():
            raise AnalysisError("the map is flat at this fixed point, so it has no isostables.")
        values = values[slowest_first(values)]
        rates = np.concatenate([self.dynamics.exponents(each) for each in parted[:, None]])
        order = linear_sum_assignment(abs(values[:, None] - rates))[1]
        return values, left.T[order].conj() + 0j, right.T[order] + 0j

    def _require_derivative(self) -> None:
        if not self.directions.dimension:
            raise AnalysisError(
                "every state is conserved, so nothing is drawn to this equilibrium."
            )
        matrix = self.jacobian(self.centre)
        if not np.isfinite(matrix).all():
            raise AnalysisError("the field has no derivative at this equilibrium.")
        switches = Switches(self.dynamics.rescaled(self._in_all_states(self.scale)))
        sides, crossed = switches.around(self.centre)
        corner = np.ptp([self.jacobian(side) for side in sides], axis=0).max()
        jump = abs(self.directions.velocities(self.dynamics, sides) / self.scale).max()
        if crossed.any() and max(corner, jump) > 1e-6 * abs(matrix).max():
            raise switches.refusal(crossed, "comes to rest on")

    def _in_all_states(self, values: Real) -> Real:
        """(D,) → (S,), with 0 for the running totals."""
        out = np.zeros(self.dynamics.size)
        out[self.directions.kept] = values
        return out

    def _require_stability(self, before: Complex) -> None:
        growth = self._values[0].real
        uncertain = max(
            _NEUTRAL * abs(self._values).max(), abs(growth - before[0].real) / _DEGENERATE
        )
        if growth > uncertain:
            raise AnalysisError(
                f"the equilibrium is unstable (a push grows at the rate {growth:.4g}), so it has "
                "no basin. Move the start a little, to find where nearby orbits go."
            )
        if growth >= -uncertain:
            raise AnalysisError(
                "the Jacobian at this equilibrium has an eigenvalue of zero real part, which no "
                "linear conservation law explains. Nearby orbits do not close in on it "
                "exponentially, so it has no isostables."
            )


class _Eigenvectors(LinearModes):
    def __init__(self, rest: AroundEquilibrium, rates: Complex, left: Complex, right: Array):
        self.rates, self.points, self.left = rates, rest.centre[None], left[None]
        self._is_flow = not rest.dynamics.tick
        self._right, self._scale, self._matrix = right[None], rest.scale, rest.jacobian(rest.centre)

    @property
    def right(self) -> Complex:
        return self._right

    def at(self, values: Array, along: Real) -> Array:
        return values

    def solve(self, rate: complex, forcing: Complex) -> Array:
        shifted = rate * np.eye(len(self._scale)) - self._matrix
        return np.linalg.solve(shifted, forcing[0] / self._scale)[None] * self._scale

    def resonant_part(self, detuning: complex, values: Complex) -> Complex:
        return values

    def most_terms(self, slowest: bool) -> int:
        return int(min(60 if slowest else 500, 3e9 / len(self._scale) ** 3)) * self._is_flow
