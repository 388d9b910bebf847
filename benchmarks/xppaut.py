"""The .ode reader against the real XPPAUT, on its example files and on random formulas.

    python benchmarks/xppaut.py [FOLDER]

XPPAUT's field is read off one long Euler step. Its output is in single precision, so agreement is
to 1e-5. Files with resets, maps or delays are compared along a whole run instead. The exit status
is 1 if anything disagrees.
"""

import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from symkoop import InputError, System, simulate
from symkoop.equations.readers.xppaut import read_ode
from symkoop.support.arrays import Real

EXAMPLES = Path("/usr/share/doc/xppaut/examples/ode")
STEP = 2.0**40
TOLERANCE = 1e-5
# XPPAUT takes so many steps in a run, and joins them by straight lines to find a reset.
RUN_STEPS, RUN_TOLERANCE = 400_000, 1e-3
ONE_STEP = f"@ meth=euler,dt={STEP:.0f},total={STEP:.0f},trans=0,nout=1,njmp=1,bound=1e37\ndone\n"

AGREES = "Read; start and field agree, at the start and at a random point"
SAME_RUN = "Read, with resets, delays or a map; the whole run agrees"
UNCHECKED = "Read, but XPPAUT does not run it"
BOTH_REFUSE = "Refused as faulty; XPPAUT does not run it either"
DISAGREES = "Read, but disagrees"
WRONGLY_REFUSED = "Refused with no feature named, though XPPAUT runs it"


def xppaut_rows(text: str) -> Real | None:
    """The states that XPPAUT writes, a row for each time; None if it fails."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.ode").write_text(text, "latin-1")
        command = ["xppaut", "model.ode", "-silent"]
        try:
            subprocess.run(
                command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=20
            )
            return np.loadtxt(Path(folder, "output.dat"), ndmin=2)[:, 1:]
        except (OSError, subprocess.TimeoutExpired):
            return None


def before_done(text: str) -> str:
    return re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0]


def xppaut_step(text: str, more_lines: str = "") -> tuple[Real, Real] | None:
    """XPPAUT's start and its field there; None if it fails."""
    # With these, a silent run would write other files or other columns, or pass its bound.
    text = re.sub(r"(?im)^\s*(?:set|only|aux) (?:.*\\.*\n)*.*", "", before_done(text))
    rows = xppaut_rows(f"{text}\n{more_lines}{ONE_STEP}")
    return None if rows is None or len(rows) < 2 else (rows[0], (rows[1] - rows[0]) / STEP)


def close(ours: Real, theirs: Real) -> bool:
    return np.allclose(ours, theirs[: len(ours)], rtol=TOLERANCE, atol=1e-10)


def compare_flow(system: System, text: str) -> str:
    start = system.start()
    held = np.random.default_rng(1).uniform(0.5, 1.5, len(system.noises))
    if system.noises:  # XPPAUT gets parameters in their place, and Euler's step is Itô's
        system = System.from_model(read_ode(before_done(text) + "\n@ meth=euler"))
        values = "".join(f"par {w}={x}\n" for w, x in zip(system.noises, held, strict=True))
        text = values + re.sub(r"(?im)^\s*w\w*[ \t]+[^=\s].*", "", text)

    def rates(point: Real) -> Real:
        return system.field_at(point) + system.diffusion_at(point) @ held

    at_start = xppaut_step(text)
    if at_start is None:
        return UNCHECKED
    if not (close(start, at_start[0]) and close(rates(start), at_start[1])):
        return DISAGREES
    # Many examples start at 0, where most terms vanish.
    point = start + np.random.default_rng(0).uniform(0.01, 0.1, len(start))
    lines = (
        f"init {name}={value}\n" for name, value in zip(system.state_names, point, strict=True)
    )
    without_formulas = re.sub(r"(?m)^.*\]\(0\)=.*", "", text)
    elsewhere = xppaut_step(without_formulas, "".join(lines))
    agrees = elsewhere is not None and close(rates(point), elsewhere[1])
    return AGREES if agrees else DISAGREES


def compare_run(system: System, text: str) -> str:
    """At 40 times: a map's first steps, or up to the file's own `total`, with a much finer step."""
    totals = re.findall(r"(?im)^@.*\btotal=([\d.]+)", text)
    total = 40 if system.is_discrete else float(totals[-1]) if totals else 20
    method = f"meth=rungekutta,dt={total / RUN_STEPS},nout={RUN_STEPS // 40}"
    options = f"@ {'nout=1' if system.is_discrete else method},total={total},trans=0,bound=1e37"
    theirs = xppaut_rows(f"{before_done(text)}\n{options}\ndone\n")
    if theirs is None or len(theirs) < 41:
        return UNCHECKED
    ours = simulate(system, np.linspace(0, total, 41)).values
    count = min(ours.shape[1], theirs.shape[1])
    errors = abs(ours[:, :count] - theirs[:41, :count]) / (abs(ours[:, :count]).max(axis=0) + 1e-9)
    return SAME_RUN if errors.max() < RUN_TOLERANCE else DISAGREES


