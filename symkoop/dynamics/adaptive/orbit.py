"""An orbit that knows no units at first, and learns them from one segment to the next."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from symkoop.dynamics.adaptive.failures import FOREVER, SignLost, is_stalled
from symkoop.dynamics.adaptive.rounding import rounding_floor
from symkoop.dynamics.adaptive.scales import DEPTH, Scales, filled
from symkoop.dynamics.integration import Integration
from symkoop.dynamics.integrators.run import Stepper
from symkoop.dynamics.interface import FINE, FINEST, UNLIMITED, Dynamics
from symkoop.dynamics.jacobians import LARGE, LocalJacobians
from symkoop.dynamics.path import Path
from symkoop.dynamics.periodicity.angles import Angles
from symkoop.dynamics.periodicity.forcing import Forcing
from symkoop.dynamics.variables import from_logarithms
from symkoop.support.arrays import Array, Real
from symkoop.support.warn import Diagnostic

# In steps. Segments up to the second length are cheap, and are followed at the finest tolerance,
# since their errors would move the orbit within a family of closed orbits.
FIRST_SEGMENT, _FINEST_SEGMENT = 2**8, 2**10
# A segment lasts at most this many times as long as all before it. At rest, implicit steps grow
# without limit, and the rounding of the rates would then carry the orbit anywhere.
_MOST_LENGTHENING = 1000
# A floor that rounding once called for shrinks by this factor a segment, as the orbit moves on.
_FORGETTING = 0.5
# A state that has been put back on zero this often is pushed below it by the field itself.
_MOST_MENDED = 30
# Steps crowd at the jump of a gauge, down to a share of the typical step. So that they cannot drag
# that down in turn, it stays above this share of the mean step.
_OF_MEAN_STEP = 0.01
# An angle takes at least this many steps a turn, so that it is seen to go round.
_STEPS_A_TURN = 8

Watcher = Callable[[Path], None]


@dataclass(frozen=True)
class Variables:
    """Those in which an orbit of `dynamics` is followed: see `in_variables`."""

    dynamics: Dynamics
    signs: dict[int, int] = field(default_factory=dict)
    clocks: dict[int, tuple[float, float]] = field(default_factory=dict)

    def rewritten(self) -> Dynamics:
        is_own = not self.signs and not self.clocks
        return self.dynamics if is_own else self.dynamics.in_variables(self.signs, self.clocks)

    def points(self, points: Real) -> Real:
        """Points (…, S + 1) of these variables, in the system's own."""
        points = from_logarithms(points, self.signs)
        for index, (offset, rate) in self.clocks.items():
            points[..., index] = offset + rate * points[..., -1]
        return points


