import io
import json

import numpy as np
import pytest
from click.testing import CliRunner

from symkoop.cli.main import main


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.fixture
def wells(tmp_path):
    path = tmp_path / "<wells>.txt"
    path.write_text("x' = y; y' = x - x^3 - g*y; g = 0.5")
    return path


def test_attractors_as_json(wells):
    shown = json.loads(run("attractors", wells, "--box", "x=-2:2", "--json").stdout)
    assert sorted(each["state"] for each in shown["attractors"]) == [[-1, 0], [1, 0]]
    assert [each["share"] for each in shown["attractors"]] == pytest.approx([0.5, 0.5], abs=0.06)
    assert (shown["box"]["x"], shown["escaped"], shown["warnings"]) == ([-2, 2], 0, [])


def test_the_table_and_the_report(wells, tmp_path):
    done = run("attractors", wells, "--starts", 64, "--report", tmp_path / "basins.html")
    assert "2 attractors" in done.stdout and "less than 4.7%" in " ".join(done.stdout.split())
    page = (tmp_path / "basins.html").read_text()
    assert "data:image/png" in page and "<wells>" not in page


@pytest.mark.parametrize("box", ["x=1", "x=a:b", "z=0:1", "x=0:1:2"])
def test_a_bad_box_is_refused(wells, box):
    assert run("attractors", wells, "--box", box).exit_code == 2


def test_sensitivities_are_ranked_by_their_relative_effect():
    table = run("solve", "hodgkin_huxley", "--sensitivities").stdout.split("dT/dp")[1]
    rows = [line.split() for line in table.splitlines() if len(line.split()) == 4]
    effects = [abs(float(row[3])) for row in rows]
    assert len(rows) == 8 and effects == sorted(effects, reverse=True)


def test_a_complex_sensitivity_is_a_pair(wells):
    shown = json.loads(run("solve", wells, "--sensitivities", "--json").stdout)
    assert shown["sensitivities"]["g"] == pytest.approx([-0.5, -0.125 / np.sqrt(2 - 1 / 16)])


def test_the_response_to_a_parameter():
    done = run("response", "hodgkin_huxley", "--to", "I", "--state", "V", "--points", 4)
    table = np.genfromtxt(io.StringIO(done.stdout), delimiter=",", names=True)
    assert "m" not in table.dtype.names
    expected = [7.765e-05, -0.00457546, -0.08236895, 0.2020616]
    np.testing.assert_allclose(table["phase_response_I"], expected, atol=2e-7)
