"""The arguments of `System(...)` become a Model."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symkoop.equations.model import syntax
from symkoop.equations.model.columns import named_values, state_columns
from symkoop.equations.model.limits import MAX_STATES, TOO_MANY_STATES
from symkoop.equations.model.syntax import Declaration, Event, Model, Node, Noise, Place
from symkoop.equations.readers.sympy.trees import Converter, column_name, described, name_of
from symkoop.equations.readers.text.noises import IS_STRATONOVICH
from symkoop.equations.readers.text.reader import read_expression
from symkoop.equations.readers.text.roles import Scope
from symkoop.errors import InputError


def model_of_field(
    field: Any,
    parameters: Any,
    initial: Any,
    angles: Any,
    embedding: Any,
    name: Any,
    noise: Any,
    events: Any,
    discrete: Any,
) -> Model:
    """The model of {state: rate}. A key may also be a derivative, as in {q.diff(t, 2): -q}."""
    if not isinstance(field, Mapping):
        raise InputError(
            "the field must be a dict such as {x: y, y: -x}. For equations, a file or text, use "
            "System.from_equations, System.from_file or System.from_text."
        )
    if len(field) > MAX_STATES:
        raise InputError(f"there are {TOO_MANY_STATES}")
    if not isinstance(discrete, bool | np.bool_):
        raise InputError(f"discrete must be True or False, not {described(discrete)}.")
    time = _step_of(field) if discrete else time_of(field)
    model = Model("system" if name is None else str(name), time_name=time, discrete=bool(discrete))
    orders = _orders([name_of(key) for key in field])
    states = [state + "'" * primes for state, order in orders for primes in range(order)]
    parameters = mapping(parameters, "parameters")
    model.noises = _noises(noise)
    assigned = [*map(name_of, parameters), *(each.name for each in model.noises)]
    converter = Converter(model.time_name, _text_reader(states, assigned, model))
    for (state, order), rate in zip(orders, field.values(), strict=True):
        place = Place(context=f"the equation for {state}")
        if isinstance(rate, sp.Equality):
            raise place.error("an expression is needed. Eq goes to System.from_equations.")
        node = converter.tree(rate, place)
        model.equations += syntax.first_order_equations(state, order, node, place)
    model.assignments = _declarations(parameters, "the value of", converter)
    model.starts = _declarations(_starts(initial, states), "the start of", converter)
    model.angles = _declarations(_periods(angles), "the period of", converter)
    for each in [] if embedding is None else listed(embedding, "embedding"):
        model.embedding.append(converter.tree(each, Place(context="the embedding")))
    for count, each in enumerate([] if events is None else listed(events, "events"), 1):
        model.resets.append(_reset(each, Place(context=f"event {count}"), converter))
    return model


def _reset(event: Any, place: Place, converter: Converter) -> Event:
    if not (isinstance(event, tuple | list) and len(event) == 2 and isinstance(event[1], Mapping)):
        raise place.error(
            f"a test and its changes are needed, as in (v >= 30, {{v: c}}), not {described(event)}."
        )
    test, changes = event
    is_test = isinstance(test, str | sp.Symbol | sp.logic.boolalg.Boolean)
    if not is_test or isinstance(test, sp.logic.boolalg.BooleanAtom):
        raise place.error(f"a test such as v >= 30 or Eq(n, 3) is needed, not {described(test)}.")
    made = (Declaration(name_of(x), converter.tree(y, place), place) for x, y in changes.items())
    return Event(converter.tree(test, place), tuple(made), values_at_trigger=False, place=place)


def _step_of(field: Mapping[Any, Any]) -> str:
    """The name of a map's time: the n of keys such as x(n) or x(n + 1), else t if used, else n."""
    steps = []
    for key in field:
        if isinstance(key, sp.Derivative) or name_of(key).endswith("'"):
            raise InputError(f"{name_of(key)} is a rate, and a system cannot mix maps and rates.")
        if isinstance(key, AppliedUndef):
            steps.append(key.func(*(x if x.is_Symbol else x - 1 for x in key.args)))
    used = {x.name for each in field.values() for x in getattr(each, "free_symbols", ())}
    return time_of(steps) if steps or ("t" in used and "n" not in used) else "n"


