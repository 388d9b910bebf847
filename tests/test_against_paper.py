"""With every sample a landmark, the sparse pipeline is the paper's dense algorithm."""

import numpy as np
import pytest

from symkoop.dynamics.kinds import dynamics_of
from tests import dense_paper

PAPER = {"samples": 400, "landmarks": 400, "basis": 40, "z": 0.1, "scale": "none", "width": 3}
CASES = {
    "lorenz": {"dt": 3, "tau": 1e-4, "bandwidth": "variable"},
    "stepanoff": {"dt": 3, "tau": 1e-3, "bandwidth": "fixed"},
}


@pytest.mark.parametrize("name", CASES)
def test_the_pipeline_agrees_with_a_dense_transcription(solved, name):
    result = solved(name, **PAPER, **CASES[name])
    samples, kernel = result.samples, result.kernel_basis.kernel
    y, y_dot = result.attractor.embedding.apply(
        dynamics_of(result.system), samples.states, samples.times
    )
    dense = dense_paper.algorithm_1(
        y, y_dot, kernel.bandwidth, kernel.epsilon, 40, 0.1, CASES[name]["tau"]
    )
    assert len(samples) == len(kernel.landmarks) == 400

    phi = result.basis(samples.states)
    signs = np.sign((phi * dense["phi"]).sum(axis=0))
    np.testing.assert_allclose(phi * signs, dense["phi"], atol=1e-8)
    np.testing.assert_allclose(result.basis.eigenvalues, dense["lambda"], rtol=1e-8)
    for matrix in ("V", "V2", "A", "B"):
        found = getattr(result.matrices, matrix) * np.outer(signs, signs)
        np.testing.assert_allclose(found, dense[matrix], atol=1e-8 * np.abs(dense[matrix]).max())
    np.testing.assert_allclose(result.eigenpairs.omega, dense["omega"], rtol=1e-8)
    np.testing.assert_allclose(result.eigenpairs.energy, dense["energy"], rtol=1e-7)
    overlaps = (result.eigenpairs(samples.states) * dense["zeta"].conj()).mean(axis=0)
    np.testing.assert_allclose(np.abs(overlaps), 1, atol=1e-8)


def test_the_torus_has_the_papers_eigenpairs(solved):
    settings = {"dt": 7**0.5, "z": 0.1, "tau": 3e-3, "bandwidth": "variable", "scale": "none"}
    result = solved("torus", samples=12_000, basis=200, width=5, **settings)
    for shown in (1.00, 5.49, 4.50):
        assert np.abs(result.eigenpairs.omega[:12] - shown).min() < 0.015
    np.testing.assert_allclose(np.sort(result.modes.omega[:2]), [1, 30**0.5], atol=1e-4)
