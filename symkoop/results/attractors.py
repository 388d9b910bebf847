"""What `find_attractors` returns."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from symkoop.attractor.coexisting.search import Census
from symkoop.attractor.coexisting.sorting import ESCAPED, UNDECIDED
from symkoop.attractor.survey import survey
from symkoop.attractor.undetermined import Undetermined
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.points import states_and_times
from symkoop.equations.system import System
from symkoop.errors import AnalysisError
from symkoop.orbits.directions import Directions
from symkoop.results.result import Result
from symkoop.results.summary import heading, plain
from symkoop.support.arrays import Indices, Real
from symkoop.support.blas import blas_threads
from symkoop.support.options import Options
from symkoop.support.warn import Diagnostic, kind_of, warn

FORMAT = 1
# A basin with this many times 1/n of the box is missed by n starts one time in twenty.
_MISSED = 3.0
# A total that is off by this share of its terms is the start's, typed to six digits.
_SAME_TOTAL = 2e-6


@dataclass(frozen=True, eq=False)
class FoundAttractor:
    """One of the attractors that `find_attractors` gives.

    Attributes
    ----------
    regime : str
        The kind of motion, as in a `Result`.
    period : float or None
        That of a closed orbit.
    lyapunov : float
        The leading Lyapunov exponent.
    state : array (S,)
        A point on it, at the time `time`. That is 0 unless a forcing never repeats.
    share, share_error : float
        The share of the box that leads to it, and the standard error of that.

    Examples
    --------
    >>> switch = symkoop.System.from_text("x' = x - x^3")
    >>> found = symkoop.find_attractors(switch, box={"x": (-1, 3)})[0]
    >>> found.regime, found.state.tolist(), found.share
    ('equilibrium', [1.0], 0.75)
    """

    regime: str
    period: float | None
    lyapunov: float
    state: Real
    time: float
    share: float
    share_error: float
    _system: System = field(repr=False)
    _solve: Callable[..., Result] = field(repr=False)

    def solve(self, **options: Any) -> Result:
        """Its full `Result`. The options are those of `symkoop.solve`.

        Examples
        --------
        >>> found = symkoop.find_attractors(symkoop.System.from_text("x' = x - x^3"))
        >>> found[0].solve().exponents.real.tolist()
        [-2.0]
        """
        return self._solve(self._system, **options)


class Attractors(Sequence[FoundAttractor]):
    """A sequence of `FoundAttractor`, the one with the largest basin first.

    Attributes
    ----------
    system : System
    box : dict
        Each state's least and greatest start.
    starts, escaped, undecided : int
        How many starts were followed, how many of them blew up or left the domain of the
        equations, and how many reached nothing that attracts in the time allowed.
    smallest_basin : float
        A basin with less than this share of the box may have been missed. One of just this share
        is found 19 times in 20.
    warnings : list of str

    Examples
    --------
    >>> found = symkoop.find_attractors(symkoop.System.from_text("x' = x - x^3"))
    >>> sorted(each.state[0].item() for each in found)
    [-1.0, 1.0]
    """

    def __init__(self, system: System, census: Census, solve: Callable[..., Result]) -> None:
        self.system, self.census, self.starts = system, census, len(census.starts)
        ranges = zip(census.box.low.tolist(), census.box.high.tolist(), strict=True)
        self.box = dict(zip(system.state_names, ranges, strict=False))
        self.escaped = int((census.fates == ESCAPED).sum())
        self.undecided = int((census.fates == UNDECIDED).sum()) * (not census.is_conservative)
        self.smallest_basin = min(1.0, _MISSED / self.starts)
        self._found = [self._describe(index, solve) for index in census.listed]
        self.warnings: list[str] = [Diagnostic("model-file", x) for x in system.warnings]
        self.warnings += self._warnings()

    def __len__(self) -> int:
        return len(self._found)

    @overload
    def __getitem__(self, index: int) -> FoundAttractor: ...
    @overload
    def __getitem__(self, index: slice) -> list[FoundAttractor]: ...
    def __getitem__(self, index: Any) -> Any:
        return self._found[index]

    def __repr__(self) -> str:
        kinds = ", ".join(f"{each.regime} ({each.share:.1%})" for each in self)
        return f"<Attractors of {self.system.name!r}: {kinds or 'none'}>"

    def label(self, points: Any, t: Any = None) -> Indices:
        """(n,): the index of the attractor to which each of the points (n, S) goes, or −1.

        The points may have named columns. Those of a forced system are at the times `t`, or at 0.

        Examples
        --------
        >>> switch = symkoop.System.from_text("x' = x - x^3")
        >>> symkoop.find_attractors(switch, box={"x": (-1, 3)}).label([[-5], [0], [0.1]]).tolist()
        [1, -1, 0]
        """
        states, times = states_and_times(points, t, self.system.state_names)
        census, labels = self.census, np.full(times.size, -1)
        states = census.sorter.dynamics.with_history(states.reshape(-1, states.shape[-1]))
        starts = np.column_stack([states, times.ravel()])
        if self._found:
            starts[self._has_other_totals(starts)] = np.nan
            with blas_threads(1), np.errstate(all="ignore"):
                fates = census.sorter.fates(starts)
            for label, index in enumerate(census.listed):
                labels[fates == index] = label
        return labels.reshape(times.shape or 1)

    def summary(self) -> dict[str, Any]:
        """As plain data: what `symkoop attractors --json` prints.

        Examples
        --------
        >>> found = symkoop.find_attractors(symkoop.System.from_text("x' = 1 - x"))
        >>> found.summary()["attractors"][0]["state"]
        [1.0]
        """
        keys = "regime", "period", "lyapunov", "state", "time", "share", "share_error"
        return plain(
            {
                **heading(self.system),
                "box": self.box,
                "starts": self.starts,
                "attractors": [{key: getattr(each, key) for key in keys} for each in self],
                "escaped": self.escaped,
                "undecided": self.undecided,
                "smallest_basin": self.smallest_basin,
                "conservative": self.census.is_conservative,
                "warnings": self.warnings,
                "warning_kinds": [kind_of(each) for each in self.warnings],
            }
        )

    def _describe(self, index: int, solve: Callable[..., Result]) -> FoundAttractor:
        sorter, count = self.census.sorter, self.starts
        region, hits = sorter.regions[index], int((self.census.fates == index).sum())
        dynamics, attractor, point = region.dynamics, region.attractor, region.points[0]
        state = dynamics.wrap(point[None, :-1].copy())[0, : dynamics.visible]
        is_timeless = math.isfinite(dynamics.base_period)
        starts = np.vstack([sorter.origins[index], self.census.starts[self.census.fates == index]])
        offsets = dynamics.difference(starts[:, :-1], point[:-1]) / sorter.widths
        start = starts[abs(offsets).max(axis=1).argmin(), : dynamics.visible]
        # From the state itself, a stimulus or a forcing's other phases might lead elsewhere. And an
        # orbit that starts at rest shows none of the model's scales.
        if attractor.period and is_timeless and dynamics.settled_time < 0:
            start = state
        system = self.system.with_start(start)
        if isinstance(attractor, Undetermined):  # a whole pilot run looks for a torus's lines too
            with suppress(AnalysisError):
                attractor = survey(dynamics_of(system), Options())
        likely = (hits + 1) / (count + 2)  # so that a share of 0 or 1 has an error too
        return FoundAttractor(
            attractor.regime,
            attractor.least_period,
            attractor.lyapunov,
            state,
            0.0 if is_timeless else float(point[-1]),
            hits / count,
            math.sqrt(likely * (1 - likely) / count),
            system,
            solve,
        )

    def _warnings(self) -> list[Diagnostic]:
        census, found = self.census, []
        if census.is_conservative:
            sentence = (
                "the system is conservative, so it has no attractors: it keeps volume, or some "
                "conserved quantity gives each start an end of its own. `symkoop solve` gives the "
                "motion from one start."
            )
            return [Diagnostic("conservative", sentence)]
        if self.undecided:
            cause = (
                "They lie on a continuous family of motions, as when a quantity is conserved."
                if census.sorter.has_family
                else "They settle very slowly, or on something that was not recognised."
            )
            cause += "".join(
                f" A pilot run from one start said: {x}" for x in census.sorter.failures[-1:]
            )
            sentence = (
                f"{self.undecided:,} of the {self.starts:,} starts are undecided, so the list may "
                f"be incomplete, and the shares too small. {cause}"
            )
            found.append(Diagnostic("undecided-starts", sentence))
        for label, attractor in enumerate(census.attractors):
            found += [Diagnostic(kind_of(x), f"attractor {label}: {x}") for x in attractor.warnings]
        return found

    def _has_other_totals(self, points: Real) -> Indices:
        directions, start = Directions.of(self.census.sorter.dynamics), self.census.starts[0]
        kept, laws = directions.kept, directions.laws
        sizes = (abs(points[:, kept]) + abs(start[kept])) @ abs(laws.T)
        other = (abs((points - start)[:, kept] @ laws.T) > _SAME_TOTAL * sizes).any(axis=1)
        if other.any():
            sentence = (
                f"{other.sum():,} of the points have other conserved totals than the system's "
                "start, so they go to none of these attractors."
            )
            warn(Diagnostic("other-total", sentence))
        return np.flatnonzero(other)
