"""The paper's three experiments, at its settings, against the frequencies that it shows.

python benchmarks/paper.py [SEED ...]
"""

import sys

import numpy as np

import symkoop

COMMON = {"z": 0.1, "bandwidth": "variable", "scale": "none"}
SETTINGS = {
    "torus": {"samples": 60_000, "dt": 7**0.5, "tau": 3e-3, "basis": 400, "width": 5, **COMMON},
    "stepanoff": {"samples": 68_000, "dt": 3, "tau": 1e-6, "basis": 1500, "modes": 20, **COMMON},
    "lorenz": {"samples": 80_000, "dt": 3, "tau": 1e-5, "basis": 1000, **COMMON},
}


def nearest(values, target):
    return values[np.abs(values - target).argmin()]


def findings(seed):
    """Rows of the system, the measure, its bound, what was found, and whether that is within it."""
    torus, stepanoff, lorenz = (
        symkoop.solve(name, seed=seed, **options) for name, options in SETTINGS.items()
    )
    for target in (1.00, 5.49, 4.50):
        found = nearest(torus.eigenpairs.omega[:12], target)
        bound = f"{target:.2f} ± 0.015"
        yield "Torus", "eigenpair, of the 12 smoothest", bound, found, abs(found - target) < 0.015
    for label, target in (("1", 1), ("√30", 30**0.5)):
        error = abs(nearest(torus.modes.omega, target) - target)
        yield "Torus", f"error of the mode at {label}", "1e-4", error, error < 1e-4
    for target in (1.03, 2.10):
        found = nearest(stepanoff.modes.omega, target)
        yield "Stepanoff", "mode", f"{target:.2f} ± 3%", found, abs(found / target - 1) < 0.03
    omega, residual = lorenz.modes.omega[0], lorenz.modes.residual[0]
    yield "Lorenz", "first mode", "8.2 to 8.5", omega, 8.2 < omega < 8.5
    yield "Lorenz", "its residual", "0.8", residual, residual <= 0.8
    found = nearest(lorenz.eigenpairs.omega[:50], 8.46)
    yield (
        "Lorenz",
        "eigenpair, of the 50 smoothest",
        "8.46 ± 2%",
        found,
        abs(found / 8.46 - 1) < 0.02,
    )


def main():
    print("| System | Measure | Bound | Found |\n|---|---|---|---|")
    passed = True
    for seed in map(int, sys.argv[1:] or ["0"]):
        for system, measure, bound, found, within in findings(seed):
            shown = f"{found:.4g}" if found > 0.01 else f"{found:.0e}"
            print(f"| {system} | {measure} | {bound} | {shown}{'' if within else ' (missed)'} |")
            passed &= within
    return not passed


if __name__ == "__main__":
    sys.exit(main())
