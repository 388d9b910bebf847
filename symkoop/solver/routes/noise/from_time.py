"""The generator's eigenvalues against fresh paths, whose resonances replace any that fail."""

from dataclasses import replace

import numpy as np

from symkoop.sampling.embedding import Embedding
from symkoop.sampling.noise.embedding import NoisyEmbedding
from symkoop.series.resonances import Resonances
from symkoop.solver.basis import FittedBasis
from symkoop.solver.routes.noise.candidates import Trial
from symkoop.solver.routes.noise.comparison import Confirmed
from symkoop.solver.routes.noise.stationary import in_stationary_state
from symkoop.solver.routes.resonance_fit import resonance_functions, state_resonances
from symkoop.solver.sources import Source
from symkoop.solver.spectrum import Spectrum
from symkoop.support.arrays import Array, Complex
from symkoop.support.progress import Progress

# The paths' integrator shifts a decay by less than this share of it.
_DECAY_BIAS = 0.01
# A lighter resonance is too uncertain to overrule the generator.
_HEAVY = 0.02
# How much of a resonance's exponential may lie outside the span of the generator's.
_UNEXPLAINED = 0.1
# An oscillation whose error is a larger share of a resonance's decay does not account for it.
_VAGUE = 0.25
# A residual below this share of the decay vouches for an eigenvalue, whatever else has failed. So
# does such an error for a rate of switching, which no path may be long enough to see.
_SOUND = 0.1


def path_resonances(source: Source, count: int, progress: Progress, work: float) -> Resonances:
    """Those of the states, along paths that leave from `count` held-out samples."""
    plain = replace(source.attractor, embedding=Embedding(source.attractor.embedding.charts))
    found = state_resonances(source.on(plain), source.held_out(count), progress, work)[0]
    return replace(found, decay_error=np.hypot(found.decay_error, _DECAY_BIAS * found.decay))


def refutes(found: Resonances, eigenvalues: Complex, errors: Array | float = 0.0) -> bool:
    """Whether the paths show a heavy mode that is not among these."""
    return bool((found.weight[_are_unexplained(found, eigenvalues, errors)] >= _HEAVY).any())


def with_resonances(
    trial: Trial, modes: Confirmed | None, found: Resonances, plain: NoisyEmbedding
) -> tuple[FittedBasis, Spectrum]:
    """The sound ones of the generator's `modes`, and the other resonances, slowest first."""
    basis, size = trial.basis, trial.basis.galerkin.state.shape[1]
    if modes is not None:
        decay, is_real = -modes.eigenvalues.real, modes.eigenvalues.imag == 0
        modes = modes[np.where(is_real, modes.error, modes.residual) < _SOUND * decay]
        found = found[_are_unexplained(found, modes.eigenvalues)]
    # The basis may have other coordinates than the channels, so each starts from all of them.
    evenly = replace(found, shares=np.tile(found.weight / size, (size, 1)))
    vectors = resonance_functions(basis.galerkin, evenly, np.eye(size))
    measured, error = (
        basis.measure(vectors, found.omega, found.decay),
        np.hypot(found.error, found.decay_error),
    )
    both = Confirmed(measured.eigenvalues, error, error, measured.residual, vectors)
    both = both if modes is None else Confirmed.joined([both, modes])
    order = np.argsort(-both.eigenvalues.real, kind="stable")
    basis, listed = in_stationary_state(trial, both[order], plain)
    places = np.argsort(order)[: len(found)]
    weight, decay_error = listed.weight.copy(), listed.error.copy()
    weight[places], decay_error[places] = found.weight, found.decay_error
    return basis, replace(listed, weight=weight / max(weight.sum(), 1), decay_error=decay_error)


def _are_unexplained(found: Resonances, eigenvalues: Complex, errors: Array | float = 0.0) -> Array:
    """Which resonances the eigenvalues (K,) do not account for.

    Overlapping modes show as one pole between them, so nearness to any one is too strict a test.
    The sine of the angle between e^{st} and the span of the e^{λt} is Π |s − λ|/|s + λ̄|. Each
    difference is first shrunk by three times the resonance's error.
    """
    rates = (1j * found.omega - found.decay)[:, None]
    turns, errors = eigenvalues.imag > 0, np.broadcast_to(errors, len(eigenvalues))
    both = np.append(eigenvalues, eigenvalues[turns].conj())
    is_vague = np.append(errors * turns, errors[turns]) > _VAGUE * found.decay[:, None]
    gaps = np.hypot(
        (abs((rates - both).real) - 3 * found.decay_error[:, None]).clip(0),
        (abs((rates - both).imag) - 3 * found.error[:, None]).clip(0),
    )
    sines = gaps / (abs(rates + both.conj()) + 1e-300)
    return np.where(is_vague & (rates.real < 0), 1, sines).prod(axis=1) > _UNEXPLAINED
