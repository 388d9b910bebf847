"""Dots that show the stretches in which the motion does not repeat."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from symkoop.continuation.diagram import Stretch
from symkoop.continuation.family import Family
from symkoop.continuation.probes import Probe
from symkoop.errors import SymkoopError
from symkoop.support.arrays import Real

# How many values the whole range would have, and how many typical turns are skipped and shown.
_VALUES, _SKIPPED, _SHOWN = 300, 60, 120
_SAMPLES_A_TURN = 48
_TOLERANCE = 1e-8
# The operations allowed for all the orbits.
_WORK = 6e9


class Scatter:
    """Called with a state's index, it gives values (n,) of the parameter and of the state.

    The orbits are followed on the first call, each from the nearest probe that saw such motion.
    """

    def __init__(
        self, family: Family, stretches: Sequence[Stretch], probes: Sequence[Probe]
    ) -> None:
        self._family = family
        self._places: list[tuple[float, Probe]] = []
        values = np.linspace(family.low, family.high, _VALUES)
        for stretch in stretches:
            seen = [x for x in probes if x.is_irregular and stretch.low <= x.value <= stretch.high]
            inside = values[(stretch.low <= values) & (values <= stretch.high)]
            # Beside other attractors, it is known to exist only where it was seen.
            for value in [x.value for x in seen] if stretch.branches or not seen else inside:
                self._places.append((value, seen[np.argmin([abs(x.value - value) for x in seen])]))

    def __call__(self, index: int) -> tuple[Real, Real]:
        dots = [np.empty((0, 2))]
        for value, states in self._orbits:
            heights = _peaks(states[:, index]) if self._family.is_free else states[:, index]
            dots.append(np.column_stack([np.full(len(heights), value), heights]))
        values, heights = np.vstack(dots).T
        return values, heights

    @cached_property
    def _orbits(self) -> list[tuple[float, Real]]:
        orbits, work = [], 0.0
        # In a scattered order, so that the dots only thin out if the work runs out.
        for at in np.random.default_rng(0).permutation(len(self._places)):
            value, found = self._places[at]
            try:
                dynamics = found.dynamics.with_parameters({self._family.name: float(value)})
            except SymkoopError:
                continue
            point, period = found.points[0].copy(), dynamics.base_period
            gaps = np.full(_SHOWN * _SAMPLES_A_TURN, found.period / _SAMPLES_A_TURN)
            if period:
                point[-1] *= period / found.dynamics.base_period
                gaps = np.full(_SHOWN, period)
            gaps[0] = _SKIPPED * (period or found.period) + (-point[-1] % period if period else 0)
            orbit = dynamics.advance(point[None], gaps, _TOLERANCE)
            if orbit.finished[0]:
                orbits.append(
                    (value, dynamics.wrap(orbit.points[0, :, :-1])[:, : dynamics.visible])
                )
            if (work := work + orbit.work) > _WORK:
                break
        return orbits


def _peaks(series: Real) -> Real:
    """The tops of parabolas through the samples at each local maximum."""
    before, top, after = series[:-2], series[1:-1], series[2:]
    is_peak = (top > before) & (top >= after)
    before, top, after = before[is_peak], top[is_peak], after[is_peak]
    return top + (after - before) ** 2 / (8 * (2 * top - before - after))
