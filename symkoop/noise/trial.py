"""The slow eigenpairs of L in one basis, each measured on samples that were not used to find it."""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.dynamics.samples import Samples
from symkoop.kernel.assembly import Grams
from symkoop.kernel.bandwidth import fixed_bandwidth
from symkoop.kernel.extension import extend
from symkoop.kernel.markov import fit_kernel
from symkoop.kernel.points import Points
from symkoop.noise.candidates import CandidateModes, find_candidates
from symkoop.noise.generator import damping_and_means
from symkoop.noise.kernel import NoisyKernel
from symkoop.sampling.noise.embedding import NoisyEmbedding
from symkoop.solver.settings import Settings
from symkoop.solver.sources import Source
from symkoop.solver.summation import Summation
from symkoop.spectral.basis import Galerkin, project
from symkoop.spectral.eigenpairs import real_product
from symkoop.support.arrays import Complex, Real
from symkoop.support.progress import Progress

# The training samples on which the sampling error is measured.
_MEASURED = 16_000


@dataclass(frozen=True)
class Trial:
    """One basis and its `candidates`. `means` (L,) are those of φ in the stationary state.

    `first` is the first block of the samples.
    """

    source: Source
    settings: Settings
    kernel: NoisyKernel
    galerkin: Galerkin
    means: Real
    candidates: CandidateModes
    first: Samples

    @property
    def embedding(self) -> NoisyEmbedding:
        """The coordinates that the kernel works in."""
        assert isinstance(self.source.attractor.embedding, NoisyEmbedding)
        return self.source.attractor.embedding


def run_trial(
    source: Source,
    settings: Settings,
    held_out: Samples,
    count: int,
    progress: Progress,
    summation: Summation,
) -> Trial:
    """Solve (V − Γ) v = λ v for about `count` modes. Γ damps what L takes out of the basis."""
    with progress.stage("sampling"):
        first = source.block(settings, 0)
        points = source.embed(first)
    with progress.stage("kernel"):
        row_sum = settings.width * settings.landmarks / settings.basis
        bandwidth = fixed_bandwidth(points.y.shape[1])
        kernel = NoisyKernel.of(
            fit_kernel(points.y, bandwidth, settings.landmarks, row_sum, settings.cutoff)
        )
    grams = summation(source, settings, kernel, points, progress)
    with progress.stage("basis"):
        galerkin = _centred_basis(grams, settings.basis, points.y.shape[1], source.threads)
    with progress.stage("modes"):
        damping, means = damping_and_means(galerkin)

        def evaluate(at: Points, vectors: Complex) -> Complex:
            coefficients = real_product(galerkin.extension, vectors)
            return extend(kernel, at.y, at.y_dot, coefficients, source.threads)[0]

        samples = (points[:_MEASURED], source.embed(held_out))
        share = len(samples[0]) / settings.samples
        candidates = find_candidates(galerkin, damping, means, evaluate, samples, share, count)
    return Trial(source, settings, kernel, galerkin, means, candidates, first)


def _centred_basis(grams: Grams, size: int, coordinates: int, threads: int) -> Galerkin:
    """Rounding leaves the last functions with a mean, which would count as a rate here."""
    sums = grams.markov.sum(axis=0) + grams.markov.sum(axis=1) - grams.markov.diagonal()
    galerkin = project(grams, size, "double", coordinates, threads)
    means = sums @ galerkin.extension / grams.weight
    return replace(
        galerkin,
        extension=galerkin.extension - means,
        V=galerkin.V - np.outer(means, galerkin.drift),
    )
