//! Everything in `schemas/` but its prose.

use serde_json::{Value, json};

use super::{Lines, read};

const AVRO: &str = "estimate.avsc";

pub fn lines() -> Lines {
    let names = [
        "edge.schema.json",
        "estimate.schema.json",
        "node.schema.json",
        "alert.schema.json",
        AVRO,
        "node.avsc",
        "alert.avsc",
    ];
    names.into_iter().flat_map(|name| lines_of(name, &load(name))).collect()
}

fn load(name: &str) -> Value {
    serde_json::from_str(&read(format!("schemas/{name}"))).unwrap()
}

fn lines_of(name: &str, schema: &Value) -> Lines {
    let mut lines = Lines::new();
    list(name, schema, &mut lines);
    lines
}

fn list(path: &str, value: &Value, lines: &mut Lines) {
    match value {
        Value::Object(members) => {
            let is_prose = |key: &str| ["description", "title", "examples", "doc", "$comment"].contains(&key);
            for (key, value) in members.iter().filter(|(key, _)| !is_prose(key)) {
                list(&format!("{path}/{key}"), value, lines);
            }
        }
        // Avro's bytes follow the order of fields and of a union's branches. graphtap reads its own records without
        // the registry, so only the outermost record can grow: at its end, and by fields that have a default.
        Value::Array(items) if path.contains(".avsc") => {
            let is_outermost = path.ends_with(".avsc/fields");
            let fixed = items.iter().filter(|item| !is_outermost || item.get("default").is_none()).count();
            lines.insert(format!("schema {path} needs {fixed} items"));
            for (place, item) in items.iter().enumerate() {
                let name = item["name"].as_str().map_or(String::new(), |name| format!(" {name}"));
                list(&format!("{path}[{place}{name}]"), item, lines);
            }
        }
        Value::Array(items) => {
            // Records that were valid must stay so.
            if path.ends_with("/required") {
                let mut names: Vec<_> = items.iter().filter_map(Value::as_str).collect();
                names.sort_unstable();
                lines.insert(format!("schema {path} = {}", names.join(" ")));
            } else {
                items.iter().for_each(|item| list(&format!("{path}[]"), item, lines));
            }
        }
        _ if path.ends_with("]/name") => {}
        leaf => _ = lines.insert(format!("schema {path} = {leaf}")),
    }
}

/// Whether a change to the value at `pointer` leaves every promised line in place.
fn is_allowed(name: &str, pointer: &str, change: impl Fn(&mut Value)) -> bool {
    let (before, mut after) = (load(name), load(name));
    change(after.pointer_mut(pointer).unwrap());
    lines_of(name, &before).is_subset(&lines_of(name, &after))
}

fn push(item: Value) -> impl Fn(&mut Value) {
    move |list| list.as_array_mut().unwrap().push(item.clone())
}

#[test]
fn a_json_schema_can_only_gain_optional_fields() {
    let name = "estimate.schema.json";
    assert!(is_allowed(name, "/properties", |fields| fields["a_later_field"] = json!({"type": "integer"})));
    assert!(!is_allowed(name, "/properties", |fields| _ = fields.as_object_mut().unwrap().remove("wedges")));
    assert!(!is_allowed(name, "/properties/records/type", |kind| *kind = "number".into()));
    assert!(!is_allowed(name, "/required", push("a_later_field".into())));
}

#[test]
fn the_avro_schema_can_only_gain_last_fields_with_a_default() {
    let field = json!({"name": "a_later_field", "type": "long", "default": 0});
    assert!(is_allowed(AVRO, "/fields", push(field.clone())));
    assert!(!is_allowed(AVRO, "/fields", push(json!({"name": "a_later_field", "type": "long"}))));
    assert!(!is_allowed(AVRO, "/fields/3/type/1/fields", push(field)));
    assert!(!is_allowed(AVRO, "/fields", |fields| fields.as_array_mut().unwrap().swap(1, 2)));
    assert!(!is_allowed(AVRO, "/fields/3/type", |union| union.as_array_mut().unwrap().reverse()));
    assert!(!is_allowed(AVRO, "/fields", |fields| _ = fields.as_array_mut().unwrap().pop()));
}
