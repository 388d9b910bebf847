"""Which kind of dynamics a system has."""

import copy
from functools import lru_cache

from symkoop.dynamics.flows.flow import Flow
from symkoop.dynamics.interface import Dynamics
from symkoop.equations.system import System
from symkoop.errors import InputError
from symkoop.runtime.modules import chosen_compiler
from symkoop.support.late import imported_late

with imported_late():
    from symkoop.dynamics.delays.delayed import DelayedFlow
    from symkoop.dynamics.maps.map import Map
    from symkoop.dynamics.noise.diffusion import Diffusion
    from symkoop.dynamics.resets.flow import ResetFlow


def dynamics_of(system: System) -> Dynamics:
    """The system's compiled motion.

    >>> dynamics = dynamics_of(System.from_text("x' = -x; x(0) = 1"))
    >>> dynamics.follow(dynamics.start()[None], 1.0).ends.round(9).tolist()
    [[0.367879441, 1.0]]
    """
    return copy.copy(_of_its_kind(system, chosen_compiler()))


# A system never changes, and setting up can take longer than a short run.
@lru_cache(maxsize=8)
def _of_its_kind(system: System, compiler: str) -> Dynamics:
    if system.is_stochastic:
        return Diffusion(system)
    if system.resets and system.delays:
        raise InputError(
            "resets together with delays cannot be followed. Replace each delay by a chain of "
            "linear filters.",
            system.file,
        )
    if system.resets:
        return ResetFlow(system)
    if system.is_discrete:
        return Map(system)
    if system.delays:
        return DelayedFlow(system)
    return Flow(system)
