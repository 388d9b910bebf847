"""Whole diagrams, against closed forms and against values from shooting with SciPy."""

import math
import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

from symkoop import AnalysisError, InputError, SymkoopWarning, System, find_bifurcations

PI = math.pi
BAUTIN = (
    "x' = x*g - y; y' = y*g + x; g = p + (x^2 + y^2) - (x^2 + y^2)^2; p = 0; x(0) = 0.1; y(0) = 0"
)
LORENZ = (
    "x' = 10*(y - x); y' = x*(p - z) - y; z' = x*y - 8/3*z; p = 2; x(0) = 1; y(0) = 1; z(0) = 1"
)
ROSSLER = "x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - p); p = 2; x(0) = 1; y(0) = 1; z(0) = 0.1"
# A cycle of radius 1, across which (u, v) spirals out once p > 0.
TORUS = """x' = x*(1 - x^2 - y^2) - y; y' = y*(1 - x^2 - y^2) + x
u' = (p*(x^2 + y^2) - u^2 - v^2)*u - 0.3*v; v' = (p*(x^2 + y^2) - u^2 - v^2)*v + 0.3*u; p = 0"""
CIRCLE = "x' = x*(1 - x^2 - y^2) - y; y' = y*(1 - x^2 - y^2) + x; x(0) = 1; y(0) = 0"
FOLD = 2 / 27**0.5


def diagram(text, span, name="p"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SymkoopWarning)
        return find_bifurcations(System.from_text(text), name, span)


def assert_points(found, expected, within=2e-7):
    """Just these, and each within its own error, or within the digits that the answer has."""
    assert sorted(each.kind for each in found.points) == sorted(kind for kind, _ in expected)
    for kind, value in expected:
        point = min((x for x in found.points if x.kind == kind), key=lambda x: abs(x.value - value))
        assert abs(point.value - value) <= within * max(1, abs(value))
        assert point.error < 2e-6 * max(1, abs(value))


@pytest.mark.parametrize(
    ("text", "span", "expected"),
    [
        ("x' = p + x - x^3; p = 0; x(0) = -1", (-1, 1), [("fold", -FOLD), ("fold", FOLD)]),
        ("x' = q + x - x^3; q = 2*p; p = 0", (-1, 1), [("fold", -FOLD / 2), ("fold", FOLD / 2)]),
        ("x' = p*x - x^2; p = 0; x(0) = 0.5", (-1, 2), [("branch", 0)]),
        ("x' = p*x + x^3 - x^5; p = 0; x(0) = 2", (-1, 1), [("branch", 0), *[("fold", -0.25)] * 2]),
        # An isola, which no other branch leads to.
        ("x' = 1 - x^2 - p^2; p = 0; x(0) = 0.5", (-2, 2), [("fold", -1), ("fold", 1)]),
        # Two Hopf points that are much closer together than a step.
        (
            "x' = g*x - y; y' = g*y + x; g = 1e-4 - (p - 0.3)^2 - x^2 - y^2; p = 0",
            (-1, 1),
            [("hopf", 0.29), ("hopf", 0.31)],
        ),
        # A small isola, beside an equilibrium that attracts the start at most values.
        (
            "x' = (0.01 - (x - 2)^2 - (p - 0.5)^2)*x; p = 0; x(0) = 2",
            (-1, 1),
            [("fold", 0.4), ("fold", 0.6)],
        ),
        (BAUTIN, (-0.5, 0.5), [("cycle fold", -0.25), ("hopf", 0)]),
        # A cycle that loses its symmetry where the mean of p − 0.3x² over it vanishes.
        (f"{CIRCLE}; z' = (p - 0.3*x^2)*z - z^3; p = 0; z(0) = 0.1", (0.05, 1), [("branch", 0.15)]),
        # The doubled orbit is found first, and is followed back to where it began.
        (
            "x(n+1) = 1 - p*x^2 + y; y(n+1) = 0.3*x; p = 1; x(0) = 0.1; y(0) = 0.1",
            (0, 1),
            [("period doubling", 0.3675), ("period doubling", 0.9125)],
        ),
        ("x' = 1 - cos(x) + (1 + cos(x))*p; p = 0", (-1, 1), [("fold", 0), ("infinite period", 0)]),
        # An epidemic in a population that is conserved, with its size as the parameter.
        (
            "s' = i - 2*s*i; i' = 2*s*i - i; p = 1; s(0) = 0.9*p; i(0) = 0.1*p",
            (0.1, 2),
            [("branch", 0.5)],
        ),
        (
            "x(n+1) = p*x*(1 - x); p = 2; x(0) = 0.3",
            (1.5, 3.55),
            [("period doubling", value) for value in (3, 1 + 6**0.5, 3.54409036)],
        ),
        (
            "x(n+1) = p*x*(1 - y); y(n+1) = x; p = 2; x(0) = 0.3; y(0) = 0.3",
            (1.5, 2.05),
            [("torus", 2)],
        ),
        # Neither stable branch leads to the other within the range.
        ("x' = p + x - x^3; p = 0; x(0) = -1", (-0.3, 0.5), [("fold", FOLD)]),
        (ROSSLER, (2, 4), [("period doubling", 2.832445), ("period doubling", 3.837358)]),
    ],
)
def test_finds_just_the_known_points(text, span, expected):
    assert_points(diagram(text, span), expected)


