#!/usr/bin/env python3
"""Measures the accuracy of the `profile` sampler, and prints Markdown tables.

DATA is a folder of edge files, each named for its graph, such as cit-HepPh.txt.gz.
docs/accuracy.md says where they come from, and discusses the results.
"""

import argparse
import gzip
import random
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, mean

from papers import Bench, Json, build, find, table

SHUFFLED = ", shuffled"

# The best of ThinkD, TRIÈST, WRS, Tonic and GREAT on each stream: relative RMSE, with 1%
# of the edges held. The leanest of them takes PEER_BYTES for each.
PEERS = {
    "email-Enron" + SHUFFLED: 0.110,
    "sx-mathoverflow": 0.069,
    "socfb-CMU" + SHUFFLED: 0.062,
    "socfb-CMU": 0.054,
    "cit-HepPh" + SHUFFLED: 0.077,
    "cit-HepPh": 0.023,
    "soc-Slashdot" + SHUFFLED: 0.119,
    "dblp-2010" + SHUFFLED: 0.063,
}
PEER_BYTES = 256

# Streams with repeats or with few triangles, and their budgets.
HARD = {
    "sx-mathoverflow.events": "256KiB",
    "CollegeMsg.events": "32KiB",
    "road-usroads": "256KiB",
    "road-usroads" + SHUFFLED: "512KiB",
    "no triangles": "256KiB",
}
DEGREES = (
    "cit-HepPh" + SHUFFLED,
    "soc-Slashdot" + SHUFFLED,
    "socfb-Wisconsin87" + SHUFFLED,
    "socfb-UCLA" + SHUFFLED,
    "web-cnr-2000" + SHUFFLED,
    "web-cnr-2000",
    "dblp-2010" + SHUFFLED,
    "dblp-2010",
)
FIGURES = ("nodes", "edges", "triangles", "wedges", "transitivity")


def streams(data: Path, scratch: Path) -> dict[str, Path]:
    """Each stream's file. Those that are not in `data` are written to `scratch`."""
    names = {*PEERS, *HARD, *DEGREES} - {"no triangles"}
    files = find(data, {name.removesuffix(SHUFFLED) for name in names})
    for name in sorted(name for name in names if name.endswith(SHUFFLED)):
        source = files[name.removesuffix(SHUFFLED)]
        files[name] = scratch / f"{name.removesuffix(SHUFFLED)}.shuffled.txt"
        if not files[name].exists():
            raw = source.read_bytes()
            lines = (
                gzip.decompress(raw) if source.suffix == ".gz" else raw
            ).splitlines()
            lines = [line for line in lines if is_edge(line)]
            random.Random(1).shuffle(lines)
            files[name].write_bytes(b"\n".join(lines) + b"\n")
    rng = random.Random(1)
    pairs = ((rng.paretovariate(0.5), rng.randrange(20_000)) for _ in range(200_000))
    files["no triangles"] = scratch / "bipartite.txt"
    files["no triangles"].write_text("".join(f"a{u:.0f} b{v}\n" for u, v in pairs))
    return files


def is_edge(line: bytes) -> bool:
    return len(line.split()) == 2 and not line.startswith((b"#", b"%"))


def edges(bench: Bench, stream: str) -> int:
    return int(bench.exact(stream)["edges"]["value"])


def run(bench: Bench, stream: str, spec: str, runs: int, *flags: str) -> Json:
    [result] = bench.evaluate(stream, [spec], runs, *flags)
    return result


def triangles(bench: Bench, runs: int) -> None:
    results = {}
    for stream in PEERS:
        held = edges(bench, stream) // 100
        memory = f"--memory={PEER_BYTES * held}"
        results[stream] = [
            run(bench, stream, f"profile:edges={held}", runs, "--distinct"),
            run(bench, stream, "profile", runs, memory, "--distinct"),
            run(bench, stream, "profile", runs, memory),
        ]
    errors = {
        stream: [result["triangles"]["rmse"] for result in found]
        for stream, found in results.items()
    }
    rows = [
        [stream, *(f"{error:.1%}" for error in (PEERS[stream], *errors[stream]))]
        for stream in PEERS
    ]
    ratios = (
        geometric_mean(errors[stream][at] / PEERS[stream] for stream in PEERS)
        for at in range(3)
    )
    rows.append(["over the best peer", "", *(f"{ratio:.2f}" for ratio in ratios)])
    modes = ["same edges, distinct", "same memory, distinct", "same memory"]
    table(f"Triangle RMSE, {runs} runs", ["stream", "best peer", *modes], rows)

    for stream, memory in HARD.items():
        results[stream] = [run(bench, stream, "profile", runs, f"--memory={memory}")]
    intervals(results)


