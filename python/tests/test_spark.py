"""The manual's recipe, on real PySpark in local mode."""

import os
import re
import sys

import pytest
from conftest import ROOT
from pyspark.sql import SparkSession

import graphtap

PARTS = 6


@pytest.fixture(scope="module")
def spark():
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    session = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false").getOrCreate()
    yield session
    session.stop()


@pytest.fixture(scope="module")
def folder(spark, payments, tmp_path_factory):
    """As Spark writes it. A tenth of the edges come twice, mostly in different parts."""
    path = tmp_path_factory.mktemp("spark") / "payments"
    payments.to_parquet(whole := path.with_name("whole.parquet"), coerce_timestamps="us")
    edges = spark.read.parquet(str(whole))
    edges.union(edges.where("amount = 0")).repartition(PARTS).write.parquet(str(path))
    return path


@pytest.fixture(scope="module")
def count():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/reference/python.md").read_text(), re.DOTALL)
    (recipe,) = (block for block in blocks if "mapInArrow" in block)
    names = {"__name__": "__main__"}
    exec(recipe[: recipe.index("\nsampler = ")], names)  # noqa: S102
    return names["count"]


def test_an_exact_count_is_that_of_one_process(spark, folder, count):
    edges = spark.read.parquet(str(folder)).select("payer", "payee").repartition(PARTS)
    merged, single = count(edges).estimate().to_dict(), graphtap.estimate(folder, graph="graph").to_dict()
    assert merged["exact"] and merged["records"] > merged["edges"]["value"]
    assert {**merged, "sample": None} == {**single, "sample": None}


def test_a_sampled_count_agrees_with_that_of_one_process(spark, folder, count):
    edges = spark.read.parquet(str(folder)).select("payer", "payee").repartition(PARTS)
    merged, single = count(edges, memory="64KiB").estimate(), graphtap.estimate(folder, memory="64KiB")
    truth = graphtap.estimate(folder)
    assert not merged.exact and merged.records == single.records
    for figure in ("nodes", "edges", "wedges", "triangles"):
        ours, theirs, true = (getattr(figures, figure) for figures in (merged, single, truth))
        assert abs(ours.value - true.value) <= 3 * ours.std_error, figure
        assert abs(ours.value - theirs.value) <= 3 * ours.std_error, figure
    assert (merged.triangles, merged.wedges) == (single.triangles, single.wedges)
