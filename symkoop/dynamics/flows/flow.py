"""The dynamics of ordinary differential equations."""

from dataclasses import replace
from threading import Event
from typing import Self

import numpy as np

from symkoop.dynamics.flows.course import follow_through_stimuli
from symkoop.dynamics.flows.simplex import Simplex, simplex_of
from symkoop.dynamics.integrators.run import Run
from symkoop.dynamics.integrators.taylor import series_of
from symkoop.dynamics.interface import FINE, Clock, Dynamics, Orbits
from symkoop.dynamics.jacobians import LocalJacobians
from symkoop.dynamics.path import Path
from symkoop.dynamics.variables import LogarithmicRun
from symkoop.equations.system import System
from symkoop.support.arrays import Complex, Real

# An implicit step costs several explicit ones, so it must be this much longer to be worth it. The
# second is for many orbits: explicit steps take LANES of them at once, and implicit ones only one.
_STIFF_GAIN, _FOR_MANY = 4.0, 2.5
# The stiff integrator is tried above the first h·ρ(DV). Stability holds an explicit step to the
# second, and accuracy in a stiff direction to much less.
_TRY_STIFF, _STABLE = 0.5, 6.0
# A start is stiff if the rates at which the states pull themselves back differ by this factor.
_STIFFNESS_RATIO = 100.0
# The explicit one must be this much the cheaper to come back, so that they do not alternate.
_CLEARLY = 0.7
# At a looser tolerance the Taylor method's steps are hardly longer than DOP853's.
_TAYLOR_GAINS = 1e-8
# Near rest, the stiff one wins if the fastest rate is these multiples of the decay and the ringing.
_OF_DECAY, _OF_RINGING = 3000, 100


class Flow(Dynamics):
    def __init__(self, system: System) -> None:
        super().__init__(system)
        # A list, so that copies share it.
        self._last_simplex: list[tuple[System | None, Simplex | None]] = [(None, None)]

    def run(
        self,
        points: Real,
        tolerance: float,
        clock: Clock | None = None,
        tangents: Real | None = None,
        stop: Event | None = None,
    ) -> Run:
        stepper, logarithms = self.integration.stepper, self.integration.logarithms
        if logarithms:
            signs = np.sign(points[:, logarithms])
            held = zip(logarithms, signs.min(axis=0), signs.max(axis=0), strict=True)
            if followed := {index: int(low) for index, low, high in held if low == high != 0}:
                return LogarithmicRun(self, stepper, tolerance, points, followed, clock)
        simplex = self._simplex  # off which rounding would carry the points
        field = simplex.field if simplex and simplex.holds(points) else self
        is_plain = not (stepper.stiff or field.switches or clock) and tangents is None
        gains = stepper.is_long and is_plain and tolerance <= _TAYLOR_GAINS
        series = series_of(field.module.field, len(points)) if gains else None
        return Run(field, stepper, tolerance, points, clock, tangents, stop, series)

    @property
    def runs_many(self) -> bool:
        """Not if the points of a run must all suit the same variables or field."""
        return not (self.has_jumps or self.integration.logarithms or self._simplex)

    @property
    def _simplex(self) -> Simplex | None:
        system, simplex = self._last_simplex[0]
        if system is not self.system:
            with np.errstate(all="ignore"):
                simplex = simplex_of(self, self.start()[:-1])
            self._last_simplex[0] = self.system, simplex
        return simplex

    def follow_one(self, point: Real, stops: Real, tolerance: float, limit: float) -> Orbits:
        return follow_through_stimuli(self, point, stops, tolerance, limit)

    @property
    def carries_tangents(self) -> bool:
        """Across a jump of the field, the Jacobian does not tell how neighbouring orbits part."""
        known = self.integration
        return not (known.stepper.stiff or self.switches or known.logarithms)

    def near_rest(self, rates: Complex) -> Self:
        decay, ringing, fastest = -rates.real.max(), abs(rates.imag).max(), abs(rates).max()
        stiff = bool(fastest > _OF_DECAY * decay + _OF_RINGING * ringing)
        step_rate = 100 * (decay + ringing) if stiff else 10 * (decay + ringing) + fastest
        other = self.with_stepper(stiff=stiff, step=0.01 / fastest)
        return other.using(replace(other.integration, step_rate=step_rate))

    def with_likely_method(self, point: Real, step: float) -> Self:
        entries = self.jacobian_entries(point[None, :-1], point[-1])[0]
        diagonal = entries[(self.pattern[:, 0] == self.pattern[:, 1]) & np.isfinite(entries)]
        fastest, slowest = (
            -diagonal.min(initial=0),
            abs(diagonal[diagonal != 0]).min(initial=np.inf),
        )
        is_stiff = fastest * step > _STABLE and fastest > _STIFFNESS_RATIO * slowest
        return self.with_stepper(stiff=True) if is_stiff else self

    def with_faster_method(self, path: Path, tolerance: float = FINE, alone: bool = False) -> Self:
        """If the Jacobian hints that the other integrator would do better, race it over `path`."""
        stiff = self.integration.stepper.stiff
        rival = self.with_stepper(stiff=not stiff)
        explicit, implicit = (rival, self) if stiff else (self, rival)
        gain = max(implicit.cost() / explicit.cost(), _STIFF_GAIN) * (1 if alone else _FOR_MANY)
        ratio = _CLEARLY * gain if stiff else 1 / gain
        stiffness = LocalJacobians.along(self, path).stiffness()
        if (stiffness > _STABLE * ratio) if stiff else (stiffness < _TRY_STIFF):
            return self
        raced = rival.advance(path.points[:1], path.duration, tolerance, limit=ratio * path.steps)
        return rival if raced.finished[0] and raced.steps <= ratio * path.steps else self
