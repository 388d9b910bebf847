"""What a segment of the orbit says of each state: whether it moves, and how finely to follow it."""

from functools import cached_property

import numpy as np

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.jacobians import LocalJacobians
from symkoop.dynamics.path import Path, mean_and_deviation
from symkoop.dynamics.variables import LOG_SCALE
from symkoop.equations.analysis.accumulation import accumulating_states
from symkoop.equations.analysis.conservation import conservation_laws
from symkoop.equations.analysis.zeros import absent_states, populations
from symkoop.support.arrays import Array, Real

# A state that keeps its sign is followed to this share of its range. Across jumps, whose timing
# errors are absolute, it is followed to the second.
DEPTH, _DEPTH_WITH_JUMPS = 1e-120, 1e-6
# A change of this share of a state's value is rounding, summed over some steps.
ROUNDING = 3e-13
# A state whose spread has fallen to this share of its range, and goes on falling, has died away.
# At the second it has, whatever it does.
_FADED, _GONE = 1e-9, 1e-14
# A state that moves by less than this share of what the others could move it echoes their errors.
_ECHO = 1e-7
# A vanished population is back above this share of its range. It will be back if it grows at more
# than the second share of the fastest rate, which is well above that rate's rounding.
_REVIVED, _GROWING = 1e-6, 1e-9
# A total is bounded if a segment's first sixteenth holds this share of its range. A random walk's
# holds a quarter.
_BOUNDED = 0.8
# A moving state is falling if a segment's second half has this share of the first's spread. One
# that had died away stays so below the second share.
_FALLING, _NOT_RISING = 0.7, 1.05
# A state that changes sign is followed down to this multiple of that quantile of its size. For a
# sine that is about its range, and for a state that lingers near zero far less.
_ABOVE_LOW, _LOW = 30, 0.04
# No change is measured against less than this share of the state's value, or rounding would show;
# nor, once it has died away, against less than the second share of its range.
OF_VALUE, _OF_PEAK = 1e-5, 1e-6
# A moving state is followed to this share of the noise that the others' errors could cause in it.
_OF_NOISE = 1e-3
_TINY = 1e-100


