"""Small systems, and the means to run `symkoop batch` as a process and watch it."""

import csv
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

# For mu < 0 a focus that rings at 2; for mu > 0 a circle of frequency 2 − mu/2.
HOPF = """
x' = (mu - r2)*x - (w - r2/2)*y
y' = (mu - r2)*y + (w - r2/2)*x
r2 = x^2 + y^2
mu = 1, w = 2
x(0) = 0.5, y(0) = 0
[solve]
basis = 20
"""
QUICK = HOPF + "samples = 1000\n"
ENDLESS = HOPF + "samples = 100000000000\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@contextmanager
def running(*arguments, program=("-m", "symkoop", "batch"), **settings):
    """The command in a process group of its own, as a shell would start it."""
    process = subprocess.Popen(
        [sys.executable, *program, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **settings,
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def finish(process, seconds=300):
    """The exit status, and what was written to standard error."""
    errors = process.communicate(timeout=seconds)[1]
    assert "Traceback" not in errors
    return process.returncode, errors


def summary(folder):
    with suppress(FileNotFoundError), open(folder / "summary.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))
    return []


def stamps(folder, pattern="*.npz"):
    """These change if a file is written again, even with the same content."""
    return {x.name: (x.stat().st_ino, x.stat().st_mtime_ns) for x in folder.glob(pattern)}


def workers_of(process):
    return [child for child in psutil.Process(process.pid).children() if is_alive(child)]


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def wait_until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "this never came about"
        time.sleep(0.01)
    return found
