"""The modes of chaos: resonances from time, and for each a function in the kernel's basis."""

from dataclasses import replace

import numpy as np
import scipy.linalg

from symkoop.dynamics.samples import Samples
from symkoop.series.channels import state_channels
from symkoop.series.ensemble import Ensemble
from symkoop.series.resonances import MOST_WORK, Resonances, find_resonances
from symkoop.solver.basis import FittedBasis
from symkoop.solver.routes.deterministic import DeterministicRoute
from symkoop.solver.settings import Settings
from symkoop.solver.sources import Source
from symkoop.solver.spectrum import Spectrum
from symkoop.solver.tuning import CHAOS
from symkoop.spectral.basis import Galerkin, added_weights, generator_eigenvalues
from symkoop.spectral.eigenpairs import with_fixed_phase
from symkoop.spectral.residual import ResidualForm
from symkoop.support.arrays import Complex, Real
from symkoop.support.options import Options
from symkoop.support.progress import Progress

_STARTS = 4096
# A function is sharpened only while it keeps this share of its weight. Past that it is turning
# into another, such as the weightless harmonic of a line, which the basis happens to hold better.
_FAITHFUL, _SHARPENINGS = 0.7, 3
# Without functions, peaks rank by weight / (decay + this share of the typical frequency).
_BLUR = 0.01
# The first mode's function is poor if its residual is above this share of its ω, or for a slow one
# of half the typical frequency. Another heavy mode's must also hold under this share of its weight.
_HEAVY, _POOR, _HELD = 0.02, 0.5, 0.5
# A band's pole, the top of its peak and its mean frequency lie about this share of its decay apart.
_BAND_SPREAD = 0.2
# A function is sharp if its residual is below this share of its ω.
_SHARP = 0.1
# Fewer orbits than this may be lost by chance, as a long burst can look like an escape.
_ESCAPES = 4


class ResonanceFit(DeterministicRoute):
    def __init__(self, source: Source, options: Options, progress: Progress) -> None:
        super().__init__(source, options, progress)
        found, self._directions, escapes = state_resonances(
            source, source.held_out(_STARTS), progress
        )
        self.warnings += found.warnings
        if escapes >= _ESCAPES and np.isinf(source.attractor.longest_orbit):
            self.warn(
                "escaping-orbits",
                f"{escapes} long orbits left the chaos, and were left out: it may be only a long "
                "transient. Raise `transient` to follow the orbit to where it ends.",
            )
        self._typical = 2 * np.pi / source.attractor.period
        heights = found.weight / (found.decay + _BLUR * self._typical)
        self.resonances = found[np.lexsort([-heights, found.omega == 0])]

    def from_time(self) -> Spectrum:
        modes = spectrum_of(self.resonances).first(self.count)
        spread = _BAND_SPREAD * modes.decay * (modes.omega > 0)
        return replace(modes, error=np.hypot(modes.error, spread))

    def settings(self) -> Settings:
        return self.refine(CHAOS)

    def starts(self, basis: FittedBasis) -> Complex:
        listed = np.isin(self.resonances.weight, self.from_time().weight)
        return resonance_functions(basis.galerkin, self.resonances[listed], self._directions)

    def modes(self, basis: FittedBasis, starts: Complex) -> Spectrum:
        """Those that oscillate come first, by falling weight / residual, then the slowest."""
        known = self.from_time()
        measured = basis.measure(starts, known.omega)
        modes = replace(known, residual=measured.residual, functions=measured.functions)
        # A sharp function shows its weight more exactly than the correlation's residue does.
        shown = added_weights(starts, basis.galerkin.state)
        is_sharp = (modes.residual < _SHARP * modes.omega) & (shown > _HELD * modes.weight)
        weight = np.where(is_sharp, shown, modes.weight)
        modes, is_slow = replace(modes, weight=weight / max(weight.sum(), 1.0)), modes.omega == 0
        ranks = np.where(is_slow, modes.decay, -modes.weight / modes.residual)
        order = np.lexsort([ranks, is_slow])
        self._is_missed = (basis.galerkin.weights(starts) < _HELD * modes.weight)[order]
        return modes[order]

    def check_functions(self, modes: Spectrum) -> None:
        is_main = (modes.weight >= _HEAVY) & self._is_missed[: len(modes)] | (
            np.arange(len(modes)) == 0
        )
        is_poor = is_main & (modes.residual > _POOR * np.maximum(modes.omega, self._typical / 2))
        if is_poor.any():
            several = bool(is_poor.sum() > 1)
            numbers = ", ".join(str(k + 1) for k in np.flatnonzero(is_poor))
            self.warn(
                "poor-function",
                f"the function{'s' * several} of mode{'s' * several} {numbers} "
                f"{'are' if several else 'is'} poor: the basis holds none that is coherent, as "
                "often in many dimensions. ω, the decay and the weight come from time, and stand. "
                "A larger `basis` may help.",
            )
        self.check_overfitting(modes)


