"""Any data with edges in it, as paths, a stream of Arrow's, or named columns."""

from __future__ import annotations

import glob
import operator
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from itertools import chain
from typing import Any

from ._chunks import batched, chunks, library
from ._console import warn
from ._values import name

_ENDS = ["source", "target"]
_WIDEST = 32
"""A row with more unnamed items is likelier a column than an edge."""
_MISSING = object()


@dataclass
class Stream:
    stream: object
    rows: int | None


class Columns:
    """`column` gives one of them by its position. It may be asked again.

    The first `levels` are those of an index, which a user's positions don't count.
    """

    def __init__(
        self, labels: Iterable[object], column: Callable[[int], object], rows: int | None, levels: int = 0
    ) -> None:
        self.levels = levels
        self.labels = list(labels)
        self.names = [str(label) for label in self.labels]
        self.rows = rows
        self._column = column

    def select(self, positions: list[int]) -> list[Iterator[object]]:
        return [chunks(self._column(position)) for position in positions]


class Parts(Columns):
    """Frames with the same columns, one after another. Only the first can be read twice."""

    def __init__(self, parts: Iterator[Columns], rows: int | None) -> None:
        first = next(parts)
        self._first = first if first.rows else next((part for part in parts if part.rows), first)
        self._rest = parts
        super().__init__(self._first.labels, self._first._column, rows, self._first.levels)

    def select(self, positions: list[int]) -> list[Iterator[object]]:
        selected = (self._checked(part).select(positions) for part in chain([self._first], self._rest))
        # `tee` would hold dozens of parts at a time.
        waiting: list[list[Iterator[object]]] = [[] for _ in positions]

        def column(queue: list[Iterator[object]]) -> Iterator[object]:
            while True:
                if not queue:
                    for other, part in zip(waiting, next(selected, []), strict=False):
                        other.append(part)
                if not queue:
                    return
                yield from queue.pop(0)

        return [column(queue) for queue in waiting]

    def _checked(self, part: Columns) -> Columns:
        if part.names != self.names:
            raise ValueError(f"one part of the data has the columns {self.names}, and another {part.names}")
        return part


Source = list[str] | Stream | Columns


def source_of(data: Any, keywords: Mapping[str, object]) -> Source:
    items = data if isinstance(data, (list, tuple)) else [data]
    if items and all(isinstance(item, (str, os.PathLike)) for item in items):
        return [path for item in items for path in _expanded(os.fsdecode(item))]
    if library(data) == "networkx" and hasattr(data, "is_directed"):
        return _of_graph(data, keywords)
    if library(data) == "numpy" and (data.ndim != 1 or data.dtype.kind != "O"):
        return _of_array(data, keywords)
    if (columns := _of_frame(data)) is not None:
        return columns
    rows = len(data) if isinstance(data, Sized) and hasattr(data, "num_rows") else None
    if hasattr(data, "__arrow_c_stream__") and not hasattr(data, "to_frame"):
        return Stream(data, rows)
    if library(data) == "pyarrow" and hasattr(data, "schema"):
        return _of_part(data)
    if hasattr(data, "tocoo"):
        return of_ends(*data.nonzero())
    if isinstance(data, Mapping) and library(data) != "networkx":
        return _of_mapping(data)
    if isinstance(data, Iterable) and not isinstance(data, bytes) and not hasattr(data, "collect"):
        return _of_items(data, keywords)
    hint = "; collect it first" if hasattr(data, "collect") else ""
    raise TypeError(
        f"edges come as a frame, an array, pairs, a graph or a path, not as {type(data).__name__}{hint}"
    )


def of_ends(sources: Any, targets: Any) -> Columns:
    if any(isinstance(it, (str, bytes)) or len(getattr(it, "shape", [0])) != 1 for it in (sources, targets)):
        raise TypeError(
            "sources and targets are each a column of ids; name a frame's columns with source= and target="
        )
    if not (isinstance(sources, Sized) and isinstance(targets, Sized)):
        return _of_items(zip(sources, targets, strict=True), {})
    if len(sources) != len(targets):
        raise ValueError(f"there are {len(sources):,} sources but {len(targets):,} targets")
    return Columns(_ENDS, [sources, targets].__getitem__, len(sources))


def column_flag(source: Source, column: Any) -> str:
    """The commands count columns from 1, and take digits for such a count."""
    if isinstance(column, str):
        return f"/{column}" if column.isdigit() else column
    if getattr(column, "shape", ()):
        raise TypeError(f"a column is given by its name or its position, not as {type(column).__name__}")
    if isinstance(source, Columns) and column in source.labels:
        return str(source.labels.index(column) + 1)
    position, levels, width = operator.index(column), 0, sys.maxsize
    if isinstance(source, Columns):
        levels, width = source.levels, len(source.labels) - source.levels
    if not 0 <= position < width:
        raise ValueError(f"there is no column at position {position}, counted from 0")
    return str(levels + position + 1)


def _expanded(path: str) -> list[str]:
    """As a shell would."""
    if "://" in path and not os.path.exists(path):
        raise ValueError(f"{path} is no local path; read it with pyarrow or Polars, and give the frame")
    path = os.path.expanduser(path)
    return [path] if os.path.exists(path) else sorted(glob.glob(path, recursive=True)) or [path]


