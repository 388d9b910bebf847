import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.filterwarnings("ignore::symkoop.SymkoopWarning")
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_runs_and_writes_only_where_it_is_told(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.setattr(sys, "argv", [str(path), "--small", "-o", "made"])
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out
    assert {each.name for each in tmp_path.iterdir()} <= {"made"}
    assert all(file.stat().st_size for file in tmp_path.rglob("*.png"))
