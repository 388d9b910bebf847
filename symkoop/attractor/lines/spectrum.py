"""A spectrum made of lines, each a whole-number combination of a few basic frequencies."""

from dataclasses import dataclass, replace

import numpy as np

from symkoop.attractor.lines.lattice import small_labels
from symkoop.support.arrays import Indices, Real

# A line or band that carries this share of the variance is never left off the list.
HEAVY = 0.05
# Weights that differ by less than this are equal but for rounding, and the simpler line is first.
_SAME_WEIGHT = 1e-9
# A basis tells about this many waves on a torus apart.
_RESOLVED_LABELS = 300


@dataclass(frozen=True)
class LineSpectrum:
    """The `basic` frequencies and their `basic_error` (n,); each line's `label` and `weight`.

    `label` (K, n) holds whole numbers, and the line is at ω = label · basic.
    """

    basic: Real
    basic_error: Real
    label: Indices
    weight: Real

    @property
    def omega(self) -> Real:
        return self.label @ self.basic

    @property
    def error(self) -> Real:
        return abs(self.label) @ self.basic_error

    @property
    def slowest_beat(self) -> float:
        """The time that an orbit takes to cover the torus, as finely as a kernel can see it.

        Near a resonance k · basic ≈ 0, the orbit stays close to one curve for 2π/|k · basic|.
        """
        labels = small_labels(len(self.basic))[:_RESOLVED_LABELS]
        return float(2 * np.pi / abs(labels @ self.basic).min())

    def __getitem__(self, rows: Indices | slice) -> "LineSpectrum":
        return replace(self, label=self.label[rows], weight=self.weight[rows])

    def padded(self, count: int, tick: float) -> "LineSpectrum":
        """With each label once, and with about `count` further ones: sums and differences that the
        states do not show are lines of the spectrum too. A map's lie in (0, π / `tick`]."""
        others = small_labels(len(self.basic))[: 4 * count]
        labels = np.vstack([self.label, others[others @ self.basic > 0]])
        labels, rows = np.unique(labels, axis=0, return_inverse=True)
        weights = np.zeros(len(labels))
        np.maximum.at(weights, rows.ravel()[: len(self.weight)], self.weight)
        weights /= max(1.0, weights.sum() * (1 + 1e-14))
        lines = replace(self, label=labels, weight=weights)
        return lines[np.flatnonzero(lines.omega * tick <= np.pi * (1 + 1e-14))]

    def heaviest(self, count: int) -> "LineSpectrum":
        """The `count` heaviest lines in order, and any further ones that are `HEAVY`."""
        keys = (self.omega, abs(self.label).sum(axis=1), -np.rint(self.weight / _SAME_WEIGHT))
        return self[np.lexsort(keys)[: max(count, int((self.weight >= HEAVY).sum()))]]
