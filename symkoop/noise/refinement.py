"""The choice of coordinates, of the kernel's metric and of the basis's size, by small trials."""

from copy import copy
from dataclasses import replace
from functools import reduce

from symkoop.attractor.base import Level
from symkoop.attractor.stochastic import Stochastic
from symkoop.dynamics.samples import Samples
from symkoop.errors import AnalysisError, InputError
from symkoop.noise.comparison import Confirmed, confirm
from symkoop.noise.judging import (
    IMPORTANCE,
    first_gap,
    lacks,
    more_accurate,
    shortfall,
    smoother,
    steep_directions,
)
from symkoop.noise.trial import Trial, run_trial
from symkoop.sampling.noise.embedding import NoisyEmbedding
from symkoop.solver.settings import Settings
from symkoop.solver.sources import GivenSamples, Source
from symkoop.solver.summation import Summation, sum_locally
from symkoop.support.options import Options
from symkoop.support.progress import Progress

_HELD_OUT = 12_000
_SAMPLES_PER_FUNCTION = 25
# What is cut off the kernel, exp(−cutoff), is rounding.
_CUTOFF = 36.0
# The metric is changed at most so many times, and not once the relative errors are below this.
_MOST_STRETCHES, _AMPLE = 4, 1e-5
# A kernel this much narrower is tried if the slowest mode's residual is this share of its decay.
_NARROWING, _ROUGH = 2.0, 1.0
# A basis that the user has sized gets this many landmarks a function, to stay above rounding.
_SPARE = 1.6
# The second basis, when the user has sized the first, is this much smaller.
_SECOND_SIZE = 0.7


class Refiner:
    """Finds the eigenvalues from a source of samples, which fill a space of this `dimension`."""

    def __init__(
        self, source: Source, dimension: int, options: Options, progress: Progress
    ) -> None:
        self.source, self.dimension, self.options = source, dimension, options
        self.progress, self.levels = progress, Stochastic.levels_for(dimension)
        self.rows = len(source.training) if isinstance(source, GivenSamples) else None
        with progress.stage("sampling"):
            self.held_out: Samples = source.held_out(_HELD_OUT)

    def solve(
        self, embeddings: list[NoisyEmbedding], summation: Summation
    ) -> tuple[Trial, Confirmed, bool]:
        """The best trial in any of these coordinates, the modes that a second confirms, and
        whether the first of them are all that either knows of."""
        with self.progress.stage("metric"):
            settings = self._settings(self.levels[0], Options(samples=self._trial_samples()))
            fitted = reduce(smoother, (self._trial(each, settings) for each in embeddings))
            if self.dimension > 1 and self.options.scale == "auto":
                fitted = self._stretched(fitted)
            if self.dimension > 1:
                fitted = self._narrowed(fitted)
        trials: list[Trial] = []
        for plan in self._plans():
            is_done = plan == fitted.settings and summation is sum_locally
            trials.append(fitted if is_done else self._trial(fitted.embedding, plan, summation))
            if len(trials) == 1:
                continue
            is_sized = self.options.basis or self.options.landmarks
            best = trials[-1] if is_sized else reduce(more_accurate, trials)
            second = reduce(more_accurate, (each for each in trials if each is not best))
            modes = confirm(best.candidates, second.candidates, self.source.attractor.rate)
            is_whole = not lacks(modes.eigenvalues, best) and not lacks(modes.eigenvalues, second)
            if is_whole and shortfall(modes.eigenvalues, modes.reducible) <= self.levels[0].target:
                break
            if is_whole and len(trials) > 2 and best is not trials[-1]:  # growth no longer helps
                break
        if not len(modes):
            raise AnalysisError(
                "no eigenvalue is confirmed by fresh samples and a second basis: the slow "
                "eigenfunctions are too rough for this basis. Raise basis and samples."
            )
        # A list with a hole in it would mislead, so it ends there. The first few are warned of.
        gaps = [first_gap(modes.eigenvalues, each) for each in (best, second)]
        ends = [max(gap, len(IMPORTANCE)) for gap in gaps if gap is not None]
        return best, modes[: min(ends, default=None)], is_whole

    def _trial_samples(self) -> int:
        return min(self.options.samples or self.levels[0].samples, self.levels[0].samples)

    def _plans(self) -> list[Settings]:
        """The settings to try in turn. There are at least two, so that each has a second basis."""
        options = self.options
        plans = list(dict.fromkeys(self._settings(level, options) for level in self.levels))
        if options.basis or options.landmarks or len({plan.basis for plan in plans}) == 1:
            last = self._settings(self.levels[1], options)
            basis = max(2, int(_SECOND_SIZE * last.basis))
            landmarks = max(basis + 1, int(_SECOND_SIZE * last.landmarks))
            samples = min(last.samples, max(self.levels[-1].samples, 60 * basis))
            return [replace(last, samples=samples, basis=basis, landmarks=landmarks), last]
        return list({plan.basis: plan for plan in plans}.values())

    def _settings(self, level: Level, options: Options) -> Settings:
        given = options.basis or (options.landmarks and options.landmarks - 1)
        samples = options.samples or self.rows or max(level.samples, 60 * (given or 0))
        samples = min(samples, self.rows or samples)
        basis = given or min(level.basis, max(samples // _SAMPLES_PER_FUNCTION, 6))
        if basis >= samples:
            raise InputError(
                f"a basis of {basis:,} needs more than the {samples:,} samples that there are to "
                "fit it to. Lower basis and landmarks, or give more samples."
            )
        landmarks = min(
            options.landmarks or (int(_SPARE * basis) + 1 if given else basis + 1), samples
        )
        width = options.width or min(level.width, landmarks / 3) * basis / landmarks
        return Settings(samples, basis, landmarks, width, None, "double", _CUTOFF)

    def _trial(
        self, embedding: NoisyEmbedding, settings: Settings, summation: Summation = sum_locally
    ) -> Trial:
        source = copy(self.source)
        source.attractor = replace(source.attractor, embedding=embedding)
        count = max(self.options.modes, len(IMPORTANCE))
        return run_trial(source, settings, self.held_out, count, self.progress, summation)

    def _narrowed(self, wide: Trial) -> Trial:
        """Rough eigenfunctions, such as those of chaos, are better served by a narrower kernel."""
        found = wide.candidates[:1]
        if len(found) and found.residual[0] < _ROUGH * abs(found.eigenvalues[0].real):
            return wide
        settings = replace(wide.settings, width=wide.settings.width / _NARROWING)
        best = smoother(wide, self._trial(wide.embedding, settings))
        if best is not wide:
            self.levels = tuple(replace(x, width=x.width / _NARROWING) for x in self.levels)
        return best

    def _stretched(self, best: Trial) -> Trial:
        """Spend the basis on the directions in which the least accurate modes are steep."""
        for _ in range(_MOST_STRETCHES):
            found, embedding = best.candidates, best.embedding
            if not len(found) or shortfall(found.eigenvalues, found.scatter) < _AMPLE:
                break
            stretch = steep_directions(best, self.held_out)
            metric = stretch if embedding.metric is None else embedding.metric @ stretch
            trial = self._trial(replace(embedding, metric=metric), best.settings)
            if smoother(best, trial) is best:
                break
            best = trial
        return best
