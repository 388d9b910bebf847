"""The dynamics of equations with noise, whose orbits are random paths."""

import copy
import zlib
from dataclasses import replace
from functools import cached_property
from threading import Event
from typing import Self

import numpy as np

from symkoop.codegen.program import Program
from symkoop.dynamics.integration import Integration
from symkoop.dynamics.integrators.run import Run
from symkoop.dynamics.interface import Clock, Dynamics, Orbits
from symkoop.dynamics.noise import scheme
from symkoop.dynamics.noise.invariants import Invariants, find_invariants
from symkoop.dynamics.noise.path import FINE_TOLERANCE, sample_path
from symkoop.dynamics.noise.process import NoisyStepper, Paths, follow
from symkoop.dynamics.noise.start import first_stepper, implicit, rescaled
from symkoop.equations.system import System
from symkoop.errors import AnalysisError
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Real
from symkoop.support.threads import parallel_map

# Paths that share a random stream. Their number is fixed, so that threads change no result.
_GROUP = 2 * LANES
# The operations of a step for each state, beside those of the equations.
_STEP_OPERATIONS = 40


class Diffusion(Dynamics):
    """dx = V dt + σ dW. The seed and the points that paths start from fix their noise.

    So `advance` keeps no state, and yet paths that go on from where others ended are fresh.
    """

    seed = 0

    def __init__(self, system: System) -> None:
        super().__init__(system)
        entries = (entry for row in system.diffusion for entry in row)
        self.whole = Program.of(system.definitions, [*system.field, *entries])  # σ may be forced
        self.forced = system.time in self.whole.symbols

    def seeded(self, seed: int) -> Self:
        other = copy.copy(self)
        other.seed = seed
        return other

    def using(self, integration: Integration) -> Self:
        bound = super().using(integration)
        vars(bound).pop("_stepper", None)
        return bound

    def run(self, *arguments: object, **named: object) -> Run:
        raise AnalysisError("equations with noise have no single orbit. Set the noise to zero.")

    def cost(self, lanes: int = 1) -> float:
        solving = self.size**3 / 3 * self.integration.stepper.stiff
        return float(lanes * (self.operations / 2 + _STEP_OPERATIONS * (self.size + 1) + solving))

    def advance(
        self,
        points: Real,
        gaps: Real | float,
        tolerance: float | None = None,
        *,
        limit: float | None = None,
        clock: Clock | None = None,
        tangents: Real | None = None,
        threads: int = 1,
        stop: Event | None = None,
    ) -> Orbits:
        """Paths in the stationary state. Noise bears a far larger tolerance than an orbit does."""
        if clock is not None or tangents is not None:
            self.run()
        lags = _lags(points, gaps)
        stepper = replace(self._stepper, tolerance=tolerance or FINE_TOLERANCE)
        most = limit or self.step_limit(lags.max(), lags.shape[-1])

        def group(first: int) -> Orbits:
            starts, own = points[first : first + _GROUP], lags[first : first + _GROUP]
            random = np.random.default_rng([self.seed, first, zlib.crc32(starts.tobytes())])
            paths = follow(self, stepper, starts[:, :-1], own, random, most, time=starts[:, -1])
            paths.points[:, :-1] = self._invariants.restore(paths.points[:, :-1])
            return self._orbits(paths, starts[:, -1:] + own)

        return Orbits.joined(parallel_map(group, range(0, len(points), _GROUP), threads))

    def follow(
        self,
        points: Real,
        gaps: Real | float,
        tolerance: float | None = None,
        *,
        limit: float = np.inf,
        threads: int = 1,
    ) -> Orbits:
        rows = enumerate(zip(points, _lags(points, gaps), strict=True))
        return Orbits.joined([self.follow_one(x, lags, 0, limit, row) for row, (x, lags) in rows])

    def follow_one(
        self, point: Real, stops: Real, tolerance: float, limit: float, row: int = 0
    ) -> Orbits:
        paths, failure = sample_path(self, point, stops, np.random.default_rng([1, self.seed, row]))
        return replace(self._orbits(paths, point[-1] + stops[None]), failure=failure)

    def _orbits(self, paths: Paths, times: Real) -> Orbits:
        reached = np.where(np.isnan(paths.states[..., 0]), np.nan, times)
        steps, stuck = paths.tally[:, scheme.STEPS], paths.tally[:, scheme.FAULT] != 0
        points, work = np.dstack([paths.states, reached]), steps.sum() * self.cost()
        return Orbits(points, paths.points, paths.finished, stuck, int(steps.max()), work)

    @cached_property
    def _stepper(self) -> NoisyStepper:
        known = self.integration
        centre, time = known.anchor[:-1], known.anchor[-1]
        stepper = first_stepper(self, centre, 1.0, dict(known.angles), FINE_TOLERANCE, time)
        stepper = rescaled(stepper, centre, self.scale)
        if known.stepper.stiff:
            stepper = implicit(self, stepper, centre[None], time)
        return replace(stepper, forcing_step=known.stepper.max_change[-1])

    @cached_property
    def _invariants(self) -> Invariants:
        return find_invariants(self, self.integration.anchor[:-1])


def _lags(points: Real, gaps: Real | float) -> Real:
    lags = np.cumsum(np.atleast_1d(gaps), axis=-1)
    return np.broadcast_to(lags, (len(points), lags.shape[-1]))
