//! A record as a person needs to see it, to put the settings right.

use super::{Decoder, Record};
use crate::{
    input::{
        document::{Kind, Value},
        envelope, json, key,
    },
    printable::excerpt,
};

/// How many characters of a key or a value `describe` shows.
const SHOWN: usize = 400;

impl Decoder {
    /// The record and the fields in it, on a few lines that are safe to print.
    pub(crate) fn describe(&mut self, record: &Record) -> String {
        let mut key = String::new();
        if record.key.is_none() {
            key.push_str("(none)");
        } else if let Err(error) = self.key_name(record, &mut key) {
            key = format!("({error})");
        }
        let (mut value, mut fields) = (String::new(), Vec::new());
        match record.value.map(|bytes| (bytes, self.read_value(record, bytes))) {
            None => value.push_str("(none: a tombstone)"),
            Some((_, Ok(None))) => self.value.roots().take(1).for_each(|root| {
                json::write(root, &mut value);
                list_fields(root, "", &mut fields);
            }),
            Some((bytes, _)) => match str::from_utf8(bytes) {
                Ok(text) if !text.contains('\0') => value.push_str(text),
                _ => key::write_bytes(&bytes[..bytes.len().min(SHOWN)], &mut value),
            },
        }
        let fields = if fields.is_empty() { "none".to_owned() } else { fields.join(", ") };
        format!("key:    {}\nvalue:  {}\nfields: {fields}", excerpt(&key, SHOWN), excerpt(&value, SHOWN))
    }
}

/// Adds a pointer for each scalar. One item stands for its array, and Connect's schema is left out.
fn list_fields(value: Value, pointer: &str, fields: &mut Vec<String>) {
    const MOST: usize = 40;
    let is_envelope = envelope::connect_payload(value).is_some();
    for (index, child) in value.children().enumerate() {
        if fields.len() == MOST
            || (value.kind() == Kind::Array && index > 0 && child.is_container())
            || index == MOST
        {
            return;
        }
        let step = match value.kind() {
            Kind::Array => index.to_string(),
            _ if is_envelope && child.name() == "schema" => continue,
            _ => excerpt(child.name(), 80).replace('~', "~0").replace('/', "~1"),
        };
        if child.is_container() {
            list_fields(child, &format!("{pointer}/{step}"), fields);
        } else {
            fields.push(format!("{pointer}/{step} ({})", child.kind().described()));
        }
    }
}
