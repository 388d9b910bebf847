import csv
import math

import numpy as np
import pytest
import sympy as sp
from click.testing import CliRunner
from PIL import Image
from scipy.integrate import solve_ivp

from symkoop import AnalysisError, InputError, SymkoopWarning, System, simulate
from symkoop.cli.main import main
from symkoop.equations.library import find_system


def final(text, time):
    return simulate(System.from_text(text), [time]).values[0]


@pytest.mark.parametrize(
    ("name", "parameters", "end"),
    [("lorenz", {}, 5), ("vanderpol", {"mu": 300}, 600), ("hodgkin_huxley", {}, 8)],
)
def test_a_bundled_system_follows_scipy(name, parameters, end):
    system, times = find_system(name).with_parameters(parameters), np.linspace(0, end, 7)
    theirs = solve_ivp(
        lambda t, x: system.field_at(x, t), (0, end), system.start(), "LSODA", times,
        rtol=1e-12, atol=1e-14,
    )  # fmt: skip
    course = simulate(name, times, parameters=parameters)
    assert course.names == system.state_names
    np.testing.assert_allclose(course.values, theirs.y.T, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_stiff_chains_are_followed_in_any_units(seed):
    random = np.random.default_rng(seed)
    size, ratio, slow, fast = (10 ** random.uniform([-12, -10, -6, 1], [9, 10, 3, 8])).tolist()
    fast *= slow
    chain = System.from_text("x' = -a*x; y' = r*a*x - b*y; x(0) = s; y(0) = 0; a=1; b=1; r=1; s=1")
    times = np.array([1 / fast, 1 / slow, 40 / slow])
    course = simulate(chain, times, parameters={"a": slow, "b": fast, "r": ratio, "s": size})
    y = size * ratio * slow / (fast - slow) * (np.exp(-slow * times) - np.exp(-fast * times))
    np.testing.assert_allclose(course.values.T, [size * np.exp(-slow * times), y], rtol=1e-7)


@pytest.mark.parametrize(
    ("rate", "end", "integral"),
    [
        ("t", 1e6, 5e11),
        ("heaviside(t - 5000)*heaviside(5000.001 - t)", 1e6, 1e-3),
        ("exp(-((t - 777)/0.01)^2)", 1e5, 0.01 * math.sqrt(math.pi)),
        ("where(mod(t - 30, 100) < 0.01, 1, 0)", 1e5, 10),
        ("where(sin(t) > cos(0.001), 1, 0)", 100 * math.pi, 0.1),
        ("max(0, 1 - 100*abs(t - 4321))", 1e5, 0.01),
        ("where(t > 0, 1, 0)", 3, 3),
        ("t*log(t)", 1, -0.25),
        ("heaviside(t - 2)/(t - 1)^2", 3, 0.5),
    ],
)
def test_no_stimulus_is_stepped_over(rate, end, integral):
    course = simulate(System.from_text(f"x' = {rate}; x(0) = 0"), [1, end])
    assert course.values[-1] == pytest.approx(integral, rel=1e-6)


def test_a_state_that_keeps_the_time_is_seen_through():
    text = "s' = 2; x' = heaviside(s - 500)*heaviside(500.01 - s); s(0) = 1; x(0) = 0"
    assert final(text, 1e4) == pytest.approx([20001, 0.005], rel=1e-6)


def test_a_change_of_integrator_loses_no_time():
    text = "x' = where(t > 0, 1, 0); y' = 1e6*(x - y); x(0) = 0; y(0) = 0"
    assert final(text, 1) == pytest.approx([1, 1 - 1e-6], rel=1e-9)


def test_a_state_may_grow_without_bound_or_come_back_from_next_to_nothing():
    assert final("x' = x; x(0) = 1", 200) == pytest.approx(math.exp(200), rel=1e-8)
    assert final("x' = (t - 12)*x; x(0) = 1", 24) == pytest.approx(1, rel=1e-8)


def test_a_state_that_dies_away_may_be_under_a_root():
    text = "x' = -x; y' = x^2.5; z' = 1e4*(y - z); x(0) = 1; y(0) = 0; z(0) = 0"
    assert final(text, 1e6) == pytest.approx([0, 0.4, 0.4], abs=1e-9)


def test_rounding_in_a_rate_does_not_stall_it():
    assert abs(final("x' = 1 - exp(x); x(0) = 1", 1e6)) < 1e-10
    nothing = "x' = (y + 1)^2 - y^2 - 2*y - 1; y' = cos(t); x(0) = 0; y(0) = 0"
    assert final(nothing, 100) == pytest.approx([0, math.sin(100)], abs=1e-9)


def test_times_come_in_any_order_and_observables_in_any_form():
    system, times = System.from_text("x' = -x; x(0) = 2; u = x*t"), np.array([3, 0, 1, 3])
    course = simulate(system, times, observables=["u", sp.Symbol("x") ** 2, "1"])
    assert course.names == ("u", "x**2", "1") and course.times.tolist() == [3, 0, 1, 3]
    x = 2 * np.exp(-times)
    np.testing.assert_allclose(course.values, np.c_[x * times, x**2, np.ones(4)], rtol=1e-10)
    assert simulate(system, 0).values.tolist() == [[2]]


def test_a_seed_repeats_a_noisy_path():
    system = System.from_text("noise w; x' = -x + w; x(0) = 0")
    first, again, other = (simulate(system, [1, 2], seed=seed).values for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x' = x^2; x(0) = 1", "past t = 1: "),
        ("x' = -1; y' = sqrt(x); x(0) = 2; y(0) = 0", "past t = 2: "),
        ("x' = tan(t); x(0) = 0", "past t = 1.5708: "),
        ("x' = 1/(1 - t)^2; x(0) = 0", "past t = 1: "),
        ("x' = log(x); x(0) = -1", "past t = 0: x or its rate has no finite value"),
    ],
)
def test_a_solution_that_ends_says_when(text, cause):
    with pytest.raises(AnalysisError, match=cause):
        final(text, 5)


