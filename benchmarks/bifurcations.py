"""Five bifurcation diagrams, beside AUTO-07p (Debian's `auto-07p`, with gfortran).

    python benchmarks/bifurcations.py [--only NAME ...] [--repeats 3]

symkoop gets the equations and the range. AUTO also gets a first solution, its steps, its mesh, its
tolerances, and the points at which to switch branches. Each time is the least of the repeats, for
the whole command. AUTO's is given with and without compiling the model, and symkoop's for the
command, once compiled, and for the call of `find_bifurcations` within a process.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

import symkoop

BAUTIN = (
    "x' = x*g - y; y' = y*g + x; g = p + (x^2 + y^2) - (x^2 + y^2)^2; p = 0; x(0) = 0.1; y(0) = 0"
)
LORENZ = (
    "x' = 10*(y - x); y' = x*(p - z) - y; z' = x*y - 8/3*z; p = 28; x(0) = 1; y(0) = 1; z(0) = 1"
)
ROSSLER = "x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - p); p = 2; x(0) = 1; y(0) = 1; z(0) = 0.1"
FITZHUGH = "v' = v - v^3/3 - w + p; w' = 0.08*(v + 0.7 - 0.8*w); p = 0; v(0) = -1; w(0) = 0"
HODGKIN = """
V' = p - 120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.4)
m' = 0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m
h' = 0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))
n' = 0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n
p = 0; V(0) = -65; m(0) = 0.05; h(0) = 0.6; n(0) = 0.32
"""
REST = "rest = note(run(e='model', IPS=1, ICP=[1], **common))"
ORBITS = "note(run({}, IPS=2, ICP=[1, 11], **dict(common, {})))"


@dataclass
class Case:
    text: str
    span: tuple[float, float]
    longest_step: float
    script: list[str]
    from_orbit: bool = False


CASES = {
    "Bautin": Case(BAUTIN, (-0.5, 0.5), 0.05, [REST, ORBITS.format("rest('HB1')", "NTST=20")]),
    "Lorenz": Case(
        LORENZ,
        (0.5, 30),
        0.5,
        [
            REST,
            *(
                ORBITS.format(f"rest('HB{k}')", "NTST=50, UZSTOP={11: 10}, ILP=0, ISP=0")
                for k in (1, 2)
            ),
        ],
    ),
    "Rössler": Case(
        ROSSLER,
        (2, 4),
        0.2,
        [
            "one = note(run(e='model', dat='orbit', IPS=2, ICP=[1, 11], **dict(common, NTST=30)))",
            "two = " + ORBITS.format("one('PD1')", "ISW=-1, NTST=60"),
            ORBITS.format("two('PD1')", "ISW=-1, NTST=120"),
        ],
        from_orbit=True,
    ),
    "FitzHugh-Nagumo": Case(
        FITZHUGH,
        (0, 2),
        0.5,
        [REST, ORBITS.format("rest('HB1')", "NTST=80, UZSTOP={11: 22.82}")],
    ),
    "Hodgkin-Huxley": Case(
        HODGKIN, (0, 200), 1.0, [REST, ORBITS.format("rest('HB1')", "NTST=80, UZSTOP={1: 154.4}")]
    ),
}
SCRIPT = """
import json
found = []
def note(result):
    for kind in ('LP', 'BP', 'HB', 'PD', 'TR'):
        found.extend([kind, each['PAR(1)']] for each in result(kind))
    stops = [x for x in result('UZ') if abs(x['PERIOD'] - 10) < 0.01]
    found.extend(['infinite period', x['PAR(1)']] for x in stops)
    return result
