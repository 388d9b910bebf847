"""Branches that could not be followed through a canard explosion, and what they imply.

There an orbit grows by much while the parameter changes by less than its rounding. So the value of
any fold within is known, although the orbit at the fold is not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symkoop.continuation.trace import Trace

# A branch that was given up is taken to be in the same explosion if it is this near, in units, and
# to have reached it within the second number.
_NEAR, _REACHED = 1e-3, 1e-6
# A branch has come from one side of a value if it has been this far from it, in units.
_AWAY = 1e-5
# What the integration leaves of the value, as a share of its unit.
_LEFT = 1e-9


@dataclass(frozen=True)
class Explosion:
    """The trace `still` stands at `value` ± `error`. The `other` comes to it from its far end."""

    still: Trace
    other: Trace | None
    value: float
    error: float

    @property
    def has_fold(self) -> bool:
        """Whether the branch turns back in between: the two came from the same side, or nothing
        takes over from a stable one."""
        if self.other is None:
            return not self.still.last.exponents.unstable
        return self._side(self.still) * self._side(self.other) > 0

    def joins(self, trace: Trace) -> bool:
        """Whether it is one of the two, and nothing but the explosion lies between them."""
        if self.other is None or trace not in (self.still, self.other):
            return False
        return abs(self.other.last.value - self.value) < _REACHED * trace.last.chart.value_unit

    def _side(self, trace: Trace) -> float:
        offsets = np.array([row.value for row in trace.rows]) - self.value
        clear = offsets[abs(offsets) > _AWAY * trace.last.chart.value_unit]
        return float(np.sign(clear[-1] if len(clear) else offsets[0]))


def explosions(traces: Sequence[Trace]) -> list[Explosion]:
    found: list[Explosion] = []
    left = [each for each in traces if each.end.kind == "given up" and each.last.chart.spans]
    for still in sorted(left, key=lambda x: (not x.stands_still, x.last.exponents.unstable)):
        last, unit = still.last, still.last.chart.value_unit
        gaps = {each: abs(each.last.value - last.value) for each in left if each is not still}
        other = min((x for x in gaps if gaps[x] < _NEAR * unit), key=gaps.__getitem__, default=None)
        # A stable one that has all but stopped is taken for one too, if an unstable one faces it.
        is_faced = other and other.last.exponents.unstable == 1 and not last.exponents.unstable
        is_slowing = is_faced and last.chart.family.is_smooth and not still.is_paused
        if still in left and (still.stands_still or (is_slowing and still.drift < _NEAR * unit)):
            found.append(Explosion(still, other, last.value, still.drift + _LEFT * unit))
            left = [each for each in left if each not in (still, other)]
    return found
