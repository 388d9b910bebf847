"""Modes as local minima of the residual: for users' samples, and unknown motion."""

from dataclasses import replace

import numpy as np

from symkoop.attractor.chaos import Chaos
from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.lines.spectrum import LineSpectrum
from symkoop.attractor.torus import Torus
from symkoop.errors import AnalysisError
from symkoop.solver.basis import FittedBasis
from symkoop.solver.routes.deterministic import LOOKS_REGULAR, DeterministicRoute
from symkoop.solver.routes.resonance_fit import state_resonances
from symkoop.solver.settings import Settings
from symkoop.solver.sources import Source
from symkoop.solver.spectrum import Spectrum
from symkoop.solver.tuning import CHAOS, CLOSED_ORBIT, TORUS
from symkoop.spectral.bands import slow_lines, with_hidden_bands
from symkoop.spectral.basis import added_weights
from symkoop.spectral.modes import peak_heights, refine_modes, scan_for_minima, scan_harmonics
from symkoop.support.arrays import Complex, Real
from symkoop.support.options import Options
from symkoop.support.progress import Progress

# Below this share of the typical frequency a residual is the basis's doing, and weight should
# decide which modes are kept. Otherwise the weightless harmonics of a line would fill the list.
_BLUR = 0.01
# A mode whose modulus stays above this goes round the origin once in each of its turns.
_WINDS = 0.3
# Over how many draws a torus's winding rates are averaged: any one step may be near a resonance.
_DRAWS_ON_TORUS = 5
_LEAST_EXPLAINED = 0.65
# The minimum of the residual is flat, and another draw of samples moves it by this share of it.
_FLATNESS = 0.1
# The operations that the decay of a mode which is known without it is worth.
_WORK_FOR_DECAY = 1.5e9
_TUNINGS = {ClosedOrbit.regime: CLOSED_ORBIT, Torus.regime: TORUS, Chaos.regime: CHAOS}


