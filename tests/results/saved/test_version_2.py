"""Files of format version 2 must open for good. Never write those in version-2/ again.

values.json holds what the results gave before they were saved.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import symkoop
from symkoop.results.summary import plain, summary

FOLDER = Path(__file__).parent / "version-2"
NAMES = ("circle", "torus", "chaos", "totals", "noisy", "dosed")
KEYS = ("regime", "period", "basic_frequencies", "lyapunov", "exponents", "stability", "explained")
KEYS += ("conserved", "left_out", "modes", "equilibrium", "warnings")


def values_of(result):
    samples, shown = result.samples[:3], summary(result)
    return {key: shown[key] for key in KEYS}, {
        "modes": result.modes(samples.states, samples.times).view(float),
        "derivative": result.modes.derivative(samples.states, samples.times).view(float),
        "basis": result.basis[:3](samples.states, samples.times),
    }


@pytest.mark.parametrize("name", NAMES)
def test_a_file_gives_the_values_that_it_gave_when_written(name):
    stored = json.loads((FOLDER / "values.json").read_text())[name]
    shown, functions = values_of(symkoop.load(FOLDER / f"{name}.npz"))
    assert shown.pop("explained") == pytest.approx(stored[0].pop("explained"))
    for mode in shown["modes"]:
        assert mode.pop("decay_error") == {"chaos": None, "noisy": mode["error"]}.get(name, 0)
    assert shown == stored[0]
    for key, values in plain(functions).items():
        np.testing.assert_allclose(values, stored[1][key], rtol=1e-6, atol=1e-7, err_msg=key)


def test_the_files_agree_with_their_closed_forms():
    circle, torus, noisy = (symkoop.load(FOLDER / f"{x}.npz") for x in ("circle", "torus", "noisy"))
    ratio = circle.modes[0]([[0.6, 0.8]]) / circle.modes[0]([[1.0, 0.0]])
    assert ratio.item() == pytest.approx(0.6 + 0.8j) and circle.exponents == pytest.approx([-2])
    assert torus.basic_frequencies == pytest.approx([1, 30**0.5])
    assert noisy.modes.decay[:2] == pytest.approx([1, 2], rel=1e-3)


def test_an_sbml_models_event_is_kept():
    course = symkoop.simulate(symkoop.load(FOLDER / "dosed.npz").system, [0.5, 3])
    np.testing.assert_allclose(course.values[:, 0], [np.exp(-0.5), 5 * np.exp(-2)], rtol=1e-7)


def test_a_version_1_result_can_be_saved_again(tmp_path):
    old = symkoop.load(FOLDER.parent / "version-1" / "circle.npz")
    old.save(tmp_path / "again.npz")
    new = symkoop.load(tmp_path / "again.npz")
    assert summary(new) == summary(old) and new.modes.label[0].tolist() == [1]
    np.testing.assert_array_equal(new.modes([[0.6, 0.8]]), old.modes([[0.6, 0.8]]))
