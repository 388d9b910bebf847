"""How much work the pilot run may spend on each question, in `Dynamics.cost`'s operations.

They are counted from the system's sizes and never timed, so a verdict is the same on any machine.
"""

from symkoop.dynamics.interface import Dynamics
from symkoop.runtime.lanes import LANES

# A segment this long that shows a steady motion is not followed by a longer one.
USUAL_SEGMENT = 4e8
# The longest segment, for an orbit that shows nothing steady yet.
LONGEST_SEGMENT = 3.2e9
# Newton's method on the return map gets this, or a few times the segment's work if that is more.
SHOOTING = 3e7
# A second measurement of a growth of perturbations that is neither clearly shear nor clearly chaos.
SUSPECTED_CHAOS = 5e8
# A last search for weak chaos in motion that seems regular.
WEAK_CHAOS = 1e8
# The same, before the motion is called undetermined.
UNDETERMINED = 6e9
# The orbit whose lines may show a torus before any averages are taken.
EVIDENT_TORUS = 3e8
# The orbits that show whether chaos lasts, and those that measure its Lyapunov exponent.
ENSEMBLE = 2.5e7
EXPONENT = 1e7
# Its error is brought down to each of these shares of it, for as long as the work allows.
EXPONENT_ERRORS = ((0.002, 2e7), (0.03, 1e9))
# The independent check's run from the start; the turns that it watches on the attractor; and its
# further time to get there, if it has not.
PLAIN_RUN, WATCHING, LATE_ARRIVAL = 1e9, 2e6, 2e8
# The orbits from other seeds, where a start was left to the seed.
OTHER_STARTS = 1e8
# Below the first of these eight orbits are followed side by side, and below the second four.
_EIGHT_ORBITS, _FOUR_ORBITS = 2e7, 2e8


def affordable_orbits(dynamics: Dynamics, steps: float) -> int:
    """Lanes are free only while the field is cheap. Past that, long orbits tell more than many."""
    work = steps * dynamics.cost(LANES)
    return LANES if work < _EIGHT_ORBITS else 4 if work < _FOUR_ORBITS else 2
