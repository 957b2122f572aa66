"""A sampler takes edges as they come, and is pickled and merged."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx
import polars
import pyarrow
import pytest

import graphtap
from graphtap import Sampler


def test_edges_count_alike_however_they_are_given(payments):
    expected = graphtap.estimate(payments, memory="64KiB").to_dict()
    payer, payee = payments.payer, payments.payee
    for data in [
        (payer, payee),
        (payer.to_numpy(), payee.tolist()),
        (polars.from_pandas(payer), pyarrow.chunked_array([payee[:99], payee[99:]])),
        (iter(payer), iter(payee)),
        (payments,),
    ]:
        sampler = Sampler("profile", memory="64KiB", seed=0)
        sampler.add_many(*data)
        assert sampler.estimate().to_dict() == expected
    sampler = Sampler(memory="64KiB")
    for source, target in zip(payer.astype(float), payee.to_numpy(), strict=True):
        sampler.add(source, target)
    assert sampler.estimate().to_dict() == expected


def test_edges_are_removed_and_nodes_looked_up():
    sampler = Sampler()
    sampler.add_many(networkx.complete_graph(5))
    sampler.remove(0, "1")
    sampler.remove_many([2, 8], [3, 9])
    assert (sampler.estimate().edges.value, sampler.node(4).triangles.value) == (8, 4)
    assert sampler.node("nobody").degree.high == 0


def test_rows_steps_sides_and_direction():
    table = Sampler(deletions="row")
    table.set_row(1, [("a", "b"), ("a", "c")])
    table.set_row(2, [("a", "b")])
    table.remove_row(1)
    assert table.estimate().edges.value == 1
    window = Sampler(window_steps=2, directed=True)
    for edge in ["ab", "bc", "cb"]:
        window.advance()
        window.add(*edge)
    assert (window.estimate().directed.reciprocity.value, window.node("a").out_degree.value) == (1, 0)
    purchases = Sampler(bipartite=True)
    purchases.add_many([1, 1, 2], [1, 2, 1])
    purchases = copy.deepcopy(purchases)
    purchases.add(2, 2)
    assert (purchases.estimate().squares.value, purchases.node("left:1").degree.value) == (1, 2)
    with pytest.raises(TypeError, match="bipartite"):
        purchases.add_many([(1, 2)], bipartite=True)
    with pytest.raises(ValueError, match="left:1"):
        purchases.node(1)


def test_a_pickled_sampler_goes_on_as_the_first_would(payments, records, tmp_path):
    first = Sampler(memory="64KiB", seed=5)
    first.add_many(payments[:30_000])
    second = pickle.loads(pickle.dumps(first))
    for sampler in (first, second):
        sampler.add_many(payments[30_000:])
    assert first.estimate() == second.estimate() and b"graphtap._" not in pickle.dumps(first)
    (path := tmp_path / "graph.sampler").write_bytes(second.to_bytes())
    assert [first.estimate().to_dict()] == records("estimate", path) == [graphtap.estimate(path).to_dict()]
    with pytest.raises(ValueError, match="cut short"):
        Sampler.from_bytes(first.to_bytes()[:-9])


def test_merged_samplers_count_the_union(payments):
    left, right = Sampler(), Sampler()
    left.add_many(payments[:30_000])
    right.add_many(payments[20_000:])
    assert left.merge(right).merge(left).estimate().triangles == graphtap.estimate(payments).triangles
    with pytest.raises(ValueError, match="seed"):
        left.merge(Sampler(seed=1))


def test_threads_share_a_sampler(payments):
    sampler = Sampler()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(sampler.add_many, [payments[at::8] for at in range(8)]))
    assert sampler.estimate().edges.value == len(payments)


def test_gsh_sums_any_value(payments, graph):
    sampler = Sampler("gsh-t:p=0.3,q=0.3", keep_names=True)
    sampler.add_many(payments)
    assert sampler.sum_triangles(lambda *_: 1).value == pytest.approx(
        sampler.estimate().triangles.value, abs=1
    )
    assert sampler.sum_wedges(lambda *_: 1).value == pytest.approx(sampler.estimate().wedges.value, abs=1)
    assert graph.degree[0] in sampler.sum_edges(lambda *ends: "0" in ends)
    with pytest.raises(ZeroDivisionError):
        sampler.sum_edges(lambda *_: 1 / 0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda sampler: sampler.add(None, 1), "not None"),
        (lambda sampler: sampler.add(float("nan"), 1), "not nan"),
        (lambda sampler: sampler.add("", 1), "empty"),
        (lambda sampler: sampler.add("a" * 2000, 1), "2000 bytes"),
        (lambda sampler: sampler.add_many([1, 2], [3]), "2 sources but 1 targets"),
        (lambda sampler: sampler.add_many([1, None], [3, 4]), "row 1 "),
        (lambda sampler: sampler.remove(1, 2), "can't remove"),
        (lambda sampler: sampler.sum_edges(max), "keep_names"),
    ],
)
def test_a_mistake_leaves_the_sampler_as_it_was(change, words):
    sampler = Sampler("pies:nodes=9")
    with pytest.raises(ValueError, match=words):
        change(sampler)
    assert sampler.estimate().records == 0
