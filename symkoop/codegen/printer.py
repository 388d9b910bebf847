"""SymPy expressions as Python source for Numba. Every number in it is a float."""

import builtins
import keyword
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping

import sympy as sp

from symkoop.codegen.program import parts_of
from symkoop.equations.printing.infix import ATOM, SUM, InfixWriter, Written
from symkoop.equations.symbolic import functions as fn
from symkoop.equations.symbolic.algebra import to_float
from symkoop.equations.symbolic.sympy_forms import native
from symkoop.support.encoding import greek_name

PREAMBLE = "import math\n\nimport numpy as np\n"

# math.floor and math.ceil give integers, which overflow; max and min drop a NaN.
_CALLS = {
    fn.Power: "math.sqrt",
    fn.cbrt: "np.cbrt",
    fn.log2: "np.log2",
    fn.loggamma: "math.lgamma",
    fn.Abs: "abs",
    fn.sign: "np.sign",
    fn.floor: "np.floor",
    fn.ceiling: "np.ceil",
    fn.rint: "np.rint",
    fn.Max: "np.maximum",
    fn.Min: "np.minimum",
}
_NEED_SPECIAL = {each.__name__ for each in (*fn.ORDERED, fn.gamma, fn.loggamma)}
_TAKEN = {"math", "np", "special", *keyword.kwlist, *dir(builtins)}


def preamble(exprs: Iterable[sp.Expr]) -> str:
    """`PREAMBLE`, with the special functions if these expressions or their derivatives call any."""
    if any(type(part).__name__ in _NEED_SPECIAL for part in parts_of(exprs)):
        return f"{PREAMBLE}\nfrom symkoop.runtime import special\n"
    return PREAMBLE


def python_expression(
    expr: sp.Expr, names: Mapping[sp.Symbol, str], special: str = "special."
) -> str:
    """Source for one real expression. `names` gives the source of each symbol, such as `x[0]`,
    and `special` what precedes the name of a function that Numba lacks."""
    return _PythonWriter(names, special).write(native(expr))


def identifiers(symbols: Iterable[sp.Symbol], reserved: Iterable[str] = ()) -> dict[sp.Symbol, str]:
    """A readable ASCII name for each symbol, unlike the others, `reserved` and Python's own."""
    taken = _TAKEN | set(reserved)
    copies: dict[str, int] = {}
    names = {}
    for symbol in dict.fromkeys(symbols):
        stem = name = _ascii(symbol.name)
        while name in taken:
            copies[stem] = copies.get(stem, 0) + 1
            name = f"{stem}_{copies[stem] if copies[stem] > 1 else ''}"
        taken.add(name)
        names[symbol] = name
    return names


def _ascii(name: str) -> str:
    stem = unicodedata.normalize("NFKD", name.rstrip("'"))
    spelt = "".join(map(_spelt, stem)) + "_dot" * (len(name) - len(name.rstrip("'")))
    words = "_".join(re.findall("[A-Za-z0-9]+", spelt))[:40]
    return words if words[:1].isalpha() else f"v{words}"


def _spelt(letter: str) -> str:
    return greek_name(letter) or ("" if unicodedata.combining(letter) else letter)


class _PythonWriter(InfixWriter):
    caret = "**"

    def __init__(self, names: Mapping[sp.Symbol, str], special: str) -> None:
        self.names = names
        self.calls = _CALLS | {function: special + function.__name__ for function in fn.ORDERED}

    def symbol(self, symbol: sp.Symbol) -> str:
        return self.names[symbol]

    def number(self, number: sp.Expr) -> Written:
        value = to_float(number)
        if number is sp.pi:
            return "math.pi", ATOM
        text = repr(abs(value)) if math.isfinite(value) else f"math.{abs(value)}"
        return (f"-{text}", SUM) if value < 0 else (text, ATOM)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent.is_Integer and 0 < exponent.p <= 64:  # which Numba turns into products
            return f"{self.write(base, ATOM)}**{exponent.p}"
        return super().power(base, exponent)

    def function(self, expr: sp.Expr) -> Written:
        if isinstance(expr, fn.TESTS):
            return f"(1.0 if {self.test(expr)} else 0.0)", ATOM
        if isinstance(expr, fn.Where):
            test, taken, otherwise = expr.args
            return f"({self.write(taken)} if {self.test(test)} else {self.write(otherwise)})", ATOM
        if isinstance(expr, fn.Mod):
            return f"({self.write(expr.args[0], ATOM)} % {self.write(expr.args[1], ATOM)})", ATOM
        if isinstance(expr, fn.Heaviside):
            x, at_zero = self.write(expr.args[0]), self.write(expr.args[1])
            return f"({at_zero} if {x} == 0.0 else 0.5 + 0.5*np.sign({x}))", ATOM
        arguments = [self.write(argument) for argument in expr.args]
        if isinstance(expr, fn.Power):
            del arguments[1]
        elif isinstance(expr, fn.ORDERED):
            arguments[0] = str(int(expr.args[0]))
        function = self.calls.get(type(expr), f"math.{type(expr).__name__}")
        return f"{function}({', '.join(arguments)})", ATOM

    def test(self, expr: sp.Expr) -> str:
        if isinstance(expr, (fn.Both, fn.Either)):
            word = " and " if isinstance(expr, fn.Both) else " or "
            return self.bracket(word.join(map(self.test, expr.args)))
        if isinstance(expr, fn.TESTS):
            return " ".join(self.comparison(expr))
        return f"{self.write(expr)} != 0.0"
