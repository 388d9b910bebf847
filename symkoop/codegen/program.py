"""Straight-line programs: definitions, then results, and their derivatives by the chain rule."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import ONE, ZERO, rebuild
from symkoop.equations.symbolic.calculus import directional_derivative
from symkoop.equations.symbolic.evaluate import Step, needed_steps

_LONG_SUM = 6


@dataclass(frozen=True)
class Program:
    """`results`, in terms of the inputs and of `steps`, each of which uses only earlier ones."""

    steps: tuple[Step, ...]
    results: tuple[sp.Expr, ...]

    @classmethod
    def of(cls, steps: Iterable[Step], results: Iterable[sp.Expr]) -> "Program":
        """The program without the steps that no result needs."""
        results = tuple(results)
        return cls(needed_steps(steps, results), results)

    @property
    def expressions(self) -> list[sp.Expr]:
        return [*(expr for _, expr in self.steps), *self.results]

    @cached_property
    def symbols(self) -> set[sp.Symbol]:
        return {part for part in parts_of(self.expressions) if part.is_Symbol}


def parts_of(exprs: Iterable[sp.Expr], past_patches: bool = False) -> Iterator[sp.Expr]:
    """Each distinct subexpression, once. The series patched over a removable singularity joins on
    smoothly, so a search for corners goes `past_patches`."""
    pending, seen = list(exprs), set()
    while pending:
        part = pending.pop()
        if part not in seen:
            seen.add(part)
            pending += part.args[2 if past_patches and isinstance(part, fn.Patched) else 0 :]
            yield part


def structure(groups: Iterable[Iterable[sp.Expr]]) -> str:
    """A text that is the same, in any process, just for the same lists of expressions."""
    numbers: dict[sp.Expr, int] = {}
    lines = []

    def number(expr: sp.Expr) -> int:
        if expr not in numbers:
            if expr.is_Symbol or expr.is_Rational:
                own = expr.name if expr.is_Symbol else (hex(expr.p), hex(expr.q))
            else:
                own = [number(each) for each in expr.args] or sp.srepr(expr)
            lines.append((type(expr).__module__, type(expr).__name__, own))
            numbers[expr] = len(numbers)
        return numbers[expr]

    return ascii(([[number(expr) for expr in group] for group in groups], lines))


def with_rates(program: Program, rates: Mapping[sp.Symbol, sp.Expr]) -> Program:
    """The results, then their time derivatives when the inputs change at `rates`."""
    steps, known = _differentiated(program.steps, rates, "t")
    derivatives = [directional_derivative(result, known) for result in program.results]
    return Program.of([*program.steps, *steps], [*program.results, *derivatives])


def sparse_jacobian(
    program: Program, inputs: Sequence[sp.Symbol]
) -> tuple[Program, list[tuple[int, int]]]:
    """The entries of ∂results/∂inputs that are not zero, and the (row, column) of each."""
    program = _with_long_sums_named(program)
    terms = [[(x, x.free_symbols) for x in sp.Add.make_args(expr)] for expr in program.expressions]
    users: dict[sp.Symbol, set[int]] = {}
    for index, own_terms in enumerate(terms):
        for symbol in set().union(*(symbols for _, symbols in own_terms)):
            users.setdefault(symbol, set()).add(index)
    count, steps, entries = len(program.steps), list(program.steps), {}
    for column, variable in enumerate(inputs):
        touched = sorted(_reached(variable, users, program.steps))
        names = {index: program.steps[index][0] for index in touched if index < count}
        moving = {variable, *names.values()}
        # A sum over all the states is not walked whole for each of them.
        parts = {
            index: sp.Add(*(x for x, its in terms[index] if its & moving), evaluate=False)
            for index in touched
        }
        own = [(name, parts[index]) for index, name in names.items()]
        more, known = _differentiated(own, {variable: ONE}, variable.name)
        steps += more
        for index in touched[len(own) :]:
            entries[index - count, column] = directional_derivative(parts[index], known)
    places = sorted(place for place, entry in entries.items() if entry is not ZERO)
    return Program.of(steps, (entries[place] for place in places)), places


def share_subexpressions(program: Program) -> Program:
    """Name what is computed more than once. Unlike SymPy's `cse`, this regroups nothing."""
    uses: Counter[sp.Expr] = Counter()
    pending = program.expressions
    while pending:
        expr = pending.pop()
        uses[expr] += 1
        if uses[expr] == 1 and not isinstance(expr, fn.Where):
            pending += expr.args
    steps: list[Step] = []
    named: dict[sp.Expr, sp.Symbol] = {}

    def shared(expr: sp.Expr, name: sp.Symbol | None = None) -> sp.Expr:
        if expr in named:
            return named[expr]
        # A divisor stays one, so that the rounding is that of the formula as written.
        is_divisor = expr.is_Pow and expr.exp.p < 0
        value = rebuild(expr, [shared(each) for each in expr.args])
        if name is None and (uses[expr] < 2 or not expr.args or is_divisor):
            return value
        name = sp.Dummy(f"common{len(steps)}") if name is None else name
        steps.append((name, value))
        if expr.args:
            named[expr] = name
        return name

    for symbol, expr in program.steps:
        if expr in named:
            steps.append((symbol, named[expr]))
        else:
            shared(expr, symbol)
    results = tuple(shared(result) for result in program.results)
    return Program(tuple(steps), results)


def _with_long_sums_named(program: Program) -> Program:
    """Each long sum that is a factor of a term, as in K·(a + b + …), becomes a step of its own."""
    steps: list[Step] = []

    def shortened(expr: sp.Expr) -> sp.Expr:
        if not (expr.is_Add or expr.is_Mul):
            return expr
        parts = [shortened(each) for each in expr.args]
        for index, part in enumerate(parts):
            if part.is_Add and len(part.args) > _LONG_SUM:
                parts[index] = sp.Dummy(f"sum{len(steps)}")
                steps.append((parts[index], part))
        return rebuild(expr, parts)

    for symbol, expr in program.steps:
        steps.append((symbol, shortened(expr)))
    results = tuple(map(shortened, program.results))
    return Program(tuple(steps), results)


def _differentiated(
    steps: Iterable[Step], rates: Mapping[sp.Symbol, sp.Expr], by: str
) -> tuple[list[Step], dict[sp.Symbol, sp.Expr]]:
    """Steps for the derivatives of `steps`, and the rate of every symbol that has one."""
    known, derived = dict(rates), []
    for symbol, expr in steps:
        rate = directional_derivative(expr, known)
        if rate.args:
            derived.append((sp.Dummy(f"d{symbol.name}_d{by}"), rate))
            known[symbol] = derived[-1][0]
        elif rate is not ZERO:
            known[symbol] = rate
    return derived, known


def _reached(
    variable: sp.Symbol, users: Mapping[sp.Symbol, set[int]], steps: Sequence[Step]
) -> set[int]:
    """The indices of the expressions that depend on `variable`, through any number of steps."""
    reached: set[int] = set()
    pending = [variable]
    while pending:
        fresh = users.get(pending.pop(), set()) - reached
        reached |= fresh
        pending += [steps[index][0] for index in fresh if index < len(steps)]
    return reached
