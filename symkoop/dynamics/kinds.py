"""Which kind of dynamics a system has."""

from symkoop.dynamics.flows.flow import Flow
from symkoop.dynamics.interface import Dynamics
from symkoop.equations.system import System
from symkoop.errors import InputError


def dynamics_of(system: System) -> Dynamics:
    """The system's compiled motion.

    >>> dynamics = dynamics_of(System.from_text("x' = -x; x(0) = 1"))
    >>> dynamics.follow(dynamics.start()[None], 1.0).ends.round(9).tolist()
    [[0.367879441, 1.0]]
    """
    if system.is_stochastic:
        from symkoop.dynamics.noise.diffusion import Diffusion  # late, as it compiles more code

        return Diffusion(system)
    kinds = {"maps": system.is_discrete, "resets": system.resets, "delays": system.delays}
    for kind in (kind for kind, is_used in kinds.items() if is_used):
        raise InputError(f"{kind} can be read and checked, but not followed.", system.file)
    return Flow(system)
