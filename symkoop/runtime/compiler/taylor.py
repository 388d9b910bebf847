"""The Taylor coefficients of a flow's solution, as a list of operations made from its field's.

If x(t + θh) = Σ x_k θ^k, then x_{k+1} = h V_k / (k + 1), and the coefficient V_k of the field needs
only x_0 to x_k. Each operation has a recurrence for it (Jorba and Zou, 2005; Griewank and Walther,
Evaluating Derivatives, chapter 13).
"""

import math
from collections.abc import Callable, Iterable

from symkoop.runtime.compiler.operations import TESTS, Arithmetic, NotStraightLine, OperationList

# A coefficient is the place of an operation, or None if it is zero whatever the inputs.
Coefficient = int | None


class Series:
    """A power series in θ. `rule` writes the operations for a coefficient when it is first read."""

    def __init__(self, code: OperationList, rule: Callable[[int], Coefficient]) -> None:
        self.code, self.rule = code, rule
        self.known: list[Coefficient] = []
        self.calls: dict[tuple[object, ...], Series] = {}

    def __getitem__(self, k: int) -> Coefficient:
        while len(self.known) <= k:
            self.known.append(self.rule(len(self.known)))
        return self.known[k]

    def like(self, other: "Series | float") -> "Series":
        if isinstance(other, Series):
            return other
        return Series(self.code, lambda k: None if k else self.code.number(other))

    def __neg__(self) -> "Series":
        return Series(self.code, lambda k: self._apply("fneg", self[k]))

    def __add__(self, other: "Series | float") -> "Series":
        right = self.like(other)
        return Series(self.code, lambda k: self._sum(self[k], right[k]))

    def __sub__(self, other: "Series | float") -> "Series":
        right = self.like(other)

        def rule(k: int) -> Coefficient:
            if self[k] is None or right[k] is None:
                return self._sum(self[k], self._apply("fneg", right[k]))
            return self._apply("fsub", self[k], right[k])

        return Series(self.code, rule)

    def __mul__(self, other: "Series | float") -> "Series":
        """w_k = Σ u_j v_{k−j}. A square needs only half of the products."""
        right = self.like(other)

        def rule(k: int) -> Coefficient:
            if right is not self:
                return self._products(right, k, range(k + 1))
            half = self._products(self, k, range((k + 1) // 2))
            middle = None if k % 2 else self._products(self, k, [k // 2])
            return self._multiply_add(self.code.number(2.0), half, middle)

        return Series(self.code, rule)

    def __truediv__(self, other: "Series") -> "Series":
        """w_k = (u_k − Σ_{j<k} w_j v_{k−j}) / v_0."""

        def rule(k: int) -> Coefficient:
            rest = self._sum(self[k], self._apply("fneg", quotient._products(other, k, range(k))))
            inverse = self._apply("fdiv", self.code.number(1.0), other[0])
            return self._apply("fmul", rest, inverse)

        quotient = Series(self.code, rule)
        return quotient

    def derivative(self) -> "Series":
        def rule(k: int) -> Coefficient:
            return self._apply("fmul", self.code.number(k + 1.0), self[k + 1]) if k else self[1]

        return Series(self.code, rule)

    def call(self, name: str, *others: "Series") -> "Series":
        """w = f(u), from w_0 = f(u_0) and the rule for w′."""
        if name not in _DERIVATIVES:
            raise NotStraightLine
        slope: list[Series] = []

        def rule(k: int) -> Coefficient:
            if k == 0:
                kind = "instruction" if name == "sqrt" else "call"
                return self.fixed(kind, *others, detail=name)[0]
            if not slope:
                slope.append(_DERIVATIVES[name](value, self.derivative(), self, *others))
            return self._apply("fmul", self.code.number(1 / k), slope[0][k - 1])

        value = self.calls.setdefault((name, *others), Series(self.code, rule))
        return value

    def select(self, taken: "Series", otherwise: "Series") -> "Series":
        """The branch that holds at θ = 0, where this is the test."""

        def rule(k: int) -> Coefficient:
            both, zero = (taken[k], otherwise[k]), self.code.number(0.0)
            if both == (None, None):
                return None
            return self._apply("select", self[0], *(zero if x is None else x for x in both))

        return Series(self.code, rule)

    def fixed(self, kind: str, *others: "Series", detail: str | None) -> "Series":
        """An operation whose value stays as it is at θ = 0."""
        value = self._apply(kind, *(each[0] for each in (self, *others)), detail=detail)
        return Series(self.code, lambda k: None if k else value)

    def _apply(self, kind: str, *operands: Coefficient, detail: str | None = None) -> Coefficient:
        places = [each for each in operands if each is not None]
        return self.code.add(kind, *places, detail=detail) if places == list(operands) else None

    def _sum(self, a: Coefficient, b: Coefficient) -> Coefficient:
        return b if a is None else a if b is None else self.code.add("fadd", a, b)

    def _multiply_add(self, a: Coefficient, b: Coefficient, c: Coefficient) -> Coefficient:
        if a is None or b is None or c is None:
            return self._sum(self._apply("fmul", a, b), c)
        return self.code.add("instruction", a, b, c, detail="fmuladd")

    def _products(self, other: "Series", k: int, places: Iterable[int]) -> Coefficient:
        """Σ u_j v_{k−j}, from the middle outward, so that the sum waits least for new terms."""
        total = None
        for j in sorted(places, key=lambda j: abs(2 * j - k)):
            if self[j] is not None:
                total = self._multiply_add(self[j], other[k - j], total)
        return total


def _root(u: Series) -> Series:
    return u.call("sqrt")


def _bell(u: Series) -> Series:
    return (-(u * u)).call("exp") * (2 / math.sqrt(math.pi))


# w′ for w = f(u), or f(u, v), in terms of w, u′ and the arguments.
_DERIVATIVES: dict[str, Callable[..., Series]] = {
    "exp": lambda w, du, u: du * w,
    "expm1": lambda w, du, u: du * u.call("exp"),
    "log": lambda w, du, u: du / u,
    "log1p": lambda w, du, u: du / (u + 1.0),
    "log2": lambda w, du, u: du / u * (1 / math.log(2)),
    "log10": lambda w, du, u: du / u * (1 / math.log(10)),
    "sqrt": lambda w, du, u: du / w * 0.5,
    "cbrt": lambda w, du, u: du / u * w * (1 / 3),
    "pow": lambda w, du, u, v: (du / u * v + v.derivative() * u.call("log")) * w,
    "sin": lambda w, du, u: du * u.call("cos"),
    "cos": lambda w, du, u: -(du * u.call("sin")),
    "tan": lambda w, du, u: du * (w * w + 1.0),
    "sinh": lambda w, du, u: du * u.call("cosh"),
    "cosh": lambda w, du, u: du * u.call("sinh"),
    "tanh": lambda w, du, u: du * (-(w * w) + 1.0),
    "asin": lambda w, du, u: du / _root(-(u * u) + 1.0),
    "acos": lambda w, du, u: -du / _root(-(u * u) + 1.0),
    "atan": lambda w, du, u: du / (u * u + 1.0),
    "atan2": lambda w, du, u, v: (du * v - v.derivative() * u) / (u * u + v * v),
    "asinh": lambda w, du, u: du / _root(u * u + 1.0),
    "acosh": lambda w, du, u: du / _root(u * u - 1.0),
    "atanh": lambda w, du, u: du / (-(u * u) + 1.0),
    "erf": lambda w, du, u: du * _bell(u),
    "erfc": lambda w, du, u: -(du * _bell(u)),
}
_ARITHMETIC: dict[str, Callable[..., Series]] = {
    "fneg": Series.__neg__,
    "fadd": Series.__add__,
    "fsub": Series.__sub__,
    "fmul": Series.__mul__,
    "fdiv": Series.__truediv__,
    "select": Series.select,
}


def taylor_operations(field: list[Arithmetic], order: int, most: int) -> list[Arithmetic]:
    """A block function from the rows (x, t, h) to x_k of state i in row i·(order + 1) + k.

    It raises NotStraightLine if a function has no recurrence, or this takes over `most` operations.
    """
    code, size = OperationList(), sum(each.kind == "out" for each in field)
    step = code.add("block", detail=size + 1)
    rates: dict[int, Series] = {}

    def state(row: int) -> Series:
        def rule(k: int) -> Coefficient:
            if k == 0 or row == size:
                return (code.add("block", detail=row), step, None)[min(k, 2)]
            rate = rates[row][k - 1]
            share = code.add("fmul", step, code.number(1 / k))
            return None if rate is None else code.add("fmul", rate, share)

        return Series(code, rule)

    def leaf(place: int) -> Series:
        return Series(code, lambda k: None if k else place)

    states = [state(row) for row in range(size + 1)]
    series: list[Series] = []
    varies: list[bool] = []
    for kind, operands, detail in field:
        arguments = [series[each] for each in operands]
        varies.append(kind == "block" or any(varies[each] for each in operands))
        if kind in ("block", "out"):
            series.append(states[detail] if kind == "block" else arguments[0])
            rates |= {detail: arguments[0]} if kind == "out" else {}
        elif not operands:
            series.append(leaf(code.add(kind, detail=detail)))
        elif not varies[-1] or kind in TESTS or detail == "floor":
            series.append(arguments[0].fixed(kind, *arguments[1:], detail=detail))
        elif detail == "fabs":
            (x,) = arguments
            series.append(x.fixed("fcmp", x.like(0.0), detail="olt").select(-x, x))
        elif kind in _ARITHMETIC:
            series.append(_ARITHMETIC[kind](*arguments))
        else:
            series.append(arguments[0].call(detail, *arguments[1:]))
    for k in range(order + 1):
        for row in range(size):
            place = states[row][k]
            place = code.number(0.0) if place is None else place
            code.add("out", place, detail=row * (order + 1) + k)
        for each in series if k < order else ():
            each[k]  # in the field's order, so that no rule recurses far
        if len(code.places) > most:
            raise NotStraightLine
    return list(code.places)
