"""A sampled subgraph."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._tables import SHOWN_ROWS, Table, text

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, repr=False)
class Sample(Table):
    """As a frame it has a row for each edge, and so no isolated node."""

    sampler: str
    nodes: list[Any]
    """Their names. From a networkx graph, they are its own nodes."""
    edges: list[tuple[Any, Any]]
    chances: list[float] | None
    """Each edge's chance of being held, where the method knows it."""

    def to_columns(self) -> dict[str, Sequence[Any]]:
        ends = {end: [edge[at] for edge in self.edges] for at, end in enumerate(("source", "target"))}
        return {**ends} if self.chances is None else {**ends, "chance": self.chances}

    def to_networkx(self, nodetype: Callable[[Any], Hashable] | None = None) -> networkx.Graph:
        """An undirected graph. Names are strings, unless `nodetype`, such as `int`, makes something else of them."""
        import networkx

        node = nodetype or (lambda name: name)
        graph = networkx.Graph(sampler=self.sampler)
        graph.add_nodes_from(map(node, self.nodes))
        data = [{}] * len(self.edges) if self.chances is None else [{"chance": it} for it in self.chances]
        graph.add_edges_from((node(u), node(v), it) for (u, v), it in zip(self.edges, data, strict=True))
        return graph

    def __repr__(self) -> str:
        rows = [{"source": source, "target": target} for source, target in self.edges[:SHOWN_ROWS]]
        title = f"{len(self.nodes):,} nodes and {len(self.edges):,} edges, by {self.sampler}"
        return f"{title}\n{text(rows, len(self.edges))}".rstrip()
