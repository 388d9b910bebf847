"""The text format: what each way of writing means."""

import math

import numpy as np
import pytest
from scipy import special

from symkoop import System
from symkoop.dynamics.kinds import dynamics_of

x, y, a = 0.75, -2.0, 3.0
MEANINGS = {
    # Precedence
    "-x^2": -(x**2),
    "2^3^2": 512,
    "-2^-2": -0.25,
    "x**2**-1": x**0.5,
    "a/x/y": a / x / y,
    "a/x*y": a / x * y,
    "a - x - y": a - x - y,
    "--x + -+y*-2": x + 2 * y,
    "-x % 2": -x % 2,
    # Numbers are real
    "7/2": 3.5,
    "10^20*10^20*x": 1e40 * x,
    "2^64*x": 2.0**64 * x,
    "y^63 + y^65": y**63 + y**65,
    "(y/1e10)^-20/1e200": 2.0**-20,
    "floor(1e30*x)": 0.75e30,
    "123456789012345678901234567890*x": 1.2345678901234568e29 * x,
    "2e-1 + 1.E2 + .5 + 007": 107.7,
    "floor(49*(x + 0.25)/49) + floor(y*y*12.25/49)": 2,
    "sign(0.1*(a - 3))": 0,
    "x + (1e20*a - 3e20)": x,
    # Implicit products
    "2x y": 2 * x * y,
    "a(y - x)^2": a * (y - x) ** 2,
    "x(1 - x)": x * (1 - x),
    "x(y(t) - 1)": x * (y - 1),
    "x(1 + cos(t))": 2 * x,
    "2pi x + e(x + 1)": 2 * math.pi * x + math.e * (x + 1),
    "2e+x": 2 * math.e + x,
    "2 sin(x) cos(x)": math.sin(2 * x),
    "(1/2)x + (x^2)y": x / 2 + x * x * y,
    "a/f(x, 1) + pow(x, 2) y": a / (x - 1) + x * x * y,
    "1/x(t) + x(t)^2": 1 / x + x * x,
    # Pasted from a paper
    "−x·y × a ÷ 2 – 1": -x * y * a / 2 - 1,
    "x²y + x⁻¹ + 1.5×10⁻³": x * x * y + 1 / x + 0.0015,
    "sin²(x) + cos^2(x)": 1,
    "x\u00a0+\u2009𝑦\u200b": x + y,
    "2[x + 1]{x - 1} + e^{-x}": 2 * (x * x - 1) + math.exp(-x),
    "|y| + 2|x - |y|| + |x||y|": 2 + 2.5 + 1.5,
    "√x + ½x + π": x**0.5 + x / 2 + math.pi,
    "ẋ + dy/dt + y′": 1 + 2 + 2,
    # Functions
    "SIN(x) + Ln(x) + PI": math.sin(x) + math.log(x) + math.pi,
    "log(8, 2) + log10(1000) + log2(a)": 6 + math.log2(3),
    "arctan(x) + atan2(y, x) + arccos(x)": math.atan(x) + math.atan2(y, x) + math.acos(x),
    "arsinh(y) + acosh(a) + artanh(x)": math.asinh(y) + math.acosh(a) + math.atanh(x),
    "sec(x) + cot(x) + sech(x)": 1 / math.cos(x) + 1 / math.tan(x) + 1 / math.cosh(x),
    "cbrt(4y) + sign(y) + Abs(y)": -1,
    "mod(y, 3) + 10 mod(a, y) + 100 fmod(y, 1.5)": 1 - 10 - 50,
    "min(x, y, a) + np.maximum(x, y) + clip(y, -1, 1)": y + x - 1,
    "heaviside(x) + heaviside(y) + heaviside(a - 3) + heaviside(a - 3, 4)": 5.5,
    "ceil(x) + round(2.5) + trunc(-x) + frac(-x)": 3.25,
    "erf(x) + 2 erfc(x) + hypot(a, 4)": 2 - math.erf(x) + 5,
    "expm1(1e-20 x)*1e20 + log1p(1e-20 x)*1e20": 2 * x,
    "np.sinc(x) + math.pi + sp.E": np.sinc(x) + math.pi + math.e,
    "factorial(a) + lgamma(x) + polygamma(1, y + x)": (
        6 + math.lgamma(x) + special.polygamma(1, x + y)
    ),
    "besselj(1, y) + bessely(0, x) + besseli(2, y)": (
        special.jv(1, y) + special.yv(0, x) + special.iv(2, y)
    ),
    # Tests and branches
    "(x > 0) + (x > 0) + 4(y ≥ 0) + 8(y < x <= a)": 10,
    "-(x > 0)": -1,
    "where(x > 0 and not y > 0, 1, 2) + where(x < 0 || y != -2, 10, 20)": 21,
    "where(y > 0, sqrt(y), 5) + where(a == 3, 1, 1/(a - 3))": 6,
    "1 if y > 0 else 2 if x < 0 else 3": 3,
    "Piecewise((1, (x < 0) | Eq(a, 2)), (2, (x > 0) & ~(y > 0)), (3, True))": 2,
    "safe(0) + safe(y) + safe(a)": math.log(3),
    # No rewriting that is valid only for complex numbers
    "sqrt(y)^2": math.nan,
    "sqrt(y)*sqrt(y)": math.nan,
    "exp(log(y))": math.nan,
    "(y^3)^(1/3)": math.nan,
    "sqrt(-y^2)": math.nan,
    "sqrt(y^2)": 2,
    "max(log(y), 0)": math.nan,
    "Piecewise((1, y > 0))": math.nan,
}
AROUND = "x' = 1; y' = 2; x(0) = 0.75, y(0) = -2; a = 3; f(u, v) = u - v\n"
AROUND += "safe(u) = where(u > 0, log(u), 0)\n"


