"""An adaptive orbit, begun again in other variables where the system's own would lose it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from symkoop.dynamics.adaptive.failures import (
    PopulationDied,
    PopulationLost,
    SignLost,
    check_start,
)
from symkoop.dynamics.adaptive.orbit import AdaptiveOrbit, Variables
from symkoop.dynamics.adaptive.transient import pass_transient
from symkoop.dynamics.interface import Dynamics
from symkoop.dynamics.periodicity.forcing import Forcing, find_forcing
from symkoop.dynamics.trajectories import after_jumps
from symkoop.dynamics.variables import to_logarithms
from symkoop.equations.analysis.accumulation import clock_rates
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Real

Found = TypeVar("Found")


def from_start(
    dynamics: Dynamics,
    start: Real,
    integrator: str,
    transient: float,
    examine: Callable[[AdaptiveOrbit], Found],
) -> tuple[Found, AdaptiveOrbit]:
    """What `examine` makes of the orbit of `start` (S + 1,), once that is past every stimulus and
    `transient`. It is called again, with a new orbit, if the variables have to change."""
    start = after_jumps(dynamics, start)
    variables, forcing = _with_clocks(dynamics, start)
    regrows = np.zeros(dynamics.size, bool)
    while True:
        orbit = AdaptiveOrbit(variables, to_logarithms(start, variables.signs), forcing, integrator)
        orbit.scales.regrows = regrows
        try:
            check_start(orbit.dynamics, orbit.start)
            pass_transient(orbit, transient)
            return examine(orbit), orbit
        except SignLost as flipped:
            regrows = regrows | flipped.states
        except PopulationLost as lost:
            signs = {index: int(np.sign(start[index])) for index in lost.indices}
            variables = replace(variables, signs=variables.signs | signs)
        except PopulationDied as died:  # it is 0 from here on, and so is never lost again
            start = variables.points(died.point)
            signs = {index: sign for index, sign in variables.signs.items() if start[index]}
            variables = replace(variables, signs=signs)
            start[list(died.indices)] = 0.0


def _with_clocks(dynamics: Dynamics, start: Real) -> tuple[Variables, Forcing]:
    """A state with s′ = 1 may hide stimuli, which show once the time is put in its place. If the
    field only repeats in it, it stays a state, as an angle, and limits the step."""
    rates = clock_rates(dynamics.system)
    clocks = {index: (start[index] - rate * start[-1], rate) for index, rate in rates.items()}
    timed = None
    if clocks:
        with suppress(AnalysisError):  # a ramp, unless other states turn with it
            timed = find_forcing(Variables(dynamics, {}, clocks).rewritten(), start[:-1])
    if (
        timed is not None
        and timed.breakpoints
        and not clocks.keys() & dynamics.system.angles.keys()
    ):
        return Variables(dynamics, {}, clocks), timed
    own = find_forcing(dynamics, start[:-1], dynamics.forcing_periods)
    return Variables(dynamics), own if timed is None else own.with_pulses_of(timed)
