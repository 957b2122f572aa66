//! Parquet and Arrow files. The Python package's tests add those that other programs write.

use std::{fs, path::Path, sync::Arc};

use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray, TimestampSecondArray};
use arrow_ipc::writer::{FileWriter, StreamWriter};
use parquet::{arrow::ArrowWriter, file::properties::WriterProperties};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Rng};

use crate::command::{Outcome, graphtap};

const START: i64 = 1_700_000_000;

fn batch(columns: Vec<(&str, ArrayRef)>) -> RecordBatch {
    RecordBatch::try_from_iter(columns).unwrap()
}

fn integers(values: impl IntoIterator<Item = i64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(values))
}

/// A payment a minute, and at the end a payee with a hundred payers at once. Also as CSV.
fn payments(rows: i64) -> (RecordBatch, String) {
    let mut rng = Rng::seed_from_u64(1);
    let mut payment = |row| match rows - row {
        ..100 => [row, row, 7777, rows * 60, 5],
        _ => [row, rng.random_range(0..300), rng.random_range(0..300), row * 60, rng.random_range(0..9)],
    };
    let rows: Vec<_> = (0..rows).map(&mut payment).collect();
    let column = |at: usize| rows.iter().map(move |row| row[at]);
    let batch = batch(vec![
        ("id", integers(column(0))),
        ("payer", Arc::new(Float64Array::from_iter_values(column(1).map(|id| id as f64)))),
        ("payee", Arc::new(StringArray::from_iter_values(column(2).map(|id| id.to_string())))),
        ("at", Arc::new(TimestampSecondArray::from_iter_values(column(3).map(|time| START + time)))),
        ("amount", integers(column(4))),
    ]);
    let lines =
        rows.iter().map(|[id, u, v, time, amount]| format!("{id},{u},{v},{},{amount}\n", START + time));
    (batch, lines.fold("id,payer,payee,at,amount\n".to_owned(), |text, line| text + &line))
}

fn parquet(batch: &RecordBatch) -> Vec<u8> {
    let properties = WriterProperties::builder().set_max_row_group_row_count(Some(3000)).build();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

fn arrow(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = FileWriter::try_new(Vec::new(), batch.schema_ref()).unwrap();
    writer.write(&batch.slice(0, 0)).and_then(|()| writer.write(batch)).unwrap();
    writer.into_inner().unwrap()
}

fn arrow_stream(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = StreamWriter::try_new(Vec::new(), batch.schema_ref()).unwrap();
    writer.write(&batch.slice(0, 0)).and_then(|()| writer.write(batch)).unwrap();
    writer.into_inner().unwrap()
}

fn write(path: &Path, bytes: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, bytes)).unwrap();
}

/// `command` has spaces between its words.
fn run(command: &str, path: &Path) -> Outcome {
    graphtap(&command.split(' ').chain(path.to_str()).collect::<Vec<_>>(), "")
}

#[test]
fn every_command_gives_what_it_gives_for_csv() {
    let (folder, (batch, csv)) = (tempfile::tempdir().unwrap(), payments(12_000));
    let path = |name: &str| folder.path().join(name).join("g");
    write(&path("csv"), csv);
    write(&path("parquet"), parquet(&batch));
    write(&path("arrow"), arrow(&batch));
    write(&path("stream"), arrow_stream(&batch));
    // Names that sort otherwise as text, among what a writer leaves beside them.
    for (part, start) in (0..12_000).step_by(1000).enumerate() {
        write(&path("parts").join(format!("hour={part}/part-0.parquet")), parquet(&batch.slice(start, 1000)));
    }
    write(&path("parts").join("empty.arrow"), arrow(&batch.slice(0, 0)));
    write(&path("parts").join("_SUCCESS"), "");
    write(&path("parts").join(".part-0.parquet.crc"), "crc");
    for command in [
        "estimate --json --sampler profile:edges=2000 --sampler exact",
        "estimate --json --directed --source payee --target 2 --where amount>3",
        "estimate --json --bipartite --window 2d --step 1d --time at",
        "estimate --json --deletions edge --delete-when amount==0",
        "estimate --json --deletions row --key amount",
        "estimate --json --members 2-3",
        "nodes",
        "alerts --json --time at --span 1h",
        "sample --sampler pies:nodes=50",
        "evaluate --runs 1 --sampler exact --plot-error /dev/null --json",
        "triples --count 50",
    ] {
        let untimed = |outcome: Outcome| {
            assert_eq!(outcome.code, Some(0), "{command}: {}", outcome.stderr);
            let parts = outcome.stdout.split(',').filter(|part| !part.starts_with("\"seconds\""));
            (parts.collect::<String>(), outcome.stderr)
        };
        let expected = untimed(run(command, &path("csv")));
        assert!(expected.0.len() > 100, "{command}");
        for name in ["parquet", "arrow", "stream", "parts"] {
            assert_eq!(untimed(run(command, &path(name))), expected, "{command} on {name}");
        }
    }
    let piped = graphtap(&["estimate", "-", "--json", "--graph", "g"], arrow_stream(&batch));
    assert_eq!(piped.records(), run("estimate --json", &path("csv")).records());
    assert_eq!(run("estimate --json --where hour>=10", &path("parts")).code, Some(1), "one part has no hour");
    fs::remove_file(path("parts").join("empty.arrow")).unwrap();
    assert_eq!(run("estimate --json --where hour>=10", &path("parts")).records()[0]["records"], 2000);
}

