#!/usr/bin/env python3
"""Plants rings, blocks and hubs in event streams, and prints what the alerts find.

DATA is a folder with CollegeMsg.events and sx-mathoverflow.events, from SNAP, as `u v unixtime`.
The generated stream is a Holme-Kim graph of ten million edges, at 25,000 an hour. It is run
shuffled, shuffled in a budget of 1 MiB, and in the order of its growth.

A third of the events are rings of 8 to 15 nodes with four fifths of their pairs. A third are new
nodes with 60 neighbours. The rest are blocks of 8 to 15 cards at 4 to 6 shops, with four fifths
of their pairs. Half use the stream's own nodes, and each takes between a hundredth of the span
and all of it.

docs/reference/alerts.md discusses the results.
"""

import argparse
import gzip
import heapq
import json
import random
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import combinations, product
from pathlib import Path
from statistics import mean

from files import generated, holme_kim
from harness import Json, build, find, table

HOUR, DAY = 3600, 86_400
STEPS = 20
REAL = ["CollegeMsg.events", "sx-mathoverflow.events"]
GENERATED_HOURS = 400

# The defaults: 19 of the 28 pairs of 8 nodes make a group, and 55 neighbours a hub.
GROUP_SIZE, GROUP_EDGES, HUB_DEGREE = 8, 19, 55

Pair = tuple[str, str]
Event = tuple[int, str, str]


@dataclass
class Plant:
    shape: str
    nodes: set[str]
    events: list[Event]

    def made_at(self) -> int:
        """The time of the edge that makes it one by the default settings."""
        if self.shape == "hub":
            return self.events[HUB_DEGREE - 1][0]
        if self.shape == "block":
            return self.events[-1][0]
        bit = {node: 1 << at for at, node in enumerate(self.nodes)}
        pairs = [bit[u] | bit[v] for _, u, v in self.events]

        def made(subset: int) -> int:
            inside = [at for at, pair in enumerate(pairs) if pair & subset == pair]
            return inside[GROUP_EDGES - 1] if len(inside) >= GROUP_EDGES else len(pairs)

        subsets = map(sum, combinations(bit.values(), GROUP_SIZE))
        return self.events[min(*map(made, subsets), len(pairs) - 1)][0]


def ring(draw: Callable[[int], list[str]], rng: random.Random) -> list[Pair]:
    pairs = list(combinations(draw(rng.randint(8, 15)), 2))
    return rng.sample(pairs, round(0.8 * len(pairs)))


def block(draw: Callable[[int], list[str]], rng: random.Random) -> list[Pair]:
    shops = rng.randint(4, 6)
    nodes = draw(shops + rng.randint(8, 15))
    pairs = list(product(nodes[shops:], nodes[:shops]))
    return rng.sample(pairs, round(0.8 * len(pairs)))


def hub(draw: Callable[[int], list[str]], rng: random.Random) -> list[Pair]:
    mule = f"mule{rng.getrandbits(48)}"
    return [(payer, mule) for payer in draw(60)]


