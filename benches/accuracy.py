#!/usr/bin/env python3
"""Measures the accuracy of the `profile` sampler, and prints Markdown tables.

DATA is a folder of edge files, each named for its graph, such as cit-HepPh.txt.gz.
papers.py gives their form, and docs/internals/papers.md their sources. An .events file
has every repeat, in time order, and sx-mathoverflow has each edge's first appearance.
Other streams are grouped by node unless shuffled. docs/internals/accuracy.md discusses
the results.

The peers' figures are only quoted. They were measured apart, with the authors' code and
1% of the edges held. "Same memory" is the 256 bytes that the leanest of them needs for
each edge that it holds. The constants of `profile` were not chosen on socfb-UCLA,
socfb-Wisconsin87 or web-cnr-2000.
"""

import argparse
import gzip
import random
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from statistics import geometric_mean, mean

from chart import log_log
from harness import Bench, Json, build, find, table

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

# The method's constants were not chosen on the last three of these.
BUDGETED = (
    "email-Enron" + SHUFFLED,
    "sx-mathoverflow",
    "socfb-CMU" + SHUFFLED,
    "cit-HepPh" + SHUFFLED,
    "soc-Slashdot" + SHUFFLED,
    "dblp-2010" + SHUFFLED,
    "ca-CondMat" + SHUFFLED,
    "socfb-UCLA" + SHUFFLED,
    "socfb-Wisconsin87",
    "web-cnr-2000" + SHUFFLED,
)
BYTES_PER_EDGE = (2.56, 0.64, 0.16)
LEAST_MEMORY = 16 << 10

# On the plotted stream: each peer's error, and its resident bytes for each edge held.
PLOTTED = "soc-Slashdot" + SHUFFLED
PLOTTED_PEERS = {"TRIÈST": (0.130, 256), "ThinkD": (0.130, 506), "WRS": (0.146, 667)}

# As two sides, a stream's sources are one kind of node and its targets another.
DIRECTED = ("sx-mathoverflow.events", "CollegeMsg.events")
TWO_SIDED = (
    "sx-mathoverflow.events",
    "cit-HepPh",
    "soc-Slashdot" + SHUFFLED,
    "no triangles",
)

FIGURES = ("nodes", "edges", "triangles", "wedges", "transitivity")


def streams(data: Path, scratch: Path) -> dict[str, Path]:
    """Each stream's file. Those that are not in `data` are written to `scratch`."""
    names = {*PEERS, *HARD, *BUDGETED} - {"no triangles"}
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
        varying = [figure for figure in figures if figure["rmse"]]
        held_in_all.append(f"{mean(figure['coverage'] for figure in figures):.1%}")
        ratios = (f["stated_std_error"] / f["real_std_error"] for f in varying)
        padding.append(f"{mean(ratios):.2f}")
        bias.append(f"{mean(figure['bias'] for figure in varying):+.2%}")
    rows.append(["all", *held_in_all, ""])
    rows.append(["stated over real standard error", *padding, ""])
    rows.append(["mean bias", *bias, ""])
    table("Intervals that hold the truth", ["stream", *FIGURES, "warned"], rows)


