"""Every kind of data gives the command's figures, or an error that says where it is wrong."""

import datetime
import decimal
import sqlite3
import subprocess
import sys
import uuid

import duckdb
import networkx
import numpy
import pandas
import polars
import pyarrow
import pyarrow.compute
import pytest

import graphtap

TRIANGLE = [(1, 2), (2, 3), (3, 1)]


def pairs(frame):
    return list(zip(frame.payer.tolist(), frame.payee.tolist(), strict=True))


def ends_as(kind):
    return lambda frame: frame.astype({"payer": kind, "payee": kind})


def in_arrow(change):
    return lambda frame: pyarrow.table({end: change(pyarrow.array(frame[end])) for end in ("payer", "payee")})


FORMS = {
    "pandas": lambda frame: frame,
    **{
        f"pandas {kind}": ends_as(kind)
        for kind in ("float64", "float32", "uint16", ">i4", "Int64", "Float64")
    },
    **{f"pandas {kind}": ends_as(kind) for kind in ("str", "object", "category", "int32[pyarrow]")},
    "pandas mixed": lambda frame: frame.assign(payer=[it if it % 2 else str(it) for it in frame.payer]),
    "pandas beside objects": lambda frame: frame.assign(other=object()),
    "pandas index": lambda frame: frame.set_index(["payer", "payee"]),
    "pandas counts": lambda frame: (
        frame.groupby(["payer", "payee"], sort=False).size().rename_axis(["x", "y"]).to_frame("count")
    ),
    "polars beside nulls": lambda frame: polars.DataFrame(
        {"x": frame.payer, "z": [None] * len(frame), "y": frame.payee}
    ),
    "pandas without names": lambda frame: pandas.DataFrame(frame[["payer", "payee"]].to_numpy()),
    "pandas in parts": lambda frame: (frame[max(0, at) : at + 7000] for at in range(-7000, len(frame), 7000)),
    "polars": polars.from_pandas,
    "polars text": lambda frame: polars.from_pandas(frame).cast(polars.String),
    "polars categories": lambda frame: polars.from_pandas(frame).cast(polars.String).cast(polars.Categorical),
    "arrow": pyarrow.Table.from_pandas,
    "arrow batch": pyarrow.RecordBatch.from_pandas,
    "arrow reader": lambda frame: pyarrow.Table.from_pandas(frame).to_reader(777),
    "arrow batches": lambda frame: pyarrow.Table.from_pandas(frame).to_batches(777),
    "arrow slice": lambda frame: pyarrow.Table.from_pandas(pandas.concat([frame[:3], frame]))[3:],
    "arrow decimals": in_arrow(lambda ids: ids.cast(pyarrow.decimal128(30, 2))),
    "arrow bytes": in_arrow(lambda ids: ids.cast("string").cast("binary")),
    "arrow runs": in_arrow(lambda ids: pyarrow.compute.run_end_encode(ids)),
    "duckdb": lambda frame: duckdb.connect().from_df(frame),
    "numpy": lambda frame: frame[["payer", "payee"]].to_numpy(),
    "numpy floats": lambda frame: frame[["payer", "payee"]].to_numpy(float),
    "numpy text": lambda frame: frame[["payer", "payee"]].to_numpy().astype(str),
    "numpy records": lambda frame: frame.to_records(index=False),
    "columns": lambda frame: {"from": frame.payer.tolist(), "to": polars.from_pandas(frame.payee)},
    "pairs": pairs,
    "generator": lambda frame: iter(pairs(frame)),
    "numpy's pairs": lambda frame: list(frame[["payer", "payee"]].to_numpy()),
    "named tuples": lambda frame: frame.itertuples(),
    "dicts": lambda frame: frame.to_dict("records"),
}


@pytest.fixture(scope="module")
def expected(records, csv):
    (record,) = records("estimate", csv, "--memory", "64KiB", "--seed", 3)
    assert not record["exact"]
    return record


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_edges_gives_the_commands_record(form, payments, expected):
    assert graphtap.estimate(FORMS[form](payments), memory="64KiB", seed=3).to_dict() == expected


