"""Each rate as a sum of terms with numbers for coefficients, at the parameters' values."""

import math
from collections.abc import Hashable, Iterable
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import sympy as sp

from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import base_and_exponent
from symkoop.equations.symbolic.evaluate import Values, evaluate, needed_steps, run_steps
from symkoop.equations.system import System

# A term is a product of factors, each a (number of the factor, power). A sum maps terms to their
# coefficients, and the empty term is the constant.
Term = tuple[tuple[int, int], ...]
Sum = dict[Term, Decimal]
Key = TypeVar("Key")

# Rate constants can differ by thirty orders, so floats could not tell a small term from rounding.
PRECISE = Context(prec=90)
_CANCELLED = Decimal("1e-45")
# A product that would have more terms is kept whole. That can hide a law, but not invent one.
_MOST_TERMS = 400
_LARGEST_POWER = 64  # of a coefficient, which must stay within the range of a Decimal
# Arguments are compared at fewer digits, since their last ones rest on the order of the arithmetic.
_KEYS = Context(prec=45)

_ONE: Sum = {(): Decimal(1)}
_HALF = Decimal("0.5")
_EVEN = (sp.cos, sp.cosh, fn.Abs)
_ODD = {sp.sin, sp.tan, sp.sinh, sp.tanh, sp.atan, sp.asinh, sp.erf}
_ODD |= {fn.asin, fn.atanh, fn.cbrt, fn.sign, fn.rint}


def add_to(total: dict[Key, Decimal], items: Iterable[tuple[Key, Decimal]]) -> None:
    """Add (key, coefficient) pairs in place, and drop what cancels. Call it under `PRECISE`."""
    for key, value in items:
        result = total.get(key, 0) + value
        if abs(result) > _CANCELLED * abs(value):
            total[key] = result
        else:
            total.pop(key, None)


