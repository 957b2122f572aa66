//! Schemas and records from Confluent's own serializers.

use std::sync::{Arc, LazyLock};

use serde_json::Value as Json;

use crate::input::{DecodeError, Record, RegisteredSchema, SchemaId, SchemaKind, SchemaSource};

pub(crate) static CONFLUENT: LazyLock<Json> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../../tests/fixtures/confluent/records.json")).unwrap()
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
