"""A model's declarations become the expressions of a system."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy as sp

from symkoop.equations.lowering.ito import Column, ItoCorrection
from symkoop.equations.lowering.kinds import (
    Delay,
    Reset,
    lowered_reset,
    refuse_mixtures,
    with_earlier_states,
)
from symkoop.equations.lowering.noise import DRIFT, NoiseSplitter
from symkoop.equations.lowering.trees import Lowering
from symkoop.equations.model.names import ModelNames
from symkoop.equations.model.resets import with_targets_as_states
from symkoop.equations.model.syntax import (
    NOWHERE,
    Declaration,
    Model,
    Node,
    Noise,
    Place,
    name,
    walk,
)
from symkoop.equations.singularities.removable import SeriesPatcher
from symkoop.equations.symbolic.algebra import add
from symkoop.equations.symbolic.evaluate import Step, evaluate, needed_steps, run_steps
from symkoop.equations.symbolic.steps import Depends


@dataclass(frozen=True, eq=False)
class LoweredModel:
    """All that does not change when a parameter is overridden."""

    names: ModelNames
    states: tuple[sp.Symbol, ...]
    time: sp.Symbol
    parameters: tuple[sp.Symbol, ...]
    constant_steps: tuple[Step, ...]  # give the parameters, and what starts and periods need
    definitions: tuple[Step, ...]
    field: tuple[sp.Expr, ...]  # with noise, the Itô drift
    diffusion: tuple[Column, ...]  # one for each noise
    embedding: tuple[sp.Expr, ...] | None
    starts: tuple[sp.Expr, ...]  # of model.starts
    periods: tuple[sp.Expr, ...]  # of model.angles
    resets: tuple[Reset, ...]
    delays: tuple[Delay, ...]  # without their values
    warnings: tuple[str, ...]


def build(model: Model, overrides: Mapping[str, float] | None = None) -> LoweredModel:
    """Check the names, lower the trees, split off the noise, and patch removable singularities.

    The result holds for any values of the parameters. `overrides` only guides the last stage.
    """
    refuse_mixtures(model)
    model = with_earlier_states(with_targets_as_states(model))
    names = ModelNames(model)
    unused = names.check()
    lowering = Lowering(names)
    rates = [lowering.expression(each.value) for each in model.equations]
    assigned = [lowering.expression(name(each.name, each.place)) for each in model.assignments]
    embedding = [_coordinate(node, lowering) for node in model.embedding]
    starts = [_constant(each, "start", lowering) for each in model.starts]
    periods = [_constant(each, "period", lowering) for each in model.angles]
    resets = [lowered_reset(each, lowering) for each in model.resets]

    def is_constant(symbol: sp.Symbol) -> bool:
        return lowering.steps.shape(symbol).depends < Depends.ON_STATE

    noises = [lowering.symbols[noise] for noise in names.noises]
    splitter = NoiseSplitter(noises, lowering.steps, names)
    parts = [splitter.split(x, each.place) for x, each in zip(rates, model.equations, strict=True)]
    embedding = [
        splitter.without_noise(expr, node.place, "this coordinate of the embedding")
        for expr, node in zip(embedding, model.embedding, strict=True)
    ]

    parameters = {symbol.name: symbol for symbol in assigned if is_constant(symbol)}
    patcher = SeriesPatcher(lowering.steps, set(parameters.values()), overrides or {})
    field = [patcher.patch(each.pop(DRIFT)) for each in parts]
    columns: dict[sp.Symbol | None, dict[int, sp.Expr]] = {noise: {} for noise in noises}
    for index, each in enumerate(parts):
        for noise, coefficient in each.items():
            columns[noise][index] = patcher.patch(coefficient)
    embedding, starts, periods = (list(map(patcher.patch, x)) for x in (embedding, starts, periods))
    resets = [each.rewritten(patcher.patch) for each in resets]
    constant_steps = tuple(step for step in patcher.steps if is_constant(step[0]))
    if model.exported:
        parameters = _with_values(parameters, constant_steps)

    states = tuple(lowering.symbols[state] for state in names.states)
    intermediates = (step for step in patcher.steps if step[0].name not in parameters)
    correction = ItoCorrection(states, intermediates, lowering.steps.fresh_name)
    cautions = _correct_drift(field, model.noises, columns.values(), correction)
    coefficients = [each for column in columns.values() for each in column.values()]
    idle = [each for each in unused if each in parameters or each in names.noises]
    needed = [*field, *coefficients, *(x for each in resets for x in each.expressions())]
    delays = _delays(needed, lowering)
    for node, expr in zip(model.embedding, embedding, strict=True):
        _refuse_delays(expr, lowering, node.place, "this coordinate of the embedding")
    needed += [*embedding, *(each.lag for each in delays)]
    return LoweredModel(
        names=names,
        states=states,
        time=lowering.time,
        parameters=tuple(parameters.values()),
        constant_steps=constant_steps,
        definitions=needed_steps(correction.steps.items(), needed),
        field=tuple(field),
        diffusion=tuple(columns.values()),
        embedding=tuple(embedding) or None,
        starts=tuple(starts),
        periods=tuple(periods),
        resets=tuple(resets),
        delays=delays,
        warnings=(
            *model.warnings,
            *cautions,
            *(_unused(each, names) for each in idle if not model.exported),
        ),
    )


def build_observable(
    node: Node, lowered: LoweredModel, overrides: Mapping[str, float] | None = None
) -> tuple[sp.Expr, tuple[Step, ...], tuple[Delay, ...]]:
    """An expression in a system's names, with the definitions and earlier values that it needs."""
    names = lowered.names
    names.check_uses(node)
    lowering = Lowering(names)
    expr = lowering.expression(node)
    splitter = NoiseSplitter([lowering.symbols[x] for x in names.noises], lowering.steps, names)
    expr = splitter.without_noise(expr, NOWHERE, "the observable")
    patcher = SeriesPatcher(lowering.steps, set(lowered.parameters), overrides or {})
    return patcher.patch(expr), patcher.steps, _delays([expr], lowering)


