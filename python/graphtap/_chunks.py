"""One column of any library, in chunks that the native half can take.

A chunk has Arrow's C interface, or is a kind and its values. No library is imported: a column of one shows
that it is there.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from ._values import as_json

ROWS = 1 << 15
"""The most rows that are converted at a time."""

_NUMBERS = {"i": "int64", "u": "uint64", "f": "float64", "M": "datetime64[ms]"}


def library(value: object) -> str:
    """That of its class, or of a class that it extends."""
    modules = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((it for it in modules if it in ("pandas", "polars", "pyarrow", "numpy", "networkx")), "")


def chunks(column: Any) -> Iterator[object]:
    match library(column):
        case "pandas":
            yield from _of_pandas(column if hasattr(column, "iloc") else _series(column))
        case "polars" if _has_arrow(column) and str(column.dtype) not in (
            "Object",
            "Null",
            "Int128",
            "UInt128",
        ):
            # Polars joins the chunks of what it exports, and converts all the categories each time.
            is_categorical = str(column.dtype).startswith(("Categorical", "Enum"))
            yield from (chunk.to_frame() for chunk in ([column] if is_categorical else column.get_chunks()))
        case "pyarrow" if _has_arrow(column):
            yield from getattr(column, "chunks", [column])
        case "numpy":
            yield from map(_of_numpy, _slices(column))
        case _:
            yield from map(_of_objects, batched(column))


def _has_arrow(column: object) -> bool:
    """Older releases of each library lack the interface."""
    return hasattr(column, "__arrow_c_stream__") or hasattr(column, "__arrow_c_array__")


def batched(items: Iterable[Any]) -> Iterator[list[Any]]:
    rest = iter(items)
    return iter(lambda: list(islice(rest, ROWS)), [])


def _slices(column: Any, rows: int | None = None) -> Iterator[Any]:
    return (column[start : start + ROWS] for start in range(0, len(column) if rows is None else rows, ROWS))


def _series(values: Any) -> Any:
    import pandas

    return pandas.Series(values, copy=False)


def _of_pandas(series: Any) -> Iterator[object]:
    if library(series.dtype) == "numpy" and series.dtype.kind in _NUMBERS:
        yield from chunks(series.to_numpy())
        return
    # Each slice of a categorical would convert all its categories again.
    for part in [series] if series.dtype.name == "category" else _slices(series.iloc, len(series)):
        converted = _in_arrow(part)
        yield from chunks(iter(part) if converted is None else converted)


def _in_arrow(series: Any) -> Any:
    """None without pyarrow, and for values that it has no one type for."""
    try:
        import pyarrow
    except ImportError:
        return None
    if series.dtype.name.startswith("period"):
        return None
    try:
        converted = pyarrow.array(series)
    except (pyarrow.ArrowException, OverflowError):
        return None
    # Arrow makes lists of tuples, and floats of the integers beside a float.
    kind = converted.type.value_type if pyarrow.types.is_dictionary(converted.type) else converted.type
    is_changed = pyarrow.types.is_nested(kind) or pyarrow.types.is_floating(kind)
    return None if is_changed and series.dtype.name in ("object", "category") else converted


def _of_numpy(values: Any) -> object:
    kind = _NUMBERS.get(values.dtype.kind)
    if kind is None or values.ndim > 1 or hasattr(values, "mask"):
        return _of_objects(values.tolist() if values.dtype.kind in "OUT" else list(values))
    if kind == "float64" and values.dtype.itemsize < 8:
        if values.dtype.itemsize < 4:
            return _of_objects(list(values))
        kind = "float32"
    return kind, values.astype(kind, copy=False).tobytes()


def _of_objects(values: list[Any]) -> object:
    kinds = set(map(type, values))
    if kinds <= {str, type(None)}:
        return "text", values
    if kinds == {int} and -(2**63) <= min(values) and max(values) < 2**63:
        return "int64", array("q", values).tobytes()
    return "json", [as_json(value) for value in values]
