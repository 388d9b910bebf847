"""Equations as SVG outlines, which need neither a script nor a font."""

import re
from dataclasses import dataclass

from symkoop.equations.printing.text import expression_text, written_definitions
from symkoop.equations.system import System

_MOST_TYPESET = 60
_MOST_SHOWN = 400
_LONGEST = 900
_PIXELS = 20
_UNITS = 10  # of a path's whole numbers, to a pixel


@dataclass(frozen=True)
class Outline:
    """An SVG path, its view box, and its size in pixels."""

    path: str
    box: str
    width: int
    height: int


@dataclass(frozen=True)
class TypesetEquation:
    """An equation as `text`, and as an `outline` unless it is too long to read as one."""

    text: str
    outline: Outline | None


def equation_lines(system: System) -> list[TypesetEquation]:
    texts = [system.equation_text(index) for index in range(len(system.state_names))]
    definitions = written_definitions(system.definitions, system.field)
    texts += [f"{name} = {expression_text(value)}" for name, value in definitions]
    formulas = system.latex()[:_MOST_TYPESET]
    lines = [
        TypesetEquation(text, outline(formulas[number]) if number < len(formulas) else None)
        for number, text in enumerate(texts[:_MOST_SHOWN])
    ]
    hidden = len(texts) - len(lines)
    return [*lines, TypesetEquation(f"and {hidden:,} more", None)] if hidden else lines


def outline(latex: str) -> Outline | None:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath

    if len(latex) > _LONGEST or not latex.isascii():  # the mathematical font lacks most alphabets
        return None
    font = FontProperties(math_fontfamily="cm")
    try:
        path = TextPath((0, 0), f"${_displayed(latex)}$", _PIXELS * _UNITS, font, usetex=False)
    except (ValueError, RecursionError):
        return None
    steps, drawn = [], []
    for points, code in path.iter_segments(simplify=False):
        flipped = [] if code == path.CLOSEPOLY else (points.reshape(-1, 2) * (1, -1)).round()
        steps.append("ZMLQC"[0 if code == path.CLOSEPOLY else code])
        steps.append(" ".join(f"{x:.0f} {y:.0f}" for x, y in flipped))
        drawn += [(int(x), int(y)) for x, y in flipped]
    xs, ys = zip(*drawn, strict=True)
    top, bottom = min(*ys, -_PIXELS * _UNITS * 4 // 5), max(*ys, _PIXELS * _UNITS // 4)
    width, height = max(xs) // _UNITS + 2, (bottom - top) // _UNITS + 2
    box = f"0 {top - _UNITS} {width * _UNITS} {height * _UNITS}"
    return Outline("".join(steps), box, width, height)


def _displayed(latex: str) -> str:
    """Outermost fractions at full size, as LaTeX sets them in a displayed equation."""
    # Mathtext would shrink brackets round a flat expression to the height of its letters.
    flat = re.compile(r"\\left\(((?:(?!\\left|\\right|\\frac|\\sqrt).)*)\\right\)")
    while flat.search(latex):
        latex = flat.sub(r"(\1)", latex)
    depth, parts = 0, []
    for part in re.split(r"(\\frac|[{}])", latex):
        depth += (part == "{") - (part == "}")
        parts.append(r"\dfrac" if part == r"\frac" and not depth else part)
    return "".join(parts)