def _delays(exprs: list[sp.Expr], lowering: Lowering) -> tuple[Delay, ...]:
    """The earlier values that the expressions rest on, and that are not states themselves."""
    if not lowering.past.symbols:
        return ()
    formulas = [*exprs, *(formula for _, formula in needed_steps(lowering.steps, exprs))]
    used = set().union(*(each.free_symbols for each in formulas))
    index = {key: at for at, key in enumerate(lowering.names.states)}
    return tuple(
        Delay(symbol, index[state], lag)
        for symbol, (state, lag, _) in lowering.past.symbols.items()
        if symbol in used and symbol.name not in index
    )


def _refuse_delays(expr: sp.Expr, lowering: Lowering, place: Place, what: str) -> None:
    for delay in _delays([expr], lowering):
        raise place.error(
            f"{what} holds the delay {delay.symbol}, but must be a function of the present state."
        )


def _correct_drift(
    field: list[sp.Expr], noises: list[Noise], columns: Iterable[Column], correction: ItoCorrection
) -> list[str]:
    """Make `field` the Itô drift. Returns the cautions of the noises whose reading matters."""
    cautions: dict[str, None] = {}
    for noise, column in zip(noises, columns, strict=True):
        terms = correction.of(column) if noise.is_stratonovich else {}
        for index, term in terms.items():
            field[index] = add(field[index], term)
        if terms and noise.caution:
            cautions[noise.place.warning(noise.caution)] = None
    return list(cautions)


def _with_values(parameters: dict[str, sp.Symbol], steps: tuple[Step, ...]) -> dict[str, sp.Symbol]:
    """The parameters that are finite. The rest stay definitions, and harm only their users."""
    values = run_steps(steps, {})
    return {key: symbol for key, symbol in parameters.items() if math.isfinite(values[symbol])}


def constant_value(node: Node) -> float:
    """The value of an expression of numbers alone."""
    for each in walk([node]):
        if each.kind in ("name", "call"):
            raise each.place.error(f"a number is needed here, not '{each.text}'.")
    lowering = Lowering(ModelNames(Model()))
    expr = lowering.expression(node)
    return float(evaluate(expr, run_steps(lowering.steps, {})))


def _coordinate(node: Node, lowering: Lowering) -> sp.Expr:
    expr = lowering.expression(node)
    if lowering.steps.shape(expr).depends < Depends.ON_STATE:
        raise node.place.error("this coordinate of the embedding depends on no state. Remove it.")
    return expr


def _constant(declaration: Declaration, what: str, lowering: Lowering) -> sp.Expr:
    expr = lowering.expression(declaration.value)
    if lowering.steps.shape(expr).depends == Depends.ON_STATE:
        raise declaration.place.error(
            f"the {what} of {declaration.name} depends on a state or on time. "
            "Use only numbers and parameters."
        )
    return expr


def _unused(parameter: str, names: ModelNames) -> str:
    if parameter in names.noises:
        return names.noises[parameter].place.warning(f"the noise '{parameter}' is not used.")
    state = parameter.removesuffix("0").removesuffix("₀").removesuffix("_")
    hint = f" The start of {state} is written {state}(0) = ..." if state in names.states else ""
    place = names.assignments[parameter].place
    return place.warning(f"the parameter '{parameter}' is not used.{hint}")
