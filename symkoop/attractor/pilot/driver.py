"""The pilot run: follow the orbit in ever longer legs until it is clear where it ends."""

from dataclasses import replace

import numpy as np

from symkoop.attractor.base import NOT_STATIONARY
from symkoop.attractor.equilibrium import FixedPoint
from symkoop.attractor.pilot import budget, failures
from symkoop.attractor.pilot.explorer import FIRST_LEG, Explorer
from symkoop.attractor.pilot.loops import closed_loop
from symkoop.attractor.pilot.motion import Motion, periodic_motion
from symkoop.attractor.pilot.rest import arrival, settling_time, slow_approach
from symkoop.attractor.pilot.returns import Returns
from symkoop.attractor.pilot.sensitivity import Sensitivity
from symkoop.attractor.pilot.stimuli import pass_stimuli
from symkoop.attractor.pilot.wandering import Wandering
from symkoop.dynamics.integrators.run import FINE, Run
from symkoop.dynamics.path import Path
from symkoop.errors import AnalysisError
from symkoop.support.arrays import Real

# Lengths of legs, in steps, from which the slower questions are asked: chaos or a torus, a slow
# spiral into rest, rest at an unstable point, and growth without bound.
_WANDERING, _CREEPING, _UNSTABLE_REST, _GROWING = 2**12, 2**13, 2**14, 2**15
# Over the last six legs a state that grows without bound has widened its range by the first
# factor, and over the last three by the second. A random walk does so by 5.7 and 2.
_GROWN, _STILL_GROWING = 3.0, 1.2
# These factors over six legs need no patience: for a state that pulls itself back, and for any.
_GONE_FAR, _GONE = 1e3, 1e30
# A state pulls itself back if on its own it would relax by this share over the leg.
_PULLED_BACK = 0.02
# The share of the way to the start that an orbit is pushed off an unstable equilibrium: far above
# the tolerances, and still linear.
_PUSH = 1e-6


