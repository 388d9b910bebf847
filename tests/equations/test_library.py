"""The bundled systems, and finding a system by path or name."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

from symkoop import InputError
from symkoop.cli.main import main
from symkoop.equations.library import bundled_systems, description, find_system


@pytest.mark.parametrize("name", bundled_systems())
def test_each_bundled_system_is_complete_and_credited(name):
    system = find_system(name)
    assert system.name == name and not system.warnings and not system.options
    assert re.fullmatch(r".{20,} \(.+\)", description(bundled_systems()[name]))
    assert np.array_equal(system.start(seed=0), system.start(seed=1))  # every start is given
    field = system.field_at(system.start()[None])
    assert np.isfinite(field).all() and field.any()


def test_a_users_file_comes_before_a_bundled_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lorenz").write_text("u' = -u")
    (tmp_path / "rossler").mkdir()
    assert find_system("lorenz").state_names == ("u",)
    assert find_system("rossler").state_names == ("x", "y", "z")
    assert find_system("VanDerPol").name == "vanderpol"


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("lorentz", "Did you mean 'lorenz'"),
        ("hodgkin-huxley", "Did you mean 'hodgkin_huxley'"),
        ("qqq", "`symkoop systems`"),
        ("systems/lorenz.txt", "give just its name, 'lorenz'"),
        ("models/neuron", r"Did you mean 'models.neuron\.ode'"),
        ("models/other.txt", "no file 'models/other.txt'. Check the path"),
        ("models", "folder"),
        ("dx/dt = -x", "not by its equations"),
        ("", "no file or bundled system"),
        ("a\0b/c", "no file"),
    ],
)
def test_what_is_not_found(tmp_path, monkeypatch, given, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "neuron.ode").write_text("v'=-v")
    with pytest.raises(InputError, match=words):
        find_system(given)


def test_the_command_lists_and_prints_systems():
    def run(*arguments):
        return CliRunner().invoke(main, ["systems", *arguments])

    names = [line.split()[0] for line in run().stdout.splitlines()]
    assert len(names) >= 30 and {"lorenz", "torus", "stepanoff"} <= set(names)
    assert [row["name"] for row in json.loads(run("--json").stdout)] == names
    assert run("rossler").stdout_bytes == bundled_systems()["rossler"].read_bytes()
    assert run("rosler").exit_code == 2
