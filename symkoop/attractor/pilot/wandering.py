"""Motion that neither rests nor closes: is it chaos or a torus, and has it settled?"""

from dataclasses import replace

import numpy as np

from symkoop.attractor.chaos import Chaos
from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.chaos import chaotic_motion
from symkoop.attractor.pilot.explorer import Explorer
from symkoop.attractor.pilot.loops import attracting_loop
from symkoop.attractor.pilot.lyapunov import Stretching, affordable_lanes, stretching
from symkoop.attractor.pilot.motion import (
    CONVERGED,
    STEADY_TURNS,
    Motion,
    is_steady,
    periodic_motion,
    regular_motion,
)
from symkoop.attractor.pilot.returns import Return
from symkoop.attractor.pilot.sensitivity import keeps_volume
from symkoop.attractor.undetermined import Undetermined
from symkoop.dynamics.path import Path
from symkoop.sampling.scaling import Geometry

# Means that differ by less than this many deviations count as the same.
_STATIONARY = 0.3
# From legs of this many steps on, averages that have not converged are not waited for.
_PATIENCE = 2**15
# Averages that move the same way, at this cosine between two looks, show a transient. It is
# waited for until they move by less than the second number, or fall by the third from look to look.
_SAME_WAY, _NEGLIGIBLE, _CONVERGING = 0.9, 1e-7, 100
# Past `_PATIENCE`, averages must improve by this factor over three looks to be waited for.
_IMPROVING = 8
# Weak chaos is looked for over this many turns, if the budget buys at least the second in steps.
_MOST_TURNS, _LEAST_STEPS = 2000, 2**13
# Ordinary chaos shows within the first number of turns, and that of thin bands within the second.
_TELLING_TURNS = (100.0, 400.0)


