"""A sampler that takes edges as they come."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from . import _native
from ._arguments import Deletions, Reading, Size, flags
from ._calls import run
from ._nodes import node_of
from ._records import Estimate, Interval, Node
from ._sources import of_ends
from ._values import name

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Sampler:
    """Takes one graph's edges, and estimates its figures at any time. It can be pickled, and shared by threads.

    >>> sampler = Sampler("profile", memory="1MiB")
    >>> sampler.add_many(["ada", "bo", "cy"], ["bo", "cy", "ada"])
    >>> sampler.node("ada").triangles.value
    1.0

    Args:
        sampler: The method, such as `"profile"`, `"exact"` or `"headtail:ph=0.01,pt=0.01"`.
        memory: The budget. It is 16 MiB by default, and there is none for `"exact"`.
        seed: Fixes every random choice. Only samplers with the same seed merge.
        distinct: A promise that no edge repeats, for better accuracy.
        directed: Keeps each edge's direction.
        bipartite: Sources and targets are different nodes, named `left:ID` and `right:ID`.
        deletions: `"edge"` makes better use of the budget if edges will be removed, and `"row"` is for `set_row`.
        window_steps: Makes the figures those of a window of so many steps, which `advance` moves.
        keep_names: Keeps the name of every held node, as the sums of `"gsh"` need.
    """

    def __init__(
        self,
        sampler: str = "profile",
        *,
        memory: Size | None = None,
        seed: int = 0,
        distinct: bool = False,
        directed: bool = False,
        bipartite: bool = False,
        deletions: Deletions = "ignore",
        window_steps: int | None = None,
        keep_names: bool = False,
    ) -> None:
        keywords = {
            "memory": memory,
            "seed": seed,
            "distinct": distinct,
            "directed": directed,
            "bipartite": bipartite,
            "deletions": deletions,
            "window_steps": window_steps,
            "keep_names": keep_names,
        }
        self._native = _native.Sampler(sampler, flags(keywords))
        self._lock = threading.RLock()

    def add(self, source: object, target: object) -> None:
        """Takes one edge. It may repeat, in either direction."""
        with self._lock:
            self._native.change(name(source), name(target), False)

    def add_many(self, sources: Any, targets: Any = None, **options: Unpack[Reading]) -> None:
        """Takes two columns of ids, or alone any data that `estimate` takes. Some edges before an error may count."""
        self._change_many(sources, targets, options, False)

    def remove(self, source: object, target: object) -> None:
        """Takes an edge out, however often it was added. Removing one that isn't there does nothing."""
        with self._lock:
            self._native.change(name(source), name(target), True)

    def remove_many(self, sources: Any, targets: Any = None, **options: Unpack[Reading]) -> None:
        """Removes edges that are given as to `add_many`."""
        self._change_many(sources, targets, options, True)

    def set_row(self, key: object, edges: Iterable[tuple[object, object]]) -> None:
        """Replaces the edges of a table's row. An edge lives while any row has it."""
        named = [(name(source), name(target)) for source, target in edges]
        with self._lock:
            self._native.set_row(name(key), named)

    def remove_row(self, key: object) -> None:
        """Takes a row's edges out."""
        self.set_row(key, [])

    def advance(self) -> None:
        """Ends a step of the window. The edges that came only in its oldest step leave it."""
        with self._lock:
            self._native.advance()

    def merge(self, other: Sampler) -> Sampler:
        """Makes this the sampler of the union of both graphs, and returns it. They may share edges."""
        if not isinstance(other, Sampler):
            raise TypeError(f"a sampler merges with another, not with a {type(other).__name__}")
        theirs = Sampler.from_bytes(other.to_bytes()) if other is self else other
        # In one order, so that two threads that merge both ways don't wait for each other.
        first, second = sorted([self._lock, theirs._lock], key=id)
        with first, second:
            self._native.merge(theirs._native)
        return self

    def estimate(self) -> Estimate:
        """The figures so far. Reading them changes nothing."""
        with self._lock:
            return Estimate._of(self._native.estimate())

    def node(self, node: object) -> Node:
        """The figures of any node so far."""
        with self._lock:
            return node_of(*self._native.node(name(node)))

    def sum_edges(self, value: Callable[[str, str], float]) -> Interval:
        """Of `"gsh"` and `"gsh-t"`: the sum of `value(source, target)` over all the graph's edges."""
        return self._sum(1, value)

    def sum_wedges(self, value: Callable[[str, str, str], float]) -> Interval:
        """The same over all wedges, as `value(end, centre, end)`."""
        return self._sum(2, value)

    def sum_triangles(self, value: Callable[[str, str, str], float]) -> Interval:
        """The same over all triangles. The value must not depend on the order of the corners."""
        return self._sum(3, value)

    def to_bytes(self) -> bytes:
        """What `graphtap estimate --save` writes. Later releases read it."""
        with self._lock:
            return self._native.to_bytes()

    @classmethod
    def from_bytes(cls, saved: bytes) -> Sampler:
        """Loads a sampler, which goes on exactly as the saved one would have."""
        sampler = cls.__new__(cls)
        sampler.__setstate__(saved)
        return sampler

    def __getstate__(self) -> bytes:
        return self.to_bytes()

    def __setstate__(self, saved: bytes) -> None:
        self._native = _native.Sampler.from_bytes(bytes(memoryview(saved)))
        self._lock = threading.RLock()

    def __repr__(self) -> str:
        with self._lock:
            return f"<graphtap.{self._native!r}>"

    def _change_many(self, sources: Any, targets: Any, options: Reading, removes: bool) -> None:
        data = sources if targets is None else of_ends(sources, targets)
        with self._lock:
            run(lambda call: self._native.change_many(call, removes), data, options)

    def _sum(self, edges: int, value: Callable[..., float]) -> Interval:
        with self._lock:
            return Interval(*self._native.sum(edges, value))
