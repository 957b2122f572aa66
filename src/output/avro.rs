//! The output records as Avro in Confluent's framing. They have the same fields as the JSON.

use std::sync::LazyLock;

use serde_json::Value as Json;

use super::{Output, OutputKind};
use crate::input::{
    avro_schema::{AvroSchema, Type},
    split_id,
};

/// By kind: each schema, and how many fields its record had when it was first released.
const SCHEMAS: [(&str, usize); 3] = [
    (include_str!("../../schemas/estimate.avsc"), 20),
    (include_str!("../../schemas/node.avsc"), 10),
    (include_str!("../../schemas/alert.avsc"), 7),
];

static COMPILED: LazyLock<[AvroSchema; 3]> = LazyLock::new(|| {
    SCHEMAS.map(|(text, _)| AvroSchema::new(text, &[]).expect("the schemas are valid, as a test shows"))
});

pub(crate) fn schema(kind: OutputKind) -> &'static str {
    SCHEMAS[kind as usize].0
}

/// Appends `record`, under the id that the registry gave its [`schema`].
pub(crate) fn encode(record: Output, schema_id: u32, out: &mut Vec<u8>) {
    out.push(0);
    out.extend(schema_id.to_be_bytes());
    let schema = &COMPILED[record.kind() as usize];
    let value = serde_json::to_value(record).expect("a record has no map that JSON can't hold");
    write(schema, schema.root, &value, out);
}

/// Reads what [`encode`] wrote, with no need of the registry. `None` if it is not in Confluent's framing.
///
/// Releases add their fields at the end, so that two can run side by side: a later one's are passed over, and
/// those that an earlier one lacks are null.
pub(super) fn to_json(kind: OutputKind, bytes: &[u8]) -> Option<Result<String, String>> {
    let (_, payload) = split_id(bytes)?;
    Some(COMPILED[kind as usize].record_to_json(payload, SCHEMAS[kind as usize].1))
}

/// Knows only the types that the schemas use: records, arrays, plain scalars and `["null", …]`.
fn write(schema: &AvroSchema, at: usize, value: &Json, out: &mut Vec<u8>) {
    match &schema.types[at] {
        Type::Boolean => out.push(u8::from(value == true)),
        Type::Long => write_long(value.as_i64().unwrap_or(i64::MAX), out),
        Type::Double => out.extend(value.as_f64().unwrap_or(f64::NAN).to_le_bytes()),
        Type::String => {
            let text = value.as_str().unwrap_or_default();
            write_long(text.len() as i64, out);
            out.extend(text.as_bytes());
        }
        Type::Union(branches) => {
            write_long(i64::from(!value.is_null()), out);
            write(schema, branches[usize::from(!value.is_null())], value, out);
        }
        Type::Array(item) => {
            if let Some(items) = value.as_array().filter(|items| !items.is_empty()) {
                write_long(items.len() as i64, out);
                items.iter().for_each(|value| write(schema, *item, value, out));
            }
            out.push(0);
        }
        Type::Record(fields) => {
            fields.iter().for_each(|(name, field)| write(schema, *field, &value[name], out))
        }
        _ => {}
    }
}

fn write_long(value: i64, out: &mut Vec<u8>) {
    prost_reflect::prost::encoding::encode_varint((value << 1 ^ value >> 63).cast_unsigned(), out);
}

#[cfg(test)]
mod tests {
    use apache_avro::{
        Schema,
        reader::datum::GenericDatumReader,
        schema_compatibility::{Compatibility, SchemaCompatibility},
    };

    use super::*;
    use crate::{
        graph::{
            AlertRecord, EstimateRecord, NodeCounts, NodeEstimate, NodeRecord, Source, Warning, WindowSpan,
            shuffled_graph,
        },
        sampler::{Options, Sampler},
    };

    const SCHEMA: &str = SCHEMAS[0].0;

    fn decode(bytes: &[u8]) -> Result<EstimateRecord, String> {
        crate::output::decode(OutputKind::Estimate, bytes)
    }

    /// Between them, they fill every field and leave every nullable one null.
    fn records() -> Vec<EstimateRecord> {
        let record = |spec: &str| {
            let options =
                Options { directed: spec == "profile", bipartite: spec == "profile", ..Options::default() };
            let mut sampler = Sampler::new(&spec.parse().unwrap(), &options).unwrap();
            sampler.add_all(shuffled_graph(300, 1).iter()).unwrap();
            EstimateRecord::new("pay\"ments\n東京", sampler.estimate())
        };
        let mut records = ["profile", "exact", "pies:nodes=50"].map(record);
        records[0].window =
            Some(WindowSpan { start: "2026-01-01T00:00:00Z".into(), end: "2026-01-01T01:00:00Z".into() });
        records[0].source = Some(Source { topic: "edges".into(), partition: 3, since: 0, offset: 1 << 40 });
        (records[0].is_final, records[0].filtered, records[0].deletions) = (true, Some(3), Some(1 << 40));
        records[0].estimate.warnings.push(Warning::new("a_code", "a message"));
        records.into()
    }

