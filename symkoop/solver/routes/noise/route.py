"""The choice of coordinates, metric and basis by small trials, and the check by fresh paths."""

from dataclasses import replace
from functools import reduce

import numpy as np

from symkoop.attractor.lines.spectrum import HEAVY
from symkoop.attractor.stochastic import Stochastic
from symkoop.errors import AnalysisError
from symkoop.sampling.noise.embedding import NoisyEmbedding
from symkoop.series.resonances import Resonances
from symkoop.solver.basis import FittedBasis, fit_basis
from symkoop.solver.routes.base import Route
from symkoop.solver.routes.noise import judging
from symkoop.solver.routes.noise.candidates import Trial, find_candidates
from symkoop.solver.routes.noise.comparison import Confirmed, confirm
from symkoop.solver.routes.noise.from_time import path_resonances, refutes, with_resonances
from symkoop.solver.routes.noise.stationary import in_stationary_state
from symkoop.solver.settings import Settings
from symkoop.solver.sources import Source
from symkoop.solver.spectrum import Spectrum
from symkoop.solver.summation import Summation, sum_locally
from symkoop.solver.tuning import NoiseTuning
from symkoop.support.options import Options
from symkoop.support.progress import Progress

_HELD_OUT = 12_000
# The metric is changed at most so many times, and not once the relative errors are below this.
_MOST_STRETCHES, _AMPLE = 4, 1e-5
# A kernel this much narrower is tried if the slowest mode's residual is this share of its decay.
_NARROWING, _ROUGH = 2.0, 1.0
# The second basis, when the user has sized the first, is this much smaller.
_SECOND_SIZE = 0.7
# The errors that draw a warning, as shares of the slowest eigenvalue and of its decay.
_NOTABLE_ERROR, _NOTABLE_DECAY_ERROR = 0.01, 0.1
# The operations for the paths that check the generator, and for those that take its place.
_CHECK_WORK, _FULL_WORK = 1e9, 2e10
# In more dimensions, a larger basis does not mend what the smallest gets wrong. One that only has
# to give functions follows the paths closely, with a kernel of this width.
_MOST_DIMENSIONS, _NARROW = 3, 20.0
# A function is poor if its residual is above this share of |λ|, and of the process's typical rate.
_POOR = 0.5


