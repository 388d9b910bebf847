"""What `symkoop check` shows."""

import math
from typing import Any

import numpy as np
import sympy as sp

from symkoop.equations.lowering.kinds import Reset
from symkoop.equations.printing.text import (
    expression_text,
    left_side,
    number_text,
    written_definitions,
)
from symkoop.equations.system import System


def summary_dict(system: System) -> dict[str, Any]:
    """Strict JSON, with None for a rate that is not finite."""
    start, field = _start_and_field(system)
    summary: dict[str, Any] = {
        "name": system.name,
        "states": list(system.state_names),
        "parameters": dict(system.parameters),
        "initial": start,
        "field": _finite(field),
    }
    if system.noises:
        summary |= {
            "noises": list(system.noises),
            "stratonovich": list(system.stratonovich_noises),
            "stochastic": system.is_stochastic,
            "drift": summary["field"],
            "diffusion": [_finite(row) for row in (system.diffusion_at(start) + 0.0).tolist()],
        }
    if system.is_discrete:
        summary["discrete"] = True
    if system.resets:
        summary["resets"] = [_reset_text(system, each) for each in system.resets]
    if system.delays:
        summary["delays"] = [
            {"state": system.state_names[each.state], "delay": each.value} for each in system.delays
        ]
    return summary


def summary_text(system: System) -> str:
    angles = [(system.state_names[index], period) for index, period in system.angles.items()]
    used = [*system.field, *(system.embedding or ()), *(g for _, _, g in _coefficients(system))]
    used += [expr for each in system.resets for expr in each.expressions()]
    definitions = written_definitions(system.definitions, used)
    heading = "Equations of a map, in whole steps" if system.is_discrete else "Equations"
    sections = {
        heading: [system.equation_text(index) for index in range(len(system.states))],
        "Resets": [_reset_text(system, each) for each in system.resets],
        "Delays": [
            f"{each.symbol} is {system.states[each.state]} delayed by {each.value:.10g}. "
            f"Before time 0, {system.states[each.state]} holds its start"
            for each in system.delays
        ],
        **(_noise_sections(system) if system.noises else {}),
        "Definitions": [f"{name} = {expression_text(x)}" for name, x in definitions],
        "Parameters": [f"{name} = {number_text(x)}" for name, x in system.parameters.items()],
        "Angles": [f"{name}, of period {period:.10g}" for name, period in angles],
        "Embedding": [expression_text(expr) for expr in system.embedding or ()],
        "Options": [f"{name} = {value}" for name, value in system.options.items()],
        "Jumps": [
            f"at {system.time} = {jump.time:.10g}: "
            + ", ".join(system.state_names[index] for index in jump.changes)
            for jump in system.jumps
        ],
        "Names": [f"{name}: {label}" for name, label in system.labels.items()],
        "At the start": _start_lines(system),
    }
    lines = [f"{system.name}: {system.title}" if system.title else system.name]
    for heading, entries in sections.items():
        lines += ["", heading, *(f"  {entry}" for entry in entries)] if entries else []
    # A title is the user's, and must not drive the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def summary_warnings(system: System) -> list[str]:
    start, field = _start_and_field(system)
    is_finite = np.isfinite(field) & np.isfinite(system.diffusion_at(start)).all(axis=-1)
    undefined = [
        f"{_left(system, name)} is not finite at the start. Choose a start inside its domain."
        for name, is_defined in zip(system.state_names, is_finite, strict=True)
        if not is_defined
    ]
    return [*system.warnings, *undefined[:10]]


def _left(system: System, state: str) -> str:
    return left_side(state, system.time.name if system.is_discrete else None)


def _reset_text(system: System, reset: Reset) -> str:
    changes = (f"{system.states[at]} = {expression_text(x)}" for at, x in reset.changes.items())
    note = "" if reset.true_before_start else "  # also if it is true at the start"
    return f"when {expression_text(reset.test)}: {', '.join(changes)}{note}"


def _finite(values: list[float]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values]


def _coefficients(system: System) -> list[tuple[str, str, sp.Expr]]:
    """The state, the noise and the coefficient, for each one that is not zero."""
    return [
        (state, noise, coefficient)
        for state, row in zip(system.state_names, system.diffusion, strict=True)
        for noise, coefficient in zip(system.noises, row, strict=True)
        if coefficient is not sp.S.Zero
    ]


def _noise_sections(system: System) -> dict[str, list[str]]:
    converted = "written in Stratonovich's sense, and shown here in Itô's, with the drift corrected"
    noises = [
        f"{name}: unit white noise, {converted if name in system.stratonovich_noises else 'Itô'}"
        for name in system.noises
    ]
    if not system.is_stochastic:
        noises.append("Every coefficient is zero, so the system is an ordinary one.")
    drifts = zip(system.state_names, system.field, strict=True)
    return {
        "Noises": noises,
        "Drift": [f"{state}: {expression_text(drift)}" for state, drift in drifts],
        "Diffusion": [f"{x}, by {w}: {expression_text(g)}" for x, w, g in _coefficients(system)],
    }


def _start_and_field(system: System) -> tuple[list[float], list[float]]:
    start = system.start()
    return start.tolist(), (system.field_at(start) + 0.0).tolist()


def _start_lines(system: System) -> list[str]:
    start, field = _start_and_field(system)
    values = [
        f"{name} = {start[index]:.10g}{'' if index in system.initial else ' (not given)'}"
        for index, name in enumerate(system.state_names)
    ]
    width = max(map(len, values), default=0)
    noises = [
        "".join(
            f" {'-' if g < 0 else '+'} {abs(g):.10g}*{w}"
            for w, g in zip(system.noises, row, strict=True)
            if g
        )
        for row in system.diffusion_at(start).tolist()
    ]
    return [
        f"{value:{width}}    {_left(system, name)} = {rate:.10g}{noise}"
        for value, name, rate, noise in zip(values, system.state_names, field, noises, strict=True)
    ]
