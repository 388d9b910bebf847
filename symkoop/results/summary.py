"""A result as plain data: what `symkoop solve --json` prints."""

import math
from typing import Any

import numpy as np

from symkoop.equations.system import System
from symkoop.results.record import Record
from symkoop.solver.basis import KernelBasis

FORMAT = 1


def heading(system: System) -> dict[str, Any]:
    """The keys with which the JSON of any command begins."""
    own = {"name": system.name, "states": system.state_names, "parameters": dict(system.parameters)}
    return {"format": FORMAT, "system": own}


def summary(result: Record) -> dict[str, Any]:
    """Strict JSON, with None for what is not finite."""
    system, modes, rest = result.system, result.mode_table, result.equilibrium
    return plain(
        {
            **heading(system),
            "settings": result.settings,
            "regime": result.regime,
            "period": result.period,
            "basic_frequencies": result.basic_frequencies,
            "lyapunov": result.lyapunov,
            "lyapunov_error": result.lyapunov_error,
            "exponents": None if result.exponents is None else complex_pairs(result.exponents),
            "stability": result.stability,
            "ranges": ranges_by_name(result),
            "locking": result.locking,
            "stimulus_end": result.stimulus_end,
            "explained": result.explained,
            "conserved": result.conserved,
            "left_out": result.left_out,
            "modes": _rows(
                omega=modes.omega,
                period=modes.period,
                residual=modes.residual,
                weight=modes.weight,
                label=modes.label.T,
                error=modes.error,
                decay=modes.decay,
                decay_error=modes.decay_error,
            ),
            "eigenpairs": _eigenpairs(result.kernel_basis),
            "equilibrium": rest
            and {"state": rest.state, "eigenvalues": complex_pairs(rest.eigenvalues)},
            "warnings": result.warnings,
            "warning_kinds": result.warning_kinds,
            "seconds": result.seconds,
        }
    )


def ranges_by_name(result: Record) -> dict[str, dict[str, float]]:
    rows = _rows(**vars(result.ranges))
    return dict(zip(result.system.state_names, rows, strict=True))


def _eigenpairs(basis: KernelBasis | None) -> list[dict[str, float]]:
    if basis is None or (pencil := basis.eigenpairs) is None:
        return []
    return _rows(omega=pencil.omega, energy=pencil.energy, residual=basis.eigenpair_residuals)


def _rows(**columns: Any) -> list[dict[str, float]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def complex_pairs(values: Any) -> list[list[float]]:
    return [[value.real, value.imag] for value in values]


def plain(value: Any) -> Any:
    """The value in JSON's own types."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
