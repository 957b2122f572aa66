import json
import os
import subprocess
from pathlib import Path

import networkx
import numpy
import pandas
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def command():
    """Runs the `graphtap` command, and gives what it prints."""
    binary = Path(os.environ.get("GRAPHTAP_BINARY", ROOT / "target/test/release/graphtap"))
    assert binary.exists(), "python/tests/run builds the command; or name one in GRAPHTAP_BINARY"

    def run(*arguments):
        done = subprocess.run([binary, *map(str, arguments)], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def records(command):
    return lambda *arguments: [json.loads(line) for line in command(*arguments, "--json").splitlines()]


@pytest.fixture(scope="session")
def graph():
    return networkx.powerlaw_cluster_graph(10_000, 5, 0.5, seed=1)


@pytest.fixture(scope="session")
def payments(graph):
    """The graph's edges in a random order, one a minute."""
    random = numpy.random.default_rng(2)
    edges = random.permutation(numpy.array(graph.edges))
    return pandas.DataFrame(
        {
            "payer": edges[:, 0],
            "payee": edges[:, 1],
            "at": pandas.date_range("2026-01-01", periods=len(edges), freq="min"),
            "amount": random.integers(0, 10, len(edges)),
        }
    )


@pytest.fixture(scope="session")
def csv(payments, tmp_path_factory):
    path = tmp_path_factory.mktemp("payments") / "graph.csv"
    payments.to_csv(path, index=False)
    return path
