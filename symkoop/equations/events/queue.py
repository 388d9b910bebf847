"""SBML's events become plain resets, which have no delay and no priority.

Most events are resets as they stand. Where one must wait, for its delay or for its turn, the queue
of pending events is made part of the state. The system is then again a flow with resets, so its
periods and exponents need nothing new. Each pending execution has a slot, which is these states:

    stage   0 if the slot is free, 1 while the delay runs, 2 once the execution is due
    timer   what is left of the delay
    values  the new values, if they were taken at the trigger

Resets that fire at one instant do so in rounds. One round notes the triggers that have changed and
the timers that have run out. The next picks the due event of highest priority, and the third
executes it. Then the triggers are looked at again, as the specification asks.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations, permutations, zip_longest

from symkoop.equations.events.faults import Fault, fault_code
from symkoop.equations.events.order import (
    affected_by,
    completed,
    early_part,
    formulas_of,
    order_matters,
    read_while_pending,
)
from symkoop.equations.model.dependence import dependents, names_in, unused_name
from symkoop.equations.model.syntax import (
    Declaration,
    Event,
    Model,
    Node,
    name,
    number,
    operation,
)

FREE, WAITING, DUE = range(3)
# The state `turn` is the number of the event to execute, counted from 1, or else one of these.
_NOBODY, _JUST_EXECUTED = 0, -1


def as_resets(model: Model) -> tuple[Model, tuple[str, ...]]:
    """The model with resets for its events, and the states that it gained for a queue, if any.

    The first of those records what went wrong, as in `faults.py`.
    """
    events = [_without_idle_delay(each) for each in model.events]
    if _need_queue(events, formulas_of(model)):
        return _Queue(model, events).queued()
    resets = [_reset(x, x.trigger, _late_values(x), x.true_before_start) for x in events]
    return replace(model, events=[], resets=[*model.resets, *resets]), ()


def _without_idle_delay(event: Event) -> Event:
    is_idle = event.delay and event.delay.kind == "number" and float(event.delay.text) == 0
    return replace(event, delay=None) if is_idle else event


def _need_queue(events: list[Event], formulas: dict[str, Node]) -> bool:
    """Whether to fire them all at once, as resets do, could be against the specification."""
    if any(each.delay for each in events) or sum(bool(each.priority) for each in events) > 1:
        return True
    uses = [(affected_by(each, formulas), read_while_pending(each)) for each in events]
    return any(changed & read for (changed, _), (_, read) in permutations(uses, 2))


def _late_values(event: Event) -> dict[str, Node]:
    return {each.name: completed(each.value, early_part(each.value)) for each in event.changes}


@dataclass(frozen=True)
class _Slot:
    """The names of its states. `values` has one for each target whose new value must be kept."""

    stage: str
    timer: str | None
    values: dict[str, str]

    @property
    def states(self) -> list[str]:
        return [self.stage, *self.values.values(), *([self.timer] if self.timer else [])]

    def is_at(self, stage: int) -> Node:
        return _is(self.stage, stage)


class _Queue:
    def __init__(self, model: Model, events: list[Event]) -> None:
        self.model, self.events, self.formulas = model, events, formulas_of(model)
        states = {each.name for each in model.equations}
        targets = {each.name for event in events for each in event.changes}
        self.varying = dependents(self.formulas, {model.time_name, *states, *targets})
        self.taken = {*self.formulas, *states, model.time_name}
        self.rates: dict[str, Node] = {}
        self.fault, self.turn = self._state("event_fault"), self._state("event_turn")
        self.slots = [self._slots(at, event) for at, event in enumerate(events)]
        self.is_due = [_op("or", 0, *(x.is_at(DUE) for x in slots)) for slots in self.slots]

    def queued(self) -> tuple[Model, tuple[str, ...]]:
        # Of two resets that set one state in one round, the later wins.
        resets = [self._trigger(at) for at in range(len(self.events))]
        for at, (event, slots) in enumerate(zip(self.events, self.slots, strict=True)):
            resets += [self._expiry(event, slot, slot.timer) for slot in slots if slot.timer]
            if not event.persistent:
                freed = {slot.stage: FREE for slot in slots}
                resets.append(_reset(event, _op("not", event.trigger), freed))
            resets.append(self._execution(at))
        resets.append(_reset(self.events[0], _is(self.turn, _JUST_EXECUTED), {self.turn: _NOBODY}))
        resets.append(self._choice())
        model = replace(
            self.model,
            events=[],
            resets=[*self.model.resets, *resets],
            equations=[*self.model.equations, *(Declaration(*x) for x in self.rates.items())],
            starts=[*self.model.starts, *(Declaration(key, number(0)) for key in self.rates)],
        )
        return model, tuple(self.rates)

    def _state(self, wanted: str, rate: Node | None = None) -> str:
        key = unused_name(wanted, self.taken)
        self.rates[key] = rate or number(0)
        return key

    def _slots(self, at: int, event: Event) -> list[_Slot]:
        unsteady = self.varying
        if not event.delay and event.slots == 1:  # only other events come between
            others = (each for each in self.events if each is not event)
            unsteady = set().union(*(affected_by(each, self.formulas) for each in others))
        early = event.changes if event.values_at_trigger else ()
        kept = [each.name for each in early if names_in(early_part(each.value)) & unsteady]
        slots = []
        for count in range(event.slots):
            stem = f"event{at + 1}" + (f"_{count + 1}" if count else "")
            stage = self._state(f"{stem}_stage")
            timer = self._state(f"{stem}_timer", _op("-", name(stage))) if event.delay else None
            slots.append(_Slot(stage, timer, {key: self._state(f"{stem}_{key}") for key in kept}))
        return slots

    def _trigger(self, at: int) -> Event:
        """Fill the first free slot. What is not in use is cleared, so that it has no memory."""
        event, slots = self.events[at], self.slots[at]
        delay = event.delay or number(0)
        new = {each.name: early_part(each.value) for each in event.changes}
        changes: dict[str, Node] = {}
        firsts, is_full = _first_true([slot.is_at(FREE) for slot in slots])
        for slot, is_chosen in zip(slots, firsts, strict=True):
            stage = _op("where", _op(">", delay, 0), WAITING, DUE)
            changes[slot.stage] = _op("where", is_chosen, stage, _op("rint", name(slot.stage)))
            contents = {state: new[key] for key, state in slot.values.items()}
            for state, value in (contents | ({slot.timer: delay} if slot.timer else {})).items():
                otherwise = _op("where", slot.is_at(FREE), 0, name(state))
                changes[state] = _op("where", is_chosen, value, otherwise)
        faults = {
            fault_code(Fault.FULL, at): is_full,
            fault_code(Fault.BAD_DELAY, at): _op("not", _op(">=", delay, 0)),
        }
        reset = _reset(
            event, event.trigger, changes | self._noting(faults), event.true_before_start
        )
        # It must see a fault that another has noted in the same round, or it would erase it.
        return replace(reset, values_at_trigger=False)

    def _expiry(self, event: Event, slot: _Slot, timer: str) -> Event:
        has_run_out = _op("and", slot.is_at(WAITING), _op("<=", name(timer), 0))
        return _reset(event, has_run_out, {slot.stage: DUE, timer: 0})

    def _choice(self) -> Event:
        """Give the turn to the due event of highest priority, and among equals to the earliest."""
        lowest = _op("-", _op("infinity"))
        chosen, best = number(_NOBODY), lowest
        for at, (event, is_due) in enumerate(zip(self.events, self.is_due, strict=True)):
            is_better = _op("not", chosen)
            if event.priority:
                is_better = _op("or", is_better, _op(">", event.priority, best))
            wins = _op("and", is_due, is_better)
            chosen = _op("where", wins, at + 1, chosen)
            best = _op("where", wins, event.priority or lowest, best)
        at_top = {
            at: _op("and", self.is_due[at], _op("==", event.priority, best))
            for at, event in enumerate(self.events)
            if event.priority
        }
        faults: dict[int, Node] = {}
        for one, other in combinations(at_top, 2):
            if order_matters(self.events[one], self.events[other], self.formulas):
                code, tied = fault_code(Fault.RANDOM, one), _op("and", at_top[one], at_top[other])
                faults[code] = _op("or", faults.get(code, 0), tied)
        is_time = _op("and", _is(self.turn, _NOBODY), _op("or", 0, *self.is_due))
        return _reset(self.events[0], is_time, {self.turn: chosen} | self._noting(faults))

    def _execution(self, at: int) -> Event:
        """The slots behind move up. If they stayed, a period would wait for them to come round."""
        event, slots = self.events[at], self.slots[at]
        firsts, _ = _first_true([slot.is_at(DUE) for slot in slots])
        changes: dict[str, Node | int] = {self.turn: _JUST_EXECUTED}
        is_vacated = number(0)
        for slot, behind, is_chosen in zip_longest(slots, slots[1:], firsts):
            is_vacated = _op("or", is_vacated, is_chosen)
            for state, follower in zip_longest(slot.states, behind.states if behind else ()):
                moved_up = name(follower) if follower else 0
                changes[state] = _op("where", is_vacated, moved_up, name(state))
        for each in event.changes:
            value = early_part(each.value)
            for slot, is_chosen in zip(slots, firsts, strict=True):
                if each.name in slot.values:
                    value = _op("where", is_chosen, name(slot.values[each.name]), value)
            changes[each.name] = completed(each.value, value)
        return _reset(event, _is(self.turn, at + 1), changes)

    def _noting(self, faults: dict[int, Node]) -> dict[str, Node]:
        """The change that records the first fault, given the test for each code."""
        code = number(0)
        for each, test in faults.items():
            code = _op("where", test, each, code)
        earlier = _op("rint", name(self.fault))
        return {self.fault: _op("where", earlier, earlier, code)}


def _reset(
    event: Event, test: Node, changes: Mapping[str, Node | int], true_before_start: bool = True
) -> Event:
    declared = tuple(Declaration(key, _tree(x), event.place) for key, x in changes.items())
    return Event(test, declared, true_before_start=true_before_start, place=event.place)


def _first_true(tests: list[Node]) -> tuple[list[Node], Node]:
    """For each test, whether it is the first that holds; and whether none does."""
    firsts, none_yet = [], number(1)
    for test in tests:
        firsts.append(_op("and", none_yet, test))
        none_yet = _op("and", none_yet, _op("not", test))
    return firsts, none_yet


def _is(state: str, whole: int) -> Node:
    """With room to spare, since a test of stability nudges every state."""
    return _op("and", _op(">", name(state), whole - 0.5), _op("<", name(state), whole + 0.5))


def _op(key: str, *operands: Node | float) -> Node:
    return operation(key, map(_tree, operands))


def _tree(value: Node | float) -> Node:
    return value if isinstance(value, Node) else number(value)
