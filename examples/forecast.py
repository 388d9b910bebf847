"""A forecast, an autocorrelation and a power spectrum of Lorenz's z, from a saved result."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import symkoop
from symkoop import plots

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--small", action="store_true", help="a quick, rough run")
parser.add_argument("-o", "--output", type=Path, default=Path("out"), metavar="DIR")
given = parser.parse_args()
given.output.mkdir(parents=True, exist_ok=True)

size = {"samples": 4000, "basis": 80} if given.small else {"basis": 1000}
symkoop.solve("lorenz", **size).save(given.output / "lorenz.npz")
result = symkoop.load(given.output / "lorenz.npz")

# Past its horizon a forecast fades to the mean, and a warning says so.
horizon = result.horizon("z")
start, times = result.samples.states[0], np.linspace(0, 4 * horizon, 600)
forecast = result.forecast("z", start, times)[0]
truth = result.trajectory(times, start).states[:, 2]
print(f"the forecast's horizon is t = {horizon:.2f}")

figure = Figure((12, 3.4), layout="constrained")
left, middle, right = figure.subplots(1, 3)
left.plot(times, truth, color="0.6", label="trajectory")
left.plot(times, forecast, label="forecast")
left.axvline(horizon, color="black", linewidth=0.8, linestyle=":", label="horizon")
left.set(xlabel="time $t$", ylabel="$z$", xmargin=0)
left.spines[["top", "right"]].set_visible(False)
left.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, frameon=False, fontsize="small")
plots.autocorrelation(result, "z", ax=middle)
plots.spectrum(result, "z", np.linspace(0, 30, 1500), ax=right)
figure.savefig(given.output / "forecast.png", dpi=40 if given.small else 150)
print(f"wrote {given.output / 'forecast.png'}")
