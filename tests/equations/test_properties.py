"""Random expressions, printed and read back, mean the same in SymPy, NumPy and compiled code."""

import random

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symkoop import SymkoopError, System
from symkoop.dynamics.kinds import dynamics_of

x, y = sp.symbols("x y", real=True)
LEAVES = [x, y, x, y, sp.pi, sp.Integer(2), sp.Integer(-3), sp.Rational(2, 7), sp.Float(0.375)]
# Each is real and finite wherever its arguments are.
UNARY = [
    *(sp.sin, sp.cos, sp.tanh, sp.atan, sp.erf, sp.Abs, sp.asinh),
    lambda a: -a,
    lambda a: a**3,
    lambda a: sp.exp(sp.cos(a)),
    lambda a: sp.log(1 + a**2),
    lambda a: (2 + sp.sin(a)) ** sp.Rational(-3, 2),
    lambda a: sp.asin(sp.sin(a) / 2),
    lambda a: a * sp.Heaviside(x - 0.2) + sp.floor(3 * y) + sp.Mod(x, 0.75) * sp.sign(y),
]
BINARY = [
    *(sp.Add, sp.Add, sp.Mul, sp.Mul, sp.Max, sp.Min),
    lambda a, b: a - b,
    lambda a, b: a / (1 + b**2),
    lambda a, b: (1 + a**2) ** sp.sin(b),
    lambda a, b: sp.atan2(a, 2 + sp.cos(b)),
    lambda a, b: sp.Piecewise((a, (x > 0) & (y < 1) | (x < -1)), (b, True)),
]
COUNT = 30


def random_expression(rng, depth):
    if depth == 0:
        return rng.choice(LEAVES)
    if rng.random() < 0.4:
        return rng.choice(UNARY)(random_expression(rng, depth - 1))
    return rng.choice(BINARY)(*(random_expression(rng, rng.randrange(depth)) for _ in range(2)))


@pytest.fixture(scope="module", params=[1, 2])
def drawn(request):
    rng = random.Random(request.param)
    exprs = [random_expression(rng, 4) for _ in range(COUNT)]
    names = ["x", "y", *(f"s{i}" for i in range(COUNT - 2))]
    system = System.from_text("\n".join(f"{n}' = {e}" for n, e in zip(names, exprs, strict=True)))
    states = np.random.default_rng(request.param).uniform(-2, 2, (3, COUNT))
    return exprs, system, dynamics_of(system), states


def test_every_route_gives_sympys_value(drawn):
    exprs, system, flow, states = drawn
    points = [{x: sp.Float(a, 30), y: sp.Float(b, 30)} for a, b, *_ in states]
    expected = [[float(expr.xreplace(point)) for expr in exprs] for point in points]
    direct = System(dict(zip(system.state_names, exprs, strict=True)))
    shown = System.from_text("\n".join(map(system.equation_text, range(COUNT))))
    for found in (flow.velocity, system.field_at, direct.field_at, shown.field_at):
        np.testing.assert_allclose(found(states), expected, rtol=1e-11, atol=1e-12)


def test_the_jacobian_agrees_with_finite_differences(drawn):
    _, system, flow, states = drawn
    for state in states:
        steps = 1e-6 * np.eye(COUNT)
        differences = (system.field_at(state + steps) - system.field_at(state - steps)) / 2e-6
        np.testing.assert_allclose(flow.jacobian(state), differences.T, rtol=1e-5, atol=1e-6)


PIECES = [*"xxyt102.()()+-*/^=,;|'²√[]\n ", "sin", "exp(", "x' = ", "1e308", "where(", "angle "]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12))
def test_any_text_is_read_or_refused(pieces):
    try:
        system = System.from_text("y' = 1; x' = " + "".join(pieces))
    except SymkoopError as error:
        assert error.line is not None
    else:
        assert system.field_at(system.start())[0] == 1
