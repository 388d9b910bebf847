"""What has been learnt of a system by following it: plain data, which is saved with a result."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from symkoop.dynamics.integrators.run import UNLIMITED
from symkoop.dynamics.integrators.run import Stepper as Stepper
from symkoop.support.arrays import Real

# With nothing known, a state is followed in relative terms down to this share of the smallest
# start, since a population may come back from next to nothing. Its square must still be a float.
_DEPTH, _LEAST_FLOOR = 1e-40, 1e-140
_TOLERANCE = 1e-12


@dataclass(frozen=True, kw_only=True)
class Integration:
    """All that is needed to follow a system's orbits on and near its attractor.

    anchor       (S + 1,): a point on the attractor, with its time
    step_rate    steps per unit of time, which bounds the work; infinite if nothing is known
    angles       state index → period, declared or found
    winding      the angles to bring back into their first turn, `joined` ones all together
    breakpoints  with `longest_early_step`, as in `Forcing`
    logarithms   populations that fall too near to zero for a float, and are followed as log|x|
    """

    stepper: Stepper
    tolerance: float
    anchor: Real
    step_rate: float
    angles: Mapping[int, float] = field(default_factory=dict)
    winding: tuple[int, ...] = ()
    joined: tuple[int, ...] = ()
    breakpoints: tuple[float, ...] = ()
    longest_early_step: float = UNLIMITED
    logarithms: tuple[int, ...] = ()

    @classmethod
    def unknown(cls, start: Real) -> "Integration":
        """Every state is held to a relative error, so that its units do not matter."""
        floor = max(_DEPTH * abs(start[start != 0]).min(initial=1), _LEAST_FLOOR)
        unlimited = np.full(len(start) + 1, UNLIMITED)
        stepper = Stepper(False, unlimited[:-1], np.full(len(start), floor), unlimited, 1e-6)
        return cls(
            stepper=stepper, tolerance=_TOLERANCE, anchor=np.append(start, 0), step_rate=np.inf
        )

    @property
    def is_known(self) -> bool:
        return self.step_rate < np.inf