    #[test]
    fn a_record_comes_back_as_it_was_written() {
        for record in records() {
            let mut bytes = Vec::new();
            encode(Output::Estimate(&record), 258, &mut bytes);
            assert_eq!(bytes[..5], [0, 0, 0, 1, 2]);
            assert_eq!(decode(&bytes), Ok(record));
            // It may end only where an earlier release's could: before any of the last six fields.
            assert_eq!((0..bytes.len()).filter(|&len| decode(&bytes[..len]).is_ok()).count(), 6);
        }
    }

    #[test]
    fn this_release_and_the_first_read_each_others_records() {
        let first_text = include_str!("../../tests/fixtures/v1/estimate.avsc");
        let [first, current] = [first_text, SCHEMA].map(|text| Schema::parse_str(text).unwrap());
        for (writer, reader) in [(&first, &current), (&current, &first)] {
            assert_eq!(SchemaCompatibility::can_read(writer, reader).unwrap(), Compatibility::Full);
        }
        assert!(records()[0].estimate.hub_intervals.as_ref().is_some_and(|list| !list.is_empty()));
        for mut record in records() {
            let mut bytes = Vec::new();
            encode(Output::Estimate(&record), 1, &mut bytes);
            (record.estimate.hub_intervals, record.estimate.triangle_hub_intervals) = (None, None);
            (record.filtered, record.deletions) = (None, None);
            (record.estimate.squares, record.estimate.directed) = (None, None);

            // The first release reads under its own schema, and passes over what follows.
            let json = AvroSchema::new(first_text, &[]).unwrap().record_to_json(&bytes[5..], usize::MAX);
            assert_eq!(serde_json::from_str::<EstimateRecord>(&json.unwrap()).unwrap(), record);

            let mut unread = &bytes[5..];
            GenericDatumReader::builder(&first).build().unwrap().read_value(&mut unread).unwrap();
            assert!(!unread.is_empty());
            assert_eq!(decode(&bytes[..bytes.len() - unread.len()]), Ok(record));
        }
    }

    #[test]
    fn fields_that_a_later_release_adds_are_passed_over_in_both_formats() {
        let record = records().remove(0);
        let mut avro = Vec::new();
        encode(Output::Estimate(&record), 1, &mut avro);
        write_long(7, &mut avro);
        assert_eq!(decode(&avro).as_ref(), Ok(&record));

        let mut json = serde_json::to_value(&record).unwrap();
        json["updates"] = 7.into();
        json["window"]["slide"] = "1m".into();
        assert_eq!(serde_json::from_value::<EstimateRecord>(json).unwrap(), record);
    }

    #[test]
    fn apaches_reader_finds_the_same_record_as_ours_of_every_kind() {
        fn check<T: serde::de::DeserializeOwned + PartialEq + std::fmt::Debug>(output: Output, record: &T) {
            let (schema, mut bytes) = (Schema::parse_str(schema(output.kind())).unwrap(), Vec::new());
            encode(output, 1, &mut bytes);
            let value = GenericDatumReader::builder(&schema).build().unwrap().read_value(&mut &bytes[5..]);
            assert_eq!(&serde_json::from_value::<T>(value.unwrap().try_into().unwrap()).unwrap(), record);
            assert_eq!(crate::output::decode(output.kind(), &bytes).as_ref(), Ok(record));
        }
        records().iter().for_each(|record| check(Output::Estimate(record), record));
        let hub = NodeCounts { degree: 5, triangles: 3, directed: Some([4, 2]) };
        for (counts, estimate) in [hub, NodeCounts::default()].into_iter().zip(records()) {
            let record = NodeRecord::new("g", estimate.window, NodeEstimate::exactly("東京", counts));
            check(Output::Node(&record), &record);
        }
        let [graph, kind, time, message] =
            ["g", "rising_hub", "2026-01-01T00:00:00Z", "why"].map(String::from);
        let edge = ["a", "b"].map(String::from);
        let alert =
            AlertRecord { version: 1, graph, kind, time, nodes: edge.to_vec(), edges: vec![edge], message };
        check(Output::Alert(&alert), &alert);
    }
}
