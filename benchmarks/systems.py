"""Whole `symkoop solve` commands, on bundled systems and large ones. Run it on an idle machine.

python benchmarks/systems.py [bundled] [growth]
python benchmarks/systems.py earlier CHECKOUT

The cache holds the shared code, and a large system is new to it. `earlier` sets double_pendulum
beside another checkout of symkoop, taking turns.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

from commands import compile_bytecode, run, table
from large_systems import chain, kuramoto, lorenz96

HERE = Path(__file__).resolve().parents[1]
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


def earlier(folder, checkout):
    def once(place):
        command = (sys.executable, "-P", "-m", "symkoop", "solve", "double_pendulum", "--json")
        return run(*command, SYMKOOP_CACHE=folder / "cache", PYTHONPATH=place)

    compile_bytecode(checkout / "symkoop")
    turns = [(once(HERE), once(checkout)) for _ in range(6)][1:]
    now, then = (median(each.seconds for each in runs) for runs in zip(*turns, strict=True))
    ours, theirs = ([x["omega"] for x in each.json["modes"]] for each in turns[0])
    gap = max(min(abs(omega / other - 1) for other in ours) for omega in theirs)
    print(f"{now:.2f} s against {then:.2f} s: {then / now:.2f}. The lines differ by {gap:.0e}.")


def main():
    parts = {"bundled": bundled, "growth": growth}
    compile_bytecode(HERE / "symkoop")
    with tempfile.TemporaryDirectory() as folder:
        if sys.argv[1:2] == ["earlier"]:
            return earlier(Path(folder), Path(sys.argv[2]).resolve())
        solve("lorenz", Path(folder))
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
