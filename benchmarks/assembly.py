"""The assembly's floating-point rate against dgemm, and its gain from a second thread.

Only the products' operations are counted, but the time is of the whole assembly, kernel included.
"""

import time

import numpy as np

import symkoop
from symkoop.dynamics.kinds import dynamics_of
from symkoop.kernel.assembly import Grams, assemble
from symkoop.solver.sources import Trajectories
from symkoop.support import lapack

PAPER = {"samples": 80_000, "dt": 3, "basis": 1000, "scale": "none"}
MATRIX = np.random.default_rng(0).normal(size=(2000, 2000))
CASES = {
    "No options": {},
    "Paper's size": PAPER,
    "Paper's size and τ": {**PAPER, "tau": 1e-5},
}


def fastest(*works):
    """The best time of each, taken in turns so that all meet the same load on the machine."""
    times = np.empty((15, len(works)))
    for turn, k in np.ndindex(times.shape):
        time.sleep(0.15)  # BLAS's threads spin for a while after a product
        start = time.perf_counter()
        works[k]()
        times[turn, k] = time.perf_counter() - start
    return times.min(axis=0)


def dgemm():
    with lapack.blas_threads(2):
        MATRIX @ MATRIX


def row(name, options):
    result = symkoop.solve("lorenz", **options)
    plan, kernel = result.kernel_basis.settings, result.kernel_basis.kernel
    source = Trajectories(dynamics_of(result.system), result.attractor, seed=0, threads=2)
    points, grams = source.embed(source.block(plan, 0)), Grams.zeros(kernel)
    assemble(grams, kernel, points, plan.precision, 2)
    operations = grams.operations
    one, two, product = fastest(
        lambda: assemble(grams, kernel, points, plan.precision, 1),
        lambda: assemble(grams, kernel, points, plan.precision, 2),
        dgemm,
    )
    rate, best = operations / two / 1e9, 2 * len(MATRIX) ** 3 / product / 1e9
    cells = (name, plan.width, plan.precision, f"{rate:.0f}", f"{best:.0f}")
    return f"| {' | '.join(map(str, cells))} | {rate / best:.2f} | {one / two:.2f} |"


def main():
    print("\n| Lorenz | Width | Precision | GFlop/s | dgemm's | Ratio | Two threads against one |")
    print("|---" * 7 + "|")
    for name, options in CASES.items():
        print(row(name, options))


if __name__ == "__main__":
    main()
