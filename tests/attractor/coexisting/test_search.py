import numpy as np
import pytest
from scipy.integrate import solve_ivp

import symkoop

pytestmark = pytest.mark.filterwarnings("error::symkoop.SymkoopWarning")
BAUTIN = "x' = x*g - y; y' = y*g + x; q = x^2 + y^2; g = q - q^2 - 0.1; x(0) = 0.1; y(0) = 0"
UEDA = "x' = y; y' = -0.08*y - x^3 + 0.2*cos(t); x(0) = 0; y(0) = 0"
SQUARE = {"x": (-1, 1), "y": (-1, 1)}


def find(text, box=None, **options):
    return symkoop.find_attractors(symkoop.System.from_text(text), box, **options)


def test_shares_are_the_basins_areas():
    cycle, rest = find(BAUTIN, SQUARE)
    inside = np.pi * (1 - np.sqrt(0.6)) / 2 / 4  # the unstable cycle, over the square
    assert (cycle.regime, rest.regime, rest.period) == ("periodic", "equilibrium", None)
    assert abs(rest.share - inside) < 3 * rest.share_error < 0.03
    assert cycle.share + rest.share == 1 and cycle.period == pytest.approx(2 * np.pi)
    assert np.hypot(*cycle.state) ** 2 == pytest.approx((1 + np.sqrt(0.6)) / 2)


def test_a_forced_system_s_phases_count_once_and_its_mirror_images_twice():
    found = find(UEDA, SQUARE)
    cycles = [round(each.period / (2 * np.pi)) for each in found]
    assert cycles == [1, 3, 1, 2, 2]
    shares = [each.share for each in found]
    np.testing.assert_allclose(shares, [0.52, 0.24, 0.185, 0.028, 0.028], atol=0.04)
    assert found.label([each.state for each in found]).tolist() == [0, 1, 2, 3, 4]

    def field(t, x):
        return [x[1], 0.2 * np.cos(t) - 0.08 * x[1] - x[0] ** 3]

    starts = np.random.default_rng(0).uniform(-1, 1, (4, 2))
    for start, label in zip(starts, found.label(starts), strict=True):
        times = 2 * np.pi * np.arange(150, 156)
        path = solve_ivp(field, (0, times[-1]), start, "DOP853", times, rtol=1e-9, atol=1e-11).y
        assert abs(path.T - found[label].state).max(axis=1).min() < 1e-3


def test_each_attractor_can_be_solved():
    firing, rest = symkoop.find_attractors("hodgkin_huxley", parameters={"I": 8}, starts=64)
    assert firing.solve(modes=2).period == pytest.approx(16.01121351, rel=2e-6)
    np.testing.assert_allclose(rest.solve().equilibrium.state, rest.state)


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("x' = x - x^3; x(0) = 0.5", [[-1], [1]]),
        # Competition has stable negative roots too, which are no populations.
        ("x' = x*(3 - x - 2*y); y' = y*(2 - x - y); x(0) = 1; y(0) = 0.1", [[0, 2], [3, 0]]),
        ("c' = 3*K*c^2/(K^2 + c^2) - c; K = 1e-9; c(0) = 0", [[0], [1.5e-9 + 5**0.5 * 0.5e-9]]),
        ("x'' = -sin(x) - 0.5*x'; x(0) = 7; x'(0) = 0", [[0, 0]]),
        ("x(n+1) = 1.5*x - 0.5*x^3; x(0) = 0.2", [[-1], [1]]),
    ],
)
def test_the_automatic_box_holds_every_attractor(text, states):
    found = np.array(sorted(each.state.tolist() for each in find(text, starts=64)))
    np.testing.assert_allclose(np.sin(found), np.sin(states), rtol=1e-6, atol=1e-14)


def test_starts_keep_the_totals_and_fill_what_is_left_of_the_box_evenly():
    found = find("a' = b - a; b' = a + c - 2*b; c' = b - c; a(0) = 3; b(0) = 0; c(0) = 0")
    starts = found.census.starts[:, :-1]
    assert starts.min() >= 0 and found.box["b"] == (0, 3)
    np.testing.assert_allclose(starts.sum(axis=1), 3)
    np.testing.assert_allclose((starts > 1.5).mean(axis=0), 0.25, atol=0.05)
    with pytest.warns(symkoop.SymkoopWarning, match="totals"):
        assert found.label({"a": [0, 1], "b": [1, 1], "c": [2, 2]}).tolist() == [0, -1]


def test_a_basin_too_small_for_the_starts_is_found_by_newton_s_method():
    found = find(BAUTIN.replace("0.1;", "1e-4;", 1).replace("x(0) = 0.1", "x(0) = 1"), SQUARE)
    assert [(each.regime, each.share) for each in found] == [("periodic", 1), ("equilibrium", 0)]


def test_escapes_are_counted_apart():
    found = find("x' = x^2 - 1; x(0) = 2", {"x": (-2, 2)}, starts=64)
    assert (len(found), found[0].share, found.escaped, found.undecided) == (1, 0.75, 16, 0)
    assert found.label([[0.9], [1.1]]).tolist() == [0, -1]


def test_an_angle_that_goes_round_has_not_escaped():
    found = find("x' = y; y' = 0.5 - 0.1*y - sin(x)", {"y": (-6, 6)}, starts=64)
    assert [each.regime for each in found] == ["periodic", "equilibrium"] and not found.escaped


