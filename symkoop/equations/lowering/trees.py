"""Syntax trees become SymPy expressions.

A name stays a symbol and a call is written out once for each list of arguments. Whatever grows
large or deep is set aside as a definition, so chains cost no more than their length.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symkoop.equations.lowering.past import Past
from symkoop.equations.model.limits import EXPANSION_PER_CALL, MAX_EXPANSION
from symkoop.equations.model.names import ModelNames
from symkoop.equations.model.recursion import Recursive, run
from symkoop.equations.model.syntax import PAST, Declaration, Node, earlier_name
from symkoop.equations.symbolic.algebra import (
    INFINITY,
    ZERO,
    add,
    multiply,
    negate,
    rational,
    reciprocal,
    subtract,
)
from symkoop.equations.symbolic.operations import OPERATIONS
from symkoop.equations.symbolic.steps import Depends, Steps
from symkoop.errors import InputError

_SIZE, _DEPTH = 1000, 16  # of any part of an expression
_SHARED_SIZE = 30  # of a part that may be written out many times
_TERMS, _FACTORS = 100, 24
_TOO_LARGE = "this number is too large: the limit is about 1.8e308."
_NOT_REAL = "this has no finite real value."
_REMEDIES = {"^": " The real cube root of a negative number is cbrt(...)."}


class _NoValue(InputError):
    """Numbers alone came to something that is infinite or not real."""


@dataclass
class _Frame:
    """One call of a function, or else the top level."""

    arguments: dict[str, sp.Expr] = field(default_factory=dict)
    done: dict[Node, sp.Expr] = field(default_factory=dict)
    passed: set[Node] = field(default_factory=set)  # nodes taken as part of a longer run


class Lowering:
    """Lowers trees whose names are checked. The definitions that they need gather in `steps`."""

    def __init__(self, names: ModelNames) -> None:
        self.names = names
        time = names.model.time_name
        self.steps = Steps(
            [*names.states, *names.assignments, *names.functions, *names.noises, time]
        )
        self.symbols = {x: sp.Symbol(x, real=True) for x in (*names.states, *names.noises)}
        is_free = time not in self.symbols and time not in names.assignments
        self.time = sp.Symbol(time if is_free else self.steps.fresh_name("time"), real=True)
        if is_free:
            self.symbols[time] = self.time
        self.past = Past(self.steps, names.states, self.time, names.model.discrete)
        self._top = _Frame()
        self._calls: dict[tuple[str, tuple[sp.Expr, ...]], sp.Expr] = {}
        self._open: dict[str, None] = {}
        self._expansion = 0
        self._trials = 0  # calls being written out with their numbers put in
        self._allowed = MAX_EXPANSION + EXPANSION_PER_CALL * len(names.functions)

    def expression(self, node: Node) -> sp.Expr:
        return run(self._lower(node, self._top))

    def _lower(self, node: Node, frame: _Frame) -> Recursive[sp.Expr]:
        if node in frame.done:  # a tree that shares its nodes
            return self.steps.within(frame.done[node], _SHARED_SIZE, _DEPTH)
        self._expansion += frame is not self._top
        if node.kind == "number":
            return self._make(node, lambda: rational(float(node.text)))
        if node.kind == "name":
            known = frame.arguments.get(node.text, self.symbols.get(node.text))
            return (yield self._define(node)) if known is None else known
        if node.kind == "call":
            expr = yield self._call(node, frame)
        elif node.text in PAST:
            expr = yield self._earlier(node, frame)
        elif node.text == "where":
            expr = yield self._branch(node, frame)
        elif node.text in ("+", "-", "*", "/"):
            expr = yield self._chain(node, frame)
        else:
            arguments = yield self._operands(node.arguments, frame)
            expr = self._make(node, OPERATIONS[node.text].make, *arguments)
        frame.done[node] = expr
        return expr

    def _operands(self, nodes: Sequence[Node], frame: _Frame) -> Recursive[list[sp.Expr]]:
        operands = []
        for node in nodes:
            operands.append(self.steps.within((yield self._lower(node, frame)), _SIZE, _DEPTH))
        return operands

    def _define(self, use: Node) -> Recursive[sp.Symbol]:
        """The symbol of an assigned name, or of a state's rate, at its first use."""
        declaration = self.names.assignments.get(use.text) or self.names.states[use.text[:-1]]
        expr = yield self._body(use.text, declaration, self._top)
        is_next = self.names.model.discrete and use.text not in self.names.assignments
        shown = earlier_name(declaration.name, self.time.name, -1) if is_next else use.text
        self.symbols[use.text] = self.steps.define(shown, expr)
        return self.symbols[use.text]

    def _earlier(self, node: Node, frame: _Frame) -> Recursive[sp.Expr]:
        expr, when = yield self._operands(node.arguments, frame)
        lag = subtract(self.time, when) if node.text == "at" else when
        lag = self.past.constant_lag(lag, node.place)
        if self.names.model.discrete and lag == -1 and str(expr) in self.names.states:
            return (yield self._lower(Node("name", f"{expr}'", (), node.place), self._top))
        return self.past.earlier(expr, lag, node.place)

    def _body(self, name: str, declaration: Declaration, frame: _Frame) -> Recursive[sp.Expr]:
        if name in self._open:
            circle = [*list(self._open)[list(self._open).index(name) :], name]
            shown = circle if len(circle) < 12 else [*circle[:5], "...", *circle[-5:]]
            raise declaration.place.error(
                f"'{name}' is defined in terms of itself: {' -> '.join(shown)}. Break the circle."
            )
        self._open[name] = None
        try:
            return (yield self._lower(declaration.value, frame))
        finally:
            del self._open[name]

    def _call(self, node: Node, frame: _Frame) -> Recursive[sp.Expr]:
        function = self.names.functions[node.text]
        given = yield self._operands(node.arguments, frame)
        arguments = {
            name: self.steps.within(expr, _SHARED_SIZE, _DEPTH, name)
            for name, expr in zip(function.arguments, given, strict=True)
        }
        key = (node.text, tuple(arguments.values()))
        if key not in self._calls:
            self._allowed += EXPANSION_PER_CALL * (frame is self._top)
            if self._expansion > self._allowed:
                raise node.place.error(
                    f"writing out the functions takes more than the limit of {self._allowed:,} "
                    "steps. Nest fewer calls."
                )
            expr = yield self._write_out(function, arguments)
            self._calls[key] = self.steps.within(expr, 2 * _SHARED_SIZE, _DEPTH, node.text)
        return self._calls[key]

    def _write_out(
        self, function: Declaration, arguments: dict[str, sp.Expr]
    ) -> Recursive[sp.Expr]:
        self._trials += 1
        try:
            return (yield self._body(function.name, function, _Frame(arguments)))
        except _NoValue:
            # f(0) may be a removable singularity, which shows only while the 0 is a symbol.
            for name, expr in arguments.items():
                if self.steps.shape(expr).depends == Depends.ON_NOTHING:
                    arguments[name] = self.steps.set_aside(expr, name)
        finally:
            self._trials -= 1
        try:
            return (yield self._body(function.name, function, _Frame(arguments)))
        except _NoValue as error:
            raise InputError(*error.args) from None

    def _branch(self, node: Node, frame: _Frame) -> Recursive[sp.Expr]:
        (test,) = yield self._operands(node.arguments[:1], frame)
        known = self.steps.literal(test)
        if known is not None:
            return (yield self._lower(node.arguments[1 if known else 2], frame))
        last = node.arguments[2]
        is_open = last.kind == "operation" and last.text == "undefined"
        branches = yield self._operands(node.arguments[1 : 2 if is_open else 3], frame)
        return OPERATIONS["where"].make(test, *branches, *[sp.nan] * is_open)

    def _chain(self, node: Node, frame: _Frame) -> Recursive[sp.Expr]:
        """A whole run such as a - b + c, or a*b/c, at once."""
        is_sum = node.text in "+-"
        links = _links(node, ("+", "-") if is_sum else ("*", "/"), frame)
        operands = yield self._operands([each for each, _ in links], frame)
        for index, (each, inverted) in enumerate(links):
            if inverted and not is_sum and operands[index] is ZERO and self._is_strict:
                raise _NoValue(*each.place.error("this divides by zero.").args)
            if inverted:
                operands[index] = self._make(
                    each, negate if is_sum else reciprocal, operands[index]
                )
        combine, width = (add, _TERMS) if is_sum else (multiply, _FACTORS)
        expr = self._make(node, combine, *operands)
        while len(expr.args) > width:
            cuts = range(0, len(expr.args), width)
            parts = [combine(*expr.args[cut : cut + width]) for cut in cuts]
            expr = combine(*(self.steps.set_aside(part, "term") for part in parts))
        return expr

    def _make(self, node: Node, make: Callable[..., sp.Expr], *arguments: sp.Expr) -> sp.Expr:
        try:
            expr = make(*arguments)
            value = self.steps.literal(expr)
        except OverflowError:
            fault = _TOO_LARGE
        except ZeroDivisionError:
            fault = "this divides by zero."
        except InputError as error:
            raise node.place.error(error.message) from None
        else:
            if value is None or math.isfinite(value) or self._holds_infinity(expr):
                return expr
            fault = _NOT_REAL + (_REMEDIES.get(node.text, "") if math.isnan(value) else "")
        if self._is_strict or not arguments:
            raise _NoValue(*node.place.error(fault).args)
        # As symbols the numbers are left to floating point, which has inf and NaN.
        return make(*(self.steps.set_aside(each, "number") for each in arguments))

    @property
    def _is_strict(self) -> bool:
        """Whether numbers that come to no finite value are a fault."""
        return bool(self._trials) or not self.names.model.exported

    def _holds_infinity(self, expr: sp.Expr) -> bool:
        """Whether a value that is not finite was asked for by name."""
        is_undefined = expr is sp.nan and self.names.model.exported
        return is_undefined or any(part is INFINITY for part in (expr, *expr.args))


def _links(node: Node, keys: tuple[str, str], frame: _Frame) -> list[tuple[Node, bool]]:
    """The operands of a run that groups to the left, each with whether it is taken inverted."""
    links: list[tuple[Node, bool]] = []
    while True:
        first, *rest = node.arguments
        inverted = node.text == keys[1]
        links.extend((each, inverted) for each in reversed(rest))
        goes_on = first.kind == "operation" and first.text in keys and first not in frame.done
        if not (rest and goes_on and len(first.arguments) > 1) or first in frame.passed:
            return [(first, inverted and not rest), *reversed(links)]
        frame.passed.add(first)
        node = first
