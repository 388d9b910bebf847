"""The functions that a System's expressions are made of, with their values in NumPy.

SymPy works in the complex plane and rewrites as it builds: sqrt(x)² becomes x, and log(−2) gains
an iπ. So only functions that are smooth and real on the whole line are SymPy's own. The rest are
the classes here, which mean what they mean in floating point and are never rewritten. A test is
a number, 1 or 0.
"""

import math
from collections.abc import Callable
from functools import reduce, singledispatch
from typing import Any

import numpy as np
import sympy as sp


@singledispatch
def slope(expr: sp.Expr, index: int) -> sp.Expr:
    """The derivative by one argument. The rules need the algebra, so calculus.py registers them."""
    raise NotImplementedError


class RealFunction(sp.Function):
    """A function of real numbers, NaN outside its domain. `evalf`, `diff` and `lambdify` work."""

    is_real = True
    is_commutative = True

    # SymPy's printers go by a class's name, and expect these of a Heaviside or Bessel function.
    pargs = property(lambda self: self.args)
    order = property(lambda self: self.args[0])
    argument = property(lambda self: self.args[-1])

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return slope(self, argindex - 1)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        with np.errstate(all="ignore"):
            return sp.Float(float(self._imp_(*(np.float64(each) for each in self.args))))


NUMERIC: dict[type, Callable[..., Any]] = {}


def _real(name: str, numeric: Callable[..., Any], base: type = RealFunction) -> Any:
    function = type(base)(name, (base,), {"_imp_": staticmethod(numeric), "__module__": __name__})
    NUMERIC[function] = numeric
    return function


def _special(name: str) -> Callable[..., Any]:
    """One of SciPy's special functions, which take long to import."""

    def numeric(*arguments: Any) -> Any:
        if name in ("erf", "erfc") and np.size(arguments[0]) < 1000:
            return np.vectorize(getattr(math, name), otypes=[float])(*arguments)[()]
        import scipy.special

        return getattr(scipy.special, name)(*arguments)

    return numeric


def _test(compare: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: 1.0 * reduce(compare, arguments)


NUMERIC.update(
    {
        sp.sin: np.sin,
        sp.cos: np.cos,
        sp.tan: np.tan,
        sp.sinh: np.sinh,
        sp.cosh: np.cosh,
        sp.tanh: np.tanh,
        sp.exp: np.exp,
        sp.atan: np.arctan,
        sp.asinh: np.arcsinh,
        sp.erf: _special("erf"),
        sp.erfc: _special("erfc"),
    }
)

# Every power but a small whole one of a symbol, a sum or a function. A square root is Power(x, ½).
Power = _real("Power", np.power)
cbrt = _real("cbrt", np.cbrt)
log = _real("log", np.log)
log1p = _real("log1p", np.log1p)
log2 = _real("log2", np.log2)
log10 = _real("log10", np.log10)
expm1 = _real("expm1", np.expm1)
asin = _real("asin", np.arcsin)
acos = _real("acos", np.arccos)
atan2 = _real("atan2", np.arctan2)
acosh = _real("acosh", np.arccosh)
atanh = _real("atanh", np.arctanh)
gamma = _real("gamma", _special("gamma"))
loggamma = _real("loggamma", _special("gammaln"))
polygamma = _real("polygamma", lambda order, x: _special("polygamma")(int(order), x)[()])
besselj = _real("besselj", _special("jv"))
bessely = _real("bessely", _special("yv"))
besseli = _real("besseli", _special("iv"))

Abs = _real("Abs", np.abs)
sign = _real("sign", np.sign)
floor = _real("floor", np.floor)
ceiling = _real("ceiling", np.ceil)
rint = _real("rint", np.rint)
Mod = _real("Mod", np.mod)
Max = _real("Max", np.maximum)
Min = _real("Min", np.minimum)
Heaviside = _real("Heaviside", np.heaviside)  # the second argument is the value at 0

Less = _real("Less", _test(np.less))
LessEqual = _real("LessEqual", _test(np.less_equal))
Equal = _real("Equal", _test(np.equal))
Unequal = _real("Unequal", _test(np.not_equal))
Both = _real("Both", _test(np.logical_and))
Either = _real("Either", _test(np.logical_or))
Where = _real("Where", lambda test, a, b: np.asarray(np.where(test != 0, a, b))[()])
# Patched(near, series, formula): a formula, with its series near a removable singularity.
Patched = _real("Patched", NUMERIC[Where], Where)

TESTS = (Less, LessEqual, Equal, Unequal, Both, Either)
STAIRS = (floor, ceiling, rint)
STEPS = (sign, *STAIRS, Heaviside, *TESTS)  # constant between their jumps
NOT_SMOOTH = (*STEPS, Abs, Mod, Max, Min, Where)
# Functions that are zero where their argument is.
THROUGH_ZERO = (sp.sin, sp.tan, sp.sinh, sp.tanh, sp.atan, sp.asinh, Abs, log1p, expm1)
ORDERED = (polygamma, besselj, bessely, besseli)  # the first argument is a whole number
LOGARITHMS = (log, log2, log10)
