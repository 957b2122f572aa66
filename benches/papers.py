#!/usr/bin/env python3
"""Repeats the experiments of the four streaming papers, and prints Markdown tables.

DATA is a folder of edge files, each named for its graph, such as cit-HepPh.txt.gz.
docs/papers.md says where they come from, and discusses the results.
"""

import argparse
import json
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

Json = dict[str, Any]

# For each graph: Table 3's sample size, then for each figure its bounds there and its
# coverage in Table 4.
FIGURES = ("edges", "triangles", "wedges", "transitivity")
GSH_PAPER = {
    "socfb-CMU": (
        "1.7K",
        ("236.8K to 262.4K", 0.94),
        ("1.6M to 2.9M", 0.95),
        ("32.6M to 42M", 0.96),
        ("0.146 to 0.226", 0.92),
    ),
    "socfb-UCLA": (
        "5K",
        ("729.3K to 773.3K", 0.96),
        ("4.2M to 6.03M", 0.95),
        ("100.1M to 115.4M", 0.95),
        ("0.122 to 0.165", 0.92),
    ),
    "socfb-Wisconsin87": (
        "5.5K",
        ("812.2K to 859.1K", 0.95),
        ("4M to 5.7M", 0.95),
        ("108.9M to 133.4M", 0.96),
        ("0.101 to 0.141", 0.95),
    ),
}
HEADTAIL_GRAPHS = (
    "email-Enron",
    "cit-HepPh",
    "soc-Slashdot",
    "dblp-2010",
    "web-cnr-2000",
)
PIES_GRAPHS = ("cit-HepPh", "ca-CondMat")
PIES_METHODS = (
    "pies:nodes=N",
    "pies:nodes=N,rule=printed",
    "node:nodes=N",
    "edge:nodes=N",
    "bfs:nodes=N",
    "forest-fire:nodes=N",
    "induced-edge:nodes=N",
)
DISTRIBUTIONS = ("degree", "path_length", "clustering", "component_size")
T_SAMPLE_GRAPHS = ("email-Enron", "soc-Slashdot", "dblp-2010", "web-cnr-2000")


@dataclass
class Bench:
    binary: Path
    files: dict[str, Path]
    plots: Path

    def call(self, command: str, graph: str, *flags: str) -> Json:
        line = [str(self.binary), command, str(self.files[graph]), "--json", *flags]
        done = subprocess.run(line, stdout=subprocess.PIPE, check=False)
        if done.returncode != 0:
            sys.exit(f"error: this failed: {' '.join(line)}")
        result: Json = json.loads(done.stdout)
        return result

    def exact(self, graph: str) -> Json:
        return self.call("estimate", graph, "--sampler", "exact")

    def evaluate(
        self, graph: str, specs: Iterable[str], runs: int, *flags: str
    ) -> list[Json]:
        samplers = [f"--sampler={spec}" for spec in specs]
        report = self.call("evaluate", graph, f"--runs={runs}", *samplers, *flags)
        return list(report["results"])

    def plot(self, kind: str, name: str) -> str:
        return f"--plot-{kind}={self.plots / name}.svg"


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    print("| " + " | ".join(headings) + " |")
    print("|" + "---|" * len(headings))
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def short(value: float) -> str:
    if value >= 1e6:
        return f"{value / 1e6:.{2 if value < 1e7 else 1}f}M"
    return f"{value / 1e3:.1f}K" if value >= 1e3 else f"{value:.3f}"