def _of_frame(frame: Any) -> Columns | None:
    """Taken a column at a time, so that the others are never converted."""
    match library(frame):
        case "pandas" if hasattr(frame, "columns"):
            levels = [
                level for level in frame.index.names if level is not None and level not in frame.columns
            ]
            return Columns(
                [*levels, *frame.columns],
                lambda at: (
                    frame.index.get_level_values(levels[at])
                    if at < len(levels)
                    else frame.iloc[:, at - len(levels)]
                ),
                len(frame),
                len(levels),
            )
        case "polars" if hasattr(frame, "height"):
            return Columns(frame.columns, frame.to_series, frame.height)
    return None


def _numbered(width: int) -> list[str]:
    return [*_ENDS, *(f"_{number}" for number in range(3, width + 1))][:width]


def _are_named(keywords: Mapping[str, object]) -> bool:
    return any(keywords.get(keyword) is not None for keyword in ("source", "target", "members"))


def _check_shape(rows: int | None, width: int, keywords: Mapping[str, object]) -> None:
    """Refuses what may be an edge index of 2×N, or an adjacency matrix."""
    if width > 2 and (rows in (2, width) or width > _WIDEST) and not _are_named(keywords):
        raise ValueError(
            f"rows of {width:,} items may not each be an edge; give two columns as zip(sources, targets), an "
            "edge index as array.T and an adjacency matrix as numpy.argwhere(array), or else give source=0, target=1"
        )


def _of_array(values: Any, keywords: Mapping[str, object]) -> Columns:
    if fields := values.dtype.names:
        return Columns(fields, lambda at: values[fields[at]], len(values))
    if values.size == 0:
        return _of_items([], keywords)
    if values.ndim != 2 or values.shape[1] < 2:
        raise ValueError(f"an array of edges has a row for each, and not the shape {values.shape}")
    rows, width = values.shape
    _check_shape(rows, width, keywords)
    # A column of a `numpy.matrix` would have two dimensions.
    values = getattr(values, "A", values)
    return Columns(_numbered(width), lambda at: values[:, at], rows)


def _of_mapping(columns: Mapping[Any, Any]) -> Columns:
    values = list(columns.values())
    is_column = [isinstance(it, Sized) and not isinstance(it, (str, set, Mapping)) for it in values]
    if not all(is_column) or len(set(map(len, values))) > 1 or not all(isinstance(it, str) for it in columns):
        raise ValueError(
            "a dict holds named columns of one length; give a dict of neighbours as networkx.Graph(it)"
        )
    return Columns(columns, values.__getitem__, len(values[0]) if values else 0)


def _of_graph(graph: Any, keywords: Mapping[str, object]) -> Columns:
    if not graph.is_directed() and (keywords.get("directed") or keywords.get("bipartite")):
        raise ValueError("the edges of an undirected graph have no source and target; give a DiGraph")
    if len(set(map(name, graph))) < len(graph):
        raise ValueError("two of the graph's nodes have one name, as 7 and '7' do; relabel them")
    if isolated := sum(degree == 0 for _, degree in graph.degree):
        warn(f"graphtap reads edges, so the graph's {isolated:,} isolated nodes are left out")
    attributes = [*{key: None for *_, data in graph.edges(data=True) for key in data if key not in _ENDS}]

    def column(at: int) -> Iterator[object]:
        edges = graph.edges(data=True)
        return (edge[at] for edge in edges) if at < 2 else (edge[2].get(attributes[at - 2]) for edge in edges)

    return Columns([*_ENDS, *attributes], column, graph.number_of_edges())


def _of_items(items: Iterable[Any], keywords: Mapping[str, object]) -> Columns:
    """Rows, or frames such as Spark's batches."""
    rest = iter(items)
    first = next(rest, _MISSING)
    if first is _MISSING:
        return Columns(_ENDS, lambda _: [], 0)
    everything = chain([first], rest)
    if hasattr(first, "columns"):
        return Parts(map(_of_part, everything), None)
    labels = (
        [*first]
        if isinstance(first, Mapping)
        else getattr(first, "_fields", getattr(first, "__fields__", None))
    )
    count = len(items) if isinstance(items, Sized) else None
    if not labels:
        labels = _numbered(max(2, len(first)) if isinstance(first, Sized) else 2)
        # Two or three edges with their weights are no matrix.
        if not (isinstance(first, (tuple, str)) and len(first) <= 3):
            _check_shape(count, len(labels), keywords)

    def parts() -> Iterator[Columns]:
        start = 0
        for rows in batched(everything):
            yield _of_rows(rows, labels, start)
            start += len(rows)

    return Parts(parts(), count)


def _of_part(part: Any) -> Columns:
    if library(part) == "pyarrow":
        return Columns(part.schema.names, part.column, len(part))
    if (columns := _of_frame(part)) is None:
        raise TypeError(f"a part of the data is a {type(part).__name__}, not a frame")
    return columns


def _of_rows(rows: list[Any], labels: Sequence[object], start: int) -> Columns:
    if not set(map(type, rows)) <= {tuple, list} or min(map(len, rows)) < len(labels):
        rows = [_cells(row, labels, index) for index, row in enumerate(rows, start)]
    return Columns(labels, lambda at: map(operator.itemgetter(at), rows), len(rows))


def _cells(row: Any, labels: Sequence[object], index: int) -> list[object]:
    if isinstance(row, Mapping):
        return [row.get(label) for label in labels]
    if (
        isinstance(row, (str, bytes))
        or not (isinstance(row, Sized) and isinstance(row, Iterable))
        or len(row) < 2
    ):
        raise ValueError(f"the data, row {index} (counted from 0): {row!r:.80} is not a pair")
    return [*row, *[None] * len(labels)]
