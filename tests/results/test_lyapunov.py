import json

import numpy as np
import pytest
from click.testing import CliRunner

import symkoop
from symkoop.cli.main import main


def test_lorenzs_exponents_and_dimension(solved):
    spectrum = solved("lorenz").lyapunov_spectrum()
    misses = abs(spectrum.values - [0.9056, 0, -14.5723])
    assert (misses < np.minimum(0.01, 4 * spectrum.errors + 1e-3)).all()
    assert spectrum.dimension == pytest.approx(2.062, abs=1e-3)


def test_too_few_exponents_give_no_dimension(solved):
    spectrum = solved("rossler").lyapunov_spectrum(1)
    assert spectrum.values == pytest.approx([0.071], abs=0.003) and np.isnan(spectrum.dimension)


def test_an_equilibrium_has_the_real_parts_of_its_eigenvalues(solved):
    spectrum = solved("x' = -x + y; y' = -3*y; x(0) = 1, y(0) = 1").lyapunov_spectrum(5)
    assert spectrum.values == pytest.approx([-1, -3]) and spectrum.dimension == 0


@pytest.mark.slow
def test_an_exponent_that_cannot_be_measured_is_not_given(solved):
    text = "x' = y; y' = (1 - x^2)*y - x; z' = 1e6*(x - z); x(0) = 2, y(0) = 0, z(0) = 2"
    with pytest.warns(symkoop.SymkoopWarning, match="too negative"):
        spectrum = solved(text).lyapunov_spectrum()
    assert spectrum.values == pytest.approx([0, -1.0594, np.nan], abs=0.02, nan_ok=True)


@pytest.mark.parametrize("count", [0, 1.5, "2", True])
def test_a_bad_count_is_refused(solved, count):
    with pytest.raises(symkoop.InputError, match="whole number"):
        solved("lorenz").lyapunov_spectrum(count)


def test_the_command_prints_them_and_adds_them_to_the_json():
    command = ["solve", "vanderpol", "--lyapunov", "2"]
    assert "Kaplan-Yorke dimension: 1" in CliRunner().invoke(main, command).stdout
    found = json.loads(CliRunner().invoke(main, [*command, "--json"]).stdout)["lyapunov_spectrum"]
    assert found["values"] == pytest.approx([0, -1.0594], abs=0.01)
