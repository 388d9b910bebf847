"""The cases of text-cases.json, through `symkoop check` and through the compiled field."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from symkoop import System
from symkoop.cli.main import main
from symkoop.dynamics.kinds import dynamics_of

CASES = json.loads(Path(__file__).with_name("text-cases.json").read_text("utf-8"))
READ = [pytest.param(case, id=case["name"]) for case in CASES if "error" not in case]
REFUSED = [pytest.param(case, id=case["name"]) for case in CASES if "error" in case]


def check(case, path):
    path.write_text(case["text"], "utf-8")
    overrides = [f"--param={name}={value}" for name, value in case.get("params", {}).items()]
    return CliRunner().invoke(main, ["check", str(path), "--json", *overrides])


@pytest.mark.parametrize("case", READ)
def test_check_and_the_compiled_field_give_the_right_answer(case, tmp_path):
    result = check(case, tmp_path / "case.txt")
    assert (result.exit_code, result.stderr) == (0, "")
    shown = json.loads(result.stdout)
    assert shown["states"] == case["states"]
    assert shown["field"] == pytest.approx(case["field"], rel=1e-14)
    system = System.from_text(case["text"]).with_parameters(case.get("params"))
    if system.delays:  # its compiled field is in other variables
        return
    compiled = dynamics_of(system).velocity(np.array([shown["initial"]]))[0]
    assert compiled == pytest.approx(case["field"], rel=1e-14)


@pytest.mark.parametrize("case", REFUSED)
def test_a_wrong_file_is_refused_with_its_line_and_cause(case, tmp_path):
    path = tmp_path / "case.txt"
    result = check(case, path)
    assert (result.exit_code, result.stdout) == (2, "")
    line, mentions = case["error"]["line"], case["error"]["mentions"]
    assert result.stderr.startswith(f"error: {path}:{line or ''}")
    assert (mentions or "") in result.stderr.splitlines()[0].removeprefix(f"error: {path}")
