"""The equations with the time taken apart: one symbol in each periodic function, and the rest."""

import math
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symkoop.codegen.program import Program
from symkoop.dynamics.field import CompiledField
from symkoop.dynamics.periodicity.harmonics import LATE, constant, constant_values, turning_rate
from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import ZERO, add, multiply, rational, rebuild, subtract
from symkoop.equations.symbolic.evaluate import Step, evaluate


@dataclass(frozen=True)
class Linear:
    """slope·t + rest, once t is late. The rest may hold t too, but has no slope that shows."""

    slope: float
    rest: sp.Expr


class Timeline:
    """`program` gives the field at late times, if every symbol in `cycles` is given the time.
    It has only the `equations` that depend on the time, by their indices.

    cycles: symbol → the frequency of the function that it is in. breakpoints: times at which a
    linear function of t inside another function is zero, as at a step or the peak of a pulse.
    """

    def __init__(self, flow: CompiledField) -> None:
        self.time = flow.system.time
        self.constants = constant_values(flow.system)
        self.cycles: dict[sp.Symbol, float] = {}
        self.breakpoints: set[float] = set()
        self._lines: dict[sp.Expr, Linear] = {self.time: Linear(1.0, ZERO)}
        self._steps: list[Step] = []
        self._rewritten = {self.time}
        for symbol, expr in flow.whole.steps:
            line = self._line(expr)
            self._rewritten.add(symbol)
            if line.rest.free_symbols - {self.time} <= self.constants.keys() and _is_small(line):
                self._lines[symbol] = line
            else:
                self._lines[symbol] = Linear(line.slope, symbol)
                self._steps.append((symbol, line.rest))
        results = [self._whole(self._line(expr)) for expr in flow.whole.results]
        timed = {self.time, *self.cycles}
        for symbol, expr in self._steps:
            timed |= {symbol} if expr.free_symbols & timed else set()
        self.equations = [i for i, expr in enumerate(results) if expr.free_symbols & timed]
        self.program = Program.of(self._steps, (results[i] for i in self.equations))

    def _line(self, expr: sp.Expr) -> Linear:
        if expr not in self._lines and expr.free_symbols.isdisjoint(self._rewritten):
            return Linear(0.0, expr)
        if expr not in self._lines:
            parts = [self._line(each) for each in expr.args]
            line = self._sloped(expr, parts) if any(part.slope for part in parts) else None
            if line is None:
                self._note_breakpoints(expr, parts)
                line = Linear(0.0, rebuild(expr, [self._whole(part) for part in parts]))
            self._lines[expr] = line
        return self._lines[expr]

    def _sloped(self, expr: sp.Expr, parts: list[Linear]) -> Linear | None:
        """`expr` of arguments of which some grow with t, if it is linear or periodic in them."""
        first, slopes = parts[0], [part.slope for part in parts]
        if expr.is_Add:
            cancels = abs(sum(slopes)) < 1e-14 * max(map(abs, slopes))
            return Linear(0.0 if cancels else sum(slopes), add(*(part.rest for part in parts)))
        if expr.is_Mul and sum(map(bool, slopes)) == 1:
            factor = self._final(multiply(*(part.rest for part in parts if not part.slope)))
            if factor is None or not math.isfinite(factor * sum(slopes)):
                return None
            return Linear(factor * sum(slopes), multiply(*(part.rest for part in parts)))
        if first.slope and (rate := turning_rate(expr, self.constants)):
            return self._periodic(expr, parts, 0, rate)
        if isinstance(expr, fn.Power) and constant(expr.args[0], self.constants) == -1:
            return self._periodic(expr, parts, 1, math.pi)
        return self._chosen(expr, parts)

    def _periodic(self, expr: sp.Expr, parts: list[Linear], place: int, rate: float) -> Linear:
        cycle, line = sp.Dummy("cycle"), parts[place]
        self.cycles[cycle] = abs(line.slope) * rate
        rise = multiply(rational(line.slope), cycle)
        arguments = [self._whole(part) for part in parts]
        # An exponent of −1 must stay whole, which the sum of a rise and a rest is only to rounding.
        arguments[place] = fn.rint(add(rise, line.rest)) if place else add(rise, line.rest)
        value = rebuild(expr, arguments)
        return (
            Linear(line.slope, subtract(value, rise))
            if isinstance(expr, fn.STAIRS)
            else Linear(0, value)
        )

    def _chosen(self, expr: sp.Expr, parts: list[Linear]) -> Linear | None:
        """The branch that is taken in the end, as in max(t − 10, 0)."""
        if isinstance(expr, fn.Where):
            test = self._final(self._whole(parts[0]))
            return None if test is None else parts[1 if test else 2]
        if isinstance(expr, (fn.Max, fn.Min)) and self._note_breakpoints(expr, parts):
            return (max if isinstance(expr, fn.Max) else min)(parts, key=lambda part: part.slope)
        if isinstance(expr, fn.Abs) and self._note_breakpoints(expr, parts):
            slope, rest = parts[0].slope, parts[0].rest
            return Linear(abs(slope), rest if slope > 0 else subtract(ZERO, rest))
        return None

    def _note_breakpoints(self, expr: sp.Expr, parts: list[Linear]) -> bool:
        """Note when the arguments cross zero, or each other. Returns whether they do."""
        if isinstance(expr, (fn.Max, fn.Min, *fn.TESTS)) and len(parts) == 2:
            parts = [
                Linear(parts[0].slope - parts[1].slope, subtract(parts[0].rest, parts[1].rest))
            ]
        rests = [(part.slope, constant(part.rest, self.constants)) for part in parts if part.slope]
        times = {-rest / slope for slope, rest in rests if rest is not None}
        self.breakpoints |= times
        return bool(times)

    def _final(self, expr: sp.Expr) -> float | None:
        """The value of a constant, or the last value of a step in time."""
        if not expr.free_symbols - {self.time} <= self.constants.keys():
            return None
        last = max([0.0, *self.breakpoints])
        times = np.array([last + 1e-9 * last + 1e-100, 2 * last + 1, 1.2345e30, LATE])
        values = np.broadcast_to(evaluate(expr, {**self.constants, self.time: times}), 4)
        return float(values[0]) if (values == values[0]).all() else None

    def _whole(self, line: Linear) -> sp.Expr:
        return (
            add(multiply(rational(line.slope), self.time), line.rest) if line.slope else line.rest
        )


def _is_small(line: Linear) -> bool:
    """Whether it may be written out wherever it is used, with no chain of definitions exploding."""
    return all(count < 60 for count, _ in enumerate(sp.preorder_traversal(line.rest)))