@pytest.mark.slow
def test_the_delay_itself_may_vary():
    assert_points(diagram("x' = x*(1 - x(t - p)); p = 1; x(0) = 0.5", (0.5, 2)), [("hopf", PI / 2)])


def test_a_saddle_whose_eigenvalues_add_up_to_zero_is_no_hopf_point():
    found = diagram("x' = y; y' = x - x^3 + (p - 3*x^2)*y; p = 0; x(0) = 1.2; y(0) = 0", (-1, 1))
    saddle = diagram("x' = y; y' = x + p*y; p = 0; x(0) = 0; y(0) = 0", (-1, 1))
    assert not found.points and not saddle.points
    assert not saddle.branches[0].stable.any()


@pytest.mark.slow
def test_a_torus_point():
    points = [x for x in diagram(TORUS, (-0.5, 0.005)).points if x.kind == "torus"]
    assert [(x.value, x.period) for x in points] == [pytest.approx((0, 2 * PI), abs=1e-7)]


def test_branches_and_stretches_follow_the_closed_form():
    found = diagram(BAUTIN, (-0.5, 0.5))
    assert found.points[1].criticality == "subcritical" and not found.warnings
    (orbits,) = (each for each in found.branches if each.kind == "periodic")
    square = orbits.max[:, 0] ** 2
    assert orbits.value == pytest.approx(square**2 - square, abs=1e-4)
    assert orbits.period == pytest.approx(2 * PI)
    assert orbits.exponents[:, 0].real == pytest.approx(2 * square - 4 * square**2, abs=1e-3)
    assert (orbits.stable == (square > 0.5 - 1e-4)).all()
    assert [(each.high, each.regimes) for each in found.stretches] == [
        (pytest.approx(-0.25), ("equilibrium",)),
        (pytest.approx(0), ("equilibrium", "periodic")),
        (0.5, ("periodic",)),
    ]


@pytest.mark.parametrize("seed", (1, 3))
def test_criticality_against_the_planar_formula(seed):
    """Guckenheimer and Holmes (3.4.11), with quadratic terms that can overturn the cubic one."""
    a, b, c, d, e = np.random.default_rng(seed).uniform(-1, 1, 5).round(2)
    text = f"x' = p*x - y + {a}*x^2 + {b}*x*y + {e / 8}*x^3; y' = x + p*y + {c}*y^2 + {d}*x^2"
    coefficient = 6 * e / 8 + 2 * a * b - 4 * a * d
    found = diagram(f"{text}; p = 0; x(0) = 0.001; y(0) = 0", (-0.001, 0.0005))
    (point,) = (each for each in found.points if each.kind == "hopf" and abs(each.value) < 1e-9)
    assert point.criticality == ("supercritical" if coefficient < 0 else "subcritical")


def test_the_folds_of_a_forced_resonance_as_the_frequency_varies():
    """The response is a circle of radius r, with 1/100 = r²(1/100 + (p − 1 − r²)²)."""
    text = """x' = -0.1*x - w*y + 0.1*cos(p*t); y' = -0.1*y + w*x + 0.1*sin(p*t)
    w = 1 + x^2 + y^2; p = 1; x(0) = 0; y(0) = 0"""

    def slope(square):
        return 1 - 0.005 / square**2 / math.sqrt(0.01 / square - 0.01)

    squares = brentq(slope, 0.01, 0.75), brentq(slope, 0.75, 1 - 1e-9)
    folds = [1 + each + math.sqrt(0.01 / each - 0.01) for each in squares]
    found = diagram(text, (0.5, 2.5))
    assert_points(found, [("cycle fold", each) for each in folds])
    assert [x.period * x.value for x in found.points] == pytest.approx([2 * PI] * 2)


@pytest.mark.slow
def test_lorenz_has_mirror_images_homoclinic_ends_and_chaos():
    found = diagram(LORENZ, (0.5, 30))
    twice = [("hopf", 470 / 19), ("infinite period", 13.9265574)] * 2
    assert_points(found, [("branch", 1), *twice])
    assert found.stretches[-1].regimes == ("chaotic",)
    values, peaks = found.irregular("z")
    near = peaks[abs(values - 28) < 0.1]
    assert 28 < near.min() < 34 and 43 < near.max() < 49


