"""Numba is the judge of the direct route to LLVM: both compile the same source."""

import numpy as np
import pytest

import symkoop
from symkoop import System
from symkoop.codegen.flow_source import flow_source
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.readers.text import spellings
from symkoop.equations.symbolic.operations import OPERATIONS
from symkoop.runtime.compiler import straight_line
from symkoop.runtime.modules import generated_source, new_module

ORDERED = ("polygamma", "besselj", "bessely", "besseli")
INFIX = ("+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "and", "or")
SPECIAL = [0.0, 1.0, -1.0, 0.5, 2.5, -3.0, 709.0, -745.0, 1e7, np.inf, -np.inf, np.nan]


def applied(name, arguments):
    """Text for one of OPERATIONS, on as many of the `arguments` as it takes, up to two."""
    if name in INFIX:
        return f"({arguments[0]} {name} {arguments[1]})"
    if name == "not":
        return f"(not {arguments[0]})"
    least, most = OPERATIONS[name].least, OPERATIONS[name].most
    name = "np.sinc" if name == "sinc_pi" else name
    return f"{name}({', '.join(arguments[: max(least, min(most, 2))])})"


WRITTEN = {*spellings.FUNCTIONS.values(), *INFIX}
FUNCTIONS = [name for name in OPERATIONS if name in WRITTEN and name not in ORDERED]
# Their derivatives need polygamma, which only Numba compiles.
GAMMAS = ("gamma", "loggamma", "factorial")


def system_of(formulas):
    lines = [f"u{i}' = {formula}" for i, formula in enumerate(formulas)]
    return System.from_text("\n".join(["x' = -a", "y' = x", *lines, "a = 0.3"]))


def both(formulas, points, monkeypatch, function="field"):
    """The values at points (n, 2) by the direct route, and by Numba."""
    system, values = system_of(formulas), []
    states = np.zeros((len(points), len(system.states)))
    states[:, :2] = points
    for compiler in ("auto", "numba"):
        monkeypatch.setenv("SYMKOOP_COMPILER", compiler)
        flow = dynamics_of(system)
        compiled = getattr(flow.module, function)
        assert compiled.direct == (compiler == "auto")
        assert straight_line.compile_straight_line(generated_source(compiled.function))
        values.append((flow.velocity if function == "field" else flow.jacobians)(states, 0.7))
    return values


@pytest.mark.parametrize("function", ["field", "jacobian"])
def test_every_function_of_the_text_format(function, monkeypatch):
    names = [name for name in FUNCTIONS if function == "field" or name not in GAMMAS]
    formulas = [applied(name, ["x", "y", "a"]) for name in names] + ["log(x)", "heaviside(x)"]
    values = np.append(SPECIAL, np.random.default_rng(0).normal(0, 2, 15))
    points = np.stack([each.ravel() for each in np.meshgrid(values, values)], axis=1)
    direct, by_numba = both(formulas, points, monkeypatch, function)
    for column, formula in enumerate(formulas, 2):
        np.testing.assert_allclose(
            direct[:, column], by_numba[:, column], 1e-13, 1e-300, err_msg=formula
        )


def random_formula(random, depth):
    if depth == 0:
        return random.choice(["x", "y", "x", "y", "a", "t", f"{random.uniform(0.1, 3):.2f}"])
    name = random.choice(INFIX[:4] if random.random() < 0.5 else FUNCTIONS)
    if name in GAMMAS:
        return random_formula(random, depth)
    inner = [random_formula(random, depth - 1) for _ in range(3)]
    return applied(name, [f"({inner[0]} + x)", *inner[1:]])


@pytest.mark.parametrize("function", ["field", "jacobian"])
def test_random_expressions(function, monkeypatch):
    random = np.random.default_rng(1)
    formulas = [random_formula(random, 3) for _ in range(40)]
    direct, by_numba = both(formulas, random.normal(size=(100, 2)), monkeypatch, function)
    assert np.isfinite(direct[:, 2:]).mean() > 0.4
    np.testing.assert_allclose(direct, by_numba, 1e-9, 1e-12)


def test_numba_takes_over_where_the_direct_route_fails(monkeypatch, tmp_path):
    def refuse(*arguments, **keywords):
        raise RuntimeError("LLVM IR parsing error")

    flow = dynamics_of(System.from_text("x' = 7*x^2"))
    flow.velocity(np.ones((1, 1)))
    monkeypatch.setenv("SYMKOOP_CACHE", str(tmp_path))
    monkeypatch.setattr(straight_line, "machine_code", refuse)
    flow.module = new_module("flow", flow_source(flow.system))
    assert flow.velocity(np.array([[3.0]])).tolist() == [[63.0]]


def test_a_whole_solve_through_numba_alone(monkeypatch, solved):
    usual = solved("vanderpol")
    monkeypatch.setenv("SYMKOOP_COMPILER", "numba")
    monkeypatch.setattr(straight_line, "operations_of", lambda source: pytest.fail("not by Numba"))
    result = symkoop.solve("vanderpol")
    assert result.period == pytest.approx(6.663286859, rel=1e-9)
    np.testing.assert_allclose(result.modes.weight, usual.modes.weight, atol=1e-6)


def test_an_unknown_compiler_is_refused(monkeypatch):
    monkeypatch.setenv("SYMKOOP_COMPILER", "gcc")
    with pytest.raises(symkoop.InputError, match="SYMKOOP_COMPILER is 'gcc'"):
        symkoop.simulate("vanderpol", [1])
