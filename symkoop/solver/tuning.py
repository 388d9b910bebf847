"""The sizes and the kernel that suit each kind of motion, and the user's options within them."""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.errors import InputError
from symkoop.solver.settings import Settings
from symkoop.support.options import Options

_SAMPLES_PER_FUNCTION = 25
# Below this many kernel entries nothing is gained by approximating any of them.
_SMALL_PROBLEM = 1e7
# exp(−this) is rounding.
_FULL_CUTOFF = 36.0
_WIDEST_IN_SINGLE = 6.0
# At a wide kernel's large η, a τ of the paper's size would damp most of the basis.
_WIDTH_OF_GIVEN_TAU = 3.5
# With noise, N and M of each level, for a process that fills one, two, or more dimensions.
_NOISY_SIZES = (
    ((16_000, 48), (24_000, 72), (48_000, 120), (128_000, 180)),
    ((16_000, 220), (24_000, 320), (40_000, 500), (64_000, 800)),
    ((16_000, 280), (24_000, 400), (40_000, 580), (64_000, 860)),
)
# Its kernel is so wide that about two thirds of the functions stay above rounding: this wide on a
# line, and this much wider for each further dimension.
_NOISY_WIDTH, _WIDENING = 6.5, 2.7


@dataclass(frozen=True)
class Level:
    """A refinement level: N, L and M, the kernel's width and δ (None for a fixed bandwidth), and
    the residual / ω (with noise, error / |λ|) at which no further level is tried."""

    samples: int
    basis: int
    landmarks: int
    width: float
    floor: float | None
    target: float


@dataclass(frozen=True)
class Tuning:
    """The `levels` of one kind of motion, smallest first.

    A basis that the user has sized gets `spare` landmarks a function, and the narrow
    `given_width`, so that all its functions stay above rounding.
    """

    levels: tuple[Level, ...]
    given_width: float = 0.0
    spare: float = 2.0

    def settings(self, level: Level, options: Options, rows: int | None) -> Settings:
        """The level with the user's choices in it. `rows` is how many samples were given."""
        given = options.basis or (options.landmarks and max(2, int(options.landmarks / self.spare)))
        scaled = min(level.samples * (given or 0) // level.basis, 100 * (given or 0))
        samples = options.samples or rows or max(level.samples, scaled)
        if rows is not None:
            samples = min(samples, rows)
            if given and given >= samples:
                raise InputError(
                    f"a basis of {given:,} needs more than the {rows:,} samples that are left when "
                    "a sixth of the data is held out. Lower basis and landmarks, or give more data."
                )
        basis = given or min(level.basis, max(samples // _SAMPLES_PER_FUNCTION, 6))
        usual = int(self.spare * basis) if given else basis * level.landmarks // level.basis
        landmarks = min(options.landmarks or max(usual, basis + 1), samples)
        width = options.width or self.width(level, basis, landmarks, options)
        floors = {"auto": level.floor, "variable": level.floor or 1.0, "fixed": None}
        small = samples * landmarks <= _SMALL_PROBLEM
        precision = options.precision
        if precision == "auto":
            precision = "single" if self.bears_single_precision(width) and not small else "double"
        cutoff = _FULL_CUTOFF if small else self.cutoff(width)
        floor = floors[options.bandwidth]
        return Settings(samples, basis, landmarks, width, floor, precision, cutoff)

    def width(self, level: Level, basis: int, landmarks: int, options: Options) -> float:
        """λ_L is about exp(−π width²/2) on a curve and exp(−2 width) on a surface. The smaller it
        is, the less a mode ripples, so the levels of regular motion take it near to rounding."""
        return self.given_width if options.sizes_basis else min(level.width, basis / 3)

    def cutoff(self, width: float) -> float:
        """What is cut off, exp(−cutoff), must stay far below √λ_L, by which the basis divides."""
        return 26.0

    def bears_single_precision(self, width: float) -> bool:
        return False


class ChaosTuning(Tuning):
    """The residuals of chaos are so large that a rougher kernel costs nothing."""

    def width(self, level: Level, basis: int, landmarks: int, options: Options) -> float:
        if options.tau:
            return _WIDTH_OF_GIVEN_TAU
        if not options.sizes_basis and basis == level.basis:
            return level.width
        # The cost grows as the width squared, which a large basis cannot afford.
        return round(float(np.interp(basis, [400, 800], [self.given_width, _WIDEST_IN_SINGLE])), 1)

    def cutoff(self, width: float) -> float:
        return min(8 + width, _FULL_CUTOFF)

    def bears_single_precision(self, width: float) -> bool:
        """Its error is far below the residual, while λ_L stays above its rounding."""
        return width <= _WIDEST_IN_SINGLE


class NoiseTuning(Tuning):
    """Slow rates are small differences of large numbers, so nothing is approximated."""

    @classmethod
    def of(cls, dimension: int) -> "NoiseTuning":
        """For a process that fills a set of this dimension."""
        width = _NOISY_WIDTH * _WIDENING ** (dimension - 1)
        sizes: tuple[tuple[int, int], ...] = _NOISY_SIZES[min(dimension, len(_NOISY_SIZES)) - 1]
        sizes = sizes[: -1 if dimension > len(_NOISY_SIZES) else None]  # growth no longer pays
        return cls(tuple(Level(n, m - 1, m, width, None, 4e-4) for n, m in sizes), spare=1.6)

    def narrowed(self, factor: float) -> "NoiseTuning":
        return replace(self, levels=tuple(replace(x, width=x.width / factor) for x in self.levels))

    def width(self, level: Level, basis: int, landmarks: int, options: Options) -> float:
        return min(level.width, landmarks / 3) * basis / landmarks

    def cutoff(self, width: float) -> float:
        return _FULL_CUTOFF


CLOSED_ORBIT = Tuning(
    levels=(
        Level(4096, 100, 250, 4.2, 0.1, 1e-4),
        Level(8192, 250, 600, 4.2, 0.1, 1e-3),
        Level(16_384, 500, 1100, 4.2, 0.1, 1e-2),
        Level(32_768, 1000, 2000, 4.2, 0.1, 0),
    ),
    given_width=3.7,
)
TORUS = Tuning(
    levels=(
        Level(8192, 80, 160, 22.0, None, 3e-4),
        Level(16_384, 280, 500, 20.0, 1.0, 1e-2),
        Level(32_768, 600, 1100, 16.0, 1.0, 0),
    ),
    given_width=10.0,
)
CHAOS = ChaosTuning(levels=(Level(40_000, 360, 600, 9.6, 0.05, 0),), given_width=8.0)
