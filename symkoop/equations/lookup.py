"""What users say about a system after it is made, in its names: overrides and observables."""

import math
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

from symkoop.equations.lowering.builder import LoweredModel, constant_value
from symkoop.equations.model.syntax import Node, Place, walk
from symkoop.equations.readers.sympy.trees import Converter, finite, name_of
from symkoop.equations.readers.text.reader import read_expression
from symkoop.equations.readers.text.roles import Scope
from symkoop.equations.readers.text.tokens import plain
from symkoop.errors import InputError, suggestion
from symkoop.support.arguments import real_numbers


def read_overrides(values: Mapping[Any, Any], lowered: LoweredModel) -> dict[str, float]:
    """Each value as a number, under its parameter's own name."""
    parameters = {symbol.name: None for symbol in lowered.parameters}
    spellings = _spellings(lowered)
    overrides = {}
    for key, value in values.items():
        name = lowered.names.model.aliases.get(name_of(key), name_of(key))
        name = _as_declared(name, parameters, spellings)
        if name not in parameters:
            raise InputError(_not_a_parameter(name, list(parameters), lowered))
        overrides[name] = _number(value, f"the value of {name}")
    return overrides


def read_start(values: Any, lowered: LoweredModel) -> dict[str, float]:
    """Each value as a number, under its state's own name. An array has one for every state."""
    states, spellings = lowered.names.states, _spellings(lowered)
    if not hasattr(values, "items"):
        numbers = real_numbers(values, "the start")
        if len(numbers) != len(states):
            raise InputError(
                f"the start has {len(numbers)} values for {len(states)} states. Give one for "
                "each, or a dict such as {'x': 1}."
            )
        return dict(zip(states, numbers.tolist(), strict=True))
    start = {}
    for key, value in values.items():
        name = _as_declared(name_of(key), states, spellings)
        name = name if name in states else _as_declared(name.removesuffix("(0)"), states, spellings)
        if name not in states:
            raise InputError(_not_a_state(name, lowered))
        start[name] = _number(value, f"the start of {name}")
    return start


def parameters_and_start(
    values: Mapping[Any, Any], lowered: LoweredModel
) -> tuple[dict[str, float], dict[str, float]]:
    """Overrides in which a name such as x(0) stands for a start."""
    assigned = lowered.names.assignments
    starts = {k: x for k, x in values.items() if str(k).endswith("(0)") and str(k) not in assigned}
    rest = {key: value for key, value in values.items() if key not in starts}
    return read_overrides(rest, lowered), read_start(starts, lowered)


def starts_by_index(start: Mapping[str, float], lowered: LoweredModel) -> dict[int, float]:
    """A map's earlier value x(n-1) follows x, unless it was given a start of its own."""
    model = lowered.names.model
    written = {each.name: each.value for each in model.starts}
    found = {}
    for index, name in enumerate(lowered.names.states):
        stem = name.partition(f"({model.time_name}-")[0] if model.discrete else name
        source = stem if name not in start and written.get(name) is written.get(stem) else name
        if source in start:
            found[index] = start[source]
    return found


def observable_tree(expression: Any, lowered: LoweredModel) -> Node:
    names = lowered.names
    varying = names.assignments.keys() - {symbol.name for symbol in lowered.parameters}
    spellings = _spellings(lowered)
    assigned = {*names.assignments, *names.noises}
    step = names.model.time_name if names.model.discrete else "t"
    scope = Scope(names.states, assigned, names.functions, varying, {step}, spellings, time=step)

    def read_text(text: str) -> Node:
        # A name from SymPy, such as x[0] or \\theta, need not be one that the text format reads.
        text = text if names.is_value(text) else names.model.aliases.get(text, text)
        is_name = text in names.states or text in assigned
        return Node("name", text) if is_name else read_expression(text, scope)

    tree = Converter(names.model.time_name, read_text).tree(
        expression, Place(context="the observable")
    )
    respelt: dict[Node, Node] = {}
    for node in walk([tree]):
        text = spellings.get(node.text.lower(), node.text) if node.kind == "name" else node.text
        if node.kind == "name" and text == "t" and names.model.exported and not names.is_value("t"):
            text = names.model.time_name
        respelt[node] = Node(node.kind, text, tuple(respelt[x] for x in node.arguments), node.place)
    return respelt[tree]


def _number(value: Any, what: str) -> float:
    if isinstance(value, float) and math.isfinite(value):
        return float(value) + 0.0  # no −0
    converter = Converter("t", lambda text: read_expression(text, Scope((), (), ())))
    place = Place(context=what)
    try:
        return finite(constant_value(converter.tree(value, place)), place)
    except InputError as error:
        named = error.message.startswith(f"in {what}")
        raise InputError(error.message) if named else place.error(error.message) from None


def _as_declared(name: str, known: Collection[str], spellings: Mapping[str, str]) -> str:
    if name in known:
        return name
    name = unicodedata.normalize("NFC", plain(name))
    return spellings.get(name.lower(), name)


def _spellings(lowered: LoweredModel) -> dict[str, str]:
    names = lowered.names
    declared = [*names.states, *names.assignments, *names.functions, *names.noises]
    return {name.lower(): name for name in declared} if names.model.ignore_case else {}


def _not_a_parameter(name: str, parameters: list[str], lowered: LoweredModel) -> str:
    if name in lowered.names.states:
        return (
            f"'{name}' is a state, not a parameter. Its start is set with --start, or with "
            f"start= in Python, and is swept as '{name}(0)'."
        )
    if name in lowered.names.noises:
        return f"'{name}' is a noise, not a parameter. To vary its strength, multiply it by one."
    if any(symbol.name == name for symbol, _ in lowered.constant_steps):
        return f"'{name}' has no finite value in the model, so it is not a parameter."
    if name in lowered.names.assignments:
        return f"'{name}' depends on the state or on time, so it is not a parameter."
    return _unknown("parameter", name, parameters)


def _not_a_state(name: str, lowered: LoweredModel) -> str:
    names = lowered.names
    if f"{name}_amount" in names.states:
        return f"'{name}' is followed as an amount. Give the start of '{name}_amount' instead."
    if names.model.aliases.get(name, name) in (symbol.name for symbol in lowered.parameters):
        return f"'{name}' is a parameter, not a state. Set it with -p, or parameters= in Python."
    if name in names.assignments:
        return f"'{name}' is given by a formula, so it has no start of its own."
    return _unknown("state", name, list(names.states))


def _unknown(kind: str, name: str, known: list[str]) -> str:
    listed = ", ".join(known[:20]) + (", ..." if len(known) > 20 else "")
    choices = f" The {kind}s are {listed}." if known else " The system has none."
    return f"unknown {kind} '{name}'.{suggestion(name, known) or choices}"