@dataclass
class Stream:
    name: str
    path: Path
    first: int
    last: int
    nodes: list[str]

    def lines(self) -> Iterator[tuple[int, str]]:
        with self.path.open() as file:
            yield from ((int(line.rpartition(" ")[2]), line) for line in file)

    def plants(self, span: int, count: int, rng: random.Random) -> list[Plant]:
        """After the first span. Half have new nodes, and half the stream's own."""

        def new(count: int) -> list[str]:
            return [f"new{rng.getrandbits(48)}" for _ in range(count)]

        def old(count: int) -> list[str]:
            return rng.sample(self.nodes, count)

        plants = []
        for at in range(count):
            shape = (ring, hub, block)[at % 3]
            pairs = shape(old if at % 2 else new, rng)
            start = rng.randint(self.first + span, self.last - span)
            length = rng.choice([span // 100, span // 4, span, span])
            events = sorted((start + rng.randint(0, length), u, v) for u, v in pairs)
            nodes = {node for pair in pairs for node in pair}
            plants.append(Plant(shape.__name__, nodes, events))
        return plants


@dataclass
class Bench:
    graphtap: Path
    scratch: Path

    def alerts(self, path: Path, span: int, flags: list[str]) -> list[Json]:
        line = [str(self.graphtap), "alerts", str(path), "--time=3", f"--span={span}s"]
        done = subprocess.run(
            [*line, "--json", *flags], capture_output=True, check=True
        )
        return [json.loads(record) for record in done.stdout.splitlines()]

    def row(self, stream: Stream, span: int, flags: list[str], count: int) -> list[str]:
        spans, rng = (stream.last - stream.first) // span, random.Random(span)
        unplanted = self.alerts(stream.path, span, flags)
        # Among few nodes, too many plants at once would make another graph of it.
        most = max(len(stream.nodes) // 20, 3)
        results: list[tuple[Plant, list[Json]]] = []
        while len(results) < count:
            plants = stream.plants(span, min(most, count), rng)
            events = sorted(event for plant in plants for event in plant.events)
            planted = ((time, f"{u} {v} {time}\n") for time, u, v in events)
            path = self.scratch / "planted.txt"
            with path.open("w") as file:
                file.writelines(it for _, it in heapq.merge(stream.lines(), planted))
            alerts = self.alerts(path, span, flags)
            results += [(plant, matches(plant, alerts)) for plant in plants]
        found = [(plant, alerts[0]) for plant, alerts in results if alerts]
        delays = [judged_at(alert, span) - plant.made_at() for plant, alert in found]
        groups = sum(alert["kind"] == "dense_group" for alert in unplanted)
        return [
            " ".join([stream.name, *flags]),
            f"{span // HOUR}h",
            *(score(results, shape) for shape in ("ring", "hub", "block")),
            f"{mean(len(p.nodes & set(a['nodes'])) / len(a['nodes']) for p, a in found):.1%}",
            str(sum(len(alerts) > 1 for _, alerts in results)),
            f"{mean(delay <= span / 10 for delay in delays):.1%}",
            f"{groups} + {len(unplanted) - groups} in {spans:,}",
        ]


def matches(plant: Plant, alerts: list[Json]) -> list[Json]:
    """Those that have some of its edges as evidence."""
    pairs = {(u, v) for _, u, v in plant.events}
    near = (alert for alert in alerts if len(plant.nodes & set(alert["nodes"])) > 2)
    return [a for a in near if len(pairs & set(map(tuple, a["edges"]))) >= 10]


def judged_at(alert: Json, span: int) -> float:
    """The end of the step that its latest edge is in."""
    step = span / STEPS
    return (datetime.fromisoformat(alert["time"]).timestamp() // step + 1) * step


def score(results: list[tuple[Plant, list[Json]]], shape: str) -> str:
    """The share found, the share of their nodes named, and the share with 90% named."""
    own = [(plant, alerts) for plant, alerts in results if plant.shape == shape]
    named = [len(p.nodes & set(a[0]["nodes"])) / len(p.nodes) for p, a in own if a]
    whole = sum(share >= 0.9 for share in named) / len(own)
    return f"{len(named) / len(own):.0%}, {mean(named or [0]):.0%}, {whole:.0%}"


def real(name: str, source: Path, scratch: Path) -> Stream:
    raw, path = source.read_bytes(), scratch / f"{name}.txt"
    path.write_bytes(gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw)
    rows = [line.split() for line in path.read_text().splitlines()]
    nodes = sorted({node for row in rows for node in row[:2]})
    return Stream(name, path, int(rows[0][2]), int(rows[-1][2]), nodes)


def timed(scratch: Path, is_shuffled: bool) -> Stream:
    """Ten million edges of a Holme-Kim graph, at a steady rate."""
    name, first = "shuffled" if is_shuffled else "in order", 1_700_000_000
    path, seconds = scratch / f"{name}.txt", GENERATED_HOURS * HOUR
    if not path.exists():
        lines = Path(generated(scratch, holme_kim)).read_text().splitlines()
        if not is_shuffled:
            lines.sort(key=lambda line: int(line.partition(" ")[0]))
        times = (first + at * seconds // len(lines) for at in range(len(lines)))
        path.write_text("".join(map("{} {}\n".format, lines, times)))
    nodes = [str(node) for node in range(0, 2_000_000, 7)]
    return Stream(f"generated, {name}", path, first, first + seconds, nodes)


def main() -> None:
    root = Path(__file__).resolve().parent.parent
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", metavar="DATA", type=Path)
    parser.add_argument("--only", choices=["real", "generated"])
    parser.add_argument("--plants", type=int, default=900, help="for each row")
    parser.add_argument("--graphtap", type=Path, help="a binary to use, not to build")
    args = parser.parse_args()

    scratch = root / "target/alerts"
    scratch.mkdir(parents=True, exist_ok=True)
    runs: list[tuple[Stream, int, list[str]]] = []
    if args.only != "generated":
        files = find(args.data, set(REAL))
        streams = [real(name, files[name], scratch) for name in REAL]
        runs += [(stream, span, []) for stream in streams for span in (HOUR, DAY)]
    if args.only != "real":
        stream = timed(scratch, is_shuffled=True)
        runs += [(stream, HOUR, []), (stream, 10 * HOUR, [])]
        runs += [(stream, HOUR, ["--memory=1MiB"])]
        runs += [(timed(scratch, is_shuffled=False), HOUR, [])]
    bench = Bench(args.graphtap or build(root), scratch)
    heading = ["stream", "span", "rings", "hubs", "blocks", "named rightly"]
    heading += ["told twice", "within a tenth of the span", "groups + hubs unplanted"]
    table("Planted events", heading, (bench.row(*run, args.plants) for run in runs))


if __name__ == "__main__":
    main()
