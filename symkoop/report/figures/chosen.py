"""The one function that a plot shows: a mode, an eigenpair or a basis function."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from symkoop.dynamics.samples import Samples
from symkoop.errors import InputError
from symkoop.results.result import Result
from symkoop.support.arguments import one_of
from symkoop.support.arrays import Array

_LETTERS = {
    "modes": "u",
    "eigenpairs": r"\zeta",
    "xi": r"\xi",
    "basis": r"\varphi",
    "derivative": r"\varphi'",
}


@dataclass(frozen=True)
class PlottedFunction:
    """`name` is LaTeX, and numbered from 1. A basis function has no `omega`.

    Only a slow mode, or one of equations with noise, has a `decay`.
    """

    name: str
    omega: float | None
    columns: Callable[[Any], Array]
    decay: float | None = None

    def __call__(self, samples: Samples) -> Array:
        return self.columns(samples)[:, 0]


def choose(result: Result, index: int, of: str) -> PlottedFunction:
    name = _LETTERS[one_of(of, _LETTERS, "of")]
    result.require_motion()
    family: Any = {"modes": result.modes, "basis": result.basis, "derivative": result.basis}.get(
        of, result.eigenpairs
    )
    if not isinstance(index, Integral | np.integer) or not -len(family) <= index < len(family):
        raise InputError(
            f"there is no function with the index {index!r}: this result has {len(family)} of "
            f"'{of}', counted from 0."
        )
    one = family[index]
    columns = getattr(one, of) if of in ("xi", "derivative") else one
    omega = float(one.omega[0]) if hasattr(one, "omega") else None
    relaxes = of == "modes" and (result.system.is_stochastic or not omega)
    decay = float(one.decay[0]) if relaxes else None
    return PlottedFunction(f"{name}_{{{index % len(family) + 1}}}", omega, columns, decay)
