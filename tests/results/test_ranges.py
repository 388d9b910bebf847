"""Ranges, locking ratios, and quick results."""

import csv

import numpy as np
import pytest

import symkoop
from symkoop.report.html import report_html
from symkoop.results.summary import summary

ADLER = "angle p; p' = 1 + a*sin(2*t - p) + b*sin(t - 2*p); a = 0; b = 0"
DRIVEN = "x'' = 3*(1 - x^2)*x' - x + A*cos(omega*t); A = 2; omega = 2.1; x(0) = 2"


def test_a_closed_orbits_ranges_are_exact(solved):
    ranges = solved("x' = -x + 2 + cos(3*t); y' = x^2 - y; z' = x", quick=True).ranges
    swing = 10**-0.5
    assert [ranges.least[0], ranges.greatest[0]] == pytest.approx([2 - swing, 2 + swing], abs=1e-8)
    assert ranges.mean[:2] == pytest.approx([2, 4 + swing**2 / 2], abs=1e-8)
    assert np.isnan(ranges.mean[2])


@pytest.mark.parametrize("quick", [False, True])
def test_a_torus_and_noise_have_the_ranges_of_their_samples(solved, quick):
    ranges = solved("x' = -x + 1 + cos(t) + cos(sqrt(3)*t)", quick=quick).ranges
    assert ranges.greatest == pytest.approx(1.5 + 0.5**0.5, abs=0.01)
    assert ranges.mean == pytest.approx(1, abs=1e-3)
    ranges = solved("noise w; x' = 1 - x + sqrt(2)*w", quick=quick).ranges
    assert np.ravel(list(vars(ranges).values())) == pytest.approx([-2.29, 4.29, 1], abs=0.25)


def test_a_quick_result_has_the_numbers_and_says_that_it_has_no_functions(solved, tmp_path):
    solved("vanderpol", quick=True).save(tmp_path / "quick.npz")
    quick = symkoop.load(tmp_path / "quick.npz")
    whole, shown = summary(solved("vanderpol")), summary(quick)
    for key in ("regime", "period", "basic_frequencies", "exponents", "ranges", "explained"):
        assert shown[key] == whole[key]
    assert "assembly" not in shown["seconds"] and shown["modes"][0]["residual"] is None
    for ask in (quick.modes, quick.modes.derivative, lambda at: quick.forecast("x", at, [1])):
        with pytest.raises(symkoop.AnalysisError, match="without `--quick`"):
            ask([[2.0, 0.0]])
    page = report_html(quick)
    assert page.index("The time course") < page.index("Equations") and "--quick<" in page


def test_a_history_has_no_ranges_of_its_own(solved, tmp_path):
    solved("x' = 1 - x(t - 1); x(0) = 0", quick=True).save(tmp_path / "delayed.npz")
    assert symkoop.load(tmp_path / "delayed.npz").ranges.mean == pytest.approx([1])


def test_oscillations_that_ride_on_a_slow_forcing_count_but_ripples_do_not(solved):
    text = "x'' = (1 - x^2)*x' - x + {}*cos(0.3*t); x(0) = 2"
    assert [solved(text.format(each), quick=True).locking for each in (1, 2)] == [(3, 1), (1, 1)]


def test_rest_after_a_stimulus_says_so(solved):
    result = solved("x' = -x + (t > 2)*(t < 5)")
    assert result.stimulus_end == pytest.approx(5) and "only after the stimulus" in repr(result)
    assert solved("x' = 1 - x").stimulus_end is None


def test_a_sweep_tells_locking_ratios_apart(tmp_path):
    system = symkoop.System.from_text(DRIVEN)
    batch = symkoop.solve_batch(system, tmp_path, sweeps={"omega": [0.7, 2.1]}, quick=True, jobs=1)
    assert [row.locking for row in batch] == [(1, 1), (1, 3)]
    with (tmp_path / "summary.csv").open(encoding="utf-8") as file:
        last = list(csv.DictReader(file))[-1]
    assert last["locking"] == "1:3"
    assert float(last["x greatest"]) == batch.load(1).ranges.greatest[0]


@pytest.mark.parametrize(("values", "ratio"), [({"a": 1.5}, (1, 1)), ({"b": 0.8}, (1, 2))])
def test_an_angles_ratio_is_its_rotation_number(values, ratio):
    system = symkoop.System.from_text(ADLER)
    result = symkoop.solve(system, parameters=values, quick=True)
    assert result.locking == ratio
    assert [*result.ranges.least, *result.ranges.greatest] == pytest.approx([0, 2 * np.pi])
