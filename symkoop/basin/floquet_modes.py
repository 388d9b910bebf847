"""The Floquet vectors of a closed orbit, on a mesh fine enough for their rates."""

from functools import cached_property

import numpy as np

from symkoop.basin.neighbourhood import LinearModes, Neighbourhood
from symkoop.errors import AnalysisError
from symkoop.orbits.adjoint import at_nodes
from symkoop.orbits.collocation import (
    NODES,
    STAGES,
    WEIGHTS,
    seconds_per_interval,
    solve_intervals,
)
from symkoop.orbits.linearisation import Linearisation
from symkoop.orbits.periodic_schur import PeriodicSchur
from symkoop.support.arrays import Array, Complex, Indices, Real

# The most that a mode may change over an interval, as a logarithm, for interpolation to 1e-8.
_CHANGE = 0.5
# The logarithm of the range of sizes that floats can hold, with room for the states' units.
_WIDEST = 600.0
# A mode whose size varies by more than e^this along the orbit gains nothing from more terms.
_EVEN = 5.0
_EXPANSION_SECONDS = 6.0


class FloquetModes(LinearModes):
    def __init__(
        self,
        orbit: Neighbourhood,
        base: Linearisation,
        indices: Indices,
        origin: float,
        most: float,
    ) -> None:
        count = int(indices.max()) + 1
        wanted = orbit.eigenvalues(count)[indices]
        parts = np.maximum(
            base.parts_to_resolve(count, _CHANGE),
            np.ceil(3 * abs(wanted[0]) * base.mesh.widths / _CHANGE / 2).clip(1, 1e12).astype(int),
        )
        if parts.sum() > most or -wanted[0].real * base.mesh.period > 20 * _WIDEST:
            raise _too_steep(wanted[0], base.mesh.period)
        self._along = base.divided(parts)
        self._mesh = mesh = self._along.mesh
        self.points = mesh.points.reshape(len(mesh) * STAGES, -1)
        schur = PeriodicSchur.of(self._along.factors, count)
        rates, left, self._unevenness = list[complex](), [], 0.0
        places = list(range(len(schur.logs)))
        for rate in wanted:
            place = min(places, key=lambda each: abs(schur.logs[each] - rate * mesh.period))
            places.remove(place)
            rate = schur.logs[place] / mesh.period
            units, lengths = schur.left_vectors(place)
            logs = (lengths + rate * mesh.edges)[:-1]
            if np.ptp(logs.real) > _WIDEST:
                if not rates:
                    raise _too_steep(rate, mesh.period)
                continue
            edges = np.einsum("kij,kj->ki", self._along.frames, units[:-1]) * np.exp(logs)[:, None]
            rates.append(rate)
            left.append(at_nodes(self._along, edges, rate).reshape(len(self.points), -1))
            self._unevenness = max(self._unevenness, float(np.ptp(logs.real)))
        self.rates, self.left = np.array(rates), np.stack(left, axis=1)
        self.left[:, 0] *= orbit.normaliser(self.at(self.left[:, 0], np.array([origin]))[0])

    @cached_property
    def right(self) -> Complex:
        """By inverse iteration."""
        units = np.repeat(self._along.units, STAGES, axis=0)[:, None]
        right = (self.left * units).conj()
        right *= units / (abs(right) ** 2).sum(axis=2, keepdims=True)
        for index, rate in enumerate(self.rates):
            for _ in range(2):
                right[:, index] = 1e-9 * rate * self.solve(rate * (1 + 1e-9), right[:, index])
        # The vectors of a repeated exponent come in no particular pairs.
        same = np.isclose(self.rates[:, None], self.rates, rtol=1e-7, atol=0)
        return np.linalg.pinv(np.where(same, right[0] @ self.left[0].T, 0)) @ right

    def at(self, values: Array, along: Real) -> Array:
        return self._mesh.interpolate(values.reshape(-1, STAGES, *values.shape[1:]), along)

    def solve(self, rate: complex, forcing: Complex) -> Complex:
        from scipy.sparse import bsr_array, identity
        from scipy.sparse.linalg import splu

        units, widths = self._along.units, self._mesh.widths[:, None, None]
        count, size = units.shape
        # Each interval takes u to P u + g: the first columns give P, and the last g.
        pushes = np.zeros((count, STAGES, size, size + 1), complex)
        pushes[..., size] = forcing.reshape(count, STAGES, size) * widths / units[:, None]
        steps = self._along.steps - rate * widths[..., None] * np.eye(size)
        inner = solve_intervals(steps, np.tile(np.eye(size, size + 1), (count, 1, 1)), pushes)
        maps = np.roll(inner[:, -1] * (units / np.roll(units, -1, axis=0))[:, :, None], 1, axis=0)
        earlier = bsr_array((maps[..., :size], np.roll(range(count), 1), range(count + 1)))
        cyclic = splu((identity(count * size) - earlier).tocsc())
        starts = cyclic.solve(maps[..., size].ravel()).reshape(count, size)
        values = np.einsum("kjsc,kc->kjs", inner[..., :size], starts) + inner[..., size]
        return (values * units[:, None]).reshape(-1, size)

    def resonant_part(self, detuning: complex, values: Complex) -> Complex:
        mesh = self._mesh
        shares = (mesh.edges[:-1, None] + mesh.widths[:, None] * NODES).ravel() / mesh.period
        wave = np.exp(2j * np.pi * np.rint(detuning.imag * mesh.period / (2 * np.pi)) * shares)
        return wave * (np.outer(mesh.widths, WEIGHTS).ravel() @ (values / wave)) / mesh.period

    def most_terms(self, slowest: bool) -> int:
        if len(self._mesh.switched) or (slowest and self._unevenness > _EVEN):
            return 0
        seconds = 3 * len(self._mesh) * seconds_per_interval(self.left.shape[2])
        return int(min(12 if slowest else 120, _EXPANSION_SECONDS / seconds))


def _too_steep(rate: complex, period: float) -> AnalysisError:
    return AnalysisError(
        f"rounding hides this isostable: it shrinks by a factor of e^{-rate.real * period:.4g} in "
        "each turn, which is far more than floating-point numbers can follow."
    )
