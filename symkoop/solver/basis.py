"""The stages that all routes share: samples, the kernel, the Gram matrices and the basis."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from symkoop.dynamics.samples import Samples
from symkoop.kernel.bandwidth import fixed_bandwidth, variable_bandwidth
from symkoop.kernel.extension import extend
from symkoop.kernel.markov import Kernel, fit_kernel
from symkoop.kernel.points import Points
from symkoop.solver.gluing import glued
from symkoop.solver.settings import Settings
from symkoop.solver.sources import Source
from symkoop.solver.spectrum import ModeFunctions, Spectrum
from symkoop.solver.summation import Summation
from symkoop.spectral.basis import Galerkin, generator_eigenvalues, project, real_product
from symkoop.spectral.eigenpairs import Pencil, zeta_coefficients
from symkoop.support.arrays import Complex, Real
from symkoop.support.progress import Progress

_DENSITY_SAMPLES = 16_384
# To fit observables, at least this many samples are kept, and this many for each function.
_KEPT, _KEPT_PER_FUNCTION = 20_000, 20
# So many held-out samples give the eigenpairs' residuals to a few percent.
_KEPT_HELD_OUT = 2048


@dataclass(frozen=True, kw_only=True)
class KernelBasis:
    """The paper's basis and its `eigenpairs`, of which a generator with diffusion has none.

    `samples` are some of the training samples, shuffled, to which any observable can be fitted.
    Functions are judged on the `held_out` points.
    """

    settings: Settings
    kernel: Kernel
    galerkin: Galerkin
    samples: Samples
    held_out: Points
    eigenpairs: Pencil | None = None
    threads: int = 1

    def values(self, vectors: Complex, points: Points) -> Complex:
        """(2, n, K): φ·vectors at the points, and the generator applied to that."""
        coefficients = real_product(self.galerkin.extension, vectors)
        return extend(self.kernel, points.y, points.y_dot, coefficients, self.threads)[0]

    def measure(self, vectors: Complex, omega: Real, decay: Real | None = None) -> Spectrum:
        """Unit vectors (L, K) as modes of λ = −decay + iω, with their residuals and weights.

        The error is the residual, within which the true spectrum is known to come.
        """
        galerkin = self.galerkin
        rates = 1j * omega - (0 if decay is None else decay)
        eigenvalues = generator_eigenvalues(rates, galerkin.tick)
        offset = galerkin.drift @ vectors / np.where(eigenvalues, eigenvalues, np.inf)
        functions = ModeFunctions(vectors, offset, galerkin.residuals(vectors, eigenvalues))
        u, u_dot = self.values(vectors, self.held_out)
        residual = residuals(u + offset, u_dot, eigenvalues, self.held_out.weights)
        weight = galerkin.weights(vectors)
        modes = Spectrum.of(omega, functions, residual=residual, error=residual, weight=weight)
        return modes if decay is None else replace(modes, decay=decay)

    @cached_property
    def eigenpair_residuals(self) -> Real:
        """‖Vζ − iωζ‖/‖ζ‖ (J,) on the held-out points, or NaN if none were saved."""
        pencil, points = self.eigenpairs, self.held_out
        if pencil is None or not len(pencil) * len(points):
            return np.full(len(pencil or ()), np.nan)
        zeta, zeta_dot = self.values(zeta_coefficients(self.galerkin, pencil), points)
        eigenvalues = generator_eigenvalues(1j * pencil.omega, self.kernel.tick)
        return residuals(zeta, zeta_dot, eigenvalues, points.weights)


@dataclass(frozen=True, kw_only=True)
class FittedBasis(KernelBasis):
    """A basis with the `source` of its samples, and the first block of those, its `training`."""

    source: Source
    training: Points

    def kept(self) -> KernelBasis:
        """What a result needs of it."""
        parts = {each.name: getattr(self, each.name) for each in fields(KernelBasis)}
        rows = self.source.shuffled(len(self.held_out))[:_KEPT_HELD_OUT]
        return replace(KernelBasis(**parts), held_out=self.held_out[rows])


def fit_basis(
    source: Source,
    settings: Settings,
    held_out: int,
    progress: Progress,
    summation: Summation,
    shuffle: bool = True,
) -> FittedBasis:
    """The basis at these settings, with about `held_out` samples to judge functions by.

    Samples that follow each other along orbits need a `shuffle`, for the first to stand for all.
    """
    embedding, threads = source.attractor.embedding, source.threads
    settings = replace(settings, coordinates=source.coordinates)
    with progress.stage("sampling"):
        first = source.block(settings, 0)
        training, fresh = source.embed(first), source.embed(source.held_out(held_out))
    with progress.stage("kernel"):
        order = source.shuffled(len(first)) if shuffle else np.arange(len(first))
        kernel = replace(_kernel(training.y[order], settings), tick=source.dynamics.tick)
    grams = summation(source, settings, kernel, training, progress)
    with progress.stage("basis"):
        coordinates = embedding.state_coordinates
        galerkin = project(grams, settings.basis, settings.precision, coordinates, threads)
        if source.dynamics.has_jumps:
            galerkin = glued(galerkin, kernel, source)
    return FittedBasis(
        settings=settings,
        kernel=kernel,
        galerkin=replace(galerkin, tick=kernel.tick),
        samples=first[order[: max(_KEPT, _KEPT_PER_FUNCTION * settings.basis)]],
        held_out=fresh,
        threads=threads,
        source=source,
        training=training,
    )


def residuals(u: Complex, u_dot: Complex, eigenvalues: Complex, weights: Real) -> Real:
    """‖Vu − λu‖/‖u‖ (K,), from u and Vu (n, K) at points with these weights (n,)."""
    return np.sqrt(weights @ np.abs(u_dot - eigenvalues * u) ** 2 / (weights @ np.abs(u) ** 2))


def _kernel(y: Real, settings: Settings) -> Kernel:
    if settings.floor is None:
        bandwidth = fixed_bandwidth(y.shape[1])
    else:
        bandwidth = variable_bandwidth(y[:_DENSITY_SAMPLES], settings.floor)
    row_sum = settings.width * settings.landmarks / settings.basis
    return fit_kernel(y, bandwidth, settings.landmarks, row_sum, settings.cutoff)