class NoisyRoute(Route):
    """The slowest eigenpairs of L on which two bases agree, or else the resonances of paths."""

    def __init__(
        self, source: Source, options: Options, progress: Progress, attractor: Stochastic
    ) -> None:
        super().__init__(source, options, progress)
        self.attractor, self.tuning = attractor, NoiseTuning.of(attractor.dimension)
        self.remedy = " Raise basis and samples."
        self.is_forced = attractor.embedding.dimension > attractor.embedding.state_coordinates

    def refined(self, summation: Summation) -> tuple[FittedBasis, Spectrum]:
        basis, found = self._checked(summation)
        attractor = basis.source.attractor
        settings = attractor.settings | {"embedding": attractor.embedding.describe()}
        return replace(basis, source=basis.source.on(replace(attractor, settings=settings))), found

    def check(self, basis: FittedBasis, modes: Spectrum) -> None:
        if self.source.dynamics.system.embedding is not None:
            self.warn(
                "embed-unused",
                "`embed` is not used with noise: the eigenfunctions depend on every state.",
            )
        # A forcing's lines come first, and are no cause for doubt.
        first = int(np.argmax(modes.decay > 0)) if self.is_forced else 0
        error, size = modes.error[first], abs(modes.eigenvalues[first])
        if not (modes.decay[0] or self.is_forced):
            self.warn(
                "undamped-mode",
                "the slowest oscillation's decay is too small to tell from zero. It may belong to "
                "states that no noise reaches, which never forget their phase.",
            )
        if error > size / 2:
            self.warn(
                "unresolved-rate",
                f"the slowest mode's rate is not resolved: it is only known to lie below about "
                f"{size + 2 * error:.2g}. More noise makes it faster.{self.remedy}",
            )
        elif modes.decay_error[first] > _NOTABLE_DECAY_ERROR * modes.decay[first] > 0:
            share = modes.decay_error[first] / modes.decay[first]
            self.warn(
                "rough-eigenvalue", f"the slowest decay is known only to {share:.0%}.{self.remedy}"
            )
        elif error > _NOTABLE_ERROR * size:
            self.warn(
                "rough-eigenvalue",
                f"the slowest eigenvalue is known only to {error / size:.0%}.{self.remedy}",
            )

    def _checked(self, summation: Summation) -> tuple[FittedBasis, Spectrum]:
        """The generator's modes, unless fresh paths refute them."""
        seen, plain = self._resonances(_CHECK_WORK), self.attractor.embedding
        with self.progress.stage("metric"):
            best = self._first_trial()
        is_wide = self.attractor.dimension > _MOST_DIMENSIONS
        if is_wide and seen and refutes(seen, best.candidates.eigenvalues, best.candidates.scatter):
            level = replace(self.tuning.levels[1], width=_NARROW)
            settings = self.tuning.settings(level, self.options, self.source.rows)
            return self._from_time(self._trial(best.embedding, settings, summation), None, seen)
        with self.progress.stage("metric"):
            best = self._fit_kernel(best)
        best, modes, is_whole = self._grow(best, summation)
        if seen and (not len(modes) or refutes(seen, modes.eigenvalues, modes.error)):
            seen = self._resonances(_FULL_WORK) or seen
            if not len(modes) or refutes(seen, modes.eigenvalues, modes.error):
                return self._from_time(best, modes, seen)
        if not len(modes):
            raise AnalysisError(
                "no eigenvalue is confirmed by fresh samples and a second basis, and fresh paths "
                "show no lasting mode: the slow eigenfunctions are too rough for this basis. Raise "
                "basis and samples. `--quick` gives the states' ranges."
            )
        if not is_whole:
            self.warn(
                "missing-mode",
                "one of the first modes may be missing: one basis has it, but a second does not "
                "confirm it. Raise basis and samples.",
            )
        if self.is_forced:  # of copies, which decay alike, the one that does not turn is first
            decay, turns = -modes.eigenvalues.real, modes.eigenvalues.imag > 0
            modes = modes[np.argsort(decay + 3 * modes.error * turns * (decay > 0), kind="stable")]
        with self.progress.stage("modes"):
            return in_stationary_state(best, modes[: self.count], plain)

    def _resonances(self, work: float) -> Resonances | None:
        try:
            return path_resonances(self.source, _HELD_OUT, self.progress, work)
        except AnalysisError as error:
            self.warn("unchecked", f"the eigenvalues were not checked by fresh paths: {error}")
            return None

    def _from_time(
        self, best: Trial, modes: Confirmed | None, seen: Resonances
    ) -> tuple[FittedBasis, Spectrum]:
        if modes is None:
            seen = self._resonances(_FULL_WORK) or seen
        self.warnings += seen.warnings
        self.remedy = ""
        with self.progress.stage("modes"):
            basis, found = with_resonances(best, modes, seen, self.attractor.embedding)
        if modes is not None and (modes.error - modes.eigenvalues.real < found.decay[0] / 2).any():
            self.warn(
                "missing-mode",
                "a slower mode may be missing: the basis has one that fresh paths do not show. The "
                "first that is listed may be a blend of several. Raise basis and samples.",
            )
        size = max(abs(found.eigenvalues[0]), self.attractor.rate)
        if found.residual[0] > _POOR * size:
            self.warn(
                "poor-function",
                "the basis cannot hold the first mode: its eigenvalue and weight come from time "
                "and stand, but its function is poor. A larger `basis` may help.",
            )
        return basis, found[(np.arange(len(found)) < self.count) | (found.weight >= HEAVY)]

    def _first_trial(self) -> Trial:
        """The smallest basis, in the better of the plain and the logarithmic coordinates."""
        attractor, level = self.attractor, self.tuning.levels[0]
        samples = min(self.options.samples or level.samples, level.samples)
        settings = self.tuning.settings(level, Options(samples=samples), self.source.rows)
        embeddings = filter(None, (attractor.embedding, attractor.logarithmic))
        return reduce(judging.smoother, (self._trial(each, settings) for each in embeddings))

    def _fit_kernel(self, best: Trial) -> Trial:
        if self.attractor.dimension == 1:
            return best
        # A metric would mix the states with a forcing's phases, by which weights are judged.
        may_stretch = self.options.scale == "auto" and not self.is_forced
        return self._narrowed(self._stretched(best) if may_stretch else best)

    def _grow(self, fitted: Trial, summation: Summation) -> tuple[Trial, Confirmed, bool]:
        """The best of ever larger bases, those of its modes that the second best confirms, and
        whether the first of these are all that either knows of."""
        trials: list[Trial] = []
        for plan in self._plans():
            is_done = plan == fitted.basis.settings and summation is sum_locally
            trials.append(fitted if is_done else self._trial(fitted.embedding, plan, summation))
            if len(trials) == 1:
                continue
            best = trials[-1] if self.options.sizes_basis else reduce(judging.more_accurate, trials)
            second = reduce(judging.more_accurate, (each for each in trials if each is not best))
            modes = confirm(best.candidates, second.candidates, self.attractor.rate)
            is_whole = not any(judging.lacks(modes.eigenvalues, each) for each in (best, second))
            shortfall = judging.shortfall(modes.eigenvalues, modes.reducible)
            has_stalled = len(trials) > 2 and best is not trials[-1]
            if is_whole and (shortfall <= self.tuning.levels[0].target or has_stalled):
                break
        # A list with a hole in it would mislead, so it ends there. The first few are warned of.
        gaps = [judging.first_gap(modes.eigenvalues, each) for each in (best, second)]
        ends = [max(gap, judging.FIRST_MODES) for gap in gaps if gap is not None]
        return best, modes[: min(ends, default=None)], is_whole

    def _plans(self) -> list[Settings]:
        """The settings to try in turn. There are at least two, so that each has a second basis."""
        levels = self.tuning.levels
        plans = [self.tuning.settings(each, self.options, self.source.rows) for each in levels]
        distinct = {plan.basis: plan for plan in plans}
        if len(distinct) > 1:
            return list(distinct.values())
        last = plans[1]
        basis = max(2, int(_SECOND_SIZE * last.basis))
        landmarks = max(basis + 1, int(_SECOND_SIZE * last.landmarks))
        samples = min(last.samples, max(levels[-1].samples, 60 * basis))
        return [replace(last, samples=samples, basis=basis, landmarks=landmarks), last]

    def _trial(
        self, embedding: NoisyEmbedding, settings: Settings, summation: Summation = sum_locally
    ) -> Trial:
        source = self.source.on(replace(self.attractor, embedding=embedding, logarithmic=None))
        basis = fit_basis(source, settings, _HELD_OUT, self.progress, summation, shuffle=False)
        with self.progress.stage("modes"):
            return Trial(
                basis,
                embedding,
                find_candidates(basis, embedding, max(self.count, judging.FIRST_MODES)),
            )

    def _narrowed(self, wide: Trial) -> Trial:
        """Rough eigenfunctions, such as those of chaos, are better served by a narrower kernel."""
        found, settings = wide.candidates[:1], wide.basis.settings
        if np.any(found.residual < _ROUGH * abs(found.eigenvalues.real)):
            return wide
        narrow = self._trial(wide.embedding, replace(settings, width=settings.width / _NARROWING))
        if judging.smoother(wide, narrow) is wide:
            return wide
        self.tuning = self.tuning.narrowed(_NARROWING)
        return narrow

    def _stretched(self, best: Trial) -> Trial:
        """Spend the basis on the directions in which the least accurate modes are steep."""
        for _ in range(_MOST_STRETCHES):
            found, embedding = best.candidates, best.embedding
            if not len(found) or judging.shortfall(found.eigenvalues, found.scatter) < _AMPLE:
                break
            stretch = judging.steep_directions(best)
            metric = stretch if embedding.metric is None else embedding.metric @ stretch
            trial = self._trial(replace(embedding, metric=metric), best.basis.settings)
            if judging.smoother(best, trial) is best:
                break
            best = trial
        return best
