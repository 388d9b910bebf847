"""How a result was asked for, which is what it takes to make it again."""

from dataclasses import asdict, dataclass, field
from typing import Any

from symkoop.equations.library import bundled_systems
from symkoop.equations.system import System
from symkoop.support.options import Options


@dataclass(frozen=True)
class Provenance:
    """The system's `file` or bundled name, the `options` given, and once loaded the `versions`."""

    file: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, system: System, options: Options) -> "Provenance":
        unasked = asdict(Options()) | dict(system.options)
        given = {name: value for name, value in asdict(options).items() if value != unasked[name]}
        names = {str(path): name for name, path in bundled_systems().items()}
        return cls(system.file and names.get(system.file, system.file), given)
