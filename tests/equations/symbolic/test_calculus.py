import numpy as np
import pytest
import sympy as sp

from symkoop import System
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.readers.text.spellings import FUNCTIONS
from symkoop.equations.symbolic.calculus import derivative
from symkoop.equations.symbolic.evaluate import evaluate
from symkoop.equations.symbolic.operations import OPERATIONS

x = sp.Symbol("x", real=True)
ORDERED = ("polygamma", "besselj", "bessely", "besseli")


def call(name):
    arguments = ["2" if name in ORDERED else "x", "x^2/3", "2x"][
        : OPERATIONS[FUNCTIONS[name]].least
    ]
    return f"{name}({', '.join(arguments)})"


def test_every_built_in_function_compiles_with_its_derivative():
    names = {key: name for name, key in FUNCTIONS.items() if key not in ("and", "or", "not")}
    equations = [f"s{i}' = {call(name)}" for i, name in enumerate(names.values())]
    system = System.from_text("\n".join(["x' = 0", *equations]))
    flow, seen = dynamics_of(system), np.zeros(len(system.states), bool)
    for point in (-1.3, 0.4, 1.7):
        states = np.zeros((3, len(seen)))
        states[:, 0] = point, point + 1e-6, point - 1e-6
        value, above, below = system.field_at(states)
        np.testing.assert_allclose(flow.velocity(states)[0], value, rtol=1e-13)
        inside = np.isfinite(value)
        slopes = flow.jacobian(states[0])[inside, 0]
        np.testing.assert_allclose(slopes, (above - below)[inside] / 2e-6, rtol=1e-7, atol=1e-8)
        seen |= inside
    assert seen.all()


@pytest.mark.parametrize(
    ("text", "point", "slope"),
    [
        ("sqrt(max(x, 0))", -1, 0),
        ("x*sqrt(x^2)", 0, 0),
        ("1/(1 + exp(x))", 1000, 0),
        ("x^n/(1 + x^n); n = 2.5", 0, 0),
        ("x^n; n = 0", 0, 0),
        ("where(x > 0, log(x), 3x)", 0, 3),
        ("abs(x) + sign(x) + floor(x)", 0, 0),
    ],
)
def test_a_slope_is_finite_where_the_plain_rule_gives_nan(text, point, slope):
    system = System.from_text(f"x' = {text}")
    values = dict(zip(system.parameter_symbols, system.parameters.values(), strict=True))
    assert evaluate(derivative(system.field[0], x), {x: np.float64(point), **values}) == slope


def test_sympys_own_piecewise_functions_leave_no_delta():
    expr = sp.Max(x, 1) * sp.sign(x) + sp.Piecewise((sp.sqrt(x), x > 0), (sp.Mod(x, 2), True))
    assert evaluate(derivative(expr, x), {x: np.array([-0.5, 4.0])}).tolist() == [1, 1.25]


def test_a_systems_expressions_work_with_sympys_tools():
    (expr,) = System.from_text("x' = sqrt(x)*log(x) + where(x > 1, x^2, 0)").field
    assert float(expr.subs(x, 4)) == pytest.approx(2 * np.log(4) + 16)
    assert float(sp.diff(expr, x).subs(x, 4)) == pytest.approx(np.log(4) / 4 + 8.5)
    assert sp.lambdify(x, expr, "numpy")(4.0) == pytest.approx(2 * np.log(4) + 16)


@pytest.mark.parametrize("text", ["heaviside(x - 1)", "besselj(2, x)", "max(x, 1)", "mod(x, 3)"])
def test_functions_that_share_a_name_with_sympys_can_be_printed(text):
    (expr,) = System.from_text(f"x' = {text}").field
    assert all("x" in printer(expr) for printer in (str, sp.srepr, sp.latex, sp.pretty))
    assert sp.lambdify(x, expr)(4.0) == pytest.approx(evaluate(expr, {x: np.float64(4)}))
