"""Streams that no file holds: a generated graph, and a graph in another order."""

import random
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import accumulate, chain
from pathlib import Path

from harness import Bench

Edge = tuple[int, int]


def power_law(nodes: int, edges: int) -> list[Edge]:
    """Chung and Lu's model, with degrees of exponent 7/3. Some nodes get no edge."""
    rng = random.Random(0)
    weights = list(accumulate(rank**-0.75 for rank in range(1, nodes + 1)))
    found: dict[Edge, None] = {}
    while missing := edges - len(found):
        ends = rng.choices(range(nodes), cum_weights=weights, k=2 * missing)
        pairs = zip(ends[::2], ends[1::2])
        found.update(((min(u, v), max(u, v)), None) for u, v in pairs if u != v)
    return list(found)


def sample(bench: Bench, graph: str, spec: str, seed: int = 0) -> list[Edge]:
    """The graph's ids must be whole numbers."""
    words = bench.output("sample", graph, f"--sampler={spec}", f"--seed={seed}").split()
    return list(zip(map(int, words[::2]), map(int, words[1::2])))


def degrees(edges: Iterable[Edge]) -> Counter[int]:
    return Counter(chain.from_iterable(edges))


def grouped(edges: list[Edge], nodes: list[int]) -> list[Edge]:
    """Each node in turn brings those of its edges that have not come yet."""
    turn = {node: at for at, node in enumerate(nodes)}
    return sorted(edges, key=lambda edge: min(turn[edge[0]], turn[edge[1]]))


@contextmanager
def stream(bench: Bench, name: str, edges: Iterable[Edge]) -> Iterator[None]:
    """Lends the bench one more graph."""
    with tempfile.TemporaryDirectory() as folder:
        path = bench.files[name] = Path(folder) / "edges.txt"
        path.write_text("".join(f"{u} {v}\n" for u, v in edges), "utf-8")
        yield
        del bench.files[name]
