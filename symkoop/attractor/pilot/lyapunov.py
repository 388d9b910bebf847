"""The leading Lyapunov exponent, which tells chaos from regular motion."""

import math
from dataclasses import dataclass

import numpy as np

from symkoop.attractor.pilot import budget
from symkoop.attractor.pilot.explorer import Explorer
from symkoop.dynamics.integrators.run import FINE, Run
from symkoop.runtime.lanes import LANES
from symkoop.sampling.scaling import Geometry
from symkoop.support.arrays import Real

# How far a neighbouring orbit starts: well above the integrator's error, and still linear.
_APART = 1e-7
# Shear stretches in proportion to time, which over the measured part is threefold: a growth of
# log 3 = 1.1. Above the first of these there is more than shear, and above the second chaos.
_MORE_THAN_SHEAR, _CHAOTIC = 1.7, 4.0


@dataclass(frozen=True)
class Stretching:
    """For each lane: the log of a perturbation's growth, and the time that it took."""

    growth: Real
    durations: Real

    @property
    def exponent(self) -> float:
        return float(self.growth.sum() / max(self.durations.sum(), 1e-300))

    def joined(self, other: "Stretching") -> "Stretching":
        durations = np.append(self.durations, other.durations)
        return Stretching(np.append(self.growth, other.growth), durations)

    @property
    def is_chaotic(self) -> bool:
        return bool(np.median(self.growth) > _CHAOTIC)

    @property
    def is_suspect(self) -> bool:
        """More than shear, but not yet enough for chaos."""
        return bool(_MORE_THAN_SHEAR < np.median(self.growth) <= _CHAOTIC)


def affordable_lanes(explorer: Explorer, steps: float) -> int:
    """Lanes are free only while the field is cheap. Past that, long orbits tell more than many."""
    work = steps * explorer.stepper.cost(explorer.flow, LANES)
    return LANES if work < budget.EIGHT_LANES else 4 if work < budget.FOUR_LANES else 2


def stretching(
    explorer: Explorer, geometry: Geometry, points: Real, turns: float, steps_a_turn: float
) -> Stretching:
    """Along the orbits from points (lanes, S + 1). The first third only lets the direction settle.

    The perturbation obeys v̇ = DV v. A stiff field, or one with jumps, which DV does not see,
    is followed along a neighbouring orbit instead.
    """
    flow, stepper = explorer.flow, explorer.stepper
    # A state that stays exactly where it is marks an invariant subspace, which the orbit keeps to.
    scale = np.where(explorer.moving, stepper.scale, np.inf)
    directions = np.random.default_rng(0).normal(size=(len(points), flow.size)) * explorer.moving
    directions *= explorer.resolution(points[:, :-1])
    by_neighbour = stepper.stiff or flow.switches
    parts = 3 * (min(math.ceil(turns / 6), 400) if by_neighbour else math.ceil(turns / 100))
    limit = 30 * steps_a_turn * turns / parts + 3000
    if by_neighbour:
        starts = points + _APART * np.pad(directions, ((0, 0), (0, 1)))
        run, twin = (Run(flow, stepper, FINE, each) for each in (points, starts))
    else:
        run = Run(flow, stepper, 1e-8, points, geometry.clock, directions)
    growth, times = np.zeros((2, parts + 1, len(points)))
    vectors: Real
    for part in range(1, parts + 1):
        if by_neighbour:
            run.move(geometry.period * turns / parts, limit)
            twin.move(geometry.period * turns / parts, limit)
            vectors = (twin.rows - run.rows)[:, :-1] / _APART
        else:
            run.move(geometry.turn * turns / parts, limit)
            vectors = run.rows[:, flow.size + 1 :]
        states = run.rows[:, : flow.size]
        local = np.minimum(
            scale, explorer.resolution(states) * np.where(explorer.moving, 1, np.inf)
        )
        lengths = np.nan_to_num(abs(vectors / local).max(axis=1), nan=1.0).clip(1e-250, 1e250)
        vectors /= lengths[:, None]
        if by_neighbour:
            lost = lengths[:, None] < 1e-100
            twin.rows[:] = run.rows
            twin.rows[:, :-1] += _APART * np.where(lost, directions, vectors)
            lengths = lengths.clip(1e-8)
        growth[part], times[part] = growth[part - 1] + np.log(lengths), run.rows[:, flow.size]
    return Stretching(growth[-1] - growth[parts // 3], times[-1] - times[parts // 3])
