"""The kernel as SymPy expressions, differentiated along the flow and printed as Numba code.

    k = exp(−|y − z|² q(y) q(z)),    q = 1/(εr),    r = (ρ + δ)^(−1/m),    ρ ∝ Σ exp(−|y − c|²/ε̄²)

V·∇ is the total derivative in time. Each sum, over coordinates or over centres, is differentiated
term by term and enters the next formula as one moving quantity, so that the code holds for every
dimension and is compiled once.
"""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files

import sympy as sp
from sympy.printing.str import StrPrinter


def separation(y: sp.Expr, z: sp.Expr) -> sp.Expr:
    """One coordinate's term of s = |y − z|²."""
    return (y - z) ** 2


def sharpness(r: sp.Expr, epsilon: sp.Expr) -> sp.Expr:
    """q = 1/(εr), for the bandwidth function r."""
    return 1 / (epsilon * r)


def exponent(s: sp.Expr, q: sp.Expr, q_z: sp.Expr) -> sp.Expr:
    """D in k = exp(−D)."""
    return s * q * q_z


def along_flow(value: sp.Expr, moving: Sequence[sp.Symbol]) -> sp.Expr:
    """V·∇ of `value`, where that of each moving symbol u is the symbol u_dot."""
    return sum(value.diff(x) * sp.Symbol(f"{x}_dot") for x in moving)


@cache
def kernel_source() -> str:
    """The module that holds k, V·∇k, the bandwidth function and the loops over a tile."""
    y, z, s, q, q_z, least = sp.symbols("y z s q q_z least")
    rho, q_bar, floor, power, epsilon, k, total = sp.symbols(
        "rho q_bar floor power epsilon k total"
    )
    formulas = [
        _formula(
            "separation", "One coordinate's term of s = |y − z|².", separation(y, z), [y, z], [y]
        ),
        _formula(
            "density_term",
            "One centre's term of the density ρ.",
            sp.exp(-s * q_bar),
            [s, q_bar],
            [s],
        ),
        _formula(
            "sharpness",
            "q = 1/(εr), for the bandwidth function r = (ρ + δ)^(−1/m).",
            sharpness((rho + floor) ** -power, epsilon),
            [rho, floor, power, epsilon],
            [rho],
        ),
        _formula("exponent", "D, the kernel's exponent.", exponent(s, q, q_z), [s, q, q_z], []),
        _formula(
            "kernel",
            "The kernel k, times a factor that keeps it from underflow and cancels in P.",
            sp.exp(least - exponent(s, q, q_z)),
            [s, q, q_z, least],
            [s, q],
        ),
        _formula("normalised", "P = k / Σk.", k / total, [k, total], [k, total]),
    ]
    template = files("symkoop.codegen").joinpath("kernel.py.in").read_text(encoding="utf-8")
    return template.replace("$formulas", "\n\n\n".join(formulas))


def _formula(
    name: str, summary: str, value: sp.Expr, arguments: Sequence[sp.Symbol], moving: list[sp.Symbol]
) -> str:
    """A function for `value` and, if any argument moves with the flow, for V·∇ of it too."""
    rates = [sp.Symbol(f"{symbol}_dot") for symbol in moving]
    outputs = [value]
    if moving:
        outputs.append(along_flow(value, moving))
        summary += " Returns it and its V·∇."
    shared, outputs = sp.cse(outputs, sp.numbered_symbols("common"))
    show = StrPrinter().doprint
    return "\n".join(
        [
            "@inline",
            f"def {name}({', '.join(map(str, [*arguments, *rates]))}):",
            f'    """{summary}"""',
            *(f"    {symbol} = {show(expression)}" for symbol, expression in shared),
            f"    return {', '.join(map(show, outputs))}",
        ]
    )