def budgets(bench: Bench, runs: int) -> None:
    """Each stream at each budget, under `profile` and under `priority`."""
    results: dict[str, list[list[Json]]] = {}
    for stream in BUDGETED:
        sizes = (int(share * edges(bench, stream)) for share in BYTES_PER_EDGE)
        flags = (f"--memory={max(size, LEAST_MEMORY)}" for size in sizes)
        methods = ["profile", "priority"]
        results[stream] = [bench.evaluate(stream, methods, runs // 2, f) for f in flags]
    columns = [f"{share} bytes" for share in BYTES_PER_EDGE]
    rows = (
        [stream, *(" / ".join(map(triangle_error, both)) for both in found)]
        for stream, found in results.items()
    )
    table("Triangle RMSE, profile / priority", ["stream", *columns], rows)

    by_budget = list(zip(*results.values()))
    means = [
        [name, *(pair(found, name, "rmse", "{:.2%}") for found in by_budget)]
        for name in FIGURES
    ]
    means.append(["RH", *(pair(it, "rh", "median", "{:.3f}") for it in by_budget)])
    table("Geometric means, profile / priority", ["error", *columns], means)

    hubs = (
        [name, *(hub_pair(found, name) for found in by_budget)]
        for kind in ("hub", "triangle_hub")
        for name in (f"{kind}s_listed", f"{kind}_recall", f"{kind}_coverage")
    )
    table("Means over the streams, profile / priority", ["hubs", *columns], hubs)
    intervals({s: [both[0] for both in found] for s, found in results.items()})


def triangle_error(result: Json) -> str:
    return f"{result['triangles']['rmse']:.1%}"


def pair(results: Sequence[list[Json]], name: str, key: str, form: str) -> str:
    means = (geometric_mean(r[name][key] for r in method) for method in zip(*results))
    return " / ".join(map(form.format, means))


def hub_pair(results: Sequence[list[Json]], name: str) -> str:
    known = (
        [r[name] for r in method if r[name] is not None] for method in zip(*results)
    )
    return " / ".join(f"{mean(values):.3g}" if values else "-" for values in known)


def exchanges(hubs: int, place: str) -> list[str]:
    """Linked hubs, and 100,000 users who each touch two. `place` is that of the links."""
    rng = random.Random(1)
    links = [f"h{u} h{v}\n" for u in range(hubs) for v in range(u)]
    users = [f"{u} h{v}\n" for u in range(100_000) for v in rng.sample(range(hubs), 2)]
    rng.shuffle(users)
    others = [f"x{u} y{u // 10}\n" for u in range(30_000)]
    return {
        "first": links + users,
        "last": users + links,
        "before they are hubs": others + links + users,
    }[place]


def cores(bench: Bench, runs: int) -> None:
    rows = []
    for hubs, place in product((4, 20), ("first", "last", "before they are hubs")):
        lines = exchanges(hubs, place)
        bench.files["core"] = bench.plots / "core.txt"
        bench.files["core"].write_text("".join(lines))
        memory = f"--memory={int(0.64 * len(lines))}"
        ours, other = bench.evaluate("core", ["profile", "priority"], runs, memory)
        held = ours["triangles"]["coverage"]
        warned = ours["warnings"].get("unknown_hub_edges", 0) / runs
        errors = [triangle_error(ours), triangle_error(other)]
        rows.append([str(hubs), place, *errors, f"{held:.0%}", f"{warned:.0%}"])
    headings = ["hubs", "their edges", "profile", "priority", "coverage", "warned"]
    table("Triangles among hubs", headings, rows)


def shapes(bench: Bench, runs: int) -> None:
    """The figures of `--directed` and of `--bipartite`, at 0.64 and 2.56 bytes an edge."""

    def cell(figure: Json) -> str:
        return f"{figure['rmse']:.1%} ({figure['coverage']:.0%})"

    def results(streams: Sequence[str], flag: str) -> Iterator[tuple[str, Json]]:
        for stream, share in product(streams, BYTES_PER_EDGE[:2]):
            memory = max(int(share * edges(bench, stream)), LEAST_MEMORY)
            found = run(bench, stream, "profile", runs, flag, f"--memory={memory}")
            yield f"{stream}, {memory >> 10} KiB", found

    names = ("directed_edges", "reciprocity", "cycles", "triangles")
    lists = ("sender_recall", "sender_coverage", "receiver_recall", "receiver_coverage")
    rows = (
        [
            stream,
            *(cell(found[name]) for name in names),
            *("-" if found[it] is None else f"{found[it]:.0%}" for it in lists),
        ]
        for stream, found in results(DIRECTED, "--directed")
    )
    table("Directed: RMSE (coverage)", ["stream", *names, *lists], rows)
    rows = (
        [
            stream,
            cell(squares := found["squares"]),
            f"{squares['bias']:+.1%} ± {squares['bias_std_error']:.1%}",
            f"{squares['stated_std_error'] / squares['real_std_error']:.2f}",
            f"{squares['low'] / squares['truth']:.2f} to {squares['high'] / squares['truth']:.2f}",
        ]
        for stream, found in results(TWO_SIDED, "--bipartite")
    )
    heading = ["stream", "RMSE (coverage)", "bias", "stated over real", "mean interval"]
    table("Squares", heading, rows)


def plot(bench: Bench, runs: int) -> None:
    sizes = "--memory=64KiB,128KiB,256KiB,512KiB,1MiB,2MiB"
    found = {
        method: bench.evaluate(PLOTTED, [method], runs // 2, sizes)
        for method in ("profile", "priority")
    }
    lines = {
        f"graphtap {method}": [(r["memory"], r["triangles"]["rmse"]) for r in results]
        for method, results in found.items()
    }
    held = edges(bench, PLOTTED) // 100
    peers = {n: (float(held * size), rmse) for n, (rmse, size) in PLOTTED_PEERS.items()}
    title = "Triangle error against memory, on the 504,230 edges of soc-Slashdot"
    (bench.plots / "accuracy.svg").write_text(log_log(title, lines, peers), "utf-8")
    rows = (
        [f"{r['memory'] >> 10} KiB", f"{r['sample']['edges']:,.0f}"]
        + [f"{r[name]['rmse']:.2%}" for name in FIGURES]
        for r in found["profile"]
    )
    table(f"RMSE on {PLOTTED}", ["memory", "edges held", *FIGURES], rows)


def main() -> None:
    root = Path(__file__).resolve().parent.parent
    parts = {part.__name__: part for part in (triangles, budgets, cores, shapes, plot)}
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
