"""Warnings: values that have a kind, and that are issued at the user's own line."""

import sys
import warnings
from types import FrameType

from symkoop.errors import SymkoopWarning


class Diagnostic(str):
    """A warning's sentence, with a `kind` that stays the same when the wording changes.

    >>> Diagnostic("unstable-orbit", "this closed orbit is unstable.").kind
    'unstable-orbit'
    """

    kind: str

    def __new__(cls, kind: str, sentence: str) -> "Diagnostic":
        diagnostic = super().__new__(cls, sentence)
        diagnostic.kind = kind
        return diagnostic

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Diagnostic, (self.kind, str(self))


def kind_of(warning: str) -> str:
    """Its kind. A warning that was saved before there were kinds is "unclassified"."""
    return warning.kind if isinstance(warning, Diagnostic) else "unclassified"


def warn(message: str) -> None:
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("symkoop.", "functools")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SymkoopWarning, stacklevel=level)
