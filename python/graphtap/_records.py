"""The estimate, node and alert records, as objects."""

from __future__ import annotations

import json
import types
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, astuple, dataclass, field, is_dataclass
from datetime import datetime
from functools import cache
from typing import TYPE_CHECKING, Any, get_args, get_origin, get_type_hints

from . import _plots
from ._tables import Records, Table, columns_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Self

PARTS = ("", "_low", "_high", "_std_error")
"""How the columns of an interval end."""
Cells = Iterator[tuple[str, Any]]


@dataclass(frozen=True)
class Interval:
    """A figure, and the ends of its 95% interval. They are all equal where it is exact."""

    value: float
    low: float
    high: float
    std_error: float

    def __float__(self) -> float:
        return float(self.value)

    def __contains__(self, figure: float) -> bool:
        return self.low <= figure <= self.high

    def __str__(self) -> str:
        value, low, high = (
            f"{it:,.0f}" if it >= 100 else f"{it:.4g}" for it in (self.value, self.low, self.high)
        )
        return value if self.low == self.high else f"{value} ({low} to {high})"


def cells(name: str, figure: Interval | None) -> Cells:
    if figure is not None:
        yield from ((name + part, float(it)) for part, it in zip(PARTS, astuple(figure), strict=True))


@dataclass(frozen=True)
class Window:
    """`end` is the first moment outside it."""

    start: datetime
    end: datetime


@dataclass(frozen=True)
class SampleSize:
    nodes: int
    edges: int
    bytes: int


@dataclass(frozen=True)
class DegreeCount:
    degree: int
    at_least: float


@dataclass(frozen=True)
class Hub:
    node: str
    degree: int


@dataclass(frozen=True)
class TriangleHub:
    node: str
    triangles: int


@dataclass(frozen=True)
class Doubt:
    """One of a record's warnings."""

    code: str
    message: str


@dataclass(frozen=True)
class PathLength:
    length: int
    share_within: float


@dataclass(frozen=True)
class Subgraph:
    """The sample that a method holds, measured as a graph in its own right."""

    nodes: int
    edges: int
    components: int
    largest_component: int
    triangles: int
    transitivity: float | None
    mean_clustering: float | None
    mean_path_length: float | None
    path_lengths: Records[PathLength]
    degrees: Records[DegreeCount]


@dataclass(frozen=True)
class Directed:
    edges: Interval
    reciprocity: Interval | None
    cycles: Interval
    senders: Records[Hub]
    receivers: Records[Hub]
    sender_intervals: Records[Interval]
    receiver_intervals: Records[Interval]


@dataclass(frozen=True, repr=False)
class Record:
    _json: str = field(repr=False)
    _text: str = field(repr=False)

    @classmethod
    def _of(cls, record: tuple[str, str], **more: Any) -> Self:
        fields = {**json.loads(record[0]), "_json": record[0], "_text": record[1].rstrip()}
        return cls(
            **{name: more.get(name) or _loaded(kind, fields.get(name)) for name, kind in _hints(cls).items()}
        )

    def to_dict(self) -> dict[str, Any]:
        """The record as the command prints it with `--json`."""
        return dict(json.loads(self._json))

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True, repr=False)
class Estimate(Record, Table):
    """The figures of one graph or window. Those that its sampler doesn't give are None. As a frame it is one row."""

    graph: str
    window: Window | None
    final: bool
    sampler: str
    records: int
    self_loops: int
    filtered: int | None
    deletions: int | None
    exact: bool
    sample: SampleSize
    nodes: Interval | None
    edges: Interval | None
    triangles: Interval | None
    wedges: Interval | None
    transitivity: Interval | None
    squares: Interval | None
    degrees: Records[DegreeCount] | None
    hubs: Records[Hub] | None
    hub_intervals: Records[Interval] | None
    triangle_hubs: Records[TriangleHub] | None
    triangle_hub_intervals: Records[Interval] | None
    directed: Directed | None
    subgraph: Subgraph | None
    warnings: Records[Doubt]

    def to_columns(self) -> dict[str, Sequence[Any]]:
        return columns_of([dict(self._row())])

    def plot_degrees(self, axes: Axes | None = None, label: str | None = None) -> Axes:
        """Draws how many nodes have at least each degree, with matplotlib. Give `axes` to draw several."""
        curve = self.degrees if self.degrees is not None else self.subgraph and self.subgraph.degrees
        if not curve:
            raise ValueError(f"{self.sampler} has given no degrees")
        points = [(point.degree, point.at_least) for point in curve if point.degree > 0]
        title = f"{self.graph}: degree distribution{'' if self.degrees else ' of the sample'}"
        return _plots.degrees(points, title, label or self.sampler, axes)

    def _row(self) -> Cells:
        yield "graph", self.graph
        if self.window:
            yield from [("window_start", self.window.start), ("window_end", self.window.end)]
        yield from [("sampler", self.sampler), ("records", self.records), ("exact", self.exact)]
        for name in ("nodes", "edges", "triangles", "wedges", "transitivity", "squares"):
            yield from cells(name, getattr(self, name))
        if self.directed:
            yield from cells("directed_edges", self.directed.edges)
            yield from cells("reciprocity", self.directed.reciprocity)
            yield from cells("cycles", self.directed.cycles)
        yield "warnings", " ".join(warning.code for warning in self.warnings)


