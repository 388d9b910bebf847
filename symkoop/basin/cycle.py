"""The neighbourhood of a stable closed orbit."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from symkoop.basin.closing import closed_to_rounding, phase_origin, require_stability
from symkoop.basin.floquet_modes import FloquetModes
from symkoop.basin.neighbourhood import LinearModes, Location, Neighbourhood
from symkoop.dynamics.interface import FINEST, Dynamics
from symkoop.errors import AnalysisError
from symkoop.orbits.adjoint import time_gradient
from symkoop.orbits.collocation import STAGES, WEIGHTS
from symkoop.orbits.directions import Directions, with_scales
from symkoop.orbits.floquet import interval_seconds, refined_exponents
from symkoop.orbits.linearisation import Linearisation
from symkoop.orbits.mesh import Mesh
from symkoop.support.arrays import Complex, Indices, Real
from symkoop.support.warn import Diagnostic, warn

# The share of the usual interval that gives an interpolation error of about 1e-12, once halved.
_FINER = 0.25
# The work that one mesh may take, and the numbers that its Jacobians may hold.
_MOST_SECONDS = 20.0
_MOST_NUMBERS = 4e7


class AroundOrbit(Neighbourhood):
    """`cycles` is the number of a forcing's periods in the orbit's, or 0 if there is no forcing."""

    def __init__(self, dynamics: Dynamics, point: Real, period: float, cycles: int) -> None:
        self.dynamics, self.cycles, self.free = dynamics, cycles, not cycles
        self.directions = Directions.of(dynamics)
        self._steps = _FINER * dynamics.steps_an_interval
        self.most_intervals = min(
            _MOST_SECONDS / interval_seconds(dynamics),
            _MOST_NUMBERS / (STAGES * len(self.directions.kept) ** 2),
        )
        rough = self._linearised(
            np.append(dynamics.wrap(point[None, :-1].copy()), point[-1]), period, 4
        )
        require_stability(rough, self.most_intervals)
        # A state at rest on the orbit was followed to a share of its noise, which is far too fine.
        self.dynamics = with_scales(dynamics, self.directions.kept, *rough.scales)
        self._coarse = self._linearised(*closed_to_rounding(self.dynamics, rough), 1)
        self.linearisation = self._coarse.divided(
            1 + (2 * len(self._coarse.mesh) < self.most_intervals)
        )
        self.mesh = self.linearisation.mesh
        self.centre, self.period = self.mesh.start, self.mesh.period
        self.switched = bool(len(self.mesh.switched))
        self.frequency = 2 * math.pi / self.period
        self.scale, self._floor = self.linearisation.scales
        self._linear = self._linear_units(self.mesh.points[:, 0])
        floor = np.minimum(self._floor, self._linear)
        self.dynamics = with_scales(dynamics, self.directions.kept, self.scale, floor)
        self.step_rate = len(self._coarse.mesh) * self._steps / self.period
        self._exponents = np.empty(0, complex)
        self.decay = -self.eigenvalues(1)[0].real if self.dimension else self.frequency

    @property
    def dimension(self) -> int:
        return self._coarse.exponent_count

    def eigenvalues(self, count: int) -> Complex:
        count = min(count, self.dimension)
        if len(self._exponents) < count:
            found = refined_exponents(self._coarse, count, self.most_intervals).values
            self._exponents = np.append(found, self._frozen_rates(len(found), count))
        return self._exponents

    def modes(self, indices: Indices) -> LinearModes:
        return FloquetModes(self, self.linearisation, indices, self.origin, self.most_intervals)

    def states_at(self, along: Real) -> Real:
        return self.mesh.interpolate(self.mesh.points[..., :-1], along)

    def gradient_at(self, along: Real) -> Real:
        if not self.free:
            return super().gradient_at(along)
        return self.mesh.interpolate(self._gradient, along)

    def locate(self, points: Real) -> Location:
        states = points[:, :-1]
        if self.cycles:
            choices = points[:, -1] - self.centre[-1] + self._cycle_starts[:, None]
            distances = np.array([self._distance(states, along)[0] for along in choices])
            along = choices[distances.argmin(axis=0), np.arange(len(points))]
            return Location(along % self.period, distances.min(axis=0))
        along = self.mesh.node_times[self._tree.query(self._features(states))[1]]
        for _ in range(4):
            distance, lead = self._distance(states, along)
            along = along + lead.clip(-self.period, self.period)
        return Location(along % self.period, distance)

    @cached_property
    def origin(self) -> float:
        """The time along the orbit of phase 0: where the first state that moves is greatest."""
        return phase_origin(self, self.mesh)

    @cached_property
    def period_error(self) -> float:
        """By how much the mesh's own turn fails to close, with the integrator's tolerance."""
        miss = self.offsets(self.mesh.points[-1:, -1, :-1], self.centre[:-1])
        return float(abs(miss * self.gradient_at(np.zeros(1))).sum()) + 10 * FINEST * self.period

    @cached_property
    def _gradient(self) -> Real:
        return time_gradient(self.linearisation)

    @property
    def _cycle_starts(self) -> Real:
        return np.arange(self.cycles) * (self.period / self.cycles)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._features(self.mesh.points[:, :-1, :-1].reshape(-1, self.dynamics.size)))

    def _features(self, states: Real) -> Real:
        """Coordinates in which distance is about that of `Location`."""
        kept, angles = self.directions.kept, self.dynamics.integration.angles
        values = states[:, kept]
        logs = np.sign(values) * np.log1p(abs(values) / self._floor) * (self._floor < self.scale)
        turns = states[:, list(angles)] * (2 * math.pi / np.array([*angles.values()]))
        straight = (values / self.scale + logs)[:, ~np.isin(kept, list(angles))]
        return np.hstack([straight.clip(-1e100, 1e100), np.cos(turns), np.sin(turns)])

    def _distance(self, states: Real, along: Real) -> tuple[Real, Real]:
        """From the orbit at `along`, and by how much time the states are ahead of it.

        Where two stretches of the orbit run close together the phase is steep, so its terms count.
        """
        feet = self.states_at(along)
        offsets = self.offsets(states, feet)
        units = np.minimum(self.scale, abs(feet[:, self.directions.kept]) + self._floor)
        units = np.minimum(units, self._linear)
        leads = self.gradient_at(along) * offsets
        sizes = np.maximum(abs(offsets / units), abs(leads) / self.period)
        return sizes.max(axis=1), leads.sum(axis=1)

    def _linearised(self, start: Real, period: float, coarseness: int) -> Linearisation:
        steps = coarseness * self._steps
        mesh = Mesh.along(self.dynamics, start, period, steps)
        if len(mesh) * coarseness > self.most_intervals:
            raise AnalysisError(
                f"a turn of this orbit takes {len(mesh) * steps:,.0f} steps in "
                f"{self.dynamics.size} states, which is too many to hold its linearisation in "
                "memory."
            )
        self.directions = self.directions.on(self.dynamics, mesh.corners)
        return Linearisation(mesh, self.directions, self.free)

    def _frozen_rates(self, first: int, count: int) -> Complex:
        """Exponents too fast to resolve are near to means of the Jacobian's own eigenvalues."""
        if first >= count:
            return np.empty(0, complex)
        sentence = (
            f"the Floquet exponents from index {first} on are too fast to be resolved along the "
            "orbit. They are estimates: the means in time of the Jacobian's eigenvalues."
        )
        warn(Diagnostic("estimated-exponents", sentence))
        rates = np.sort(np.linalg.eigvals(self._coarse.jacobians).real)[..., ::-1]
        means = np.einsum("k,j,kji->i", self._coarse.mesh.widths, WEIGHTS, rates) / self.period
        return means[len(means) - self._coarse.dimension :][first:count] + 0j
