"""The Taylor coefficients of a field whose states are power series in several variables."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from symkoop.dynamics.interface import Dynamics
from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import power
from symkoop.equations.symbolic.calculus import partial
from symkoop.equations.symbolic.evaluate import evaluate, run_steps
from symkoop.support.arrays import Complex, Indices, Real


class Monomials:
    """`powers` (M, m), by rising degree: 1, then each variable. Every factor of one is another."""

    def __init__(self, powers: Sequence[tuple[int, ...]]) -> None:
        ordered = sorted(powers, key=lambda each: (sum(each), [-p for p in each]))
        self.rows = {each: row for row, each in enumerate(ordered)}
        self.powers = np.array(ordered)
        self.degrees = self.powers.sum(axis=1)
        # The row of each monomial divided by each variable, or 0 where that is no monomial.
        steps = np.eye(self.powers.shape[1], dtype=int)
        self.lower = np.array([[self.rows.get((*p - e,), 0) for p in self.powers] for e in steps])
        self._pairs: dict[int, tuple[Indices, Indices, Indices]] = {}

    def __len__(self) -> int:
        return len(self.powers)

    def of_degree(self, degree: int) -> slice:
        return slice(*np.searchsorted(self.degrees, [degree, degree + 1]))

    def values(self, variables: Complex) -> Complex:
        """(n, m) → (n, M)."""
        values = np.ones((len(self), len(variables)), complex)
        for row, variable in enumerate(self.powers[1:].argmax(axis=1), 1):
            values[row] = values[self.lower[variable, row]] * variables[:, variable]
        return values.T

    def product(self, first: Complex, second: Complex, degree: int) -> Complex:
        """The coefficients of one degree in the product of two series (M, N)."""
        if degree not in self._pairs:
            factors = [
                np.flatnonzero((self.powers <= each).all(axis=1))
                for each in self.powers[self.of_degree(degree)]
            ]
            # A monomial's factors are in order, so that their cofactors are the same in reverse.
            starts = np.cumsum([0, *map(len, factors[:-1])])
            cofactors = [each[::-1] for each in factors]
            self._pairs[degree] = np.concatenate(factors), np.concatenate(cofactors), starts
        left, right, starts = self._pairs[degree]
        return np.add.reduceat(first[left] * second[right], starts)


class FieldSeries:
    """V(x(σ)) about N `points` (N, S + 1). `states` (M, N, S) is x(σ), filled in by the caller.

    With E = Σ σ_i ∂/∂σ_i, which multiplies each term by its degree, E f(a) = f′(a) E a. So the
    terms of f(a) follow from lower ones of f′(a), which the symbolic derivative gives.
    """

    def __init__(self, dynamics: Dynamics, points: Real, monomials: Monomials) -> None:
        system, self.monomials, self._program = dynamics.system, monomials, dynamics.program
        self._base = dict(zip(system.parameter_symbols, dynamics.parameters, strict=True))
        self._base.update(zip((*system.states, system.time), points.T, strict=True))
        run_steps(dynamics.program.steps, self._base)
        self.states = np.zeros((len(monomials), len(points), dynamics.size), complex)
        self.states[0] = points[:, :-1]
        self._inputs = {x: self.states[:, :, i] for i, x in enumerate(system.states)}
        self._varying = set(system.states)
        self._formulas = dict(dynamics.program.steps)
        for symbol, expr in dynamics.program.steps:
            if expr.free_symbols & self._varying:
                self._varying.add(symbol)
        self._series: dict[sp.Expr, Complex] = {}
        self._degrees: dict[sp.Expr, int] = {}
        self._slopes: dict[tuple[sp.Expr, int], sp.Expr] = {}
        self._constant: dict[sp.Expr, bool] = {}

    def field(self, degree: int) -> Complex:
        """(terms, N, S): V's terms of one degree, from the states' terms as they now stand."""
        for expr, known in self._degrees.items():  # the states' last terms have changed since
            self._degrees[expr] = min(known, max(0, degree - 2))
        with np.errstate(all="ignore"):
            for _, expr in self._program.steps:  # in order, which keeps the recursion shallow
                self._up_to(expr, degree)
            rows = self.monomials.of_degree(degree)
            return np.stack([self._up_to(x, degree)[rows] for x in self._program.results], axis=-1)

    def _up_to(self, expr: sp.Expr, degree: int) -> Complex:
        if expr in self._inputs:
            return self._inputs[expr]
        if expr in self._formulas:
            return self._up_to(self._formulas[expr], degree)
        if expr not in self._series:
            self._series[expr] = np.zeros(self.states.shape[:2], complex)
            self._series[expr][0], self._degrees[expr] = evaluate(expr, self._base), 0
        while self._degrees[expr] < degree and not self._is_constant(expr):
            own = self._degrees[expr] + 1
            self._series[expr][self.monomials.of_degree(own)] = self._terms(expr, own)
            self._degrees[expr] = own
        return self._series[expr]

    def _is_constant(self, expr: sp.Expr) -> bool:
        if expr not in self._constant:
            self._constant[expr] = (
                isinstance(expr, fn.STEPS) or not expr.free_symbols & self._varying
            )
        return self._constant[expr]

    def _terms(self, expr: sp.Expr, degree: int) -> Complex:
        rows, args, product = self.monomials.of_degree(degree), expr.args, self.monomials.product
        if expr.is_Add:
            return np.sum([self._up_to(each, degree)[rows] for each in args], axis=0)
        if isinstance(expr, (fn.Where, fn.Max, fn.Min)):
            first = evaluate(partial(expr, len(args) - 2), self._base) != 0
            return np.where(first, *(self._up_to(each, degree)[rows] for each in args[-2:]))
        if expr.is_Mul or (expr.is_Pow and expr.exp.p > 0):
            if expr.is_Mul:
                head, tail = (
                    args[0],
                    args[1] if len(args) == 2 else sp.Mul(*args[1:], evaluate=False),
                )
            else:
                head, tail = expr.base, power(expr.base, expr.exp - 1)
            if self._is_constant(head):
                return self._up_to(head, 0)[0] * self._up_to(tail, degree)[rows]
            return product(self._up_to(head, degree), self._up_to(tail, degree), degree)
        weights = self.monomials.degrees[:, None] / degree
        if (expr.is_Pow or isinstance(expr, fn.Power)) and self._is_constant(args[1]):
            # a·E f = p·f·E a, since the powers of a in f′, f″, … could overdynamics.
            base, exponent = self._up_to(args[0], degree), self._up_to(args[1], 0)[0]
            own = self._series[expr]
            own[rows] = 0
            terms = exponent * product(weights * base, own, degree)
            return (terms - product(base, weights * own, degree)) / base[0]
        terms = np.zeros_like(self._series[expr][rows])
        for index, argument in enumerate(args):
            if not self._is_constant(argument):
                if (expr, index) not in self._slopes:
                    self._slopes[expr, index] = partial(expr, index)
                slope = self._up_to(self._slopes[expr, index], degree - 1)
                lower = np.where(weights < 1, slope, 0)
                terms += product(weights * self._up_to(argument, degree), lower, degree)
        return terms