common = dict(NDIM={size}, NCOL=4, ISP=2, ILP=1, JAC=0, NMX=2000, NPR=0, MXBF=5, IAD=3, IID=0,
              DS={step}/10, DSMIN=1e-8, DSMAX={step}, EPSL=1e-9, EPSU=1e-9, EPSS=1e-7, ITMX=12,
              RL0={low} - 1e-6, RL1={high})
{script}
json.dump(found, open('found.json', 'w'))
"""
FORTRAN = """
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer ndim, icp(*), ijac
  double precision u(ndim), par(*), f(ndim), dfdu(ndim, ndim), dfdp(ndim, *)
{rates}
end
subroutine stpnt(ndim, u, par, t)
  integer ndim
  double precision u(ndim), par(*), t
  par(1) = {value}
{start}
end
""" + "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))
KINDS = {"hopf": "HB", "fold": "LP", "cycle fold": "LP", "branch": "BP", "period doubling": "PD"}


def write_auto_files(case: Case, folder: Path) -> None:
    system = symkoop.System.from_text(case.text).with_parameters({"p": case.span[0]})
    names = {state: sp.Symbol(f"u({at})") for at, state in enumerate(system.states, 1)}
    rates = []
    for at, rate in enumerate(plain_rates(case.text, system), 1):
        rate = rate.subs(
            {sp.Symbol(x.name): y for x, y in names.items()} | {sp.Symbol("p"): sp.Symbol("par(1)")}
        )
        rates.append(f"  f({at}) = {sp.fcode(rate, source_format='free', standard=95)}")
    result = symkoop.solve(system)
    state = result.samples.states[0] if case.from_orbit else result.equilibrium.state
    start = [f"  u({at}) = {value:.16e}".replace("e", "d") for at, value in enumerate(state, 1)]
    value = f"{case.span[0]:.16e}".replace("e", "d")
    source = FORTRAN.format(rates="\n".join(rates), start="\n".join(start), value=value)
    (folder / "model.f90").write_text(source)
    if case.from_orbit:
        times = np.linspace(0, result.period, 400)
        orbit = solve_ivp(
            lambda t, x: system.field_at(x), times[[0, -1]], state, t_eval=times, rtol=1e-10
        )
        np.savetxt(folder / "orbit.dat", np.column_stack([times, orbit.y.T]))
    low, high = case.span
    script = SCRIPT.format(
        size=len(state), step=case.longest_step, low=low, high=high, script="\n".join(case.script)
    )
    (folder / "diagram.auto").write_text(script)


def plain_rates(text: str, system: symkoop.System) -> list[sp.Expr]:
    """This script's own equations, as SymPy reads them."""
    pairs = [part.split("=") for part in text.replace("\n", ";").split(";") if part.strip()]
    sides = {left.strip(): sp.sympify(right, rational=True) for left, right in pairs}
    return [sides[f"{name}'"].subs("g", sides.get("g", 0)) for name in system.state_names]


def timed(command: list[str], folder: Path) -> tuple[float, str]:
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return time.perf_counter() - began, done.stdout


def compare(name: str, case: Case, repeats: int, folder: Path) -> str:
    write_auto_files(case, folder)
    (folder / "model.txt").write_text(case.text)
    ours = [sys.executable, "-m", "symkoop", "bifurcations", "model.txt", "--json"]
    ours += ["--vary", "p={}:{}".format(*case.span)]
    theirs = ["auto-07p", "diagram.auto"]
    points, seconds = json.loads(timed(ours, folder)[1])["points"], []
    for _ in range(repeats):
        for path in (*folder.glob("*.o"), *folder.glob("*.exe")):
            path.unlink()
        seconds.append([timed(each, folder)[0] for each in (theirs, theirs, ours)])
        began = time.perf_counter()
        symkoop.find_bifurcations(folder / "model.txt", "p", case.span)
        seconds[-1].append(time.perf_counter() - began)
    gaps = []
    for kind, value in json.loads((folder / "found.json").read_text()):
        alike = [x["value"] for x in points if KINDS.get(x["kind"], x["kind"]) == kind]
        gaps.append(min((abs(value - each) for each in alike), default=np.inf))
        print(f"{name}: AUTO's {kind} at {value:.10g} is {gaps[-1]:.1e} away", file=sys.stderr)
    shared = [gap for gap in gaps if gap < 1e-4]
    cells = [name, len(points), len(gaps), len(shared), f"{max(shared, default=np.nan):.0e}"]
    return f"| {' | '.join(map(str, [*cells, *(f'{x:.1f} s' for x in np.min(seconds, axis=0))]))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"  # on models this small, AUTO's threads only slow it
    warnings.simplefilter("ignore", symkoop.SymkoopWarning)
    print(
        "| Diagram | symkoop's points | AUTO's | Of those, in both | Largest difference "
        "| AUTO, compiling | AUTO, compiled | symkoop's command | Its call |\n" + "|---" * 9 + "|"
    )
    for name in arguments.only:
        with tempfile.TemporaryDirectory() as folder:
            print(compare(name, CASES[name], arguments.repeats, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
