"""The module of Numba functions that users get."""

import inspect
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.integrate import solve_ivp

import symkoop
from symkoop import System
from symkoop.cli.main import main

# Time, a branch, a derived parameter, and names that the module uses itself.
TANGLED = """
x' = gate*out - p*x + sin(2t)
out' = -gate^2 + where(np > 0, sqrt(np), np^3)
np' = exp(-given)*x - λ*tanh(np)
gate = 1/(1 + exp(-np*x))
p = 0.7; given = 2*p; λ = 3; x(0) = given
"""


@pytest.fixture(scope="module")
def tangled():
    system = System.from_text(TANGLED)
    return system, symkoop.generate(system)


def gradient(function, x):
    steps = 1e-6 * np.eye(len(x))
    return np.stack([(function(x + h) - function(x - h)) / 2e-6 for h in steps], axis=-1)


def test_the_field_and_the_jacobian(tangled):
    system, module = tangled
    assert module.STATES == ("x", "out", "np")
    assert list(module.PARAMETERS.items()) == list(system.parameters.items())
    np.testing.assert_array_equal(module.START, system.start())
    other, p = system.with_parameters({"p": 0.2}), module.parameters({"p": 0.2})
    assert p.tolist() == [0.2, 0.4, 3] and module.parameters({"given": 1}).tolist() == [0.7, 1, 3]
    for x in np.random.default_rng(0).normal(size=(9, 3)):
        np.testing.assert_allclose(module.field(0.4, x, p), other.field_at(x, 0.4), rtol=1e-13)
        expected = gradient(lambda x: other.field_at(x, 0.4), x)
        np.testing.assert_allclose(module.jacobian(0.4, x, p), expected, atol=1e-7)
    with pytest.raises(ValueError, match="x must have length 3"):
        module.field(0.0, np.zeros(2), p)
    with pytest.raises(KeyError, match="no parameter is named 'q'"):
        module.parameters({"q": 1})
    assert "def field(t, x, p):" in inspect.getsource(module.field.py_func)


def test_the_kernel_and_its_derivative_with_a_variable_bandwidth(tangled):
    system, module = tangled
    x, y = np.random.default_rng(1).normal(size=(2, 3))

    def r(x):
        return 1 + x @ x

    def kernel(x):
        return np.exp(-((x - y) ** 2).sum() / (0.8**2 * r(x) * r(y)))

    assert module.kernel(x, y, r(x), r(y), 0.8) == pytest.approx(kernel(x), rel=1e-14)
    found = module.kernel_derivative(0.4, x, y, module.parameters(), r(x), r(y), 2 * x, 0.8)
    assert found == pytest.approx(gradient(kernel, x) @ system.field_at(x, 0.4), rel=1e-7)


def test_it_works_in_scipy_and_in_a_users_own_numba_code(tangled):
    system, module = tangled
    field, p = module.field, module.parameters()
    options = {"method": "Radau", "jac": module.jacobian, "rtol": 1e-9, "atol": 1e-9}
    course = solve_ivp(field, (0, 1), module.START, args=(p,), **options)
    np.testing.assert_allclose(course.y[:, -1], symkoop.simulate(system, [1]).values[0], atol=1e-6)
    step = numba.njit(lambda x, p: x + 0.1 * field(0.0, x, p))
    np.testing.assert_allclose(step(np.ones(3), p), 1 + 0.1 * system.field_at(np.ones(3)))


def test_the_file_needs_no_symkoop_and_has_special_functions_and_noise(tmp_path):
    text = "noise w; x' = besselj(1, x) + bessely(0, x)*besseli(2, x) + k*loggamma(x) + x*w; k = 1"
    (tmp_path / "model.txt").write_text(text)
    arguments = ["codegen", str(tmp_path / "model.txt"), "-p", "k=2", "-o", str(tmp_path / "m.py")]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    script = (
        "import sys; sys.modules['symkoop'] = sys.modules['sympy'] = None; import m;"
        "x = m.np.array([1.5]); p = m.parameters();"
        "print(*(f(0.0, x, p).item() for f in (m.field, m.jacobian, m.diffusion)))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    rate = System.from_text(text).with_parameters({"k": 2}).field_at
    expected = [rate([1.5])[0], gradient(rate, np.array([1.5])).item(), 1.5]
    np.testing.assert_allclose(np.array(printed.split(), float), expected, rtol=1e-8)


def test_a_name_stays_text():
    name = '"""\nraise SystemExit  # $name \\'
    module = symkoop.generate(System.from_text("x'' = -x", name=name))
    assert (name, ("x", "x'"), {}) == (module.NAME, module.STATES, module.PARAMETERS)
    assert module.parameters().shape == (0,)


def test_jumps_are_not_left_out_in_silence():
    dosed = symkoop.load(Path(__file__).parents[1] / "results/saved/version-2/dosed.npz").system
    with pytest.warns(symkoop.SymkoopWarning) as caught:
        symkoop.generate(dosed)
    assert any("the state jumps at t = " in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x[n+1] = x[n]/2", "a map"),
        ("x' = -x(t - 1)", "delays"),
        ("x' = 1; when x > 1: x = 0", "resets"),
    ],
)
def test_what_no_field_describes_is_refused_by_name(text, words):
    system = System.from_text(text)
    with pytest.raises(symkoop.InputError, match=f"{words}, so no field"):
        symkoop.generate(system)


def test_the_system_file_is_not_overwritten(tmp_path):
    (file := tmp_path / "model.txt").write_text("x' = -x")
    assert CliRunner().invoke(main, ["codegen", str(file), "-o", str(file)]).exit_code == 2
    assert file.read_text() == "x' = -x"
