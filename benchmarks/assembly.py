"""The assembly's floating-point rate against dgemm, and its gain from a second thread.

Only the products' operations are counted, but the time is of the whole assembly, kernel included.
"""

import time

import numpy as np

import symkoop
from symkoop import lapack
from symkoop.kernel.assembly import Grams, assemble
from symkoop.sampling.flow import Flow
from symkoop.solver.sources import Trajectories

PAPER = {"samples": 80_000, "dt": 3, "basis": 1000, "scale": "none"}
CASES = {
    "No options": {},
    "Paper's size": PAPER,
    "Paper's size and τ": {**PAPER, "tau": 1e-5},
}


def fastest(work):
    times = []
    for _ in range(5):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def row(name, options, dgemm):
    result = symkoop.solve("lorenz", **options)
    plan, kernel = result.solution.plan, result.solution.kernel
    source = Trajectories(Flow(result.system), result.survey, seed=0, threads=2)
    points, grams = source.embed(source.block(plan, 0)), Grams.zeros(kernel)
    assemble(grams, kernel, points, plan.precision, 2)
    operations = grams.operations
    one = fastest(lambda: assemble(grams, kernel, points, plan.precision, 1))
    two = fastest(lambda: assemble(grams, kernel, points, plan.precision, 2))
    rate = operations / two
    cells = (name, plan.width, plan.precision, f"{rate / 1e9:.0f} GFlop/s")
    return f"| {' | '.join(map(str, cells))} | {rate / dgemm:.2f} | {one / two:.2f} |"


def main():
    matrix = np.random.default_rng(0).normal(size=(2000, 2000))
    with lapack.blas_threads(2):
        dgemm = 2 * 2000**3 / fastest(lambda: matrix @ matrix)
    print(
        f"\n| Lorenz | Width | Precision | Rate | Against dgemm ({dgemm / 1e9:.0f} GFlop/s) |",
        end="",
    )
    print(" Two threads against one |\n|---|---|---|---|---|---|")
    for name, options in CASES.items():
        print(row(name, options, dgemm))


if __name__ == "__main__":
    main()
