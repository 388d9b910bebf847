"""Which attractors have a basin, and the neighbourhood that goes with each."""

import math
from dataclasses import replace

import numpy as np

from symkoop.attractor.base import Attractor
from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.equilibrium import Equilibrium
from symkoop.basin.cycle import AroundOrbit
from symkoop.basin.neighbourhood import Neighbourhood
from symkoop.basin.rest import AroundEquilibrium
from symkoop.dynamics.field import Flow
from symkoop.dynamics.periodicity.forcing import find_forcing
from symkoop.errors import AnalysisError


def neighbourhood_of(flow: Flow, attractor: Attractor) -> tuple[Neighbourhood, bool]:
    """The neighbourhood, and whether a forcing lasts there, so that points need their times."""
    if not isinstance(attractor, Equilibrium | ClosedOrbit):
        raise AnalysisError(
            "phases and isostables belong to a stable equilibrium or closed orbit, and this "
            f"result's regime is '{attractor.regime}'. `modes` gives the eigenfunctions on it."
        )
    integration = attractor.integration
    if integration.logarithms and isinstance(attractor, ClosedOrbit):
        name = flow.system.state_names[integration.logarithms[0]]
        raise AnalysisError(
            f"{name} falls nearer to zero than a float can hold, so rounding hides the motion "
            f"around the orbit. Write the equations in terms of log({name})."
        )
    forcing = find_forcing(flow, integration.anchor[:-1]).frequencies
    if len(forcing) > 1:
        raise AnalysisError("the forcing never repeats, so there are no Floquet exponents.")
    drive = 2 * math.pi / forcing[0] if forcing else 0.0
    if isinstance(attractor, ClosedOrbit):
        cycles = max(1, round(attractor.period / drive)) if drive else 0
        return AroundOrbit(flow, integration, cycles * drive or attractor.period, cycles), bool(
            drive
        )
    if not drive:
        return AroundEquilibrium(flow, integration, attractor.point.state), False
    # The forcing leaves the equilibrium where it is, but its Jacobian is periodic.
    anchor = np.append(attractor.point.state, max([0.0, *integration.marks]))
    return AroundOrbit(flow, replace(integration, anchor=anchor), drive, 1), True
