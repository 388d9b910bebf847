"""A function together with everything that it reaches: helpers, constants and library names.

The compiler is given this and nothing else, and the cache key is a hash of it. So whatever can
change the machine code changes the key, and moving a file or rewording a comment does not.
"""

import inspect
import marshal
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from symkoop.support.cache import digest

# The packages whose names Numba knows how to compile. The key holds their versions.
_LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "operator")
_CONSTANTS = (type(None), bool, int, float, complex, str, bytes, np.generic, np.ndarray, range)
_UNKNOWN = object()


@dataclass(frozen=True)
class Helper:
    """A function that compiled code calls, with Numba's options. Python can call it too."""

    function: Callable[..., Any]
    options: dict[str, Any]

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


@dataclass(frozen=True)
class Intrinsic:
    """An operation that only compiled code can call, defined in compiler/intrinsics.py."""

    name: str

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"{self.name} can be called only from compiled code")


@dataclass(frozen=True)
class Imported:
    """A module, or a name in one. `version` is a hash of its file, unless it is a library's."""

    module: str
    name: str = ""
    version: str = ""


@dataclass(frozen=True)
class Namespace:
    """The names that a function reads from one of our own modules."""

    values: dict[str, Any]


@dataclass(eq=False)
class Closure:
    """A function's marshalled code, Numba's options, and the value of each name that it reads."""

    code: bytes
    options: dict[str, Any]
    defaults: tuple[Any, ...] | None
    values: dict[str, Any] = field(default_factory=dict)


def closure_of(function: Callable[..., Any], options: dict[str, Any]) -> Closure:
    """`function` and all that it reaches, in a form that can be sent to another process."""
    return _Walk().closure(function, options)


def fingerprint(closure: Closure) -> str:
    """A hash of all that decides the machine code: not of paths, line numbers or docstrings."""
    return digest("\n".join(_parts(closure, {})))


class _Walk:
    def __init__(self) -> None:
        self.seen: dict[object, Closure] = {}

    def closure(self, function: Any, options: dict[str, Any]) -> Closure:
        if function not in self.seen:
            code = _without_docstring(function)
            closure = Closure(marshal.dumps(code), options, function.__defaults__)
            self.seen[function] = closure
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            free = dict(zip(code.co_freevars, cells, strict=True))
            names = sorted({*_names(code), *free})
            closure.values = self.values(function.__globals__ | free, names)
        return self.seen[function]

    def values(self, scope: dict[str, Any], names: list[str]) -> dict[str, Any]:
        """What is left out cannot reach the compiler, which complains if it needed it."""
        values = {name: self.value(scope[name], names) for name in names if name in scope}
        return {name: value for name, value in values.items() if value is not _UNKNOWN}

    def value(self, value: Any, names: list[str]) -> Any:
        if isinstance(value, (*_CONSTANTS, Intrinsic)):
            return value
        if isinstance(value, tuple):
            items = tuple(self.value(item, names) for item in value)
            return _UNKNOWN if any(item is _UNKNOWN for item in items) else items
        if isinstance(value, Helper):
            return self.closure(value.function, value.options)
        if hasattr(value, "py_func"):  # made by numba.njit itself
            options = {k: v for k, v in value.targetoptions.items() if k != "nopython"}
            return self.closure(value.py_func, options)
        if isinstance(value, ModuleType):
            if _is_library(value.__name__):
                return Imported(value.__name__)
            others = {k: v for k, v in vars(value).items() if not isinstance(v, ModuleType)}
            return Namespace(self.values(others, names))
        home, name = getattr(value, "__module__", None) or "", getattr(value, "__name__", "")
        if getattr(sys.modules.get(home), name, None) is not value:
            return _UNKNOWN
        if _is_library(home):
            return Imported(home, name)
        return Imported(home, name, digest(Path(inspect.getfile(sys.modules[home])).read_bytes()))


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


def _without_docstring(function: Any) -> CodeType:
    code: CodeType = function.__code__
    if function.__doc__ is None or code.co_consts[0] is not function.__doc__:
        return code
    return code.replace(co_consts=("", *code.co_consts[1:]))


def _names(code: CodeType) -> Iterator[str]:
    """The global and attribute names in some code, and in the functions inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _parts(value: Any, numbers: dict[Closure, int]) -> Iterator[str]:
    yield type(value).__name__
    if isinstance(value, Closure):
        is_new = value not in numbers
        yield str(numbers.setdefault(value, len(numbers)))
        if is_new:
            code = marshal.loads(value.code)
            yield from _parts((code, value.options, value.defaults, value.values), numbers)
    elif isinstance(value, CodeType):
        names = (value.co_argcount, value.co_names, value.co_freevars, value.co_cellvars)
        yield from _parts((value.co_code, value.co_exceptiontable, value.co_consts, names), numbers)
    elif isinstance(value, Namespace):
        yield from _parts(value.values, numbers)
    elif isinstance(value, dict):
        yield from _parts(tuple(sorted(value.items())), numbers)
    elif isinstance(value, set | frozenset):
        yield repr(sorted(value, key=repr))
    elif isinstance(value, tuple):
        yield str(len(value))
        for item in value:
            yield from _parts(item, numbers)
    elif isinstance(value, np.ndarray | np.generic):
        yield f"{value.dtype} {value.shape} {digest(value.tobytes())}"
    else:
        yield repr(value)