def gsh(bench: Bench) -> None:
    sizes, rows = [], []
    for graph, (size, *published) in GSH_PAPER.items():
        [result] = bench.evaluate(graph, ["gsh-t:p=0.005,q=0.008"], 100, "--shuffle")
        sizes.append([graph, f"{result['sample']['edges']:,.0f}", size])
        for name, (bounds, coverage) in zip(FIGURES, published):
            ours = result[name]
            rows.append(
                [
                    graph,
                    name,
                    f"{ours['bias']:+.2%} ± {ours['bias_std_error']:.2%}",
                    f"{ours['rmse']:.1%}",
                    f"{short(ours['low'])} to {short(ours['high'])}",
                    bounds,
                    f"{ours['coverage']:.2f}",
                    f"{coverage:.2f}",
                ]
            )
    table("gSH_T(0.005, 0.008), 100 runs", ["graph", "edges held", "paper"], sizes)
    headings = ["graph", "figure", "bias", "RMSE", "mean bounds", "paper"]
    table("Its estimates", [*headings, "coverage", "paper"], rows)


def headtail_spec(truth: Json, storage: float) -> str:
    """Gives the head and the tail each half of `storage`, a share of the edges."""
    half = storage * truth["edges"]["value"] / 2
    curve = truth["degrees"]
    above = [point["at_least"] for point in curve[1:]] + [0]
    nodes = [(at["degree"], at["at_least"] - more) for at, more in zip(curve, above)]
    low, high = 0.0, 1.0
    for _ in range(40):
        chance = (low + high) / 2
        caught = sum(count * (1 - (1 - chance) ** degree) for degree, count in nodes)
        low, high = (chance, high) if caught < half else (low, chance)
    return f"headtail:ph={min(1, half / truth['nodes']['value']):.3g},pt={high:.3g}"


def headtail(bench: Bench) -> None:
    shares = (0.005, 0.01, 0.02, 0.04, 0.08)
    rows = []
    for graph in HEADTAIL_GRAPHS:
        truth = bench.exact(graph)
        specs = [headtail_spec(truth, share) for share in shares]
        plots = [bench.plot(kind, f"headtail-{kind}-{graph}") for kind in PLOTS]
        results = bench.evaluate(graph, specs, 21, "--shuffle", *plots)
        held = f"{results[1]['sample']['nodes']:,.0f}"
        medians = [f"{result['rh']['median']:.3f}" for result in results]
        rows.append([graph, *medians, f"`{specs[1]}`", held])
    headings = ["graph", *(f"{share:.1%}" for share in shares), "at 1%", "nodes held"]
    table("headtail: median RH of 21 runs, by storage", headings, rows)


def mean_ks(result: Json) -> float:
    return mean(float(result[name]["ks"]) for name in DISTRIBUTIONS[:3])


def pies_specs(nodes: float) -> list[str]:
    return [method.replace("=N", f"={nodes:.0f}") for method in PIES_METHODS]


def pies(bench: Bench) -> None:
    shares = (0.05, 0.1, 0.2, 0.3, 0.4)
    names = [f"`{method}`" for method in PIES_METHODS]
    for graph in PIES_GRAPHS:
        nodes = bench.exact(graph)["nodes"]["value"]
        by_share = [
            bench.evaluate(graph, pies_specs(share * nodes), 10, "--shuffle")
            for share in shares
        ]
        table(
            f"{graph}: mean KS of degree, path length and clustering, by share of nodes",
            ["method", *(f"{share:.0%}" for share in shares)],
            (
                [name, *(f"{mean_ks(results[at]):.2f}" for results in by_share)]
                for at, name in enumerate(names)
            ),
        )

        flags = ["--shuffle", "--points=4", bench.plot("degrees", f"pies-{graph}")]
        along = bench.evaluate(graph, pies_specs(0.2 * nodes), 10, *flags)
        rows = []
        for at, name in enumerate(names):
            *earlier, last = along[4 * at : 4 * at + 4]
            pairs = (last[distribution] for distribution in DISTRIBUTIONS)
            cells = [f"{pair['ks']:.2f} / {pair['skew']:.2f}" for pair in pairs]
            means = ", ".join(f"{mean_ks(point):.2f}" for point in earlier)
            rows.append([name, f"{last['sample']['edges']:,.0f}", *cells, means])
        headings = [name.replace("_", " ") for name in DISTRIBUTIONS]
        table(
            f"{graph} at 20% of the nodes: KS / skew divergence",
            ["method", "edges", *headings, "mean KS at ¼, ½, ¾ of the stream"],
            rows,
        )


