import ast
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner

from symkoop.cli.main import main
from symkoop.support.options import OPTION_NAMES

COMMAND = [sys.executable, "-m", "symkoop"]


def invoke(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_the_table_gives_the_frequency_and_says_how_to_read_it():
    outcome = invoke("solve", "vanderpol")
    assert (outcome.exit_code, outcome.stderr) == (0, "")
    for words in ("periodic", "0.942955", "6.66328", "residual", "weight", "radians"):
        assert words in outcome.stdout


def test_json_has_every_field_and_every_option():
    found = strict_json(invoke("solve", "vanderpol", "-p", "mu=2", "--modes", "3", "--json").stdout)
    assert found["format"] == 1
    assert found["system"]["parameters"] == {"mu": 2.0}
    assert set(OPTION_NAMES) <= set(found["settings"])
    columns = {"omega", "period", "residual", "weight", "label", "error", "decay", "decay_error"}
    assert [set(mode) for mode in found["modes"]] == [columns] * 3
    assert found["modes"][0]["period"] == pytest.approx(7.6298745, rel=1e-7)
    energies = [pair["energy"] for pair in found["eigenpairs"]]
    assert energies == sorted(energies)
    assert (found["equilibrium"], found["warnings"]) == (None, [])
    assert found["seconds"]["assembly"] > 0


def test_the_eigenpairs_are_printed_with_their_residuals():
    lines = invoke("solve", "stuart_landau", "--eigenpairs", "2").stdout.splitlines()
    first = next(k for k, line in enumerate(lines) if line.split()[:1] == ["eigenpair"])
    pairs = strict_json(invoke("solve", "stuart_landau", "--json").stdout)["eigenpairs"]
    for row, pair in zip(lines[first + 2 : first + 4], pairs, strict=False):
        shown = [float(cell) for cell in row.split()[1:]]
        assert shown == pytest.approx([pair["omega"], pair["energy"], pair["residual"]], rel=0.06)
    assert not lines[first + 4].strip()


def test_an_equilibrium_is_an_answer(tmp_path):
    path = tmp_path / "damped.txt"
    path.write_text("x'' = -2x' - 5(x - 3)")
    found = strict_json(invoke("solve", str(path), "--json").stdout)
    assert (found["regime"], found["modes"], found["eigenpairs"]) == ("equilibrium", [], [])
    assert found["equilibrium"]["state"] == pytest.approx([3, 0], abs=1e-9)
    assert sorted(im for _, im in found["equilibrium"]["eigenvalues"]) == pytest.approx([-2, 2])
    outcome = invoke("solve", str(path))
    assert outcome.exit_code == 0
    assert "comes to rest" in outcome.stdout


def test_a_blow_up_has_status_1(tmp_path):
    path = tmp_path / "runaway.txt"
    path.write_text("x' = x^2; x(0) = 1")
    outcome = invoke("solve", str(path))
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert "blow" in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "mentions"),
    [
        (["nowhere.txt"], "nowhere.txt"),
        (["lorenz", "--samples", "-5"], "samples"),
        (["lorenz", "--width", "wide"], "width"),
        (["lorenz", "--sampels", "5"], "--samples"),
        (["lorenz", "-p", "rho"], "NAME=VALUE"),
        (["lorenz", "-p", "roh=3"], "rho"),
    ],
)
def test_bad_input_has_status_2(arguments, mentions):
    outcome = invoke("solve", *arguments)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert mentions in outcome.stderr


def test_codegen_prints_python_for_the_field_and_the_kernel():
    nodes = ast.walk(ast.parse(invoke("codegen", "lorenz").stdout))
    names = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    assert {"field", "jacobian", "chart", "kernel", "sharpness"} <= names


def test_help_imports_nothing_heavy():
    heavy = "{'numpy', 'sympy', 'numba', 'scipy', 'matplotlib'}"
    code = f"import sys, symkoop.cli.main; sys.exit(len({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_stops_a_long_solve():
    screen, terminal = os.openpty()
    arguments = [*COMMAND, "solve", "lorenz", "--samples", "1e10"]
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(arguments, stderr=terminal, env=environment) as process:
        os.close(terminal)
        try:
            shown, deadline = b"", time.monotonic() + 300
            while b"Assembling" not in shown and time.monotonic() < deadline:
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            while b"interrupted" not in shown and time.monotonic() < deadline:
                shown += os.read(screen, 4096)
            assert process.wait(30) == 130
        finally:
            process.kill()
            os.close(screen)
    assert b"Traceback" not in shown
