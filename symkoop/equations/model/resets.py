"""A parameter that a reset sets is a state with the rate 0."""

from dataclasses import replace

from symkoop.equations.model.dependence import Substitution, dependents
from symkoop.equations.model.syntax import Declaration, Model, number


def with_targets_as_states(model: Model) -> Model:
    """The model with each such parameter made a state, which starts at the parameter's value."""
    formulas = {each.name: each.value for each in model.assignments}
    states = {each.name for each in model.equations}
    changes = (each for reset in model.resets for each in reset.changes)
    targets = {x.name: x for x in changes if x.name in formulas and x.name not in states}
    if not targets:
        return model
    time = set() if model.time_name in formulas else {model.time_name}
    for key in sorted(targets.keys() & dependents(formulas, states | time)):
        raise targets[key].place.error(
            f"'{key}' follows from the state or from time, so a reset cannot set it. "
            "Set a state or a parameter."
        )
    moving = dependents(formulas, targets)
    at_start = Substitution({}, lambda use: formulas[use.text] if use.text in moving else None)
    held = [each for each in model.assignments if each.name in targets]
    return replace(
        model,
        equations=[*model.equations, *(Declaration(x.name, number(0), x.place) for x in held)],
        assignments=[each for each in model.assignments if each.name not in targets],
        starts=[replace(each, value=at_start(each.value)) for each in (*model.starts, *held)],
    )
