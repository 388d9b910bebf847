"""The local expansion x = K(τ, σ), in which the motion is τ̇ = 1 and σ̇_j = λ_j σ_j.

τ is the time along the attractor, and K = Σ K_α(τ) σ^α is a power series in the slowest modes. Near
the attractor, the isostable ψ_j(x) is the σ_j that solves x = K(τ, σ).
"""

from functools import cached_property
from heapq import heappop, heappush

import numpy as np

from symkoop.basin.invariance import number_text, series_coefficients
from symkoop.basin.neighbourhood import LinearModes, Neighbourhood
from symkoop.basin.taylor import Monomials
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Complex, Real

# ψ_j can be followed while it shrinks by about e^16. By then a mode of rate λ has shrunk by
# e^(16 λ/λ_j), and it began about e times within the series' radius. Terms are kept down to e^(−52)
# for the slowest ψ, which is degree 3, and to e^(−85) for the others, which must be read earlier.
_FOLLOWED, _SMALLEST = 16.0, {True: 52.0, False: 85.0}
_HIGHEST_DEGREE = 30
_NEWTON_STEPS = 12
_CHUNK_NUMBERS = 2**19


class Expansion:
    """For the isostable of one eigenvalue. `linear` is its own mode, and the first of `modes`."""

    def __init__(self, near: Neighbourhood, index: int) -> None:
        self.near, self.index, self.linear = near, index, isolated_mode(near, index)
        self.rate = complex(self.linear.rates[0])
        self.slowest = bool(-self.rate.real < 1.01 * near.decay)
        self._most = self.linear.most_terms(self.slowest)
        # What ψ comes to at about one scale from the attractor, where it is least steep.
        self.typical_size = float((abs(self.linear.left[:, 0]) @ near.scale).min())

    @cached_property
    def modes(self) -> LinearModes:
        costs = self._costs(self.near.eigenvalues(self.index + 6))
        others = np.flatnonzero(costs <= _SMALLEST[self.slowest])[: self._most // 3]
        others = others[others != self.index]
        return self.near.modes(np.append(self.index, others)) if len(others) else self.linear

    @cached_property
    def monomials(self) -> Monomials | None:
        if self._most <= 2:
            return None
        return _monomials(self._costs(self.modes.rates), _SMALLEST[self.slowest], self._most)

    @cached_property
    def coefficients(self) -> Complex | None:
        if self.monomials is None:
            return None
        return series_coefficients(self.near, self.modes, self.monomials)

    def __call__(self, points: Real, along: Real) -> tuple[Complex, Real]:
        """σ_j (n,) at points (n, S + 1) near the attractor's times `along`, or NaN; and the size
        (n, D) of its gradient."""
        size = max(16, _CHUNK_NUMBERS // (len(self.monomials or [0]) * len(self.near.scale)))
        with np.errstate(all="ignore"):
            parts = [
                self._invert(points[first : first + size], along[first : first + size].copy())
                for first in range(0, len(points), size)
            ]
        return np.concatenate([x for x, _ in parts]), np.concatenate([x for _, x in parts])

    def _costs(self, rates: Complex) -> Real:
        return 1 + _FOLLOWED * rates.real / self.rate.real

    def _invert(self, points: Real, along: Real) -> tuple[Complex, Real]:
        near, modes = self.near, self.modes
        left = np.broadcast_to(modes.at(modes.left, along), (len(along), *modes.left.shape[1:]))
        offsets = near.offsets(points[:, :-1], near.states_at(along))
        sigma, gradients = np.einsum("nmd,nd->nm", left, offsets), abs(left[:, 0])
        if self.coefficients is None:
            return sigma[:, 0], gradients
        values, active = np.full(len(points), np.nan, complex), np.arange(len(points))
        for _ in range(_NEWTON_STEPS):
            change, lead, size = self._newton_step(points[active], along[active], sigma[active])
            sigma[active] += change
            along[active] += lead
            # The next change would be about the square of this one.
            done = size < 1e-8 * np.maximum(abs(offsets[active] / near.scale).max(axis=1), 1e-4)
            values[active[done]] = sigma[active[done], 0]
            active = active[~done & (size < 1e3)]
            if not len(active):
                break
        return values, gradients

    def _newton_step(self, points: Real, along: Real, sigma: Complex) -> tuple[Complex, Real, Real]:
        """The changes in σ (n, m) and τ (n,), and how far they move K, in scales (n,)."""
        near, modes, monomials = self.near, self.modes, self.monomials
        assert monomials is not None and self.coefficients is not None
        values = monomials.values(sigma)
        weights = np.concatenate(
            [values[:, None], values[:, monomials.lower] * monomials.powers.T], 1
        )
        sums = weights @ modes.at(self.coefficients, along)
        miss = near.offsets(points[:, :-1], near.states_at(along)) - sums[:, 0]
        rows, columns = modes.at(modes.left, along), sums[:, 1:]
        if near.free:
            # ∂K/∂τ, from V(K) = ∂K/∂τ + Σ λ σ ∂K/∂σ.
            states = points[:, :-1].copy()
            states[:, near.directions.kept] -= miss.real
            heading = near.dynamics.velocity(states, points[:, -1])[:, None, near.directions.kept]
            heading = heading - (modes.rates * sigma)[:, None] @ columns
            rows = np.concatenate([rows, near.gradient_at(along)[:, None]], axis=1)
            columns = np.concatenate([columns, heading], axis=1)
        matrices, sides = rows @ columns.transpose(0, 2, 1), rows @ miss[..., None]
        usable = np.isfinite(np.linalg.slogdet(matrices)[1]) & np.isfinite(sides).all(axis=(1, 2))
        matrices[~usable], sides[~usable] = np.eye(matrices.shape[1]), 0
        steps = np.linalg.solve(matrices, sides)
        size = np.where(usable, abs(steps * columns / near.scale).max(axis=(1, 2)), np.inf)
        lead = steps[:, -1, 0].real if near.free else 0 * along
        return steps[:, : sigma.shape[1], 0], lead, size


def isolated_mode(near: Neighbourhood, index: int) -> LinearModes:
    """The linear mode of one eigenvalue, or an error if that is repeated."""
    rates = near.eigenvalues(index + 3)
    # Rounding splits the eigenvalues of a Jordan block by a root of itself.
    if (abs(near.detuning(rates - rates[index])) < 1e-5 * abs(rates[index].real)).sum() > 1:
        raise AnalysisError(
            f"the eigenvalue {number_text(rates[index])} is repeated, so no one isostable belongs "
            f"to index {index}. A small change in a parameter may part the eigenvalues."
        )
    return near.modes(np.array([index]))


def _monomials(costs: Real, dearest: float, most: int) -> Monomials:
    """Every variable, and the cheapest of their products, up to about `most` in all."""
    unit = [tuple(row) for row in np.eye(len(costs), dtype=int).tolist()]
    origin = (0,) * len(costs)
    queue, seen, chosen, last = [(0.0, origin)], {origin}, set(unit), 0.0
    while queue:
        cost, powers = heappop(queue)
        # Terms of equal cost stay together, so that a conjugate is never left out.
        if cost > dearest or (len(chosen) >= most and cost > last + 1e-9):
            break
        chosen.add(powers)
        last = cost
        for step, extra in zip(unit, costs, strict=True):
            higher = tuple(map(sum, zip(powers, step, strict=True)))
            if higher not in seen and sum(higher) <= _HIGHEST_DEGREE:
                seen.add(higher)
                heappush(queue, (cost + extra, higher))
    return Monomials(list(chosen))
