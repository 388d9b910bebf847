"""What the routes without noise share: the paper's eigenproblem, and refinement by residuals."""

from abc import abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from symkoop.solver.basis import FittedBasis, KernelBasis, fit_basis
from symkoop.solver.ordering import by_autocorrelation
from symkoop.solver.routes.base import Route
from symkoop.solver.settings import Settings
from symkoop.solver.sources import Source
from symkoop.solver.spectrum import Spectrum
from symkoop.solver.summation import Summation, sum_locally
from symkoop.solver.tuning import Tuning
from symkoop.spectral.eigenpairs import default_tau, solve_pencil
from symkoop.support.arrays import Complex
from symkoop.support.options import Options
from symkoop.support.progress import Progress
from symkoop.support.threads import side_by_side

# A mode whose residual is below this share of its ω may be a line.
LOOKS_REGULAR = 0.02
_LOST_WEIGHT = 0.15
_OVERFITTED = 1.25
_MOST_IN_TRIAL = 40_000
_FEWEST_HELD_OUT, _MOST_HELD_OUT, _HELD_OUT_NUMBERS = 1000, 50_000, 2**22


class Trial(NamedTuple):
    basis: FittedBasis
    modes: Spectrum

    @property
    def shortfall(self) -> float:
        """The worst residual / ω among the modes that carry much of the state, or else infinity."""
        modes = self.modes
        if not len(modes) or modes.weight.max() < 0.01:
            return np.inf
        heavy = modes.weight >= 0.2 * modes.weight.max()
        return float((modes.residual / modes.omega)[heavy].max())

    @property
    def sharp_weight(self) -> float:
        modes = self.modes
        return float(modes.weight[modes.residual < LOOKS_REGULAR * modes.omega].sum())


