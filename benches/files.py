#!/usr/bin/env python3
"""Times `graphtap estimate` on generated files, and prints Markdown tables.

DATA is a folder for the generated files, about 2 GB, which are made once. It needs
mawk and GNU time, and for `exact` the igraph and networkit packages.

The main file has ten million shuffled edges of a Holme-Kim graph with two million
nodes. Times are CPU seconds of the whole process, and memory is its peak resident size.
The yardstick is mawk adding up the two columns. The fastest published estimator,
measured apart, takes 3.1 times as long as mawk with 100,000 edges held, and 10.8 times
with a million. Where mawk is twice as fast, graphtap's lead is about a quarter smaller.
"""

import argparse
import random
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from harness import build, table

Edges = Iterator[tuple[int, int]]

EDGES = 10_000_000
YARDSTICK = ["mawk", "{s+=$1+$2}END{print s}"]

# The fastest of GREAT, ThinkD, TRIÈST, Tonic and WRS, in multiples of the yardstick.
FASTEST_PEER = {100_000: 3.1, 1_000_000: 10.8}

EXACT_PEERS = {
    "igraph": "import igraph, sys; g = igraph.Graph.Read_Edgelist(sys.argv[1], False);"
    "g.simplify(); g.transitivity_undirected()",
    "NetworKit": "import networkit as n, sys; n.setNumberOfThreads(1);"
    "g = n.graphio.EdgeListReader(' ', 0).read(sys.argv[1]);"
    "n.globals.ClusteringCoefficient.exactGlobal(g)",
}


