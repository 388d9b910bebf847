"""The stages from equations with noise to their eigenvalues, in order."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from symkoop.attractor.base import MovingAttractor
from symkoop.codegen.program import Program
from symkoop.dynamics.field import Flow
from symkoop.dynamics.samples import Samples
from symkoop.errors import AnalysisError, InputError
from symkoop.noise.comparison import Confirmed
from symkoop.noise.exploration import explore, explore_data
from symkoop.noise.refinement import Refiner
from symkoop.noise.stationary import added_weights, stationary_samples
from symkoop.noise.trial import Trial
from symkoop.runtime.jit import compile_ahead
from symkoop.sampling.noise.embedding import NoisyEmbedding, generator_module
from symkoop.solver.ranking import RankedModes
from symkoop.solver.search import Solution
from symkoop.solver.sources import GivenSamples, Source, Trajectories
from symkoop.solver.summation import Summation
from symkoop.spectral.eigenpairs import Pencil, real_product, with_fixed_phase
from symkoop.support.options import Options
from symkoop.support.progress import Progress

# Options that cannot be honoured, each with the values that can, and the reason.
_REFUSED = {
    "dt": ((None,), "the samples are not taken at equal time steps"),
    "z": ((None,), "L has eigenvalues of its own, and needs no resolvent"),
    "tau": ((None,), "L has eigenvalues of its own, and needs no smoothing"),
    "bandwidth": (("auto", "fixed"), "the kernel's bandwidth is fixed"),
    "precision": (("auto", "double"), "slow rates need double precision"),
    "order": (("energy",), "the modes come slowest first"),
}
# The share of the slowest eigenvalue by which it may be in error without a warning.
_NOTABLE_ERROR = 0.01


def solve_with_noise(
    flow: Flow,
    options: Options,
    table: Samples | None,
    threads: int,
    progress: Progress,
    summation: Summation,
) -> tuple[MovingAttractor, Solution, list[str]]:
    """The stationary state, the slowest eigenpairs of L, and reasons to doubt them.

    `table` holds the user's own samples, if there are any.
    """
    _check_input(flow, options)
    generator_module()
    compile_ahead()
    source: Source
    with progress.stage("pilot"), np.errstate(all="ignore"):
        if table is None:
            found = explore(flow, options)
            source = Trajectories(flow, found.attractor, options.seed, threads)
            # The first trials share their samples.
            source.block = lru_cache(maxsize=1)(source.block)  # type: ignore[method-assign]
        else:
            found = explore_data(flow, table, options)
            source = GivenSamples(flow, found.attractor, options.seed, threads, table)
    refiner = Refiner(source, found.dimension, options, progress)
    trial, modes, is_whole = refiner.solve(found.embeddings, summation)
    with progress.stage("modes"):
        solution = _solution(trial, modes[: options.modes], found.embeddings[0])
    attractor = trial.source.attractor
    settings = attractor.settings | {"embedding": attractor.embedding.describe()}
    return replace(attractor, settings=settings), solution, _warnings(flow, trial, modes, is_whole)


def _check_input(flow: Flow, options: Options) -> None:
    system = flow.system
    for name, (allowed, reason) in _REFUSED.items():
        if getattr(options, name) not in allowed:
            raise InputError(
                f"{name} = {getattr(options, name)} does not apply to equations with noise: "
                f"{reason}. Leave it out."
            )
    used = [*system.field, *(entry for row in system.diffusion for entry in row)]
    if system.time in Program.of(system.definitions, used).symbols:
        raise AnalysisError(
            "the equations have both noise and a forcing that depends on t, so no state is "
            "stationary. For a periodic forcing, make its phase a state with a little noise of its "
            "own: `angle p`, `p' = omega + 0.01*w`. `simulate` takes the equations as they are."
        )


def _solution(trial: Trial, modes: Confirmed, plain: NoisyEmbedding) -> Solution:
    galerkin, eigenvalues = trial.galerkin, modes.eigenvalues
    vectors = with_fixed_phase(modes.vectors)
    vectors.imag[:, eigenvalues.imag == 0] = 0
    samples, values = stationary_samples(trial, vectors)
    within = (vectors.conj() * real_product(galerkin.V, vectors)).sum(axis=0)
    squares = (vectors.conj() * real_product(galerkin.V2, vectors)).sum(axis=0).real
    squares += abs(eigenvalues) ** 2 - 2 * (eigenvalues.conj() * within).real
    fitted = np.sqrt(np.maximum(squares - abs(galerkin.drift @ vectors) ** 2, 0))
    vectors /= np.sqrt(np.average(abs(values) ** 2, axis=0, weights=samples.weights))
    table = RankedModes(
        omega=eigenvalues.imag.copy(),
        residual=modes.residual,
        fitted_residual=fitted,
        weight=added_weights(values, plain.coordinates(samples.states), samples.weights),
        vectors=vectors,
        offset=-trial.means @ vectors,
        error=modes.error,
        decay=abs(eigenvalues.real),
        label=np.empty((0, len(modes)), int),
    )
    # The paper's eigenpairs are those of a skew generator, and so there are none.
    pencil = Pencil(np.empty(0), np.empty(0), np.empty((len(vectors), 0), complex))
    z = 0.01 * trial.source.attractor.rate
    return Solution(trial.settings, z, 0.0, trial.kernel, galerkin, pencil, table, samples)


def _warnings(flow: Flow, trial: Trial, modes: Confirmed, is_whole: bool) -> list[str]:
    warned = list(trial.source.attractor.warnings)
    if not is_whole:
        warned.append(
            "one of the first modes may be missing: one basis has it, but a second does not "
            "confirm it. Raise basis and samples."
        )
    if flow.system.embedding is not None:
        warned.append("`embed` is not used with noise: the eigenfunctions depend on every state.")
    error, size = modes.error[0], abs(modes.eigenvalues[0])
    if not modes.eigenvalues[0].real:
        warned.append(
            "the slowest oscillation's decay is too small to tell from zero. It may belong to "
            "states that no noise reaches, which never forget their phase."
        )
    if error > size / 2:
        warned.append(
            f"the slowest mode's rate is not resolved: it is only known to lie below about "
            f"{size + 2 * error:.2g}. Raise basis and samples, or the noise."
        )
    elif error > _NOTABLE_ERROR * size:
        warned.append(
            f"the slowest eigenvalue is known only to {error / size:.0%}. Raise basis and samples."
        )
    return warned
