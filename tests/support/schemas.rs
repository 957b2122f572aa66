//! The JSON Schemas in `schemas/`, as checks.

use serde_json::Value;

/// Checks `record` against `schemas/{name}.schema.json`, formats included.
pub fn validate(name: &str, record: &Value) -> Result<(), String> {
    check(read(name), record)
}

/// Also fails if the record has a field that the schema doesn't describe.
#[track_caller]
pub fn assert_described(name: &str, record: &Value) {
    let mut schema = read(name);
    close(&mut schema);
    check(schema, record).unwrap_or_else(|error| panic!("{error}\n{record}"));
}

fn read(name: &str) -> Value {
    let path = format!("{}/schemas/{name}.schema.json", env!("CARGO_MANIFEST_DIR"));
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

fn check(schema: Value, record: &Value) -> Result<(), String> {
    let (mut compiler, mut schemas) = (boon::Compiler::new(), boon::Schemas::new());
    compiler.enable_format_assertions();
    compiler.add_resource("urn:schema", schema).unwrap();
    let index = compiler.compile("urn:schema", &mut schemas).unwrap();
    schemas.validate(record, index).map_err(|error| format!("{error:#}"))
}

fn close(schema: &mut Value) {
    if let Value::Object(members) = schema {
        members.values_mut().for_each(close);
        if members.contains_key("properties") {
            members.insert("additionalProperties".into(), false.into());
        }
    }
}
