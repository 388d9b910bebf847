"""The options of a solve and their ranges, wherever they were given."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from symkoop.errors import InputError, suggestion

CHOICES = {
    "bandwidth": ("auto", "variable", "fixed"),
    "scale": ("auto", "none"),
    "order": ("energy", "autocorrelation"),
    "precision": ("auto", "single", "double"),
    "integrator": ("auto", "explicit", "stiff"),
}
WHOLE_RANGES = {
    "samples": (16, 10**12),
    "basis": (2, 10**5),
    "landmarks": (3, 10**5),
    "modes": (1, 1000),
    "seed": (0, 2**63 - 1),
    "threads": (1, 1024),
}
POSITIVE = ("dt", "z", "width")


@dataclass(frozen=True)
class Options:
    """What the user asked for. None and "auto" leave the choice to the pilot run."""

    samples: int | None = None
    basis: int | None = None
    landmarks: int | None = None
    dt: float | None = None
    transient: float | None = None
    integrator: str = "auto"
    z: float | None = None
    tau: float | None = None
    bandwidth: str = "auto"
    width: float | None = None
    scale: str = "auto"
    precision: str = "auto"
    order: str = "energy"
    modes: int | None = None
    quick: bool = False
    seed: int = 0
    threads: int | None = None

    @property
    def mode_count(self) -> int:
        """How many modes are sought. Unless `modes` is given, heavy ones are listed beyond it."""
        return self.modes or 10

    @property
    def sizes_basis(self) -> bool:
        return bool(self.basis or self.landmarks)


OPTION_NAMES = tuple(field.name for field in fields(Options))


def checked_option(name: str, value: Any) -> int | float | str:
    """The value in the option's own type, or an error that gives the option's range."""
    if name not in OPTION_NAMES:
        hint = suggestion(name, OPTION_NAMES) or f" The options are {', '.join(OPTION_NAMES)}."
        raise InputError(f"unknown option '{name}'.{hint}")
    if name in CHOICES:
        if not isinstance(value, str) or value not in CHOICES[name]:
            raise InputError(f"{name} must be one of {', '.join(CHOICES[name])}, not {value!r}.")
        return value
    if name == "quick":
        if str(value).lower() not in ("true", "false"):
            raise InputError(f"quick must be true or false, not {value!r}.")
        return str(value).lower() == "true"
    number = _number(value)
    if name in WHOLE_RANGES:
        least, most = WHOLE_RANGES[name]
        if not (least <= number <= most and number == int(number)):
            raise InputError(
                f"{name} must be a whole number from {least} to {most:,}, not {value}."
            )
        return int(number)
    if name in POSITIVE and not 1e-100 < number < 1e100:
        raise InputError(f"{name} must be a positive, finite number, not {value}.")
    if not 0 <= number < 1e100:
        raise InputError(f"{name} must be a finite number, zero or more, not {value}.")
    return float(number)


def merge_options(*layers: Mapping[str, Any]) -> Options:
    """Checked options, in which a later layer overrides an earlier one. None is "not given"."""
    given: dict[str, Any] = {
        name: checked_option(name, value)
        for layer in layers
        for name, value in layer.items()
        if value is not None or name not in OPTION_NAMES
    }
    options = Options(**given)
    basis, landmarks, samples = options.basis, options.landmarks, options.samples
    if basis and landmarks and basis >= landmarks:
        raise InputError(
            f"basis ({basis}) must be less than landmarks ({landmarks}). "
            "Twice as many landmarks as basis functions is usual."
        )
    if samples and landmarks and landmarks > samples:
        raise InputError(
            f"landmarks ({landmarks}) cannot exceed samples ({samples}). Raise samples."
        )
    if samples and basis and basis >= samples:
        raise InputError(f"basis ({basis}) must be less than samples ({samples}). Raise samples.")
    return options


def _number(value: Any) -> float:
    """The value as a number, whole ones kept exact; NaN, which no range holds, if it is none."""
    if isinstance(value, bool):
        return math.nan
    if isinstance(value, Real) and hasattr(value, "__index__"):
        return value.__index__()
    if isinstance(value, str) and value.isdecimal() and len(value) < 20:
        return int(value)
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
