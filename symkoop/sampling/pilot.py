"""The pilot run: follow the orbit in ever longer legs until it is clear where it ends."""

from dataclasses import replace

import numpy as np

from symkoop.arrays import Real
from symkoop.codegen.lanes import LANES
from symkoop.errors import AnalysisError
from symkoop.sampling import failures
from symkoop.sampling.chaos import chaotic_motion
from symkoop.sampling.explorer import Explorer
from symkoop.sampling.loops import attracting_loop, closed_loop
from symkoop.sampling.lyapunov import stretching
from symkoop.sampling.motion import Motion, is_steady, periodic_motion, regular_motion
from symkoop.sampling.path import Path
from symkoop.sampling.rest import Equilibrium, arrival, slow_approach
from symkoop.sampling.scaling import fit_geometry

# Lengths of legs, in steps: the first, and those from which the slower questions are asked.
_FIRST = 2**8
_WANDERING = 2**12
_CREEPING = 2**13
_UNDETERMINED = 2**15
# The longest leg takes about this long, by the sizes of the system.
_SECONDS = 0.8
# Means that differ by less than this many deviations count as the same.
STATIONARY = 0.3


class Pilot:
    """After `run`: `warnings`, and `transient`, the time that came before the last leg."""

    def __init__(self, explorer: Explorer) -> None:
        self.explorer = explorer
        self.warnings: list[str] = []
        self.transient = 0.0
        self._spreads: list[Real] = []
        self._peaks: list[Real] = []
        self._tried: list[Motion] = []
        self._calms = 0

    def run(self, transient: float = 0.0) -> Equilibrium | Motion:
        """Where the orbit ends, after at least `transient`. AnalysisError if it has no end."""
        explorer = self.explorer
        failures.check_start(explorer.flow, explorer.start)
        explorer.leg(_FIRST, min([*explorer.forcing.marks, transient or np.inf, 1e200]))
        explorer.restart()
        for mark in sorted({*explorer.forcing.marks, transient} - {0.0}):
            self._pass(mark)
        explorer.limit_step(explorer.forcing.reach)
        steps = _FIRST
        while True:
            self.transient = explorer.elapsed
            last = steps >= self._longest()
            if found := self._examine(explorer.leg(steps), steps, last):
                return found
            steps *= 2

    def _longest(self) -> float:
        return max(_WANDERING, _SECONDS / self.explorer.stepper.seconds(self.explorer.flow))

    def _pass(self, mark: float) -> None:
        """Go on to the time `mark`, or skip to it if it is out of reach."""
        explorer, steps = self.explorer, _FIRST
        while explorer.elapsed < mark * (1 - 1e-14):
            if steps > 4 * self._longest():
                return self._skip(mark)
            path = explorer.leg(steps, mark - explorer.elapsed)
            if explorer.halted:
                if explorer.flow.forced or not arrival(explorer, path):
                    raise failures.diagnosis(explorer.flow, path, explorer.elapsed)
                return
            steps *= 2

    def _skip(self, mark: float) -> None:
        explorer = self.explorer
        self.warnings.append(
            f"the transient lasts until t = {mark:.3g}, too long to follow, so the orbit skips "
            f"there from t = {explorer.elapsed:.3g}. If the system has several attractors, it may "
            "end on another."
        )
        explorer.jump(np.append(explorer.point[:-1], mark), mark - explorer.elapsed)

    def _examine(self, path: Path, steps: int, last: bool) -> Equilibrium | Motion | None:
        explorer = self.explorer
        self._spreads.append(path.spread)
        self._peaks.append(explorer.peak)
        if rest := arrival(explorer, path):
            # An orbit can pass very near a saddle, and then go on.
            final = rest.growth <= 0 or steps >= _WANDERING or last or explorer.halted
            self.transient = (
                explorer.elapsed if explorer.peak.any() and path.times[-1] < 1e100 else 0.0
            )
            return rest if final else None
        if explorer.halted:
            raise failures.diagnosis(explorer.flow, path, explorer.elapsed)
        if steps >= _CREEPING and (rest := slow_approach(explorer, path, self._spreads)):
            return rest
        if not explorer.moving.any():
            return self._give_up(path) if last else None
        recent = path if path.stride == 1 else explorer.leg(explorer.capacity)
        if explorer.halted:
            raise failures.diagnosis(explorer.flow, recent, explorer.elapsed)
        if (loop := closed_loop(explorer, recent)) and (motion := periodic_motion(explorer, loop)):
            self.transient = explorer.elapsed
            return motion
        if steps >= _WANDERING and (motion := self._wandering(path, recent, steps)):
            return motion
        return self._give_up(path) if last else None

    def _wandering(self, path: Path, recent: Path, steps: int) -> Motion | None:
        """Motion that neither rests nor closes, once it is stationary."""
        explorer = self.explorer
        geometry = fit_geometry(explorer.flow, path.samples(), explorer.coordinates)
        if not is_steady(explorer, path, geometry):
            return None
        turns = path.duration / geometry.period
        share = 0.5 if steps < _UNDETERMINED else 0.15
        starts = path.halves[1].spots(
            LANES if steps < _UNDETERMINED and not explorer.stepper.stiff else 3
        )
        first = stretching(explorer, geometry, starts, share * turns, path.steps / turns)
        if first.is_chaotic:
            motion = chaotic_motion(explorer, path, geometry, first, self._calms < 2)
            self._calms += motion is None
        elif (loop := attracting_loop(explorer, recent)) and (
            motion := periodic_motion(explorer, loop)
        ):
            return motion
        else:
            motion = regular_motion(explorer, path, geometry)
            motion = motion and replace(motion, lyapunov=first.exponent)
        if motion is None:
            return None
        self._tried.append(motion)
        if motion.regime == "chaotic":
            return motion if motion.doubt < STATIONARY else None
        settled = steps >= _UNDETERMINED and not self._is_trending() and motion.doubt < STATIONARY
        return motion if motion.doubt < 1e-7 or settled else None

    def _is_trending(self) -> bool:
        """Whether the averages have moved the same way in the last two looks."""
        trends = [motion.trend for motion in self._tried[-2:] if motion.trend is not None]
        if len(trends) < 2 or trends[0].shape != trends[1].shape:
            return True
        return bool(trends[0] @ trends[1] > 0.9 * np.prod(np.linalg.norm(trends, axis=1)))

    def _give_up(self, path: Path) -> Motion:
        """The best that there is of an orbit that has not settled, unless it is running away."""
        explorer, flow = self.explorer, self.explorer.flow
        peaks = self._peaks[-6:]
        growing = explorer.moving & (peaks[-1] > 3 * peaks[0]) & (peaks[-1] > 1.2 * peaks[-3])
        growing[list(explorer.angles.winding)] = False
        if growing.any():
            index = int((growing * peaks[-1] / (peaks[0] + 1e-300)).argmax())
            values = path.states[:, index]
            if np.count_nonzero(np.diff(values > values.mean())) > 0.005 * len(path):
                raise failures.growth(flow, index, values[abs(values).argmax()], explorer.elapsed)
            evidence = f" (it has reached {values[-1]:.3g} by t = {explorer.elapsed:.3g})"
            raise failures.drift(flow, index, evidence)
        motion = self._tried[-1] if self._tried else None
        if motion is None and explorer.moving.any():
            geometry = fit_geometry(flow, path.samples(), explorer.coordinates)
            motion = regular_motion(explorer, path, geometry)
            motion = motion and replace(motion, doubt=max(motion.doubt, STATIONARY))
        if motion is None:
            raise AnalysisError(
                f"the orbit neither rests nor repeats by t = {explorer.elapsed:.3g}, and its time "
                "scales are too far apart to follow it further. Start nearer to where it settles."
            )
        if motion.doubt >= STATIONARY or (motion.regime == "undetermined" and self._is_trending()):
            self.warnings.append(
                f"the samples are not stationary: by t = {explorer.elapsed:.3g} the orbit is still "
                "changing slowly, or its stretches lie on different attractors. Raise `transient`, "
                "or start nearer to where it settles."
            )
        return motion
