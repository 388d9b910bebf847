"""Fractional powers of what can never be negative, such as a concentration.

The equations keep such a state at zero or above, but an integrator's trial points do not, and there
its power would be undefined. Where the signs of the equations prove this, the base is cut off at 0.
"""

import numpy as np
import sympy as sp

from symkoop.codegen.program import Program, parts_of
from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import ZERO, rebuild
from symkoop.equations.symbolic.evaluate import Step
from symkoop.equations.system import System

# The signs that an expression may have, as bits. Zero has neither.
_ABOVE, _BELOW, _EITHER = 1, 2, 3
_NEVER_BELOW = (sp.exp, sp.cosh, sp.erfc, fn.Abs, fn.Heaviside, *fn.TESTS)
_KEEP_SIGN = (sp.tanh, sp.sinh, sp.atan, sp.asinh, sp.erf, fn.cbrt, fn.sign, fn.log1p, fn.expm1)

Signs = dict[sp.Expr, int]


def cut_off_bases(system: System, field: Program) -> set[sp.Expr]:
    """The bases of the field's constant fractional powers that stay at zero or above."""
    still = (state for state, rate in zip(system.states, field.results, strict=True) if rate == 0)
    fixed = {*system.parameter_symbols, *still}
    for symbol, expr in field.steps:
        fixed |= {symbol} if expr.free_symbols <= fixed else set()
    powers = filter(_is_fractional, parts_of(field.expressions))
    bases = {part.args[0] for part in powers if part.args[1].free_symbols <= fixed}
    if not bases or system.is_discrete or system.is_stochastic:
        return set()
    signs = _signs(system, field, _nonnegative_states(system, field))
    return {base for base in bases if base.free_symbols - fixed and not _sign(base, signs) & _BELOW}


def with_cut_off(program: Program, bases: set[sp.Expr]) -> Program:
    """A power whose exponent turns out to be whole is defined below zero, and is left so."""
    done: dict[sp.Expr, sp.Expr] = {}
    steps: list[Step] = []

    def named(expr: sp.Expr) -> sp.Expr:
        """It is used several times, which in powers of powers would multiply."""
        if expr.args:
            steps.append((sp.Dummy("operand"), expr))
        return steps[-1][0] if expr.args else expr

    def cut(expr: sp.Expr) -> sp.Expr:
        if expr not in done:
            parts = [cut(each) for each in expr.args]
            if _is_fractional(expr) and expr.args[0] in bases:
                base, exponent = parts = [named(each) for each in parts]
                is_whole = fn.Equal(exponent, fn.floor(exponent))
                least = ZERO if exponent.is_Number else fn.Where(is_whole, base, ZERO)
                parts[0] = fn.Max(base, least)
            done[expr] = rebuild(expr, parts)
        return done[expr]

    if not bases:
        return program
    for symbol, expr in program.steps:
        steps.append((symbol, cut(expr)))
    results = tuple(map(cut, program.results))
    return Program(tuple(steps), results)


def _is_fractional(expr: sp.Expr) -> bool:
    return isinstance(expr, fn.Power) and not expr.args[1].is_Integer


def _nonnegative_states(system: System, field: Program) -> set[sp.Symbol]:
    """Those that start so, and whose rate at zero is never negative while the others keep so."""
    kept = {x for i, x in enumerate(system.states) if system.initial.get(i, 0) >= 0}
    probes = [np.full(len(system.states), size) for size in (0.0, 1.0, 1e6)]
    for jump in system.jumps:
        lowest = np.min([jump.apply(probe) for probe in probes], axis=0)
        kept -= {x for x, value in zip(system.states, lowest, strict=True) if value < 0}
    resets = [change for reset in system.resets for change in reset.changes.items()]
    while True:
        signs = _signs(system, Program.of(system.definitions, [x for _, x in resets]), kept)
        lost = {system.states[i] for i, value in resets if _sign(value, signs) & _BELOW}
        for state, rate in zip(system.states, field.results, strict=True):
            own = Program.of(field.steps, [rate])
            if state in kept and _sign(rate, _signs(system, own, kept, state)) & _BELOW:
                lost.add(state)
        if not lost & kept:
            return kept
        kept -= lost


def _signs(
    system: System, program: Program, nonnegative: set[sp.Symbol], zero: sp.Symbol | None = None
) -> Signs:
    """Of the inputs and of the program's steps. A parameter of 0 counts as positive, so that
    the source stays the same as it rises."""
    values = zip(system.parameter_symbols, system.parameters.values(), strict=True)
    signs: Signs = {symbol: _BELOW if value < 0 else _ABOVE for symbol, value in values}
    signs |= dict.fromkeys([system.time, *nonnegative], _ABOVE) | {zero: 0}
    for symbol, expr in program.steps:
        signs[symbol] = _sign(expr, signs)
    return signs


def _sign(expr: sp.Expr, signs: Signs) -> int:
    if expr not in signs:
        signs[expr] = _derived_sign(expr, [_sign(each, signs) for each in expr.args])
    return signs[expr]


def _derived_sign(expr: sp.Expr, parts: list[int]) -> int:
    if not parts:
        if expr.is_Symbol or expr is sp.nan:
            return _EITHER
        return 0 if expr == 0 else _ABOVE if expr > 0 else _BELOW
    if expr.is_Mul:
        if 0 in parts or _EITHER in parts:
            return 0 if 0 in parts else _EITHER
        return _BELOW if parts.count(_BELOW) % 2 else _ABOVE
    if expr.is_Pow or isinstance(expr, fn.Power):
        exponent = expr.args[1]
        if parts == [0, _ABOVE]:
            return 0
        is_even = exponent.is_Integer and exponent % 2 == 0
        return _ABOVE if is_even or not parts[0] & _BELOW else _EITHER
    if isinstance(expr, fn.Max) and not all(part & _BELOW for part in parts):
        return _ABOVE
    if expr.is_Add or isinstance(expr, (fn.Where, fn.Max, fn.Min)):
        return int(np.bitwise_or.reduce(parts if expr.is_Add else parts[-2:]))
    if isinstance(expr, _NEVER_BELOW):
        return _ABOVE
    return parts[0] if isinstance(expr, _KEEP_SIGN) else _EITHER
