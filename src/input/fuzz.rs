//! What must hold for any bytes at all. The property tests and the fuzzer both call these.

use std::{
    cell::RefCell,
    io::{self, Read},
    sync::{Arc, LazyLock},
};

use serde_json::Value as Json;

use super::*;
use crate::limits::MAX_ID_BYTES;

/// Schemas and records from Confluent's own serializers.
pub(crate) static CONFLUENT: LazyLock<Json> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../tests/fixtures/confluent/records.json")).unwrap()
});

/// One of [`CONFLUENT`]'s records: its key, its value, and the header of each.
pub(crate) struct Fixture([Option<Vec<u8>>; 4]);

impl Fixture {
    pub(crate) fn named(name: &str) -> Self {
        let bytes = |hex: &str| {
            (0..hex.len() / 2).map(|at| u8::from_str_radix(&hex[2 * at..][..2], 16).unwrap()).collect()
        };
        let parts = ["key", "value", "__key_schema_id", "__value_schema_id"];
        Self(parts.map(|part| CONFLUENT["records"][name][part].as_str().map(bytes)))
    }

    pub(crate) fn record(&self) -> Record<'_> {
        let [key, value, key_schema_id, value_schema_id] = self.0.each_ref().map(Option::as_deref);
        Record { key, value, key_schema_id, value_schema_id }
    }
}

/// [`CONFLUENT`]'s schemas, with no server.
pub(crate) struct FixtureSchemas;

impl SchemaSource for FixtureSchemas {
    fn schema(&self, id: SchemaId) -> Result<Arc<RegisteredSchema>, DecodeError> {
        let all = CONFLUENT["schemas"].as_array().unwrap();
        let schema = match id {
            SchemaId::Number(number) => all.get(number as usize - 1),
            SchemaId::Guid(_) => all.iter().find(|schema| schema["guid"] == id.to_string()),
        };
        let schema = schema.ok_or_else(|| format!("the registry has no schema {id}"))?;
        let text = |schema: &Json| schema["schema"].as_str().unwrap().to_owned();
        let referred = |to: &Json| all.iter().find(|schema| schema["subject"] == to["subject"]).map(text);
        let kind = match schema["schemaType"].as_str() {
            Some("PROTOBUF") => SchemaKind::Protobuf,
            Some("JSON") => SchemaKind::Json,
            _ => SchemaKind::Avro,
        };
        let references = schema["references"].as_array().into_iter().flatten().filter_map(referred).collect();
        Ok(Arc::new(RegisteredSchema { kind, text: text(schema), references }))
    }
}

/// Reads `source=/a format=text …`.
pub(crate) fn mapping(settings: &str) -> Mapping {
    let get = |name: &str| settings.split(' ').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
    let text = |name| get(name).map(str::to_owned);
    Mapping {
        format: get("format").map_or(Format::Auto, |name| serde_json::from_value(name.into()).unwrap()),
        source: text("source"),
        target: text("target"),
        time: text("time"),
        graph: text("graph"),
        edges: text("edges"),
        descriptor: get("descriptor").map(Into::into),
        message: text("message"),
    }
}

/// `a b @time in graph, …, 1 deleted`.
pub(crate) fn summary(batch: &Decoded) -> String {
    let edge = |(at, (source, target))| {
        let time = batch.times.get(at).map_or(String::new(), |time| format!(" @{time}"));
        let graph =
            if batch.graphs.len() > 0 { format!(" in {}", batch.graphs.get(at)) } else { String::new() };
        format!("{source} {target}{time}{graph}")
    };
    let deleted = (batch.deletions > 0).then(|| format!("{} deleted", batch.deletions));
    batch.edges.iter().enumerate().map(edge).chain(deleted).collect::<Vec<_>>().join(", ")
}

fn check_batch(batch: &Decoded, mapping: &Mapping) {
    let edges = batch.edges.len();
    assert_eq!(batch.times.len(), if mapping.time.is_some() { edges } else { 0 });
    assert_eq!(batch.graphs.len(), if mapping.graph.is_some() { edges } else { 0 });
    let mut ids = batch.edges.iter().flat_map(<[&str; 2]>::from);
    assert!(ids.all(|id| (1..=MAX_ID_BYTES).contains(&id.len())));
}

fn check_printable(message: &str) {
    assert!(message.len() < 1 << 20 && printable(message) == message, "{message:?}");
}

pub(crate) const MAPPINGS: [&str; 12] = [
    "",
    "source=/src target=/dst",
    "time=/ts graph=/g",
    "format=text",
    "format=json edges=/follows",
    "source=2 target=1 time=3",
    "source=key",
    "source=key:/id target=/followed graph=key",
    "source=key:integer target=value:integer",
    "source=/payer/id target=/payee/id time=/at graph=/region",
    "source=/from target=/to",
    "source=value target=key time=1",
];

