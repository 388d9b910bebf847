"""A result in words and cells, which the terminal, Jupyter and the report all show."""

import math
from html import escape

import numpy as np

from symkoop.results.record import Record
from symkoop.support.arrays import Indices, Real

_SHOWN = 5
_SHOWN_EXPONENTS = 3
_FEWEST_DIGITS, _MOST_DIGITS = 4, 10
_NOISY_HEADINGS = ("mode", "decay", "ω", "error", "relaxation time", "period", "quality", "weight")


def verdict(result: Record) -> str:
    """What was found, in a sentence or two."""
    opening, modes = result.attractor.describe(), result.mode_table
    if result.stimulus_end is not None:
        return f"{opening} {_after_stimulus(result.stimulus_end).capitalize()}."
    if result.equilibrium is not None:
        return opening
    if not len(modes):
        return f"{opening} {no_modes(result)}"
    cells = {heading: column[0] for heading, column in mode_columns(result).items()}
    if result.system.is_stochastic:
        return f"{opening} {_slowest_mode(cells, modes.decay[0], modes.omega[0])}"
    if not modes.omega[0]:
        return f"{opening} Nothing oscillates for long, but {_switching(modes.decay[0])}."
    period = "" if result.period else f" (period {cells['period']})"
    found = (
        f"{opening} The main oscillation has ω = {cells['ω']} ± {cells['error']}{period} and "
        f"explains {min(modes.weight[0], 1):.0%} of the variance."
    )
    if not modes.decay[0] > 0:
        return found
    lifetime = 1 / modes.decay[0]
    return (
        f"{found} It keeps its phase for a time of about {_rounded(lifetime)}, or "
        f"{_rounded(lifetime / modes.period[0])} turns."
    )


def no_modes(result: Record) -> str:
    if result.kernel_basis is None:
        return "A quick solve does not look for the modes of such motion."
    return "No coherent oscillation was found."


def facts(result: Record) -> dict[str, str]:
    """What is known of the attractor as a whole, as text under its name."""
    shown, modes = {}, result.mode_table
    if result.period is not None:
        shown["period"] = f"{result.period:.10g}"
    elif len(result.basic_frequencies):
        shown["basic frequencies"] = ", ".join(f"{x:.10g}" for x in result.basic_frequencies)
    if result.locking is not None:
        p, q = result.locking
        periods = f"{q} periods" if q > 1 else "each period"
        shown["locking"] = f"{p}:{q} ({p} oscillation{'s' * (p != 1)} in {periods} of the forcing)"
    if result.stimulus_end is not None:
        shown["stimulus"] = _after_stimulus(result.stimulus_end)
    if result.attractor.mixes and math.isfinite(result.lyapunov):
        shown["Lyapunov exponent"] = with_error(result.lyapunov, result.lyapunov_error)
    if result.exponents is not None and len(result.exponents):
        slowest = [_complex(x) for x in result.exponents if x.imag >= 0]
        listed = ", ".join(slowest[:_SHOWN_EXPONENTS]) + ", …" * (len(slowest) > _SHOWN_EXPONENTS)
        shown["slowest exponents"] = f"{listed} ({result.stability})"
    if len(modes):
        shown["explained"] = f"{result.explained:.1%} of the variance"
    if result.attractor.mixes and not result.system.is_stochastic:
        for k in np.flatnonzero(modes.omega == 0)[:_SHOWN_EXPONENTS]:
            shown[f"slow mode {k + 1}"] = _switching(modes.decay[k])
    if result.conserved:
        shown["conserved"] = "; ".join(result.conserved)
    if result.left_out:
        shown["left out"] = f"{', '.join(result.left_out)} (only accumulating)"
    return shown


