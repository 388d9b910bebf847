"""A parameter that events keep ahead of the time becomes a countdown.

A daily event is often written as `when t >= next: next = next + 24`. Both t and `next` then grow
for ever, and the motion never repeats. But only next − t matters, which falls at the rate 1 and is
put up by 24. With that as the state, the system has a closed orbit.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from symkoop.equations.events.order import formulas_of
from symkoop.equations.events.pieces import COMPARISONS, Pieces, constant_pieces
from symkoop.equations.model.dependence import Substitution, dependents, names_in, unused_name
from symkoop.equations.model.rates import ONE, ZERO, rate_of_change
from symkoop.equations.model.syntax import (
    Declaration,
    Event,
    Model,
    Node,
    name,
    operation,
    past_values,
    walk,
)


class _MattersItself(Exception):
    """A deadline is used otherwise than against the time."""


def with_countdowns(model: Model, overrides: Mapping[str, float]) -> Model:
    """The model with a countdown for each deadline, or as it is if that would change its motion."""
    if past_values(model):  # nothing counts down before time 0
        return model
    try:
        return _Deadlines(model, constant_pieces(formulas_of(model), overrides)).rewritten()
    except _MattersItself:
        return model


class _Deadlines:
    """`speeds` has, for the time and each deadline, how fast it must rise to keep up."""

    def __init__(self, model: Model, constants: Pieces) -> None:
        self.model, self.constants, self.time = model, constants, model.time_name
        self.formulas = formulas_of(model)
        states = {each.name for each in model.equations}
        targets = {each.name for event in model.events for each in event.changes}
        self.varying = dependents(self.formulas, {self.time, *states, *targets})
        self.speeds = {self.time: ONE}
        written_out = self._writing_out({self.time, *targets - states}, targets)
        for test in walk(written_out(event.trigger) for event in model.events):
            if _is_comparison(test) and len(found := names_in(test) & (targets - states)) == 1:
                gap, key = operation("-", test.arguments), found.pop()
                by_time, by_key = (self._slope(gap, {each: ONE}) for each in (self.time, key))
                if by_time and by_key and self._value(by_time) and self._value(by_key):
                    self.speeds.setdefault(key, operation("/", [operation("-", [by_time]), by_key]))
        taken = {*self.formulas, *states, self.time}
        self.countdowns = {key: unused_name(f"{key}_ahead", taken) for key in self.speeds}
        del self.countdowns[self.time]
        self.written_out = self._writing_out(set(self.speeds), targets)
        shifted = {key: name(countdown) for key, countdown in self.countdowns.items()}
        self.at_zero = Substitution({self.time: ZERO, **shifted}, lambda use: None)

    def rewritten(self) -> Model:
        model = self.model
        if not self.countdowns:
            return model
        equations = [replace(x, value=self._relative(x.value)) for x in model.equations]
        assignments, starts = [], list(model.starts)
        for each in model.assignments:
            if countdown := self.countdowns.get(each.name):
                equations.append(Declaration(countdown, operation("-", [self.speeds[each.name]])))
                starts.append(replace(each, name=countdown))
                each = replace(each, value=operation("+", [name(countdown), self._rise(each.name)]))
            assignments.append(each)
        events = list(map(self._event, model.events))
        return replace(
            model, equations=equations, assignments=assignments, starts=starts, events=events
        )

    def _event(self, event: Event) -> Event:
        changes = []
        for each in event.changes:
            if each.name in self.countdowns:
                if event.delay and event.values_at_trigger:  # it would have to count down meanwhile
                    raise _MattersItself
                ahead = self.written_out(operation("-", [each.value, self._rise(each.name)]))
                if not self._keeps_its_value(ahead):
                    raise _MattersItself
                each = Declaration(self.countdowns[each.name], self.at_zero(ahead), each.place)
            changes.append(replace(each, value=self._relative(each.value)))
        return replace(
            event,
            trigger=self._relative(event.trigger),
            delay=event.delay and self._relative(event.delay),
            priority=event.priority and self._relative(event.priority),
            changes=tuple(changes),
        )

    def _relative(self, tree: Node) -> Node:
        """The tree in terms of the countdowns. The time stays wherever it stands by itself."""
        written = self.written_out(tree)
        done: dict[Node, Node | None] = {}  # None for a part that rises with a deadline
        for node in walk([written]):
            arguments = tuple(each for x in node.arguments if (each := done[x]))
            if node.kind == "name" and node.text in self.countdowns:
                done[node] = None
            elif len(arguments) == len(node.arguments):
                is_same = arguments == node.arguments
                done[node] = node if is_same else replace(node, arguments=arguments)
            else:
                gap = operation("-", node.arguments) if _is_comparison(node) else node
                done[node] = self.at_zero(node) if self._keeps_its_value(gap) else None
        if (relative := done[written]) is None:
            raise _MattersItself
        return tree if relative is written else relative

    def _keeps_its_value(self, tree: Node) -> bool:
        """Whether it stays the same as the time and the deadlines rise together."""
        slope = self._slope(tree, self.speeds)
        return slope is not None and self._value(slope) == 0

    def _slope(self, tree: Node, speeds: Mapping[str, Node]) -> Node | None:
        """Its rate of change as the names rise at these speeds, if that is a constant."""
        slope = rate_of_change(tree, lambda key: speeds.get(key, ZERO))
        slope = slope and _without_zero_products(slope)
        return None if slope is None or names_in(slope) & self.varying else slope

    def _value(self, constant: Node) -> Any:
        return self.constants(constant).value

    def _rise(self, key: str) -> Node:
        return operation("*", [self.speeds[key], name(self.time)])

    def _writing_out(self, sources: set[str], targets: set[str]) -> Substitution:
        """What replaces each name that rests on the sources by its formula."""
        resting = dependents(self.formulas, sources) - sources - targets
        return Substitution({}, lambda x: self.formulas[x.text] if x.text in resting else None)


def _is_comparison(node: Node) -> bool:
    return node.kind == "operation" and node.text in COMPARISONS


def _without_zero_products(tree: Node) -> Node:
    done: dict[Node, Node] = {}
    for node in walk([tree]):
        arguments = tuple(done[each] for each in node.arguments)
        is_zero = node is ZERO or (node.text == "*" and ZERO in arguments)
        done[node] = ZERO if is_zero else replace(node, arguments=arguments)
    return done[tree]
