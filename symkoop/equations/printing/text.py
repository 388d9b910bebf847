"""Expressions for people: in the text format, which reads them back."""

import re
from collections.abc import Iterable

import sympy as sp

from symkoop.equations.printing.infix import (
    ATOM,
    COMPARISON,
    LOGIC,
    PRODUCT,
    SUM,
    InfixWriter,
    Written,
)
from symkoop.equations.singularities.removable import unpatched
from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import HALF, Quotient, as_quotient, to_float
from symkoop.equations.symbolic.evaluate import Step, needed_steps


def expression_text(expr: sp.Expr) -> str:
    return TextWriter().write(unpatched(expr))


def written_definitions(steps: Iterable[Step], exprs: Iterable[sp.Expr]) -> tuple[Step, ...]:
    """The definitions that the formulas use, without those that serve only a series."""
    return needed_steps(((name, unpatched(x)) for name, x in steps), map(unpatched, exprs))


def left_side(state: str, step: str | None = None) -> str:
    """That of a state's equation. `step` is the name of a map's time."""
    if step is not None:
        return f"next {state}" if state.endswith(")") else f"{state}({step}+1)"
    return rate_text(state)


def rate_text(state: str) -> str:
    return f"{state}'" if state.endswith("'") else f"d{state}/dt"


def number_text(value: float) -> str:
    """The shortest decimal that reads back as the same float."""
    return repr(float(value) + 0.0).removesuffix(".0")


def is_fraction(number: sp.Expr) -> bool:
    """Whether the number is better shown as 8/3 than as a decimal."""
    return bool(number.is_Rational and abs(number.p) < 10**9 > number.q and 10**30 % number.q)


class TextWriter(InfixWriter):
    def symbol(self, symbol: sp.Symbol) -> str:
        return str(symbol.name)

    def number(self, number: sp.Expr) -> Written:
        if not number.is_Number or number is sp.nan:
            return {sp.pi: "pi", sp.E: "exp(1)"}.get(number, "undefined"), ATOM
        text = f"{number.p}/{number.q}" if is_fraction(number) else number_text(to_float(number))
        return text, SUM if text.startswith("-") else PRODUCT if "/" in text else ATOM

    def split(self, expr: sp.Expr) -> Quotient:
        """Either x/10 or 0.1*x may have been written. Show whichever is likelier."""
        negative, above, below = quotient = as_quotient(expr)
        if not (
            below and below[0].is_Integer and re.fullmatch("(?:[15]|25?)0+|2?5", str(below[0]))
        ):
            return quotient
        return Quotient(negative, [1 / below[0], *(x for x in above if x != 1)], below[1:])

    def function(self, expr: sp.Expr) -> Written:
        if isinstance(expr, (fn.Both, fn.Either)):
            word = " and " if isinstance(expr, fn.Both) else " or "
            return word.join(self.write(each, COMPARISON) for each in expr.args), LOGIC
        if isinstance(expr, fn.TESTS):
            return " ".join(self.comparison(expr)), COMPARISON
        name, arguments = type(expr).__name__.lower(), expr.args
        if isinstance(expr, (fn.Power, fn.Heaviside)) and arguments[1] is HALF:
            name, arguments = name.replace("power", "sqrt"), arguments[:1]
        if isinstance(expr, fn.Where) and arguments[2] is sp.nan:
            return f"Piecewise(({self.write(arguments[1])}, {self.write(arguments[0])}))", ATOM
        return self.call(name, [self.write(each) for each in arguments]), ATOM

    def call(self, name: str, arguments: list[str]) -> str:
        return f"{name}({', '.join(arguments)})"