class ExpandedRates:
    """`rates[i]` is the rate of state i, multiplied out. A factor is a state, the time, or any
    part that is no sum or product, such as sin(x) or a denominator.

    For a map a rate is the change in one step. `resets` has each reset's test, and the amount that
    it adds to each of its targets, by their indices.

    A factor is known by its function and its expanded arguments, and not by how it was written.
    So sin(a − b) and −sin(b − a) are one term, and so are 1/(K + x) and 2/(2x + 2K).
    """

    def __init__(self, system: System) -> None:
        values = map(np.float64, system.parameters.values())
        self._constants: Values = dict(zip(system.parameter_symbols, values, strict=True))
        self._factors: dict[Hashable, int] = {}
        self._factor_reads: list[frozenset[int]] = []
        self._sums: dict[sp.Expr, Sum] = {}
        for index, symbol in enumerate((*system.states, system.time)):
            self._sums[symbol] = self._factor(symbol, frozenset([index]))
        for delay in system.delays:
            self._sums[delay.symbol] = self._factor(delay.symbol, frozenset([delay.state]))
        used = [*system.field, *(x for each in system.resets for x in each.expressions())]

        def increment(index: int, value: sp.Expr) -> Sum:
            return _combination((1, self._expand(value)), (-1, self._sums[system.states[index]]))

        with localcontext(PRECISE):
            for symbol, expr in needed_steps(system.definitions, used):
                if expr.free_symbols <= self._constants.keys():
                    run_steps([(symbol, expr)], self._constants)
                self._sums[symbol] = self._expand(expr)
            self.rates = [
                increment(index, expr) if system.is_discrete else self._expand(expr)
                for index, expr in enumerate(system.field)
            ]
            self.resets = [
                (self._expand(each.test), {i: increment(i, x) for i, x in each.changes.items()})
                for each in system.resets
            ]

    def reads(self, total: Sum) -> frozenset[int]:
        """The indices of the states on which a sum depends. The time's is S."""
        factors = {factor for term in total for factor, _ in term}
        return frozenset().union(*(self._factor_reads[factor] for factor in factors))

    def _expand(self, expr: sp.Expr) -> Sum:
        if expr not in self._sums:
            self._sums[expr] = self._expanded(expr)
        return self._sums[expr]

    def _expanded(self, expr: sp.Expr) -> Sum:
        if expr.is_Rational:
            return {(): Decimal(expr.p) / expr.q} if expr.p else {}
        if expr.is_Add:
            return _combination(*((1, self._expand(each)) for each in expr.args))
        if expr.is_Mul:
            return self._product([self._expand(each) for each in expr.args])
        base, power = base_and_exponent(expr)
        if base is not expr:
            return self._power(self._expand(base), power)
        if expr.free_symbols <= self._constants.keys():
            number = float(evaluate(expr, self._constants))
            if not math.isfinite(number):
                return self._factor(expr, frozenset())
            # At 15 digits, a derived 0.1 + 0.2 is the 0.3 that was meant.
            return {(): Decimal(f"{number:.15g}")} if number else {}
        if isinstance(expr, fn.Patched):  # the series is the same function as the formula
            return self._expand(expr.args[2])
        arguments = list(map(self._expand, expr.args))
        if isinstance(expr, fn.Where) and not isinstance(expr.args[0], fn.TESTS):
            arguments[0] = self._function(fn.Unequal, arguments[0], {})  # now it is 0 or 1
        return self._function(expr.func, *arguments)

    def _function(self, function: Any, *arguments: Sum) -> Sum:
        """In a standard form, by the function's symmetries."""
        first, last = arguments[0], arguments[-1]
        if function is fn.Where:
            fails = _combination((1, _ONE), (-1, first))
            cases = self._product([first, arguments[1]]), self._product([fails, last])
            return _combination(*((1, each) for each in cases))
        if function in (fn.Max, fn.Min):
            gap = self._function(fn.Abs, _combination((1, first), (-1, last)))
            side = _HALF if function is fn.Max else -_HALF
            return _combination((_HALF, first), (_HALF, last), (side, gap))
        if function is fn.LessEqual:
            return _combination((1, _ONE), (-1, self._function(fn.Less, last, first)))
        if function is fn.Heaviside and last == {(): _HALF}:
            return _combination((_HALF, _ONE), (_HALF, self._function(fn.sign, first)))
        if function in (fn.Less, fn.Equal, fn.Unequal):
            size, gap = _normalised(_combination((1, last), (-1, first)))
            return self._opaque(function, _times(gap, _sign(size) if function is fn.Less else 1))
        if function is sp.exp and len(first) <= _MOST_TERMS:
            return self._product([self._exponential(*item) for item in first.items()])
        if function is fn.Power and last.keys() <= {()}:
            exponent = last.get((), Decimal(0))
            if exponent == int(exponent) and abs(exponent) <= _LARGEST_POWER:
                return self._power(first, int(exponent))
            return self._power(self._opaque(function, first, {(): abs(exponent)}), _sign(exponent))
        if function in fn.LOGARITHMS and len(first) == 1:  # log(a/b) = −log(b/a)
            ((term, _),) = first.items()
            if term and term[0][1] < 0:
                return _times(self._opaque(function, self._power(first, -1)), -1)
        if function in _ODD or function in _EVEN:
            size, unit = _normalised(first)
            if function is fn.Abs:
                return _times(self._opaque(function, unit), abs(size))
            sign = _sign(size) if function in _ODD else 1
            return _times(self._opaque(function, _times(unit, abs(size))), sign)
        return self._opaque(function, *arguments)

    def _exponential(self, term: Term, coefficient: Decimal) -> Sum:
        return self._power(self._opaque(sp.exp, {term: abs(coefficient)}), _sign(coefficient))

    def _power(self, base: Sum, power: int) -> Sum:
        if 0 <= power <= 3:
            return self._product([base] * power)
        ((term, value),) = (base if len(base) == 1 else self._whole(base)).items()
        return {tuple((factor, own * power) for factor, own in term): value**power}

    def _product(self, parts: list[Sum]) -> Sum:
        sizes = [len(part) for part in parts]
        if math.prod(sizes) > max([_MOST_TERMS, *sizes]):
            parts = [part if len(part) == 1 else self._whole(part) for part in parts]
        total = _ONE
        for part in parts:
            products = [(_joined(a, b), x * y) for a, x in total.items() for b, y in part.items()]
            total = {}
            add_to(total, products)
        return total

    def _whole(self, total: Sum) -> Sum:
        """The sum as one term."""
        size, unit = _normalised(total)
        return _times(self._opaque(sp.Add, unit), size)

    def _opaque(self, function: Any, *arguments: Sum) -> Sum:
        keys = [frozenset((t, _KEYS.plus(x)) for t, x in each.items()) for each in arguments]
        return self._factor((function, *keys), frozenset().union(*map(self.reads, arguments)))

    def _factor(self, key: Hashable, reads: frozenset[int]) -> Sum:
        if key not in self._factors:
            self._factors[key] = len(self._factor_reads)
            self._factor_reads.append(reads)
        return {((self._factors[key], 1),): Decimal(1)}


@lru_cache(maxsize=1)
def expanded_rates(system: System) -> ExpandedRates:
    """Kept for the last system, of which several questions are asked in a row."""
    return ExpandedRates(system)


def _combination(*parts: tuple[Decimal | int, Sum]) -> Sum:
    total: Sum = {}
    for weight, part in parts:
        add_to(total, _times(part, weight).items())
    return total


def _times(total: Sum, factor: Decimal | int) -> Sum:
    return total if factor == 1 else {term: factor * value for term, value in total.items()}


def _normalised(total: Sum) -> tuple[Decimal, Sum]:
    """A number, and the sum divided by it, which is the same for all multiples of the sum."""
    size = total[max(total)] if total else Decimal(1)
    return size, _times(total, 1 / size)


def _sign(value: Decimal) -> int:
    return -1 if value < 0 else 1


def _joined(first: Term, second: Term) -> Term:
    if not first or not second:
        return first or second
    powers = dict(first)
    for factor, power in second:
        powers[factor] = powers.get(factor, 0) + power
    return tuple(sorted(item for item in powers.items() if item[1]))
