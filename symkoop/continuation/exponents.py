"""The stability of a point of a branch, from the matrices that Newton's method has made anyway."""

from dataclasses import dataclass

import numpy as np

from symkoop.continuation.equations import Chart, Derivatives, rolled
from symkoop.orbits.periodic_schur import PeriodicSchur, slowest_first
from symkoop.support.arrays import Array, Complex, Real

# A multiplier's logarithm has no sure sign within this of zero, which is the tangents' error.
# The second is for tangents that are differences of neighbouring orbits.
_NEUTRAL_LOG = {True: 2e-6, False: 5e-5}
# Nor has an eigenvalue's real part, within these shares of its own size and of the largest's.
_NEUTRAL_SHARE, _ROUNDING = 1e-9, 1e-13
# A displacement that shrinks below this share of the largest in one segment is lost in the error.
RESOLVED = 1e-7
# A pair of multipliers this near to the real axis, in angle, is a repeated real one.
_REAL = 1e-4


@dataclass(frozen=True)
class Exponents:
    """`values` (R,), the greatest real part first: eigenvalues, or logarithms of multipliers.

    neutral    (R,): the size below which each real part has no sure sign
    resolved   (R,): whether each is known; the others are only known to shrink fast
    shrinking  (K, R): the logarithm of how much each one's displacement shrinks in each segment
    """

    values: Complex
    neutral: Real
    resolved: Array
    shrinking: Real
    are_logs: bool

    @property
    def signs(self) -> Array:
        """(R,): of the real parts, with 0 for those that have none."""
        return np.sign(self.values.real) * (abs(self.values.real) > self.neutral)

    @property
    def unstable(self) -> int:
        return int((self.signs > 0).sum())

    @property
    def is_stable(self) -> bool:
        return bool((self.signs < 0).all())

    @property
    def is_real(self) -> Array:
        """(R,): which are real eigenvalues, or of positive multipliers."""
        return abs(self.values.imag) <= (_REAL if self.are_logs else self.neutral)

    @property
    def is_negative(self) -> Array:
        """(R,): which are of negative multipliers."""
        return (abs(self.values.imag) >= np.pi - _REAL) & self.are_logs

    @property
    def parities(self) -> tuple[int, int]:
        """Whether the unstable ones that are real are odd in number, and those that are negative.

        Only a crossing of the axis changes these: two that meet and turn complex do not.
        """
        grows = self.signs > 0
        return int((grows & self.is_real).sum() % 2), int((grows & self.is_negative).sum() % 2)


def exponents_of(chart: Chart, found: Derivatives) -> Exponents:
    """Without the trivial multiplier, or those of conservation laws and running totals."""
    factors = found.blocks
    if not chart.origin.is_cycle:
        values = np.linalg.eigvals(factors[0]) + 0j
        values = values[slowest_first(values)]
        neutral = _NEUTRAL_SHARE * abs(values) + _ROUNDING * abs(values).max(initial=0)
        return Exponents(values, neutral, np.ones(len(values), bool), np.empty(0), False)
    if chart.spans:
        frames = np.linalg.qr(found.velocities[:, :, None], mode="complete")[0][:, :, 1:]
        factors = rolled(frames, -1).transpose(0, 2, 1) @ factors @ frames
    count, size, _ = factors.shape
    if not size:
        return Exponents(
            np.empty(0, complex), np.empty(0), np.empty(0, bool), np.zeros((count, 0)), True
        )
    schur = PeriodicSchur.of(factors, min(size, 4))
    growth = abs(np.einsum("kii->ki", schur.triangles)) + 1e-300
    largest = abs(found.blocks).max(axis=(1, 2))[:, None]
    # A map's matrices are exact, so nothing is lost in them.
    resolved = (growth > RESOLVED * largest).all(axis=0) | bool(chart.family.dynamics.tick)
    neutral = np.full(size, _NEUTRAL_LOG[chart.family.dynamics.carries_tangents])
    order = slowest_first(schur.logs)
    shrinking = np.log((largest + 1e-300) / growth[:, order])
    return Exponents(schur.logs[order], neutral, resolved[order], shrinking, True)
