"""Removable singularities, at and near the point, against arithmetic of 150 digits."""

import random
from contextlib import suppress

import mpmath
import numpy as np
import pytest
import sympy as sp

from symkoop import InputError, System
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.symbolic.functions import Patched

VALUES = {"a": sp.Rational(5, 2), "b": 3, "c": 7}
POINTS = {
    "sin(x)/x": 0,
    "0.1*(x + 40)/(1 - exp(-(x + 40)/10))": -40,
    "(2.5 - 0.1*x)/(exp(2.5 - 0.1*x) - 1)": 25,
    "a*(x - b)/(1 - exp(-(x - b)/(a + c)))": 3,
    "(a*x + 7.5)/(1 - exp(-(x + b)/c))": -3,
    "x*(a - b*exp(-c*x))/(1 - exp(-c*x))": 0,
    "x/(1 - exp(-x - 2)) + 2/(1 - exp(-x - 2))": -2,
    "x**2*exp(x)/(exp(x) - 1)**2": 0,
    "(1 - cos(x))/x**2": 0,
    "(sin(x) - x)/x**3": 0,
    "coth(x) - 1/x": 0,
    "(1/x - 1/sin(x))/x": 0,
    "sin(x)/(x - pi)": np.pi,
    "(x**2 - b**2)/(x - b)": 3,
    "(x**3 - x)/(x**2 - 1)": -1,
    "(1 - x**a)/(1 - x)": 1,
    "(x - b)/log(x/b)": 3,
    "(sqrt(a + x) - sqrt(a))/x": 0,
    "log(x**2)/(x**2 - 1)": 1,
}
OFFSETS = np.array([0, *(sign * 10**k for k in np.arange(-14, -0.3, 0.5) for sign in (1, -1))])


@pytest.fixture(scope="module")
def computed():
    equations = [f"x{i}' = f{i}(x{i}); f{i}(x) = {text}" for i, text in enumerate(POINTS)]
    system = System.from_text("\n".join([*equations, "a = 2.5, b = 3, c = 7"]))
    states = np.array([*POINTS.values()]) + OFFSETS[:, None]
    flow = dynamics_of(system)
    slopes = np.diagonal(flow.jacobians(states), axis1=1, axis2=2)
    return np.stack([states, system.field_at(states), flow.velocity(states), slopes])


@pytest.mark.parametrize(("index", "text"), list(enumerate(POINTS)))
def test_value_and_slope_are_accurate_through_the_point(index, text, computed):
    points, in_numpy, compiled, slopes = computed[:, :, index]
    exact = sp.lambdify(sp.Symbol("x"), sp.sympify(text, rational=True).subs(VALUES), "mpmath")
    with mpmath.workdps(150):
        beside, step = [mpmath.mpf(x) + mpmath.mpf("1e-20") for x in points], mpmath.mpf("1e-40")
        values = np.array([exact(x) for x in beside], float)
        rises = np.array([(exact(x + step) - exact(x - step)) / (2 * step) for x in beside], float)
    for found in (in_numpy, compiled):
        np.testing.assert_allclose(found, values, rtol=0, atol=1e-13 * abs(values).max())
    np.testing.assert_allclose(slopes, rises, rtol=0, atol=1e-11 * abs(rises).max())


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("top/bottom; top = 2u; bottom = 1 - exp(-u); u = x", 2),
        ("trap(x, 2) + trap(0, 3); trap(u, k) = u/(exp(u/k) - 1)", 5),
        ("sin(r)/r; r = sqrt(x^2 + y^2)", 1),
        ("sin(x)/x*sin(2y)/y", 2),
        ("sin(x*y)/(x*y)", 1),
        ("sin(t)/t", 1),
        ("(a^x - 1)/x; a = e^2", 2),
        ("cos(b*x)*sin(x)/x; b = 0", 1),
        ("(1 - exp(-k*(x + 2)))/k; k = 0", 2),
        ("a; a = sin(b)/b; b = 0", 1),
        ("1 + x*log(3/x)", 1),
        ("1 + x^2*sin(1/x)", 1),
        ("(2/x)/(1 + 2/x)", 1),
    ],
)
def test_limits_through_definitions_parameters_and_several_states(text, limit):
    system = System.from_text(f"x' = {text}; y' = 0")
    assert system.field_at([0, 0])[0] == pytest.approx(limit, rel=1e-15)


@pytest.mark.parametrize("text", ["1/x", "sin(x)/x^2", "sin(x)/abs(x)", "x/y", "(x + 1e-20)/x"])
def test_a_true_singularity_is_left_alone(text):
    assert not np.isfinite(System.from_text(f"x' = {text}; y' = 0").field_at([0, 0])[0])


def test_a_limit_that_needs_certain_parameter_values_goes_with_them():
    system = System.from_text("x' = (x + a)/(1 - exp(-(x + b))); a = 1, b = 1")
    assert system.field_at([-1.0]) == [1]
    expected = 1.01 / (1 - np.exp(-0.01))
    assert system.with_parameters({"a": 2}).field_at([-0.99]) == pytest.approx([expected])


@pytest.mark.parametrize("b", [0, np.pi / 2, 3, -1])
@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("(sin(x) - sin(b))/(x - b)", lambda x, b: (np.sin(x) - np.sin(b)) / (x - b)),
        ("(cos(x) - cos(b))/(x - b)", lambda x, b: (np.cos(x) - np.cos(b)) / (x - b)),
        ("(exp(x) - exp(b*x))/x", lambda x, b: (np.exp(x) - np.exp(b * x)) / x),
        ("(1 - x^b)/(1 - x)", lambda x, b: (1 - x**b) / (1 - x)),
        ("(b*sin(x) + sin(x^3))/x", lambda x, b: (b * np.sin(x) + np.sin(x**3)) / x),
    ],
)
def test_the_series_stays_in_its_window_when_a_parameter_zeroes_some_terms(text, formula, b):
    system = System.from_text(f"x' = {text}; b = 0.3").with_parameters({"b": b})
    points = np.geomspace(0.11, 50, 40)
    found = system.field_at(points[:, None])[:, 0]
    np.testing.assert_allclose(found, formula(points, b), rtol=1e-12, atol=1e-14)


