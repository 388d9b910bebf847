"""symkoop beside its peers, and beside the machine. Run it while nothing else runs.

pip install ".[benchmark]" && python benchmarks/speed.py [PART ...]

The parts are lorenz, torus, assembly, streaming and start. `paper` is `lorenz` with one peer and
three turns.

Times are of whole processes. symkoop's include its sampling; the peers are handed their snapshots.
"""

import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from commands import compile_bytecode, median_run, run, table

HERE = Path(__file__).parent
SYMKOOP = (sys.executable, "-m", "symkoop")
PAPER = "--samples 80000 --dt 3 --z 0.1 --tau 1e-5 --basis 1000 --landmarks 2000 --scale none"
LORENZ_PEAK = 8.28  # of the power spectrum of z, from a long trajectory
LIBRARIES = "import gc, os; gc.disable(); import sympy, scipy.linalg; os._exit(0)"
SNAPSHOTS = """
import sys, numpy as np
from scipy.integrate import odeint
field = lambda x, t: (10 * (x[1] - x[0]), x[0] * (28 - x[2]) - x[1], x[0] * x[1] - 8 / 3 * x[2])
np.save(sys.argv[1] + "/lorenz.npy", odeint(field, [1, 1, 1], 0.1 * np.arange(80_500))[500:])
angles = np.outer(0.25 * np.arange(60_000), [1, 30**0.5])
np.save(sys.argv[1] + "/torus.npy", np.hstack([np.cos(angles), np.sin(angles)]))
"""


def solve(arguments, repeats=3, **environment):
    return run(*SYMKOOP, "solve", *arguments.split(), "--json", repeats=repeats, **environment)


def peer(*arguments, repeats=1):
    return run(sys.executable, "-W", "ignore", HERE / "peers.py", *arguments, repeats=repeats)


def compare(runs, error, reference):
    table(
        ("Tool", "Time", "Peak memory", "Frequency error", f"Speed against {reference}"),
        (
            (
                name,
                f"{each.seconds:.2f} s",
                f"{each.gibibytes:.2f} GiB",
                f"{error(each.omegas):.0e}",
                f"{runs[reference].seconds / each.seconds:.1f}",
            )
            for name, each in runs.items()
        ),
    )


def share(part, whole):
    return f"{part:.2f} s, {part / whole:.0%}"


def stages(runs):
    seconds = {name: each.json["seconds"] for name, each in runs.items()}
    for name, each in runs.items():
        seconds[name] = {"start-up": each.seconds - sum(seconds[name].values()), **seconds[name]}
    table(
        ("Stage", *runs),
        (
            (stage, *(share(seconds[name].get(stage, 0), runs[name].seconds) for name in runs))
            for stage in dict.fromkeys(stage for each in seconds.values() for stage in each)
        ),
    )


def paper(folder):
    lorenz(folder, all_peers=False, count=3)


def lorenz(folder, all_peers=True, count=5):
    data = (folder / "lorenz.npy", 0.1)
    # In turns, as a shared host's speed changes from one minute to the next.
    turns = [
        (
            solve(f"lorenz {PAPER}"),
            solve("lorenz"),
            peer("kooplearn", *data, 80_000, 1000, 0.1, 1e-9),
        )
        for _ in range(count)
    ]
    paper_size, no_options, kooplearn = map(median_run, zip(*turns, strict=True))
    ours = {"symkoop, paper's size": paper_size, "symkoop, no options": no_options}
    theirs = {"kooplearn": kooplearn}
    if all_peers:
        theirs["deeptime, N = 3,000"] = peer("deeptime", *data, 3000, 0, 0.02, 1e-6)
        theirs["PyDMD, N = 3,000"] = peer("pydmd", *data, 3000, 300, 0.02, 0)
    # The peers' slowest modes are the switching between lobes, so those are passed over.
    compare(
        ours | theirs,
        lambda omegas: abs(next(omega for omega in omegas if omega > 5) - LORENZ_PEAK),
        "kooplearn",
    )
    for name, each in ours.items():
        print(f"\n{name}: the first residual is {each.json['modes'][0]['residual']:.2f}")
    ratios = (f"{turn[2].seconds / turn[0].seconds:.1f}" for turn in turns)
    print(f"\nThe paper's size against kooplearn, in each turn: {', '.join(ratios)}")
    stages(ours)


def torus(folder):
    """Each peer at the least size, and a bandwidth found by search, at which it reaches 1e-8."""

    def error(omegas):
        return max(min(abs(omega - exact) for omega in omegas) for exact in (1, 30**0.5))

    data = (folder / "torus.npy", 0.25)
    ours = {"symkoop": solve("torus")}
    theirs = {
        "deeptime": peer("deeptime", *data, 200, 0, 0.03, 1e-9, repeats=3),
        "PyDMD": peer("pydmd", *data, 200, 50, 0.03, 0, repeats=3),
        "kooplearn": peer("kooplearn", *data, 20_000, 100, 0.1, 1e-12, repeats=3),
    }
    compare(ours | theirs, error, min(theirs, key=lambda name: theirs[name].seconds))
    stages(ours)


def assembly(folder):
    print(run(sys.executable, HERE / "assembly.py").output, end="")


def streaming(folder):
    small, large = (solve(f"lorenz --samples {count}", repeats=1) for count in (300_000, 3_000_000))
    time_ratio, memory_ratio = large.seconds / small.seconds, large.gibibytes / small.gibibytes
    table(
        ("Samples", "Time", "Peak memory"),
        [
            ("3e5", f"{small.seconds:.1f} s", f"{small.gibibytes:.2f} GiB"),
            ("3e6", f"{large.seconds:.1f} s", f"{large.gibibytes:.2f} GiB"),
            ("ratio", f"{time_ratio:.1f}", f"{memory_ratio:.2f}"),
        ],
    )


def start(folder):
    def extra(system):
        first, second = (solve(system, n, SYMKOOP_CACHE=str(folder / "cache")) for n in (1, 3))
        ratio = first.seconds / second.seconds
        return f"{first.seconds - second.seconds:.1f} s more, {ratio:.1f} times as long"

    rows = [("The first run after installing", extra("lorenz"))]
    rows += [
        (f"A new system: {name}", extra(name))
        for name in ("rossler", "hodgkin_huxley", "oregonator")
    ]
    for command in ("--help", "check lorenz"):
        seconds = run(*SYMKOOP, *command.split(), repeats=5).seconds
        rows.append((f"`symkoop {command}`", f"{seconds:.2f} s"))
    floor = run(sys.executable, "-c", LIBRARIES, repeats=5).seconds
    rows.append(("Python importing SymPy and `scipy.linalg`", f"{floor:.2f} s"))
    table(("Start", "Time"), rows)


def main():
    parts = {part.__name__: part for part in (lorenz, torus, assembly, streaming, start)}
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, as a child's peak memory starts from its parent's.
        run(sys.executable, "-c", SNAPSHOTS, folder)
        compile_bytecode(Path(find_spec("symkoop").origin).parent)
        for system in ("lorenz", "torus"):
            solve(system, repeats=1)
        for name in sys.argv[1:] or parts:
            (parts | {"paper": paper})[name](Path(folder))


if __name__ == "__main__":
    main()