def mode_columns(result: Record) -> dict[str, list[str]]:
    """The table of modes by its headings, with as many digits as each error warrants."""
    modes = result.mode_table
    with np.errstate(all="ignore"):
        times, quality = 1 / modes.decay, modes.omega / (2 * modes.decay)
    digits = _known_digits(modes.omega, modes.error)
    columns = {
        "mode": [str(k + 1) for k in range(len(modes))],
        "label": [label_text(label) for label in modes.label.T],
        "ω": list(map(_number, modes.omega, digits)),
        "error": list(map(_error, modes.error)),
        "period": list(map(_number, modes.period, digits)),
        "decay": [_number(x, 2) for x in modes.decay],
        "its error": list(map(_error, modes.decay_error)),
        "residual": [_number(x, 2) for x in modes.residual],
        "weight": [f"{x:.3f}" for x in modes.weight],
    }
    if result.system.is_stochastic:
        columns |= {
            "decay": list(map(_number, modes.decay, _known_digits(modes.decay, modes.error, 2))),
            "relaxation time": [_number(x, 4) for x in times],
            "period": [_number(x, 4) for x in modes.period],
            "quality": [_number(x or np.nan, 3) for x in quality],
        }
        columns = {heading: columns[heading] for heading in _NOISY_HEADINGS}
    elif result.attractor.is_regular:
        del columns["decay"], columns["its error"]
    return {heading: cells for heading, cells in columns.items() if set(cells) - {"", "-"}}


def eigenpair_rows(result: Record, count: int) -> list[tuple[str, ...]]:
    """The paper's first eigenpairs, each with its number, ω, energy and residual."""
    basis = result.kernel_basis
    if basis is None or (pencil := basis.eigenpairs) is None:
        return []
    rows = zip(pencil.omega[:count], pencil.energy, basis.eigenpair_residuals, strict=False)
    return [
        (str(k), _number(omega, 7), _number(energy, 3), _number(residual, 2))
        for k, (omega, energy, residual) in enumerate(rows, start=1)
    ]


def mode_headings(result: Record) -> tuple[str, ...]:
    return tuple(mode_columns(result))


def mode_rows(result: Record) -> list[tuple[str, ...]]:
    return list(zip(*mode_columns(result).values(), strict=True))


def state_rows(result: Record) -> list[tuple[str, ...]]:
    """Each state's name and its value at the equilibrium. A running total has none."""
    state = () if result.equilibrium is None else result.equilibrium.state
    return [
        (name, "accumulating" if name in result.left_out else f"{value:.10g}")
        for name, value in zip(result.system.state_names, state, strict=False)
    ]


def range_rows(result: Record) -> list[tuple[str, ...]]:
    """Each state's name, least, greatest and mean value. A mean that is rounding shows as 0."""
    ranges, digits = result.ranges, 7 if result.period else 4
    numbers = np.array([ranges.least, ranges.greatest, ranges.mean])
    numbers[2, abs(ranges.mean) < 1e-9 * (ranges.greatest - ranges.least)] = 0
    return [
        (name, *(_number(x, digits) for x in row))
        for name, row in zip(result.system.state_names, numbers.T, strict=True)
    ]


def how_to_read(result: Record) -> str:
    """The meaning of the table's columns."""
    if result.system.is_stochastic:
        return (
            "Each mode's eigenvalue is −decay + iω, to within the error. It is forgotten after the "
            "relaxation time, 1/decay. An oscillation's quality factor is ω/(2·decay). The weight "
            "is the share of the state's variance that a mode adds to the slower ones."
        )
    if result.attractor.is_regular:
        frequency = "the period's harmonic" if result.period else "its multiples of the basic ones"
        kind = f"The label gives {frequency}." if len(result.mode_table.label) else ""
    else:
        kind = "A mode's autocorrelation dies at its rate of decay, which is 0 on a sharp line."
    residual = "The residual says how far the mode is from an eigenfunction, and the weight"
    weight = "A mode's weight" if np.isnan(result.mode_table.residual).all() else residual
    return (
        f"ω is in radians per unit of time. {kind} {weight} is the share of the state's variance "
        "that it explains."
    ).replace("  ", " ")