def test_an_observable_with_no_value_is_warned_of():
    with pytest.warns(SymkoopWarning, match=r"'log\(1 - t\)' has no finite value at t = 1\."):
        simulate("lorenz", [0, 1, 2], observables="log(1 - t)")


@pytest.mark.parametrize(
    ("times", "options"),
    [([], {}), ([-1], {}), ([np.nan], {}), ([[1]], {}), ("1", {}), ([1], {"observables": []}),
     ([1], {"observables": "w"}), ([1], {"parameters": {"w": 1}}), ([1], {"seed": -1})],
)  # fmt: skip
def test_bad_arguments_are_refused(times, options):
    with pytest.raises(InputError):
        simulate("lorenz", times, **options)


def run(*arguments):
    return CliRunner().invoke(main, ["simulate", "lorenz", *map(str, arguments)])


def test_the_command_prints_every_bit_and_keeps_names_as_text():
    wanted = ["--observable", "-x", "--observable", "max(y, z)"]
    result = run("--from", 1, "-t", 2, "-n", 3, "-p", "rho=5", *wanted)
    header, *rows = csv.reader(result.stdout.splitlines())
    course = simulate("lorenz", [1, 1.5, 2], observables=wanted[1::2], parameters={"rho": 5})
    assert header == ["t", "'-x", "max(y, z)"]
    assert (np.array(rows, float) == np.c_[course.times, course.values]).all()


def test_the_command_writes_a_file_or_a_picture(tmp_path):
    assert run("-t", 3, "-o", tmp_path / "x.csv").exit_code == 0
    assert np.loadtxt(tmp_path / "x.csv", delimiter=",", skiprows=1).shape == (1001, 4)
    assert run("-t", 3, "-o", tmp_path / "x.PNG").exit_code == 0
    with Image.open(tmp_path / "x.PNG") as image:
        colours = image.convert("RGB").getcolors(2**24)
    assert any(max(colour) - min(colour) > 100 for _, colour in colours)


@pytest.mark.parametrize("options", [("-t", 0), ("-t", "nan"), ("--from", 200), ("-n", 1)])
def test_the_command_refuses_bad_times(options):
    assert run(*options).exit_code == 2


def test_a_pulse_at_the_top_of_a_sum_of_waves_is_not_missed():
    # sin t + sin 2t peaks at 1.76017259, and the test holds for a few ten-thousandths of a time.
    system = System.from_text("x' = (sin(t) + sin(2*t) > 1.7601725); x(0) = 0")
    grid = np.linspace(0.935, 0.937, 2_000_001)
    width = (np.sin(grid) + np.sin(2 * grid) > 1.7601725).sum() * 1e-9
    assert simulate(system, [20]).values.item() == pytest.approx(4 * width, rel=1e-4)
