"""A system as a module of Numba functions for users, which needs nothing of symkoop."""

import inspect
import linecache
import os
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from string import Template
from types import ModuleType
from typing import Any

import sympy as sp

from symkoop.codegen.kernel_source import along_flow, exponent, separation, sharpness
from symkoop.codegen.noise_source import noise_pattern
from symkoop.codegen.printer import identifiers, python_expression
from symkoop.codegen.program import Program, share_subexpressions, sparse_jacobian
from symkoop.equations.library import as_system
from symkoop.equations.system import System
from symkoop.errors import InputError
from symkoop.runtime import special
from symkoop.runtime.modules import new_module
from symkoop.support.warn import Diagnostic, warn

# Division by zero gives inf or NaN, as it does in the solver.
_DECORATOR = '@njit(error_model="numpy")'
_FROM_C = {"besselj": "jn", "bessely": "yn"}
_C_FUNCTION = """\
_{symbol} = types.ExternalFunction("{prefix}{symbol}", types.f8(types.intc, types.f8))


@njit
def {name}(n, x):
    return _{symbol}(n, x)  # of the C library"""
_SPECIAL = (*_FROM_C, "besseli", "polygamma")
_RESERVED = ("t", "x", "p", "out", "given", "name", "PARAMETERS", *_SPECIAL)
_LINE_LENGTH = 88


def generate(
    system: System | str | os.PathLike[str], *, parameters: Mapping[Any, Any] | None = None
) -> ModuleType:
    """A system's field, Jacobian and kernel as Numba functions, for your own code.

    Parameters
    ----------
    system : System, str or path
        A system, a file of any format, or the name of a bundled system.
    parameters : mapping, optional
        Values that override the system's own, in `PARAMETERS` and `START`.

    Returns
    -------
    module
        What `symkoop codegen SYSTEM -o FILE.py` writes, imported. It has `STATES`, `PARAMETERS`,
        `START` and `parameters(changes)`, and the `@njit` functions `field(t, x, p)`,
        `jacobian(t, x, p)`, `kernel(x, y, r_x, r_y, epsilon)` and
        `kernel_derivative(t, x, y, p, r_x, r_y, grad_r_x, epsilon)`. With noise it also has
        `diffusion(t, x, p)`.

    Examples
    --------
    >>> module = symkoop.generate(symkoop.System.from_text("x' = y; y' = -k*x; k = 4"))
    >>> module.field(0.0, np.array([2.0, 1.0]), module.parameters({"k": 9}))
    array([  1., -18.])
    """
    system = as_system(system).with_parameters(parameters)
    source = standalone_source(system)
    for message in standalone_warnings(system):
        warn(message)
    module = new_module("generated", source)
    # So that tracebacks, Numba's messages and inspect.getsource show the lines.
    module.__file__ = file = f"<{module.__name__}>"
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    return module


def standalone_source(system: System) -> str:
    """The module's text. A user's names enter it only as string literals or as `identifiers`."""
    if not system.states:
        raise InputError("this model has no differential equation, so it has no field to write.")
    kinds = {
        "is a map": system.is_discrete,
        "has delays": system.delays,
        "has resets": system.resets,
    }
    for kind in filter(kinds.get, kinds):
        raise InputError(
            f"this system {kind}, so no field(t, x, p) describes it, and no module is written. "
            "`simulate` follows it.",
            system.file,
        )
    functions, constants = _functions(system), _constants(system)
    needed = [x for x in _SPECIAL if any(f"{x}(" in text for text in (*functions, constants))]
    values = (f"{name!r}: {value!r}" for name, value in system.parameters.items())
    template = files("symkoop.codegen").joinpath("standalone.py.in").read_text(encoding="utf-8")
    return Template(template).substitute(
        imports="njit, types" if _FROM_C.keys() & needed else "njit",
        name=repr(system.name),
        states=_listed("()", map(repr, system.state_names)),
        parameters=_listed("{}", values),
        start=_listed("[]", map(repr, system.start().tolist())),
        constants=constants,
        functions="\n\n\n".join([*map(_special_function, needed), *functions]),
        **_kernel_formulas(),
    )


def standalone_warnings(system: System) -> list[str]:
    """The system's own warnings, and what of the model the module leaves out."""
    warnings = list(system.warnings)
    if system.to_dict().get("events"):
        sentence = (
            "the events' times and values are written into the field as numbers, and do not follow "
            "p. Generate the module again for other parameters."
        )
        warnings.append(Diagnostic("events-fixed", sentence))
    if system.jumps:
        times = ", ".join(f"{jump.time:g}" for jump in system.jumps[:5])
        sentence = (
            f"the state jumps at t = {times}{', …' * (len(system.jumps) > 5)}, and the module has "
            "only the field between the jumps. Make them in your own code, or use `simulate`."
        )
        warnings.append(Diagnostic("jumps-left-out", sentence))
    return warnings


