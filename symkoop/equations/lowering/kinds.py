"""What makes a system other than a flow: resets, delays, or whole steps of time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import sympy as sp

from symkoop.equations.lowering.trees import Lowering
from symkoop.equations.model.names import ModelNames
from symkoop.equations.model.syntax import Event, Model, earlier_name, name, past_values


@dataclass(frozen=True)
class Reset:
    """A sudden change of the state, made as `test` turns from false (0) to true.

    `changes` maps a state's index to its new value, in terms of the values just before. Resets
    that fire together are made in their written order, and each sees what those before it left,
    unless it takes its `values_at_trigger`.
    """

    test: sp.Expr
    changes: Mapping[int, sp.Expr]
    true_before_start: bool = True  # so that a test that is true at time 0 does not fire then
    values_at_trigger: bool = True
    label: str = ""  # what its file calls it

    def expressions(self) -> list[sp.Expr]:
        return [self.test, *self.changes.values()]

    def rewritten(self, rewrite: Callable[[sp.Expr], sp.Expr]) -> "Reset":
        changes = {index: rewrite(value) for index, value in self.changes.items()}
        return replace(self, test=rewrite(self.test), changes=changes)


@dataclass(frozen=True)
class Delay:
    """`symbol` stands for the state with the index `state`, as it was a time `lag` ago."""

    symbol: sp.Symbol
    state: int
    lag: sp.Expr  # in the parameters
    value: float = 0.0  # of the lag, at the system's parameters


def lowered_reset(event: Event, lowering: Lowering) -> Reset:
    if event.delay or event.priority:
        raise event.place.error("a reset has no delay or priority.")
    index = {key: at for at, key in enumerate(lowering.names.states)}
    return Reset(
        lowering.expression(event.trigger),
        {index[each.name]: lowering.expression(each.value) for each in event.changes},
        event.true_before_start,
        event.values_at_trigger,
        event.place.context,
    )


def refuse_mixtures(model: Model) -> None:
    """Noise goes with none of the three kinds, and a map has no crossings for a reset to find."""
    kinds = {"a map": model.discrete, "resets": model.resets, "delays": past_values(model)}
    for kind in (kind for kind, is_used in kinds.items() if is_used and model.noises):
        raise model.noises[0].place.error(
            f"noise together with {kind} cannot be analysed. Remove the noise."
        )
    if model.discrete and model.resets:
        raise model.resets[0].place.error(
            "a map cannot have a reset. Put the choice in its formula, with where(test, a, b)."
        )


def with_earlier_states(model: Model) -> Model:
    """A map with each earlier value, such as x(n-2), made a state. It starts as x does."""
    if not (model.discrete and past_values(model)):
        return model
    names = ModelNames(replace(model, starts=[]))
    names.check()
    lowering = Lowering(names)
    for each in (*model.equations, *model.assignments):
        lowering.expression(each.value)
    depths: dict[str, int] = {}
    for state, lag, _ in lowering.past.symbols.values():
        depths[state] = max(depths.get(state, 0), lag.p)
    equations = dict(names.states)
    starts, angles = list(model.starts), list(model.angles)
    for state, depth in depths.items():
        chain = [state, *(earlier_name(state, lowering.time.name, k + 1) for k in range(depth))]
        for later, key in pairwise(chain):
            equations.setdefault(key, replace(equations[state], name=key, value=name(later)))
            for declared in (starts, angles):
                if all(each.name != key for each in declared):
                    declared += [replace(x, name=key) for x in declared if x.name == state]
    return replace(model, equations=[*equations.values()], starts=starts, angles=angles)