def test_a_path_a_list_of_them_and_a_pattern_give_it_too(csv, expected):
    for data in [csv, str(csv), [csv], csv.with_name("*.csv")]:
        assert graphtap.estimate(data, memory=64 << 10, seed=3).to_dict() == expected


def test_a_networkx_graph_gives_its_own_figures(graph):
    figures = graphtap.estimate(graph)
    assert figures.triangles.value == sum(networkx.triangles(graph).values()) / 3
    assert figures.transitivity.value == pytest.approx(networkx.transitivity(graph))
    assert graphtap.estimate(graph.edges(data=True)).triangles == figures.triangles
    assert graphtap.estimate(networkx.grid_2d_graph(3, 3)).nodes.value == 9
    assert graphtap.estimate(networkx.to_pandas_edgelist(networkx.grid_2d_graph(3, 3))).nodes.value == 9
    assert graphtap.estimate(networkx.karate_club_graph(), where="weight > 5").edges.value == 2


def test_what_a_networkx_graph_would_lose_is_said():
    with pytest.warns(graphtap.GraphtapWarning, match="2 isolated nodes"):
        graphtap.estimate(networkx.union(networkx.Graph(TRIANGLE), networkx.empty_graph("ab")))
    with pytest.raises(ValueError, match="one name"):
        graphtap.estimate(networkx.Graph([(7, "7")]))
    with pytest.raises(ValueError, match="DiGraph"):
        graphtap.estimate(networkx.Graph(TRIANGLE), directed=True)


@pytest.mark.parametrize(
    "form",
    [
        lambda ids: pandas.DataFrame({"src": 1, "dst": ids}),
        lambda ids: pandas.DataFrame({"src": 1, "dst": pandas.array(ids, "Int64")}),
        lambda ids: pandas.DataFrame({"src": 1, "dst": pandas.Series(ids, dtype=object)}),
        lambda ids: pandas.DataFrame({"src": 1, "dst": pandas.Categorical(ids)}),
        lambda ids: polars.DataFrame({"src": [1] * len(ids), "dst": ids}),
        lambda ids: pyarrow.table({"src": ids[:1] * len(ids), "dst": [it and str(it) for it in ids]}),
        lambda ids: numpy.array([[1, it] for it in ids], float),
        lambda ids: numpy.ma.masked_equal([[1, it or -1] for it in ids], -1),
        lambda ids: [(1, it) for it in ids],
    ],
)
def test_a_null_id_names_its_row(form):
    data = form([*range(2, 40_002), None, 5])
    with pytest.raises(
        ValueError, match=r"row 40000 \(counted from 0\): the target is null.*skip_bad_lines=True"
    ):
        graphtap.estimate(data)
    with pytest.warns(graphtap.GraphtapWarning, match="row 40000"):
        figures = graphtap.estimate(data, skip_bad_lines=True)
    assert (figures.records, figures.warnings[0].code) == (40_001, "skipped_lines")


@pytest.mark.parametrize(
    "ids",
    [[1.5], [2.0**53], numpy.array([2**24], "float32"), numpy.array([4096], "float16"), [True], [numpy.inf]],
)
def test_a_number_that_may_stand_for_several_ids_is_refused(ids):
    for data in [pandas.DataFrame({"src": ids, "dst": 1}), [(ids[0], 1)]]:
        with pytest.raises(ValueError, match="row 0 .*the source is"):
            graphtap.estimate(data)


def test_large_and_unusual_ids_keep_their_names():
    key = uuid.UUID(int=5)
    ids = [2**64 - 1, -(2**63), 10**30, key, decimal.Decimal("12.00"), b"ann", "zoe\u0308", (0, "a")]
    names = {node.node for node in graphtap.nodes([(it, "hub") for it in ids])}
    assert names == {
        str(2**64 - 1),
        str(-(2**63)),
        str(10**30),
        str(key),
        "12",
        "ann",
        "zoë",
        "(0, 'a')",
        "hub",
    }
    table = pyarrow.table(
        {"src": pyarrow.array([2**64 - 1], "uint64"), "dst": pyarrow.array([key.bytes], pyarrow.uuid())}
    )
    assert {node.node for node in graphtap.nodes(table)} == {str(2**64 - 1), str(key)}


