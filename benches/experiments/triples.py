"""Triples: Table 7, transitivity from a walk and from subgraphs.

The paper's other experiments need the library, and are in benches/triples.

Six of the table's nine subgraph samplers are left out, since graphtap lacks them.
"""

from statistics import mean

from harness import Bench, table

from .streams import sample, stream

GRAPHS = ("cit-HepPh", "soc-Slashdot", "socfb-UCLA")
RUNS = 10


def errors(bench: Bench, graph: str) -> list[str]:
    truth = bench.exact(graph)
    nodes, edges = (round(0.05 * truth[name]["value"]) for name in ("nodes", "edges"))

    def of_subgraph(spec: str, seed: int) -> float:
        with stream(bench, "sample", sample(bench, graph, spec, seed)):
            return float(bench.exact("sample")["transitivity"]["value"])

    def of_walk(seed: int) -> float:
        flags = ("--method=vertex", f"--count={nodes}", f"--seed={seed}")
        return float(bench.call("triples", graph, *flags)["transitivity"]["value"])

    specs = (
        f"node:nodes={nodes}",
        f"reservoir:edges={edges}",
        f"forest-fire:nodes={nodes}",
    )
    found = [[of_subgraph(spec, seed) for seed in range(RUNS)] for spec in specs]
    found.append([of_walk(seed) for seed in range(RUNS)])
    exact = truth["transitivity"]["value"]
    return [f"{mean(abs(one / exact - 1) for one in runs):.0%}" for runs in found]


def run(bench: Bench) -> None:
    table(
        f"Mean error of transitivity, from 5% of the nodes or edges, {RUNS} runs",
        ["graph", "node", "reservoir", "forest-fire", "vertex-MCMC"],
        ([graph, *errors(bench, graph)] for graph in GRAPHS),
    )
