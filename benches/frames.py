#!/usr/bin/env python3
"""Times the Python package on ten million edges in a frame, beside igraph and DuckDB.

DATA is the folder of benches/files.py. Install the package first, with pandas, Polars,
pyarrow, igraph and DuckDB. It prints a Markdown table.

Memory is what the call adds to the process that holds the frame. igraph's time includes
building and simplifying its graph, and DuckDB joins edges ordered by degree.
"""

import argparse
import json
import statistics
import subprocess
import sys
from pathlib import Path

from files import generated, holme_kim
from harness import table

# Each runs in a process of its own. Memory is counted from after the frame is loaded.
MEASURE = """
import ctypes, gc, json, sys, time, duckdb, graphtap, igraph, pandas, polars, pyarrow

def mebibytes(field):
    lines = open("/proc/self/status").read().splitlines()
    return next(int(line.split()[1]) / 1024 for line in lines if line.startswith(field))

path = sys.argv[1]
frame = eval(sys.argv[2])
gc.collect()
pyarrow.default_memory_pool().release_unused()
ctypes.CDLL(None).malloc_trim(0)
time.sleep(2)
open("/proc/self/clear_refs", "w").write("5")
before, cpu, wall = mebibytes("VmRSS"), time.process_time(), time.monotonic()
exec(sys.argv[3])
cpu, wall = time.process_time() - cpu, time.monotonic() - wall
print("=", json.dumps([cpu, wall, mebibytes("VmHWM") - before, round(triangles)]))
"""

PANDAS = "pandas.read_parquet(path)"
ESTIMATE = "triangles = graphtap.estimate(frame).triangles.value"

IGRAPH = """
graph = igraph.Graph(edges=frame.to_numpy()).simplify()
wedges = sum(degree * (degree - 1) // 2 for degree in graph.degree())
triangles = graph.transitivity_undirected() * wedges / 3
"""

# Each edge points to its end of higher degree, without which the join has far more rows.
DUCKDB = """
triangles = duckdb.sql('''
    with edges as materialized (
        select distinct least(source, target) u, greatest(source, target) v
        from frame where source <> target),
    degrees as materialized (
        select node, count(*) d
        from (select u node from edges union all select v from edges) group by node),
    arcs as materialized (
        select if(a.d <= b.d, u, v) u, if(a.d <= b.d, v, u) v
        from edges join degrees a on a.node = u join degrees b on b.node = v)
    select count(*)
    from arcs a join arcs b on a.v = b.u join arcs c on c.u = a.u and c.v = b.v
''').fetchall()[0][0]
"""

EXACT = "`exact`, pandas"
RUNS = {
    "`profile`, pandas": (PANDAS, ESTIMATE),
    "`profile`, Polars": ("polars.read_parquet(path)", ESTIMATE),
    "`profile`, pandas with text": (f"{PANDAS}.astype(str)", ESTIMATE),
    "`profile`, the Parquet file": ("path", ESTIMATE),
    "`profile` in 1 MiB, pandas": (PANDAS, ESTIMATE.replace(")", ", memory='1MiB')")),
    EXACT: (PANDAS, ESTIMATE.replace(")", ", 'exact')")),
    "igraph, pandas": (PANDAS, IGRAPH),
    "DuckDB, pandas": (PANDAS, DUCKDB),
}

CONVERT = """
import pandas, sys
edges = pandas.read_csv(sys.argv[1], sep=" ", names=["source", "target"])
edges.to_parquet(sys.argv[2])
"""


def python(code: str, *arguments: str) -> str:
    line = [sys.executable, "-I", "-c", code, *arguments]
    return subprocess.run(line, stdout=subprocess.PIPE, text=True, check=True).stdout


def measure(path: Path, load: str, count: str) -> list[float]:
    """DuckDB prints its progress before the result."""
    return list(json.loads(python(MEASURE, str(path), load, count).split("=")[-1]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    args.data.mkdir(parents=True, exist_ok=True)
    path = args.data / "holme_kim.parquet"
    if not path.exists():
        python(CONVERT, generated(args.data, holme_kim), str(path))

    # In turns, so that all meet the same noise.
    rounds = [[measure(path, *run) for run in RUNS.values()] for _ in range(args.runs)]
    medians = {
        name: [statistics.median(column) for column in zip(*results)]
        for name, results in zip(RUNS, zip(*rounds))
    }
    table(
        "Ten million edges, with integer ids unless said otherwise",
        ["count", "CPU s", "× `exact`", "wall s", "MiB", "triangles"],
        (
            [name, f"{cpu:.2f}", f"{cpu / medians[EXACT][0]:.2f}", f"{wall:.1f}"]
            + [f"{memory:,.0f}", f"{triangles:,.0f}"]
            for name, (cpu, wall, memory, triangles) in medians.items()
        ),
    )


if __name__ == "__main__":
    main()
