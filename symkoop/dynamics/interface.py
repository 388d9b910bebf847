"""The one interface through which every stage moves states on in time.

A point is an array (S + 1,): the states, then the time. A tolerance is the error allowed in a step,
as a share of each state's scale. Which integrator takes the steps, and in which variables, is
decided behind this interface, and so is whether there are resets, whole steps or a history.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from threading import Event
from typing import Any, ClassVar, Self

import numpy as np

from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.integration import Integration
from symkoop.dynamics.integrators.run import FINE as FINE
from symkoop.dynamics.integrators.run import FINEST as FINEST
from symkoop.dynamics.integrators.run import UNLIMITED as UNLIMITED
from symkoop.dynamics.integrators.run import Clock as Clock
from symkoop.dynamics.integrators.run import Run
from symkoop.dynamics.lanes import Advance, by_neighbours, carrying, in_lanes
from symkoop.dynamics.outcome import Orbits as Orbits
from symkoop.dynamics.outcome import cannot_follow
from symkoop.dynamics.path import Path
from symkoop.dynamics.periodicity.angles import short_way, wrapped
from symkoop.dynamics.periodicity.forcing import ForcingPeriods
from symkoop.dynamics.variables import RewrittenSystem, in_variables
from symkoop.equations.system import System
from symkoop.runtime.lanes import LANES
from symkoop.support.arrays import Array, Complex, Real
from symkoop.support.threads import parallel_map

# No nudge is measured against less than this share of a state's value, or rounding would show.
_OF_VALUE = 1e-5
# A method for long runs is compiled when so many steps lie ahead. It takes as long as about 1e5.
_LONG_RUN = 3e4
# Setting a run up takes about 1e5 operations, so short orbits share one, in groups of LANES.
_OPERATIONS_A_RUN, _MOST_GROUPS = 1e7, 64
# No other integrator would bring back an orbit that is this many times its scale away.
_ESCAPED = 1e30


class Dynamics(CompiledField, ABC):
    """A system's motion. `dynamics_of` makes one, and `using` gives it what a pilot run has learnt.

    `tick` is the unit of which every time is a whole multiple: 1 for a map, and 0 otherwise.
    """

    tick: ClassVar[float] = 0.0
    # Of moving states and phases of a forcing. On a plane a flow has no chaos (Poincaré-Bendixson).
    least_chaotic_dimension: ClassVar[int] = 3
    # Whether a state may jump, so that the field alone does not tell where an orbit goes.
    has_jumps: ClassVar[bool] = False

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.integration = Integration.unknown(self.start()[:-1])
        self.forcing_periods = ForcingPeriods()

    # What each kind says for itself.

    @abstractmethod
    def run(
        self,
        points: Real,
        tolerance: float,
        clock: Clock | None = None,
        tangents: Real | None = None,
        stop: Event | None = None,
    ) -> Run:
        """Up to LANES orbits, or any number if it `runs_many`. Only this folder calls it."""

    @abstractmethod
    def follow_one(self, point: Real, stops: Real, tolerance: float, limit: float) -> Orbits:
        """One orbit of `follow`, to the rising times `stops` (T,) after the point's own."""

    @property
    def carries_tangents(self) -> bool:
        """Whether `run` takes tangents. If not, they are differences of neighbouring orbits."""
        return False

    @property
    def runs_many(self) -> bool:
        """Whether `run` takes more than LANES points."""
        return False

    def with_likely_method(self, point: Real, step: float) -> Self:
        """With the stiff integrator, if explicit steps this long look out of reach at `point`."""
        return self

    def with_faster_method(self, path: Path, tolerance: float = FINE, alone: bool = False) -> Self:
        """With the integrator that would take the steps of `path` at less cost: for many orbits
        like it, or for this one `alone`."""
        return self

    def near_rest(self, rates: Complex) -> Self:
        """For orbits that close in on an equilibrium with these exponents."""
        return self

    def exponents(self, eigenvalues: Complex) -> Complex:
        """The rates of growth at an equilibrium, from the eigenvalues of `jacobian` there."""
        return eigenvalues

    def jumps(self, points: Real) -> Array:
        """(n − 1,): which of the points (n, S + 1) of a `record` are followed by a jump of the
        state. With a stride of 1, it holds the points just before and just after each."""
        return np.zeros(len(points) - 1, bool)

    def saltation(self, before: Real) -> Real:
        """(n, S, S): what becomes of tangents in the jump that follows each point (n, S + 1)."""
        return np.tile(np.eye(self.size), (len(before), 1, 1))

    def about_to_jump(self, points: Real) -> Real:
        """The points (n, S + 1), with any that is arriving on a threshold put just short of it."""
        return points

    def are_parted(self, first: Real, second: Real) -> bool:
        """Whether a threshold lies between two points, so that no short cut may join them."""
        return False

    def obstacle(self, point: Real) -> str | None:
        """What stops an orbit that is stuck at this point, if it is not the field."""
        return None

    def refined(self) -> "Dynamics | None":
        """The same with a history held more finely, if it holds one and can."""
        return None

    def holding(self, size: int) -> Self:
        """With its history held in as near to `size` states in all as it can be."""
        return self

    def history_error(self) -> float:
        """How far a delayed value is from the true past near the anchor, over its range."""
        return 0.0

    def with_history(self, states: Real) -> Real:
        """The user's states (…, visible) as all the states (…, S), as if they had always held."""
        return states

    def in_variables(
        self, signs: Mapping[int, int], clocks: Mapping[int, tuple[float, float]]
    ) -> "Dynamics":
        """With some states as logarithms, and the time in place of others."""
        return type(self)(in_variables(self.system, signs, clocks))

    def seeded(self, seed: int) -> Self:
        """With other random paths, if the equations have noise."""
        return self

    def start(self, seed: int = 0) -> Real:
        """The system's own start, as a point."""
        return np.append(self.system.start(seed), 0.0)

    # Copies, which share the compiled code.

    def using(self, integration: Integration) -> Self:
        bound = copy.copy(self)
        bound.integration = integration
        return bound

    def rescaled(self, scale: Real, floor: Real | None = None, step: float | None = None) -> Self:
        """With errors measured against min(scale, |x| + floor), and another typical time step."""
        old = self.integration.stepper
        floor = scale if floor is None else floor
        return self.with_stepper(scale=scale, floor=floor, step=step or old.step)

    def anticipating(self, steps: float) -> Self:
        """With the method that is best if so many steps lie ahead, in all the calls to come."""
        return self.with_stepper(is_long=True) if steps > _LONG_RUN else self

    def with_stepper(self, **changes: Any) -> Self:
        stepper = replace(self.integration.stepper, **changes)
        return self.using(replace(self.integration, stepper=stepper))

    def with_parameters(self, values: Mapping[str, float]) -> "Dynamics":
        return self.with_system(self.system.with_parameters(values))

    def with_system(self, system: System) -> "Dynamics":
        """For the same equations with other values, followed in the same way."""
        own = self.system
        declared = own.original if isinstance(own, RewrittenSystem) else own
        if (system.field, system.definitions) != (declared.field, declared.definitions):
            return type(self)(system).using(self.integration)
        other = copy.copy(self)
        other.system = own.on(system) if isinstance(own, RewrittenSystem) else system
        other.parameters = np.array([*system.parameters.values()], float)
        return other

    # Sizes and costs.

    @property
    def method(self) -> str:
        """The integrator's name, to show."""
        return "stiff" if self.integration.stepper.stiff else "explicit"

    @property
    def visible(self) -> int:
        """How many leading states are the user's own. Any others hold a history."""
        return self.size

    @property
    def scale(self) -> Real:
        """(S,): each state's range."""
        return self.integration.stepper.scale

    @property
    def steps_an_interval(self) -> int:
        """How many steps one polynomial of order 10 can span. Radau's are the longer."""
        return 2 if self.integration.stepper.stiff else 4

    def resolution(self, states: Real) -> Real:
        """The size against which a change in each of these states (…, S) counts."""
        return np.minimum(self.scale, abs(states) + self.integration.stepper.floor)

    def cost(self, lanes: int = 1) -> float:
        """Roughly how many operations a step of so many orbits takes. A core does 1e9 a second."""
        return self.integration.stepper.cost(self, lanes)

    def step_limit(self, duration: float, samples: int = 1) -> float:
        """Far more steps than an orbit that stays on the attractor can need."""
        return 20 * (self.integration.step_rate * duration + samples) + 10**4 if duration else 10**4

    # Times.

    @property
    def base_period(self) -> float:
        """That of which any period is a multiple: 0 if nothing keeps time, ∞ if nothing repeats."""
        periods = self.forcing_periods.of(self, self.integration.anchor[:-1])
        return np.inf if len(periods) > 1 else max([self.tick, *periods])

    @property
    def settled_time(self) -> float:
        """When the last stimulus or jump is over, or −∞ if there is none."""
        times = [*self.integration.breakpoints, *(jump.time for jump in self.system.jumps)]
        return max(times, default=-np.inf)

    # States.

    def difference(self, states: Real, origin: Real) -> Real:
        """states − origin (…, S), with each angle's the short way round."""
        return short_way(states - origin, self.integration.angles)

    def wrap(self, states: Real) -> Real:
        """States (n, S) with the angles that wind brought into their first turn, in place."""
        known = self.integration
        return wrapped(states, {i: known.angles[i] for i in known.winding}, known.joined)

    def whole_times(self, times: Any) -> Any:
        """The nearest times at which there is a state."""
        return np.rint(times / self.tick) * self.tick if self.tick else times

    # Motion.

    def advance(
        self,
        points: Real,
        gaps: Real | float,
        tolerance: float | None = None,
        *,
        limit: float | None = None,
        clock: Clock | None = None,
        tangents: Real | None = None,
        threads: int = 1,
        stop: Event | None = None,
    ) -> Orbits:
        """Orbits on or near the attractor, from points (n, S + 1) after every stimulus.

        They are sampled after each of the `gaps`, (T,) or (n, T), of time or of the `clock`, and
        given up after about `limit` steps. `tangents` (n, K, S) are carried along, in time only.
        Setting `stop` from another thread ends the call early.
        """
        each = np.broadcast_to(gaps, (len(points), np.shape(np.atleast_1d(gaps))[-1]))
        tolerance = tolerance or self.integration.tolerance
        if limit is None:
            span = np.nanmax(each.sum(axis=1), initial=0) / (clock.gain[-1] if clock else 1)
            limit = self.step_limit(span, each.shape[1])
        advance = self._in_lanes(each, tolerance, limit, threads, clock, stop)
        if tangents is None:
            return advance(points, each, None)
        # Nothing controls the variational equation's error, which the finest tolerance would show.
        if self.carries_tangents and (self.tick or tolerance > FINEST):
            return carrying(advance, points, each, tangents)
        units = self.resolution(points[:, :-1]) + _OF_VALUE * abs(points[:, :-1])
        is_central = tolerance <= FINEST
        return by_neighbours(advance, points, each, tangents, units, self.difference, is_central)

    def follow(
        self,
        points: Real,
        gaps: Real | float,
        tolerance: float | None = None,
        *,
        limit: float = np.inf,
        threads: int = 1,
    ) -> Orbits:
        """As `advance`, but from anywhere and any time: through the stimuli and jumps that are
        still to come, and with whichever integrator suits each orbit where it is."""
        each = np.broadcast_to(gaps, (len(points), np.shape(np.atleast_1d(gaps))[-1]))
        known, stops = self.integration, np.cumsum(each, axis=1)
        tolerance = tolerance or min(known.tolerance, FINE)
        plain = (points[:, -1] > self.settled_time) & known.is_known
        if len(points) == 1 and not plain[0]:
            return self.follow_one(points[0], stops[0], tolerance, limit)
        # Most orbits need no more than those on the attractor, and can share the lanes.
        usual = min(limit, self.step_limit(stops.max(initial=0), each.shape[1]))
        tried = self._in_lanes(each[plain], tolerance, usual, threads)(
            points[plain], each[plain], None
        )
        escaped = (abs(tried.ends[:, :-1]) > _ESCAPED * self.scale).any(axis=1)
        plain[plain] = kept = tried.finished | escaped
        if not tried.finished[kept].all():
            time = tried.ends[kept & ~tried.finished, -1][0]
            tried = replace(tried, failure=cannot_follow(time, "it blows up"))
        if plain.all():
            return tried
        rest = np.flatnonzero(~plain)
        singles = parallel_map(
            lambda row: self.follow_one(points[row], stops[row], tolerance, limit), rest, threads
        )
        return Orbits.joined([tried[kept], *singles])[np.argsort([*np.flatnonzero(plain), *rest])]

    def record(
        self,
        point: Real,
        count: int,
        tolerance: float = FINE,
        stride: int = 1,
        horizon: float = UNLIMITED,
    ) -> Path:
        """The point, and the orbit after every `stride` steps: `count` times, or to `horizon`."""
        run = self.run(point[None], tolerance)
        return Path(run.record(count, stride, horizon), stride, bool(run.finished[0]))

    def _in_lanes(
        self,
        gaps: Real,
        tolerance: float,
        limit: float,
        threads: int,
        clock: Clock | None = None,
        stop: Event | None = None,
    ) -> Advance:
        known = self.integration
        steps = np.minimum(gaps[::LANES].sum(axis=1) / known.stepper.step, limit)
        dynamics = self.anticipating(steps.sum()) if known.is_known else self
        groups = 1
        if self.runs_many and not clock:
            work = (steps.max(initial=0) + gaps.shape[1]) * self.cost(LANES)
            groups = (
                int(min(_OPERATIONS_A_RUN // work, _MOST_GROUPS)) if work < _OPERATIONS_A_RUN else 1
            )

        def start(points: Real, tangents: Real | None) -> Run:
            return dynamics.run(points, tolerance, clock, tangents, stop)

        return in_lanes(start, self.cost, limit, threads, groups * LANES)
