"""Parquet and Arrow files as other programs write them."""

import duckdb
import polars
import pyarrow
import pyarrow.dataset
import pyarrow.feather
import pyarrow.parquet
import pytest

import graphtap


def by_arrow(**options):
    return lambda frame, path: pyarrow.parquet.write_table(pyarrow.table(frame), path, **options)


def by_feather(compression):
    return lambda frame, path: pyarrow.feather.write_feather(frame, path, compression, chunksize=9000)


WRITERS = {
    **{codec: by_arrow(compression=codec) for codec in ("none", "snappy", "gzip", "brotli", "lz4", "zstd")},
    "int96": by_arrow(use_deprecated_int96_timestamps=True, row_group_size=999, store_schema=False),
    "pages v2": by_arrow(data_page_version="2.0", use_dictionary=False, write_page_checksum=True),
    "pandas": lambda frame, path: (
        frame.astype({"payer": str}).astype({"payer": "category"}).to_parquet(path, index=True)
    ),
    "polars": lambda frame, path: polars.from_pandas(frame).write_parquet(path),
    "polars beside wide integers": lambda frame, path: (
        polars.from_pandas(frame).with_columns(wide=polars.lit(1, polars.Int128)).write_parquet(path)
    ),
    "duckdb": lambda frame, path: duckdb.connect().from_df(frame).write_parquet(str(path)),
    **{f"feather {codec}": by_feather(codec) for codec in ("uncompressed", "lz4", "zstd")},
    "feather categories": lambda frame, path: frame.astype({"payer": "category"}).to_feather(path),
    "polars ipc": lambda frame, path: (
        polars.from_pandas(frame).cast({"payee": polars.String}).write_ipc(path)
    ),
    "polars stream": lambda frame, path: polars.from_pandas(frame).write_ipc_stream(path, compression="zstd"),
    "partitions": lambda frame, path: frame.assign(day=frame["at"].dt.date).to_parquet(
        path, partition_cols=["day"]
    ),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_file_gives_what_its_csv_gives(writer, payments, csv, records, tmp_path):
    path = tmp_path / "graph"
    WRITERS[writer](payments, path)
    weeks = records("estimate", csv, "--window", "7d", "--time", "at", "--where", "amount > 2")
    assert records("estimate", path, "--window", "7d", "--time", "at", "--where", "amount > 2") == weeks
    assert [graphtap.estimate(path).to_dict()] == records("estimate", csv)


def test_a_folders_names_are_columns(payments, tmp_path):
    kinds = payments.amount.map({0: "a b/c", 1: "d"})
    pyarrow.dataset.write_dataset(
        pyarrow.table(payments.assign(kind=kinds)),
        tmp_path,
        format="parquet",
        partitioning=["kind", "amount"],
        partitioning_flavor="hive",
    )
    for where, rows in [
        ('kind == "a b/c"', kinds == "a b/c"),
        ("kind == null && amount < 5", payments.amount.between(2, 4)),
    ]:
        assert graphtap.estimate(tmp_path, where=where).records == rows.sum()
        assert graphtap.estimate(tmp_path / "*", where=where).records == rows.sum()


def test_a_pointer_leads_into_structs_maps_and_lists(tmp_path):
    edges = [("a", "b"), ("b", "c"), ("c", "a")]
    table = pyarrow.table(
        {
            "payer": [{"id": u, "name": "x"} for u, _ in edges],
            "tags": pyarrow.array([{"to": v} for _, v in edges], pyarrow.map_("string", "string")),
            "items": [[{"sku": u, "price": 1.5}, {"sku": v, "price": 2.5}] for u, v in edges],
        }
    )
    pyarrow.parquet.write_table(table, path := tmp_path / "nested.parquet")
    for options in [{"source": "/payer/id", "target": "/tags/to"}, {"members": "/items/*/sku"}]:
        assert graphtap.estimate(path, **options).triangles.value == 1
    listed = graphtap.estimate(path, edges="items", source="/payer/id", target="sku", where="price > 2")
    assert (listed.records, listed.triangles.value) == (3, 1)


def test_a_table_of_change_events_is_read_as_its_json_is(tmp_path):
    rows = [{"id": key, "src": u, "dst": v} for key, (u, v) in enumerate([(1, 2), (2, 3), (3, 1)])]
    events = [
        *({"op": "c", "before": None, "after": row} for row in rows),
        {"op": "d", "before": rows[0], "after": None},
    ]
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(events), path := tmp_path / "changes.parquet")
    assert graphtap.estimate(path, deletions="row", key="id").edges.value == 2
