#!/usr/bin/env python3
"""Measures `profile` under deletions, in sliding windows and for single nodes.

DATA is a folder of edge files, as for accuracy.py. It prints Markdown tables, which
docs/internals/accuracy.md and docs/reference/nodes.md discuss.

For deletions, each stream is shuffled, and each edge may be deleted at a random later
place. The budget is what the leanest peer takes to hold 1% of the edges, at 228 bytes
each. The sliding window is 365 days of sx-mathoverflow.events, read at ten places 200
days apart, with the errors pooled. The peers' figures were measured apart.
"""

import argparse
import gzip
import json
import random
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median

from accuracy import FIGURES, is_edge
from harness import Json, build, find, table

# The best peer's triangle error, and the edges that it held in PEER_BYTES each.
PEERS = {
    "email-Enron": (0.139, 1838),
    "socfb-CMU": (0.085, 2499),
    "cit-HepPh": (0.098, 4208),
    "soc-Slashdot": (0.174, 5042),
}
PEER_BYTES = 228
EVENTS = "sx-mathoverflow.events"
DAY = 86_400
TOP_NODES = 100
NODE_FIGURES = ("degree", "triangles", "clustering", "in_degree", "out_degree")

MODES = {
    "edge": ["--deletions=edge", "--delete-when=sign < 0"],
    "row": ["--deletions=row", "--key=row", "--delete-when=sign < 0"],
}

# Each with the percentages of its edges that the peer would hold in as many bytes.
NODE_STREAMS: list[tuple[str, list[str], list[float]]] = [
    ("deletions", MODES["edge"], [1, 0.25, 5]),
    ("growing", ["--where=sign > 0"], [1]),
    ("directed rows", [*MODES["row"], "--directed"], [1]),
]

# A line of the file, and 1 to add it or -1 to delete it.
Change = tuple[int, int]


@dataclass
class Bench:
    graphtap: Path
    scratch: Path
    files: dict[str, Path]
    runs: int

    def lines(self, graph: str) -> list[bytes]:
        raw = self.files[graph].read_bytes()
        return (gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).splitlines()

    def edges(self, graph: str) -> list[bytes]:
        return [b" ".join(it.split()) for it in self.lines(graph) if is_edge(it)]

    def estimate(self, file: Path, *flags: str) -> list[Json]:
        return self.run("estimate", file, *flags)

    def run(self, command: str, file: Path, *flags: str) -> list[Json]:
        line = [str(self.graphtap), command, str(file), "--json", *flags]
        done = subprocess.run(line, capture_output=True, check=True)
        return [json.loads(record) for record in done.stdout.splitlines()]

    def write(self, edges: Sequence[bytes], changes: Sequence[Change]) -> Path:
        path = self.scratch / "changes.txt"
        rows = (b"%s %d %d\n" % (edges[at], sign, at) for at, sign in changes)
        path.write_bytes(b"src dst sign row\n" + b"".join(rows))
        return path


def with_deletions(edges: int, share: float, rng: random.Random) -> list[Change]:
    """Each edge is deleted with this chance, at a random later place."""
    placed = [(float(at), at, 1) for at in range(edges)]
    for at in range(edges):
        if rng.random() < share:
            placed.append((rng.uniform(at, edges), at, -1))
    return [(at, sign) for _, at, sign in sorted(placed)]


def untidy(changes: Sequence[Change], edges: int, rng: random.Random) -> list[Change]:
    """Adds 5% each of repeats, and of deletions of edges that aren't there."""
    alive, result = bytearray(edges), []
    for at, sign in changes:
        alive[at] = sign > 0
        result.append((at, sign))
        if rng.random() < 0.1:
            other = rng.choice((at, rng.randrange(edges)))
            result.append((other, 1 if alive[other] else -1))
    return result


def cells(pairs: Sequence[tuple[Json, Json]]) -> list[str]:
    """The triangles' error, then how often each figure's interval held the truth."""

    def error(found: Json, truth: Json) -> float:
        return float(found["triangles"]["value"] / truth["triangles"]["value"] - 1)

    def holds(found: Json, truth: Json, name: str) -> bool:
        return bool(found[name]["low"] <= truth[name]["value"] <= found[name]["high"])

    rmse = mean(error(*pair) ** 2 for pair in pairs) ** 0.5
    held = (mean(holds(*pair, name) for pair in pairs) for name in FIGURES)
    return [f"{rmse:.1%}", *(f"{share:.0%}" for share in held)]


def deletions(bench: Bench) -> None:
    rows, everything = [], []
    for number, (graph, (peer, held)) in enumerate(PEERS.items()):
        edges = bench.edges(graph)
        # Graphs with the same names would share their luck under the same seeds.
        seeds = range(number * bench.runs, (number + 1) * bench.runs)

        def runs(
            file: Path, mode: str, held: int = held, seeds: range = seeds
        ) -> list[Json]:
            flags = [*MODES[mode], f"--memory={PEER_BYTES * held}"]
            return [bench.estimate(file, *flags, f"--seed={it}")[0] for it in seeds]

        for share in (0.2, 0.9):
            rng = random.Random(1)
            rng.shuffle(order := list(edges))
            changes = with_deletions(len(order), share, rng)
            file = bench.write(order, changes)
            [truth] = bench.estimate(file, *MODES["edge"], "--sampler=exact")
            found = {mode: runs(file, mode) for mode in MODES}
            for mode, records in found.items():
                pairs = [(record, truth) for record in records]
                everything += pairs
                name = f"{graph}, {share:.0%} deleted, `{mode}`"
                rows.append([name, f"{peer:.1%}" if share < 0.5 else "", *cells(pairs)])
            if share < 0.5:
                again = runs(
                    bench.write(order, untidy(changes, len(order), rng)), "edge"
                )
                same = sum(
                    all(one[name]["value"] == other[name]["value"] for name in FIGURES)
                    for one, other in zip(again, found["edge"])
                )
                name = f"the same, untidy: {same} of {bench.runs} runs unchanged"
                rows.append([name, "", *cells([(record, truth) for record in again])])
    rows.append(["all", "", *cells(everything)])
    table("Deletions", ["stream", "best peer", "triangle RMSE", *FIGURES], rows)


