"""What an event reads, and when. Two events at one time commute unless one sets what the other
reads or sets."""

from collections.abc import Mapping

from symkoop.equations.model.dependence import dependents, names_in
from symkoop.equations.model.syntax import Event, Model, Node, operation


def formulas_of(model: Model) -> dict[str, Node]:
    """The formula of each assigned name, and of each rate x′."""
    rates = {f"{each.name}'": each.value for each in model.equations}
    return {each.name: each.value for each in model.assignments} | rates


def early_part(value: Node) -> Node:
    """The part of a new value that may be taken when the event is triggered."""
    return value.arguments[0] if _is_amount(value) else value


def completed(value: Node, early: Node) -> Node:
    """The new value, given its `early_part`. A concentration becomes an amount by the size that
    its compartment has when the event is executed."""
    return operation("*", [early, value.arguments[1]], value.place) if _is_amount(value) else early


def affected_by(event: Event, formulas: Mapping[str, Node]) -> set[str]:
    """The names whose values may change when the event is executed."""
    return dependents(formulas, {each.name for each in event.changes})


def read_while_pending(event: Event) -> set[str]:
    """The names that it still goes by once it has been triggered."""
    values = [each.value for each in event.changes]
    trees = [x.arguments[1] for x in values if _is_amount(x)] if event.values_at_trigger else values
    return names_in(*trees, *([] if event.persistent else [event.trigger]))


def order_matters(first: Event, second: Event, formulas: Mapping[str, Node]) -> bool:
    """Whether two events that are due together may leave another state if they are swapped."""
    return any(
        affected_by(one, formulas) & (read_while_pending(other) | {x.name for x in other.changes})
        for one, other in ((first, second), (second, first))
    )


def _is_amount(value: Node) -> bool:
    return value.kind == "operation" and value.text == "amount of"
