"""A time course, held against a second run at a coarser tolerance."""

import numpy as np

from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.trajectories import states_at
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Real
from symkoop.support.threads import available_cores, side_by_side
from symkoop.support.warn import Diagnostic, warn

# The second run's tolerance is this many times the first's, and so, roughly, is its error.
_COARSER = 100.0
# Runs that differ by this share of a state's size leave the first with fewer than five digits.
_PARTED = 1e-3
# A state that is below this share of all the others may be nothing but their rounding.
_TRACE = 1e-9
_SCATTERED = np.sqrt([0.02, 0.13, 0.37, 0.71])


def checked_states(dynamics: Dynamics, start: Real, times: Real) -> Real:
    """The user's states (T, ·) at `times` (T,), with a warning if the two runs part."""
    # Some further times show each state's size, even if it is asked for only at its zeros.
    spread = dynamics.whole_times(times.max() * _SCATTERED)
    both = np.append(times, spread)

    def coarse_run() -> Real | None:
        try:
            return states_at(dynamics, start, both, _COARSER * dynamics.integration.tolerance)
        except AnalysisError:
            return None

    fine, coarse = side_by_side(
        lambda: states_at(dynamics, start, both), coarse_run, available_cores()
    )
    sizes = abs(np.vstack([fine, start[:-1]])[:, : dynamics.visible]).max(axis=0)
    fine = fine[: len(times), : len(sizes)]
    if coarse is None:
        found = "a second run, at a coarser tolerance, cannot be followed to the end"
    else:
        gaps = abs(coarse[: len(times), : len(sizes)] - fine)
        parted = gaps > _PARTED * (sizes + _TRACE * sizes.max())
        if not parted.any():
            return fine
        row = np.where(parted.any(axis=1), times, np.inf).argmin()
        name = dynamics.system.state_names[parted[row].argmax()]
        found = f"from t = {times[row]:.6g} on, {name} differs in a run at a coarser tolerance"
    sentence = (
        f"the time course depends on rounding and on the integration's errors: {found}. Chaos "
        "does this, and so does passing very near a threshold or a saddle. The later values show "
        "how the system can move, but not where it is."
    )
    warn(Diagnostic("sensitive-course", sentence))
    return fine