@pytest.mark.slow
def test_a_neuron_with_a_reset_fires_ever_more_slowly():
    found = diagram("v' = p - v; when v >= 1: v = 0; p = 2; v(0) = 0", (0.5, 3))
    assert_points(found, [("infinite period", 1)])
    (firing,) = (each for each in found.branches if each.kind == "periodic")
    clear = firing.value > 1.001
    assert firing.period[clear] == pytest.approx(-np.log(1 - 1 / firing.value[clear]), rel=1e-6)
    # Beyond the threshold, rest is no attractor.
    assert [each.regimes for each in found.stretches] == [("equilibrium",), ("periodic",)]
    assert (found.branches[0].ends[1].kind, found.stretches[0].high) == (
        "threshold",
        pytest.approx(1),
    )


def test_a_branch_that_is_given_up_says_where_and_why():
    with pytest.warns(SymkoopWarning, match="given up at p = (1|0.99999.*):") as caught:
        found = find_bifurcations(System.from_text("x' = sqrt(1 - p) - x; p = 0"), "p", (0, 2))
    assert "branch-given-up" in found.to_dict()["warning_kinds"] and caught
    assert found.branches[0].ends[1].kind == "given up"


@pytest.mark.parametrize(
    ("text", "name", "span", "error", "words"),
    [
        ("x' = p - x; p = 0", "q", (0, 1), InputError, "unknown parameter"),
        ("x' = p - x; p = 0", "p", (1, 1), InputError, "must differ"),
        ("x' = p - x; p = 0", "p", (0, math.inf), InputError, "finite"),
        ("x' = p - x; p = 0", "p", "0:1", InputError, "two numbers"),
        ("noise w; x' = p - x + w; p = 0", "p", (0, 1), InputError, "noise"),
        ("x' = p + x^2; p = 1", "p", (1, 2), AnalysisError, "no attractor"),
        ("x' = p*cos(t) + cos(pi*t) - x; p = 1", "p", (1, 2), AnalysisError, "quasiperiodic"),
    ],
)
def test_refusals(text, name, span, error, words):
    with pytest.raises(error, match=words):
        diagram(text, span, name)


@pytest.mark.slow
def test_hodgkin_huxley():
    with pytest.warns(SymkoopWarning, match="not followed"):
        found = find_bifurcations("hodgkin_huxley", "I", (0, 200))
    for kind, value in [("cycle fold", 6.264221), ("hopf", 9.779338), ("hopf", 154.526334)]:
        assert any(x.kind == kind and abs(x.value - value) < 1e-6 for x in found.points)
    assert [len(each.regimes) for each in found.stretches] == [1, 2, 1, 1]


@pytest.mark.slow
def test_a_canard_explosion_has_no_false_fold():
    found = diagram("x' = 50*(y - x^3/3 + x); y' = p - x; p = 1; x(0) = 1; y(0) = 0", (0.5, 1.2))
    assert_points(found, [("hopf", 1)])
    assert not found.warnings


@pytest.mark.slow
def test_stiff_relaxation_orbits_have_scipys_period():
    text = "x' = p*(y - x^3/3 + x); y' = -x/p; p = 1; x(0) = 2; y(0) = 0"
    (orbits,) = (each for each in diagram(text, (1, 200)).branches if each.kind == "periodic")

    def field(t, state):
        return [200 * (state[1] - state[0] ** 3 / 3 + state[0]), -state[0] / 200]

    course = solve_ivp(
        field, (0, 900), [2, 0], "LSODA", events=lambda t, x: x[0], rtol=1e-10, atol=1e-12
    )
    assert orbits.stable.all()
    assert orbits.period[orbits.value.argmax()] == pytest.approx(
        2 * np.diff(course.t_events[0])[-1], rel=1e-6
    )


@pytest.mark.parametrize(
    ("text", "span", "value"),
    [
        ("x(n+1) = p*x*(1 - x); p = 2; x(0) = 0.3", (0.5, 2.9), 1),
        ("s' = p*(5 - s) - x*g; x' = x*(g - p); g = s/(1 + s); p = 0.2; s(0) = 1", (0.1, 1), 5 / 6),
        (
            "x' = g*x - y; y' = g*y + x; g = 0.25 - (x^2 + y^2 - 1)^2 - p^2; p = 0; x(0) = 1",
            (0, 1),
            0.5,
        ),
    ],
)
def test_the_error_covers_the_true_value(text, span, value):
    (point,) = diagram(text, span).points
    assert abs(point.value - value) <= point.error < 2e-7


