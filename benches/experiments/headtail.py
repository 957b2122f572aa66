"""headtail: Table 1, the sweep of Figure 4, the rivals of 5.4 and the orders of 5.5.

Storage is the nodes in both samples together. A generated Chung-Lu graph stands in for
YouTube, the paper's smallest. Each rival joins head and counters at the degree that
suits it best. Figure 5, the error at each degree, is left out.
"""

import random
from collections import Counter
from statistics import median

from chart import Axis, panels
from harness import Bench, Json, table

from . import rivals
from .streams import Edge, degrees, grouped, power_law, stream

GRAPHS = ("email-Enron", "cit-HepPh", "soc-Slashdot", "dblp-2010", "web-cnr-2000")
GENERATED = "generated"
STORAGE = (0.005, 0.01, 0.02, 0.04, 0.08)
HEADS = (0.05, 0.1, 0.2, 0.35, 0.5)


def spec(truth: Json, held: float, head: float) -> str:
    """Holds about `held` nodes, a share `head` of them in the head."""
    curve = truth["degrees"]
    above = [point["at_least"] for point in curve[1:]] + [0]
    nodes = [(at["degree"], at["at_least"] - more) for at, more in zip(curve, above)]
    low, high = 0.0, 1.0
    for _ in range(40):
        chance = (low + high) / 2
        caught = sum(count * (1 - (1 - chance) ** degree) for degree, count in nodes)
        low, high = (chance, high) if caught < (1 - head) * held else (low, chance)
    ph = min(1, head * held / truth["nodes"]["value"])
    return f"headtail:ph={ph:.3g},pt={high:.3g}"


def medians(bench: Bench, graph: str, specs: list[str], runs: int) -> list[float]:
    results = bench.evaluate(graph, specs, runs, "--shuffle")
    return [result["rh"]["median"] for result in results]


def splits(bench: Bench) -> None:
    lines = {}
    for graph in (*GRAPHS, GENERATED):
        truth = bench.exact(graph)
        edges = truth["edges"]["value"]
        # Runs on the two large graphs take most of the time.
        runs = 21 if edges < 1e6 else 7
        cells = [(head, share) for head in HEADS for share in STORAGE]
        specs = [spec(truth, share * edges, head) for head, share in cells]
        rh = dict(zip(cells, medians(bench, graph, specs, runs)))
        table(
            f"{graph}: median RH of {runs} runs, by storage as a share of the edges",
            ["the head's share", *(f"{share:.1%}" for share in STORAGE)],
            ([f"{h:.0%}", *(f"{rh[h, s]:.3f}" for s in STORAGE)] for h in HEADS),
        )
        lines[graph] = {
            f"{head:.0%} in the head": [(share, rh[head, share]) for share in STORAGE]
            for head in (0.1, 0.2, 0.5)
        }
    across = Axis("storage, as a share of the edges", STORAGE, "%", is_log=True)
    up = Axis("median RH", (0.03, 0.1, 0.3, 1), is_log=True)
    chart = panels("headtail, by how its storage is split", lines, across, up)
    (bench.plots / "headtail.svg").write_text(chart, "utf-8")


def youtube(bench: Bench, truth: Json) -> None:
    rows = []
    for held, paper in ((21_000, "0.1"), (90_000, "0.076")):
        specs = [spec(truth, held, head) for head in (0.2, 0.5)]
        found = medians(bench, GENERATED, specs, 21)
        rows.append([f"{held:,}", *(f"{rh:.3f}" for rh in found), paper])
    nodes, edges = truth["nodes"]["value"], truth["edges"]["value"]
    table(
        f"{GENERATED}, {nodes:,.0f} nodes and {edges:,.0f} edges: median RH of 21 runs",
        ["nodes held", "20% in the head", "50%", "the paper, on YouTube"],
        rows,
    )


