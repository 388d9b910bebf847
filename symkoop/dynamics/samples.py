"""Weighted samples of an invariant measure."""

from dataclasses import dataclass

from symkoop.support.arrays import Array, Real


@dataclass(frozen=True)
class Samples:
    """A quadrature of μ, in no particular order.

    states (n, S); times (n,), which matter only to a forced system; weights (n,), of mean about 1.
    """

    states: Real
    times: Real
    weights: Real

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: slice | Array) -> "Samples":
        return Samples(self.states[rows], self.times[rows], self.weights[rows])
