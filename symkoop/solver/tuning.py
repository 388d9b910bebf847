"""The choice of N, L, M and the kernel, judged by held-out residuals."""

from symkoop.options import Options
from symkoop.progress import Progress
from symkoop.solver.attempt import Solution, attempt
from symkoop.solver.plan import Plan
from symkoop.solver.sources import Source, Table
from symkoop.solver.summation import Summation


def best_solution(
    source: Source, options: Options, progress: Progress, summation: Summation
) -> Solution:
    regular = source.survey.regime in ("periodic", "quasiperiodic")
    basis = options.basis or (150 if regular else 300)
    samples = options.samples or (8000 if regular else 40_000)
    if isinstance(source, Table):
        samples = min(options.samples or 10**12, len(source.training))
    landmarks = min(options.landmarks or 2 * basis, samples)
    floor = None if options.bandwidth == "fixed" else 1.0 if regular else 0.01
    width = options.width or (8.0 if regular else 4.0)
    plan = Plan(samples, min(basis, landmarks - 1), landmarks, width, floor, "double", 36.0)
    return attempt(source, plan, options, progress, summation)