/// The first byte chooses the settings. The next two give the lengths of the key and of a header.
pub(crate) fn record(data: &[u8]) {
    fn decoder(settings: &str, is_plain: bool) -> Decoder {
        let mut decoder = Decoder::new(&mapping(settings), Some(Arc::new(FixtureSchemas))).unwrap();
        if is_plain {
            decoder.drop_shortcuts();
        }
        decoder
    }
    thread_local! {
        static DECODERS: RefCell<[[Decoder; 2]; MAPPINGS.len()]> =
            RefCell::new(MAPPINGS.map(|settings| [decoder(settings, false), decoder(settings, true)]));
    }
    let Some(([choice, key_len, header_len], mut value)) = data.split_first_chunk() else { return };
    let mut part = |len: &u8| value.split_off(..usize::from(*len)).filter(|part| !part.is_empty());
    let (key, header) = (part(key_len), part(header_len));
    let (key_schema_id, value_schema_id) = if *choice < 128 { (None, header) } else { (header, None) };
    let record = Record { key, value: Some(value), key_schema_id, value_schema_id };
    let choice = usize::from(*choice % 128) % MAPPINGS.len();
    DECODERS.with_borrow_mut(|decoders| {
        let [usual, plain] = &mut decoders[choice];
        // The two have different pasts, so they agree only if the past doesn't matter.
        usual.describe(&record).lines().for_each(check_printable);
        _ = usual.decode(
            &Record { key: Some(b"k"), value: Some(b"a b c 1"), ..Record::default() },
            &mut Decoded::default(),
        );
        let [first, second] = [usual, plain].map(|decoder| {
            let (mut out, mut name) = (Decoded::default(), String::new());
            let outcome = decoder.decode(&record, &mut out);
            let name = decoder.key_name(&record, &mut name).map(|()| name);
            (outcome, out, name)
        });
        assert_eq!(first, second);
        check_batch(&first.1, &mapping(MAPPINGS[choice]));
        if let Err(error) = first.0 {
            assert_eq!(first.1, Decoded::default());
            check_printable(&error.to_string());
        }
    });
    _ = estimate_avro::decode(value);
}

/// Gives at most so many bytes at a time, as a pipe may.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}

/// All of a file's edges as [`summary`] gives them, its notes, and its count of skipped lines.
pub(crate) fn read_file(
    bytes: &[u8],
    options: &FileOptions,
    step: usize,
) -> Result<(String, Vec<String>, u64), String> {
    let mut file =
        EdgeFile::open(Trickle(bytes, step), "file", options).map_err(|error| format!("{error:#}"))?;
    if step < usize::MAX {
        file.drop_shortcuts();
    }
    let (mut batch, mut parts, mut deletions) = (Decoded::default(), Vec::new(), 0);
    while file.read(&mut batch).map_err(|error| format!("{error:#}"))? {
        check_batch(&batch, &options.mapping);
        deletions += std::mem::take(&mut batch.deletions);
        parts.push(summary(&batch));
    }
    parts.push(summary(&Decoded { deletions, ..Decoded::default() }));
    parts.retain(|part| !part.is_empty());
    file.report.notes.sort();
    Ok((parts.join(", "), file.report.notes, file.report.skipped_lines))
}

/// The first byte chooses the flags, and the second how the bytes trickle in.
pub(crate) fn file(data: &[u8]) {
    let Some(([flags, step], bytes)) = data.split_first_chunk() else { return };
    let mut options = FileOptions { skip_bad_lines: flags & 1 == 1, ..FileOptions::default() };
    match flags >> 1 & 15 {
        1 => options.mapping = mapping("time=3"),
        2 => options.mapping = mapping("source=to graph=1"),
        3 => options.mapping = mapping("source=2 target=1"),
        4 => options.has_header = Some(true),
        5 => options.has_header = Some(false),
        6 => options.format = FileFormat::Mtx,
        7 => options.format = FileFormat::Json,
        8 => options.delimiter = Some(b','),
        9 => options.comments = Some("none".into()),
        10 => options.skip_lines = 2,
        11 => options.is_bipartite = true,
        12 => options.encoding = Some(encoding_rs::SHIFT_JIS),
        _ => {}
    }
    let (whole, trickled) =
        (read_file(bytes, &options, usize::MAX), read_file(bytes, &options, 1 + usize::from(*step)));
    match (&whole, &trickled) {
        // Damaged compression and a bad line before it may be met in either order.
        (Err(one), Err(other)) if [one, other].iter().any(|error| error.contains(" data ")) => {}
        _ => assert_eq!(whole, trickled),
    }
    whole.map_or_else(|error| vec![error], |read| read.1).iter().for_each(|message| check_printable(message));
}