def t_sample(bench: Bench) -> None:
    rows = []
    for graph in T_SAMPLE_GRAPHS:
        truth = bench.exact(graph)
        edges, nodes = truth["edges"]["value"], truth["nodes"]["value"]
        for share in (0.01, 0.05):
            base = round(share * edges)
            spec = f"t-sample:base={base}"
            for order, flags in (("shuffled", ["--shuffle"]), ("as filed", [])):
                [first] = bench.evaluate(graph, [spec], 5, *flags)
                total = round(first["sample"]["edges"])
                # The same seeds give T-Sample the same runs again, for the plot.
                plot = bench.plot("degrees", f"t-sample-{graph}-{base}-{order[:2]}")
                specs = [spec, f"reservoir:edges={total}"]
                both = bench.evaluate(graph, specs, 5, plot, *flags)
                sizes = [result["sample"] for result in both]
                means = [2 * size["edges"] / size["nodes"] for size in sizes]
                rows.append(
                    [
                        graph,
                        order,
                        f"{base:,}",
                        f"{total:,}",
                        " / ".join(f"{one['degree']['ks']:.3f}" for one in both),
                        f"{means[0]:.2f} / {means[1]:.2f} / {2 * edges / nodes:.1f}",
                    ]
                )
    headings = ["graph", "order", "base", "total", "degree KS", "mean degree / truth"]
    table("T-Sample / a uniform reservoir of its total size, 5 runs", headings, rows)


PLOTS = ("degrees", "error")
EXPERIMENTS: dict[str, tuple[Callable[[Bench], None], Iterable[str]]] = {
    "gsh": (gsh, GSH_PAPER),
    "headtail": (headtail, HEADTAIL_GRAPHS),
    "pies": (pies, PIES_GRAPHS),
    "t-sample": (t_sample, T_SAMPLE_GRAPHS),
}


def find(folder: Path, graphs: set[str]) -> dict[str, Path]:
    """Each graph's file. Where there are several, a plain edge list comes first."""
    files = {}
    for graph in graphs:
        found = (path for path in folder.rglob(f"{graph}.*") if path.is_file())
        if ranked := sorted(
            found, key=lambda path: (".txt" not in path.suffixes, len(path.name))
        ):
            files[graph] = ranked[0]
    if missing := sorted(graphs - files.keys()):
        sys.exit(f"error: {folder} has no file for {', '.join(missing)}")
    return files


def build(root: Path) -> Path:
    line = ["cargo", "build", "--release", "--no-default-features", "--features=cli"]
    line.append("--message-format=json-render-diagnostics")
    done = subprocess.run(line, cwd=root, stdout=subprocess.PIPE, check=False)
    for message in map(json.loads, done.stdout.splitlines()):
        if message.get("executable"):
            return Path(message["executable"])
    sys.exit("error: graphtap did not build")


def main() -> None:
    root = Path(__file__).resolve().parent.parent
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", metavar="DATA", type=Path)
    parser.add_argument("--only", choices=EXPERIMENTS, help="run one experiment")
    parser.add_argument("--graphtap", type=Path, help="a binary to use, not to build")
    parser.add_argument(
        "--plots", type=Path, default=root / "target/papers", help="a folder for SVGs"
    )
    args = parser.parse_args()

    chosen = [EXPERIMENTS[args.only]] if args.only else list(EXPERIMENTS.values())
    files = find(args.data, {graph for _, graphs in chosen for graph in graphs})
    args.plots.mkdir(parents=True, exist_ok=True)
    bench = Bench(args.graphtap or build(root), files, args.plots)
    for experiment, _ in chosen:
        experiment(bench)
    print(f"\nPlots are in {args.plots}", file=sys.stderr)


if __name__ == "__main__":
    main()