class Scales:
    """What is known of each state. The attributes are (S,).

    peak         its range since the start
    watched      whether it must settle, and `moving` whether it then changed on the last segment
    absent       it is zero, and stays so
    populations  it can neither reach zero nor leave it; `logarithms` lists those held as log|x|
    totals       it only accumulates
    regrows      it is no population, but must be followed like one
    rounding     the least size against which its error can be measured
    """

    def __init__(self, flow: CompiledField, start: Real, logarithms: tuple[int, ...] = ()) -> None:
        self.flow, self.logarithms = flow, logarithms
        self._least = self._most = start
        system, indices = flow.system, np.arange(flow.size)
        absent = absent_states(system, start)
        self.absent: Array = np.isin(indices, absent)
        self.populations: Array = np.isin(indices, populations(system, absent)) & (start != 0)
        self.totals: Array = np.isin(indices, accumulating_states(system)) & ~self.absent
        # A state that neither the field nor the user's own embedding reads may do as it likes.
        self.watched: Array = np.ones(flow.size, bool)
        if system.embedding is not None:
            self.watched = np.array([state in flow.whole.symbols for state in system.states])
        if system.embedding is not None or not self.totals.all():
            self.watched &= ~self.totals
        self.moving: Array = self.watched
        self.revivals = np.zeros(flow.size, int)
        self.rounding = np.zeros(flow.size)
        self.regrows: Array = np.zeros(flow.size, bool)
        self._vanished: Array = np.zeros(flow.size, bool)

    @cached_property
    def laws(self) -> Real:
        """(C, S): the linear conservation laws among the states that are no running totals."""
        return conservation_laws(self.flow.system, set(np.flatnonzero(self.totals).tolist()))

    def watch(self, states: Array) -> None:
        """Count these totals (S,) as part of the motion, since they stay bounded."""
        if self.flow.system.embedding is None:
            self.watched, self.moving = self.watched | states, self.moving | states

    @property
    def peak(self) -> Real:
        return self._most - self._least

    def extend(self, path: Path) -> None:
        self._least = np.minimum(self._least, path.bounds[0])
        self._most = np.maximum(self._most, path.bounds[1])

    def forget_ranges(self, start: Real) -> None:
        """When the orbit begins again at `start`. Beside ranges to come it would seem at rest."""
        self._least = self._most = start

    def rising(self, state: Real) -> Array:
        """Which states have come from near zero, and at `state` (S,) are as far from it as ever."""
        rising = (abs(state) >= np.maximum(self._most, -self._least)) & (abs(state) < 2 * self.peak)
        rising[list(self.logarithms)] = False
        return rising & (self._most * self._least >= 0)

    def lost(self, path: Path) -> Array:
        """Populations that fell too low to be followed, and have come back or are about to."""
        chosen = self.populations
        sizes = abs(path.states[:, chosen]) / (self.peak[chosen] + _TINY)
        vanished = np.maximum.accumulate(sizes < 1e3 * DEPTH) | self._vanished[chosen]
        lost = np.zeros(self.flow.size, bool)
        lost[chosen] = (vanished & (sizes > _REVIVED)).any(axis=0)
        self._vanished[chosen] = vanished[-1]
        if self._vanished.any() and not lost.any():
            late, flow = path.halves[1], self.flow
            samples, diagonal = late.samples(256), flow.pattern[:, 0] == flow.pattern[:, 1]
            rates = np.zeros((len(samples), flow.size))
            entries = flow.jacobian_entries(samples.states, samples.times)[:, diagonal]
            rates[:, flow.pattern[diagonal, 0]] = np.where(np.isfinite(entries), entries, 0.0)
            mean, deviation = mean_and_deviation(rates, samples.weights)
            size = np.average(abs(rates), axis=0, weights=samples.weights)
            unsure = np.minimum(3 * deviation / np.sqrt(len(samples)), size / 2)
            unsure += _GROWING * abs(mean).max()
            lost = self._vanished & (mean > unsure) & (mean * late.duration > 1)
        return lost

    def learn(
        self, path: Path, local: LocalJacobians, periods: dict[int, float]
    ) -> tuple[Real, Real]:
        """Update `moving`, and return the `Stepper`'s scale and floor."""
        spread, here = path.spread.copy(), abs(local.states)
        keeps_sign = (path.bounds[0] > 0) | (path.bounds[1] < 0)
        for index, period in periods.items():
            spread[index], keeps_sign[index] = min(spread[index], period), False
        # A state that lingers near zero may grow back, and so must stay accurate there.
        depth = np.where(
            keeps_sign, 0.0, _ABOVE_LOW * np.quantile(abs(path.spots(256)[:, :-1]), _LOW, axis=0)
        )
        depth[list(periods)] = np.inf
        depth[~keeps_sign & self.flow.switches] = np.inf  # where steps crowd is then no guide
        sizes = np.minimum(spread, here + depth) + OF_VALUE * here
        self.moving, sizes = self._sort_out(path, local, sizes, keeps_sign)
        # To ask for less than the noise that comes in from the other states would stall the steps.
        noise = local.influence(sizes + 0.1 * here) * np.where(self.moving, _OF_NOISE, 1.0)
        fading = np.minimum(_OF_PEAK * self.peak, np.where(self.moving, spread, np.inf))
        scale = filled(np.maximum(np.maximum(spread, fading), np.median(noise, axis=0)))
        lowest = (_DEPTH_WITH_JUMPS if self.flow.switches else DEPTH) * scale + noise.min(axis=0)
        floor = np.where(self.moving, np.minimum(lowest + depth, scale), scale)
        return self.limits(scale, floor)

    def limits(self, scale: Real, floor: Real) -> tuple[Real, Real]:
        """A `Stepper`'s scale and floor, mended by what is known: no state is asked for less than
        its rounding, and populations are followed relative to their own size."""
        scale = np.maximum(scale, self.rounding)
        floor = np.maximum(np.where(self.regrows, DEPTH * scale, floor), self.rounding)
        floor = np.where(self.populations, DEPTH * scale, floor)
        scale[list(self.logarithms)] = floor[list(self.logarithms)] = LOG_SCALE
        return scale, floor

    def undershot(self, path: Path) -> Array:
        """States that have come down from above, and end `path` a mere error below zero."""
        end, most = path.states[-1], np.maximum(self._most, path.bounds[1])
        low = np.minimum(self._least, path.bounds[0])
        return (end < 0) & (low > -_FADED * most) & (path.halves[1].spread < _REVIVED * most)

    def regrown(self, path: Path) -> Array:
        """If a state that had died away from above has along `path` grown out of the integrator's
        error with the wrong sign: all that had died away, since they may grow back together."""
        most = np.maximum(self._most, path.states[0])
        positive = (self._least >= -_REVIVED * most) & (most > 0) & self.watched & ~self.regrows
        if not (positive & (path.bounds[0] < -_REVIVED * most)).any():
            return np.zeros(self.flow.size, bool)
        before = ~np.maximum.accumulate(path.states < -_REVIVED * most)
        # A state that truly crosses zero does not linger there for several steps.
        faded = positive & (((abs(path.states) < _FADED * most) & before).sum(axis=0) >= 4)
        return faded & (faded & ~before[-1]).any()

    def _sort_out(
        self, path: Path, local: LocalJacobians, sizes: Real, keeps_sign: Array
    ) -> tuple[Array, Real]:
        """Which states neither have died away nor only echo the errors of the others; and `sizes`
        (k, S), in which an echo has the size of what it echoes."""
        early, late = (half.spread for half in path.halves)
        spread, peak = path.spread, self.peak
        shrinking = (spread <= _FADED * peak) & (
            late < np.where(self.moving, _FALLING, _NOT_RISING) * early
        )
        gone = (spread <= _GONE * peak) & ~(keeps_sign & (late > early))
        moving = self.watched & ~(shrinking | gone | (spread <= ROUNDING * abs(path.states[-1])))
        echoes = np.zeros(self.flow.size, bool)
        while True:
            influence = local.influence(sizes)
            fresh = ~echoes & (spread < _ECHO * np.median(influence, axis=0))
            if not fresh.any():
                return moving & ~echoes, sizes
            echoes |= fresh
            sizes = np.where(fresh, influence, sizes)


def filled(scale: Real) -> Real:
    """A state that gives no hint of its size borrows from the others."""
    known = scale[scale > _TINY]
    return np.where(scale > _TINY, scale, 1e-3 * known.min() if len(known) else 1e-12)