def sliding(bench: Bench) -> None:
    """Windows of 365 days that end 400, 600, … 2200 days after the first record."""
    events = [line.split() for line in bench.lines(EVENTS)]
    shift = 60 * 200 * DAY - int(events[0][2])
    file = bench.scratch / "events.txt"
    file.write_bytes(
        b"".join(b"%s %s %d\n" % (u, v, int(t) + shift) for u, v, t in events)
    )
    flags = ["--time=3", "--window=365d"]
    read = bench.estimate(file, *flags, "--step=200d", "--sampler=exact")[1:11]
    truths = {record["window"]["end"]: record for record in read}
    rows = []
    for days, runs in ((200, bench.runs), (5, bench.runs // 2), (1, bench.runs // 10)):
        pairs = [
            (record, truths[record["window"]["end"]])
            for seed in range(max(runs, 1))
            for record in bench.estimate(
                file, *flags, f"--step={days}d", "--memory=127KiB", f"--seed={seed}"
            )
            if record["window"]["end"] in truths
        ]
        held = mean(record["sample"]["edges"] for record, _ in pairs)
        rows.append([f"{days} days", str(runs), f"{held:,.0f}", *cells(pairs)])
    heading = ["step", "seeds", "edges held", "triangle RMSE", *FIGURES]
    table("A sliding window of 365 days in 127 KiB", heading, rows)


def node_coverage(pairs: Sequence[tuple[Json, Json]]) -> str:
    """How often the intervals held, for the figure whose did so least."""

    def holds(found: Json | None, truth: Json) -> bool:
        return found is not None and found["low"] <= truth["value"] <= found["high"]

    held = (
        [holds(found[name], truth[name]) for found, truth in pairs if truth[name]]
        for name in NODE_FIGURES
    )
    return f"{min(mean(it) for it in held if it):.1%}" if pairs else ""


def node_cells(runs: Sequence[Sequence[tuple[Json, Json]]]) -> list[str]:
    """Each run has the top nodes, and then those drawn at random."""
    top = [pair for run in runs for pair in run[:TOP_NODES]]
    drawn = [pair for run in runs for pair in run[TOP_NODES:]]
    unseen = [pair for pair in drawn if pair[0]["degree"]["value"] == 0]

    def ratios(name: str, end: str) -> list[float]:
        return [found[name][end] / truth[name]["value"] for found, truth in top]

    errors = (
        mean((ratio - 1) ** 2 for ratio in ratios(name, "value")) ** 0.5
        for name in ("triangles", "degree")
    )
    low, high = (median(ratios("triangles", end)) for end in ("low", "high"))
    return [
        *(f"{error:.1%}" for error in errors),
        f"{low:.2f} to {high:.2f}",
        *(node_coverage(pairs) for pairs in (top, drawn, unseen)),
    ]


def nodes(bench: Bench) -> None:
    """The streams of `deletions`, in the bytes of a peer that holds a share of them."""
    rows = []
    for number, (graph, (_, held)) in enumerate(PEERS.items()):
        rng = random.Random(1)
        rng.shuffle(edges := bench.edges(graph))
        file = bench.write(edges, with_deletions(len(edges), 0.2, rng))
        for name, flags, percents in NODE_STREAMS:
            truths = bench.run("nodes", file, *flags)
            truths.sort(key=lambda node: -node["triangles"]["value"])
            for percent in percents:
                memory, runs = f"--memory={int(PEER_BYTES * held * percent)}", []
                # At 5% next to nothing is dropped, so seeds make little difference.
                seeds = bench.runs if percent < 5 else max(bench.runs // 10, 1)
                for seed in range(number * bench.runs, number * bench.runs + seeds):
                    draw = random.Random(seed)
                    asked = truths[:TOP_NODES] + draw.sample(truths[TOP_NODES:], 100)
                    names = [f"--node={node['node']}" for node in asked]
                    found = bench.run(
                        "nodes", file, *flags, memory, f"--seed={seed}", *names
                    )
                    runs.append(list(zip(found, asked, strict=True)))
                rows.append([f"{graph}, {name}", f"{percent}%", *node_cells(runs)])
    heading = ["stream", "peer holds", "triangle RMSE", "degree RMSE"]
    heading += ["median interval", "held: top", "random", "unseen"]
    table(f"The {TOP_NODES} nodes in most triangles, and others", heading, rows)


def main() -> None:
    root = Path(__file__).resolve().parent.parent
    parts = {part.__name__: part for part in (deletions, sliding, nodes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", metavar="DATA", type=Path)
    parser.add_argument("--only", choices=parts, help="measure one thing")
    parser.add_argument("--runs", type=int, default=100, help="seeds for each row")
    parser.add_argument("--graphtap", type=Path, help="a binary to use, not to build")
    args = parser.parse_args()

    scratch = root / "target/accuracy"
    scratch.mkdir(parents=True, exist_ok=True)
    files = find(args.data, {*PEERS, EVENTS})
    bench = Bench(args.graphtap or build(root), scratch, files, args.runs)
    for part in [parts[args.only]] if args.only else parts.values():
        part(bench)


if __name__ == "__main__":
    main()
