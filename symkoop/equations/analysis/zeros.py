"""States that keep to zero: populations, whose rate is x·g, and species that nothing makes."""

from __future__ import annotations

import operator
from collections import defaultdict
from functools import reduce

import numpy as np

from symkoop.equations.notes import noted
from symkoop.equations.system import System
from symkoop.support.arrays import Real
from symkoop.support.late import imported_late

with imported_late():
    import sympy as sp

    from symkoop.equations.symbolic import functions as fn
    from symkoop.equations.symbolic.evaluate import Values, evaluate, run_steps

_ALWAYS = -1  # every bit set


def absent_states(system: System, start: Real) -> tuple[int, ...]:
    """The indices of the states that are zero at `start` (S,), and that no term can ever move.

    Examples
    --------
    >>> absent_states(System.from_text("a' = b - a; b' = a*c; c' = 1"), np.zeros(3))
    (0, 1)
    """
    return () if start.all() else _absent(system, (start == 0).tolist())


@noted
def _absent(system: System, is_zero: list[bool]) -> tuple[int, ...]:
    graph = _Zeros(system)
    users = defaultdict(list)
    for expr, (_, parts) in graph.nodes.items():
        for part in parts:
            users[part].append(expr)
    for state, rate in zip(system.states, system.field, strict=True):
        users[rate].append(state)
    for index, value in _changes(system):
        users[value].append(system.states[index])
    # Being other than zero spreads to a sum from any term, and to a product from all its factors.
    waiting = {x: len(parts) if is_product else 1 for x, (is_product, parts) in graph.nodes.items()}
    waiting |= dict(zip(system.states, map(int, is_zero), strict=True))
    reached = [expr for expr, count in waiting.items() if not count]
    for expr in reached:
        for user in users[expr]:
            waiting[user] -= 1
            if not waiting[user]:
                reached.append(user)
    return tuple(index for index, state in enumerate(system.states) if waiting[state] > 0)


@noted
def populations(system: System, absent: tuple[int, ...] = ()) -> tuple[int, ...]:
    """The indices of the states whose rate vanishes with them, while the `absent` ones are zero.
    Such a state can neither reach zero nor leave it, unless a reset or a map's step takes it there.

    Examples
    --------
    >>> populations(System.from_text("x' = x*(1 - y); y' = x - y"))
    (0,)
    """
    if system.is_discrete:
        return ()
    graph, reset = _Zeros(system), {index for index, _ in _changes(system)}
    # Bit i of a mask says that the expression is zero when state i is.
    masks = {x: _ALWAYS if i in absent else 1 << i for i, x in enumerate(system.states)}
    for expr, (is_product, parts) in graph.nodes.items():
        combine, empty = (operator.or_, 0) if is_product else (operator.and_, _ALWAYS)
        mask = reduce(combine, (masks[part] for part in parts), empty)
        masks[expr] = mask if mask == _ALWAYS or expr not in graph.roots else 0
    rates = [0 if i in reset else masks[rate] for i, rate in enumerate(system.field)]
    return tuple(i for i, rate in enumerate(rates) if rate != _ALWAYS and rate >> i & 1)


def _changes(system: System) -> list[tuple[int, sp.Expr]]:
    """Each state's index with a value that a reset may give it."""
    return [change for each in system.resets for change in each.changes.items()]


class _Zeros:
    """`nodes` maps each part of the field, inner ones first, to (is_product, parts). A product is
    zero if any of its parts is, and anything else if all of them are.

    `roots` are the powers below 1, under which a state does reach zero.
    """

    def __init__(self, system: System) -> None:
        numbers = map(np.float64, system.parameters.values())
        self._constants: Values = dict(zip(system.parameter_symbols, numbers, strict=True))
        self._states = set(system.states)
        self.nodes: dict[sp.Expr, tuple[bool, tuple[sp.Expr, ...]]] = {}
        self.roots: set[sp.Expr] = set()
        for symbol, expr in system.definitions:
            if expr.free_symbols <= self._constants.keys():
                run_steps([(symbol, expr)], self._constants)
            else:
                self._add(expr)
                self.nodes[symbol] = (True, (expr,))
        for expr in (*system.field, *(value for _, value in _changes(system))):
            self._add(expr)

    def _add(self, expr: sp.Expr) -> None:
        if expr not in self.nodes and expr not in self._states:
            node = self._node(expr)
            for part in node[1]:
                self._add(part)
            self.nodes[expr] = node

    def _node(self, expr: sp.Expr) -> tuple[bool, tuple[sp.Expr, ...]]:
        if not expr.args:
            return bool(self._constants.get(expr, expr) != 0), ()
        if expr.is_Mul or expr.is_Add:
            return bool(expr.is_Mul), expr.args
        if isinstance(expr, (fn.Where, fn.Max, fn.Min)):
            return False, expr.args[-2:]
        if expr.is_Pow or isinstance(expr, fn.Power):
            base, exponent = expr.args
            is_fixed = exponent.free_symbols <= self._constants.keys()
            power = evaluate(exponent, self._constants) if is_fixed else 0
            self.roots |= {expr} if 0 < power < 1 else set()
            return True, (base,) if power > 0 else ()
        return True, expr.args[:1] if isinstance(expr, fn.THROUGH_ZERO) else ()
