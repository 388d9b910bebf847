"""A generated block function, read as a list of arithmetic operations.

Such a function has no loop but the one over the lanes, and every value in it is a float. So it
needs none of Numba's analysis, whose time grows faster than the size of the system.
"""

import ast
import math
from typing import Any, NamedTuple

from symkoop.runtime.lanes import LANES

# Functions of the C library, by their names in the source.
LIBRARY = {
    f"math.{name}": name
    for names in (
        "sin cos tan sinh cosh tanh asin acos atan atan2 asinh acosh atanh",
        "exp expm1 log log1p log10 erf erfc lgamma",
    )
    for name in names.split()
} | {"math.gamma": "tgamma", "np.cbrt": "cbrt", "np.log2": "log2"}
# Functions for which LLVM has an instruction.
INSTRUCTIONS = {
    "math.sqrt": "sqrt",
    "abs": "fabs",
    "np.floor": "floor",
    "np.ceil": "ceil",
    "np.rint": "rint",
}
# The kinds of operation whose value is true or false.
TESTS = ("fcmp", "and", "or", "xor")
_ARITHMETIC = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_COMPARISONS = {ast.Lt: "olt", ast.LtE: "ole", ast.Gt: "ogt", ast.GtE: "oge"}
_COMPARISONS |= {ast.Eq: "oeq", ast.NotEq: "une"}
_NUMBERS = {"math.pi": math.pi, "math.inf": math.inf, "math.nan": math.nan}


class Arithmetic(NamedTuple):
    """One operation, on the results of earlier ones, which `operands` gives by their places.

    `kind` is "number", "parameter", "block" or "out", with its value or index in `detail`; "call",
    "instruction" or "fcmp", with its name there; or else one of LLVM's own.
    """

    kind: str
    operands: tuple[int, ...] = ()
    detail: Any = None


class NotStraightLine(Exception):
    """The function holds something that only Numba can compile."""


def operations_of(source: str) -> list[Arithmetic]:
    """What a block function computes, in order, with nothing computed twice."""
    match ast.parse(source).body:
        case [ast.FunctionDef(args=arguments, body=body)]:
            if [each.arg for each in arguments.args] == ["lanes", "block", "parameters", "out"]:
                reader = _Reader()
                reader.statements(body, in_loop=False)
                return list(reader.places)
    raise NotStraightLine


class OperationList:
    """Operations, each with its place. One that is added again keeps the place that it has."""

    def __init__(self) -> None:
        self.places: dict[Arithmetic, int] = {}

    def add(self, kind: str, *operands: int, detail: Any = None) -> int:
        return self.places.setdefault(Arithmetic(kind, operands, detail), len(self.places))

    def number(self, value: float) -> int:
        return self.add("number", detail=value.hex())


