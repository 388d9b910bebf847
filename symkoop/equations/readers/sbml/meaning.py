"""SBML's components become a model: states with their starts, parameters and subexpressions."""

from collections.abc import Callable

from symkoop.equations.model.dependence import Substitution, dependents
from symkoop.equations.model.syntax import Declaration, Model, Node, name, number, walk
from symkoop.equations.readers.sbml.components import Components, Quantity
from symkoop.equations.readers.sbml.history import add_histories, is_delay
from symkoop.equations.readers.sbml.species import Balances
from symkoop.errors import InputError


def model_of(components: Components, model_name: str) -> Model:
    """A quantity with a rate is a state, one with a formula is assigned, and the rest are
    parameters, whatever their `constant` attribute says."""
    Balances(components).apply()
    add_histories(components)
    quantities, source = components.quantities, components.model
    model = Model(
        name=model_name,
        title=" ".join((source.getName() or source.getId()).split()),
        file=components.file,
        time_name=components.time,
        events=components.events,
        aliases=components.aliases,
        exported=True,
    )
    assigned = {each.name for event in model.events for each in event.changes}
    for key in [key for key in quantities if key in assigned and not quantities[key].rate]:
        _set_first_value_apart(key, components)
    _check_values(components, model)
    at_start = _initial_values(components, assigned)
    for key, each in quantities.items():
        if each.rate and each.initial:
            model.equations.append(Declaration(key, each.rate, each.place))
            model.starts.append(Declaration(key, at_start(each.initial), each.place))
        elif value := each.formula or (each.initial and at_start(each.initial)):
            model.assignments.append(Declaration(key, value, each.place))
        if each.label:
            model.labels[key] = each.label
    if source.getNumConstraints():
        unchecked = "the model's constraints are not checked. They do not change its motion."
        model.warnings.append(f"{model.file}: {unchecked}")
    return model


def _set_first_value_apart(key: str, components: Components) -> None:
    """What events change is no constant, but its first value is one, and can be overridden."""
    quantity = components.quantities[key]
    if quantity.initial is None:
        raise _no_value(key, quantity)
    first = components.aliases[key] = components.fresh_name(f"{key}_initial")
    components.quantities[first] = Quantity(quantity.kind, quantity.place, initial=quantity.initial)
    quantity.formula = name(first, quantity.place)


def _initial_values(components: Components, assigned: set[str]) -> Callable[[Node], Node]:
    """What turns a formula into its value at time 0, in terms of the parameters alone."""
    quantities = components.quantities
    formulas = {key: each.formula for key, each in quantities.items() if each.formula}
    formulas |= {f"{key}'": each.rate for key, each in quantities.items() if each.rate}
    starts = {key: each.initial for key, each in quantities.items() if each.rate}
    rates = (f"{key}'" for key in starts)
    varying = dependents(formulas, {*starts, *rates, *assigned, components.time})

    def formula(use: Node) -> Node | None:
        return (formulas.get(use.text) or starts[use.text]) if use.text in varying else None

    zero = number(0)
    at_zero = Substitution({components.time: zero}, formula)

    def at_start(tree: Node) -> Node:
        value = at_zero(tree)
        for delay in filter(is_delay, walk([value])):
            if zero in walk(delay.arguments[:1]):
                raise tree.place.error(
                    "an initial value that is a delay of a function of time is refused. "
                    "Write the earlier time into the function."
                )
        return value

    return at_start


def _check_values(components: Components, model: Model) -> None:
    """Refuse a missing value that anything needs."""
    quantities = components.quantities
    missing = {key: x for key, x in quantities.items() if not (x.formula or x.initial)}
    trees = [tree for x in quantities.values() for tree in (x.formula or x.initial, x.rate) if tree]
    trees += [tree for event in model.events for tree in event.trees()]
    for key, each in missing.items():
        if each.rate:
            raise _no_value(key, each)
    for node in walk(trees):
        if node.kind == "name" and node.text in missing:
            raise _no_value(node.text, missing[node.text])
    if unused := [key for key, each in missing.items() if each.kind != "compartment"]:
        listed = ", ".join(unused[:5]) + (", ..." if len(unused) > 5 else "")
        left_out = f"these have no value and no use, so they are left out: {listed}."
        model.warnings.append(f"{model.file}: {left_out}")


def _no_value(key: str, quantity: Quantity) -> InputError:
    what = {"compartment": "size", "species": "initial value"}.get(quantity.kind, "value")
    return quantity.place.error(f"the {quantity.kind} '{key}' has no {what}. Give it one.")
