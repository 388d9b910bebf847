"""What `solve` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from symkoop.equations.system import System
from symkoop.results.atomic import FilePath
from symkoop.results.evaluator import Evaluator
from symkoop.results.functions import Basis, Eigenpairs, Matrices, Modes
from symkoop.results.origin import Origin
from symkoop.sampling.samples import Samples
from symkoop.sampling.survey import Survey
from symkoop.solver.attempt import Solution
from symkoop.spectral.eigenpairs import matrix_a, matrix_b
from symkoop.threads import available_cores


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A system's spectrum. At an equilibrium there is no `solution`, and every array is empty."""

    system: System
    survey: Survey
    solution: Solution | None
    settings: dict[str, Any]
    warnings: list[str]
    seconds: dict[str, float]
    origin: Origin = field(default_factory=Origin)

    @property
    def regime(self) -> str:
        return self.survey.regime

    @property
    def equilibrium(self) -> Any:
        return self.survey.equilibrium

    @cached_property
    def modes(self) -> Modes:
        if self.solution is None:
            none = np.empty(0)
            return Modes(none, none, none, np.empty((0, 0), complex), self._evaluator)
        modes = self.solution.modes
        return Modes(modes.omega, modes.residual, modes.weight, modes.vectors, self._evaluator)

    @cached_property
    def eigenpairs(self) -> Eigenpairs:
        if self.solution is None:
            return Eigenpairs(np.empty(0), np.empty(0), np.empty((0, 0), complex), self._evaluator)
        pencil = self.solution.pencil
        return Eigenpairs(pencil.omega, pencil.energy, pencil.vectors, self._evaluator)

    @cached_property
    def basis(self) -> Basis:
        values = np.empty(0) if self.solution is None else self.solution.galerkin.eigenvalues
        return Basis(values, self._evaluator)

    @cached_property
    def matrices(self) -> Matrices:
        if self.solution is None:
            return Matrices(*np.empty((4, 0, 0)))
        galerkin, z, tau = self.solution.galerkin, self.solution.z, self.solution.tau
        return Matrices(galerkin.V, galerkin.V2, matrix_a(galerkin, tau), matrix_b(galerkin, z))

    @property
    def samples(self) -> Samples:
        """Some of the samples, in random order: `states` (n, S), `times` (n,), `weights` (n,)."""
        if self.solution is None:
            return Samples(np.empty((0, len(self.system.states))), np.empty(0), np.empty(0))
        return self.solution.subsample

    def save(self, path: FilePath) -> None:
        """Write the result as one .npz file, under exactly this name. `symkoop.load` reads it."""
        from symkoop.results.storage import save

        save(self, path)

    @cached_property
    def _evaluator(self) -> Evaluator:
        asked = self.origin.options.get("threads") or self.system.options.get("threads")
        threads = min(int(asked or available_cores()), available_cores())
        return Evaluator(self.system, self.survey, self.solution, threads)
