"""Tables whose columns are arrays."""

from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self

from symkoop.support.arrays import Array


@dataclass(frozen=True)
class Columns:
    """Arrays whose last axes run over the same items, such as modes. Indexing chooses items."""

    # The fields that belong to the whole table.
    shared: ClassVar[tuple[str, ...]] = ()

    def __len__(self) -> int:
        return int(getattr(self, fields(self)[0].name).shape[-1])

    def __getitem__(self, which: Array | slice) -> Self:
        columns = {x.name: getattr(self, x.name) for x in fields(self) if x.name not in self.shared}
        chosen = {
            name: column[which] if isinstance(column, Columns) else column[..., which]
            for name, column in columns.items()
            if column is not None
        }
        return replace(self, **chosen)