class Wandering:
    """It remembers its looks at the earlier legs."""

    def __init__(self, explorer: Explorer) -> None:
        self.explorer = explorer
        self._looks: list[Motion] = []
        self._left_chaos = 0
        # A bounded flow that keeps volumes has no transient, by Poincaré's recurrence theorem.
        self._recurs = False

    def settled(self, path: Path, returns: list[Return]) -> Motion | None:
        """The motion along `path`, which has these near `returns`, if it is stationary."""
        motion = self._settled(path, returns)
        if motion is not None and motion.loop is None:
            self.explorer.scales.sort_totals(path)
        return motion

    @property
    def is_stationary(self) -> bool:
        """Whether the last look was at a motion that has stopped changing."""
        if self._recurs and not self._was_chaotic:
            return True
        if not self._looks:
            return False
        motion = self._looks[-1]
        changing = motion.kind is Undetermined and len(self._looks) > 1 and self._is_trending()
        return motion.disagreement < _STATIONARY and not changing

    def is_worth_waiting(self, path: Path) -> bool:
        """Whether much longer legs may yet show a closed orbit, or the end of a transient."""
        if self.is_stationary or self._was_chaotic:
            return False
        if not self.explorer.moving.any():
            return True
        geometry = self.explorer.geometry(path)
        return not self._stretching(path, geometry).is_chaotic

    def best(self, path: Path) -> Motion | None:
        """The last look, when there is no time for more."""
        explorer = self.explorer
        geometry = explorer.geometry(path)
        motion = self._looks[-1] if self._looks else regular_motion(explorer, path, geometry)
        if motion is not None and not self._was_chaotic:
            growth = self._long_stretching(path, geometry, motion)
            if growth is not None and growth.is_chaotic:
                self._chaos(path, geometry, growth)
                motion = self._looks[-1] if self._was_chaotic else motion
        explorer.scales.sort_totals(path)
        return motion

    @property
    def _was_chaotic(self) -> bool:
        return bool(self._looks) and self._looks[-1].kind is Chaos

    def _settled(self, path: Path, returns: list[Return]) -> Motion | None:
        explorer = self.explorer
        geometry = explorer.geometry(path)
        self._recurs = (
            keeps_volume(explorer.flow, path) and path.duration > STEADY_TURNS * geometry.period
        )
        growth = self._stretching(path, geometry) if is_steady(explorer, path, geometry) else None
        if growth is not None and growth.is_chaotic:
            return self._chaos(path, geometry, growth)
        loop = attracting_loop(explorer, path, returns)
        if loop and (closed := periodic_motion(explorer, loop)):
            return closed
        motion = growth and regular_motion(explorer, path, geometry)
        if not growth or not motion or not self._is_final(motion, path.steps):
            return None
        # Chaos in thin bands has averages that converge like those of a torus.
        growth = self._long_stretching(path, geometry, motion) or growth
        if growth.is_chaotic:
            return self._chaos(path, geometry, growth)
        return (
            motion if motion.kind is not Undetermined else replace(motion, lyapunov=growth.exponent)
        )

    def _chaos(self, path: Path, geometry: Geometry, growth: Stretching) -> Motion | None:
        explorer = self.explorer
        # On a plane, by Poincaré and Bendixson, only the integrator's errors can look like chaos.
        if explorer.moving.sum() + len(explorer.forcing.frequencies) <= 2:
            motion = regular_motion(explorer, path, geometry)
            return motion if motion and self._is_final(motion, path.steps) else None
        motion = chaotic_motion(self.explorer, path, geometry, growth, wary=self._left_chaos < 2)
        self._left_chaos += motion is None
        return motion if motion and self._is_final(motion, path.steps) else None

    def _long_stretching(self, path: Path, geometry: Geometry, seen: Motion) -> Stretching | None:
        """Over many more turns, if the field can stretch at all: as many as come cheaply, and at a
        high price as many as chaos needs to show if the averages have not converged."""
        explorer, pace = self.explorer, path.steps * geometry.period / path.duration
        if not len(explorer.flow.pattern):
            return None
        work, starts = pace * explorer.stepper.cost(explorer.flow, 4), path.halves[1].spots(4)
        turns, growth = min(_MOST_TURNS, budget.WEAK_CHAOS / work), None
        if turns * pace >= _LEAST_STEPS:
            growth = stretching(explorer, geometry, starts, turns, pace)
        for more in _TELLING_TURNS if seen.kind is Undetermined else ():
            more = min(more, budget.UNDETERMINED / work)
            if more > 2 * turns and not (growth and growth.is_chaotic):
                turns, growth = more, stretching(explorer, geometry, starts[::2], more, pace)
        return growth

    def _stretching(self, path: Path, geometry: Geometry) -> Stretching:
        """Over a part of the leg's length; and over more while it is neither shear nor chaos."""
        explorer, turns = self.explorer, path.duration / geometry.period
        share = min(0.5, 2**12 / path.steps)
        lanes = affordable_lanes(explorer, share * path.steps)
        starts, pace = path.halves[1].spots(lanes), path.steps / turns
        work = share * path.steps * explorer.stepper.cost(explorer.flow, lanes)
        for longer in (1, 4, 16):
            growth = stretching(explorer, geometry, starts, longer * share * turns, pace)
            if not growth.is_suspect or longer * work > budget.SUSPECTED_CHAOS:
                break
        return growth

    def _is_final(self, motion: Motion, steps: int) -> bool:
        self._looks.append(motion)
        if motion.kind is Chaos:
            return motion.disagreement < _STATIONARY
        # Averages that go on changing the same way, however little, show a transient dying out.
        if self._is_trending():
            return motion.disagreement < _NEGLIGIBLE
        improving = (
            motion.disagreement < max(look.disagreement for look in self._looks[-3:]) / _IMPROVING
        )
        stagnant = steps >= _PATIENCE and not improving and motion.disagreement < _STATIONARY
        return motion.disagreement < 0.1 * CONVERGED or stagnant

    def _is_trending(self) -> bool:
        """Whether the averages may have moved the same way in the last two looks."""
        trends = [motion.trend for motion in self._looks[-2:] if motion.trend is not None]
        if len(trends) < 2 or trends[0].shape != trends[1].shape:
            return True
        if self._looks[-1].disagreement < self._looks[-2].disagreement / _CONVERGING:
            return False
        return bool(trends[0] @ trends[1] > _SAME_WAY * np.prod(np.linalg.norm(trends, axis=1)))
