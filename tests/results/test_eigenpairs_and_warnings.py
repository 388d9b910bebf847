"""The eigenpairs' residuals, and the kinds of warnings, before and after saving."""

import numpy as np
import pytest

import symkoop
from symkoop.results.summary import summary


def test_an_eigenpairs_residual_is_its_departure_from_turning_along_an_orbit(solved, tmp_path):
    result, step = solved("vanderpol"), 1e-5
    pairs, times = result.eigenpairs[[0, 3]], np.arange(500) * result.period / 500
    now, later = (pairs(result.trajectory(times + lag).states) for lag in (0, step))
    misfit = (later - now) / step - 0.5j * pairs.omega * (later + now)
    expected = np.linalg.norm(misfit, axis=0) / np.linalg.norm(now, axis=0)
    assert pairs.residual == pytest.approx(expected, rel=0.1)
    result.save(tmp_path / "saved.npz")
    assert symkoop.load(tmp_path / "saved.npz").eigenpairs[[0, 3]].residual == pytest.approx(
        pairs.residual
    )


def test_each_warning_has_a_kind_that_is_saved(solved, tmp_path):
    solved("x' = y; y' = -x; x(0) = 1; unused = 3", z=5).save(tmp_path / "saved.npz")
    shown = summary(symkoop.load(tmp_path / "saved.npz"))
    assert shown["warning_kinds"] == ["model-file", "aliased-eigenpairs"]
    assert "unused" in shown["warnings"][0] and "aliased" in shown["warnings"][1]