def holme_kim(rng: random.Random) -> Edges:
    """Five edges a node; each but the first closes a triangle with probability 0.5."""
    neighbours: list[list[int]] = [[] for _ in range(5)]
    ends = list(range(5))
    for node in range(5, EDGES // 5 + 5):
        joined: list[int] = []
        anchor = 0
        while len(joined) < 5:
            if joined and neighbours[anchor] and rng.random() < 0.5:
                other = rng.choice(neighbours[anchor])
            else:
                other = anchor = rng.choice(ends)
            if other not in joined:
                joined.append(other)
        neighbours.append(joined)
        for other in joined:
            neighbours[other].append(node)
            ends += (node, other)
            yield node, other


def giant_hubs(_: random.Random) -> Edges:
    """Four hubs, joined to each other and to every other node."""
    return ((hub, node) for node in range(EDGES // 4) for hub in range(min(node, 4)))


def dense_core(rng: random.Random) -> Edges:
    """Half of all the pairs among 2,000 nodes: a million edges, 166 million triangles."""
    return ((u, v) for u in range(2000) for v in range(u) if rng.random() < 0.5)


def generated(data: Path, graph: Callable[[random.Random], Edges]) -> str:
    path, rng = data / f"{graph.__name__}.txt", random.Random(1)
    if not path.exists():
        lines = [f"{u} {v}\n" for u, v in graph(rng)]
        rng.shuffle(lines)
        path.write_text("".join(lines))
    return str(path)


@dataclass(order=True)
class Cost:
    seconds: float
    mebibytes: float

    def cells(self) -> list[str]:
        return [f"{self.seconds:.2f}", f"{self.mebibytes:.1f}"]


def measure(line: list[str], feed: str = "true") -> Cost:
    """CPU time and peak resident memory. `feed` is a shell command for standard input."""
    timed = f"{feed} | env time -f '%U %S %M' {shlex.join(line)} >/dev/null"
    done = subprocess.run(timed, shell=True, stderr=subprocess.PIPE, check=False)
    if done.returncode != 0:
        sys.exit(f"error: this failed: {timed}\n{done.stderr.decode()}")
    user, system, kibibytes = map(float, done.stderr.split()[-3:])
    return Cost(user + system, kibibytes / 1024)


def race(lines: dict[str, list[str]], runs: int) -> dict[str, Cost]:
    """The best of several runs, taken in turns so that all meet the same noise."""
    rounds = [list(map(measure, lines.values())) for _ in range(runs)]
    return {name: min(costs) for name, costs in zip(lines, zip(*rounds))}


def sampled(estimate: list[str], data: Path, runs: int) -> None:
    file = generated(data, holme_kim)
    lines, peers = {"mawk": [*YARDSTICK, file]}, {}
    for flags in (["--distinct"], []):
        for held, peer in FASTEST_PEER.items():
            options = ["--sampler", f"profile:edges={held}", *flags]
            lines[" ".join(options)] = [*estimate, file, *options]
            peers[" ".join(options)] = peer
        lines[" ".join(["16 MiB", *flags])] = [*estimate, file, *flags]
    costs, rows = race(lines, runs), []
    for name, cost in costs.items():
        ratio = cost.seconds / costs["mawk"].seconds
        lead = f"{peers[name] / ratio:.1f}" if name in peers else ""
        rows.append([name, *cost.cells(), f"{ratio:.2f}", lead])
    headings = ["run", "CPU s", "MiB", "× mawk", "times faster than the fastest peer"]
    table("Ten million edges", headings, rows)


def exact(estimate: list[str], data: Path, runs: int) -> None:
    file = generated(data, holme_kim)
    lines = {"graphtap": [*estimate, file, "--sampler=exact"]}
    lines |= {n: [sys.executable, "-c", code, file] for n, code in EXACT_PEERS.items()}
    costs = race(lines, runs)
    rows = (
        [name, *cost.cells(), f"{cost.seconds / costs['graphtap'].seconds:.1f}"]
        for name, cost in costs.items()
    )
    table("Exact counts", ["program", "CPU s", "MiB", "× graphtap"], rows)


def cores(estimate: list[str], data: Path, runs: int) -> None:
    """Two runs at once, each on a core of its own, show what two cores can give."""
    line = [*estimate, generated(data, holme_kim)]

    def wall(*pinned: str) -> float:
        started = time.monotonic()
        lines = (["taskset", "-c", cores, *line] for cores in pinned)
        running = [subprocess.Popen(it, stdout=subprocess.DEVNULL) for it in lines]
        if any(process.wait() for process in running):
            sys.exit(f"error: this failed: {shlex.join(line)}")
        return (time.monotonic() - started) / len(pinned)

    layouts = {"1 core": ["0"], "2 cores": ["0,1"], "2 runs on 2 cores": ["0", "1"]}
    rounds = [[wall(*pinned) for pinned in layouts.values()] for _ in range(runs)]
    best = [min(times) for times in zip(*rounds)]
    rows = ([n, f"{t:.2f}", f"{best[0] / t:.2f}"] for n, t in zip(layouts, best))
    table("Cores", ["run", "wall s for each", "× rate on 1 core"], rows)


def growth(estimate: list[str], data: Path, _: int) -> None:
    file = shlex.quote(generated(data, holme_kim))
    # Each line becomes ten, in ten copies of the graph that share no node.
    tenfold = "{for (i = 0; i < 10; i++) print $1 i, $2 i}"
    uuids = '{printf "%036d %036d\\n", $1, $2}'
    feeds = {
        "one edge": "echo a b",
        "10M edges": f"cat {file}",
        "100M edges": f"mawk '{tenfold}' {file}",
        "10M edges, 36-character ids": f"mawk '{uuids}' {file}",
        "10M edges, four giant hubs": f"cat {shlex.quote(generated(data, giant_hubs))}",
        "1M edges, a dense core": f"cat {shlex.quote(generated(data, dense_core))}",
    }
    rows = (
        [name, *measure([*estimate, "-"], feed).cells()] for name, feed in feeds.items()
    )
    table("The default profile", ["stream", "CPU s", "MiB"], rows)


def changes(estimate: list[str], data: Path, runs: int) -> None:
    file = generated(data, holme_kim)
    # Every fifth edge is deleted, half a million lines later.
    delete = (
        'BEGIN {print "src dst sign row"} {print $0, 1, NR} NR % 5 == 0 {at = NR % 500000;'
        " if (at in old) print old[at], -1, NR - 500000; old[at] = $0}"
    )
    changing = data / "deletions.txt"
    with changing.open("w") as out:
        subprocess.run(["mawk", delete, file], stdout=out, check=True)
    marked = [*estimate, str(changing), "--delete-when=sign < 0"]
    costs = race(
        {
            "no deletions": [*estimate, file],
            "--deletions edge": [*marked, "--deletions=edge"],
            "--deletions row": [*marked, "--deletions=row", "--key=row"],
        },
        runs,
    )
    records = [EDGES, *[EDGES + (EDGES - 500_000) // 5] * 2]
    rates = [count / cost.seconds for count, cost in zip(records, costs.values())]
    plain = [rates[0]] * 3

    # Thirty copies of the graph, in 300 steps. The last 287 windows, which close with
    # the end of the input, would not be there in an endless stream; they count here too.
    timed = (
        "{for (i = 10; i < 40; i++) print $1 i, $2 i, 1700000100 + int(n++ * 0.0003)}"
    )
    feed = f"mawk '{timed}' {shlex.quote(file)}"
    for flags in ([], ["--time=3", "--window=1d", "--step=5m"]):
        cost = measure([*estimate, "-", *flags], feed)
        costs[" ".join(["300M edges", *flags])] = cost
        rates.append(30 * EDGES / cost.seconds)
    plain += [rates[3]] * 2
    rows = (
        [name, *cost.cells(), f"{rate:,.0f}", f"{rate / base:.2f}"]
        for (name, cost), rate, base in zip(costs.items(), rates, plain)
    )
    headings = ["run", "CPU s", "MiB", "records a CPU s", "× plain"]
    table("Deletions and steps", headings, rows)


def shapes(estimate: list[str], data: Path, runs: int) -> None:
    """Every record passes the condition, so that it saves no other work."""
    file = generated(data, holme_kim)
    programs = {
        "csv": 'BEGIN {print "src,dst,status"} {print $1 "," $2 ",settled"}',
        "jsonl": r'{printf "{\"src\":%s,\"dst\":%s,\"status\":\"settled\"}\n", $1, $2}',
    }
    cases = [(Path(file), flag) for flag in ("--directed", "--bipartite")]
    for kind, program in programs.items():
        with (path := data / f"payments.{kind}").open("w") as out:
            subprocess.run(["mawk", program, file], stdout=out, check=True)
        cases.append((path, '--where=status == "settled"'))
    rows = []
    for path, flag in cases:
        line = [*estimate, str(path)]
        plain, cost = race({"": line, flag: [*line, flag]}, runs).values()
        ratio = f"{plain.seconds / cost.seconds:.2f}"
        rows.append([f"{path.name} {flag}", *cost.cells(), ratio])
    table("Conditions and shapes", ["run", "CPU s", "MiB", "× plain rate"], rows)


def main() -> None:
    every_part = (sampled, exact, cores, growth, changes, shapes)
    parts = {part.__name__: part for part in every_part}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", metavar="DATA", type=Path)
    parser.add_argument("--only", choices=parts, help="measure one thing")
    parser.add_argument("--runs", type=int, default=3, help="of which the best counts")
    parser.add_argument("--graphtap", type=Path, help="a binary to use, not to build")
    args = parser.parse_args()

    args.data.mkdir(parents=True, exist_ok=True)
    binary = args.graphtap or build(Path(__file__).resolve().parent.parent)
    for part in [parts[args.only]] if args.only else parts.values():
        part([str(binary), "estimate"], args.data, args.runs)


if __name__ == "__main__":
    main()
