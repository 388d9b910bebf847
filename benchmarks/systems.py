"""Whole `symkoop solve` commands, on bundled systems and large ones. Run it on an idle machine.

python benchmarks/systems.py [bundled] [growth]

The cache holds the shared code, and a large system is new to it.
"""

import sys
import tempfile
from pathlib import Path

from commands import compile_bytecode, run, table
from large_systems import chain, kuramoto, lorenz96

BUNDLED = ("vanderpol", "oregonator", "hodgkin_huxley", "duffing", "moore_spiegel", "stepanoff")
BUNDLED += ("double_pendulum",)


def solve(system, folder, repeats=1):
    command = (sys.executable, "-m", "symkoop", "solve", system, "--json")
    return run(*command, repeats=repeats, SYMKOOP_CACHE=folder / "cache")


def written(folder, equations, size):
    path = folder / f"{equations.__name__}{size}.txt"
    path.write_text(equations(size))
    return path


def row(title, timed):
    modes = timed.json["modes"]
    first = f"{modes[0]['residual']:.2g}" if modes else "no mode"
    regime = timed.json["regime"]
    return title, f"{timed.seconds:.1f} s", f"{timed.gibibytes:.2f} GiB", f"{regime}, {first}"


def bundled(folder):
    def rows():
        for name in BUNDLED:
            solve(name, folder)
            yield row(f"`{name}`, warm", solve(name, folder, repeats=5))
        yield row("Kuramoto, 25 phases, all coupled", solve(written(folder, kuramoto, 25), folder))

    table(("Work", "Time", "Peak memory", "Regime, first residual"), rows())


def growth(folder):
    def rows():
        for states in (100, 300, 1000):
            systems = written(folder, lorenz96, states), written(folder, chain, states // 2)
            runs = (solve(system, folder) for system in systems)
            yield f"{states:,}", *(f"{x.seconds:.1f} s, {x.gibibytes:.2f} GiB" for x in runs)

    table(("States", "Lorenz 96", "Forced chain"), rows())


def main():
    parts = {"bundled": bundled, "growth": growth}
    compile_bytecode(Path(__file__).resolve().parents[1] / "symkoop")
    with tempfile.TemporaryDirectory() as folder:
        solve("lorenz", Path(folder))
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
