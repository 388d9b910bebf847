"""Tables whose columns are arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self

import numpy as np

from symkoop.support.arrays import Array


@dataclass(frozen=True)
class Columns:
    """Arrays whose last axes run over the same items, such as modes. Indexing chooses items."""

    # The fields that belong to the whole table.
    shared: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One after another, for a table that has only arrays."""
        return cls(*(np.hstack([getattr(part, x.name) for part in parts]) for x in fields(cls)))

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
