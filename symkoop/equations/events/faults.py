"""What can go wrong in the queue of events. A state of the system records it, as a number."""

from dataclasses import replace
from enum import IntEnum

from symkoop.equations.model.limits import MAX_SLOTS
from symkoop.equations.model.syntax import Model


class Fault(IntEnum):
    FULL = 0  # an event was triggered with all its slots in use
    BAD_DELAY = 1
    RANDOM = 2


_CAUSES = {
    Fault.FULL: f"it is pending more than {MAX_SLOTS} times at once. Shorten its delay.",
    Fault.BAD_DELAY: "its delay is negative, or not a number, when it is triggered.",
    Fault.RANDOM: "it comes with another event, and their order is random, since their priorities "
    "are equal. Make them differ.",
}


def fault_code(fault: Fault, event: int) -> int:
    """A number above 0, for the event with this index."""
    return 1 + len(Fault) * event + fault


def mended(model: Model, code: int) -> Model:
    """The model with twice the slots for the event that ran out. Any other fault is raised."""
    at, fault = divmod(code - 1, len(Fault))
    events = list(model.events)
    if fault != Fault.FULL or events[at].slots >= MAX_SLOTS:
        raise events[at].place.error(_CAUSES[Fault(fault)])
    events[at] = replace(events[at], slots=2 * events[at].slots)
    return replace(model, events=events)