def time_of(keys: Iterable[Any]) -> str:
    """The name of what the functions among these depend on, else t."""
    functions = [key.expr if isinstance(key, sp.Derivative) else key for key in keys]
    times = {name_of(x) for each in functions if isinstance(each, AppliedUndef) for x in each.args}
    if len(times) > 1:
        raise InputError(
            f"the states depend on {' and '.join(sorted(times))}, but must depend on time alone."
        )
    return times.pop() if times else "t"


def listed(things: Any, what: str) -> list[Any]:
    if isinstance(things, sp.MatrixBase):
        return list(things)
    if isinstance(things, (str, sp.Expr, sp.logic.boolalg.Boolean)):
        return [things]
    if not isinstance(things, Iterable) or getattr(things, "ndim", 1) == 0:
        raise InputError(f"{what} must be a list, not {described(things)}.")
    return list(things)


def mapping(given: Any, what: str) -> Mapping[Any, Any]:
    """A dict, or anything else that names its values, such as a pandas Series."""
    named = {} if given is None else named_values(given)
    if named is None:
        raise InputError(f"{what} must be a dict such as {{a: 1}}, not {described(given)}.")
    return named


def _orders(keys: list[str]) -> list[tuple[str, int]]:
    """Each key's state and order. In {q: q', q': -q} q' is a state; in {q': -q} it is a rate."""
    plain = {key for key in keys if not key.endswith("'")}
    states = [key if key.rstrip("'") in plain else key.rstrip("'") for key in keys]
    return [(state, len(key) - len(state) or 1) for key, state in zip(keys, states, strict=True)]


def _starts(initial: Any, states: list[str]) -> Mapping[Any, Any]:
    if initial is None or isinstance(initial, Mapping):
        return initial or {}
    if (named := named_values(initial)) is not None:  # a row of a table, which may hold more
        header = list(map(column_name, named))
        values = list(named.values())
        positions, _ = state_columns(states, header)
        return {x: np.asarray(values[at]) for x, at in zip(states, positions, strict=True)}
    values = listed(initial, "initial")
    if len(values) != len(states):
        raise InputError(f"initial has {len(values)} values, but there are {len(states)} states.")
    return dict(zip(states, values, strict=True))


def _periods(angles: Any) -> Mapping[Any, Any]:
    if angles is None or isinstance(angles, Mapping):
        return angles or {}
    return {name_of(each): 2 * sp.pi for each in listed(angles, "angles")}


def _noises(noise: Any) -> list[Noise]:
    if isinstance(noise, Mapping):
        readings = list(noise.items())
    else:
        readings = [(each, "ito") for each in ([] if noise is None else listed(noise, "noise"))]
    for key, reading in readings:
        if not isinstance(reading, str) or reading.lower() not in IS_STRATONOVICH:
            raise InputError(
                f"the noise {name_of(key)} is read as 'ito' or 'stratonovich', not as "
                f"{described(reading)}. Its strength is a factor in the equations."
            )
    return [Noise(name_of(key), IS_STRATONOVICH[reading.lower()]) for key, reading in readings]


def _declarations(given: Mapping[Any, Any], what: str, converter: Converter) -> list[Declaration]:
    found = []
    for key, value in given.items():
        name = name_of(key.expr if isinstance(key, sp.Subs) else key)  # as dsolve takes q'(0)
        place = Place(context=f"{what} {name}")
        at = key.point if isinstance(key, sp.Subs) else getattr(key, "args", ())
        if isinstance(key, (sp.Subs, AppliedUndef)) and any(x.is_number and x != 0 for x in at):
            raise place.error(f"only time 0 can be given, not {described(key)}.")
        found.append(Declaration(name, converter.tree(value, place), place))
    return found


def _text_reader(states: list[str], assigned: list[str], model: Model) -> Callable[[str], Node]:
    time = model.time_name if model.discrete else "t"
    scope = Scope(set(states), set(assigned), (), times={time}, time=time)
    return lambda text: read_expression(text, scope)
