"""A model with SBML's events becomes one without.

Events that can be worked out beforehand leave step functions of time, and a list of jumps of the
state. If any of a model's events cannot be, they all become resets.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from symkoop.equations.events.deadlines import with_countdowns
from symkoop.equations.events.order import formulas_of
from symkoop.equations.events.queue import as_resets
from symkoop.equations.events.schedule import EventSchedule, Instant, NoSchedule
from symkoop.equations.lookup import read_overrides
from symkoop.equations.lowering.builder import LoweredModel, build
from symkoop.equations.model.dependence import dependents, names_in
from symkoop.equations.model.syntax import Declaration, Model, Node, name, number, operation, walk
from symkoop.support.arrays import Real


@dataclass(frozen=True)
class Jump:
    """A sudden change of the state at a fixed time. At that very time it has already happened.

    `changes` maps a state's index to its new value, as a function of the state (S,) before.
    """

    time: float
    changes: Mapping[int, Callable[[Real], Real]]

    def apply(self, state: Real) -> Real:
        """The state (S,) after the jump, from the state (S,) before it."""
        after = np.array(state, dtype=float)
        after[list(self.changes)] = [value(state) for value in self.changes.values()]
        return after


class Resolved(NamedTuple):
    lowered: LoweredModel
    jumps: Sequence[tuple[float, dict[int, Node]]] = ()  # the time, and new states by index
    queue: tuple[str, ...] = ()  # the states that hold pending events. The first records faults


def without_events(declared: LoweredModel, overrides: Mapping[str, float]) -> Resolved:
    """When the events come may depend on parameters, so this is done for each set of overrides."""
    model = declared.names.model
    if not model.events:
        return Resolved(declared)
    _check_names(declared)
    formulas, changes = formulas_of(model), (x for event in model.events for x in event.changes)
    read = names_in(*(x for event in model.events for x in event.trees())) | {
        x.name for x in changes
    }
    felt = tuple(each for each in overrides.items() if dependents(formulas, each[:1]) & read)
    if (resolved := _scheduled(declared, felt)) is None:
        with_resets, queue = as_resets(with_countdowns(model, overrides))
        with_resets.warnings = _equality_warnings(model)
        resolved = Resolved(build(with_resets), queue=queue)
    lowered = resolved.lowered
    read_overrides(overrides, lowered)  # what follows from a value that events set is no parameter
    warnings = tuple(dict.fromkeys((*declared.warnings, *lowered.warnings)))
    return resolved._replace(lowered=replace(lowered, warnings=warnings))


# A diagram or a sweep asks for thousands of values, mostly of a parameter that no event feels.
@lru_cache(maxsize=4)
def _scheduled(declared: LoweredModel, overrides: tuple[tuple[str, float], ...]) -> Resolved | None:
    model = declared.names.model
    try:
        schedule = EventSchedule(model, dict(overrides))
    except NoSchedule:
        return None
    lowered = build(_between_jumps(model, schedule))
    index = {key: at for at, key in enumerate(lowered.names.states)}
    jumps = [
        (_first_float(when), {index[key]: tree for key, tree in values.items()})
        for when, values in schedule.jumps.items()
    ]
    return Resolved(replace(lowered, warnings=tuple(schedule.warnings[:1])), jumps)


def _equality_warnings(model: Model) -> list[str]:
    formulas = formulas_of(model)
    moving = dependents(formulas, [model.time_name, *(each.name for each in model.equations)])
    return [
        f"{event.place.context or 'an event'}: its trigger is an equality that holds only for an "
        "instant. It fires then, but other simulators may step over it. Write >= or <= instead."
        for event in model.events
        if any(x.text == "==" and names_in(x) & moving for x in walk([event.trigger]))
    ][:1]


def _check_names(declared: LoweredModel) -> None:
    settable = {*declared.names.states, *(symbol.name for symbol in declared.parameters)}
    for event in declared.names.model.events:
        for tree in event.trees():
            declared.names.check_uses(tree)
        if declared.names.functions or not {each.name for each in event.changes} <= settable:
            raise event.place.error("it may set only states and parameters, and call no function.")


def _between_jumps(model: Model, schedule: EventSchedule) -> Model:
    plain = replace(model, events=[])
    time = name(model.time_name)
    plain.assignments = [
        replace(each, value=_piecewise(time, each.value, [*schedule.steps[each.name].items()]))
        if each.name in schedule.steps
        else each
        for each in model.assignments
        if each.name not in schedule.held
    ]
    plain.equations = [*model.equations, *(Declaration(key, number(0)) for key in schedule.held)]
    first = [Declaration(key, schedule.formulas.get(key, number(0))) for key in schedule.held]
    plain.starts = [*model.starts, *first]
    return plain


def _first_float(instant: Instant) -> float:
    time = float(instant.time)
    return math.nextafter(time, math.inf) if instant.just_after else time


def _piecewise(time: Node, first: Node, steps: list[tuple[Instant, Node]]) -> Node:
    """The value that is `first` until the first step, as a balanced tree."""
    if not steps:
        return first
    middle = len(steps) // 2
    when, value = steps[middle]
    is_late = operation(">" if when.just_after else ">=", [time, number(float(when.time))])
    late, early = (
        _piecewise(time, value, steps[middle + 1 :]),
        _piecewise(time, first, steps[:middle]),
    )
    return operation("where", [is_late, late, early])
