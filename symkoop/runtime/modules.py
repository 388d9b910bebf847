"""Generated source, as Python modules."""

import os
import re
from collections.abc import Callable
from functools import lru_cache
from types import ModuleType
from typing import Any

from symkoop.errors import InputError
from symkoop.support.cache import digest, installation, read_entry, write_entry

# Enough for any sweep, while a process that reads thousands of models does not keep them all.
MODULES_KEPT = 128


def chosen_compiler() -> str:
    """What compiles a system's own code: "numba", or "auto" for the direct route where it works."""
    given = os.environ.get("SYMKOOP_COMPILER", "")
    choice = given.strip().lower() or "auto"
    if choice not in ("auto", "numba"):
        raise InputError(f"SYMKOOP_COMPILER is {given!r}. Set it to numba or auto, or unset it.")
    return choice


def load_module(stem: str, source: str) -> ModuleType:
    """The module that `source` defines. The same source gives the same module.

    >>> load_module("example", "ANSWER = 42").ANSWER
    42
    """
    return _kept_module(stem, source, chosen_compiler())


@lru_cache(maxsize=MODULES_KEPT)
def _kept_module(stem: str, source: str, compiler: str) -> ModuleType:
    return new_module(stem, source)


def new_module(stem: str, source: str) -> ModuleType:
    """A module that nobody else holds."""
    module = ModuleType(f"symkoop_{stem}_{digest(source)}")
    vars(module)["__source__"] = source
    exec(compile(source, f"<{module.__name__}>", "exec"), vars(module))
    return module


def load_shared_module(stem: str, generate: Callable[[], str], inputs: str = "") -> ModuleType:
    """The module of a source that depends on nothing but symkoop, SymPy and the text `inputs`.

    The source is kept in the cache, and shared with later runs, which then derive nothing.
    """
    name = f"{stem}-{digest(installation() + inputs)}.source"
    content = read_entry(name)
    if content is None:
        content = generate().encode()
        write_entry(name, content)
    return load_module(stem, content.decode())


def generated_source(function: Callable[..., Any]) -> str | None:
    """The text of a top-level function of a generated module. None for any other function."""
    source = function.__globals__.get("__source__", "")
    found = re.search(rf"^def {function.__qualname__}\(.*\n(?:(?: .*)?\n)*", source, re.MULTILINE)
    return found[0] if found else None
