"""At which values orbits are followed: a few to begin with, and then more to check the branches."""

from contextlib import suppress
from itertools import count

from symkoop.attractor.coexisting.search import attractors_of
from symkoop.attractor.undetermined import Undetermined
from symkoop.continuation.assembly import branches_of
from symkoop.continuation.diagram import Stretch
from symkoop.continuation.family import share_at, value_at
from symkoop.continuation.probes import Probe, history_size, probe_at, probe_of
from symkoop.continuation.scouting import Scouts
from symkoop.continuation.search import Search
from symkoop.continuation.stretches import stretches_of
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.system import System
from symkoop.errors import AnalysisError, SymkoopError
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Real

# Where in the range the start is followed first, and where else if it reaches nothing there.
# Round shares would often land on a bifurcation.
_SHARES, _OTHER_SHARES = (0.4142, 0.0137, 0.9871), (0.2071, 0.6180, 0.8090)
# Scattered starts are followed at so many values across the range, and in so many stretches that
# have no attractor. After the third number of values, these operations end it.
_VALUES, _GAPS, _FEWEST_VALUES, _FOR_SCOUTS = 16, 8, 5, 4e9
# So do these, for the branches of what they find.
_FOR_FINDS = 7e9
_GOLDEN = 0.618034
# So many of one value's orbits get a pilot run, and so many runs in all may find nothing to follow
# even if those operations are spent.
_RUNS, _IDLE_RUNS = 4, 3
# Motion that does not repeat is taken to last for this share of the range on either side, and
# once those operations are spent, throughout its stretch.
_LASTS = 0.04
# A pilot run takes about so many operations, and so many steps of a full set of lanes.
_RUN, _RUN_STEPS = 1e8, 1e4
# A stretch that is narrower than this share of the parameter's unit is left alone.
_NARROW = 1e-3


class Probing:
    """The `probes` so far, and the values at which the orbits reached no attractor."""

    def __init__(self, system: System, name: str, span: tuple[float, float]) -> None:
        self.probes: list[Probe] = []
        self.failures: dict[float, SymkoopError | None] = {}
        self._name, self._span, self._idle, self._spent = name, span, 0, 0.0
        dynamics = dynamics_of(system.with_parameters({name: value_at(span, _SHARES[0])}))
        if dynamics.visible < dynamics.size:
            ends = (dynamics.with_parameters({name: value_at(span, x)}) for x in _SHARES[1:])
            dynamics = dynamics.holding(max(map(history_size, ends)))
        self._dynamics = dynamics
        for share in (*_SHARES, *_OTHER_SHARES):
            if share in _SHARES or not self.probes:
                self._probe(value_at(span, share))
        for value in [value_at(span, share) for share in _SHARES]:
            if not self.probes:  # other starts may fare better
                with suppress(SymkoopError):
                    there = dynamics.with_parameters({name: value})
                    self.probes += [probe_of(there, value, x) for x in attractors_of(there)]
        if not self.probes:
            value, error = next(iter(self.failures.items()))
            raise AnalysisError(
                f"the start reaches no attractor at any of {len(self.failures)} values in the "
                f"range, so there is no branch to follow. At {name} = {value:.4g}: {error}"
            )

    def explore(self, search: Search) -> None:
        """Follow the branches of the probes, and then of what scattered starts find besides."""
        family, scouts = search.family, Scouts(search.family, self.probes)
        for found in self.probes:
            search.add(found)
        for value in self.failures:
            with suppress(SymkoopError):
                search.add_rest(value, family.at(value).dynamics.start())
        for value, point in scouts.equilibria:
            search.add_rest(value, point)
        search.run(with_detail=False)
        across = [value_at(self._span, (_SHARES[1] + k * _GOLDEN) % 1) for k in range(_VALUES - 1)]
        across.insert(1, value_at(self._span, _SHARES[2]))
        tried, stretches, self._spent = list[float](), None, 0.0
        first = search.operations
        search.allow(2 * max(_FOR_FINDS, first))
        for done in count():
            if search.operations > first + _FOR_FINDS:
                return search.warn(
                    "search-cut-short",
                    "scattered starts kept finding attractors until the work allowed was spent, "
                    "so more are likely to be missing. A narrower range may show them.",
                )
            if stretches is None:
                stretches = stretches_of(family, branches_of(search), self.probes, [])
            gaps = [x for x in stretches if _is_unexplored(x, family.value_unit(x.high), tried)]
            if gaps and len(tried) < _GAPS:
                gap = max(gaps, key=lambda each: each.high - each.low)
                tried.append(value := gap.low + _SHARES[0] * (gap.high - gap.low))
            elif across and (done < _FEWEST_VALUES or self._spent < _FOR_SCOUTS):
                value = across.pop(0)
            else:
                return
            known, before = len(self.probes), family.work.operations - search.operations
            with suppress(SymkoopError):
                self._check(value, stretches, scouts, search)
            self._spent += family.work.operations - search.operations - before
            stretches = stretches if len(self.probes) == known else None
            search.report()

    def _check(
        self, value: float, stretches: tuple[Stretch, ...], scouts: Scouts, search: Search
    ) -> None:
        def distance(probe: Probe) -> float:
            return abs(share_at(self._span, probe.value) - share_at(self._span, value))

        stretch = next(each for each in stretches if each.low <= value <= each.high)
        near, strays = min(self.probes, key=distance), None
        for _ in range(_RUNS):
            seen = (x for x in self.probes if stretch.low <= x.value <= stretch.high)
            lasts = _LASTS if self._spent < _FOR_SCOUTS else 1.0
            irregular = [x for x in seen if x.is_irregular and distance(x) < lasts]
            strays = scouts.strays(value, near, search.known().steps, irregular, strays)
            if strays is None:
                self.failures.setdefault(value, None)
            is_spent = self._idle >= _IDLE_RUNS and self._spent > _FOR_SCOUTS
            if strays is None or not len(strays) or is_spent:
                return
            curves, strays, found = len(search.curves), strays[1:], self._probe(value, strays[0])
            if found and found.regime == Undetermined.regime and stretch.branches:
                found = None  # it is most likely on its slow way to one of those
                self.probes.pop()
            if found:
                search.add(found)
                search.run(with_detail=False)
            if len(search.curves) == curves and not (found and found.is_irregular):
                self._idle += 1
                return
            if not len(strays):
                return

    def _probe(self, value: float, start: Real | None = None) -> Probe | None:
        self._spent += _RUN + _RUN_STEPS * self._dynamics.cost(LANES)
        try:
            found = probe_at(self._dynamics.with_parameters({self._name: value}), value, start)
        except SymkoopError as error:
            self.failures[value] = error
            return None
        self.probes.append(found)
        return found


def _is_unexplored(stretch: Stretch, unit: float, tried: list[float]) -> bool:
    is_tried = any(stretch.low <= value <= stretch.high for value in tried)
    is_wide = stretch.high - stretch.low > _NARROW * unit
    return is_wide and not stretch.regimes and not is_tried