def test_the_limit_is_found_in_any_units():
    text = "v' = v/(1 - exp(-q*v/(k*T))); q = 1.6e-19, k = 1.38e-23, T = 300"
    assert System.from_text(text).field_at([0.0]) == pytest.approx([1.38e-23 * 300 / 1.6e-19])


def test_the_limit_survives_sympys_rounding_of_floats():
    v = sp.Symbol("v")
    system = System({v: 0.32 * (v + 54.0) / (1 - sp.exp(-(v + 54.0) / 18.0))})
    assert system.field_at([-54.0]) == pytest.approx([5.76], rel=1e-13)


def random_quotients(rng, depth):
    if depth == 0:
        return rng.choice(["x", "x", "y", "a", "1", "2", "(x - 1)", "(x - y)", "x**2"])
    left, right = (random_quotients(rng, rng.randrange(depth)) for _ in range(2))
    forms = ["({} + {})", "({} - {})", "({}*{})", "({}/{})", "({}/{})", "({0}*({1} - 1/{0}))"]
    forms += ["(sin({0})/{0})", "({0}/(exp({0}) - 1))", "(log(1 + {})/{})", "(({0}**2 - 1)/{1})"]
    return rng.choice(forms).format(left, right)


def test_a_series_never_changes_a_formula_where_it_has_a_value(count=120, seed=0):
    rng, patched = random.Random(seed), 0
    for _ in range(count):
        text = f"{random_quotients(rng, 3)}{rng.choice('*/+')}{random_quotients(rng, 2)}"
        try:
            system = System.from_text(f"x' = {text}; y' = 0; a = 1").with_parameters({"a": 0.6})
        except InputError:  # such as 1/(2 - 2)
            continue
        patched += system.field[0].has(Patched)
        for x, y in [(0.83, 1.91), (0.05, -0.11), (1.04, 0.97), (-2.3, 0.07)]:
            # Two precisions agree unless the formula is singular or too sensitive to judge by.
            rough, exact = (in_mpmath(text, digits, x=x, y=y, a=0.6) for digits in (15, 60))
            if abs(rough - exact) < 1e-12 * abs(exact) < 1e100:
                assert system.field_at([x, y])[0] == pytest.approx(exact, rel=1e-8), text
    assert patched > count / 4


def in_mpmath(text, digits, **values):
    def log(u):
        return mpmath.log(u) if u > 0 else mpmath.nan

    with mpmath.workdps(digits), suppress(ZeroDivisionError, OverflowError):
        names = {name: mpmath.mpf(value) for name, value in values.items()}
        return float(eval(text, {"sin": mpmath.sin, "exp": mpmath.exp, "log": log, **names}))
    return np.nan


def test_a_factor_that_is_not_linear_is_not_taken_for_the_small_quantity():
    system = System.from_text("x' = y*(2*y/x - pi/y); y' = (y^13 - y^12)/(y - 1)")
    expected = [2 * 0.01**2 / 0.83 - np.pi, 1e-24]
    assert system.field_at([0.83, 0.01]) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "rate",
    [
        "1 - 3*(b + w)/(1 + y + w); w = x^2*y/(K*P*c*h*V*b)",
        "(r - c*y)/c; r = c*V*x/(K + x)",
        "V*(x/K - y/(K*b))/(1 + x/K + y/P)",
        "V*(x/K)^h/(1 + (x/K)^h) - V*(y/P)^2/(1 + (y/P)^2)",
    ],
)
def test_ordinary_rate_laws_get_no_series(rate):
    system = System.from_text(f"x' = {rate}; y' = 0; V = 2, K = 3, P = 4, b = 5, c = 6, h = 2.5")
    assert not any(x.has(Patched) for x in (*system.field, *dict(system.definitions).values()))


@pytest.mark.parametrize(
    ("rate", "limit"),
    [("(1 - exp(-k*x))/k", 3), ("(x^k - 1)/k", np.log(3)), ("sin((k - j)*x)/(k - j); j = 0", 3)],
)
def test_a_parameter_inside_a_function_may_be_swept_through_zero(rate, limit):
    system = System.from_text(f"x' = {rate}; k = 1").with_parameters({"k": 0})
    assert system.field_at([3]) == pytest.approx([limit], rel=1e-15)


@pytest.mark.parametrize(
    ("rate", "limit"), [("(y/K)/(1 + y/K); K = 0", 1), ("x*(1 - y/(K*x)); K = 4", -0.5)]
)
def test_a_rate_law_has_its_limit_where_a_constant_or_a_species_is_zero(rate, limit):
    assert System.from_text(f"x' = {rate}; y' = 0").field_at([0, 2])[0] == pytest.approx(limit)


def test_a_constant_that_is_overridden_with_zero_gets_its_limit():
    system = System.from_text("x' = r; r = (x/J)/(1 + x/J); J = 2K; K = 1").with_parameters(
        {"K": 0}
    )
    for each in (system, System.from_dict(system.to_dict())):
        assert each.field_at([3]) == 1 and each.observable("2r")([3]) == 2
    assert system.with_parameters({"K": 1}).field_at([2]) == 0.5