def sweep(bench: Bench) -> None:
    heads, tails = (0.01, 0.025, 0.05, 0.1), (0.0003, 0.001, 0.003, 0.01, 0.04, 0.16)
    specs = [f"headtail:ph={ph},pt={pt}" for ph in heads for pt in tails]
    found = iter(medians(bench, GENERATED, specs, 5))
    table(
        f"{GENERATED}: median RH of 5 runs",
        ["ph", *(f"pt={pt}" for pt in tails)],
        ([str(ph), *(f"{next(found):.3f}" for _ in tails)] for ph in heads),
    )


def orders(bench: Bench, edges: list[Edge]) -> None:
    # At the paper's pt all the error is the head's, which no order can change.
    specs = ["headtail:ph=0.01,pt=0.04", "headtail:ph=0.01,pt=0.001"]
    degree = degrees(edges)
    rising = sorted(degree, key=degree.__getitem__)
    by_node = {
        "by node, falling degree": rising[::-1],
        "by node, rising degree": rising,
        "by node, at random": random.Random(0).sample(rising, len(rising)),
    }
    results = {"random": bench.evaluate(GENERATED, specs, 11, "--shuffle")}
    for name, nodes in by_node.items():
        with stream(bench, name, grouped(edges, nodes)):
            results[name] = bench.evaluate(name, specs, 11)
    cell = "{median:.3f} ({min:.3f} to {max:.3f})".format
    table(
        f"{GENERATED}: median RH of 11 runs, and its range",
        ["order", *(f"`{spec}`" for spec in specs)],
        (
            [name, *(cell(**row["rh"]) for row in rows)]
            for name, rows in results.items()
        ),
    )


def beside_rivals(bench: Bench, truth: Json, edges: list[Edge]) -> None:
    """The sizes are those of the paper's Figure 5."""
    ours, head, counters, runs = 31_000, 17_000, 34_000, 3
    method, degree = spec(truth, ours, 0.5), degrees(edges)
    curve = rivals.at_least(Counter(degree.values()))

    [first] = bench.evaluate(GENERATED, [method], 1)
    points = bench.call("estimate", GENERATED, f"--sampler={method}")["degrees"]
    if (
        abs(rivals.distance(curve, rivals.from_points(points)) - first["rh"]["max"])
        > 1e-9
    ):
        raise AssertionError("the rivals' RH is not that of graphtap evaluate")

    found: dict[str, list[float]] = {}
    for seed in range(runs):
        rng = random.Random(seed)
        ends = [node for edge in rng.sample(edges, len(edges)) for node in edge]
        alone = rivals.head(degree, head + counters, rng)
        found.setdefault("the head alone", []).append(rivals.distance(curve, alone))
        low = rivals.head(degree, head, rng)
        for name, count in rivals.COUNTERS.items():
            high = rivals.at_least(Counter(count(ends, counters)))
            best = rivals.best_join(curve, low, high)
            found.setdefault(f"the head and {name}", []).append(best)
    [result] = bench.evaluate(GENERATED, [method], 21, "--shuffle")
    memory = round(result["sample"]["bytes"])
    [profile] = bench.evaluate(
        GENERATED, ["profile"], 5, "--shuffle", f"--memory={memory}"
    )
    rows = [
        [f"`{method}`", f"{ours:,}", "21", f"{result['rh']['median']:.3f}"],
        [
            f"`profile` in the same {memory:,} bytes",
            "",
            "5",
            f"{profile['rh']['median']:.3f}",
        ],
    ]
    for name, each in found.items():
        rows.append([name, f"{head + counters:,}", str(runs), f"{median(each):.3f}"])
    table(
        f"{GENERATED}: the rivals", ["method", "nodes held", "runs", "median RH"], rows
    )


def run(bench: Bench) -> None:
    edges = power_law(1_500_000, 3_100_000)
    with stream(bench, GENERATED, edges):
        truth = bench.exact(GENERATED)
        youtube(bench, truth)
        splits(bench)
        sweep(bench)
        orders(bench, edges)
        beside_rivals(bench, truth, edges)
