//! Reads a record's key: for the settings that point into it, as a row's name, and as a graph's.
//!
//! A binary key counts as framed only if it names a schema that exists, and decodes under it exactly. A Java
//! long can begin like a frame by chance. It then waits out `registry.schema_wait`, until that has happened
//! for three ids since its partition was loaded.

use super::{Decoder, KeyRead, Record, not_an_integer};
use crate::{
    input::{DecodeError, document::Kind, envelope, framed::Frame, key, row_key},
    limits::{MAX_ID_BYTES, MAX_ROW_KEY_BYTES},
};

impl Decoder {
    /// Fills `self.key`. A key that the settings can't read is no error yet, since not every record needs it.
    pub(super) fn read_key(&mut self, record: &Record) -> Result<KeyRead, DecodeError> {
        let is_integer = self.key_is_integer == Some(true);
        let is_structured = !is_integer
            && record.key.is_some()
            && self.read_structured_key(record, |key| matches!(key, [b'{' | b'[' | b'"', ..]))?;
        let row = match record.key.filter(|key| self.rules.has_rows() && !key.is_empty()) {
            Some(key) if is_structured && key.len() > MAX_ROW_KEY_BYTES => {
                return Err(
                    format!("the key has {} bytes, and the limit is {MAX_ROW_KEY_BYTES}", key.len()).into()
                );
            }
            Some(_) if is_structured => row_key::of_key(key::payload(self.key.at(0)), &|field| field),
            bytes => bytes.map(row_key::of_bytes),
        };
        let outcome = if is_structured { Ok(()) } else { self.read_bare_key(record.key, is_integer) };
        Ok(KeyRead {
            is_read: outcome.is_ok(),
            row,
            fault: outcome.err().filter(|_| self.key_is_integer.is_some()),
        })
    }

    /// The row that the key names, for the shortcuts.
    #[inline]
    pub(super) fn row_of(&mut self, record: &Record) -> Option<u64> {
        match (record.key?, record.key_schema_id) {
            ([] | [0 | 1 | b'{' | b'[' | b'"', ..], _) | (_, Some(_)) => self.read_key(record).ok()?.row,
            (key, None) => Some(row_key::of_bytes(key)),
        }
    }

    fn read_bare_key(&mut self, key: Option<&[u8]>, is_integer: bool) -> Result<(), String> {
        let bytes = key.ok_or("the record has no key, but the settings read one")?;
        self.key.clear();
        if is_integer {
            self.key.display(Kind::Integer, key::integer(bytes).ok_or_else(|| not_an_integer("key", bytes))?)
        } else if key::as_text(bytes).is_none() && matches!(bytes.len(), 4 | 8) {
            // Its hexadecimal name would never meet the same node's decimal name in a value.
            Err("the key is binary; if it is a Java long or int, write \"key:integer\"".to_owned())
        } else {
            self.key.write(Kind::Text, |out| key::write_bytes(bytes, out))
        }
    }

    /// Fills `self.key` if the key is framed, or is JSON that `wanted` takes.
    fn read_structured_key(
        &mut self,
        record: &Record,
        wanted: fn(&[u8]) -> bool,
    ) -> Result<bool, DecodeError> {
        let bytes = record.key.unwrap_or_default();
        self.key.clear();
        let is_structured = match Frame::find(record.key_schema_id, bytes)? {
            Some(frame) => match self.schemas.read_key(frame, &mut self.key) {
                // Many a binary key merely begins like a frame.
                Err(DecodeError::Bad(_)) if record.key_schema_id.is_none() => false,
                outcome => outcome.map(|()| true)?,
            },
            None => {
                wanted(bytes)
                    && self.json.parse(bytes, &mut self.key).is_ok()
                    && self.key.roots().count() == 1
            }
        };
        if let (true, Some(refiner)) = (is_structured, &mut self.refiner) {
            refiner.refine(&mut self.key)?;
        }
        Ok(is_structured)
    }

    /// Sets `name` to the graph name that the record's key stands for.
    #[inline]
    pub(crate) fn key_name(&mut self, record: &Record, name: &mut String) -> Result<(), DecodeError> {
        name.clear();
        let bytes = record.key.unwrap_or_default();
        let is_plain =
            record.key_schema_id.is_none() && bytes.first().is_some_and(|first| !b"\0\x01{".contains(first));
        let is_structured = !is_plain && self.read_structured_key(record, |key| key.starts_with(b"{"))?;
        let is_bare_json = record.key_schema_id.is_none() && bytes.starts_with(b"{");
        let root = if is_structured { self.key.roots().next() } else { None };
        match root.filter(|root| !is_bare_json || envelope::connect_payload(*root).is_some()) {
            Some(root) => key::write_structured(root, name),
            None => key::write_bytes(bytes, name),
        }
        if name.len() > MAX_ID_BYTES {
            return Err(
                format!("the key's name has {} bytes, and the limit is {MAX_ID_BYTES}", name.len()).into()
            );
        }
        Ok(())
    }
}
