"""Signatures in Numba's notation, read without importing Numba, and checked on every call."""

import ctypes
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

# A `BoundCall` always passes so many. In C a function never sees those beyond its own.
MOST_ARGUMENTS = 24

_ARRAY = re.compile(r"(?P<const>const )?(?P<element>\w+)\[(?P<axes>[:1, ]+)\]")
_SHORT_NAMES = {"f4": "float32", "f8": "float64", "i4": "int32", "i8": "int64", "u8": "uint64"}
_SHORT_NAMES |= {"u1": "uint8", "b1": "bool", "boolean": "bool", "c16": "complex128"}


@dataclass(frozen=True)
class ArrayType:
    """An array argument. One that is `const` is only read, and so may be read-only."""

    dtype: np.dtype[Any]
    ndim: int
    contiguous: bool
    const: bool

    def admits(self, value: object) -> bool:
        if not isinstance(value, np.ndarray) or value.dtype != self.dtype:
            return False
        flags = value.flags
        return (
            value.ndim == self.ndim
            and flags.aligned
            and (flags.c_contiguous or not self.contiguous)
            and (flags.writeable or self.const)
        )


@dataclass(frozen=True)
class Signature:
    """The types of a function that takes numbers and arrays, and returns a number or nothing."""

    text: str
    result: np.dtype[Any] | None
    arguments: tuple[np.dtype[Any] | ArrayType, ...]

    def admits(self, values: tuple[Any, ...]) -> bool:
        """Whether compiled code can safely take these values. ctypes checks the numbers."""
        if len(values) != len(self.arguments):
            return False
        for kind, value in zip(self.arguments, values, strict=True):
            if type(kind) is ArrayType and not kind.admits(value):
                return False
        return True

    @property
    def prototype(self) -> Any:
        """The entry point: it takes where to put the result, and returns 1 unless it failed."""
        arguments = [
            ctypes.py_object if isinstance(kind, ArrayType) else np.ctypeslib.as_ctypes_type(kind)
            for kind in self.arguments
        ]
        return ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_void_p, *arguments)


@cache
def read_signature(text: str) -> Signature:
    """The types in a text such as "void(const f8[:, :], i8[::1], f8)".

    >>> read_signature("i8(f8[:, ::1], f8)").arguments[0].ndim
    2
    """
    parts = re.fullmatch(r"(\w+)\(([^()]*)\)", text)
    if parts is None:
        raise ValueError(f"{text!r} must take numbers and arrays, and return a number or void")
    arguments = re.findall(r"\w[\w ]*(?:\[.*?\])?", parts[2])
    result = None if parts[1] == "void" else _dtype(parts[1])
    return Signature(text, result, tuple(map(_argument, arguments)))


def _argument(text: str) -> np.dtype[Any] | ArrayType:
    array = _ARRAY.fullmatch(text)
    if array is None:
        return _dtype(text)
    axes = array["axes"]
    contiguous, const = axes.endswith("::1"), bool(array["const"])
    return ArrayType(_dtype(array["element"]), axes.count(",") + 1, contiguous, const)


def _dtype(name: str) -> np.dtype[Any]:
    return np.dtype(_SHORT_NAMES.get(name, name))
