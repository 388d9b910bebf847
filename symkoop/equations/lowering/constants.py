"""The numbers of a system: its parameters, and the starts and periods that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import sympy as sp

from symkoop.equations.lowering.builder import LoweredModel, build
from symkoop.equations.lowering.kinds import Delay
from symkoop.equations.model.syntax import Declaration
from symkoop.equations.symbolic.evaluate import Values, evaluate, run_steps
from symkoop.errors import InputError

_GENERIC = 0.37  # a value for the states that is inside most domains, and special in none


def with_limits_at_zero(lowered: LoweredModel, overrides: Mapping[str, float]) -> LoweredModel:
    """The model built again, if an override has put a zero in a divisor and left no value.

    A limit in a parameter, as of (x/K)/(1 + x/K), is sought only where the parameter is zero.
    """
    if 0 not in overrides.values():
        return lowered
    varying = (*lowered.states, lowered.time, *(each.symbol for each in lowered.delays))
    values: Values = dict.fromkeys(varying, np.float64(_GENERIC))
    values |= {x: np.float64(overrides[x.name]) for x in lowered.parameters if x.name in overrides}
    run_steps((*lowered.constant_steps, *lowered.definitions), values)
    if not any(np.isnan(evaluate(expr, values)) for expr in lowered.field):
        return lowered
    return replace(build(lowered.names.model, overrides), warnings=lowered.warnings)


def delays_with_values(lowered: LoweredModel, parameters: Mapping[str, float]) -> tuple[Delay, ...]:
    values: Values = {x: np.float64(parameters[x.name]) for x in lowered.parameters}
    run_steps(lowered.constant_steps, values)
    delays = tuple(replace(x, value=float(evaluate(x.lag, values))) for x in lowered.delays)
    for delay in delays:
        if not 0 <= delay.value < math.inf:
            raise InputError(
                f"the delay in {delay.symbol} comes to {delay.value:g}, but must be finite and not "
                "negative. Check the parameters that it depends on.",
                lowered.names.model.file,
            )
    return delays


def constants(
    lowered: LoweredModel, overrides: Mapping[str, float]
) -> tuple[dict[str, float], dict[int, float], dict[int, float]]:
    """The parameters by name, and the starts and the periods by the state's index."""
    model, assignments = lowered.names.model, lowered.names.assignments
    given = {x: np.float64(overrides[x.name]) for x in lowered.parameters if x.name in overrides}
    values = run_steps(lowered.constant_steps, given)

    def finite(expr: sp.Expr, declaration: Declaration, what: str) -> float:
        value = float(evaluate(expr, values))
        if not math.isfinite(value):
            raise declaration.place.error(
                f"{what} {declaration.name} comes to {value}, not a finite real number. "
                "Check the parameters that it depends on."
            )
        return value

    parameters = set(lowered.parameters)
    for symbol, _ in lowered.constant_steps:  # in this order the first fault is the cause
        if symbol in parameters:
            finite(symbol, assignments[symbol.name], "the parameter")
    index = {name: at for at, name in enumerate(lowered.names.states)}
    starts, periods = {}, {}
    for each, expr in zip(model.starts, lowered.starts, strict=True):
        starts[index[each.name]] = finite(expr, each, "the start of")
    for each, expr in zip(model.angles, lowered.periods, strict=True):
        periods[index[each.name]] = finite(expr, each, "the period of")
        if periods[index[each.name]] <= 0:
            raise each.place.error(f"the period of {each.name} must be positive.")
    return {symbol.name: float(values[symbol]) for symbol in lowered.parameters}, starts, periods
