"""The fields of a `Row` that come from a result. They are saved with it, as plain JSON."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symkoop.results.record import Record

_MOST_EXPONENTS = 10


def findings(result: "Record") -> dict[str, Any]:
    # Late, since a parent process may never need the solver.
    from symkoop.results.summary import plain, ranges_by_name

    modes, rest = result.mode_table, result.equilibrium
    leading = None if rest is None else max(rest.eigenvalues, key=lambda value: value.real)
    exponents = () if result.exponents is None else result.exponents[:_MOST_EXPONENTS]
    return plain(
        {
            "regime": result.regime,
            "frequencies": modes.omega,
            "residuals": modes.residual,
            "weights": modes.weight,
            "lyapunov": result.lyapunov if leading is None else leading.real,
            "ringing": None if leading is None else abs(leading.imag),
            "message": " ".join(result.warnings),
            "least_period": result.period,
            "basic_frequencies": result.basic_frequencies,
            "labels": modes.label.T if len(modes.label) else [],
            "errors": modes.error,
            "decays": modes.decay,
            "explained": result.explained if len(modes) else None,
            "exponents": [[value.real, value.imag] for value in exponents],
            "stability": result.stability or "",
            "conserved": result.conserved,
            "left_out": result.left_out,
            "lyapunov_error": result.lyapunov_error,
            "decay_errors": modes.decay_error,
            "warning_kinds": result.warning_kinds,
            "ranges": ranges_by_name(result),
            "locking": result.locking or [],
            "stimulus_end": result.stimulus_end,
            "title": result.system.title,
        }
    )


def row_fields(found: dict[str, Any]) -> dict[str, Any]:
    """With tuples for JSON's lists."""

    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return {name: frozen(value) for name, value in found.items()}
