"""What the benchmarks share: building and calling graphtap, finding graphs, tables."""

import json
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]


@dataclass
class Bench:
    binary: Path
    files: dict[str, Path]
    plots: Path

    def output(self, command: str, graph: str, *flags: str) -> bytes:
        line = [str(self.binary), command, str(self.files[graph]), *flags]
        done = subprocess.run(line, capture_output=True, check=False)
        if done.returncode != 0:
            sys.exit(f"{done.stderr.decode()}error: this failed: {' '.join(line)}")
        return done.stdout

    def call(self, command: str, graph: str, *flags: str) -> Json:
        result: Json = json.loads(self.output(command, graph, "--json", *flags))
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
