"""A stretch of orbit as the integrator stepped along it, and weighted statistics."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symkoop.dynamics.samples import Samples
from symkoop.support.arrays import Real


@dataclass(frozen=True)
class Path:
    """points (n, S + 1) in time order, one every `stride` steps. Unless it `is_complete`, it
    ends where no further step could be taken."""

    points: Real
    stride: int = 1
    is_complete: bool = True

    def __len__(self) -> int:
        return len(self.points)

    @property
    def states(self) -> Real:
        return self.points[:, :-1]

    @property
    def times(self) -> Real:
        return self.points[:, -1]

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def steps(self) -> int:
        return max(1, (len(self) - 1) * self.stride)

    @cached_property
    def bounds(self) -> tuple[Real, Real]:
        """The least and the greatest of each state."""
        by_state = np.ascontiguousarray(self.states.T)
        return by_state.min(axis=1), by_state.max(axis=1)

    @property
    def spread(self) -> Real:
        return self.bounds[1] - self.bounds[0]

    @cached_property
    def halves(self) -> tuple["Path", "Path"]:
        middle = (len(self) - 1) // 2
        return Path(self.points[: middle + 1], self.stride), Path(self.points[middle:], self.stride)

    def spots(self, count: int) -> Real:
        """(≤ count, S + 1): points spread over the steps, out of time with any cycle in them."""
        return self.points[_scattered(len(self), count)]

    def samples(self, count: int = 4096) -> Samples:
        """At most `count` of the points, each weighted by the time that its step took."""
        rows = _scattered(len(self), count)
        weights = self.times[np.minimum(rows + 1, len(self) - 1)] - self.times[(rows - 1).clip(0)]
        weights = weights / weights.mean() if weights.any() else np.ones(len(rows))
        return Samples(self.states[rows], self.times[rows], weights)


def _scattered(length: int, count: int) -> np.ndarray:
    if length <= count:
        return np.arange(length)
    index = np.arange(count)
    return ((index + (index**2 * 0.6180339887498949) % 1) * (length / count)).astype(int)


def mean_and_deviation(values: Real, weights: Real) -> tuple[Real, Real]:
    """Of each column of values (n, d)."""
    shares = weights / weights.sum()
    mean = shares @ values
    return mean, np.sqrt(shares @ (values - mean) ** 2)


def quantiles(values: Real, weights: Real, shares: list[float]) -> Real:
    """Of values (n,)."""
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    return values[
        order[np.searchsorted(below, np.array(shares) * below[-1]).clip(0, len(order) - 1)]
    ]