@pytest.mark.slow
def test_no_start_is_beyond_a_threshold():
    (firing,) = find("v' = 1.5 - v; when v >= 1: v = 0; v(0) = 0", starts=64)
    assert firing.share == 1 and firing.period == pytest.approx(np.log(3))


def test_chaos_counts_once_beside_two_equilibria():
    box = {"x": (-15, 15), "y": (-15, 15), "z": (10, 35)}
    found = symkoop.find_attractors("lorenz", box, parameters={"rho": 24.4}, starts=256)
    assert [each.regime for each in found] == ["chaotic", "equilibrium", "equilibrium"]
    assert found[1].state[0] == pytest.approx(-found[2].state[0])


@pytest.mark.parametrize("text", ["x'' = -sin(x); x(0) = 1", "x' = x*(1 - y); y' = y*(x - 1)"])
def test_a_conservative_system_is_told_so(text):
    with pytest.warns(symkoop.SymkoopWarning, match="conservative"):
        assert not find(text, starts=64)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"box": {"X": (0, 1)}}, "not a state"),
        ({"box": {"x": (1, 0)}}, "least value first"),
        ({"box": {"x": "01"}}, "two numbers"),
        ({"box": [(0, 1)]}, "dict"),
        ({"box": {"x": (5, 6), "y": (5, 6)}}, "conserved totals"),
        ({"starts": 2.5}, "whole number"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(symkoop.InputError, match=cause):
        find("x' = y - x; y' = x - y; x(0) = 1; y(0) = 0", **options)


def test_a_stable_state_beyond_one_is_not_cut_off_as_a_gate_s_range_would_be():
    found = find("x' = -(x - 1)*(x - 2)*(x - 3); x(0) = 0.1", starts=64)
    assert sorted(each.state[0] for each in found) == pytest.approx([1, 3])


def test_rounding_at_a_resting_zero_is_no_threshold():
    # At y = 0 the two pulls cancel, and their sums swallow any displacement below 1e-16.
    text = "y' = -3y + (0.9 - y)/(1 + (0.9 - y)^2) - (0.9 + y)/(1 + (0.9 + y)^2); x' = 1 - x"
    found = find(text + "; x(0) = 0; y(0) = 0", starts=64)
    assert [each.share for each in found] == [1] and found.box["y"][1] > 1e-3


def test_orbits_that_spin_ever_faster_on_their_way_out_have_escaped():
    box = {"x": (0, 0), "y": (-60, 10), "z": (0, 60)}
    found = symkoop.find_attractors("rossler", box, starts=32)
    assert [each.regime for each in found] == ["chaotic"] and not found.undecided
    assert found.escaped == round(32 * (1 - found[0].share)) > 0


def test_a_forced_system_s_box_holds_its_other_well():
    text = "x'' = -0.15x' + x*(1 - x^2)/2 + 0.05*cos(0.8t); x(0) = 1; x'(0) = 0"
    assert sorted(round(each.state[0]) for each in find(text, starts=64)) == [-1, 1]


def test_a_large_cycle_is_found_outside_a_small_one_s_box():
    text = "x' = x*g - y; y' = y*g + x; q = x^2 + y^2; g = -(q - 0.01)*(q - 0.2)*(q - 1)"
    found = find(text + "; x(0) = 0.1; y(0) = 0", starts=64)
    assert sorted(np.hypot(*each.state) for each in found) == pytest.approx([0.1, 1])


def test_a_thermostat_s_chaotic_sea_is_no_attractor():
    with pytest.warns(symkoop.SymkoopWarning, match="conservative"):
        assert not find(
            "x' = y; y' = y*z - x; z' = 1 - y^2; x(0) = 0; y(0) = 5; z(0) = 0", starts=64
        )


def test_populations_that_underflow_near_a_heteroclinic_cycle_do_not_turn_negative():
    rates = (f"{a}' = {a}*(1 - {a} - 0.8*{b} - 1.3*{c})" for a, b, c in ("xyz", "yzx", "zxy"))
    with pytest.warns(symkoop.SymkoopWarning, match="undecided"):
        assert not find("; ".join(rates) + "; x(0) = 0.1; y(0) = 0.2; z(0) = 0.3", starts=16)


def test_totals_of_very_different_sizes_are_kept_and_an_absent_partner_stays_absent():
    text = """r' = -u; d' = -u; b' = u - w; g' = -w; c' = w; u = 5e6*r*d - 10b; w = 1e8*b*g - c
    r(0) = 1e-10; d(0) = 3e-5; b(0) = 0; g(0) = 0; c(0) = 0"""
    found = find(text, starts=32)
    r, d, b, g, c = found.census.starts[:, :-1].T
    assert r + b + c == pytest.approx(1e-10, rel=1e-9, abs=0) and np.ptp(b) > 5e-11
    assert d + b + c == pytest.approx(3e-5, rel=1e-9, abs=0) and not (g + c).any()
    assert [each.share for each in found] == [1]


def test_no_start_is_drawn_where_the_equations_are_undefined():
    found = find("x' = 1 - sqrt(x); x(0) = 2", {"x": (-1, 3)}, starts=32)
    assert [each.share for each in found] == [1]


def test_a_ramp_is_refused():
    with pytest.raises(symkoop.AnalysisError, match="ramp"):
        find("x' = t - x; x(0) = 0")


def test_a_state_that_resets_set_has_no_other_values_at_rest():
    found = find("x' = i - x; i' = 0; when t > 1: i = 7; when t > 2: i = 0; x(0) = 0; i(0) = 0")
    assert [each.share for each in found] == [1]
