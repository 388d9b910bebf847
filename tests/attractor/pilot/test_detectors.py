"""Each detector alone, on segments whose truth is known: what it finds, and what it leaves."""

import functools
import math

import numpy as np
import pytest

from symkoop import AnalysisError, System
from symkoop.attractor.pilot.detectors.chaos import detect_chaos
from symkoop.attractor.pilot.detectors.closed_orbit import detect_approach, detect_closed_orbit
from symkoop.attractor.pilot.detectors.regular import detect_regular
from symkoop.attractor.pilot.detectors.rest import detect_rest, detect_spiral
from symkoop.attractor.pilot.detectors.torus import detect_torus
from symkoop.attractor.pilot.detectors.unsettled import best_guess, check_bounded
from symkoop.attractor.pilot.loop import DETECTORS
from symkoop.attractor.pilot.segment import Segment
from symkoop.attractor.pilot.verdicts import Transient
from symkoop.dynamics.adaptive.restarts import from_start
from symkoop.dynamics.kinds import dynamics_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

HOPF = "x' = g*x - 2y; y' = g*y + 2x; g = mu - c*(x^2 + y^2); mu = 1, c = 1, x(0) = 0.5, y(0) = 0"
LORENZ = (
    "x' = 10(y - x); y' = x*(rho - z) - y; z' = x*y - 8z/3; rho = 28, x(0) = 1, y(0) = 1, z(0) = 1"
)
SPRINGS = "x'' = -x; y'' = -2y; x(0) = 1, x'(0) = 0, y(0) = 1, y'(0) = 0"
SADDLE = "x' = -x; y' = y*(1 - y); x(0) = 1, y(0) = 0"


@functools.cache
def segment(text, steps, heard=None, **parameters):
    """The segment of `steps` steps, after all shorter ones, which only `heard` was offered."""

    def extend(orbit):
        earlier = ()
        for power in range(8, int(math.log2(steps))):
            part = Segment.of(orbit, 2**power, earlier)
            earlier = part.after(heard and heard(part))
        return Segment.of(orbit, steps, earlier)

    dynamics = dynamics_of(System.from_text(text).with_parameters(parameters))
    with np.errstate(all="ignore"):
        return from_start(dynamics, dynamics.start(), "explicit", 0.0, extend)[0]


def test_rest_has_its_state_and_eigenvalues():
    found = detect_rest(segment(HOPF, 2**11, mu=-1))
    assert found.is_final and found.point.state.tolist() == [0, 0]
    np.testing.assert_allclose(found.point.eigenvalues, [-1 + 2j, -1 - 2j])


def test_rest_on_a_saddle_is_waited_for_and_then_pushed():
    early, late = (detect_rest(segment(SADDLE, steps)) for steps in (2**10, 2**14))
    assert not early.is_final and early.point.growth == 1
    assert late.cause == "saddle" and late.continuation.points[0, :2].tolist() == [1e-6, 0]


def test_a_total_that_a_forcing_rocks_is_no_rest():
    found = detect_rest(segment("x' = -x; q' = cos(t); x(0) = 1, q(0) = 0", 2**11))
    assert found.cause == "total" and found.bounded.tolist() == [False, True]


@pytest.mark.parametrize("mu", [-1e-6, 0])
def test_a_slow_spiral_is_seen_long_before_it_rests(mu):
    spiral = segment(HOPF, 2**13, mu=mu)
    assert detect_rest(spiral) is None and abs(spiral.end[:2]).max() > 1e-3
    np.testing.assert_allclose(detect_spiral(spiral).point.eigenvalues[0], mu + 2j, atol=1e-12)


def test_a_spiral_onto_a_small_cycle_is_an_approach_and_no_rest():
    spiral = segment(HOPF, 2**13, mu=1e-4)
    assert detect_spiral(spiral) is None and detect_closed_orbit(spiral) is None
    found = detect_approach(spiral)
    assert np.hypot(*found.loop.point[:2]) == pytest.approx(1e-2, rel=1e-5)


