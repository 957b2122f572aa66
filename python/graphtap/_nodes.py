"""The figures of many nodes, kept as columns."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from ._records import NODE_FIGURES, PARTS, Interval, Node, Window, time_of
from ._tables import SHOWN_ROWS, Table, text
from ._values import name


class Nodes(Table):
    """A row for each node, and for each window if there are any. `nodes["ann"]` looks one up by its id."""

    def __init__(
        self,
        graph: str,
        names: list[str],
        exact: list[bool],
        figures: list[bytes],
        windows: list[tuple[str, str, int]],
    ) -> None:
        self._graph = graph
        self._names = names
        self._exact = exact
        self._figures = [array("d", column) for column in figures] or [array("d")] * 3 * len(PARTS)
        self._windows: list[Window] = []
        for start, end, rows in windows:
            self._windows += [Window(time_of(start), time_of(end))] * rows

    def to_columns(self) -> dict[str, Sequence[Any]]:
        columns: dict[str, Sequence[Any]] = {"node": self._names}
        if self._windows:
            columns["window_start"] = [window.start for window in self._windows]
            columns["window_end"] = [window.end for window in self._windows]
        labels = (figure + part for figure in NODE_FIGURES for part in PARTS)
        figures = dict(zip(labels, self._figures, strict=False))
        values = {figure: figures.pop(figure) for figure in NODE_FIGURES if figure in figures}
        return {**columns, **values, "exact": self._exact, **figures}

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[Node]:
        return map(self._node, range(len(self)))

    def __contains__(self, node: object) -> bool:
        return name(node) in self._rows

    def __getitem__(self, node: object) -> Node:
        """Its figures in the last window that lists it."""
        return self._node(self._rows[name(node)])

    def __repr__(self) -> str:
        rows = []
        for node in map(self._node, range(min(len(self), SHOWN_ROWS))):
            window = {"window_end": node.window.end} if node.window else {}
            figures = NODE_FIGURES[: len(self._figures) // len(PARTS)]
            rows.append(
                {"node": node.node, **window, **{figure: getattr(node, figure) for figure in figures}}
            )
        return text(rows, len(self)) or "no nodes"

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {node: row for row, node in enumerate(self._names)}

    def _node(self, row: int) -> Node:
        parts = [column[row] for column in self._figures]
        figures = [parts[at : at + len(PARTS)] for at in range(0, len(parts), len(PARTS))]
        window = self._windows[row] if self._windows else None
        known = [None if math.isnan(figure[0]) else figure for figure in figures]
        return node_of(self._names[row], self._exact[row], known, graph=self._graph, window=window)


def node_of(node: str, exact: bool, figures: list[list[float] | None], **more: Any) -> Node:
    intervals: dict[str, Any] = {
        label: figure and Interval(*figure) for label, figure in zip(NODE_FIGURES, figures, strict=False)
    }
    return Node(node, exact, **intervals, **more)
