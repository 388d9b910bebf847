"""Processes with no stationary state, doubtful samples, and options."""

import numpy as np
import pytest

import symkoop
from symkoop import AnalysisError, InputError
from tests.noise.truth import CASES, WELL

WELL_TEXT = CASES["double well"][0]


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ("x' = w", "spread of x"),
        ("x'' = -x' + w", "spread of x"),
        ("x' = -x*exp(-x^2) + 0.4*w", "no stationary state"),
        ("x' = -x + x^3 + 0.3*w", "x grows without bound"),
        ("x' = -x + x*w", "come to rest at x = 0"),
        ("x' = x - x^2 + 0.3*sqrt(x)*w; x(0) = 1", "absorbed at x = 0"),
        ("x' = 1 - sqrt(x) + 0.5*w", "not defined"),
        ("x' = -x + t + w", "not periodic"),
        ("angle x; x' = -x + w", "declared an angle"),
    ],
)
def test_a_refusal_gives_its_cause(solved, equations, words):
    with pytest.raises(AnalysisError, match=words):
        solved(f"noise w; {equations}")


def test_a_well_that_is_not_reached_is_a_warning(solved):
    result = solved(WELL.format(0.05, 0))
    assert len(result.warnings) == 1 and "another well, near x = -1," in result.warnings[0]
    assert result.modes.decay[0] == pytest.approx(2, rel=0.01)


def test_a_rate_below_rounding_is_a_warning(solved):
    result = solved("noise w; x' = x - x^3 + 0.08*w; x(0) = 0")
    assert result.modes.decay[0] < 1e-9 and "not resolved" in result.warnings[0]


@pytest.mark.parametrize(
    "option",
    [{"dt": 0.1}, {"z": 1}, {"tau": 0.1}, {"bandwidth": "variable"}, {"precision": "single"}],
)
def test_an_option_that_cannot_be_honoured_is_refused(solved, option):
    with pytest.raises(InputError, match=f"{next(iter(option))} = .* does not apply"):
        solved(WELL_TEXT, **option)


def test_sizes_are_honoured_and_threads_change_nothing(solved):
    one, two = (solved(WELL_TEXT, samples=20_000, basis=24, modes=2, threads=n) for n in (1, 2))
    assert (one.settings["samples"], len(one.basis), len(one.modes)) == (20_000, 24, 2)
    assert np.array_equal(one.modes.decay, two.modes.decay)
    assert one.modes.decay[0] == pytest.approx(0.181990, rel=1e-3)


def test_the_users_samples_need_not_be_stationary():
    points = np.random.default_rng(0).normal(0.2, 0.9, (6000, 1))
    result = symkoop.solve(
        symkoop.System.from_text(WELL_TEXT), data=points[abs(points[:, 0]) < 2.4]
    )
    assert result.modes.decay[:2] == pytest.approx([0.181990, 1.482594], rel=1e-3)
    assert result.forecast("x", [[1.0]], [200])[0, 0] == pytest.approx(0, abs=1e-3)
