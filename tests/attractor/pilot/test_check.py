"""The independent check: on verdicts that are made false, and on systems that mislead a pilot."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from symkoop import System
from symkoop.attractor.lines.long_orbit import LongOrbit
from symkoop.attractor.pilot.check import checked
from symkoop.attractor.pilot.loop import run_pilot
from symkoop.attractor.pilot.warnings import exponent_warnings, other_line_warnings
from symkoop.dynamics.adaptive.restarts import from_start
from symkoop.dynamics.kinds import dynamics_of
from tests.marks import slow

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

# Its rest and its cycle both attract for −1/4 < mu < 0.
BAUTIN = "x' = g*x - y; y' = g*y + x; g = mu + r2 - r2^2; r2 = x^2 + y^2; mu = -0.1, x0 = 1\n"
BAUTIN += "x(0) = x0, y(0) = 0"
LORENZ = "x' = 10(y - x) + k*(u - x); y' = x*(28 - z) - y; z' = x*y - 8z/3; x(0) = 1, y(0) = 1\n"
TWINS = LORENZ + "u' = 10(v - u) + k*(x - u); v' = u*(28 - w) - v; w' = u*v - 8w/3; k = 0.1\n"
TWINS += "z(0) = 1, u(0) = 1, v(0) = 1, w(0) = 1"
SPRINGS = "x'' = -x; y'' = -2y; x(0) = 1, x'(0) = 0, y(0) = 1, y'(0) = 0\n"
# Both oscillators are forced alike, and they repel each other for k < 0.
CIRCLES = (
    "a' = a*(1 - a^2 - b^2) - b + f + k*(c - a); b' = b*(1 - a^2 - b^2) + a + k*(d - b)\n"
    "c' = c*(1 - c^2 - d^2) - d + f + k*(a - c); d' = d*(1 - c^2 - d^2) + c + k*(b - d)\n"
    "f = 0.2cos(2.7t), k = 1, a(0) = 1, b(0) = 0, c(0) = 1, d(0) = 0"
)


def unchecked(text, **parameters):
    dynamics = dynamics_of(System.from_text(text).with_parameters(parameters))
    return from_start(dynamics, dynamics.start(), "auto", 0.0, run_pilot)[0]


def kinds(found):
    return [each.kind for each in found.warnings]


@pytest.mark.parametrize(("own", "other"), [(1, 0.1), (0.1, 1)])
def test_a_verdict_for_another_start_is_a_warning_or_is_dropped(own, other):
    verdict, segment = unchecked(BAUTIN, x0=own)
    assert checked(segment, verdict).warnings == ()
    moved = replace(segment, start=np.array([other, 0.0, 0.0]))
    assert kinds(checked(moved, verdict)) == ["check-attractor"]
    if own == 1:
        assert checked(moved, replace(verdict, is_visited=False)) is None


def test_a_wrong_period_is_a_warning():
    verdict, segment = unchecked(BAUTIN)
    [warning] = checked(segment, replace(verdict, span=verdict.span * (1 + 1e-5))).warnings
    assert warning.kind == "check-period" and "6.2831853" in warning


def test_chaos_on_another_attractor_is_a_warning():
    verdict, segment = unchecked(LORENZ + "u' = u - u^3 + 0.01x; k = 0, u(0) = 1, z(0) = 1")
    moved = replace(segment, start=segment.start * [1, 1, 1, -1, 1])
    assert kinds(checked(moved, verdict)) == ["check-attractor"]


def test_wrong_lines_are_a_warning(surveyed):
    dynamics, found = surveyed(SPRINGS)
    other = LongOrbit(
        dynamics.using(found.integration), found.integration.anchor, found.embedding, found.rate
    ).first_stretch(found.period)
    assert other_line_warnings(found.lines, other) == []
    wrong = replace(found.lines, basic=found.lines.basic * [1, 1 + 1e-5])
    assert "1.4142136" in other_line_warnings(wrong, other)[0]


@pytest.mark.parametrize("past", [1e-7, 1e-9])
def test_a_slow_passage_past_a_fold_of_cycles_is_followed_to_its_end(surveyed, past):
    assert surveyed(BAUTIN, f"mu={-0.25 - past}")[1].point.state.tolist() == [0, 0]
    before = surveyed(BAUTIN, f"mu={-0.25 + past}")[1]
    assert (before.period, before.warnings) == (pytest.approx(2 * math.pi), ())


@pytest.mark.parametrize("past", [slow(1e-12)])
def test_a_passage_too_slow_to_follow_is_a_warning(surveyed, past):
    assert "drifting-orbit" in kinds(surveyed(BAUTIN, f"mu={-0.25 - past}")[1])


@pytest.mark.parametrize(
    "text",
    [
        "x'' = -x - x*y^2; y'' = -y - y*x^2; x(0) = 0.6, y(0) = -0.7, x'(0) = -0.2, y'(0) = -0.9",
        "q' = p; p' = -q - z*p; z' = p^2 - 1; q(0) = 0, p(0) = 1.5, z(0) = 0",
    ],
)
def test_the_centre_of_an_island_is_not_the_orbit(surveyed, text):
    found = surveyed(text)[1]
    assert (found.regime, found.warnings) == ("quasiperiodic", ())


@pytest.mark.parametrize(
    ("text", "unstable", "stable", "regime"),
    [
        (TWINS, "k=0.1", "k=20", "chaotic"),
        (
            LORENZ + "u' = u*(z - m - u); k = 0, m = 1, u(0) = 0, z(0) = 1",
            "m=23",
            "m=24",
            "chaotic",
        ),
        (CIRCLES, "k=-0.01", "k=0.01", "quasiperiodic"),
        (SPRINGS + "u' = u*(x^2 - m - u); m = 1, u(0) = 0", "m=0.49", "m=0.51", "quasiperiodic"),
    ],
)
def test_motion_that_only_the_start_keeps_is_a_warning(surveyed, text, unstable, stable, regime):
    found, other = surveyed(text, unstable)[1], surveyed(text, stable)[1]
    assert (found.regime, kinds(found)) == (regime, ["unstable-motion"])
    assert (other.regime, other.warnings) == (regime, ())


def test_a_replicator_equation_keeps_to_its_simplex(surveyed):
    _, found = surveyed(
        "x' = x*(f - mean); y' = y*(g - mean); f = -3x - y; g = -x - 3y; mean = x*f + y*g\n"
        "x(0) = 0.3, y(0) = 0.7"
    )
    np.testing.assert_allclose(found.point.state, [0.5, 0.5], atol=1e-12)


def test_rock_paper_scissors_has_the_same_period_at_any_cost(surveyed):
    """A cost that all pay changes nothing on the simplex, but makes it repel."""
    _, found = surveyed(
        "x' = x*(y - z - 5 - m); y' = y*(z - x - 5 - m); z' = z*(x - y - 5 - m)\n"
        "m = -5(x + y + z), x(0) = 0.2, y(0) = 0.3, z(0) = 0.5"
    )

    def rates(_, x):
        return x * (np.roll(x, -1) - np.roll(x, 1))

    turn = solve_ivp(rates, (0, found.period), [0.2, 0.3, 0.5], "DOP853", rtol=1e-12, atol=1e-12)
    assert found.regime == "periodic" and turn.y[:, -1] == pytest.approx([0.2, 0.3, 0.5], abs=1e-8)


def test_the_exponent_of_lorenz_has_a_small_and_true_error(surveyed):
    _, found = surveyed("lorenz")
    assert abs(found.lyapunov - 0.9056) < 3 * found.lyapunov_error < 0.015


def test_intermittency_is_followed_until_its_exponent_settles(surveyed):
    """Runge-Kutta runs to t = 2e5 give 0.149 ± 0.002."""
    _, found = surveyed("lorenz", "rho=166.063")
    assert found.lyapunov == pytest.approx(0.149, abs=0.015) and found.lyapunov_error < 0.01
    assert "Lyapunov" in exponent_warnings(0.149, 0.02)[0]


def test_a_loop_on_which_a_state_is_wrongly_still_is_a_warning():
    verdict, segment = unchecked(BAUTIN + "; u' = -w*v; v' = w*u; w = 1, u(0) = 1, v(0) = 0")
    still = replace(verdict.coordinates, moving=np.array([True, True, False, False]))
    false = replace(verdict, coordinates=still, anchors=verdict.anchors * [1, 1, 0, 0, 1])
    assert kinds(checked(segment, false)) == ["check-attractor"]