#[test]
fn the_parts_of_a_folder_have_the_same_ends_however_they_hold_them() {
    let folder = tempfile::tempdir().unwrap();
    let parts = [
        ("a/ok=true", vec![("user", integers([1])), ("friend", integers([2]))]),
        ("b/ok=true", vec![("friend", integers([3])), ("user", integers([2]))]),
        ("c/ok=true/user=3.0", vec![("friend", integers([1]))]),
    ];
    parts
        .into_iter()
        .for_each(|(at, columns)| write(&folder.path().join(at).join("0.parquet"), parquet(&batch(columns))));
    let records = run("estimate --json --directed --where ok==true", folder.path()).records();
    assert_eq!(records[0]["directed"]["cycles"]["value"], 1);
}

#[test]
fn a_column_that_is_not_needed_is_not_read() {
    let (folder, filler) = (tempfile::tempdir().unwrap(), "a note that is long enough to be found");
    let notes = Arc::new(StringArray::from(vec![filler; 3]));
    let batch = batch(vec![("note", notes), ("src", integers([1, 2, 3])), ("dst", integers([2, 3, 1]))]);
    for mut bytes in [parquet(&batch), arrow(&batch)] {
        let at = bytes.windows(filler.len()).position(|text| text == filler.as_bytes()).unwrap();
        bytes[at..at + 4].fill(0xff);
        let path = folder.path().join("edges");
        write(&path, bytes);
        assert_eq!(run("estimate --json", &path).records()[0]["triangles"]["value"], 1);
        run("estimate --where note!=\"\"", &path).assert_fails(1, &["edges", "may be damaged"]);
    }
}

#[test]
fn what_cannot_be_read_is_named_with_its_place() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("edges.parquet");
    let sources = Float64Array::from(vec![Some(1.0), None, Some(f64::NAN), Some(1.5), Some(2_f64.powi(53))]);
    let bytes = parquet(&batch(vec![("src", Arc::new(sources)), ("dst", integers(2..7))]));
    write(&path, &bytes);
    run("estimate", &path).assert_fails(1, &["edges.parquet, row 2: the source is null"]);
    let skipped = run("estimate --json --skip-bad-lines", &path);
    assert_eq!(skipped.records()[0]["warnings"][0]["message"], "4 bad lines were skipped");
    run("estimate --source payer", &path).assert_fails(1, &["no column \"payer\"", "src"]);
    run("estimate --source 3", &path).assert_fails(1, &["no column 3"]);
    run("estimate --where amount>1", &path).assert_fails(1, &["\"amount\", which is no column"]);
    graphtap(&["estimate", "-"], &bytes).assert_fails(1, &["Parquet", "pipe"]);

    write(&path, &bytes[..bytes.len() - 9]);
    run("estimate", folder.path()).assert_fails(1, &["edges.parquet", "cut short"]);
    write(&path, "1 2\n");
    assert_eq!(run("estimate --json", &path).records()[0]["records"], 1, "a named file is known by content");
    write(&path, "");
    run("estimate", folder.path()).assert_fails(1, &["edges.parquet", "neither Parquet nor Arrow"]);
    write(&path, parquet(&batch(vec![("id", integers(0..9))])));
    run("estimate", &path).assert_fails(1, &["not two columns"]);

    write(&path, parquet(&batch(vec![("src", integers(0..9)), ("dst", integers(1..10))])));
    let other = folder.path().join("other.parquet");
    write(&other, parquet(&batch(vec![("id", integers(0..9)), ("age", integers(20..29))])));
    run("estimate", folder.path()).assert_fails(1, &["other.parquet", "edges in \"src\" and \"dst\""]);
    let stream = arrow_stream(&batch(vec![("src", integers([1])), ("dst", integers([2]))]));
    graphtap(&["estimate", "-"], stream.repeat(2)).assert_fails(1, &["more follows"]);
    graphtap(&["estimate", "-"], &stream[..stream.len() - 8])
        .assert_fails(1, &["cut short", "no end marker"]);
    fs::remove_file(other).unwrap();
    write(&folder.path().join("more.csv"), "1,2\n");
    assert!(run("estimate", folder.path()).stderr.contains("more.csv is neither Parquet nor Arrow"));
    write(&folder.path().join("_delta_log/0.json"), "{}");
    run("estimate", folder.path()).assert_fails(1, &["Delta Lake"]);
    run("estimate", &folder.path().join("_delta_log")).assert_fails(1, &["no Parquet or Arrow file"]);
}

#[test]
fn no_damage_makes_a_panic() {
    let (folder, batch) = (tempfile::tempdir().unwrap(), payments(20).0);
    let (path, mut rng, mut refused) = (folder.path().join("edges"), Rng::seed_from_u64(2), 0);
    for whole in [parquet(&batch), arrow(&batch), arrow_stream(&batch)] {
        for _ in 0..150 {
            let mut bytes = whole.clone();
            (0..4).for_each(|_| bytes[rng.random_range(8..whole.len())] = rng.random());
            write(&path, bytes);
            let outcome = run("estimate --window 1d --time at --where amount>0", &path);
            assert!(
                matches!(outcome.code, Some(0 | 1)) && !outcome.stderr.contains("panic"),
                "{}",
                outcome.stderr
            );
            refused += usize::from(outcome.code == Some(1));
        }
    }
    assert!(refused > 200, "{refused}");
}
