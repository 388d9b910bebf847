"""The spectrum that every route returns: eigenvalues, their errors, weights, and functions."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from symkoop.attractor.lines.orbit_table import OrbitTable
from symkoop.attractor.lines.spectrum import HEAVY, LineSpectrum
from symkoop.spectral.columns import Columns
from symkoop.support.arrays import Complex, Indices, Real


@dataclass(frozen=True)
class ModeFunctions(Columns):
    """u = φ·vectors + offset in the kernel's basis φ, for `vectors` (L, K) and `offset` (K,).

    `fitted_residual` (K,) is on the training samples. With an `orbit`, the modes are instead
    e^{ikθ} in its phase θ, and `vectors` are only their projections.
    """

    shared: ClassVar[tuple[str, ...]] = ("orbit",)

    vectors: Complex
    offset: Complex
    fitted_residual: Real
    orbit: OrbitTable | None = None


@dataclass(frozen=True, kw_only=True)
class Spectrum(Columns):
    """K modes with the eigenvalues −decay + iω, best first. What is not known is NaN.

    `error` is that of ω, and `residual` is on held-out samples. `label` is (n, K), for n
    `basic_frequencies`, and the other arrays are (K,). Without a kernel there are no `functions`.
    """

    shared: ClassVar[tuple[str, ...]] = ("basic_frequencies",)

    omega: Real
    error: Real
    decay: Real
    decay_error: Real
    residual: Real
    weight: Real
    label: Indices
    basic_frequencies: Real = field(default_factory=lambda: np.empty(0))
    functions: ModeFunctions | None = None

    @classmethod
    def of(cls, omega: Real, functions: ModeFunctions | None = None, **known: Real) -> "Spectrum":
        """Modes without labels, of which only the named columns are `known`."""
        names = ("error", "decay", "decay_error", "residual", "weight")
        columns = {name: np.full(len(omega), np.nan) for name in names} | known
        return cls(
            omega=omega, label=np.empty((0, len(omega)), int), functions=functions, **columns
        )

    @classmethod
    def of_lines(cls, lines: LineSpectrum) -> "Spectrum":
        """Sharp lines, as an orbit shows them."""
        return cls(
            omega=lines.omega,
            error=lines.error,
            decay=np.zeros(len(lines.weight)),
            decay_error=np.zeros(len(lines.weight)),
            residual=np.full(len(lines.weight), np.nan),
            weight=lines.weight,
            label=lines.label.T,
            basic_frequencies=lines.basic,
        )

    @property
    def eigenvalues(self) -> Complex:
        return 1j * self.omega - self.decay

    @property
    def period(self) -> Real:
        """Infinite for a mode that does not turn."""
        with np.errstate(divide="ignore"):
            return 2 * np.pi / self.omega

    @property
    def fitted(self) -> ModeFunctions:
        """The `functions`, where there must be some."""
        assert self.functions is not None
        return self.functions

    def first(self, count: int) -> "Spectrum":
        """The first `count`, in which heavy modes take the places of light ones, and add more."""
        is_heavy = self.weight >= HEAVY
        return self[is_heavy | (np.cumsum(~is_heavy) <= count - is_heavy.sum())]


NO_MODES = Spectrum.of(np.empty(0))
