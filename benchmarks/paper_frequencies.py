"""Every frequency that the paper reports, with symkoop's bandwidth and with the paper's rule.

python benchmarks/paper_frequencies.py [SYSTEM ...]

The paper puts ε, and the density's own ε̄, where the logarithm of the kernel sum rises most steeply
with that of the bandwidth. Here that rule is turned into the mean kernel value that it gives.
"""

import sys
import warnings
from unittest import mock

import numpy as np
from paper import SETTINGS

import symkoop
from symkoop.dynamics.kinds import dynamics_of
from symkoop.kernel.bandwidth import squared_distances, variable_bandwidth

# The paper's index j of each eigenpair, which counts both signs of ω, and its frequency.
REPORTED = {
    "torus": ((1, 1.00), (3, 5.49), (6, 4.50)),
    "stepanoff": ((1, 0.49), (3, 1.03), (21, 2.10)),
    "lorenz": ((1, 2.23), (32, 8.46), (63, 15.9), (100, 16.8)),
}


def mean_kernel_at_steepest(separations):
    scales = np.median(separations) * np.geomspace(1e-4, 10, 60)
    means = np.array([np.exp(-separations / scale).mean() for scale in scales])
    return means[np.gradient(np.log(means)).argmax()]


def with_papers_rule(name, ours):
    samples, settings = ours.samples[:2000], SETTINGS[name]
    y = ours.attractor.embedding.apply(dynamics_of(ours.system), samples.states)[0]
    separations = squared_distances(y, y)
    with mock.patch("symkoop.kernel.bandwidth._MEAN_KERNEL", mean_kernel_at_steepest(separations)):
        inverse = variable_bandwidth(y, ours.kernel_basis.settings.floor).inverse_radii(y)
        width = settings["basis"] * mean_kernel_at_steepest(
            separations * np.outer(inverse, inverse)
        )
        return symkoop.solve(name, **{**settings, "width": round(width, 1)})


def cells(result, index, omega):
    """The nearest of the 50 smoothest eigenpairs, or as many as the paper's index; and mode."""
    pairs, modes = result.eigenpairs.omega[: max(index, 50)], result.modes
    pair, mode = abs(pairs - omega).argmin(), abs(modes.omega - omega).argmin()
    is_near = abs(modes.omega[mode] - omega) < 0.15 * omega
    found = f"{modes.omega[mode]:.3g} ± {modes.error[mode]:.0g}" if is_near else "none"
    return f"{pairs[pair]:.3g} (no. {pair + 1}) | {found}"


def main(names):
    print("| System | Paper | Eigenpair | Mode | Eigenpair, paper's rule | Mode, paper's rule |")
    print("|---|---|---|---|---|---|")
    notes = []
    for name in names:
        ours = symkoop.solve(name, **SETTINGS[name])
        theirs = with_papers_rule(name, ours)
        for index, omega in REPORTED[name]:
            found = " | ".join(cells(each, index, omega) for each in (ours, theirs))
            print(f"| {name.capitalize()} | ω_{index} = {omega:.3g} | {found} |", flush=True)
        for rule, each in (("symkoop's", ours), ("the paper's", theirs)):
            notes.append(
                f"{name}, {rule} bandwidth: width {each.settings['width']:.3g}, "
                f"{each.settings['basis_kept']} functions above rounding, "
                f"first residual {each.modes.residual[0]:.2g}"
            )
    print("", *notes, sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", symkoop.SymkoopWarning)
    main(sys.argv[1:] or REPORTED)