class KernelSearch(DeterministicRoute):
    """The modes take their labels from `lines`, if those are known."""

    def __init__(
        self,
        source: Source,
        options: Options,
        progress: Progress,
        lines: LineSpectrum | None = None,
    ) -> None:
        super().__init__(source, options, progress)
        self.lines = lines

    def settings(self) -> Settings:
        """Unknown motion is treated as chaos, unless it is so coherent that it may be regular."""
        if tuning := _TUNINGS.get(self.source.attractor.regime):
            return self.refine(tuning)
        settings = self.refine(CHAOS)
        if self.options.sizes_basis or self.trial(settings).shortfall > LOOKS_REGULAR:
            return settings
        on_curve = self.trial(settings).basis.kernel.bandwidth.dimension < 1.4
        return self.best([settings, self.refine(CLOSED_ORBIT if on_curve else TORUS)])

    def starts(self, basis: FittedBasis) -> Complex:
        galerkin, attractor = basis.galerkin, self.source.attractor
        if attractor.least_period:
            return scan_harmonics(galerkin, self.count, 2 * np.pi / attractor.least_period)
        threads = max(self.source.threads - 1, 1)
        return scan_for_minima(galerkin, self.count, not attractor.mixes, threads)

    def modes(self, basis: FittedBasis, starts: Complex) -> Spectrum:
        """By falling weight / residual, less those whose ω is below their residual."""
        galerkin, pencil, attractor = basis.galerkin, basis.eigenpairs, self.source.attractor
        assert pencil is not None
        blur = _BLUR * min(attractor.rate, 2 * np.pi / attractor.period)
        vectors = refine_modes(galerkin, pencil, starts, self.count, blur, basis.threads)
        slow = slow_lines(galerkin, vectors) if attractor.mixes else vectors[:, :0]
        vectors = np.hstack([vectors, slow])
        if not attractor.is_regular:
            vectors = with_hidden_bands(galerkin, vectors, basis.threads)
        modes = basis.measure(vectors, self._frequencies(basis, vectors))
        # Only its decay can tell a slow line from slow switching.
        may_be_line = abs(slow.conj().T @ vectors).max(axis=0, initial=0) > 0.99
        modes = _ranked(modes[(modes.omega > modes.residual) | may_be_line], blur).first(self.count)
        blur *= attractor.is_regular
        modes = _ranked(modes, blur)
        weight = added_weights(modes.fitted.vectors, galerkin.state)
        return _ranked(replace(modes, weight=weight), blur)

    def completed(self, basis: FittedBasis, modes: Spectrum) -> Spectrum:
        lines = self.lines
        if lines is not None:
            # The nearest line, or the simplest of those that ω cannot tell apart.
            misses = abs(modes.omega[:, None] - lines.omega)
            nearest = np.maximum(misses, 0.1 * modes.residual[:, None]).argmin(axis=1)
            error = abs(modes.omega - lines.omega[nearest]) + lines.error[nearest]
            label = lines.label[nearest].T
            modes = replace(modes, label=label, error=error, basic_frequencies=lines.basic)
        if self.source.attractor.is_regular:
            return replace(modes, decay=np.zeros(len(modes)), decay_error=np.zeros(len(modes)))
        modes = self._with_decay(basis, modes)
        return modes[modes.omega > np.fmin(modes.residual, 3 * (modes.decay + modes.error))]

    def check_functions(self, modes: Spectrum) -> None:
        attractor, explained = self.source.attractor, modes.weight.sum()
        share = modes.residual[0] / modes.omega[0]
        if attractor.is_regular and share > 0.01:
            self.warn(
                "small-basis",
                f"the basis is too small for this orbit: on {attractor.regime} motion the residual "
                f"should be near zero, but it is {share:.0%} of ω. Raise the basis, or give an "
                "embedding in which the orbit is smoother.",
            )
        elif share > 0.5 and modes.decay[0] != 0:
            self.warn(
                "weak-coherence",
                f"no mode is clearly coherent: the first one's residual is {share:.0%} of its ω, "
                "so it loses its phase within a cycle.",
            )
        self.check_overfitting(modes)
        in_lines = not (attractor.mixes or attractor.least_period) and share < 0.01
        if in_lines and explained < _LEAST_EXPLAINED and modes.weight.min() < 0.01:
            self.warn(
                "unexplained-variance",
                f"the modes explain only {explained:.0%} of the state's variance, so a main "
                "frequency may be missing. Raise the basis, or the samples.",
            )

    def _with_decay(self, basis: FittedBasis, modes: Spectrum) -> Spectrum:
        """Each mode decays as the nearest resonance does, if one lies within its residual."""
        try:
            found = state_resonances(self.source, basis.samples, self.progress, _WORK_FOR_DECAY)[0]
        except AnalysisError as cause:
            self.warn("unknown-decay", f"the modes' decay is not known: {cause}")
            return modes
        if not len(found):
            return modes
        misses = abs(modes.omega[:, None] - found.omega)
        # Of two resonances that are about as near, the heavier shows in the mode.
        heights = found.weight / (misses**2 + modes.residual[:, None] ** 2 / 4)
        nearest = found[(heights * (misses < modes.residual[:, None])).argmax(axis=1)]
        miss = abs(nearest.omega - modes.omega)
        is_near = miss < modes.residual
        is_line = is_near & (nearest.decay == 0)
        error = np.hypot(nearest.error, ~is_line * np.hypot(miss, _FLATNESS * modes.residual))
        return replace(
            modes,
            omega=np.where(is_line, nearest.omega, modes.omega),
            error=np.where(is_near, error, modes.error),
            decay=np.where(is_near, nearest.decay, np.nan),
            decay_error=np.where(is_near, nearest.decay_error, np.nan),
        )

    def _frequencies(self, basis: FittedBasis, vectors: Complex) -> Real:
        """u*Hu, or the median of the winding rates ⟨Im(u̇/u)⟩ over the source's quadratures.

        A winding rate counts whole turns, so on regular motion it is a true frequency however
        imperfect u is, whereas u*Hu is off by about residual²/ω.
        """
        attractor, mean = self.source.attractor, basis.galerkin.quotients(vectors).imag
        draws = _DRAWS_ON_TORUS if attractor.regime == Torus.regime else int(not attractor.mixes)
        rates = []
        for points in self.source.quadratures(basis.training, draws):
            u, u_dot = basis.values(vectors, points)
            u += basis.galerkin.drift @ vectors / (1j * mean)
            winds, rate = np.abs(u).min(axis=0) > _WINDS, mean.copy()
            rate[winds] = np.average((u_dot[:, winds] / u[:, winds]).imag, 0, points.weights)
            rates.append(rate)
        return np.median(rates or [mean], axis=0)


def _ranked(modes: Spectrum, blur: float) -> Spectrum:
    return modes[np.argsort(-peak_heights(modes.weight, modes.residual + blur), kind="stable")]
