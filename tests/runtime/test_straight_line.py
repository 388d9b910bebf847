"""Block functions skip Numba's analysis, so they are checked against NumPy."""

import numpy as np
import pytest

from symkoop import System
from symkoop.dynamics.kinds import dynamics_of
from symkoop.runtime.compiler import straight_line
from symkoop.runtime.compiler.straight_line import compile_straight_line
from symkoop.runtime.modules import generated_source

UNARY = """sin cos tan sinh cosh tanh exp atan asinh erf erfc cbrt log1p log2 log10 expm1 asin acos
acosh atanh abs sign floor ceiling rint sqrt log heaviside"""
FORMULAS = [
    *(f"{name}(x)" for name in UNARY.split()),
    *(f"{name}(x, y)" for name in ("atan2", "min", "max", "mod", "fmod")),
    *("x^y", "x^7", "1/x^2", "-x/49", "pi*x", "exp(a)*x + sin(a)", "a", "t*x"),
    *("where(x < y and y <= 1 or x == y, log(x), sqrt(-y))", "x != y", "where(x, 1, y)"),
]
SPECIAL = [0.0, 1.0, -1.0, 0.5, 2.5, -3.0, 709.0, -745.0, 1e7, 1e300, np.inf, -np.inf, np.nan]


def flow_of(formulas):
    lines = [f"u{i}' = {formula}" for i, formula in enumerate(formulas)]
    return dynamics_of(System.from_text("\n".join(["x' = -a", "y' = x", *lines, "a = 0.3"])))


def states_of(flow, x, y):
    states = np.zeros((len(x), flow.size))
    states[:, 0], states[:, 1] = x, y
    return states


def test_every_function_agrees_with_numpy_on_ordinary_and_special_values():
    flow = flow_of(FORMULAS)
    assert compile_straight_line(generated_source(flow.module.field.function)) is not None
    values = np.append(SPECIAL, np.random.default_rng(0).normal(0, 2, 20))
    states = states_of(flow, *(each.ravel() for each in np.meshgrid(values, values)))
    found, expected = flow.velocity(states, 0.7), flow.system.field_at(states, 0.7)
    for column, formula in enumerate(FORMULAS, 2):
        np.testing.assert_allclose(
            found[:, column], expected[:, column], 2e-15, 1e-300, err_msg=formula
        )


def test_exp_sin_and_cos_are_right_to_two_units_in_the_last_place():
    flow, random = flow_of(["exp(y)", "sin(x)", "cos(x)"]), np.random.default_rng(2)
    x = np.append(
        random.normal(size=30_000) * 10 ** random.uniform(-9, 7, 30_000),
        np.arange(9999) * np.pi / 2,
    )
    y = random.uniform(-1, 1, len(x)) * 10 ** random.uniform(-5, 2.85, len(x))
    found, exact = flow.velocity(states_of(flow, x, y))[:, 2:].T, [np.exp(y), np.sin(x), np.cos(x)]
    assert (abs(found - exact) <= 2 * np.spacing(np.abs(exact))).all()
    assert abs(found[1:]).max() == 1


def test_tanh_is_right_to_three_units_in_the_last_place_and_exactly_odd():
    flow, random = flow_of(["tanh(x)", "tanh(y)"]), np.random.default_rng(5)
    x = random.normal(size=30_000) * 10 ** random.uniform(-9, 3, 30_000)
    found, mirrored = flow.velocity(states_of(flow, x, -x))[:, 2:].T
    assert (abs(found - np.tanh(x)) <= 3 * np.spacing(abs(found))).all() and abs(found).max() == 1
    np.testing.assert_array_equal(found, -mirrored)


def test_a_value_does_not_depend_on_its_lane_or_its_neighbours():
    flow = flow_of(["exp(y)", "sin(x)", "cos(x)"])
    values = np.append(np.linspace(-3, 3, 13), SPECIAL)
    states = states_of(flow, values, values)[np.random.default_rng(3).permutation(len(values))]
    np.testing.assert_array_equal(
        flow.velocity(states), [flow.velocity(x[None])[0] for x in states]
    )


@pytest.mark.parametrize("seed", range(3))
def test_long_programs_carry_values_and_tests_between_their_parts(seed, monkeypatch, tmp_path):
    monkeypatch.setenv("SYMKOOP_CACHE", str(tmp_path))
    monkeypatch.setattr(straight_line, "_MOST_ON_STACK", 1024 * seed)
    random, names, lines = np.random.default_rng(seed), ["x", "y"], []
    forms = ["0.5*({} + {})", "sin({})*{}", "where(x < y, {}, {})", "max({}, -{})", "{}/(2 + {}^2)"]
    for i in range(400):
        lines.append(f"d{i} = " + random.choice(forms).format(*random.choice(names, 2)))
        names.append(f"d{i}")
    rates = [f"x' = {' + '.join(names[::2])}", f"y' = {' - '.join(names[1::2])}"]
    flow, states = (
        dynamics_of(System.from_text("\n".join(rates + lines))),
        random.normal(size=(19, 2)),
    )
    np.testing.assert_allclose(flow.velocity(states), flow.system.field_at(states), 1e-12, 1e-12)


def test_special_functions_go_through_numba():
    flow = flow_of(["besselj(1, x) + bessely(0, y)", "besseli(2, x)*gamma(y) + polygamma(1, x)"])
    assert compile_straight_line(generated_source(flow.module.field.function)) is None
    states = states_of(flow, *np.random.default_rng(4).uniform(0.3, 4, (2, 11)))
    np.testing.assert_allclose(flow.velocity(states), flow.system.field_at(states), rtol=1e-12)