def state_resonances(
    source: Source, starts: Samples, progress: Progress, work: float = MOST_WORK
) -> tuple[Resonances, Real, int]:
    """Those of the embedded state, the directions (d, ·) of its channels, and the orbits lost."""
    with progress.interlude("correlations"):
        ensemble = Ensemble(source.dynamics, source.attractor, starts, source.seed, source.threads)
        channels, directions = state_channels(ensemble)
        found = find_resonances(ensemble, channels, work=work, report=progress.report)
    return found, directions, ensemble.escapes


def spectrum_of(resonances: Resonances) -> Spectrum:
    """Without functions."""
    columns = ("error", "decay", "decay_error", "weight")
    return Spectrum.of(resonances.omega, **{name: getattr(resonances, name) for name in columns})


def resonance_functions(galerkin: Galerkin, resonances: Resonances, directions: Real) -> Complex:
    """Unit vectors (L, K): the part of the state that each resonance lets through.

    With its eigenvalue λ of V, ‖Vu − λu‖² = u*Tu for T = V⁽²⁾ − λ̄V − λVᵀ + |λ|². Inverse iteration
    with T starts from the channels that show the resonance.
    """
    squared, v, state = ResidualForm(galerkin).squared, galerkin.V, galerkin.state @ directions
    eigenvalues = generator_eigenvalues(1j * resonances.omega - resonances.decay, galerkin.tick)
    vectors = np.empty((len(v), len(resonances)), complex)
    for k, value in enumerate(eigenvalues):
        matrix = squared - value.conjugate() * v - value * v.T + abs(value) ** 2 * np.eye(len(v))
        # Modes can share their ω, as slow ones do, so each is kept away from those before it.
        is_near = abs(resonances.omega[:k] - resonances.omega[k]) <= resonances.decay[k]
        before = vectors[:, :k][:, is_near]
        matrix += squared.diagonal().mean() * before @ before.conj().T
        factor = scipy.linalg.lu_factor(matrix, overwrite_a=True)
        channels = state * np.sqrt(resonances.shares[:, k].clip(0))
        passed = scipy.linalg.lu_solve(factor, channels)
        iterates = [passed @ np.linalg.eigh(channels.T @ passed)[1][:, -1]]
        for _ in range(_SHARPENINGS):
            iterates.append(scipy.linalg.lu_solve(factor, iterates[-1] / abs(iterates[-1]).max()))
        units = np.column_stack([each / np.linalg.norm(each) for each in iterates])
        weights = galerkin.weights(units)
        is_faithful = weights >= _FAITHFUL * min(weights[0], resonances.weight[k])
        vectors[:, k] = with_fixed_phase(units)[:, np.flatnonzero(is_faithful)[-1]]
    vectors.imag[:, resonances.omega == 0] = 0
    return vectors
