"""The tutorial's commands and code run, and print what the page shows."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest
from click.testing import CliRunner

from symkoop.cli.main import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
NUMBER = re.compile(r"\d+\.\d+")


def assert_shows(printed, shown):
    """The same first line, and each number that is shown to six digits or more."""
    assert shown.split("\n")[0].strip() == printed.strip().split("\n")[0].strip()
    found = [float(number) for number in NUMBER.findall(printed)]
    for number in NUMBER.findall(shown):
        if len(number.lstrip("0.")) > 6:
            assert pytest.approx(float(number), rel=1e-5) in found


def run_command(block):
    line, _, shown = block.partition("\n")
    outcome = CliRunner().invoke(main, shlex.split(line.removeprefix("$ symkoop ")))
    assert (outcome.exit_code, outcome.stderr) == (0, ""), line
    assert_shows(outcome.stdout, shown)


@pytest.mark.filterwarnings("error::symkoop.SymkoopWarning")
@pytest.mark.parametrize(
    ("page", "files"),
    [
        ("tutorial", ("lorenz.html", "tutorial-lorenz.png", "sweep/index.html")),
        pytest.param("tutorial-bifurcations", ("neuron.html", "gate.png"), marks=pytest.mark.slow),
    ],
)
def test_the_tutorials(page, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {}
    for file, language, block in BLOCK.findall((ROOT / f"docs/{page}.md").read_text("utf-8")):
        if file:
            Path(file).write_text(block, encoding="utf-8")
        elif language == "console":
            run_command(block)
        elif language == "python":
            exec(block, names)
    for made in files:
        assert Path(made).stat().st_size > 10_000
