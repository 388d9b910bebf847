"""What a reader hands to the builder: syntax trees and declarations, in no format's own terms."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from symkoop.errors import InputError


class Place(NamedTuple):
    """Where something was written. `context` stands in for a line where there is no text."""

    file: str | None = None
    line: int | None = None
    column: int | None = None
    source_line: str | None = None
    context: str = ""

    def error(self, message: str) -> InputError:
        message = f"in {self.context}: {message}" if self.context else message
        return InputError(message, self.file, self.line, self.column, self.source_line)

    def warning(self, message: str) -> str:
        where = f"{self.file}:{self.line}" if self.file else f"line {self.line}"
        return f"{where}: {message}" if self.line else message


NOWHERE = Place()


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Node:
    """One step of an expression. Nodes may be shared, and trees may be of any depth."""

    kind: Literal["number", "name", "call", "operation"]
    text: str
    arguments: tuple["Node", ...] = ()
    place: Place = NOWHERE


def number(value: str | float, place: Place = NOWHERE) -> Node:
    """A number, in any form that `float` reads."""
    return Node("number", str(value), (), place)


def name(text: str, place: Place = NOWHERE) -> Node:
    """A function's argument, a state or an assigned name; failing those, `t` is time."""
    return Node("name", text, (), place)


def call(function: str, arguments: Iterable[Node], place: Place = NOWHERE) -> Node:
    """A call of one of the model's own functions."""
    return Node("call", function, tuple(arguments), place)


def operation(key: str, arguments: Iterable[Node] = (), place: Place = NOWHERE) -> Node:
    """An operator, a built-in function or a constant: a key of `operations.OPERATIONS`, or PAST."""
    return Node("operation", key, tuple(arguments), place)


# The operations that look back: delay(x, lag), and at(x, time) for x(t - 1).
PAST = ("delay", "at")


def earlier_name(state: str, step: str, count: int) -> str:
    """The name of the state of a map that holds an earlier value, such as x(n-1)."""
    return f"{state}({step}{-count:+d})"


def walk(roots: Iterable[Node], seen: set[Node] | None = None) -> Iterator[Node]:
    """Every node not yet `seen`, once, from left to right, each after its arguments."""
    seen = set() if seen is None else seen
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((argument, False) for argument in reversed(node.arguments))


@dataclass(frozen=True)
class Declaration:
    """A name with its expression. Only a function has `arguments`."""

    name: str
    value: Node
    place: Place = NOWHERE
    arguments: tuple[str, ...] = ()


@dataclass(frozen=True)
class Noise:
    """A unit white noise, independent of the others, and read as Itô unless `is_stratonovich`."""

    name: str
    is_stratonovich: bool = False
    place: Place = NOWHERE
    caution: str = ""  # a warning to give if the two readings differ


@dataclass(frozen=True)
class Event:
    """Changes to states or assigned names, made all at once when `trigger` turns true."""

    trigger: Node
    changes: tuple[Declaration, ...]
    delay: Node | None = None
    priority: Node | None = None  # of events at one time, the highest comes first
    true_before_start: bool = True  # so that a trigger that is true at time 0 does not fire then
    persistent: bool = True  # or else it is called off if the trigger turns false while it waits
    values_at_trigger: bool = True  # or else the new values are worked out after the delay
    place: Place = NOWHERE
    slots: int = 1  # how many times it can be pending at once

    def trees(self) -> list[Node]:
        timing = (each for each in (self.trigger, self.delay, self.priority) if each)
        return [*timing, *(each.value for each in self.changes)]


@dataclass
class Model:
    """A system as it was declared. Only the order of the equations has a meaning."""

    name: str = "system"
    title: str = ""
    file: str | None = None
    equations: list[Declaration] = field(default_factory=list)  # a state and its rate
    assignments: list[Declaration] = field(default_factory=list)  # parameters, subexpressions
    functions: list[Declaration] = field(default_factory=list)
    starts: list[Declaration] = field(default_factory=list)
    angles: list[Declaration] = field(default_factory=list)  # a state and its period
    embedding: list[Node] = field(default_factory=list)
    options: dict[str, int | float | str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    time_name: str = "t"
    ignore_case: bool = False  # in the names of later overrides and observables
    noises: list[Noise] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)  # a name → what its author calls it
    aliases: dict[str, str] = field(default_factory=dict)  # another spelling → a name
    # Written by a program, so it may have no equation, and values that are unused or not finite.
    exported: bool = False
    events: list[Event] = field(default_factory=list)  # to be worked out beforehand, if they can be
    resets: list[Event] = field(default_factory=list)  # found as the orbit is followed
    discrete: bool = False  # a map: each equation gives the next value, and time counts the steps

    def trees(self) -> list[Node]:
        lists = (self.equations, self.assignments, self.functions, self.starts, self.angles)
        trees = [*(each.value for found in lists for each in found), *self.embedding]
        return trees + [tree for each in (*self.events, *self.resets) for tree in each.trees()]


def past_values(model: Model) -> list[Node]:
    return [x for x in walk(model.trees()) if x.kind == "operation" and x.text in PAST]


def full_turn(place: Place = NOWHERE) -> Node:
    """2π, the period of an angle unless another is given."""
    return operation("*", [number(2, place), operation("pi", (), place)], place)


def first_order_equations(state: str, order: int, rate: Node, place: Place) -> list[Declaration]:
    """The equations of x, x', … that together say that this derivative of x is `rate`."""
    names = [state + "'" * primes for primes in range(order)]
    rates = [*(name(each, place) for each in names[1:]), rate]
    return [Declaration(each, value, place) for each, value in zip(names, rates, strict=True)]
