"""Noise with a forcing in t, against the closed forms of linear equations."""

import numpy as np
import pytest

import symkoop


def test_a_forced_relaxation_has_its_line_and_its_rate(solved, tmp_path):
    solved("noise w; x' = -x + sin(t) + w").save(tmp_path / "saved.npz")
    result = symkoop.load(tmp_path / "saved.npz")
    modes = result.modes[:3]
    assert 1j * modes.omega - modes.decay == pytest.approx([1j, -1, -2], abs=1e-3)
    assert modes.weight == pytest.approx([1 / 3, 2 / 3, 0], abs=0.01) and result.warnings == []
    times = 0.7 + np.array([0, 1, 20.0])
    response = (np.sin(times) - np.cos(times)) / 2
    mean = response + (1 - response[0]) * np.exp(0.7 - times)
    assert result.forecast("x", [[1.0]], times - 0.7, t=0.7)[0] == pytest.approx(mean, abs=2e-3)


def test_noise_of_periodic_strength_counts_as_a_forcing(solved):
    result = solved("noise w; x' = -x + (1 + 0.5*cos(2*t))*w")
    assert "cos(2*t)" in result.settings["embedding"]
    assert result.modes.decay[result.modes.weight.argmax()] == pytest.approx(1, abs=1e-3)


def test_the_modes_are_those_after_a_step(solved):
    modes = solved("noise w; x' = -(1 + (t > 5))*x + w").modes
    assert modes.decay[:2] == pytest.approx([2, 4], rel=1e-3)
