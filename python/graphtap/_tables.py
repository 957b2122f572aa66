"""Results that turn into frames."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

SHOWN_ROWS = 10


class Table(ABC):
    """Each library is imported only when its frame is asked for."""

    @abstractmethod
    def to_columns(self) -> dict[str, Sequence[Any]]:
        """The columns by their names, with no library."""

    def to_pandas(self) -> pandas.DataFrame:
        import pandas

        return pandas.DataFrame(self._for_numpy())

    def to_polars(self) -> polars.DataFrame:
        import polars

        columns = {name: list(it) if isinstance(it, array) else it for name, it in self.to_columns().items()}
        return polars.DataFrame(columns, strict=False).fill_nan(None)

    def to_arrow(self) -> pyarrow.Table:
        import pyarrow

        return pyarrow.table(
            {name: pyarrow.array(it, from_pandas=True) for name, it in self.to_columns().items()}
        )

    def _for_numpy(self) -> dict[str, Any]:
        import numpy

        return {
            name: numpy.array(it) if isinstance(it, array) else it for name, it in self.to_columns().items()
        }


T = TypeVar("T")


class Records(list[T], Table):
    """A list of results that turns into a frame, with a row for each."""

    def __init__(self, records: Iterable[T] = (), names: Iterable[str] = ()) -> None:
        super().__init__(records)
        self._names = list(names)

    def to_columns(self) -> dict[str, Sequence[Any]]:
        return columns_of([row_of(record) for record in self], self._names)

    def __repr__(self) -> str:
        if not self or not hasattr(self[0], "_text"):
            return super().__repr__()
        half = SHOWN_ROWS // 2
        shown = (
            self[:]
            if len(self) <= SHOWN_ROWS
            else [*self[:half], f"… {len(self) - 2 * half:,} more", *self[-half:]]
        )
        return "\n\n".join(map(str, shown))

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        """IPython would otherwise print it as any list."""
        printer.text(repr(self))


def row_of(record: Any) -> Mapping[str, Any]:
    if hasattr(record, "_row"):
        return dict(record._row())
    return (
        record._asdict()
        if isinstance(record, tuple) and hasattr(record, "_asdict")
        else dataclasses.asdict(record)
    )


def columns_of(rows: Sequence[Mapping[str, Any]], names: Iterable[str] = ()) -> dict[str, Sequence[Any]]:
    """`names` are the columns of a table without rows."""
    every = {name: None for row in rows for name in row} or names
    return {name: [row.get(name) for row in rows] for name in every}


def text(rows: Sequence[Mapping[str, object]], total: int) -> str:
    """The first rows of `total`, under their headings."""
    columns = [[name, *map(_cell, values)] for name, values in columns_of(rows).items()]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    more = [f"… {total - len(rows):,} more"] if total > len(rows) else []
    return "\n".join([*map("  ".join, zip(*padded, strict=True)), *more])


def _cell(value: object) -> str:
    shown = "-" if value is None else str(value)
    return shown if shown.isprintable() else repr(shown)