class AdaptiveOrbit:
    """It is at `point`, `elapsed` after the `start`. `halted`: the last segment was cut short.

    `dynamics` has all that is known so far. It and the points are in the `variables`, which are
    usually the system's own. `integrator` is "auto", or the name of the one to keep to.
    """

    def __init__(
        self, variables: Variables, start: Real, forcing: Forcing, integrator: str
    ) -> None:
        dynamics = variables.rewritten()
        self.variables, self.forcing, self.integrator = variables, forcing, integrator
        self.point, self.start = start, start
        self.angles, self._has_run, self._mended = Angles(dynamics), False, 0
        self.elapsed, self.halted = float(start[-1]), False
        self.warnings: list[Diagnostic] = []
        self.scales = Scales(dynamics, start[:-1], tuple(variables.signs))
        self.capacity = min(2**17, 2 ** int(np.log2(2**22 / (dynamics.size + 1))))
        max_change = np.append(np.full(dynamics.size, UNLIMITED), forcing.longest_early_step)
        for index, period in self.angles.candidates.items():
            max_change[index] = period / _STEPS_A_TURN
        scale = filled(abs(start[:-1]))
        rates = dynamics.velocity(start[None, :-1], start[-1])[0]
        step = float(np.clip(1e-6 / np.nanmax(abs(rates) / scale, initial=1e-100), 1e-30, 1e-6))
        stepper = Stepper(
            integrator == "stiff", *self.scales.limits(scale, scale), max_change, step
        )
        known = Integration(stepper=stepper, tolerance=FINE, anchor=start, step_rate=1 / step)
        self.dynamics = dynamics.using(known)
        self.update_angles(Path(start[None]))

    @property
    def moving(self) -> Array:
        return self.scales.moving

    @property
    def base_period(self) -> float:
        """That of which any period is a multiple: 0 if nothing keeps time, ∞ if nothing repeats."""
        return self.dynamics.base_period

    def integration(self, anchor: Real, states: Real | None = None) -> Integration:
        """What has been learnt, for the system's own variables. The `anchor` (S + 1,) and the
        attractor's `states` (n, S) are in those too."""
        known, logs = self.dynamics.integration, list(self.variables.signs)
        scale, floor = known.stepper.scale.copy(), known.stepper.floor.copy()
        scale[logs] = abs((anchor[None] if states is None else states)[:, logs]).max(axis=0) + DEPTH
        floor[logs] = DEPTH * scale[logs]
        # Only the angles that the field reads still need short steps.
        read = [*self.dynamics.outline.reads, True]
        max_change = np.where(read, known.stepper.max_change, UNLIMITED)
        return replace(
            known,
            stepper=replace(known.stepper, scale=scale, floor=floor, max_change=max_change),
            anchor=anchor,
            breakpoints=self.forcing.breakpoints,
            longest_early_step=self.forcing.longest_early_step,
            logarithms=tuple(logs),
        )

    def restart(self) -> None:
        """Go back to the start, with the scales that have been learnt."""
        self.point, self.elapsed = self.start, float(self.start[-1])
        self.scales.forget_ranges(self.start[:-1])

    def limit_step(self, longest: float) -> None:
        max_change = np.append(self.dynamics.integration.stepper.max_change[:-1], longest)
        self.dynamics = self.dynamics.with_stepper(max_change=max_change)

    def jump(self, point: Real, duration: float, step: float | None = None) -> None:
        """Go on from a point that another orbit reached, `duration` from now, first by `step`."""
        self.point, self.elapsed = point.copy(), self.elapsed + duration
        if step is not None:
            self.dynamics = self.dynamics.with_stepper(step=step)

    def update_angles(self, path: Path, turns: float = 1.0) -> None:
        """Take in the states that cover more than `turns` of their period along `path`."""
        angles, known = self.angles, self.dynamics.integration
        angles.update(path, turns)
        winding = tuple(sorted(angles.winding))
        known = replace(known, angles=dict(angles.periods), winding=winding, joined=angles.joined)
        self.dynamics = self.dynamics.using(known)

    def extend(
        self, steps: int, horizon: float = 2 * FOREVER, watch: Watcher | None = None
    ) -> Path:
        """Go on for `steps` steps, or until `horizon` has passed.

        Of a segment too long to keep, every so many steps are returned, and `watch` sees them all.
        """
        if not self.dynamics.forced:
            self.point = np.append(self.point[:-1], 0.0)  # so that short steps are not rounded away
        if had_scales := self._has_run:
            # A map can take no step shorter than its tick, and would never move again.
            step = max(self.dynamics.integration.stepper.step, self.dynamics.tick)
            usual, so_far = FIRST_SEGMENT * step, self.elapsed - self.start[-1]
            horizon = min(horizon, max(_MOST_LENGTHENING * (so_far or usual), usual))
        self._has_run = True
        path, self.halted = self._attempt(self.dynamics, steps, horizon, watch)
        if had_scales and (regrown := self.scales.regrown(path)).any():
            raise SignLost(regrown)
        if self.halted and self._mended < _MOST_MENDED and self.scales.undershot(path).any():
            # A dying state has dipped below zero by the integrator's error, as under a root.
            path.states[-1, self.scales.undershot(path)] = 0.0
            self.halted, self._mended = False, self._mended + 1
        if self.halted and path.duration < FOREVER:
            # A state that had not yet moved may have been held to an accuracy that means nothing.
            self._learn_rounding(LocalJacobians.along(self.dynamics, path.halves[1]))
            spread = path.spread.clip(max=1e6 * self.dynamics.scale)
            scale = filled(np.maximum(self.scales.peak, spread))
            loose = self.dynamics.rescaled(*self.scales.limits(scale, scale))
            other, halted = self._attempt(loose, steps, horizon, None)
            if not halted:
                path, self.halted, self.dynamics = other, False, loose
        late = path.halves[1]
        if self.integrator == "auto" and not self.halted and len(path) > 32:
            faster = self._relative_where_rising(self.dynamics, late.states[0]).with_faster_method(
                late
            )
            self.dynamics = self.dynamics.with_stepper(stiff=faster.integration.stepper.stiff)
        self.jump(path.points[-1], path.duration)
        self.scales.extend(path)
        if not self.halted:
            self._learn(path, had_scales)
        return path

    def _learn(self, path: Path, had_scales: bool) -> None:
        if self.dynamics.integration.stepper.stiff:
            self._keep_laws()
        self.update_angles(path)
        local = LocalJacobians.along(self.dynamics, path.halves[1])
        if len(path) > FIRST_SEGMENT and had_scales:
            self._learn_rounding(local)
        least = _OF_MEAN_STEP * path.duration / path.steps if self.dynamics.gauges else 0.0
        step = float(np.median(local.steps).clip(max(least, 1e-60), FOREVER))
        dynamics = self.dynamics.rescaled(
            *self.scales.learn(path, local, self.angles.periods), step
        )
        rate = max(1 / step, path.steps / (path.duration or step))
        self.dynamics = dynamics.using(replace(dynamics.integration, step_rate=rate))

    def _learn_rounding(self, local: LocalJacobians) -> None:
        found = rounding_floor(self.dynamics, self.dynamics.integration.stepper, local)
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

    def _relative_where_rising(self, dynamics: Dynamics, state: Real) -> Dynamics:
        """A state that is still rising from zero would outgrow any scale."""
        scale = np.where(self.scales.rising(state), UNLIMITED, dynamics.scale)
        return dynamics.with_stepper(scale=scale)

    def _attempt(
        self, dynamics: Dynamics, steps: int, horizon: float, watch: Watcher | None
    ) -> tuple[Path, bool]:
        """A segment, and whether it was cut short."""
        stride, stiff = max(1, steps // self.capacity), dynamics.integration.stepper.stiff
        is_cheap = steps <= _FINEST_SEGMENT and dynamics.size < LARGE and not stiff
        tolerance = FINEST if is_cheap else FINE
        dynamics = self._relative_where_rising(dynamics, self.point[:-1])
        if watch is None or stride == 1:
            path = dynamics.record(self.point, steps // stride, tolerance, stride, horizon)
        else:
            path = _in_pieces(dynamics, self.point, steps // stride, stride, horizon, watch)
        if not path.is_complete or path.duration > FOREVER:
            return path, True
        if path.steps < steps or not is_stalled(dynamics, path, self.elapsed):
            return path, False
        # The segment may only have ended among the short steps that cross a jump.
        further = dynamics.record(path.points[-1], 2**12, tolerance)
        elapsed = self.elapsed + path.duration
        return path, not further.is_complete or is_stalled(dynamics, further, elapsed)


def _in_pieces(
    dynamics: Dynamics, point: Real, count: int, stride: int, horizon: float, watch: Watcher
) -> Path:
    """As `dynamics.record` with this `stride`, but `watch` sees every step, `count` at a time."""
    kept = [point[None]]
    for _ in range(stride):
        piece = dynamics.record(point, count, FINE, 1, horizon)
        point, horizon = piece.points[-1], horizon - piece.duration
        kept.append(piece.points[stride::stride].copy())
        if piece.steps < count or not piece.is_complete or horizon <= 0:
            kept.append(piece.points[-1:])
            break
        watch(piece)
    return Path(np.vstack(kept), stride, piece.is_complete)