def sampled(results: list[Json], name: str) -> Iterator[Json]:
    """Leaves out what is known exactly, which would flatter the coverage."""
    return (r[name] for r in results if r[name]["high"] > r[name]["low"])


def intervals(results: dict[str, list[Json]]) -> None:
    rows = []
    for stream, found in results.items():
        held = (mean(f["coverage"] for f in sampled(found, name)) for name in FIGURES)
        thin = mean(
            r["warnings"].get("thin_sample", 0) / r["edges"]["runs"] for r in found
        )
        rows.append([stream, *(f"{share:.0%}" for share in held), f"{thin:.0%}"])
    everything = [result for found in results.values() for result in found]
    held_in_all, padding, bias = [], [], []
    for name in FIGURES:
        figures = list(sampled(everything, name))
        varying = [figure for figure in figures if figure["real_std_error"]]
        held_in_all.append(f"{mean(figure['coverage'] for figure in figures):.1%}")
        ratios = (f["stated_std_error"] / f["real_std_error"] for f in varying)
        padding.append(f"{mean(ratios):.2f}")
        bias.append(f"{mean(figure['bias'] for figure in varying):+.2%}")
    rows.append(["all", *held_in_all, ""])
    rows.append(["stated over real standard error", *padding, ""])
    rows.append(["mean bias", *bias, ""])
    table("Intervals that hold the truth", ["stream", *FIGURES, "warned"], rows)


def degrees(bench: Bench, runs: int) -> None:
    def row(stream: str) -> list[str]:
        size = edges(bench, stream)
        spec = f"profile:edges={size // 50},vertices={size // 100}"
        distance = run(bench, stream, spec, runs // 5 + 1)["rh"]
        return [stream, *(f"{distance[key]:.3f}" for key in ("median", "min", "max"))]

    headings = ["stream", "median", "least", "most"]
    table("Relative Hausdorff distance", headings, map(row, DEGREES))


def hubs(bench: Bench, runs: int) -> None:
    def row(stream: str) -> list[str]:
        total = edges(bench, stream)
        found = [
            run(bench, stream, f"profile:edges={total // part}", runs // 5 + 1, *flags)
            for part, flags in ((20, []), (20, ["--distinct"]), (10, []))
        ]
        return [stream, *(f"{20 * r[kind]:.1f}" for kind in kinds for r in found)]

    kinds = {"hub_recall": "hubs", "triangle_hub_recall": "triangle hubs"}
    cases = ("5%", "5%, distinct", "10%")
    headings = [f"{name}, {case}" for name in kinds.values() for case in cases]
    table("Found of the top 20", ["stream", *headings], map(row, PEERS))


def plot(bench: Bench, runs: int) -> None:
    budgets = "--memory=64KiB,128KiB,256KiB,512KiB,1MiB,2MiB,4MiB"
    stream, picture = "soc-Slashdot" + SHUFFLED, bench.plot("error", "accuracy")
    rows = (
        [f"{r['memory'] >> 10} KiB", f"{r['sample']['edges']:,.0f}"]
        + [f"{r[name]['rmse']:.2%}" for name in FIGURES]
        for r in bench.evaluate(stream, ["profile"], runs // 2 + 1, budgets, picture)
    )
    table(f"RMSE on {stream}", ["memory", "edges held", *FIGURES], rows)


def main() -> None:
    root = Path(__file__).resolve().parent.parent
    parts = {part.__name__: part for part in (triangles, degrees, hubs, plot)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", metavar="DATA", type=Path)
    parser.add_argument("--only", choices=parts, help="measure one thing")
    parser.add_argument("--runs", type=int, default=100, help="seeds for triangles")
    parser.add_argument("--graphtap", type=Path, help="a binary to use, not to build")
    args = parser.parse_args()

    scratch = root / "target/accuracy"
    scratch.mkdir(parents=True, exist_ok=True)
    bench = Bench(args.graphtap or build(root), streams(args.data, scratch), scratch)
    for part in [parts[args.only]] if args.only else parts.values():
        part(bench, args.runs)


if __name__ == "__main__":
    main()
