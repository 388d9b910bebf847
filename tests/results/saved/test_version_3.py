"""Files of format version 3 must open for good. Never write those in version-3/ again.

values.json holds what the results gave before they were saved.
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import symkoop
from symkoop.results.summary import plain, summary

FOLDER = Path(__file__).parent / "version-3"
NAMES = ("chaos", "cycle", "delay", "delayed-rest", "reset", "quick", "noisy")
KEYS = ("regime", "period", "basic_frequencies", "lyapunov", "lyapunov_error", "exponents", "modes")
KEYS += ("stability", "equilibrium", "ranges", "locking", "warnings", "warning_kinds")


def values_of(result):
    shown = summary(result)
    functions = result.modes(result.samples[:3]).view(float) if result.kernel_basis else []
    return plain([{key: shown[key] for key in KEYS}, functions])


def loaded(name):
    return symkoop.load(FOLDER / f"{name}.npz")


@pytest.mark.parametrize("name", NAMES)
def test_a_file_gives_the_values_that_it_gave_when_written(name):
    stored = json.loads((FOLDER / "values.json").read_text())[name]
    shown, functions = values_of(loaded(name))
    assert shown == stored[0]
    np.testing.assert_allclose(functions, stored[1], rtol=1e-6, atol=1e-7)


def test_each_kind_of_dynamics_moves_on_as_its_closed_form_does():
    assert loaded("cycle").trajectory([1], [0.5]).states.item() == pytest.approx(3.835 / 4)
    assert symkoop.simulate(loaded("delayed-rest").system, [2])["x"] == pytest.approx([-0.68])
    assert loaded("reset").period == pytest.approx(math.log(2))
    assert loaded("reset").trajectory([math.log(2)], [0.25]).states.item() == pytest.approx(0.25)
    path = loaded("delay").trajectory([0, loaded("delay").period])
    assert path.states[1] == pytest.approx(path.states[0])


def test_an_overridden_start_is_kept():
    assert loaded("quick").system.start().tolist() == [0.5]
