"""The terms of the local expansion K, from ∂K/∂τ + Σ λ_i σ_i ∂K/∂σ_i = V(K), degree by degree."""

import numpy as np

from symkoop.basin.neighbourhood import LinearModes, Neighbourhood
from symkoop.basin.taylor import FieldSeries, Monomials
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Complex
from symkoop.support.warn import Diagnostic, warn

# Rates that agree to this, relative, are equal as far as they are known.
_EQUAL = 1e-7
# A term of another mode that is detuned by less than this share of the slowest decay is left in
# that mode's equation. That costs the first mode nothing, and spares the series a small divisor.
_NEARLY_RESONANT = 1e-3
# A resonant term below this share of its neighbours in the series is only rounding.
_ABSENT = 1e-8


def series_coefficients(near: Neighbourhood, modes: LinearModes, monomials: Monomials) -> Complex:
    """K_α (N, M, D) at the nodes, such that the first mode's σ obeys σ̇ = λσ exactly.

    K̇_α = (DV − α·λ) K_α + the terms of V(K) that lower degrees make.
    """
    solver, kept = _Terms(near, modes, monomials), near.directions.kept
    series, terms = FieldSeries(near.dynamics, modes.points, monomials), solver.terms
    for degree in range(2, monomials.degrees[-1] + 1):
        series.states[1:, :, kept] = terms[1:]
        rows = monomials.of_degree(degree)
        for row, forcing in enumerate(series.field(degree)[..., kept], rows.start):
            terms[row] = solver.term(row, forcing)
        if not np.isfinite(terms[rows]).all():  # the field is not that smooth
            terms[rows] = 0
            break
    if solver.ambiguity:
        warn(Diagnostic("resonant-isostable", solver.ambiguity))
    return np.ascontiguousarray(terms.transpose(1, 0, 2))


def number_text(value: complex) -> str:
    return f"{value.real:.6g}{value.imag:+.6g}i" if value.imag else f"{value.real:.6g}"


class _Terms:
    """`terms` (M, N, D) so far. `retained` lists (mode, row, amount) for each resonant term
    amount·σ^row that stays in σ̇_mode."""

    def __init__(self, near: Neighbourhood, modes: LinearModes, monomials: Monomials) -> None:
        self.near, self.modes, self.monomials = near, modes, monomials
        self.terms = np.zeros((len(monomials), len(modes.points), len(near.scale)), complex)
        self.terms[1 : len(modes.rates) + 1] = modes.right.transpose(1, 0, 2)
        self.ambiguity = ""
        self.retained: list[tuple[int, int, Complex]] = []

    def term(self, row: int, forcing: Complex) -> Complex:
        forcing = forcing - self._from_retained(row)
        if not forcing.any() or not np.isfinite(forcing).all():
            return forcing
        modes, rate = self.modes, complex(self.monomials.powers[row] @ self.modes.rates)
        gaps = abs(self.near.detuning(modes.rates - rate))
        resonant = gaps < max(_NEARLY_RESONANT * self.near.decay, _EQUAL * abs(rate))
        resonant[0] = gaps[0] < _EQUAL * abs(rate)

        def part(mode: int, vectors: Complex) -> Complex:
            amounts = (modes.left[:, mode] * vectors).sum(axis=1)
            return modes.resonant_part(modes.rates[mode] - rate, amounts)

        for mode in map(int, np.flatnonzero(resonant)):
            amount = part(mode, forcing)
            if mode:
                self.retained.append((mode, row, amount))
            else:
                self._require_absent(row, amount)
            forcing = forcing - amount[:, None] * modes.right[:, mode]
        try:
            term = modes.solve(rate * (1 + 1e-13j * resonant.any()), forcing)
        except (np.linalg.LinAlgError, RuntimeError):  # a resonance with a mode that was left out
            return np.nan * forcing
        for mode in map(int, np.flatnonzero(resonant)):
            term = term - part(mode, term)[:, None] * modes.right[:, mode]
        return term

    def _from_retained(self, row: int) -> Complex:
        """This row of Σ amount·σ^own ∂K/∂σ_mode."""
        total = np.zeros_like(self.terms[0])
        for mode, own, amount in self.retained:
            powers = self.monomials.powers[row] - self.monomials.powers[own]
            if (powers >= 0).all() and powers.any():
                powers[mode] += 1
                source = self.terms[self.monomials.rows.get((*powers,), 0)]
                total += powers[mode] * amount[:, None] * source
        return total

    def _require_absent(self, row: int, amount: Complex) -> None:
        """An error unless the resonant term amount·σ^row in the first σ̇ is only rounding."""
        rates, powers = self.modes.rates, self.monomials.powers
        sizes = abs(self.terms / self.near.scale).max(axis=(1, 2))
        units = np.prod(sizes[1 : len(rates) + 1] ** powers, axis=1)
        size = abs(amount).max() * sizes[1] / units[row]
        pairs = zip(powers[row], rates, strict=True)
        total = " + ".join(f"{count} × ({number_text(rate)})" for count, rate in pairs if count)
        resonance = f"a resonance: its eigenvalue {number_text(rates[0])} equals {total}"
        if size > _ABSENT * abs(rates[0]) * (sizes / units).max():
            raise AnalysisError(
                f"this isostable does not exist, because of {resonance}, and the field couples "
                "those modes. A small change in a parameter removes the resonance."
            )
        self.ambiguity = self.ambiguity or (
            f"this isostable is not unique, because of {resonance}. Any multiple of that product "
            "of the slower isostables may be added to it."
        )