def test_higher_terms_decide_a_hopf_point_whose_lyapunov_coefficient_vanishes():
    text = "x' = g*x - y; y' = g*y + x; g = p {} (x^2 + y^2)^2; p = 0; x(0) = 0.1; y(0) = 0"
    found = [diagram(text.format(sign), (-1, 1)) for sign in "-+"]
    assert [x.points[0].criticality for x in found] == ["supercritical", "subcritical"]
    assert [each.regimes for each in found[0].stretches] == [("equilibrium",), ("periodic",)]


def test_a_bifurcation_at_the_end_of_the_range_leaves_no_gap():
    (stretch,) = diagram("x' = p*x - x^3; p = 1; x(0) = 1", (0, 1)).stretches
    assert stretch.regimes == ("equilibrium", "equilibrium")


def test_both_wells_of_a_forced_double_well():
    text = "x'' = x - x^3 - 0.25*x' + p*cos(t); p = 0.1; x(0) = 1; x'(0) = 0"
    found = diagram(text, (0.02, 0.1))
    assert sorted(np.sign(each.max[0, 0]) for each in found.branches if each.stable.all()) == [
        -1,
        1,
    ]


def test_both_edges_of_a_tongue_whose_orbits_go_all_the_way_round():
    text = "x(n+1) = x + p - 0.9/(2*pi)*sin(2*pi*x); angle x period 1; p = 0.5; x(0) = 0.1"
    low, high = (x.value for x in diagram(text, (0.46, 0.56)).points if x.period == 2)
    assert low + high == pytest.approx(1) and high > 0.52


def test_a_symmetric_ring_is_told_that_branches_may_be_missing():
    cells = ("a' = -a + p*(B + C)", "b' = -b + p*(A + C)", "c' = -c + p*(A + B)")
    text = "; ".join([*cells, "A = tanh(a); B = tanh(b); C = tanh(c); p = 0; a(0) = 0.1"])
    found = diagram(text, (-1.3, 0))
    assert_points(found, [("branch", -1)])
    assert [each.kind for each in found.warnings] == ["branches-not-followed"]


def test_running_totals_follow_a_conserved_sum_or_have_no_value():
    text = "x' = p - x; store' = x - p; spent' = x^2; p = 1; x(0) = 1; store(0) = 4; spent(0) = 0"
    (branch,) = diagram(text, (1, 2)).branches
    assert branch.min[:, 1] == pytest.approx(5 - branch.value)
    assert np.isnan(branch.min[:, 2]).all()


@pytest.mark.slow
def test_a_canard_explosion_that_cannot_be_crossed_is_a_fold_and_no_infinite_period():
    text = "v' = 10000*(v - v^3/3 - w + p); w' = v + 0.7 - 0.8*w; p = 0; v(0) = -1; w(0) = 0"
    found = diagram(text, (0, 1))
    assert [each.kind for each in found.points] == ["cycle fold", "hopf"]
    fold, hopf = (each.value for each in found.points)

    def fires(p):
        def field(t, x):
            return [10000 * (x[0] - x[0] ** 3 / 3 - x[1] + p), x[0] + 0.7 - 0.8 * x[1]]

        course = solve_ivp(field, (0, 5), [2, 0], "LSODA", rtol=1e-11, atol=1e-12)
        return course.y[0, course.t > 2].max() > 1

    assert fold < hopf and fires(fold + 2e-7) and not fires(fold - 2e-7)


def test_mirror_images_of_a_cycle_fold_on_an_orbit_that_comes_to_cross_zero():
    found = diagram("x' = -x + p*cos(t) + 2*tanh(x); p = 0.1; x(0) = 2", (0, 4))
    assert [each.kind for each in found.points] == ["branch", "cycle fold", "cycle fold"]

    def mean(p):
        def field(t, x):
            return -x + p * np.cos(t) + 2 * np.tanh(x)

        times = np.linspace(600 * PI, 602 * PI, 65)[1:]
        return solve_ivp(field, (0, times[-1]), [2], "LSODA", times, rtol=1e-8).y.mean()

    fold = found.points[1].value
    assert mean(fold - 2e-4) > 0.1 > abs(mean(fold + 2e-3))


def test_a_point_of_a_maps_cycle_may_pass_through_zero():
    found = diagram("x(n+1) = exp(-4.9*x^2) + p; p = 0; x(0) = 0", (-0.2, 0.3))
    assert [each.regimes for each in found.stretches] == [("periodic",)] and not found.warnings


def test_parametric_resonance_under_a_square_wave():
    def gap(p):
        halves = (expm(np.array([[0, 1], [-k, -0.1]]) * PI / 2) for k in (1 - p, 1 + p))
        return np.linalg.det(np.matmul(*halves) + np.eye(2))

    text = "x'' = -0.1*x' - (1 + p*sign(sin(2*t)))*x - x^3; p = 0.1; x(0) = 0.1; x'(0) = 0"
    assert_points(diagram(text, (0, 0.3)), [("period doubling", brentq(gap, 0.05, 0.5))])
