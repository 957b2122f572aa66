//! The estimate record as Avro in Confluent's framing. It has the same fields as the JSON.

use std::sync::LazyLock;

use super::{avro_schema::AvroSchema, split_id};
use crate::{
    graph::EstimateRecord,
    input::{document::Document, json},
};

pub(crate) const SCHEMA: &str = include_str!("../../../schemas/estimate.avsc");

static COMPILED: LazyLock<AvroSchema> =
    LazyLock::new(|| AvroSchema::new(SCHEMA, &[]).expect("the estimate's schema is valid, as a test shows"));

/// Appends `record`, under the id that the registry gave [`SCHEMA`].
pub(crate) fn encode(record: &EstimateRecord, schema_id: u32, out: &mut Vec<u8>) {
    out.push(0);
    out.extend(schema_id.to_be_bytes());
    COMPILED.write(&serde_json::to_value(record).expect("a record has no map that JSON can't hold"), out);
}

/// Whether a record on the output topic is Avro rather than JSON.
pub(crate) fn is_framed(bytes: &[u8]) -> bool {
    split_id(bytes).is_some()
}

/// Reads what [`encode`] wrote, with no need of the registry.
pub(crate) fn decode(bytes: &[u8]) -> Result<EstimateRecord, String> {
    let (_, payload) = split_id(bytes).ok_or("the record is not in Confluent's framing")?;
    let (mut document, mut text) = (Document::default(), String::new());
    COMPILED.read(payload, &mut document)?;
    document.roots().for_each(|root| json::write(root, &mut text));
    serde_json::from_str(&text).map_err(|error| error.to_string())
}

#[cfg(test)]
mod tests {
    use apache_avro::{Schema, reader::datum::GenericDatumReader};

    use super::*;
    use crate::{
        graph::{Source, Warning, WindowSpan, shuffled_graph},
        sampler::{Options, Sampler},
    };

    /// Between them, they fill every field and leave every nullable one null.
    fn records() -> Vec<EstimateRecord> {
        let record = |spec: &str| {
            let mut sampler = Sampler::new(&spec.parse().unwrap(), &Options::default()).unwrap();
            sampler.add_all(shuffled_graph(300, 1).iter()).unwrap();
            EstimateRecord::new("pay\"ments\n東京", sampler.estimate())
        };
        let mut records = ["profile", "exact", "pies:nodes=50"].map(record);
        records[0].window =
            Some(WindowSpan { start: "2026-01-01T00:00:00Z".into(), end: "2026-01-01T01:00:00Z".into() });
        records[0].source = Some(Source { topic: "edges".into(), partition: 3, since: 0, offset: 1 << 40 });
        records[0].is_final = true;
        records[0].estimate.warnings.push(Warning::new("a_code", "a message"));
        records.into()
    }

    #[test]
    fn a_record_comes_back_as_it_was_written() {
        for record in records() {
            let mut bytes = Vec::new();
            encode(&record, 258, &mut bytes);
            assert_eq!(bytes[..5], [0, 0, 0, 1, 2]);
            assert!(is_framed(&bytes) && !is_framed(b"{\"version\":1}"));
            assert_eq!(decode(&bytes), Ok(record));
            assert!((0..bytes.len()).step_by(7).all(|len| decode(&bytes[..len]).is_err()));
        }
    }

    #[test]
    fn apaches_reader_finds_the_same_record() {
        let schema = Schema::parse_str(SCHEMA).unwrap();
        let reader = GenericDatumReader::builder(&schema).build().unwrap();
        for record in records() {
            let mut bytes = Vec::new();
            encode(&record, 1, &mut bytes);
            let value = serde_json::Value::try_from(reader.read_value(&mut &bytes[5..]).unwrap()).unwrap();
            assert_eq!(serde_json::from_value::<EstimateRecord>(value).unwrap(), record);
        }
    }
}