def outcome(path: Path) -> str:
    text = path.read_text("latin-1")
    try:
        system = System.from_file(path)
    except InputError as error:
        if feature := re.match(r"this is (.*?) \(.*only a system of plain", error.message):
            return f"Refused by name: {feature[1]}"
        return BOTH_REFUSE if xppaut_step(text) is None else WRONGLY_REFUSED
    is_flow = not (system.resets or system.delays or system.is_discrete)
    return (compare_flow if is_flow else compare_run)(system, text)


def random_formula(rng: random.Random, depth: int = 3) -> str:
    """Operators side by side with few brackets, so that precedence decides the value."""

    def inner() -> str:
        return random_formula(rng, depth - 1)

    def operand() -> str:
        if depth == 0 or rng.random() < 0.6:
            return rng.choice(["a", "B", "pi", "2", ".7", "13e-1", "3."])
        return rng.choice(
            [
                lambda: f"({inner()})",
                lambda: f"(not({inner()}))",
                lambda: f"{rng.choice(['atan', 'tanh', 'heav', 'sign', 'erf', 'abs'])}({inner()})",
                lambda: f"{rng.choice(['max', 'min'])}({inner()},{inner()})",
                lambda: f"mod({inner()},{rng.choice(['1.37', '-1.37'])})",
                lambda: f"if({inner()})then({inner()})else({inner()})",
                lambda: f"sum(0,1)of(shift(a,i')*({inner()}))",
            ]
        )()

    tails = [*("+", "-", "*", "&", "|", "<", ">=", "=="), *("/B+", "^2-", "**2*", "^2^3+", "/a*")]
    rest = (rng.choice(tails) + operand() for _ in range(rng.randint(0, 3)))
    return rng.choice(["", "", "-"]) + operand() + "".join(rest)


def formulas_that_disagree(count: int) -> list[str]:
    rng = random.Random(0)
    formulas: list[str] = []
    while len(formulas) < count:
        formula = random_formula(rng)
        # The rest would overflow XPPAUT's line or its single precision.
        if len(formula) < 200 and formula.count("^3") < 2:
            formulas.append(formula)
    wrong = []
    for first in range(0, count, 100):
        batch = formulas[first : first + 100]
        text = "par a=0.83,b=1.91\n" + "".join(f"x{k}'={f}\n" for k, f in enumerate(batch))
        ours = System.from_model(read_ode(text)).field_at(np.zeros((1, len(batch))))[0]
        _, theirs = xppaut_step(text) or (None, np.full(len(batch), np.nan))
        wrong += [f for k, f in enumerate(batch) if not close(ours[k : k + 1], theirs[k:])]
    return wrong


def log_growth(method: str) -> tuple[float, float]:
    """The mean rate of log x under x' = x·w/2, in XPPAUT and by our reading of the same file.

    It is −1/8 in Itô's sense and 0 in Stratonovich's. XPPAUT's has a standard error of 0.005.
    """
    text = "wiener w[1..100]\nx[1..100]'=x[j]*w[j]/2\nx[1..100](0)=1\n"
    text += f"@ dt=.02,total=100,nout=500,bound=1e30,meth={method}\ndone\n"
    system, rows = System.from_model(read_ode(text)), xppaut_rows(text)
    ours = system.field_at(system.start())[0] - system.diffusion_at(system.start())[0, 0] ** 2 / 2
    return np.nan if rows is None else float(np.log(rows[-1]).mean() / 100), float(ours)


def main() -> int:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLES
    files = sorted(folder.glob("*.ode"))
    if shutil.which("xppaut") is None or not files:
        print(f"Skipped: this needs xppaut (`apt install xppaut`), and .ode files in {folder}.")
        return 0
    outcomes = {path.name: outcome(path) for path in files}
    counts = Counter(outcomes.values())
    counts.update(dict.fromkeys((DISAGREES, WRONGLY_REFUSED), 0))
    print(f"| Outcome for {len(files)} files | Files |\n|---|---|")
    for kind, count in sorted(counts.items(), key=lambda item: (item[0][:9], -item[1])):
        named = kind in (AGREES, SAME_RUN) or kind.startswith("Refused by name") or not count
        which = "" if named else f" ({', '.join(n for n, o in outcomes.items() if o == kind)})"
        print(f"| {kind} | {count}{which} |")
    wrong = formulas_that_disagree(2000)
    print(f"\nRandom formulas that agree: {2000 - len(wrong)} of 2000", *wrong[:10], sep="\n")
    growths = {x: log_growth(x) for x in ("euler", "modeuler", "rungekutta", "backeul")}
    print("\n| Method | Growth of log x under noise, in XPPAUT | As read here |\n|---|---|---|")
    for method, (theirs, ours) in growths.items():
        print(f"| {method} | {theirs:.3f} | {ours:.3f} |")
    wrong += [x for x, (theirs, ours) in growths.items() if not abs(theirs - ours) < 0.02]
    return int(bool(wrong or counts[DISAGREES] or counts[WRONGLY_REFUSED]))


if __name__ == "__main__":
    sys.exit(main())