def test_bytes_and_sets_are_read_alike_in_objects_and_in_arrow():
    rows = [{"src": it, "dst": b"hub"} for it in ["é".encode(), bytes(16), b"\xff", b"hex:00", b"a\n"]]
    assert [*graphtap.nodes(rows)] == [*graphtap.nodes(pyarrow.Table.from_pylist(rows))]
    sets = [{"items": frozenset("abc")}, {"items": {"a", "d"}}, {"items": ("a", "b")}]
    assert sorted(node.node for node in graphtap.nodes(sets, members="items")) == [*"abcd"]


def test_a_sparse_matrix_and_weighted_pairs_are_edges():
    assert (
        graphtap.estimate(networkx.to_scipy_sparse_array(networkx.karate_club_graph())).triangles.value == 45
    )
    assert graphtap.estimate([(u, v, 0.5) for u, v in TRIANGLE]).triangles.value == 1


def test_columns_go_by_label_by_position_and_by_pointer():
    frame = pandas.DataFrame([(9, u, v) for u, v in TRIANGLE], columns=[7, 0, "1"])
    assert graphtap.estimate(frame, source=0, target="1").triangles.value == 1
    assert graphtap.estimate(frame.to_numpy(), source=1, target=2).triangles.value == 1
    assert graphtap.estimate(frame.set_axis(["id"] * 3, axis=1), source=1, target=2).triangles.value == 1
    nested = [{"payer": {"id": u}, "payee": {"id": v}} for u, v in TRIANGLE]
    for data in [nested, pandas.DataFrame(nested), polars.DataFrame(nested), pandas.json_normalize(nested)]:
        assert graphtap.estimate(data, source="payer.id", target="/payee/id").triangles.value == 1


def test_a_list_gives_members_or_targets():
    orders = [{"order": 1, "items": ["a", "b", "c"]}, {"order": 2, "items": ["c", "d"]}]
    for data in [
        orders,
        pandas.DataFrame(orders),
        polars.DataFrame(orders),
        pyarrow.Table.from_pylist(orders),
    ]:
        assert graphtap.estimate(data, members="items").edges.value == 4
        assert graphtap.estimate(data, source="order", target="items").edges.value == 5


def test_every_type_of_time_falls_in_its_window():
    times = pandas.Series(pandas.to_datetime(["2026-03-01 23:30", "2026-03-02 00:30"]))
    local = times.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    for column in [times, local, times.dt.date, times.astype(str), times.astype("datetime64[s]").astype(int)]:
        frame = pandas.DataFrame({"src": [1, 2], "dst": [2, 3], "at": column})
        for data in [frame, polars.from_pandas(frame), frame.to_dict("records")]:
            days = graphtap.estimate(data, time="at", window=datetime.timedelta(days=1))
            assert [(day.window.start.day, day.records) for day in days] == [(1, 1), (2, 1)]


def test_periods_and_durations_may_be_pandass_and_numpys():
    frame = pandas.DataFrame(
        {"src": [1, 2], "dst": [2, 3], "at": pandas.period_range("2026-03-01", periods=2)}
    )
    for day in ["1D", numpy.timedelta64(1, "D"), pandas.Timedelta("1D")]:
        days = graphtap.estimate(frame, time="at", window=day).to_pandas()
        assert days.window_start.dt.day.tolist() == [1, 2]
    with pytest.warns(graphtap.GraphtapWarning, match="no edges"):
        none = graphtap.estimate(frame[:0], time="at", window="1d").to_pandas()
    assert set(days) < set(none)


def test_a_guess_at_the_ends_is_said_at_the_users_line():
    frame = pandas.DataFrame([(u, v, u + v) for u, v in TRIANGLE], columns=["x", "y", "z"])
    with pytest.warns(graphtap.GraphtapWarning, match='columns "x" and "y" are taken') as caught:
        graphtap.estimate(frame)
    assert caught[0].filename == __file__ and "--" not in str(caught[0].message)