class Pilot:
    """After `run`: `warnings`, and `transient`, the time that the orbit was given to settle."""

    def __init__(self, explorer: Explorer) -> None:
        self.explorer = explorer
        self.warnings: list[str] = []
        self.transient = 0.0
        self._arrived, self._is_late, self._was_pushed = np.inf, False, False
        self._wandering = Wandering(explorer)
        self._spreads: list[Real] = []
        self._peaks: list[Real] = []

    def run(self, transient: float = 0.0) -> FixedPoint | Motion:
        """Where the orbit ends, after at least `transient`. AnalysisError if it has no end."""
        explorer = self.explorer
        failures.check_start(explorer.flow, explorer.start)
        self.warnings += pass_stimuli(explorer, transient)
        steps = FIRST_LEG
        while True:
            self.transient, returns = explorer.elapsed, Returns(explorer)
            path = explorer.leg(steps, watch=returns.add)
            if found := self._examine(path, returns, steps):
                return found
            steps *= 2 if path.steps > steps / 2 else 1

    def _examine(self, path: Path, returns: Returns, steps: int) -> FixedPoint | Motion | None:
        explorer = self.explorer
        if is_full := path.steps > steps / 2:
            self._spreads.append(path.spread)
            self._peaks.append(explorer.scales.peak)
        failures.check_populations(explorer.scales, path, explorer.elapsed)
        if rest := arrival(explorer, path):
            # An orbit can pass very near a saddle, and then go on.
            self._arrived = min(self._arrived, self.transient + settling_time(explorer, path, rest))
            self.transient = self._arrived
            waited = steps >= _UNSTABLE_REST or not is_full or explorer.halted
            return rest if rest.growth <= 0 or (waited and not self._pushed_off(rest)) else None
        self._arrived = np.inf
        if explorer.halted:
            raise failures.diagnosis(explorer.flow, path, explorer.elapsed)
        if not is_full:  # its steps grew so fast that the time ran out
            return None
        if steps >= _CREEPING and (rest := slow_approach(explorer, path, self._spreads)):
            return rest
        work = steps * explorer.stepper.cost(explorer.flow) if steps >= _UNSTABLE_REST else 0
        last, late = work >= budget.LONGEST_LEG, self._is_late
        self._is_late = work >= budget.USUAL_LEG
        if explorer.moving.any():
            nearest = returns.nearest(path)
            loop = closed_loop(explorer, path, nearest)
            if loop and (motion := periodic_motion(explorer, loop)):
                self.transient = explorer.elapsed
                return motion
            # Past the usual leg, only the last is worth the cost of this look.
            looks = steps >= _WANDERING and (last or not late)
            if looks and (motion := self._wandering.settled(path, nearest)):
                return self._closed_since(motion, path) or motion
        growing = (last or steps >= _GROWING) and self._check_bounded(path, last)
        if last or (self._is_late and not growing and not self._wandering.is_worth_waiting(path)):
            return self._give_up(path)
        return None

    def _pushed_off(self, rest: FixedPoint) -> bool:
        """Move the orbit off an unstable equilibrium, once, a little way back towards the start.

        Long implicit steps and rounding can hold an orbit on one. A symmetry of the start, or an
        absent species, survives the push and brings it back.
        """
        explorer = self.explorer
        push = _PUSH * (explorer.start[:-1] - rest.state) * explorer.scales.watched
        push[[*explorer.angles.winding, *explorer.scales.logarithms]] = 0.0
        if self._was_pushed or explorer.halted or not push.any():
            return False
        state = np.where(explorer.scales.watched, rest.state + push, explorer.point[:-1])
        explorer.jump(np.append(state, explorer.point[-1]), 0.0)
        explorer.stepper = replace(explorer.stepper, step=0.1 / abs(rest.eigenvalues).max())
        self._was_pushed, self._arrived = True, np.inf
        return True

    def _closed_since(self, motion: Motion, path: Path) -> Motion | None:
        """The loop that the orbit has closed into while `motion` was measured, if it has. Dying
        transients have averages that converge like a torus's."""
        explorer = self.explorer
        if motion.loop is not None or motion.kind.mixes:
            return None
        run = Run(explorer.flow, explorer.stepper, FINE, explorer.point[None])
        recent = Path(run.record(min(path.steps // 4, explorer.capacity)))
        loop = closed_loop(explorer, recent, Returns(explorer).nearest(recent))
        return periodic_motion(explorer, loop) if loop else None

    def _check_bounded(self, path: Path, last: bool) -> bool:
        """Whether a state's range keeps on growing. An error if nothing can stop it any more."""
        explorer, peaks = self.explorer, self._peaks[-6:]
        grown = peaks[-1] / (peaks[0] + 1e-300)
        growing = explorer.moving & (grown > _GROWN) & (peaks[-1] > _STILL_GROWING * peaks[-3])
        growing &= self._spreads[-1] > self._spreads[-4]
        growing[list(explorer.angles.winding)] = False
        # A state that pulls itself back is only following the others, unless it has gone far.
        own = Sensitivity.along(explorer.flow, path).diagonal.max(axis=0)
        growing &= (own * path.duration > -_PULLED_BACK) | (grown > _GONE_FAR)
        # Nothing can stop a running total that is all there is to watch.
        lost = last | (explorer.scales.totals & (grown > _GROWN**3))
        lost = growing & (lost | (peaks[-1] > _GONE * peaks[0].max()))
        if lost.any() and path.duration > explorer.forcing.longest_period:
            index = int((lost * grown).argmax())
            raise failures.runaway(explorer.flow, path, index, explorer.elapsed)
        return bool(growing.any())

    def _give_up(self, path: Path) -> Motion:
        """The best that there is of an orbit that has not settled."""
        explorer = self.explorer
        seen = explorer.moving.any() and path.duration > explorer.forcing.longest_period
        motion = self._wandering.best(path) if seen else None
        if motion is None:
            raise AnalysisError(
                f"the orbit neither rests nor repeats by t = {explorer.elapsed:.3g}, and its time "
                "scales are too far apart to follow it further. Start nearer to where it settles."
            )
        if not self._wandering.is_stationary:
            self.warnings.append(
                f"{NOT_STATIONARY}: by t = {explorer.elapsed:.3g} the orbit is still "
                "changing slowly, or its trajectories lie on different attractors. Raise "
                "`transient`, or start nearer to where it settles."
            )
        return motion
