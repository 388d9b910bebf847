"""The modes of chaos, against rates from long Runge-Kutta orbits and from closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest

from symkoop.report import panels
from symkoop.results import display
from tests.marks import slow

FOLDER = Path(__file__).parents[1] / "chaos"
ANSWERS = json.loads((FOLDER / "answers.json").read_text())
CRISIS = (FOLDER / "crisis.txt").read_text()


@pytest.mark.parametrize("name", ["lorenz.txt", "crisis.txt", slow("kuramoto-sivashinsky.txt")])
def test_the_known_resonances_are_among_the_modes(solved, name):
    modes = solved("lorenz" if name == "lorenz.txt" else (FOLDER / name).read_text()).modes
    for omega, decay in ANSWERS[name]["resonances"]:
        is_near = abs(modes.omega - omega) <= max(0.02 * omega, decay / 2)
        is_near &= (decay / 1.4 < modes.decay) & (modes.decay < 1.4 * decay)
        assert (is_near & (abs(modes.decay - decay) < 3 * modes.decay_error)).any()
    assert modes.weight.sum() <= 1


def test_slow_switching_comes_last_and_its_sign_tells_the_wells_apart(solved):
    result = solved(CRISIS)
    modes, samples = result.modes, result.samples[:3000]
    assert (modes.omega[0], modes.decay[0]) == (pytest.approx(3.5, rel=2e-6), 0)
    assert modes.omega[-1] == 0 and modes.weight[-1] > 0.3 and result.warnings == []
    sides = modes[-1](samples.states, t=samples.times)[:, 0]
    assert not sides.imag.any()
    assert abs(np.mean(np.sign(sides.real) * np.sign(samples.states[:, 0]))) > 0.9
    assert "switches between two regions" in display.facts(result)[f"slow mode {len(modes)}"]
    figure = panels.mode_figure(result, len(modes) - 1, along_time=False)
    assert any("two regions" in ax.get_title() for ax in figure.axes)


@pytest.mark.parametrize("peak", [0.9, 0.75, 0.2])
def test_a_skew_tent_map_has_the_eigenvalue_two_peak_less_one(solved, peak):
    text = f"x(n+1) = where(x < a, x/a, (1 - x)/(1 - a)); a = {peak}; x(0) = 0.3141"
    result, value = solved(text), 2 * peak - 1
    assert result.modes.omega.tolist() == [np.angle(value)]
    assert abs(result.modes.decay[0] + np.log(abs(value))) < 3 * result.modes.decay_error[0] < 0.15
    values, errors = result.autocorrelation("x", np.arange(6), error=True)
    assert (abs(values - value ** np.arange(6)) <= 3 * errors + 1e-12).all()


def test_a_correlation_that_is_no_sum_of_exponentials_draws_a_warning():
    from symkoop.series.correlation import Correlation
    from symkoop.series.resonances import resonances_of

    noise = 1e-3 * np.random.default_rng(0).normal(size=(32, 1, 1024))
    lags = np.arange(1024)
    exponential, triangular = np.exp(-lags / 50), np.clip(1 - lags / 150, 0, 1)
    found = [
        resonances_of(Correlation(1.0, noise + shape * np.cos(lags), 10**6), 6.0)
        for shape in (exponential, triangular)
    ]
    assert [[x.kind for x in each.warnings] for each in found] == [[], ["unexplained-correlation"]]
