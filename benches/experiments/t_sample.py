"""T-Sample: the size of its second reservoir, and its degrees beside its rivals'.

Take m edges in random order, T triangles and a base of c edges. When a triangle's last
edge arrives, the base has the other two with a mean probability of about 3(c/m)^2. So
at most about 3T(c/m)^2 edges can be expected in the second reservoir.

Each rival holds about as many edges as both reservoirs. A sample is its edges, as in
the paper. GPS, neighbourhood sampling and stream sampling are left out as rivals, since
graphtap does not implement them as published.
"""

import random
from collections import Counter
from collections.abc import Callable
from itertools import accumulate
from statistics import mean

from harness import Bench, table

from .streams import Edge, degrees, sample, stream

GRAPHS = ("email-Enron", "soc-Slashdot", "dblp-2010", "web-cnr-2000")
RUNS = 5
# Edges, triangles and the two reservoirs' sizes, from Table I and section IV.
PAPER = {
    "YouTube": (2_987_624, 3_056_386, 10_000, 15_000),
    "Twitter": (1_468_365_182, 34_824_916_864, 100_000, 400_000),
}


def closing(edges: float, triangles: float, base: int) -> float:
    """About how many triangles a random order closes on the base.

    A triangle's last edge comes at a share x of the stream with density 3x², and the
    base then has the other two with probability (base / (x · edges))².
    """
    return 3 * triangles * (base / edges) ** 2


def degree_ks(truth: Counter[int], edges: list[Edge]) -> float:
    """As in the paper, a sample is its edges, so it has no node of degree 0."""
    found = Counter(degrees(edges).values())
    ours, theirs = found.total(), truth.total()
    gaps = (truth[d] / theirs - found[d] / ours for d in sorted(truth | found))
    return max(map(abs, accumulate(gaps)))


def fitted(bench: Bench, graph: str, spec: Callable[[float], str], edges: float) -> str:
    """The SPEC that holds about so many edges; `spec` grows with its argument."""
    size = edges
    for _ in range(8):
        held = len(sample(bench, graph, spec(size)))
        if abs(held / edges - 1) < 0.01:
            break
        size *= (edges / held) ** 0.7
    return spec(size)


def compare(bench: Bench, graph: str, edges: list[Edge], base: int) -> list[str]:
    def runs(spec: str) -> list[list[Edge]]:
        return [sample(bench, graph, spec, seed) for seed in range(RUNS)]

    def gsh(size: float) -> str:
        return f"gsh-t:p={size / len(edges) / 1.6:.3g},q={size / len(edges):.3g}"

    truth, ours = Counter(degrees(edges).values()), runs(f"t-sample:base={base}")
    total = round(mean(map(len, ours)))
    pies = fitted(bench, graph, lambda size: f"pies:nodes={size:.0f}", total)
    rivals = [f"reservoir:edges={total}", fitted(bench, graph, gsh, total), pies]
    cells = [
        f"{mean(degree_ks(truth, one) for one in each):.2f} ({mean(map(len, each)):,.0f})"
        for each in (ours, *map(runs, rivals))
    ]
    [whole] = bench.evaluate(graph, [pies], 1)
    return [f"{total - base:,}", *cells, f"{whole['degree']['ks']:.2f}"]


def run(bench: Bench) -> None:
    table(
        "The paper's graphs",
        ["graph", "base", "3T(c/m)²", "second reservoir, as reported"],
        (
            [
                name,
                f"{base:,}",
                f"{closing(edges, triangles, base):,.0f}",
                f"{second:,}",
            ]
            for name, (edges, triangles, base, second) in PAPER.items()
        ),
    )
    rows = []
    for graph in GRAPHS:
        edges = sorted(sample(bench, graph, "exact"))
        triangles = bench.exact(graph)["triangles"]["value"]
        random.Random(0).shuffle(edges)
        with stream(bench, "shuffled", edges):
            for order, name in (("shuffled", "shuffled"), ("as filed", graph)):
                for base in (len(edges) // 100, len(edges) // 20):
                    bound = f"{closing(len(edges), triangles, base):,.0f}"
                    cells = compare(bench, name, edges, base)
                    rows.append([graph, order, f"{base:,}", bound, *cells])
    sizes = ["graph", "order", "base", "3T(c/m)²", "second reservoir"]
    methods = ["t-sample", "reservoir", "gsh-t", "pies", "pies with its isolated nodes"]
    table(f"Degree KS (edges held), {RUNS} runs", [*sizes, *methods], rows)
