"""Evaluating functions of the basis at users' points: checked, and in bounded memory."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from symkoop.attractor.base import Attractor
from symkoop.attractor.lines.orbit_table import OrbitTable
from symkoop.data import read_samples
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.kinds import dynamics_of
from symkoop.dynamics.samples import Samples
from symkoop.equations.model.columns import named_values
from symkoop.equations.system import System
from symkoop.errors import AnalysisError, InputError
from symkoop.kernel.extension import extend, landmark_sums
from symkoop.solver.basis import KernelBasis
from symkoop.spectral.basis import generator_eigenvalues, real_product
from symkoop.spectral.eigenpairs import Pencil
from symkoop.support.arguments import real_numbers
from symkoop.support.arrays import Array, Complex, Indices, Real
from symkoop.support.blas import blas_threads
from symkoop.support.warn import warn

_CHUNK_NUMBERS = 2**22
_CHUNK_POINTS = range(2048, 2**17)
_ALWAYS_NEAR = 0.25  # the exponent at half a kernel width from a landmark
_NEAR_ORBIT = 0.02  # as a share of the orbit's size


@dataclass(frozen=True)
class Evaluator:
    """Functions are given by their coefficients (L, K) in the basis, real or complex.

    There is an `orbit` if the modes are the harmonics of its phase.
    """

    system: System
    attractor: Attractor
    found: KernelBasis | None
    orbit: OrbitTable | None
    threads: int

    def __getstate__(self) -> dict[str, Any]:
        """Without the caches, which hold compiled code."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def basis(self) -> KernelBasis:
        if self.found is None and self.attractor.period:
            raise AnalysisError(
                "this is a quick result, which has numbers but no functions: the kernel was "
                "skipped. Solve again without `--quick` (in Python, quick=True)."
            )
        if self.found is None:
            raise AnalysisError(
                "the motion comes to rest at an equilibrium, so there is no spectrum to work "
                "from. `result.equilibrium` has the state and the Jacobian's eigenvalues there."
            )
        return self.found

    @property
    def pencil(self) -> Pencil:
        """The paper's eigenpairs, or none of them, at the default z and with no smoothing."""
        if self.found is not None and self.found.eigenpairs is not None:
            return self.found.eigenpairs
        vectors = np.empty((len(self.found.galerkin.V) if self.found else 0, 0), complex)
        return Pencil(np.empty(0), np.empty(0), vectors, 0.01 * self.attractor.rate, 0.0)

    @cached_property
    def dynamics(self) -> Dynamics:
        return dynamics_of(self.system).using(self.attractor.integration)

    @property
    def needs_time(self) -> bool:
        """Whether a forcing's phases are among the coordinates."""
        embedding = self.attractor.embedding
        return embedding.dimension > embedding.state_coordinates

    def __call__(self, vectors: Array, points: Any, t: Any, rates: Array | None = None) -> Array:
        """φ·vectors + φ′·rates at a user's points, (n, K)."""
        samples = self.read(points, t)
        values = np.empty((len(samples), vectors.shape[1]), vectors.dtype)
        if not self.attractor.period:  # an equilibrium, which has no functions
            return values
        least = np.empty(len(samples))
        with blas_threads(1):
            for rows, part, exponents in self.chunks(samples, vectors, rates):
                values[rows], least[rows] = part, exponents
        if least.max(initial=0) > _ALWAYS_NEAR:
            self._warn_of_far_points(least > self._farthest)
        return values

    def harmonics(self, harmonics: Indices, points: Any, t: Any, derivative: bool) -> Complex:
        """e^{ikθ} (n, K) at a user's points, or its V·∇."""
        assert self.orbit is not None
        times, speed = self.locate(self.orbit, self.read(points, t), derivative)
        rates = 2j * np.pi / self.orbit.period * harmonics
        values = np.outer(times, rates)
        np.exp(values, out=values)
        if derivative:
            values *= generator_eigenvalues(np.outer(speed, rates), self.dynamics.tick)
        return values

    def locate(self, orbit: OrbitTable, points: Samples, derivative: bool = False) -> Real:
        """(2, n): the time of the orbit's nearest point, and its V·∇. Warns of far points."""
        found, size = np.empty((3, len(points))), max(256, _CHUNK_NUMBERS // 32 // orbit.y.shape[1])
        for first in range(0, len(points), size):
            y, y_dot = self.embed(points[first : first + size], first)
            if derivative:
                _require_finite(y_dot, first, "the vector field is not finite")
            with np.errstate(all="ignore"):
                found[:, first : first + size] = orbit.locate(y, y_dot)
        self._warn_of_far_points(found[2] > _NEAR_ORBIT * orbit.size)
        return found[:2]

    def check_near(self, points: Samples) -> None:
        """Warn of points that are far from the attractor."""
        self(np.zeros((len(self.basis.galerkin.eigenvalues), 1)), points, None)

    def read(self, points: Any, t: Any) -> Samples:
        """A user's points, each with its time. With delays, a bare state is taken to have held."""
        if isinstance(points, Samples):
            return points.joined()
        samples = self._read(points, t)
        return replace(samples, states=self.dynamics.with_history(samples.states))

    def _read(self, points: Any, t: Any) -> Samples:
        if getattr(points, "shape", None) == (0, len(self.system.state_names)):
            return Samples(np.empty(points.shape), np.empty(0), np.empty(0))
        timed = self.needs_time and t is None
        if timed and not _has_named_columns(points):
            raise InputError(
                "the system is forced, so a point needs its time as well as its state. "
                "Give t=, with one time for all the points or one for each."
            )
        samples, warned = read_samples(points, self.system, timed=timed, weighted=False)
        for message in warned:
            warn(message)
        if timed:
            return samples
        return Samples(samples.states, self._times(t, len(samples)), samples.weights)

    def chunks(
        self, points: Samples, vectors: Array, rates: Array | None = None
    ) -> Iterator[tuple[slice, Array, Real]]:
        """Rows, the values there, and each point's exponent at its nearest landmark."""
        kernel, count = self.basis.kernel, vectors.shape[1]
        both = rates is not None and vectors.any()
        wanted = vectors if rates is None else np.hstack([vectors, rates]) if both else rates
        product = real_product if np.iscomplexobj(wanted) else np.matmul
        coefficients = product(self.basis.galerkin.extension, np.ascontiguousarray(wanted))
        size = _CHUNK_NUMBERS // (wanted.shape[1] + 4 * kernel.landmarks.shape[1])
        size = min(max(size, _CHUNK_POINTS.start), _CHUNK_POINTS.stop)
        for first in range(0, len(points), size):
            rows = slice(first, first + size)
            y, y_dot = self.embed(points[rows], first)
            if rates is not None:
                _require_finite(y_dot, first, "the vector field is not finite")
            values, least = extend(
                kernel, y, None if rates is None else y_dot, coefficients, self.threads
            )
            part = values[0, :, :count] + values[1, :, count:] if both else values[-1]
            _require_finite(part, first, "the numbers overflow, so far from the attractor,")
            yield rows, part, least

    def landmark_sums(self, values: Real) -> Real:
        """Pᵀ values (M,), for values (n,) on the kept samples."""
        return landmark_sums(self.basis.kernel, self._embedded_samples, values[:, None])[:, 0]

    def embed(self, points: Samples, first: int = 0) -> tuple[Real, Real]:
        """y and ẏ, each (n, d), of points that are numbered from `first`."""
        with np.errstate(all="ignore"):
            y, y_dot = self.attractor.embedding.apply(self.dynamics, points.states, points.times)
        names = ", ".join(self.attractor.embedding.describe()[:8])
        _require_finite(y, first, f"the embedding ({names}) is not defined")
        return y, y_dot

    def _warn_of_far_points(self, far: Array) -> None:
        if not far.any():
            return
        which = (
            f"{far.sum():,} of the {len(far):,} points (the first is row {far.argmax() + 1}) "
            f"{'is' if far.sum() == 1 else 'are'}"
        )
        hint = " A point needs its history too: pass `result.samples` or a `trajectory` whole."
        warn(
            f"{'the point is' if len(far) == 1 else which} far from the attractor that was "
            "sampled. Values there are only those of the nearest part of it."
            + hint
            * bool(self.system.delays)
        )

    def _times(self, t: Any, count: int) -> Real:
        if t is None:  # a forcing that ends is taken as it is on the attractor
            return np.full(count, self.found.samples.times.max() if self.found else 0.0)
        times = real_numbers(t, "t")
        if len(times) not in (1, count):
            raise InputError(
                f"t has {len(times)} times for {count} points. Give one time, or one for each."
            )
        return np.full(count, times)

    @cached_property
    def _embedded_samples(self) -> Real:
        return self.embed(self.basis.samples)[0]

    @cached_property
    def _farthest(self) -> float:
        """The exponent of a point twice as far from a landmark as any kept sample is."""
        kernel = self.basis.kernel
        nothing = np.zeros((len(kernel.landmarks), 1))
        least = extend(kernel, self._embedded_samples, None, nothing, self.threads)[1]
        return max(4 * float(least.max()), _ALWAYS_NEAR)


def _has_named_columns(points: Any) -> bool:
    return isinstance(points, str | os.PathLike) or named_values(points) is not None


def _require_finite(values: Array, first: int, fault: str) -> None:
    if not np.isfinite(values).all():
        index = first + int(np.argmin(np.isfinite(values).all(axis=1)))
        raise InputError(
            f"{fault} at the point in row {index + 1} (index {index}). Correct it or leave it out."
        )
