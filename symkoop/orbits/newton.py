"""Newton's method, for any equations that can say what its next step is."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from symkoop.support.arrays import Real


@dataclass(frozen=True)
class Root:
    """Where the iteration ended, after `steps` steps of which the last had length `last_step`."""

    point: Real
    steps: int
    last_step: float
    converged: bool


def newton(
    step_at: Callable[[Real], Real | None],
    start: Real,
    tolerance: Real | float,
    most_steps: int,
    trust: float = math.inf,
) -> Root:
    """Add `step_at(point)` to the point, until every entry of a step is within `tolerance`.

    `step_at` gives None to give up. A step is cut to the trust radius, in the maximum norm. That
    radius doubles while the steps shrink, and goes back to `trust` when they do not.
    """
    point, radius, last = start, trust, math.inf
    for done in range(most_steps):
        if (step := step_at(point)) is None:
            return Root(point, done, last, False)
        length = float(abs(step).max(initial=0))
        radius, last = 2 * radius if length < last else trust, length
        point = point + (step if length <= radius else step * (radius / length))
        if (abs(step) <= tolerance).all():
            return Root(point, done + 1, last, True)
    return Root(point, most_steps, last, False)
