"""The dynamics of a map x → F(x)."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from threading import Event
from typing import ClassVar

import numpy as np

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.integrators.run import Run
from symkoop.dynamics.interface import Clock, Dynamics, Orbits
from symkoop.dynamics.maps.iteration import MapRun, step_cost
from symkoop.dynamics.periodicity.angles import short_way
from symkoop.dynamics.variables import RewrittenSystem, in_variables
from symkoop.equations.symbolic.algebra import subtract
from symkoop.equations.system import System
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Complex, Real

# A step's dither is this share of the tolerance, up to the second number. It must span many of a
# float's last digits, or they would remember the state, and pass it on once doubling lifts them.
_OF_TOLERANCE, _MOST_DITHER = 1e-2, 1e-12
# A time course is given up past this many operations, which take about an hour.
_HOPELESS = 3.6e12
# Where the map is flat, volumes shrink as far as a float can.
_FLAT = -700.0


class Map(Dynamics):
    """Its velocity is F(x) − x, so that rest, conserved sums and running totals are found as they
    are for a flow. Orbits are made by F itself, which keeps the digits of a small state."""

    tick: ClassVar[float] = 1.0
    least_chaotic_dimension: ClassVar[int] = 1

    def __init__(self, system: System) -> None:
        changes = tuple(map(subtract, system.field, system.states))
        super().__init__(RewrittenSystem(system, field=changes))
        self._step = CompiledField(system)

    def run(
        self,
        points: Real,
        tolerance: float,
        clock: Clock | None = None,
        tangents: Real | None = None,
        stop: Event | None = None,
    ) -> Run:
        # A time course is plain floating point, unless it is asked for at a coarser tolerance.
        known = self.integration
        is_plain = not known.is_known and tolerance <= known.tolerance
        dither = 0.0 if is_plain else min(_OF_TOLERANCE * tolerance, _MOST_DITHER)
        return MapRun(self._step, points, known.angles, dither, tangents, stop)

    def follow_one(self, point: Real, stops: Real, tolerance: float, limit: float) -> Orbits:
        if stops[-1] * self.cost() > _HOPELESS:
            raise AnalysisError(f"{stops[-1]:.3g} steps of the map are too many. Ask for fewer.")
        orbit = self.advance(point[None], np.diff(stops, prepend=0), tolerance, limit=limit)
        state, time = orbit.ends[0, :-1], orbit.ends[0, -1]
        image = np.nan_to_num(abs(self._step.velocity(state[None], time)[0]), nan=np.inf)
        failure = AnalysisError(
            f"the map cannot be followed past step {time:.0f}: the next value of "
            f"{self.system.state_names[image.argmax()]} is undefined or too large. Check the "
            "equations and the start, or ask for fewer steps."
        )
        return orbit if orbit.finished[0] else replace(orbit, failure=failure)

    @property
    def carries_tangents(self) -> bool:
        return True

    def velocity(self, states: Real, times: Real | float = 0.0) -> Real:
        return short_way(super().velocity(states, times), self.system.angles)

    def divergence(self, states: Real, times: Real | float = 0.0) -> Real:
        """log|det DF|: the rate at which volumes grow, as a flow's divergence is."""
        return np.linalg.slogdet(self._step.jacobians(states, times))[1].clip(_FLAT)

    def exponents(self, eigenvalues: Complex) -> Complex:
        multipliers = 1 + eigenvalues
        with np.errstate(divide="ignore"):
            return np.log(abs(multipliers)) + 1j * np.arctan2(
                multipliers.imag + 0.0, multipliers.real
            )

    def in_variables(
        self, signs: Mapping[int, int], clocks: Mapping[int, tuple[float, float]]
    ) -> Dynamics:
        if signs:
            raise AnalysisError(
                f"{self.system.state_names[next(iter(signs))]} falls too near to zero for a float, "
                "and then grows back. Write the map for its logarithm."
            )
        return Map(in_variables(self._step.system, signs, clocks))

    def with_system(self, system: System) -> Dynamics:
        other = super().with_system(system)
        if isinstance(other, Map) and other._step is self._step:
            other._step = copy.copy(self._step)
            other._step.system, other._step.parameters = system, other.parameters
        return other

    @property
    def method(self) -> str:
        return "map"

    def cost(self, lanes: int = 1) -> float:
        return step_cost(self, lanes)
