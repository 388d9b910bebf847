"""A sweep with `--quick` against the same sweep without, and a map of locking.

python benchmarks/quick.py [sweep] [map] [--small]
"""

import argparse
import tempfile
import time
from collections import Counter

import symkoop

SYSTEM = "forced_vanderpol"


def timed(amplitudes, frequencies, quick):
    sweeps = {"A": f"0.2:3:{amplitudes}", "omega": f"0.4:3.4:{frequencies}"}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        batch = symkoop.solve_batch(SYSTEM, folder, sweeps=sweeps, quick=quick)
        return batch, time.perf_counter() - start


def sweep(small):
    grid = (1, 3) if small else (6, 8)
    (whole, slow), (quick, fast) = timed(*grid, False), timed(*grid, True)
    answers = ([(x.regime, x.least_period, x.locking) for x in each] for each in (whole, quick))
    same = sum(a == b for a, b in zip(*answers, strict=True))
    print(f"{len(quick)} cases: {slow:.1f} s in full, {fast:.1f} s quick: {slow / fast:.1f}")
    print(f"{same} have the same regime, period and locking")


def locking_map(small):
    batch, seconds = timed(*((2, 2) if small else (50, 50)), True)
    counts = Counter(row.ratio or row.regime or row.status for row in batch)
    print(f"{len(batch)} cases in {seconds:.0f} s: {dict(counts.most_common())}")


if __name__ == "__main__":
    parts = {"sweep": sweep, "map": locking_map}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART")
    parser.add_argument("--small", action="store_true", help="only check that it runs")
    given = parser.parse_args()
    timed(1, 2, False)  # compiles
    for part in given.parts:
        parts[part](given.small)