@pytest.fixture(scope="module")
def fields():
    """Every expression as an equation of one system, which is compiled once."""
    system = System.from_text(AROUND + "\n".join(f"s{i}' = {x}" for i, x in enumerate(MEANINGS)))
    start = system.start()[None]
    both = zip(
        system.field_at(start)[0, 2:], dynamics_of(system).velocity(start)[0, 2:], strict=True
    )
    return dict(zip(MEANINGS, both, strict=True))


@pytest.mark.parametrize("text", MEANINGS)
def test_an_expression_means_the_same_in_numpy_and_compiled(text, fields):
    assert fields[text] == pytest.approx([MEANINGS[text]] * 2, rel=1e-13, nan_ok=True)


@pytest.mark.parametrize("text", MEANINGS)
def test_what_is_shown_reads_back_the_same(text):
    shown = System.from_text(f"{AROUND}s' = {text}").equation_text(2)
    system = System.from_text(AROUND + shown)
    value = system.field_at(system.start())[2]
    assert value == pytest.approx(MEANINGS[text], rel=1e-13, nan_ok=True)


@pytest.mark.parametrize(
    "left",
    [
        "x'",
        "x ′",
        "x’",
        "ẋ",
        "x\u0307",
        "x'(t)",
        "dx/dt",
        "d x / d t",
        "dx(t)/dt",
        "d/dt x",
        "∂x/∂t",
    ],
)
def test_ways_to_write_a_first_derivative(left):
    system = System.from_text(f"{left} = -x; x(0) = 2")
    assert (system.state_names, system.field_at([2])) == (("x",), [-2])


@pytest.mark.parametrize("left", ["x''", "x″", 'x"', "ẍ", "d²x/dt²", "d^2 x/dt^2", "d2x/dt2"])
def test_ways_to_write_a_second_derivative(left):
    system = System.from_text(f"{left} = -x - 3ẋ; x(0) = 2, dx/dt(0) = 1")
    assert system.state_names == ("x", "x'")
    assert list(system.field_at(system.start())) == [1, -5]


def test_states_keep_the_order_of_their_equations():
    system = System.from_text("z' = 1; x''' = x''; b' = 2")
    assert system.state_names == ("z", "x", "x'", "x''", "b")
    assert list(system.field_at([0, 1, 2, 3, 4])) == [1, 2, 3, 3, 2]


@pytest.mark.parametrize(
    "name",
    ["lambda", "if", "gamma", "pi", "e", "t", "E", "angle", "max", "math", "np", "out", "größe"],
)
def test_every_name_is_the_users(name):
    system = System.from_text(f"{name} = 7\nx' = {name}*x + {name}(x + 1)")
    assert system.field_at([2.0]) == [35]
    assert System.from_text(f"{name}' = 2*{name}").field_at([4.0], 9.0) == [8]


def test_names_that_clash_in_generated_code_stay_apart():
    names = ["σ", "sigma", "Sigma", "lambda", "λ", "math", "out", "lane", "x_dot", "x₁", "x1", "_"]
    values = "".join(f"{name} = {2**k}\n" for k, name in enumerate(names))
    system = System.from_text(f"{values}x'' = x' + {' + '.join(names)}")
    assert dynamics_of(system).velocity(np.array([[0.0, 0.5]]))[0, 1] == 2 ** len(names) - 0.5


@pytest.mark.parametrize(
    ("text", "title"),
    [
        ("Chua's circuit (1983)\nx' = 1", "Chua's circuit (1983)"),
        ("\n# ----\n# Lorenz\n# more\nx' = 1", "Lorenz"),
        ("Angles of a top\nx' = 1", "Angles of a top"),
        ("x' = 1 # decay", ""),
    ],
)
def test_titles(text, title):
    assert System.from_text(text).title == title


def test_statements_go_on_after_an_operator_and_inside_brackets():
    system = System.from_text("x' =\n y + # first\n\n (1\n + 2) \\\n * 2\ny' = 0.;;\nembed x,\n y")
    assert system.field_at([0, 1])[0] == 7
    assert len(system.embedding) == 2


def test_angles_starts_and_derived_parameters_follow_an_override():
    text = "ANGLE p, q period 2L, r\np' = k; q' = 1; r' = 1; L = 1; k = 1/L; q(0) = L/2"
    system = System.from_text(text).with_parameters({"L": "8/2"})
    assert dict(system.angles) == {0: 8, 1: 8, 2: 2 * math.pi}
    assert (system.start()[1], system.parameters["k"]) == (2, 0.25)


def test_the_solve_section():
    text = "x' = 1\n[Solve]\nsamples = 8e4, dt = 1/100\norder = energy; seed = 12345678901234567"
    expected = {"samples": 80000, "dt": 0.01, "order": "energy", "seed": 12345678901234567}
    assert dict(System.from_text(text).options) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = 1\nrho = 2", "line 2: the parameter 'rho' is not used"),
        ("x' = 1\nx0 = 2", "written x(0)"),
        ("x' = gamma(1 - x)", "gamma function"),
        ("angel x\nx' = 1", "Did you mean 'angle'?"),
    ],
)
def test_a_likely_slip_is_a_warning(text, words):
    (warning,) = System.from_text(text).warnings
    assert words in warning
