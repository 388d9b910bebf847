"""Where outputs go, what their names ask for, and what happens when there is no room."""

import csv
import errno
import os
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from symkoop.cli.main import main
from symkoop.support.atomic import atomic_write

ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/fd and /dev/full")


def invoke(*words):
    return CliRunner().invoke(main, list(map(str, words)))


def as_process(*words, stdout):
    command = [sys.executable, "-m", "symkoop", *words]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True)


@ON_LINUX
def test_dev_stdout_is_appended_to_a_log(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with open(log, "a") as stdout:
        done = as_process("simulate", "vanderpol", "-n", "2", "-o", "/dev/stdout", stdout=stdout)
    assert done.returncode == 0
    assert log.read_text().startswith("earlier\nt,x,") and log.read_text().count("\n") == 4


@ON_LINUX
def test_an_archive_is_whole_after_it_is_appended_through_a_link(tmp_path):
    with open(tmp_path / "file.npz", "ab") as file:
        (tmp_path / "link").symlink_to(f"/dev/fd/{file.fileno()}")
        with atomic_write(tmp_path / "link") as stream:
            np.savez(stream, a=[1, 2])
    assert np.load(tmp_path / "file.npz")["a"].tolist() == [1, 2]


@ON_LINUX
@pytest.mark.parametrize(
    "words", [["systems"], ["--version"], ["simulate", "vanderpol", "-n", "2"]]
)
def test_a_full_standard_output_is_one_line(words):
    with open("/dev/full", "w") as full:
        done = as_process(*words, stdout=full)
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1 and "no space left" in done.stderr


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, os.strerror(errno.ENOMEM)),
        RuntimeError("can't start new thread"),
    ],
)
def test_memory_that_runs_out_is_one_line(monkeypatch, error):
    def fail(*arguments, **keywords):
        raise error

    monkeypatch.setattr("symkoop.pipeline.run", fail)
    done = invoke("solve", "vanderpol", "-q")
    assert done.exit_code == 1
    assert done.stderr.count("\n") == 1 and "memory ran out" in done.stderr


@pytest.fixture(scope="module")
def saved(solved, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "result.npz"
    solved("vanderpol").save(path)
    return path


def test_a_picture_is_drawn_in_the_format_of_its_name(tmp_path, saved):
    assert invoke("simulate", "vanderpol", "-t", 1, "-o", tmp_path / "x.JPG").exit_code == 0
    assert (tmp_path / "x.JPG").read_bytes().startswith(b"\xff\xd8")
    assert invoke("response", saved, "--index", 0, "-o", tmp_path / "x.png").exit_code == 0
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "words",
    [
        ["eval", "a.npz", "points.csv", "-o", "x.png"],
        ["simulate", "vanderpol", "-o", "x.gif"],
        ["simulate", "vanderpol", "-o", "x.xlsx"],
        ["response", "vanderpol", "-o", "x.csv.gz"],
        ["solve", "vanderpol", "-o", "x.png"],
    ],
)
def test_a_format_that_cannot_be_written_is_refused(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    done = invoke(*words)
    assert done.exit_code == 2 and "writes no ." in done.stderr
    assert not os.listdir()


def test_the_names_of_states_are_text_in_a_response(tmp_path):
    import sympy as sp

    import symkoop

    x, y = sp.Symbol("a,b"), sp.Symbol("=y")
    system = symkoop.System({x: y, y: (1 - x**2) * y - x}, initial={x: 2, y: 0})
    symkoop.solve(system).save(tmp_path / "odd.npz")
    header, *rows = csv.reader(invoke("response", tmp_path / "odd.npz").stdout.splitlines())
    assert header[:5] == ["phase", "t", "a,b", "'=y", "phase_response_a,b"]
    assert {len(row) for row in rows} == {len(header)}
