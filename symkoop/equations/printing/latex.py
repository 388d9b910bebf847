"""Expressions in the part of LaTeX that Matplotlib and browsers' typesetters share.

Of a user's name only letters, digits and a few marks are kept, so no name can be a command.
"""

import re
import unicodedata
from collections.abc import Mapping

import sympy as sp
from sympy.core.alphabets import greeks

from symkoop.equations.printing.infix import ATOM, POWER, PRODUCT, SUM, Written
from symkoop.equations.printing.text import TextWriter, is_fraction
from symkoop.equations.singularities.removable import unpatched
from symkoop.equations.symbolic import functions as fn

_GREEK = {*greeks, "varphi", "varepsilon", "vartheta"} - {"omicron"} | {
    *("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")
}
_SIGNS = {"<=": r"\leq", ">=": r"\geq", "==": "=", "!=": r"\neq"}
_FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor", r"\rfloor"), "ceiling": (r"\lceil", r"\rceil")}
_NAMES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "log": "ln", "heaviside": "H"}


def expression_latex(expr: sp.Expr) -> str:
    return _LatexWriter().write(unpatched(expr))


def equation_latex(name: str, expr: sp.Expr) -> str:
    return f"{name_latex(name)} = {expression_latex(expr)}"


def reset_latex(test: sp.Expr, changes: Mapping[str, sp.Expr]) -> str:
    made = (rf"{name_latex(key)} \leftarrow {expression_latex(x)}" for key, x in changes.items())
    return rf"\mathrm{{when}}\ {expression_latex(test)}:\quad " + r",\ ".join(made)


def name_latex(name: str) -> str:
    """x_1, x1 and x[1] get a subscript, theta its letter, and x' a dot. x(t - 1) stays so."""
    if at_time := re.fullmatch(r"(next )?([^()]+)\((\w+ ?[-+].*)\)", name):
        parts = re.findall(r"[^\W\d]\w*|[-+*/().0-9]", at_time[3])
        time = " ".join(name_latex(x) if x[0] == "_" or x[0].isalpha() else x for x in parts)
        return r"\mathrm{next}\ " * bool(at_time[1]) + f"{name_latex(at_time[2])}({time})"
    order = len(name) - len(name.rstrip("'"))
    spelt = "".join(map(_spelt, name))
    first, *rest = re.findall(r"[^\W\d_]+|[0-9]+", spelt) or ["?"]
    head = _word(first)
    if order in (1, 2):
        head = rf"\{'d' * order}ot{{{head}}}"
    subscript = r"\,".join(map(_word, rest))
    return head + (f"_{{{subscript}}}" if rest else "") + (f"^{{({order})}}" if order > 2 else "")


def _spelt(letter: str) -> str:
    letter = unicodedata.normalize("NFKC", letter)
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter[0], ""))
    if greek is None:
        return letter
    word = greek[2].replace("LAMDA", "LAMBDA")
    word = word.lower() if greek[1] == "SMALL" else word.title()
    return f" {word} " if word in _GREEK else letter


def _word(word: str) -> str:
    if word in _GREEK:
        return rf"{{\{word}}}"
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


class _LatexWriter(TextWriter):
    def symbol(self, symbol: sp.Symbol) -> str:
        return name_latex(symbol.name)

    def number(self, number: sp.Expr) -> Written:
        if not number.is_Rational:
            return {sp.pi: r"{\pi}", sp.E: r"\mathrm{e}"}.get(number, r"\mathrm{undefined}"), ATOM
        text, binding = super().number(number)
        if is_fraction(number):
            return rf"{'-' * (number.p < 0)}\frac{{{abs(number.p)}}}{{{number.q}}}", binding
        digits, _, exponent = text.partition("e")
        if exponent:
            return rf"{digits} \cdot 10^{{{int(exponent)}}}", min(binding, PRODUCT)
        return text, binding

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def quotient(self, above: list[sp.Expr], below: list[sp.Expr]) -> str:
        if not below:
            return self._product(above)
        top, bottom = (
            self.write(side[0]) if len(side) == 1 else self._product(side)
            for side in (above, below)
        )
        return rf"\frac{{{top}}}{{{bottom}}}"

    def _product(self, factors: list[sp.Expr]) -> str:
        first, *rest = (self.write(factor, PRODUCT) for factor in factors)
        return first + "".join((r" \cdot " if x[0].isdigit() else r"\,") + x for x in rest)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        return f"{{{self.write(base, ATOM)}}}^{{{self.write(exponent)}}}"

    def comparison(self, expr: sp.Expr) -> tuple[str, str, str]:
        left, sign, right = super().comparison(expr)
        return left, _SIGNS.get(sign, sign), right

    def function(self, expr: sp.Expr) -> Written:
        if isinstance(expr, (fn.Both, fn.Either)):
            sign = r" \wedge " if isinstance(expr, fn.Both) else r" \vee "
            return sign.join(self.write(each, SUM) for each in expr.args), SUM - 1
        if isinstance(expr, fn.Where):
            return self.call("where", [self.write(each) for each in expr.args]), POWER
        return super().function(expr)

    def call(self, name: str, arguments: list[str]) -> str:
        inside = r",\ ".join(arguments)
        if name in ("sqrt", "cbrt"):
            return rf"\sqrt{'[3]' * (name == 'cbrt')}{{{inside}}}"
        if name in _FENCES:
            return rf"\left{_FENCES[name][0]} {inside}\right{_FENCES[name][1]} "
        return rf"\mathrm{{{_NAMES.get(name, name)}}}{self.bracket(inside)}"
