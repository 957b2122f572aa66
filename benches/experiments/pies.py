"""PIES: Figures 1 and 3 to 7, by the mean KS distance of its four properties.

They are degree, path length, clustering and component size. soc-Slashdot is connected,
so its score leaves the last out. "Back in time" compares the final sample with the
graph of the first 20% of the stream. The plotted distributions of path length and
clustering are left out.
"""

from statistics import mean

from chart import Axis, panels
from harness import Bench, Json, table

# The paper's own two, and three in place of its graphs of mail, wall posts and tweets.
GRAPHS = ("cit-HepPh", "ca-CondMat", "email-Enron", "sx-mathoverflow", "soc-Slashdot")
LARGE = "web-cnr-2000"
METHODS = {
    "pies": "pies:nodes={}",
    "pies, printed": "pies:nodes={},rule=printed",
    "node": "node:nodes={}",
    "edge": "edge:nodes={}",
    "bfs": "bfs:nodes={}",
    "forest-fire": "forest-fire:nodes={}",
    "induced-edge": "induced-edge:nodes={}",
}
PROPERTIES = ("degree", "path_length", "clustering", "component_size")
SHARES = (0.05, 0.1, 0.2, 0.3, 0.4)
RUNS = 10

# For each graph and method, the KS distance of each property that tells samples apart.
Scores = dict[str, dict[str, dict[str, float]]]


def score(bench: Bench, share: float, *flags: str, points: int = 1) -> list[Scores]:
    """The scores at each point of the stream."""
    scores: list[Scores] = [{} for _ in range(points)]
    for graph in GRAPHS:
        nodes = round(share * bench.exact(graph)["nodes"]["value"])
        samplers = [f"--sampler={spec.format(nodes)}" for spec in METHODS.values()]
        runs = (f"--runs={RUNS}", f"--points={points}", "--shuffle")
        report = bench.call("evaluate", graph, *samplers, *runs, *flags)
        for point in range(points):
            results = zip(METHODS, report["results"][point::points])
            scores[point][graph] = {
                name: distances(report, row) for name, row in results
            }
    return scores


def distances(report: Json, result: Json) -> dict[str, float]:
    """On a connected graph, component size is 1 for every sample, so it is left out."""
    useful = PROPERTIES if report["truth"]["components"] > 1 else PROPERTIES[:3]
    return {name: result[name]["ks"] for name in useful}


def overall(scores: Scores, method: str) -> float:
    return mean(mean(scores[graph][method].values()) for graph in GRAPHS)


def by_graph(title: str, scores: Scores) -> None:
    rows = (
        [
            method,
            *(f"{mean(scores[graph][method].values()):.2f}" for graph in GRAPHS),
            f"{overall(scores, method):.2f}",
        ]
        for method in METHODS
    )
    table(f"Mean KS {title}", ["method", *GRAPHS, "all"], rows)


def by_property(title: str, scores: Scores) -> None:
    def cell(method: str, name: str) -> str:
        found = (methods[method] for methods in scores.values())
        return f"{mean(ks[name] for ks in found if name in ks):.2f}"

    rows = (
        [method, *(cell(method, name) for name in PROPERTIES)] for method in METHODS
    )
    table(f"KS {title}, over all graphs", ["method", *PROPERTIES], rows)


def by_step(title: str, steps: dict[float, Scores]) -> None:
    rows = (
        [method, *(f"{overall(scores, method):.2f}" for scores in steps.values())]
        for method in METHODS
    )
    table(f"Mean KS {title}", ["method", *(f"{step:.0%}" for step in steps)], rows)


def draw(bench: Bench, sizes: dict[float, Scores]) -> None:
    charts = {
        graph: {
            method: [(at, mean(sizes[at][graph][method].values())) for at in SHARES]
            for method in METHODS
        }
        for graph in GRAPHS
    }
    charts["all five"] = {
        method: [(at, overall(sizes[at], method)) for at in SHARES]
        for method in METHODS
    }
    across = Axis("nodes sampled", SHARES, "%")
    up = Axis("mean KS distance", (0, 0.25, 0.5, 0.75, 1))
    chart = panels("PIES and its rivals", charts, across, up)
    (bench.plots / "pies.svg").write_text(chart, "utf-8")


def large(bench: Bench) -> None:
    nodes = round(0.3 * bench.exact(LARGE)["nodes"]["value"])
    specs = [METHODS[name].format(nodes) for name in ("pies", "node", "induced-edge")]
    rows = (
        [result["sampler"], *(f"{result[name]['ks']:.2f}" for name in PROPERTIES)]
        for result in bench.evaluate(LARGE, specs, 3, "--shuffle")
    )
    table(f"{LARGE}: KS at 30% of the nodes, 3 runs", ["method", *PROPERTIES], rows)


def run(bench: Bench) -> None:
    along = dict(zip((0.25, 0.5, 0.75, 1), score(bench, 0.2, points=4)))
    sizes = {at: along[1] if at == 0.2 else score(bench, at)[0] for at in SHARES}
    by_step("by the share of nodes sampled", sizes)
    for share in (0.2, 0.3):
        by_graph(f"at {share:.0%} of the nodes", sizes[share])
        by_property(f"at {share:.0%} of the nodes", sizes[share])
    draw(bench, sizes)
    by_step("at 20% of the nodes, by the share of the stream read", along)
    [past] = score(bench, 0.2, "--back-in-time=0.2")
    by_graph("at 20% of the nodes, from the graph of the first 20% of the stream", past)
    large(bench)