class _Reader(OperationList):
    def __init__(self) -> None:
        super().__init__()
        self.variables: dict[str, int] = {}
        self.written: set[int] = set()

    def statements(self, body: list[ast.stmt], in_loop: bool) -> None:
        for statement in body:
            match statement:
                case ast.Assign([ast.Name(name)], value) if name not in self.variables:
                    self.variables[name] = self.value(value)
                case ast.Assign([ast.Subscript(ast.Name("out"), index)], value) if in_loop:
                    if _row(index) in self.written:
                        raise NotStraightLine
                    self.written.add(_row(index))
                    self.add("out", self.value(value), detail=_row(index))
                case ast.For(ast.Name("lane"), lanes, inner, []) if not in_loop:
                    if ast.unparse(lanes) != "range(lanes)":
                        raise NotStraightLine
                    self.statements(inner, in_loop=True)
                case ast.Expr(ast.Constant(str())):
                    pass
                case _:
                    raise NotStraightLine

    def value(self, node: ast.expr) -> int:
        match node:
            case ast.Name(name) if name in self.variables:
                return self.variables[name]
            case ast.BinOp():
                # A long sum leans to the left, further than Python can recurse.
                chain = []
                while isinstance(node, ast.BinOp):
                    chain.append(node)
                    node = node.left
                total = self.value(node)
                for link in reversed(chain):
                    total = self.binary(total, link.op, link.right)
                return total
            case ast.Constant(float(number)):
                return self.number(number)
            case ast.Subscript(ast.Name("block"), index):
                return self.add("block", detail=_row(index))
            case ast.Subscript(ast.Name("parameters"), ast.Constant(int(index))):
                return self.add("parameter", detail=index)
            case ast.UnaryOp(ast.USub(), ast.Constant(float(number))):
                return self.number(-number)
            case ast.UnaryOp(ast.USub(), operand):
                return self.add("fneg", self.value(operand))
            case ast.IfExp(test, taken, otherwise):
                return self.add("select", self.test(test), self.value(taken), self.value(otherwise))
            case ast.Call(function, arguments, []):
                return self.call(_dotted(function), *map(self.value, arguments))
            case ast.Attribute() if _dotted(node) in _NUMBERS:
                return self.number(_NUMBERS[_dotted(node)])
        raise NotStraightLine

    def test(self, node: ast.expr) -> int:
        match node:
            case ast.Compare(left, [sign], [right]) if type(sign) in _COMPARISONS:
                return self.compare(self.value(left), _COMPARISONS[type(sign)], self.value(right))
            case ast.BoolOp(word, [first, *others]):
                whole = self.test(first)
                for other in map(self.test, others):
                    whole = self.add("and" if isinstance(word, ast.And) else "or", whole, other)
                return whole
        raise NotStraightLine

    def compare(self, left: int, sign: str, right: int) -> int:
        return self.add("fcmp", left, right, detail=sign)

    def binary(self, left: int, sign: ast.operator, right: ast.expr) -> int:
        match sign, right:
            case ast.Pow(), ast.Constant(int(exponent)) if exponent > 0:
                return self.whole_power(left, exponent)
            case ast.Pow(), _:
                return self.add("call", left, self.value(right), detail="pow")
            case ast.Mod(), _:
                return self.modulo(left, self.value(right))
        if type(sign) not in _ARITHMETIC:
            raise NotStraightLine
        return self.add(_ARITHMETIC[type(sign)], left, self.value(right))

    def whole_power(self, base: int, exponent: int) -> int:
        """By squaring, in the order that Numba takes, so that the rounding is the same."""
        result = None
        while True:
            if exponent & 1:
                result = base if result is None else self.add("fmul", result, base)
            exponent >>= 1
            if result is not None and not exponent:
                return result
            base = self.add("fmul", base, base)

    def modulo(self, left: int, right: int) -> int:
        """C's remainder has the sign of `left`, and Python's has that of `right`."""
        rest, zero = self.add("call", left, right, detail="fmod"), self.number(0.0)
        apart = self.add("xor", self.compare(rest, "olt", zero), self.compare(right, "olt", zero))
        moved = self.add("and", apart, self.compare(rest, "une", zero))
        return self.add("select", moved, self.add("fadd", rest, right), rest)

    def call(self, name: str, *arguments: int) -> int:
        match name, arguments:
            case "np.sign", [x]:
                zero, one, minus_one = self.number(0.0), self.number(1.0), self.number(-1.0)
                rest = self.add("select", self.compare(x, "oeq", zero), zero, x)
                rest = self.add("select", self.compare(x, "olt", zero), minus_one, rest)
                return self.add("select", self.compare(x, "ogt", zero), one, rest)
            case (("np.maximum" | "np.minimum"), [x, y]):
                wins = self.compare(x, "oge" if name == "np.maximum" else "ole", y)
                return self.add("select", self.add("or", wins, self.compare(x, "uno", x)), x, y)
            case _, [x] if name in INSTRUCTIONS:
                return self.add("instruction", x, detail=INSTRUCTIONS[name])
        if name not in LIBRARY or len(arguments) != 1 + (name == "math.atan2"):
            raise NotStraightLine
        return self.add("call", *arguments, detail=LIBRARY[name])


def _row(index: ast.expr) -> int:
    match index:
        case ast.Name("lane"):
            return 0
        case ast.BinOp(ast.Constant(int(first)), ast.Add(), ast.Name("lane")) if first % LANES == 0:
            return first // LANES
    raise NotStraightLine


def _dotted(node: ast.expr) -> str:
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Name(module), name):
            return f"{module}.{name}"
    raise NotStraightLine