def test_a_closed_orbit_has_its_period_and_its_samples():
    found = detect_closed_orbit(segment(HOPF, 2**10))
    assert found.is_final and found.loop.period == pytest.approx(math.pi, rel=1e-11)
    np.testing.assert_allclose(np.hypot(*found.samples.states.T), 1, rtol=1e-9)


def test_chaos_has_its_exponent():
    found = detect_chaos(segment(LORENZ, 2**12))
    assert found.is_final and found.lyapunov == pytest.approx(0.9056, abs=0.03)


def test_chaos_that_soon_ends_is_a_transient():
    """Below rho = 24.06 every orbit comes to rest in the end."""
    wide = LORENZ.replace("z(0) = 1", "z(0) = 40")
    found = [detect_chaos(segment(wide, 2**12, rho=rho)) for rho in np.linspace(21.5, 22.5, 9)]
    assert any(isinstance(each, Transient) and each.cause == "escape" for each in found)
    assert not any(each and each.is_final for each in found)


def test_averages_converge_on_a_torus():
    first = detect_regular(segment(SPRINGS, 2**12))
    later = detect_regular(segment(SPRINGS, 2**14, detect_regular))
    assert later.kind.regime == "quasiperiodic" and later.is_final
    assert first.disagreement < 1e-5 and later.disagreement < 1e-5
    np.testing.assert_allclose(np.average(later.samples.states**2, 0, later.samples.weights),
                               [0.5, 0.5, 0.5, 1], atol=0.03)  # fmt: skip


@pytest.mark.parametrize(
    ("text", "steps", "finders"),
    [
        (HOPF, 2**10, {detect_closed_orbit}),
        (SPRINGS, 2**13, {detect_torus, detect_regular}),
        (LORENZ, 2**13, {detect_chaos, detect_regular}),
    ],
)
def test_no_other_detector_speaks_and_none_changes_the_segment(text, steps, finders):
    part = segment(text, steps)
    before = [part.end.copy(), part.moving.copy(), part.path.points.copy()]
    assert {detect for detect in DETECTORS if detect(part)} == finders
    for old, new in zip(before, [part.end, part.moving, part.path.points], strict=True):
        np.testing.assert_array_equal(old, new)


def test_growth_without_bound_is_an_error_and_a_torus_is_not():
    assert not check_bounded(segment(SPRINGS, 2**15))
    assert check_bounded(segment(HOPF, 2**15, mu=1e-3, c=0))
    with pytest.raises(AnalysisError, match="swings ever wider"):
        check_bounded(segment(HOPF, 2**15, mu=0.03, c=0))


def test_the_best_guess_at_a_fading_motion_is_not_stationary():
    assert not best_guess(segment(HOPF, 2**13, mu=-1e-3, c=0), None).is_stationary
    assert best_guess(segment(SPRINGS, 2**13), None).is_stationary


def test_a_torus_is_known_by_its_lines_with_its_mean_and_extremes():
    found = detect_torus(segment(SPRINGS, 2**13)).analysis
    assert found.lines.basic == pytest.approx([1, math.sqrt(2)], rel=1e-10)
    outline = found.stretch.outline
    assert abs(np.average(outline.states, 0, outline.weights)).max() < 1e-6
    assert outline.states.max(axis=0) == pytest.approx([1, 1, 1, math.sqrt(2)], abs=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        # A cycle with a ringing that takes a million turns to die, and a torus with one.
        "x'' = -x; y'' = -2y - 1e-6*y'; x(0) = 1, x'(0) = 0, y(0) = 1, y'(0) = 0",
        SPRINGS + "; u' = v + y'; v' = -3*(u - y) - 1e-4*v; u(0) = 1.02, v(0) = 0",
        # A push of 1e-8 that grows e-fold in 150 turns.
        SPRINGS + "; u' = x' + 1e-3*(u - x); u(0) = 1.00000001",
        # Locked, with harmonics of one frequency.
        "x'' = -x; y'' = -2.25y; x(0) = 1, x'(0) = 0, y(0) = 1, y'(0) = 0",
    ],
)
def test_lines_that_change_or_share_a_frequency_show_no_torus(text):
    assert detect_torus(segment(text, 2**13)) is None
