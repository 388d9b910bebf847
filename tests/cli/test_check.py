import json
import subprocess
import sys

from click.testing import CliRunner

from symkoop.cli.main import main


def check(tmp_path, text, *options):
    (tmp_path / "mine.txt").write_text(text, "utf-8")
    return CliRunner().invoke(main, ["check", str(tmp_path / "mine.txt"), *options])


def test_the_json_has_the_documented_keys():
    result = CliRunner().invoke(main, ["check", "lorenz", "--json", "-p", "rho=9/2"])
    assert json.loads(result.stdout) == {
        "name": "lorenz",
        "states": ["x", "y", "z"],
        "parameters": {"sigma": 10, "rho": 4.5, "beta": 8 / 3},
        "initial": [1, 1, 1],
        "field": [0, 2.5, 1 - 8 / 3],
    }


def test_the_text_shows_how_the_file_was_understood(tmp_path):
    result = check(tmp_path, "# Top\x1b[2J\nẍ = −k(x − 1)² + u\nu = cos(t); k = 2; z = 1; x(0) = 3")
    for line in ("x'' = -k*(x - 1)^2 + u", "u = cos(t)", "k = 2", "(not given)", "x'' = -7"):
        assert line in result.stdout
    assert "\x1b" not in result.stdout
    assert "mine.txt:3: the parameter 'z' is not used" in result.stderr


def test_a_start_outside_the_domain_is_null_with_a_warning(tmp_path):
    result = check(tmp_path, "x' = log(x); x(0) = -1", "--json")
    assert (result.exit_code, json.loads(result.stdout)["field"]) == (0, [None])
    assert "dx/dt is not finite at the start" in result.stderr


def test_an_unknown_override_is_an_error():
    result = CliRunner().invoke(main, ["check", "lorenz", "-p", "roh=1"])
    assert result.exit_code == 2
    assert "Did you mean 'rho'?" in result.stderr


def test_nothing_heavy_is_imported():
    script = (
        "import sys; from symkoop.cli.main import main; main(['check', 'lorenz'], "
        "standalone_mode=False); sys.exit(len({'numba', 'scipy', 'matplotlib'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