def with_error(value: float, error: float) -> str:
    """Such as 0.9056 ± 0.0021, with the digits that the error warrants."""
    if not error > 0:
        return f"{value:.4g}"
    places = 1 - math.floor(math.log10(error))
    return f"{round(value, places) + 0.0:.10g} ± {error:.2g}"


def label_text(label: np.ndarray) -> str:
    """(2, -1), or for many basic frequencies only those that count, as 2ω₁ − ω₇ would be."""
    if len(label) <= 4:
        return ", ".join(map(str, label))
    terms = (f"{k:+d}ω{i + 1}".replace("1ω", "ω", abs(k) == 1) for i, k in enumerate(label) if k)
    return "".join(terms).removeprefix("+")


def as_text(result: Record) -> str:
    rows, notes = _table(result), _notes(result)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  " + "  ".join(map(str.rjust, row, widths)) for row in rows]
    lines = [f"<symkoop.Result of {result.system.name}: {result.regime}>", *table, *notes]
    return "\n".join("".join(filter(str.isprintable, line)) for line in lines)


def as_html(result: Record) -> str:
    rows = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for number, row in enumerate(_table(result))
        for tag in ["td" if number else "th"]
    )
    notes = "".join(f"<p>{escape(note)}</p>" for note in _notes(result))
    # The classes stop Jupyter's typesetter from reading a $ in a name.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{escape(result.system.name)}: {escape(result.regime)}.</b> "
        f"{escape(verdict(result))}</p><table>{rows}</table>{notes}</div>"
    )


def _table(result: Record) -> list[tuple[str, ...]]:
    if result.equilibrium is not None:
        return [("state", "value"), *state_rows(result)[:_SHOWN]]
    return [mode_headings(result), *mode_rows(result)[:_SHOWN]] if len(result.mode_table) else []


def _notes(result: Record) -> list[str]:
    at_rest, count = result.equilibrium is not None, len(result.mode_table)
    hidden = (len(result.system.state_names) if at_rest else count) - _SHOWN
    more = [f"and {hidden} more in .{'equilibrium.state' if at_rest else 'modes'}"]
    notes = more if hidden > 0 else [] if at_rest or count else [no_modes(result)]
    notes += [f"{name}: {text}" for name, text in facts(result).items()]
    return notes + [f"warning: {warning}" for warning in result.warnings]


def _after_stimulus(end: float) -> str:
    return (
        f"the equilibrium is reached only after the stimulus has ended, or become steady, by t = "
        f"{end:.6g}. `symkoop simulate` shows the response to it"
    )


def _slowest_mode(cells: dict[str, str], decay: float, omega: float) -> str:
    if not decay:
        return f"The slowest keeps its phase, with ω = {cells['ω']} (period {cells['period']})."
    rate = f"the rate {cells['decay']} ± {cells['error']}, in a time of {cells['relaxation time']}"
    if not omega:
        return f"The slowest relaxes without oscillating, at {rate}."
    return (
        f"The slowest oscillates with ω = {cells['ω']} (period {cells['period']}, quality factor "
        f"{cells['quality']}), and loses its phase at {rate}."
    )


def _switching(decay: float) -> str:
    """Two regions that are each left at the rate r give a decay of 2r."""
    return (
        "the motion switches between two regions, where this mode is positive and negative, "
        f"about once in a time of {_rounded(2 / decay)}"
    )


def _known_digits(values: Real, errors: Real, fewest: int = _FEWEST_DIGITS) -> Indices:
    with np.errstate(all="ignore"):
        known = np.nan_to_num(np.log10(values / errors) + 1.5)
    return known.clip(fewest, _MOST_DIGITS).astype(int)


def _error(value: float) -> str:
    return f"{value:.0e}" if 0 < value < 1e-3 else _number(value, 2)


def _number(value: float, digits: int) -> str:
    if not math.isfinite(value):
        return "-"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def _complex(value: complex) -> str:
    return f"{value.real:.6g}" + (f" ± {value.imag:.6g}i" if value.imag else "")
