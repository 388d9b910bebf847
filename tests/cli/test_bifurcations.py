"""`symkoop bifurcations`, and what it writes."""

import csv
import json

import pytest
from click.testing import CliRunner

from symkoop.cli.main import main

BAUTIN = """# <b>A fold</b> of $cycles
x' = x*g - y; y' = y*g + x; g = p + (x^2 + y^2) - (x^2 + y^2)^2; p = 0; x(0) = 0.1; y(0) = 0"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bautin.txt").write_text(BAUTIN)
    return lambda *more: CliRunner().invoke(main, ["bifurcations", "bautin.txt", *more])


def test_json_and_csv_hold_the_same_branches(run, tmp_path):
    found = json.loads(run("--vary", "p=-1/2:1/2", "--json", "-o", "out.csv").stdout)
    fold, hopf = found["points"]
    assert (fold["kind"], hopf["kind"], hopf["criticality"]) == (
        "cycle fold",
        "hopf",
        "subcritical",
    )
    assert sum(each**2 for each in fold["state"]) == pytest.approx(0.5, abs=1e-5)
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    for index, branch in enumerate(found["branches"]):
        own = [row for row in rows if row["branch"] == str(index)]
        assert [float(row["p"]) for row in own] == branch["value"]
        assert [float(row["y_max"]) for row in own] == branch["max"]["y"]
        assert [row["stable"] == "1" for row in own] == branch["stable"]


def test_the_terminal_the_picture_and_the_report(run, tmp_path):
    done = run("--vary", "p=-0.5:0.5", "--show", "y", "-o", "out.png", "--report", "out.html")
    assert "-0.25 to 0: rest and oscillation coexist" in done.stdout
    assert "hopf, subcritical" in done.stdout
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    page = (tmp_path / "out.html").read_text()
    assert "cycle fold" in page and "data:image/png" in page and "<b>A fold" not in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", "p=0:1:11"], "NAME=LOW:HIGH"),
        (["--vary", "P=0:1"], "Did you mean 'p'"),
        (["--vary", "p=0:one"], "one"),
        (["--vary", "p=0:1", "--show", "z"], "not a state"),
        (["--vary", "p=0:1", "-o", "out.xlsx"], "no .xlsx"),
        (["--vary", "p=0:1", "-o", "bautin.txt"], "overwrite"),
    ],
)
def test_bad_arguments_say_what_is_wrong(run, arguments, words):
    done = run(*arguments)
    assert done.exit_code == 2 and words in done.stderr
