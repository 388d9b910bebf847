import numpy as np
import pytest

from symkoop import System
from symkoop.equations.analysis.accumulation import accumulating_states, clock_rates
from symkoop.equations.analysis.conservation import conservation_laws, conserved_text


@pytest.mark.parametrize(
    ("text", "laws"),
    [
        ("s' = -s*(b*i); i' = i*(b*s - g); r' = g*i; b = 2; g = 0.3", ["s + i + r"]),
        ("v = a^2/(1 + a) - b; a' = -2*v; b' = v", ["a + 2*b"]),
        ("v = k*(a - b); a' = -v/0.3; b' = v/0.2; k = 1e-20", ["3*a + 2*b"]),
        ("a' = b - a - k*a; b' = a - b; k = 1e-25", []),
        ("a' = b - a - k*a; b' = a - b; k = 0", ["a + b"]),
        ("a' = sin(t)*b; b' = sin(t)*b; c' = 0", ["a - b", "c"]),
        ("v = e*s - c; w = 2c; e' = w - v; s' = -v; p' = w; c' = v - w", ["s + p + c", "e + c"]),
        ("x' = y; y' = -x", []),
    ],
)
def test_laws_as_text(text, laws):
    system = System.from_text(text)
    assert sorted(conserved_text(system, {})) == sorted(laws)


@pytest.mark.parametrize("seed", range(5))
def test_laws_span_the_left_null_space_of_a_random_network(seed):
    random = np.random.default_rng(seed)
    matrix = random.integers(-2, 3, (9, 6)) * (random.random((9, 6)) < 0.5)
    lines = [f"v{j} = {10 ** random.uniform(-12, 9)}*x{j}*(1 + x{j + 1})" for j in range(6)]
    for i, row in enumerate(matrix):
        lines.append(f"x{i}' = " + " + ".join(f"({n})*v{j}" for j, n in enumerate(row)))
    laws = conservation_laws(System.from_text("\n".join(lines)))
    assert len(laws) == np.linalg.matrix_rank(laws) == 9 - np.linalg.matrix_rank(matrix)
    assert abs(laws @ matrix).max() < 1e-12


@pytest.mark.parametrize(
    ("text", "totals"),
    [
        ("x' = 1 - x; p' = x; q' = p", (1, 2)),
        ("x' = 1 - x; p' = x - k*p; k = 0", (1,)),
        ("x' = 1 - x; p' = x - k*p; k = 1", ()),
        ("x' = 1 - x*w; w = exp(p); p' = x", ()),
        ("x' = 1 - x; p' = x; angle p", ()),
    ],
)
def test_running_totals(text, totals):
    assert accumulating_states(System.from_text(text)) == totals


@pytest.mark.parametrize(
    ("gain", "loss"),
    [
        ("sin(a - b)", "sin(b - a)"),
        ("tanh(k*(a - b))", "tanh(k*b - k*a)"),
        ("sin(gap + 1)", "sin(b - 1 - a)"),
        ("cos(a - b)", "-cos(b - a)"),
        ("abs(a - b)*(a - b)", "abs(2*b - 2*a)*(b - a)/2"),
        ("sign(a - b)*sqrt(abs(a - b))", "sign(b - a)*abs(b - a)^0.5"),
        ("(a - b)^5", "(b - a)^5"),
        ("1/(a - b)", "1/(b - a)"),
        ("(a - b)/(1 + (a - b)^2)^1.5", "(b - a)*(1 + (b - a)^2)^-1.5"),
        ("a/(k + a)", "-2*a/(2*a + 6)"),
        ("exp(a - b)", "-exp(a)/exp(b)"),
        ("log(a/b)", "log(b/a)"),
        ("max(a - b, 0)", "min(b - a, 0)"),
        ("where(a > b, a - b, 0)", "where(b >= a, 0, b - a)"),
        ("heaviside(a - b)", "heaviside(b - a) - 1"),
        ("(a - b)/(exp(a - b) - 1)", "(b - a)/(exp(a - b) - 1)"),
    ],
)
def test_a_law_is_found_however_its_terms_are_written(gain, loss):
    text = f"a' = {gain}; b' = {loss}; gap = a - b; k = 3"
    assert conserved_text(System.from_text(text), {}) == ("a + b",)


def test_two_terms_make_a_law_just_if_their_values_are_in_proportion():
    functions = ["sin", "cos", "tanh", "abs", "sign", "exp", "heaviside", "floor", "rint", "erfc"]
    forms = [*(f"{each}(#)" for each in functions), "1/(#)", "(#)^4", "max(#, 0)", "((#) < 0)"]
    points = np.random.default_rng(0).normal(size=(40, 2)) * 2
    points[0] = 0.5  # where the strict and the loose tests differ
    for form in forms:
        for other in ("b - a", "2*a - 2*b", "a + b", "1 + b - a"):
            rates = [form.replace("#", each) for each in ("a - b", other)]
            system = System.from_text("a' = {}; b' = {}".format(*rates))
            values = system.field_at(points)
            values = values[np.isfinite(values).all(axis=1)]
            for law in conservation_laws(system):
                assert abs(values @ law).max() < 1e-9, rates


@pytest.mark.parametrize(
    ("text", "laws", "between"),
    [
        ("a' = b - a; b' = a - b; when a >= 1: a = 0", [], ["a + b"]),
        ("a' = b - a; b' = a - b; when a >= 1: a = 0, b = b + a", ["a + b"], ["a + b"]),
        ("a' = 0; b' = 0; when t >= 1: a = a + 1; when t >= 2: b = b - 1", [], ["a", "b"]),
        ("a(n+1) = a - a*b; b(n+1) = b + a*b", ["a + b"], ["a + b"]),
        ("a(n+1) = b; b(n+1) = -b", [], []),
        ("a' = -a(t - 1); b' = a", [], []),
        ("a' = -a(t - 1); b' = a(t - 1)", ["a + b"], ["a + b"]),
    ],
)
def test_laws_of_resets_maps_and_delays(text, laws, between):
    system = System.from_text(text.replace("; ", "\n"))
    assert list(conserved_text(system, {})) == laws
    assert list(conserved_text(system, {}, between_resets=True)) == between


def test_a_count_of_resets_is_a_total_and_what_a_reset_reads_is_not():
    system = System.from_text(
        "v' = 1; n' = 0; last' = 0; odd' = 0\n"
        "when v >= 1: v = v - 1, n = n + 1, last = t, odd = 1 - odd"
    )
    assert accumulating_states(system) == (1, 2)
    assert clock_rates(system) == {}


def test_two_machines_come_to_rest_where_their_law_says(solved):
    swings = "w1' = 0.5 - w1/4 - sin(d1 - d2); w2' = -0.5 - w2/4 - sin(d2 - d1)"
    result = solved(f"d1' = w1; d2' = w2; {swings}; d1(0) = 0, d2(0) = 0, w1(0) = 0, w2(0) = 0")
    assert result.equilibrium.state == pytest.approx([np.pi / 12, -np.pi / 12, 0, 0], abs=1e-8)
    assert (len(result.conserved), result.stability) == (1, "stable")