def test_no_edges_are_an_empty_graph():
    for data in [[], pandas.DataFrame(), pandas.DataFrame({"src": [], "dst": []}), numpy.empty((0, 2)), {}]:
        with pytest.warns(graphtap.GraphtapWarning, match="no edges"):
            assert graphtap.estimate(data).edges.value == 0


def test_rows_are_read_on_the_callers_thread():
    with sqlite3.connect(":memory:") as database:
        assert graphtap.estimate(database.execute("values (1, 2), (2, 3), (3, 1)")).triangles.value == 1


@pytest.mark.parametrize(
    ("data", "options", "error", "words"),
    [
        ("no such file.csv", {}, FileNotFoundError, "no such file.csv"),
        (7, {}, TypeError, "not as int"),
        (polars.LazyFrame({"a": [1]}), {}, TypeError, "collect"),
        ([(1, 2), "ab"], {}, ValueError, "row 1 .* not a pair"),
        ([(1, 2), (3,)], {}, ValueError, "row 1 .* not a pair"),
        (numpy.zeros((2, 9)), {}, ValueError, r"array\.T"),
        (numpy.eye(5), {}, ValueError, "adjacency"),
        (numpy.eye(5).nonzero(), {}, ValueError, "zip"),
        (numpy.eye(5).tolist(), {}, ValueError, "adjacency"),
        (networkx.to_pandas_adjacency(networkx.path_graph(5)), {}, ValueError, "adjacency"),
        (networkx.to_pandas_adjacency(networkx.path_graph(99)), {}, ValueError, "adjacency"),
        (pandas.DataFrame(TRIANGLE).iterrows(), {}, ValueError, "row 0 .*target is an object"),
        (zip(pyarrow.array([1, 2]), pyarrow.array([2.0, None]), strict=True), {}, ValueError, "row 1 .*null"),
        (TRIANGLE, {"source": 2}, ValueError, "position 2"),
        (TRIANGLE, {"source": pandas.Series([1])}, TypeError, "not as Series"),
        ({1: [2, 3], 2: [3, 4]}, {}, ValueError, "dict of neighbours"),
        (TRIANGLE, {"source": "payer"}, ValueError, 'no column "payer"'),
        (TRIANGLE, {"sorce": "a"}, TypeError, "sorce"),
        (TRIANGLE, {"memory": "lots"}, ValueError, 'memory="lots"'),
        (TRIANGLE, {"seed": -1}, ValueError, "seed="),
        (TRIANGLE, {"sampler": "pie"}, ValueError, "pie"),
        (TRIANGLE, {"window": "1d"}, ValueError, "window= needs time="),
        (TRIANGLE, {"where": "a >"}, ValueError, "where="),
        (TRIANGLE, {"deletions": "row"}, ValueError, "deletions='row' needs key="),
        (
            [(it, it + 1) for it in range(99_999)],
            {"sampler": "exact", "memory": "64KiB"},
            MemoryError,
            "outgrown",
        ),
        ((1 / it for it in [0]), {}, ZeroDivisionError, "division"),
        (((1, 1 // (50_000 - it)) for it in range(60_000)), {}, ZeroDivisionError, "division"),
    ],
)
def test_a_mistake_is_an_ordinary_exception(data, options, error, words):
    with pytest.raises(error, match=words):
        graphtap.estimate(data, **options)


@pytest.mark.parametrize(
    ("missing", "data"),
    [
        (
            "numpy pandas polars pyarrow networkx matplotlib typing_extensions",
            "[(1, 'b'), ('b', 3), (3, 1.0)]",
        ),
        ("pyarrow", "__import__('pandas').DataFrame({'src': ['a', 'b', 'c'], 'dst': ['b', 'c', 'a']})"),
        ("pyarrow numpy", "__import__('polars').DataFrame({'src': ['a', 'b', 'c'], 'dst': ['b', 'c', 'a']})"),
    ],
)
def test_no_other_package_is_needed(missing, data):
    hidden = f"import sys; sys.modules.update(dict.fromkeys({missing.split()}))"
    code = f"{hidden}; import graphtap; print(graphtap.estimate({data}).triangles)"
    assert (
        subprocess.run([sys.executable, "-I", "-c", code], capture_output=True, check=True).stdout == b"1\n"
    )
