"""Random paths of two edges."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import index
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from . import _native
from ._arguments import Undirected
from ._calls import own_nodes, run
from ._console import Console
from ._records import Doubt, Interval, Record
from ._tables import Records, Table
from ._values import name

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Triple(NamedTuple):
    """It is closed if its two ends are joined too."""

    first: Any
    centre: Any
    last: Any
    closed: bool


class Candidate(NamedTuple):
    """A triple that is being weighed. A weight must not depend on the order of its ends."""

    first: Any
    centre: Any
    last: Any
    closed: bool
    degrees: Sequence[int]


@dataclass(frozen=True, repr=False)
class Triples(Record, Table):
    """The triples that were drawn, and what they say of the graph. As a frame it has a row for each."""

    method: str
    draws: int
    scope: str
    transitivity: Interval | None
    triangles: Interval | None
    wedges: int | None
    effective_sample_size: float
    acceptance_rate: float | None
    lookups: int
    converged: bool
    warnings: Records[Doubt]
    _drawn: list[Triple]

    def to_columns(self) -> dict[str, Sequence[Any]]:
        return Records(self._drawn, Triple._fields).to_columns()

    def __len__(self) -> int:
        return len(self._drawn)

    def __iter__(self) -> Iterator[Triple]:
        return iter(self._drawn)


@dataclass
class Drawing:
    method: str
    count: int
    seed: int
    chains: int | None
    burn_in: int | None
    mutual: bool
    starts: list[str]
    weight: str | Callable[..., float] | None


def triples(
    data: Any,
    count: int = 10_000,
    *,
    method: Literal["direct", "vertex", "triple"] | None = None,
    weight: Literal["uniform", "neighbourhood"] | Callable[[Candidate], float] = "uniform",
    start: object = None,
    seed: int = 0,
    chains: int | None = None,
    burn_in: int | None = None,
    mutual: bool = False,
    **options: Unpack[Undirected],
) -> Triples:
    """Draws paths of two edges, each in proportion to its weight, and estimates transitivity from them.

    Args:
        data: Edges, as for `estimate`. Or a function that gives a node's neighbours, to crawl a graph that can't
            be listed.
        method: By default `"direct"` for edges, `"vertex"` for a crawl, and `"triple"` with a weight.
        start: A node in the component to draw from. A crawl needs one, or a list of several.
        mutual: A crawl passes over edges that only one end lists.
    """
    if not callable(weight) and weight not in ("uniform", "neighbourhood", "neighborhood"):
        raise ValueError(f"weight is 'uniform', 'neighbourhood' or a function, not {weight!r}")
    if count < 1 or min(seed, chains or 0, burn_in or 0) < 0:
        raise ValueError("count must be 1 or more, and seed, chains and burn_in can't be negative")
    is_crawl = callable(data) and not isinstance(data, Iterable)
    starts = [] if start is None else start if isinstance(start, list) else [start]
    if (is_crawl and not starts) or (not is_crawl and len(starts) > 1):
        raise ValueError(
            "a crawl needs a node to begin at, in start=" if is_crawl else "edges take one start"
        )
    met = {name(node): node for node in starts}
    node: Callable[[str], Any] = met.__getitem__ if is_crawl else own_nodes(data)

    def weigh(first: str, centre: str, last: str, closed: bool, degrees: list[int]) -> float:
        assert callable(weight)
        return weight(Candidate(node(first), node(centre), node(last), closed, degrees))

    def neighbours(centre: str) -> list[str]:
        found = {name(neighbour): neighbour for neighbour in data(met[centre])}
        met.update(found)
        return [*found]

    usual = "triple" if weight != "uniform" else "vertex" if is_crawl else "direct"
    weighing = weigh if callable(weight) else None if weight == "uniform" else weight
    drawing = Drawing(method or usual, index(count), index(seed), chains, burn_in, mutual, [*met], weighing)
    if is_crawl:
        console = Console(options.pop("progress", None))
        if options:
            raise TypeError(f"a crawl takes no keyword argument {next(iter(options))!r}")
        try:
            drawn, summary = _native.crawl(neighbours, console, drawing)
        finally:
            console.clear()
    else:
        drawn, summary = run(lambda call: _native.triples(call, drawing), data, options)
    return Triples._of(
        summary, _drawn=[Triple(node(a), node(centre), node(b), it) for a, centre, b, it in drawn]
    )
