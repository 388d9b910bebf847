"""What the plots share. Style is set on each axes, never in Matplotlib's global settings."""

from typing import TYPE_CHECKING, Any

from symkoop.equations.printing.latex import name_latex
from symkoop.errors import InputError
from symkoop.results.result import Result
from symkoop.support.spreadsheet import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from symkoop.results.attractors import Attractors

BLUE, ORANGE, GREEN, GREY = "#1f5fa8", "#e0702a", "#1d9a6c", "#8a919c"
SIGNED = "coolwarm"
# A wheel with no white in it, which would vanish against the page.
CYCLIC = ("#27408f", "#8a3f9e", "#d9475a", "#f2a93b", "#7fc46c", "#1f9bb5", "#27408f")
FREQUENCY = r"frequency $\omega$"


def checked(result: Result) -> Result:
    if not isinstance(result, Result):
        raise InputError(f"a plot needs a symkoop.Result first, not a {type(result).__name__}.")
    return result


def axes(ax: "Axes | None", projection: str | None = None) -> "Axes":
    """The given axes, or those of a new pyplot figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(layout="constrained").add_subplot(projection=projection)
    elif not hasattr(ax, "spines"):
        raise InputError(f"ax must be one Matplotlib axes, not a {type(ax).__name__}.")
    if ax.name == "rectilinear":
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def symbol_label(name: str) -> str:
    """A state's name as mathematics. No name can become a command."""
    latex = name_latex(name)
    return f"${latex}$" if latex.isascii() else name.replace("$", r"\$")


def state_label(result: "Result | Attractors", index: int) -> str:
    return name_label(result, result.system.state_names[index])


def name_label(result: "Result | Attractors", name: str) -> str:
    """What the model's author calls it, as for an SBML species, or else its symbol."""
    label = printable(result.system.labels.get(name, name))
    return symbol_label(name) if label == name else _plain(label, 24)


def _plain(text: str, longest: int) -> str:
    """Matplotlib reads $ as mathematics, and leaves a label that starts with _ out of legends."""
    return text[:longest].replace("$", r"\$").lstrip("_") + "…" * (len(text) > longest)


def observable_label(result: Result, observable: Any) -> str:
    text = " ".join(str(observable).split())
    if text in result.system.state_names:
        return name_label(result, text)
    return _plain(text, 40)


def colour_bar(ax: "Axes", painted: Any, **options: Any) -> Any:
    """Inset beside the axes, so that it keeps their height and takes no other axes' room."""
    place = (1.12, 0.2, 0.03, 0.6) if ax.name == "3d" else (1.03, 0, 0.04, 1)
    bar: Any = ax.figure.colorbar(painted, cax=ax.inset_axes(place), **options)
    bar.ax.locator_params(nbins=4)
    bar.outline.set_visible(False)
    bar.ax.tick_params(labelsize="small", length=2)
    return bar


def legend_above(ax: "Axes", *handles: Any) -> None:
    ax.legend(
        *handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=4,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        handlelength=1.5,
        columnspacing=1.2,
    )
