"""The pilot's trajectory. It knows no units at first, and learns them from each leg for the next."""

from dataclasses import replace

import numpy as np

from symkoop.arrays import Array, Real
from symkoop.sampling.angles import Angles
from symkoop.sampling.failures import is_stalled
from symkoop.sampling.flow import Flow
from symkoop.sampling.forcing import Forcing
from symkoop.sampling.integrate import FINE, UNLIMITED, Run, Stepper
from symkoop.sampling.path import Path
from symkoop.sampling.scaling import Coordinates
from symkoop.sampling.sensitivity import Sensitivity

# An implicit step costs several explicit ones, so it must be this much longer to be worth it.
_STIFF_GAIN = 4.0
_TINY = 1e-100


class Explorer:
    """`point` is where it is. `peak` (S,) is each state's range since the start, `moving` (S,) says
    which were not constant on the last leg, and `halted` that the leg could not be finished."""

    def __init__(self, flow: Flow, start: Real, forcing: Forcing, integrator: str) -> None:
        self.flow, self.forcing, self.integrator = flow, forcing, integrator
        self.point, self.start = start, start
        self.angles = Angles(flow)
        self.elapsed, self.halted, self.left_chaos = 0.0, False, False
        self.least = self.most = start[:-1]
        self.moving: Array = np.ones(flow.size, bool)
        # A state that neither the field nor the user's own embedding reads may do as it likes.
        read = flow.system.states if flow.system.embedding is None else flow.whole.symbols
        self.watched: Array = np.array([state in read for state in flow.system.states])
        self.capacity = min(2**17, 2**22 // (flow.size + 1))
        reach = np.full(flow.size + 1, UNLIMITED)
        reach[-1] = forcing.early_reach
        for index, period in self.angles.candidates.items():
            reach[index] = period / 8
        scale = _filled(abs(start[:-1]))
        speed = np.nanmax(abs(flow.field(start[None, :-1], start[-1])[0]) / scale, initial=_TINY)
        step = float(np.clip(1e-6 / speed, 1e-30, 1e-6))
        self.stepper = Stepper(integrator == "stiff", scale, scale, reach, step)

    @property
    def peak(self) -> Real:
        return self.most - self.least

    @property
    def coordinates(self) -> Coordinates:
        angles = self.angles
        return Coordinates(
            self.moving, dict(angles.periods), angles.joined, self.forcing.frequencies
        )

    def resolution(self, states: Real) -> Real:
        """The size against which a change in each of these states counts."""
        return np.minimum(self.stepper.scale, abs(states) + self.stepper.floor)

    def restart(self) -> None:
        """Go back to the start, with the scales that have been learnt."""
        self.point, self.elapsed = self.start, 0.0

    def limit_step(self, reach: float) -> None:
        self.stepper = replace(self.stepper, reach=np.append(self.stepper.reach[:-1], reach))

    def jump(self, point: Real, duration: float) -> None:
        """Go on from a point that another run reached, `duration` from now."""
        self.point, self.elapsed = point.copy(), self.elapsed + duration

    def leg(self, steps: int, horizon: float = UNLIMITED) -> Path:
        """Go on for `steps` steps, or until `horizon` has passed."""
        if not self.flow.forced:
            self.point = np.append(self.point[:-1], 0.0)  # so that short steps are not rounded away
        path, self.halted = self._attempt(self.stepper, steps, horizon)
        if self.halted:
            # A state that had not yet moved may have been held to an accuracy that means nothing.
            scale = _filled(np.maximum(self.peak, path.spread.clip(max=1e6 * self.stepper.scale)))
            loose = replace(self.stepper, scale=scale, floor=scale)
            other, halted = self._attempt(loose, steps, horizon)
            if not halted:
                path, self.halted, self.stepper = other, False, loose
        sensitivity = Sensitivity.along(self.flow, path.halves[1])
        if self.integrator == "auto" and not self.halted and len(path) > 32:
            self._choose_integrator(path.halves[1], sensitivity.stiffness())
        self.jump(path.points[-1], path.duration)
        self.least = np.minimum(self.least, path.bounds[0])
        self.most = np.maximum(self.most, path.bounds[1])
        if not self.halted:
            self.angles.update(path)
            self._rescale(path, sensitivity)
        return path

    def _attempt(self, stepper: Stepper, steps: int, horizon: float) -> tuple[Path, bool]:
        stride = max(1, steps // self.capacity)
        run = Run(self.flow, stepper, FINE, self.point[None])
        path = Path(run.record(steps // stride, stride, horizon), stride)
        if not run.finished[0]:
            return path, True
        return path, run.steps >= steps and is_stalled(self.flow, path, self.elapsed)

    def _choose_integrator(self, path: Path, stiffness: float) -> None:
        """If the Jacobian hints that the other method would do better, race it over the same path."""
        stiff = self.stepper.stiff
        if (stiffness > 3.0) if stiff else (stiffness < 1.0):
            return
        rival = replace(self.stepper, stiff=not stiff)
        cost = (rival if rival.stiff else self.stepper).seconds(self.flow)
        gain = max(_STIFF_GAIN, cost / replace(rival, stiff=False).seconds(self.flow))
        run = Run(self.flow, rival, FINE, path.points[:1])
        allowed = path.steps * (0.7 * gain if stiff else 1 / gain)
        run.move(path.duration, allowed)
        if run.finished[0] and run.steps <= allowed:
            self.stepper = rival

    def _rescale(self, path: Path, sensitivity: Sensitivity) -> None:
        low, high = path.bounds
        spread = path.spread.copy()
        for index, period in self.angles.periods.items():
            spread[index] = min(spread[index], period)
        keeps_sign = (low > 0) | (high < 0)
        keeps_sign[list(self.angles.periods)] = False
        here = abs(sensitivity.states)
        sizes = np.where(keeps_sign, np.minimum(spread, here), spread) + 1e-5 * here
        influence = sensitivity.influence(sizes)
        self.moving = self._moving(path, sensitivity, sizes, keeps_sign)
        # Asking for less than the noise that comes in from the other states would stall the steps.
        fading = 1e-6 * np.minimum(self.peak, np.where(self.moving, 1e6 * spread, UNLIMITED))
        scale = _filled(np.maximum(spread, np.maximum(fading, 1e-3 * np.median(influence, axis=0))))
        lowest = (1e-6 if self.flow.switches else 1e-60) * scale
        floor = np.where(keeps_sign & self.moving, 1e-3 * influence.min(axis=0) + lowest, scale)
        step = float(np.median(sensitivity.steps).clip(1e-60, 1e60))
        self.stepper = replace(self.stepper, scale=scale, floor=np.minimum(floor, scale), step=step)

    def _moving(
        self, path: Path, sensitivity: Sensitivity, sizes: Real, keeps_sign: Array
    ) -> Array:
        """Which states neither have died away nor only echo the errors of the others."""
        early, late = (half.spread for half in path.halves)
        spread, peak = path.spread, self.peak
        shrinking = (spread <= 1e-9 * peak) & (late < np.where(self.moving, 0.7, 1.05) * early)
        gone = (spread <= 1e-14 * peak) & ~(keeps_sign & (late > early))
        moving = self.watched & ~(shrinking | gone | (spread <= 3e-13 * abs(path.states[-1])))
        for _ in range(self.flow.size):
            influence = sensitivity.influence(sizes)
            echoes = moving & (spread <= 1e-7 * np.median(influence, axis=0))
            if not echoes.any():
                break
            moving &= ~echoes
            sizes = np.where(echoes, influence, sizes)
        return moving


def _filled(scale: Real) -> Real:
    """A state that gives no hint of its size borrows from the others."""
    known = scale[scale > _TINY]
    return np.where(scale > _TINY, scale, 1e-3 * known.min() if len(known) else 1e-12)
