import math

import numpy as np
import pytest

from symkoop import AnalysisError, System
from symkoop.dynamics.kinds import dynamics_of
from symkoop.dynamics.periodicity.forcing import find_forcing
from symkoop.dynamics.trajectories import trajectory


def forcing_of(term):
    """This compiles nothing."""
    system = System.from_text(f"x' = -x + {term}; w = 3; off = 0; u = w*t + 1")
    return find_forcing(dynamics_of(system), np.array([0.1]))


@pytest.mark.parametrize(
    ("term", "frequencies"),
    [
        ("sin(u)", [3]),
        ("sin(t)^2", [2]),
        ("abs(cos(w*t))", [6]),
        ("sin(2t)*cos(3t) + sin(t/2)", [0.5]),
        ("sin(t) + cos(sqrt(2)*t)", [1, math.sqrt(2)]),
        ("sin(t + 0.5*sin(pi*t))", [1, math.pi]),
        ("sin(x - u)", [3]),
        ("sign(sin(u))", [3]),
        ("where(mod(t, 10) < 0.01, 1, 0)", [math.pi / 5]),
        ("t/w - floor(t/w)", [2 * math.pi / 3]),
        ("(-1)^floor(t)", [math.pi]),
        ("where(x > 50, sin(t), 0)", [1]),
        ("tanh(t)*sin(u) + exp(-t)*sin(t)", [3]),
        ("sin(max(t - 10, 0))", [1]),
        ("off*sin(t)", []),
        ("heaviside(5 - t)*sin(t)", []),
    ],
)
def test_lasting_frequencies(term, frequencies):
    assert forcing_of(term).frequencies == pytest.approx(frequencies)


@pytest.mark.parametrize(
    ("term", "end"), [("heaviside(t - 50)", 50), ("exp(-t)", 23), ("exp(-(t - 100)^2)", 104)]
)
def test_what_dies_out_is_waited_for(term, end):
    assert end <= forcing_of(term).breakpoints[-1] < 1.5 * end


@pytest.mark.parametrize("term", ["t", "sin(t^2)", "t*sin(t)", "sin(x*t)", "sin(log(1 + t))"])
def test_any_other_dependence_is_refused(term):
    with pytest.raises(AnalysisError, match=r"dx/dt = .* not periodic"):
        forcing_of(term)


def test_samples_carry_their_true_times(surveyed):
    flow, found = surveyed("x' = -x + sin(2t) + a*sin(sqrt(2)*t); a = 0")
    assert (found.period, found.embedding.state_coordinates) == (pytest.approx(math.pi), 1)

    anchor = found.integration.anchor

    def response(t, w):
        return (np.sin(w * t) - w * np.cos(w * t)) / (1 + w**2)

    for samples in (
        found.sampler.draw(flow, 200, (0,), 1),
        trajectory(flow, found.integration, np.arange(9.0), anchor[:-1], anchor[-1]),
    ):
        np.testing.assert_allclose(samples.states[:, 0], response(samples.times, 2), atol=1e-8)
    flow, found = surveyed("x' = -x + sin(2t) + a*sin(sqrt(2)*t); a = 0", "a=1")
    samples = found.sampler.draw(flow, 2000, (0,), 1)
    expected = response(samples.times, 2) + response(samples.times, math.sqrt(2))
    assert found.regime == "quasiperiodic"
    np.testing.assert_allclose(samples.states[:, 0], expected, atol=1e-7)


def test_no_step_passes_over_a_short_pulse(surveyed):
    flow, found = surveyed("x' = -x + where(mod(t, 10) < 0.01, 100, 0); x(0) = 0")
    samples = found.sampler.draw(flow, 2000, (0,), 1)
    assert np.average(samples.states[:, 0], weights=samples.weights) == pytest.approx(0.1, rel=1e-7)
    flow, found = surveyed("x' = x*(1 - x)*(x - 0.5) + 10*exp(-100*(t - 100)^2); x(0) = 0")
    assert found.point.state == pytest.approx([1])
    assert trajectory(flow, found.integration, np.array([300.0]), np.zeros(1)).states[
        0
    ] == pytest.approx([1])


def test_a_wave_that_is_fast_only_at_far_states_is_no_pulse():
    # The double gyre's field, whose phase grows as x² and so races at the probe's far states.
    text = "x' = sin(pi*(x + 0.1*sin(w*t)*(x^2 - 2*x))); w = 0.62832; x(0) = 0.5"
    dynamics = dynamics_of(System.from_text(text))
    assert find_forcing(dynamics, np.array([0.5])).longest_step > 1e-3
