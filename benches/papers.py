#!/usr/bin/env python3
"""Repeats the experiments of the five papers, and prints Markdown tables.

DATA is a folder of edge files, each named for its graph, such as cit-HepPh.txt.gz.
docs/internals/papers.md says where they come from, and discusses the results.

A file must have whole numbers for ids, and list each edge once, in one direction;
`graphtap sample FILE --sampler exact` makes such a list. Every run is seeded, and
streams are shuffled unless a table says otherwise. Most of the papers' own graphs, of
up to 1.5 billion edges, are replaced by smaller ones. The plots go to target/papers.
"""

import argparse
import sys
from pathlib import Path

from experiments import gsh, headtail, pies, t_sample, triples
from harness import Bench, build, find

EXPERIMENTS = {
    "gsh": (gsh.run, gsh.GRAPHS),
    "headtail": (headtail.run, headtail.GRAPHS),
    "pies": (pies.run, (*pies.GRAPHS, pies.LARGE)),
    "t-sample": (t_sample.run, t_sample.GRAPHS),
    "triples": (triples.run, triples.GRAPHS),
}


def main() -> None:
    root = Path(__file__).resolve().parent.parent
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", metavar="DATA", type=Path)
    parser.add_argument("--only", choices=EXPERIMENTS, help="run one paper")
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