@dataclass(frozen=True, repr=False)
class Alert(Record):
    """A `dense_group` or a `rising_hub`. A hub comes first in `nodes`, and `edges` are the evidence."""

    graph: str
    kind: str
    time: datetime
    nodes: list[str]
    edges: list[list[str]]
    message: str

    def _row(self) -> Cells:
        return ((name, getattr(self, name)) for name in ALERT_COLUMNS)


ESTIMATE_COLUMNS = (
    *("graph", "window_start", "window_end", "sampler", "records", "exact"),
    *(
        figure + part
        for figure in ("nodes", "edges", "triangles", "wedges", "transitivity")
        for part in PARTS
    ),
    "warnings",
)
"""Those of a list of no windows."""
ALERT_COLUMNS = ("graph", "kind", "time", "nodes", "edges", "message")
NODE_FIGURES = ("degree", "triangles", "clustering", "in_degree", "out_degree")


@dataclass(frozen=True)
class Node:
    """One node's figures. One that a sample can't see has intervals from 0 to as much as it could have missed."""

    node: str
    exact: bool
    degree: Interval
    triangles: Interval
    clustering: Interval | None
    in_degree: Interval | None = None
    out_degree: Interval | None = None
    graph: str = "graph"
    window: Window | None = None

    def to_dict(self) -> dict[str, Any]:
        """The node record."""
        window = self.window and {end: _rfc_3339(time) for end, time in asdict(self.window).items()}
        return {"version": 1, **asdict(self), "window": window}

    def __repr__(self) -> str:
        figures = ((name, getattr(self, name)) for name in NODE_FIGURES)
        return f"{self.node!r}: " + ", ".join(f"{name} {it}" for name, it in figures if it is not None)


def time_of(text: str) -> datetime:
    return datetime.fromisoformat(text.replace("Z", "+00:00"))


def _rfc_3339(time: datetime) -> str:
    return time.isoformat(timespec="milliseconds").replace(".000", "").replace("+00:00", "Z")


_hints: Callable[[type], dict[str, Any]] = cache(get_type_hints)


def _loaded(kind: Any, value: Any) -> Any:
    """Makes of a record's JSON what its class's annotation says."""
    if value is None:
        return None
    if get_origin(kind) is types.UnionType:
        return _loaded(get_args(kind)[0], value)
    if get_origin(kind) is Records:
        (item,) = get_args(kind)
        return Records((_loaded(item, it) for it in value), _hints(item))
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{name: _loaded(inner, value[name]) for name, inner in _hints(kind).items()})
    return time_of(value) if kind is datetime else value
