"""What came of advancing some points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symkoop.errors import AnalysisError
from symkoop.support.arrays import Array, Real


@dataclass(frozen=True)
class Orbits:
    """n orbits, each with T samples.

    points    (n, T, S + 1), NaN where an orbit did not get that far
    ends      (n, S + 1): where each stopped
    finished  (n,): whether it reached its last sample. If not, it ran out of steps or is `stuck`,
              which is to blow up or to leave the domain of the equations
    steps     the most that an orbit took, and `work` the operations of them all
    tangents  (n, K, S) at the ends, if any were given
    failure   why the first unfinished orbit could not be followed, where that is known
    """

    points: Real
    ends: Real
    finished: Array
    stuck: Array
    steps: int
    work: float
    tangents: Real | None = None
    failure: AnalysisError | None = None

    @classmethod
    def joined(cls, parts: Sequence["Orbits"]) -> "Orbits":
        if len(parts) == 1:
            return parts[0]
        tangents = [part.tangents for part in parts if part.tangents is not None]
        return cls(
            np.concatenate([part.points for part in parts]),
            np.concatenate([part.ends for part in parts]),
            np.concatenate([part.finished for part in parts]),
            np.concatenate([part.stuck for part in parts]),
            max(part.steps for part in parts),
            sum(part.work for part in parts),
            np.concatenate(tangents) if tangents else None,
            next((part.failure for part in parts if part.failure), None),
        )

    def __getitem__(self, rows: slice | Array) -> "Orbits":
        """Some of the orbits, without their tangents."""
        parts = (self.points, self.ends, self.finished, self.stuck)
        points, ends, finished, stuck = (part[rows] for part in parts)
        return Orbits(points, ends, finished, stuck, self.steps, self.work, None, self.failure)

    def require(self) -> Real:
        """The `points`, or an AnalysisError if any orbit is unfinished."""
        if self.finished.all():
            return self.points
        raise self.failure or orbit_lost(self.ends[self.finished.argmin(), -1])


def orbit_lost(time: float) -> AnalysisError:
    return AnalysisError(
        f"orbits keep leaving the motion that the pilot run found, one at t = {time:.4g}: it is "
        "only a transient. Raise `transient` to follow the orbit to where it ends."
    )


def cannot_follow(time: float, cause: str) -> AnalysisError:
    return AnalysisError(
        f"the solution cannot be followed past t = {time:.6g}: {cause}. "
        "Check the equations and the start, or ask for a shorter time."
    )
