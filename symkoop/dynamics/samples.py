"""Weighted samples of an invariant measure."""

from dataclasses import dataclass

import numpy as np

from symkoop.support.arrays import Array, Real


@dataclass(frozen=True)
class Samples:
    """A quadrature of μ, in no particular order.

    states (n, S); times (n,), which matter only to a forced system; weights (n,), of mean about 1.
    With delays, those that users are given keep the hidden states apart, as their `history`.
    """

    states: Real
    times: Real
    weights: Real
    history: Real | None = None

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: slice | Array) -> "Samples":
        history = None if self.history is None else self.history[rows]
        return Samples(self.states[rows], self.times[rows], self.weights[rows], history)

    def shown(self, count: int) -> "Samples":
        """With only the first `count` as its states."""
        if count == self.states.shape[1]:
            return self
        return Samples(self.states[:, :count], self.times, self.weights, self.states[:, count:])

    def joined(self) -> "Samples":
        """With the history among the states."""
        if self.history is None:
            return self
        return Samples(np.hstack([self.states, self.history]), self.times, self.weights)
