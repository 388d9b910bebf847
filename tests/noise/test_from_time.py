"""The check by fresh paths, and the eigenvalues that come from them."""

import numpy as np
import pytest

from symkoop.series.resonances import Resonances
from symkoop.solver.routes.noise.from_time import refutes
from tests.marks import slow
from tests.noise.many_states import MANY_STATES


def seen(rate, weight=0.5, error=0.002):
    numbers = (np.array([x]) for x in (rate.imag, -rate.real, error, error))
    return Resonances(*numbers, np.array([[weight]]), 0.0, 0.0)


@pytest.mark.parametrize(
    ("resonance", "eigenvalues", "is_refuted"),
    [
        (seen(-0.1 + 1j), [-0.103 + 1.002j, -0.2], False),
        (seen(-0.1 + 1j), [-0.2 + 1j], True),
        (seen(-0.1 + 1j), [-0.9 + 3j], True),
        (seen(-0.1 + 1j, weight=0.005), [-0.9 + 3j], False),
        (seen(-1.4 + 0j), [-1, -2, -3], False),  # a blend of the three
        (seen(-0.03 + 0j), [-0.1, -2], True),
    ],
)
def test_paths_refute_only_what_cannot_make_up_their_correlation(
    resonance, eigenvalues, is_refuted
):
    assert refutes(resonance, np.array(eigenvalues, complex)) == is_refuted


@pytest.mark.parametrize("name", ["2 masses", slow("Hodgkin-Huxley"), slow("cascade of 5")])
def test_an_oscillator_of_many_states_has_its_slowest_pair(solved, name):
    text, truth = MANY_STATES[name]
    result = solved(text)
    modes = result.modes
    assert abs(1j * modes.omega[0] - modes.decay[0] - truth) < 3 * modes.error[0]
    assert modes.decay[0] == pytest.approx(-truth.real, rel=0.15) and result.warnings == []
    assert modes.residual[0] < 0.1 * modes.omega[0] and modes.weight.sum() < 1.0001