class DeterministicRoute(Route):
    """Chooses N, L, M and the kernel by local trials of bounded size, and then solves in full."""

    def __init__(self, source: Source, options: Options, progress: Progress) -> None:
        super().__init__(source, options, progress)
        self._trials: dict[Settings, Trial] = {}

    @abstractmethod
    def settings(self) -> Settings:
        """Those with which to solve in full."""

    @abstractmethod
    def starts(self, basis: FittedBasis) -> Complex:
        """Vectors (L, ·) for `modes`. They are found while the paper's eigenproblem is solved."""

    @abstractmethod
    def modes(self, basis: FittedBasis, starts: Complex) -> Spectrum:
        """The modes in one basis, best first."""

    @abstractmethod
    def check_functions(self, modes: Spectrum) -> None:
        """Warn if the residuals are larger than this kind of motion explains."""

    def refined(self, summation: Summation) -> Trial:
        options, settings = self.options, self.settings()
        found = self._trials.get(settings) if summation is sum_locally else None
        self._trials.clear()
        found = found or self._attempt(settings, summation)
        if (raised := raised_settings(*found, options, self.source.rows)) != settings:
            found = self._attempt(raised, summation)
        basis, settings = found.basis, found.basis.settings
        if not (options.basis or options.width):
            # Restated for the functions that stayed above rounding, with the same kernel.
            kept = len(basis.galerkin.eigenvalues)
            settings = replace(settings, basis=kept, width=settings.width * (kept / settings.basis))
            basis = replace(basis, settings=settings)
        if options.order == "autocorrelation":
            with self.progress.stage("ordering"):
                basis = by_autocorrelation(basis)
        return Trial(basis, found.modes)

    def check(self, basis: FittedBasis, modes: Spectrum) -> None:
        pencil = basis.eigenpairs
        assert pencil is not None
        if not len(modes):
            return self.warn(
                "no-coherent-mode",
                "no coherent mode: no oscillation keeps its phase for a turn. The motion may mix "
                "too fast, or for your own samples need a larger basis.",
            )
        self.check_functions(modes)
        # The automatic z is below all that the eigenpairs can resolve.
        if pencil.z > max(modes.omega[0], 0.01 * self.source.attractor.rate):
            self.warn(
                "aliased-eigenpairs",
                f"z = {pencil.z:.3g} exceeds the first mode's ω = {modes.omega[0]:.3g}, and "
                "eigenpairs below z are aliased. Lower z.",
            )
        if not len(pencil) and len(basis.galerkin.eigenvalues) > 1:
            self.warn(
                "no-eigenpairs", f"τ = {pencil.tau:.3g} damps every eigenpair away. Lower tau."
            )

    def check_overfitting(self, modes: Spectrum) -> None:
        residual, fitted = modes.residual[0], modes.fitted.fitted_residual[0]
        if residual > 1e-3 * modes.omega[0] and not fitted / 1.5 < residual < fitted * 1.5:
            self.warn(
                "overfitted",
                f"the first mode's residual is {residual:.2g} on held-out samples but {fitted:.2g} "
                "on those that it was fitted to: the samples are too few, or not stationary. Raise "
                "samples, or the transient.",
            )

    def refine(self, tuning: Tuning) -> Settings:
        """The first level that is good enough, or else the best."""
        options, levels, rows = self.options, tuning.levels, self.source.rows
        if options.sizes_basis or len(levels) == 1:
            return tuning.settings(levels[1 % len(levels)], options, rows)
        tried = []
        for level in levels:
            tried.append(tuning.settings(level, options, rows))
            if self.trial(tried[-1]).shortfall <= level.target:
                break
        return self.best(tried)

    def best(self, tried: list[Settings]) -> Settings:
        """The least shortfall, but not by losing a heavy mode that other settings have resolved."""
        enough = max(self.trial(each).sharp_weight for each in tried) - _LOST_WEIGHT
        complete = (each for each in tried if self.trial(each).sharp_weight >= enough)
        return min(complete, key=lambda each: self.trial(each).shortfall)

    def trial(self, settings: Settings) -> Trial:
        settings = replace(settings, samples=min(settings.samples, _MOST_IN_TRIAL))
        if settings not in self._trials:
            self._trials[settings] = self._attempt(settings, sum_locally)
        return self._trials[settings]

    def _attempt(self, settings: Settings, summation: Summation) -> Trial:
        source, options, attractor = self.source, self.options, self.source.attractor
        count = min(settings.samples // 4, _MOST_HELD_OUT, _HELD_OUT_NUMBERS // source.coordinates)
        basis = fit_basis(source, settings, max(count, _FEWEST_HELD_OUT), self.progress, summation)
        typical = min(attractor.rate, 2 * np.pi / attractor.period)
        z = options.z or min(
            [0.01 * typical, *(0.1 * omega for omega in self.from_time().omega[:1] if omega)]
        )
        tau = default_tau(basis.galerkin) if options.tau is None else options.tau
        with self.progress.stage("eigenpairs"):
            # The eigenproblem takes one thread, and leaves the others to the search for modes.
            pencil, starts = side_by_side(
                lambda: solve_pencil(basis.galerkin, z, tau),
                lambda: self.starts(basis),
                source.threads,
            )
        with self.progress.stage("modes"):
            basis = replace(basis, eigenpairs=pencil)
            return Trial(basis, self.modes(basis, starts))


def raised_settings(
    basis: KernelBasis, modes: Spectrum, options: Options, rows: int | None
) -> Settings:
    """The settings, with any automatic choice that the trial shows to be too thrifty raised."""
    settings = basis.settings
    cut_short = len(basis.galerkin.eigenvalues) < settings.basis
    if cut_short and settings.precision == "single" and options.precision == "auto":
        settings = replace(settings, precision="double", cutoff=settings.cutoff + 8)
    if len(modes) and not options.samples and not rows:
        bound = max(_OVERFITTED * modes.fitted.fitted_residual[0], 1e-3 * modes.omega[0])
        if modes.residual[0] > bound:
            settings = replace(settings, samples=4 * settings.samples)
    return settings