def _functions(system: System) -> list[str]:
    size, field = len(system.states), Program.of(system.definitions, system.field)
    drift = "The drift in Ito's sense" if system.noises else "The vector field V"
    rows, slopes = [(row,) for row in range(size)], sparse_jacobian(field, system.states)
    functions = [
        _function(system, "field", drift, (size,), field, rows),
        _function(system, "jacobian", "dV[i]/dx[j]", (size, size), *slopes),
    ]
    if system.noises:
        places, shape = noise_pattern(system), (size, len(system.noises))
        entries = Program.of(system.definitions, [system.diffusion[i][w] for i, w in places])
        summary = "G in dx = V dt + G dW"
        functions.append(_function(system, "diffusion", summary, shape, entries, places))
    return functions


def _function(
    system: System,
    name: str,
    summary: str,
    shape: tuple[int, ...],
    program: Program,
    places: Sequence[tuple[int, ...]],
) -> str:
    """A function of (t, x, p) that returns an array with the program's results at `places`."""
    program = share_subexpressions(program)
    inputs = {
        system.time: "t",
        **{symbol: f"x[{index}]" for index, symbol in enumerate(system.states)},
        **{symbol: f"p[{index}]" for index, symbol in enumerate(system.parameter_symbols)},
    }
    names = identifiers([*inputs, *(symbol for symbol, _ in program.steps)], _RESERVED)
    sizes = len(system.states), len(system.parameters)
    lines = [
        f'"""{summary}, as an array {shape}."""',
        "if len(x) != {} or len(p) != {}:".format(*sizes),
        '    raise ValueError("x must have length {}, and p length {}")'.format(*sizes),
        *(f"{names[x]} = float({place})" for x, place in inputs.items() if x in program.symbols),
        *(
            f"{names[x]} = {python_expression(expr, names, special='')}"
            for x, expr in program.steps
        ),
        f"out = np.zeros({shape})",
        *(
            f"out{list(place)} = {python_expression(expr, names, special='')}"
            for place, expr in zip(places, program.results, strict=True)
        ),
        "return out",
    ]
    return f"{_DECORATOR}\ndef {name}(t, x, p):\n{_indented(lines)}"


def _constants(system: System) -> str:
    """The rest of `parameters`: each one is as given, or else by its formula or its own value."""
    keys = dict(zip(system.parameter_symbols, system.parameters, strict=True))
    program = Program.of(system._lowered.constant_steps, keys)
    names = identifiers((symbol for symbol, _ in program.steps), _RESERVED)
    lines = []
    for symbol, expr in program.steps:
        value, key = python_expression(expr, names, special=""), keys.get(symbol)
        if key is not None and (key in system.overrides or not expr.free_symbols):
            value = f"given.get({key!r}, PARAMETERS[{key!r}])"
        elif key is not None:
            value = f"given[{key!r}] if {key!r} in given else {value}"
        lines.append(f"{names[symbol]} = {value}")
    values = _listed("[]", (names[symbol] for symbol in keys))
    return _indented([*lines, *f"return np.array({values}, dtype=float)".split("\n")])


def _kernel_formulas() -> dict[str, str]:
    """The solver's own formulas, with the bandwidth function r as an argument."""
    x_i, y_i, s, r_x, r_y, epsilon, k = sp.symbols("x_i y_i s r_x r_y epsilon k")
    kernel = sp.exp(-exponent(s, sharpness(r_x, epsilon), sharpness(r_y, epsilon)))
    return {
        "separation": str(separation(x_i, y_i)),
        "separation_dot": str(sp.factor(along_flow(separation(x_i, y_i), [x_i]))),
        "kernel": f"math.{kernel}",
        "kernel_dot": str(sp.factor(along_flow(kernel, [s, r_x]).subs(kernel, k))),
    }


def _special_function(name: str) -> str:
    """A function that Numba lacks, as the solver has it."""
    if name in _FROM_C:
        return _C_FUNCTION.format(name=name, symbol=_FROM_C[name], prefix="_" * (os.name == "nt"))
    return inspect.getsource(getattr(special, name).function).replace("@helper", _DECORATOR).strip()


def _listed(brackets: str, items: Iterable[str]) -> str:
    """A literal, on one line if it fits."""
    texts = list(items)
    body = ", ".join(texts) + "," * (brackets == "()" and len(texts) == 1)
    if len(body) > _LINE_LENGTH:
        body = "".join(f"\n    {text}," for text in texts) + "\n"
    return f"{brackets[0]}{body}{brackets[1]}"


def _indented(lines: Iterable[str]) -> str:
    return "\n".join(f"    {line}" for line in lines)
