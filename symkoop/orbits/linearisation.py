"""The variational equation v̇ = DV v along a mesh, as one matrix for each interval."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symkoop.errors import AnalysisError
from symkoop.orbits.collocation import STAGES, WEIGHTS, solve_intervals
from symkoop.orbits.directions import REMNANT, Directions, scales_along
from symkoop.orbits.mesh import Mesh
from symkoop.support.arrays import Array, Indices, Real

# A state moves if its range is above this share of its value.
_MOVING = 1e-10
# A block's own velocity solves its variational equation if it does so to this share.
_SOLVED = 1e-6
# A jump that shrinks a displacement by this factor wipes it out. In sums of logarithms it counts as
# shrinking it to the least that a float can hold.
_WIPED, _LEAST_LOG = 1e-13, -700.0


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
        """R, the number of Floquet multipliers."""
        return max(0, self.directions.dimension - self.free)

    @cached_property
    def exponent_count(self) -> int:
        """A displacement that a reset wipes out has the multiplier 0, and so no exponent."""
        frames = self.directions.frames(self.units[self.mesh.switched])
        sizes = np.linalg.svd(self.jumps @ frames, compute_uv=False)
        return max(0, self.dimension - int((sizes < _WIPED).sum(axis=1).max(initial=0)))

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
        turn = np.vstack([mesh.points[:, 0], mesh.points[-1, -1]])
        return scales_along(mesh.dynamics, kept, turn, coupling, mesh.period)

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
        kept, units = self.directions.kept, self.units[self.mesh.switched]
        matrices = self.mesh.saltations[:, kept][..., kept]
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
    def volume_log(self) -> complex:
        """The logarithm of the product of all the multipliers, by Liouville's formula."""
        traces = np.einsum("kjii->kj", self.jacobians) @ WEIGHTS
        traces[self.mesh.switched] = 0.0
        signs, logs = np.linalg.slogdet(self.jumps)
        size = traces @ self.mesh.widths + logs.clip(_LEAST_LOG).sum()
        return complex(size, np.pi * (signs.prod() < 0))

    @cached_property
    def local_rates(self) -> Array:
        """(K, D): the Jacobian's eigenvalues in each interval, the greatest real part first."""
        values = np.linalg.eigvals(self.steps[:, 2]) / self.mesh.widths[:, None]
        return np.take_along_axis(values, np.argsort(-values.real, axis=1), axis=1)

    @cached_property
    def blocks(self) -> list["Linearisation"]:
        """Those of the Jacobian's triangular blocks, whose exponents together are the orbit's."""
        sizes = abs(self.jacobians).max(axis=(0, 1))
        feels = abs(self.jacobians[-1, -1] - self.jacobians[0, 0]) < REMNANT * sizes
        found = self.directions.blocks(feels | self.jumps.any(axis=0))
        if len(found) == 1:
            return [self]
        blocks = [self._block(rows, directions, False) for rows, directions in found]
        if self.free:
            # The trivial exponent is in the block that moves by itself, and drives the others.
            defects = []
            for block in blocks:
                defects.append(block._velocity_defect())
                if defects[-1] < _SOLVED:
                    break
            leader = int(np.argmin(defects))
            blocks[leader] = self._block(*found[leader], True)
        return blocks

    def _block(self, rows: Indices, directions: Directions, free: bool) -> "Linearisation":
        block = Linearisation(self.mesh, directions, free)
        vars(block)["jacobians"] = self.jacobians[..., rows[:, None], rows]  # not evaluated again
        return block

    def _velocity_defect(self) -> float:
        """By what share of its size the velocity fails to be a periodic displacement."""
        states = self.states[:, 0]
        if not (np.ptp(states, axis=0) > _MOVING * abs(states[0])).any():
            return np.inf
        carried = (self.propagators @ self.headings[..., None])[..., 0]
        defect = abs(carried - np.roll(self.headings, -1, axis=0)).max()
        return float(defect / (abs(self.headings).max() + 1e-300))

    def parts_to_resolve(self, count: int, change: float) -> Array:
        """(K,): into how many parts to cut each interval, so that none of the `count` slowest
        displacements changes by more than e^`change` in a part."""
        neutral = self.units.shape[1] - self.dimension
        rates = abs(self.local_rates[:, : count + neutral]).max(axis=1, initial=0) * (count > 0)
        return np.ceil(rates * self.mesh.widths / change).clip(1, 1e12).astype(int)
