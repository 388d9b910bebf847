"""Which attractors have a basin, and the neighbourhood that goes with each."""

import math

import numpy as np

from symkoop.attractor.base import Attractor
from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.equilibrium import Equilibrium
from symkoop.basin.cycle import AroundOrbit
from symkoop.basin.neighbourhood import Neighbourhood
from symkoop.basin.rest import AroundEquilibrium
from symkoop.dynamics.interface import Dynamics
from symkoop.errors import AnalysisError


def neighbourhood_of(dynamics: Dynamics, attractor: Attractor) -> Neighbourhood:
    if not isinstance(attractor, Equilibrium | ClosedOrbit):
        raise AnalysisError(
            "phases and isostables belong to a stable equilibrium or closed orbit, and this "
            f"result's regime is '{attractor.regime}'. `modes` gives the eigenfunctions on it."
        )
    integration, dynamics = attractor.integration, dynamics.using(attractor.integration)
    if integration.logarithms and isinstance(attractor, ClosedOrbit):
        name = dynamics.system.state_names[integration.logarithms[0]]
        raise AnalysisError(
            f"{name} falls nearer to zero than a float can hold, so rounding hides the motion "
            f"around the orbit. Write the equations in terms of log({name})."
        )
    base = dynamics.base_period
    if math.isinf(base):
        raise AnalysisError("the forcing never repeats, so there are no Floquet exponents.")
    if isinstance(attractor, ClosedOrbit):
        cycles = max(1, round(attractor.period / base)) if base else 0
        return AroundOrbit(dynamics, integration.anchor, cycles * base or attractor.period, cycles)
    if base == dynamics.tick:
        return AroundEquilibrium(dynamics, attractor.point.state)
    # The forcing leaves the equilibrium where it is, but its Jacobian is periodic.
    start = np.append(attractor.point.state, max(0.0, dynamics.settled_time))
    return AroundOrbit(dynamics, start, base, 1)
