//! What Kafka Connect and Debezium wrap around a row.

use super::document::{Kind, Value};

/// Fields that can make a record an envelope or a deletion.
pub(super) fn is_marker(name: &str) -> bool {
    matches!(name, "payload" | "after" | "before" | "__deleted")
}

pub(super) enum Content<'a> {
    Row {
        /// The row first, then each envelope around it.
        layers: [Option<Value<'a>>; 3],
        /// The row that an update replaced.
        before: Option<Value<'a>>,
    },
    /// The row that goes, if the event has it, then each envelope around it.
    Deletion([Option<Value<'a>>; 3]),
    /// An event that is about no row.
    Nothing,
}

/// `holds_edge` keeps an edge that merely has a field called `payload` or `after` from being unwrapped.
pub(super) fn open<'a>(record: Value<'a>, holds_edge: impl Fn(Value<'a>) -> bool) -> Content<'a> {
    let payload = connect_payload(record).or_else(|| record.get("payload").filter(|_| !holds_edge(record)));
    let event = payload.unwrap_or(record);
    let (before, after) = (event.get("before"), event.get("after"));
    let is_change = before.or(after).or(event.get("source").filter(|source| source.is_container())).is_some();
    let operation = event.get("op").filter(|_| is_change).map(Value::text);
    let after = match operation {
        Some("d" | "t") => return Content::Deletion([before, payload, Some(record)]),
        Some("m") => return Content::Nothing,
        Some("c" | "r" | "u") => after,
        _ => after.filter(|_| !holds_edge(event)),
    };
    let row = after.unwrap_or(event);
    if row.kind() == Kind::Null || is_deleted(row) {
        let gone = after.filter(|row| row.kind() != Kind::Null).or(before);
        return Content::Deletion([gone, payload, Some(record)]);
    }
    Content::Row { layers: [after, payload, Some(record)], before: after.and(before) }
}

/// Whether a row or an item has `"__deleted": true`, as a boolean or as Debezium's string.
pub(super) fn is_deleted(row: Value) -> bool {
    row.get("__deleted").is_some_and(|flag| flag.text() == "true")
}

/// The payload of `{"schema": …, "payload": …}`.
pub(super) fn connect_payload(record: Value) -> Option<Value> {
    let is_envelope = record.children().all(|field| matches!(field.name(), "schema" | "payload"));
    if is_envelope { record.get("payload") } else { None }
}
