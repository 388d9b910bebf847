"""The variational equation v̇ = DV v along a mesh, as one matrix for each interval."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symkoop.errors import AnalysisError
from symkoop.orbits.collocation import STAGES, WEIGHTS, solve_intervals
from symkoop.orbits.directions import Directions, scales_along
from symkoop.orbits.mesh import Mesh
from symkoop.support.arrays import Array, Real


@dataclass(frozen=True)
class Linearisation:
    """Displacements are of the D kept states, and are measured in `units`.

    `free` is false if a forcing keeps time, and then the orbit's own direction is like any other.
    """

    mesh: Mesh
    directions: Directions
    free: bool

    def divided(self, parts: Array | int) -> "Linearisation":
        mesh = self.mesh.divided(parts)
        return self if mesh is self.mesh else replace(self, mesh=mesh)

    @property
    def dimension(self) -> int:
        """R, the number of Floquet exponents."""
        return max(0, len(self.directions.kept) - len(self.directions.laws) - self.free)

    @cached_property
    def states(self) -> Real:
        """(K, STAGES, D)."""
        return self.mesh.points[..., self.directions.kept]

    @cached_property
    def jacobians(self) -> Real:
        """(K, STAGES, D, D), in the states' own units."""
        points = self.mesh.points.reshape(len(self.mesh) * STAGES, -1)
        matrices = self.directions.jacobians(self.mesh.dynamics, points)
        if not np.isfinite(matrices).all():
            raise AnalysisError("the field has no derivative at a point of the orbit.")
        return matrices.reshape(len(self.mesh), STAGES, *matrices.shape[1:])

    @cached_property
    def scales(self) -> tuple[Real, Real]:
        """A scale and a floor (D,) for each state, as `scales_along` gives them."""
        mesh, kept = self.mesh, self.directions.kept
        coupling = np.tensordot(mesh.widths, abs(self.jacobians[:, 2]), 1) / mesh.period
        return scales_along(mesh.dynamics, kept, self.states[:, 0], coupling, mesh.period)

    @cached_property
    def units(self) -> Real:
        """(K, D), at each interval's start. A state that falls very low is its own unit there."""
        scale, floor = self.scales
        return np.minimum(scale, abs(self.states[:, 0]) + floor)

    @property
    def steps(self) -> Real:
        """(K, STAGES, D, D): the Jacobians in each interval's units, times its length."""
        ratios = self.mesh.widths[:, None, None] * self.units[:, None, :] / self.units[:, :, None]
        return self.jacobians * ratios[:, None]

    @cached_property
    def jumps(self) -> Real:
        """The saltation matrices of the intervals that hold a switch, in their units."""
        mesh, kept = self.mesh, self.directions.kept
        if not len(mesh.switched):
            return np.empty((0, len(kept), len(kept)))
        points, units = mesh.points[mesh.switched], self.units[mesh.switched]
        matrices = mesh.switches.jumps(points[:, 0], points[:, -1])[:, kept][..., kept]
        return matrices * units[:, None, :] / units[:, :, None]

    @cached_property
    def propagators(self) -> Real:
        """(K, D, D): across each interval, into the units of the next."""
        identity = np.tile(np.eye(self.units.shape[1]), (len(self.mesh), 1, 1))
        matrices = solve_intervals(self.steps, identity)[:, -1]
        matrices[self.mesh.switched] = self.jumps
        return matrices * (self.units / np.roll(self.units, -1, axis=0))[:, :, None]

    @cached_property
    def headings(self) -> Real:
        """(K, D): the field at each interval's start, in its units."""
        return self.directions.velocities(self.mesh.dynamics, self.mesh.points[:, 0]) / self.units

    @cached_property
    def frames(self) -> Real:
        """(K, D, R): bases of the displacements that keep the laws and lie across the orbit."""
        return self.directions.frames(self.units, self.headings if self.free else None)

    @cached_property
    def factors(self) -> Real:
        """(K, R, R): the propagators from frame to frame, whose product is the return map's."""
        return np.roll(self.frames, -1, axis=0).transpose(0, 2, 1) @ self.propagators @ self.frames

    @cached_property
    def volume_log(self) -> float:
        """The logarithm of the product of all the multipliers, by Liouville's formula."""
        traces = np.einsum("kjii->kj", self.jacobians) @ WEIGHTS
        return float(traces @ self.mesh.widths + np.linalg.slogdet(self.jumps)[1].sum())

    @cached_property
    def local_rates(self) -> Array:
        """(K, D): the Jacobian's eigenvalues in each interval, the greatest real part first."""
        values = np.linalg.eigvals(self.steps[:, 2]) / self.mesh.widths[:, None]
        return np.take_along_axis(values, np.argsort(-values.real, axis=1), axis=1)

    def parts_to_resolve(self, count: int, change: float) -> Array:
        """(K,): into how many parts to cut each interval, so that none of the `count` slowest
        displacements changes by more than e^`change` in a part."""
        neutral = self.units.shape[1] - self.dimension
        rates = abs(self.local_rates[:, : count + neutral]).max(axis=1, initial=0) * (count > 0)
        return np.ceil(rates * self.mesh.widths / change).clip(1, 1e12).astype(int)
