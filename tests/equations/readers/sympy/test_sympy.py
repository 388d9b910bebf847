"""Systems made from SymPy, as people use it."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from sympy.physics.mechanics import LagrangesMethod, dynamicsymbols

from symkoop import InputError, System
from symkoop.dynamics.kinds import dynamics_of

x, y, mu, t = sp.symbols("x y mu t")
p, q, r = dynamicsymbols("p q r")
f = sp.Function("f")


def at_start(system):
    return list(system.field_at(system.start()))


@pytest.mark.parametrize(
    "value", [1.5, np.float32(1.5), np.array(1.5), Fraction(3, 2), sp.Rational(3, 2), "3/2"]
)
def test_a_parameter_may_be_any_kind_of_number(value):
    system = System({x: y, y: mu * (1 - x**2) * y - x}, {mu: value}, {x: np.int64(2), "y": 1})
    assert at_start(system) == [1, -6.5]


def test_symbols_are_matched_by_name_whatever_their_assumptions():
    positive = sp.Symbol("x", positive=True)
    system = System({positive: sp.Abs(x) * mu}, {sp.Symbol("mu", integer=True): 0.5}, [-4])
    assert at_start(system) == [2]


def test_latex_names_and_indexed_states_compile():
    u, omega, i = sp.IndexedBase("u"), sp.Symbol(r"\omega_{0}"), sp.Symbol("i", integer=True)
    total = sp.Sum(u[i], (i, 0, 2))
    system = System({u[k]: omega * u[(k + 1) % 3] + total for k in range(3)}, {omega: 10})
    assert system.state_names == ("u[0]", "u[1]", "u[2]")
    assert dynamics_of(system).velocity(np.array([[1.0, 2, 3]])).tolist() == [[26, 36, 16]]
    assert system.observable(u[1] * omega)([[1.0, 2, 3]]) == [20]


def test_angles_an_embedding_and_time():
    system = System({x: sp.cos(t), y: 1}, angles={y: 3}, embedding=[x**2, "y"], name="mine")
    assert (system.name, dict(system.angles), len(system.embedding)) == ("mine", {1: 3}, 2)
    assert system.field_at([0, 0], np.pi)[0] == -1


def test_a_higher_derivative_with_starts_as_dsolve_takes_them():
    s = sp.Symbol("s")
    starts = {f(0): 1, f(s).diff(s).subs(s, 0): 2, f(s).diff(s, 2): 3}
    system = System.from_equations(sp.Eq(f(s).diff(s, 3), sp.cos(s) - 5 * f(s)), initial=starts)
    assert system.state_names == ("f", "f'", "f''")
    assert at_start(system) == [2, 3, -4]


@pytest.mark.parametrize(
    "equations",
    [
        [sp.Eq(q.diff(t), p), sp.Eq(p.diff(t), -2 * q)],
        [sp.Eq(p, q.diff(t)), p.diff(t) / 2 + q],
        [sp.Eq(sp.Derivative(3 * q, t), 3 * p), sp.Eq(p.diff(t), r), sp.Eq(r, -2 * q)],
        [sp.Eq(q.diff(t), p.diff(t) + p + 2 * q), sp.Eq(p.diff(t), -2 * q)],
        sp.Eq(sp.Matrix([q, p]).diff(t), sp.Matrix([[0, 1], [-2, 0]]) * sp.Matrix([q, p])),
    ],
)
def test_forms_of_one_oscillator(equations):
    system = System.from_equations(equations, initial={q: 3, p: 5}, angles=[q])
    assert (system.state_names, at_start(system)) == (("q", "p"), [5, -6])


@pytest.mark.parametrize("links", [2, 3])
def test_a_lagrangians_output_agrees_with_solving_its_mass_matrix(links):
    angles, across, down, lagrangian = dynamicsymbols(f"q:{links}"), 0, 0, 0
    for angle in angles:
        across, down = across + sp.sin(angle), down + sp.cos(angle)
        lagrangian += (across.diff(t) ** 2 + down.diff(t) ** 2) / 2 + mu * down
    method = LagrangesMethod(lagrangian, angles)
    system = System.from_equations(method.form_lagranges_equations(), {mu: 9.8})
    state = np.random.default_rng(links).normal(size=2 * links)
    symbols = [each for angle in angles for each in (angle, angle.diff(t))]
    values = dict(zip([*symbols, mu], map(sp.Float, [*state, 9.8]), strict=True))
    mass, force = (
        np.array(m.xreplace(values), float) for m in (method.mass_matrix, method.forcing)
    )
    np.testing.assert_allclose(system.field_at(state)[1::2], np.linalg.solve(mass, force)[:, 0])


def test_coefficients_that_pass_through_zero_do_no_harm():
    c, s = sp.cos(q), sp.sin(q)
    matrix = sp.Matrix([[s, c, 1], [s, -c, 2], [c, s, 1]])
    system = System.from_equations(matrix * sp.Matrix([p, q, r]).diff(t) - sp.Matrix([1, 2, 3]))
    for angle in (0.0, np.pi / 2, 0.3):
        expected = np.linalg.solve(np.array(matrix.subs(q, angle), float), [1, 2, 3])
        np.testing.assert_allclose(system.field_at([0, angle, 0]), expected, atol=1e-14)


def test_an_expression_that_shares_its_parts_is_not_written_out():
    expr, value = x, 0.5
    for _ in range(60):
        expr = sp.Add(sp.sin(expr, evaluate=False), expr, evaluate=False)
        value = np.sin(value) + value
    assert System({x: expr}).field_at([0.5]) == pytest.approx([value])


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        (sp.LambertW(x), "LambertW cannot be compiled"),
        (sp.Integral(x, x), "Integral cannot be compiled"),
        (f(x), "f(x) has no formula"),
        (f(t - 1), "'f' is not defined"),
        (sp.I * x, "not real"),
        (x / 0, "divides by zero"),
        (sp.oo * x, "finite"),
        (sp.Integer(10) ** 5000, "finite"),
        (sp.Symbol("xx"), "'xx' is not defined"),
        (sp.Eq(x, 1), "from_equations"),
        (1j, "not a real number"),
        ("__import__('os')", "unexpected"),
    ],
)
def test_what_cannot_be_compiled_is_named_with_its_equation(rate, words):
    with pytest.raises(InputError, match="in the equation for y") as caught:
        System({x: 1, y: rate})
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: System([x, y]), "must be a dict"),
        (lambda: System({}), "no equation"),
        (lambda: System({x + 1: 1}), "a symbol or a name"),
        (lambda: System({x: 1}, initial=[1, 2]), "2 values"),
        (lambda: System({x: 1}, initial={y: 2}), "not a state"),
        (lambda: System({x: 1}, angles=3), "must be a list"),
        (lambda: System({q: 1}, initial={q.subs(t, 1): 2}), "only time 0"),
        (lambda: System.from_equations([]), "no equation"),
        (lambda: System.from_equations([q.diff(t) == p]), "not =="),
        (lambda: System.from_equations([q.diff(t) ** 2 - 1]), "not linear in q'"),
        (lambda: System.from_equations([sp.sign(q.diff(t)) + q.diff(t)]), "not linear in q'"),
        (lambda: System.from_equations([q.diff(t) + p.diff(t)]), "Each needs one"),
        (lambda: System.from_equations([q.diff(t) - p, p**2 + q**2 - 1]), "constraint"),
        (lambda: System.from_equations([(q + p).diff(t), 2 * (q + p).diff(t) - q]), "singular"),
        (lambda: System.from_equations([f(x, t).diff(t) - f(x, t).diff(x)]), "time alone"),
    ],
)
def test_wrong_arguments(make, words):
    with pytest.raises(InputError) as caught:
        make()
    assert words in str(caught.value)


def test_conditions_with_infinity_as_integrate_makes_them():
    s, k = sp.symbols("s k")
    rate = sp.integrate(sp.exp(-k * s), (s, 0, x))
    assert rate.has(sp.oo)
    system = System({x: rate}, {k: 2})
    assert system.field_at([1]) == pytest.approx((1 - np.exp(-2)) / 2)
    assert system.with_parameters({k: 0}).field_at([3]) == 3
    improper = System({x: sp.integrate(sp.exp(-x * s), (s, 0, sp.oo))}).field_at([[4], [-4]])
    assert improper[0] == 0.25 and np.isnan(improper[1])
    tests = [sp.Eq(x, sp.oo), sp.Ne(x, -sp.oo), x >= sp.oo, sp.Abs(x) < sp.oo, sp.Lt(-sp.oo, x)]
    tests += [sp.Contains(x, sp.Interval(0, sp.oo), evaluate=False), sp.Ne(x, sp.zoo)]
    values = [System({x: sp.Piecewise((1, each), (0, True))}).field_at([2])[0] for each in tests]
    assert values == [0, 1, 0, 1, 1, 1, 1]
    assert (
        System({x: sp.Min(x, sp.oo, evaluate=False) + sp.Max(x, -sp.oo, evaluate=False)}).field_at(
            [2]
        )
        == 4
    )
