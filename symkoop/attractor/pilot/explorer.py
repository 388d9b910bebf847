"""The pilot's trajectory. It knows no units at first, and learns them from leg to leg."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from symkoop.attractor.pilot.failures import FOREVER, SignLost, is_stalled
from symkoop.attractor.pilot.rounding import rounding_floor
from symkoop.attractor.pilot.scales import Scales, filled
from symkoop.attractor.pilot.sensitivity import LARGE, Sensitivity
from symkoop.dynamics.field import Flow
from symkoop.dynamics.integrators.run import FINE, FINEST, UNLIMITED, Run, Stepper
from symkoop.dynamics.path import Path
from symkoop.dynamics.periodicity.angles import Angles
from symkoop.dynamics.periodicity.forcing import Forcing
from symkoop.sampling.scaling import Coordinates, Geometry, fit_geometry
from symkoop.support.arrays import Array, Real

# An implicit step costs several explicit ones, so it must be this much longer to be worth it.
_STIFF_GAIN = 4.0
# The stiff integrator is tried above the first h·ρ(DV), and the explicit one below the second.
# Stability holds an
# explicit step to about 6, and accuracy in a stiff direction to much less.
_TRY_STIFF, _UNSTABLE = 0.5, 3.0
FIRST_LEG, _FINEST_LEG = 2**8, 2**10
# A leg lasts at most this many times as long as all before it. At rest, implicit steps grow without
# limit, and the rounding of the rates would then carry the orbit anywhere.
_MOST_LENGTHENING = 1000
# A floor that rounding once called for shrinks by this factor a leg, as the orbit moves on.
_FORGETTING = 0.5
# A state that has been put back on zero this often is pushed below it by the field itself.
_MOST_MENDED = 30

Watcher = Callable[[Path], None]


class Explorer:
    """`point` is where it is, `elapsed` after the start. `halted`: the last leg was cut short."""

    def __init__(
        self,
        flow: Flow,
        start: Real,
        forcing: Forcing,
        integrator: str,
        logarithms: tuple[int, ...] = (),
    ) -> None:
        self.flow, self.forcing, self.integrator = flow, forcing, integrator
        self.point, self.start = start, start
        self.angles, self._has_run, self._mended = Angles(flow), False, 0
        self.elapsed, self.halted = float(start[-1]), False
        self.scales = Scales(flow, start[:-1], logarithms)
        self.capacity = min(2**17, 2 ** int(np.log2(2**22 / (flow.size + 1))))
        reach = np.full(flow.size + 1, UNLIMITED)
        reach[-1] = forcing.early_reach
        for index, period in self.angles.candidates.items():
            reach[index] = period / 8
        scale = filled(abs(start[:-1]))
        speed = np.nanmax(abs(flow.field(start[None, :-1], start[-1])[0]) / scale, initial=1e-100)
        step = float(np.clip(1e-6 / speed, 1e-30, 1e-6))
        scale, floor = self.scales.limits(scale, scale)
        self.stepper = Stepper(integrator == "stiff", scale, floor, reach, step)

    @property
    def moving(self) -> Array:
        return self.scales.moving

    @property
    def coordinates(self) -> Coordinates:
        angles = self.angles
        left_out = tuple(np.flatnonzero(self.scales.left_out).tolist())
        return Coordinates(
            self.moving, dict(angles.periods), angles.joined, self.forcing.frequencies, left_out
        )

    def geometry(self, path: Path) -> Geometry:
        """The embedding and the clock that suit a leg."""
        samples = path.samples(4096 if self.flow.size < LARGE else 1024)
        return fit_geometry(self.flow, samples, self.coordinates)

    def resolution(self, states: Real) -> Real:
        """The size against which a change in each of these states counts."""
        return np.minimum(self.stepper.scale, abs(states) + self.stepper.floor)

    def restart(self) -> None:
        """Go back to the start, with the scales that have been learnt."""
        self.point, self.elapsed = self.start, float(self.start[-1])
        self.scales.forget_totals(self.start[:-1])

    def limit_step(self, reach: float) -> None:
        self.stepper = replace(self.stepper, reach=np.append(self.stepper.reach[:-1], reach))

    def jump(self, point: Real, duration: float) -> None:
        """Go on from a point that another run reached, `duration` from now."""
        self.point, self.elapsed = point.copy(), self.elapsed + duration

    def leg(self, steps: int, horizon: float = 2 * FOREVER, watch: Watcher | None = None) -> Path:
        """Go on for `steps` steps, or until `horizon` has passed.

        Of a leg too long to keep, only every so many steps are returned, and `watch` sees them all.
        """
        if not self.flow.forced:
            self.point = np.append(self.point[:-1], 0.0)  # so that short steps are not rounded away
        if had_scales := self._has_run:
            since = max(self.elapsed - self.start[-1], FIRST_LEG * self.stepper.step)
            horizon = min(horizon, _MOST_LENGTHENING * since)
        self._has_run = True
        path, self.halted = self._attempt(self.stepper, steps, horizon, watch)
        if had_scales and (regrown := self.scales.regrown(path)).any():
            raise SignLost(regrown)
        if self.halted and self._mended < _MOST_MENDED and self.scales.undershot(path).any():
            # A dying state has dipped below zero by the integrator's error, as under a root.
            path.states[-1, self.scales.undershot(path)] = 0.0
            self.halted, self._mended = False, self._mended + 1
        if self.halted and path.duration < FOREVER:
            # A state that had not yet moved may have been held to an accuracy that means nothing.
            self._learn_rounding(Sensitivity.along(self.flow, path.halves[1]))
            spread = path.spread.clip(max=1e6 * self.stepper.scale)
            scale = filled(np.maximum(self.scales.peak, spread))
            loose = self._rescaled(scale, scale)
            other, halted = self._attempt(loose, steps, horizon, None)
            if not halted:
                path, self.halted, self.stepper = other, False, loose
        sensitivity = Sensitivity.along(self.flow, path.halves[1])
        if self.integrator == "auto" and not self.halted and len(path) > 32:
            self._choose_integrator(path.halves[1], sensitivity.stiffness())
        self.jump(path.points[-1], path.duration)
        if self.stepper.stiff and not self.halted:
            self._keep_laws()
        self.scales.extend(path)
        if not self.halted:
            self.angles.update(path)
            if len(path) > FIRST_LEG and had_scales:
                self._learn_rounding(sensitivity)
            scale, floor = self.scales.learn(path, sensitivity, self.angles.periods)
            step = float(np.median(sensitivity.steps).clip(1e-60, FOREVER))
            self.stepper = replace(self.stepper, scale=scale, floor=floor, step=step)
        return path

    def _rescaled(self, scale: Real, floor: Real) -> Stepper:
        scale, floor = self.scales.limits(scale, floor)
        return replace(self.stepper, scale=scale, floor=floor)

    def _learn_rounding(self, local: Sensitivity) -> None:
        found = rounding_floor(self.flow, self.stepper, local)
        self.scales.rounding = np.maximum(found, _FORGETTING * self.scales.rounding)

    def _keep_laws(self) -> None:
        """Undo the drift of conserved totals, which a long implicit step makes out of rounding."""
        laws, state = self.scales.laws, self.point[:-1]
        rows = laws * np.sqrt(abs(state))
        drift = laws @ (state - self.start[:-1])
        if (abs(drift) > FINE * (abs(laws) @ abs(state))).any():
            sizes = np.linalg.norm(rows, axis=1) + 1e-300
            shift = np.linalg.lstsq(rows / sizes[:, None], drift / sizes, rcond=1e-12)[0]
            state -= shift * np.sqrt(abs(state))

    def _attempt(
        self, stepper: Stepper, steps: int, horizon: float, watch: Watcher | None
    ) -> tuple[Path, bool]:
        stride = max(1, steps // self.capacity)
        # The first legs are cheap, and their errors would move the orbit within a family of loops.
        is_cheap = steps <= _FINEST_LEG and self.flow.size < LARGE and not stepper.stiff
        tolerance = FINEST if is_cheap else FINE
        # A state that is still rising from zero would outgrow any scale, so its error is relative.
        scale = np.where(self.scales.rising(self.point[:-1]), UNLIMITED, stepper.scale)
        run = Run(self.flow, replace(stepper, scale=scale), tolerance, self.point[None])
        if watch is None or stride == 1:
            path = Path(run.record(steps // stride, stride, horizon), stride)
        else:
            path = _in_pieces(run, steps // stride, stride, horizon, watch)
        if not run.finished[0] or path.duration > FOREVER:
            return path, True
        if path.steps < steps or not is_stalled(self.flow, path, self.elapsed):
            return path, False
        # The leg may only have ended among the short steps that cross a jump.
        further = Path(run.record(2**12))
        return path, not run.finished[0] or is_stalled(
            self.flow, further, self.elapsed + path.duration
        )

    def _choose_integrator(self, path: Path, stiffness: float) -> None:
        """If the Jacobian hints that the other method would do better, race it over the path."""
        stiff = self.stepper.stiff
        if (stiffness > _UNSTABLE) if stiff else (stiffness < _TRY_STIFF):
            return
        rival = replace(self.stepper, stiff=not stiff)
        cost = (rival if rival.stiff else self.stepper).cost(self.flow)
        gain = max(_STIFF_GAIN, cost / replace(rival, stiff=False).cost(self.flow))
        scale = np.where(self.scales.rising(path.states[0]), UNLIMITED, rival.scale)
        run = Run(self.flow, replace(rival, scale=scale), FINE, path.points[:1])
        # An explicit step that stability holds back will never grow, while an implicit one may.
        allowed = path.steps * (0.7 * gain if stiff else 1 if stiffness > _UNSTABLE else 1 / gain)
        run.move(path.duration, allowed)
        if run.finished[0] and run.steps <= allowed:
            self.stepper = rival


def _in_pieces(run: Run, count: int, stride: int, horizon: float, watch: Watcher) -> Path:
    """As `run.record(count, stride, horizon)`, showing `watch` every step, `count` at a time."""
    kept = [run.rows[:1].copy()]
    for _ in range(stride):
        piece = Path(run.record(count, 1, horizon))
        horizon -= piece.duration
        kept.append(piece.points[stride::stride].copy())
        if piece.steps < count or not run.finished[0] or horizon <= 0:
            kept.append(piece.points[-1:])
            break
        watch(piece)
    return Path(np.vstack(kept), stride)
