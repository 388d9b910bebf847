"""Events that depend on time alone and come to an end, worked out before any integration.

They are then no part of the long-term motion, and a parameter that they set needs no state.
A trigger is examined at each time where it can change, and again just after that time, since
`t >= 5` and `t > 5` differ there.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from symkoop.equations.events.order import (
    affected_by,
    completed,
    early_part,
    formulas_of,
    order_matters,
)
from symkoop.equations.events.pieces import COMPARISONS, NotLinear, Piece, Pieces, constant_pieces
from symkoop.equations.model.dependence import Substitution, dependents, names_in
from symkoop.equations.model.syntax import PAST, Event, Model, Node, name, number, walk

# Events that are not over after so many executions, or changes within triggers, may never be.
MAX_EXECUTIONS, MAX_INSTANTS = 1_000, 10_000
# The operations whose value just after a time may differ from that at it.
_DISCONTINUOUS = {*COMPARISONS, "not", "and", "or", "floor", "ceiling", "trunc", "mod", "fmod"}


class NoSchedule(Exception):
    """The events depend on the state, or on a curved function of time, or may never end."""


class Instant(NamedTuple):
    time: Fraction
    just_after: bool


@dataclass(eq=False)
class _Pending:
    due: Instant
    event: Event
    values: dict[str, Node]  # those that were taken when it was triggered


class EventSchedule:
    """What a model's events do, with these parameters overridden.

    steps   assigned name → instant → its value from then on, in terms of constants
    jumps   instant → state → its new value, in terms of the states just before
    held    the names that must become states, with rate 0, since their values depend on states
    """

    def __init__(self, model: Model, overrides: Mapping[str, float]) -> None:
        self.model = model
        self.formulas = formulas_of(model)
        self.states = {each.name for each in model.equations}
        self._refuse_delays()
        self.held = self._state_dependent_targets()
        targets = {each.name for event in model.events for each in event.changes}
        self.varying = dependents(self.formulas, {model.time_name, *self.states, *targets})
        self.current = {key: self.formulas[key] for key in sorted(targets - self.states)}
        self.steps: dict[str, dict[Instant, Node]] = {key: {} for key in self.current}
        self.jumps: dict[Instant, dict[str, Node]] = {}
        self.warnings: list[str] = []
        self._constants = constant_pieces(self.formulas, overrides)
        written_out = self.varying - {model.time_name, *self.states, *targets}
        self._without_formulas = Substitution(
            {}, lambda use: self.formulas[use.text] if use.text in written_out else None
        )
        self._was_true = [event.true_before_start for event in model.events]
        self._steady_until: list[Fraction | float] = [0.0] * len(model.events)  # of each trigger
        reads = [names_in(event.trigger) for event in model.events]
        affected = {event: affected_by(event, self.formulas) for event in model.events}
        self._disturbed = {  # the triggers that each event may change
            event: [at for at, read in enumerate(reads) if read & names]
            for event, names in affected.items()
        }
        self._pending: list[_Pending] = []
        self._executions = 0
        self._run()

    def _refuse_delays(self) -> None:
        """An event that looks back needs the course of the past, and a schedule keeps none."""

        def looks_back(*trees: Node) -> bool:
            return any(each.kind == "operation" and each.text in PAST for each in walk(trees))

        trees = [tree for event in self.model.events for tree in event.trees()]
        delayed = [key for key, formula in self.formulas.items() if looks_back(formula)]
        if looks_back(*trees) or names_in(*trees) & dependents(self.formulas, delayed):
            raise NoSchedule

    def _state_dependent_targets(self) -> list[str]:
        changes = [each for event in self.model.events for each in event.changes]
        held: list[str] = []
        while True:
            moving = dependents(self.formulas, self.states)
            new = {x.name for x in changes if names_in(x.value) & moving} - self.states
            if not new:
                break
            held += sorted(new)
            self.states |= new
        timing = [(x.trigger, x.delay, x.priority) for x in self.model.events]
        if names_in(*(tree for trees in timing for tree in trees if tree)) & moving:
            raise NoSchedule
        return held

    def _run(self) -> None:
        time = Fraction(0)
        for _ in range(MAX_INSTANTS):
            self._settle(Instant(time, False))
            self._settle(Instant(time, True))
            following = min([*self._steady_until, *(each.due.time for each in self._pending)])
            if following == math.inf:
                return
            time = Fraction(following)
        raise NoSchedule

    def _settle(self, now: Instant) -> None:
        """Execute all that is due, and what that triggers."""
        while True:
            pieces = self._pieces(now.time, now.just_after)
            for at, event in enumerate(self.model.events):
                if now.time < self._steady_until[at]:
                    continue
                piece = _value(event.trigger, pieces)
                if piece.sign and not self._was_true[at]:
                    self._trigger(event, now)
                elif not piece.sign and not event.persistent:
                    self._pending = [each for each in self._pending if each.event is not event]
                self._was_true[at] = bool(piece.sign)
                self._steady_until[at] = now.time + (piece.lasts if now.just_after else 0)
            due = [each for each in self._pending if each.due == now]
            if not due:
                return
            first = self._first(due, now)
            self._execute(first, now)
            for at in self._disturbed[first.event]:
                self._steady_until[at] = now.time

    def _trigger(self, event: Event, now: Instant) -> None:
        delay = self._number(event.delay or number(0), now)
        if not delay >= 0:
            raise event.place.error(
                f"its delay is negative, or not a number, at t = {float(now.time):g}."
            )
        if delay == math.inf:
            return
        values = {}
        for each in event.changes if event.values_at_trigger else ():
            value = values[each.name] = self._at(early_part(each.value), now)
            if delay and names_in(value) & self.states:  # only a state can carry it till then
                carrier = f"{each.name}_pending_{len(self.held) + 1}"
                self.held.append(carrier)
                self.states.add(carrier)
                self.jumps.setdefault(now, {})[carrier] = value
                values[each.name] = name(carrier)
        self._pending.append(_Pending(now._replace(time=now.time + delay), event, values))

    def _first(self, due: list[_Pending], now: Instant) -> _Pending:
        """The one of highest priority. Among equals it is the earliest written."""
        ranks = [
            (True, self._number(x.event.priority, now)) if x.event.priority else (False, 0)
            for x in due
        ]
        first = due[ranks.index(max(ranks))]
        for other, (has_priority, rank) in zip(due, ranks, strict=True):
            if rank != rank:
                raise other.event.place.error("its priority is not a number.")
            is_tied = other.event is not first.event and (not has_priority or rank == max(ranks)[1])
            if is_tied and order_matters(first.event, other.event, self.formulas):
                clash = f"at t = {float(now.time):g} it comes with another event, and their order"
                if has_priority:
                    raise first.event.place.error(
                        f"{clash} is random, since their priorities are equal. Make them differ."
                    )
                message = f"{first.event.place.context or 'an event'}: {clash} may matter."
                self.warnings.append(f"{message} They are taken as written; priorities decide it.")
        return first

    def _execute(self, pending: _Pending, now: Instant) -> None:
        self._executions += 1
        if self._executions > MAX_EXECUTIONS:
            raise NoSchedule
        self._pending.remove(pending)
        values = {}
        for each in pending.event.changes:
            late = self._at(each.value, now)
            values[each.name] = completed(late, pending.values.get(each.name) or early_part(late))
        for key, value in values.items():
            if key in self.states:
                self.jumps.setdefault(now, {})[key] = value
            else:
                self.current[key] = self.steps[key][now] = value

    def _number(self, tree: Node, now: Instant) -> Any:
        """A delay or a priority, as a fraction if it is finite."""
        return _value(self._written_out(tree, now), self._pieces(now.time)).value

    def _at(self, tree: Node, now: Instant) -> Node:
        """The tree at this instant, in terms of constants and of the states before any jump."""
        known = {self.model.time_name: number(float(now.time)), **self.current}
        at_present = Substitution(known | self.jumps.get(now, {}), lambda use: None)
        return at_present(self._written_out(tree, now))

    def _written_out(self, tree: Node, now: Instant) -> Node:
        """The tree without the formulas that vary. A part that may jump at this very time, as
        `t > 1` does at 1, is replaced by its value on the side that `now` is on."""
        tree = self._without_formulas(tree)
        if not now.just_after:
            return tree
        pieces, sided = self._pieces(*now), dict[Node, Node]()
        timed, moving = set[Node](), set[Node]()
        for node in walk([tree]):
            for found, names in ((timed, {self.model.time_name}), (moving, self.states)):
                if (node.kind == "name" and node.text in names) or found & {*node.arguments}:
                    found.add(node)
            arguments = tuple(sided[each] for each in node.arguments)
            sided[node] = (
                node if arguments == node.arguments else replace(node, arguments=arguments)
            )
            if arguments and node.text in _DISCONTINUOUS and node in timed and node not in moving:
                with suppress(NotLinear):
                    sided[node] = number(float(pieces(node).value))
        return sided[tree]

    def _pieces(self, time: Fraction, just_after: bool = False) -> Pieces:
        def meaning(key: str) -> Piece | Node:
            if key == self.model.time_name:
                return Piece(time, Fraction(just_after))
            if key in self.varying and key not in self.current:
                return self.formulas[key]
            return self._constants(self.current.get(key) or name(key))

        return Pieces(meaning)


def _value(tree: Node, pieces: Pieces) -> Piece:
    try:
        return pieces(tree)
    except (NotLinear, OverflowError):
        raise NoSchedule from None
