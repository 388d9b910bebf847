"""Imports that wait until their names are used, so that a warm run can do without SymPy."""

import builtins
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import SimpleNamespace
from typing import Any

_LOCK = threading.Lock()


class _StandIn:
    """For a module, or a name in one. It can be called and has the attributes, but is no type."""

    def __init__(self, module: str, name: str = "") -> None:
        self.__place = module, name

    def __target(self) -> Any:
        module, name = self.__place
        found = import_module(module)
        if not name:
            return found
        return getattr(found, name) if name in vars(found) else import_module(f"{module}.{name}")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # whatever inspects a module's names must import nothing
            raise AttributeError(name)
        return getattr(self.__target(), name)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.__target()(*arguments, **named)


@contextmanager
def imported_late() -> Iterator[None]:
    """The modules and functions that the block imports are loaded when they are first used.

    Constants, and classes for `isinstance`, must be reached through their module.
    """
    owner = sys._getframe(2).f_globals

    def late(module: str, globals: Any = None, *rest: Any, **named: Any) -> Any:
        if globals is not owner:
            return usual(module, globals, *rest, **named)
        names = {name: _StandIn(module, name) for name in rest[1] or ()}
        return SimpleNamespace(**names) if names else _StandIn(module)

    with _LOCK:
        usual, builtins.__import__ = builtins.__import__, late  # type: ignore[assignment]
        try:
            yield
        finally:
            builtins.__import__ = usual
