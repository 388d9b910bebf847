"""An expression at an earlier time becomes one in the earlier values of the states."""

from collections.abc import Collection

import sympy as sp

from symkoop.equations.model.limits import MAX_STATES
from symkoop.equations.model.syntax import Place, earlier_name
from symkoop.equations.printing.infix import PRODUCT
from symkoop.equations.printing.text import TextWriter
from symkoop.equations.symbolic.algebra import ONE, ZERO, add, multiply, substitute, subtract
from symkoop.equations.symbolic.evaluate import needed_steps
from symkoop.equations.symbolic.steps import Depends, Steps

_PRODUCT = "If a product is meant, write it with *."


class Past:
    """Makes a symbol, such as x(t - tau), for each state and lag. They gather in `symbols`."""

    def __init__(
        self, steps: Steps, states: Collection[str], time: sp.Symbol, is_discrete: bool
    ) -> None:
        self._steps, self._states, self._time, self._is_discrete = steps, states, time, is_discrete
        self.symbols: dict[sp.Symbol, tuple[str, sp.Expr, Place]] = {}  # → its state and its lag

    def constant_lag(self, lag: sp.Expr, place: Place) -> sp.Expr:
        """The lag with time cancelled from it, as in t - (t - tau)."""
        terms, waiting = [], [(ONE, lag)]
        while waiting:
            factor, expr = waiting.pop()
            if expr.is_Add:
                waiting += [(factor, term) for term in reversed(expr.args)]
            elif expr.is_Mul and expr.args[0].is_Number:
                waiting.append((multiply(factor, expr.args[0]), multiply(*expr.args[1:])))
            elif self._varies(expr) and self._is_sum_in_time(expr):
                waiting.append((factor, self._steps.formulas[expr]))
            else:
                terms.append(multiply(factor, expr))
        lag = add(*terms)
        if self._varies(lag):
            formulas = [lag, *(x for _, x in needed_steps(self._steps, [lag]))]
            used = {symbol for each in formulas for symbol in each.free_symbols}
            on_state = any(x.name in self._states or x in self.symbols for x in used)
            raise place.error(
                f"this is a delay that depends on {'the state' if on_state else 'time'}, and only "
                f"constant delays, as in x({self._time} - 2), can be analysed. {_PRODUCT}"
            )
        return lag

    def earlier(self, expr: sp.Expr, lag: sp.Expr, place: Place) -> sp.Expr:
        """The value that the expression had a constant `lag` ago."""
        if lag is ZERO or not self._varies(expr):
            return expr
        if (self._steps.literal(lag) or 0) < 0:
            raise place.error(f"this is a value in the future: its delay is negative. {_PRODUCT}")
        if self._is_discrete and not (lag.is_Integer and lag.p < MAX_STATES):
            raise place.error(
                f"in a map a delay is a whole number below {MAX_STATES:,}, written out, as in "
                f"x({self._time}-2). {_PRODUCT}"
            )
        steps = [step for step in needed_steps(self._steps, [expr]) if self._varies(step[0])]
        used = set().union(expr.free_symbols, *(formula.free_symbols for _, formula in steps))
        values: dict[sp.Expr, sp.Expr] = {self._time: subtract(self._time, lag)}
        for symbol in sorted(used, key=str):
            if symbol in self.symbols:
                state, first, _ = self.symbols[symbol]
                values[symbol] = self._symbol(state, add(first, lag), place)
            elif symbol.name in self._states:
                values[symbol] = self._symbol(symbol.name, lag, place)
            elif symbol.name.endswith("'"):
                raise place.error(
                    f"this is a delay of the rate {symbol}, which makes a neutral equation. "
                    "Only states can be delayed."
                )
        for symbol, formula in steps:
            values[symbol] = self._steps.set_aside(substitute(formula, values), "earlier")
        return substitute(expr, values)

    def _symbol(self, state: str, lag: sp.Expr, place: Place) -> sp.Symbol:
        if self._is_discrete:
            text = earlier_name(state, self._time.name, lag.p)
        else:
            text = f"{state}({self._time} - {TextWriter().write(lag, PRODUCT)})"
        symbol = sp.Symbol(text, real=True)
        self.symbols.setdefault(symbol, (state, lag, place))
        return symbol

    def _varies(self, expr: sp.Expr) -> bool:
        return self._steps.shape(expr).depends == Depends.ON_STATE

    def _is_sum_in_time(self, expr: sp.Expr) -> bool:
        """Whether this is a name such as s in s = t - 1."""
        formula = self._steps.formulas.get(expr)
        return formula is not None and sum(map(self._varies, sp.Add.make_args(formula))) == 1
