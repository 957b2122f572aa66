//! A Kafka record to its edges.

mod describe;

use std::sync::Arc;

use super::{
    Changes, DecodeError, Format, Mapping, SchemaSource,
    document::{Document, Kind},
    envelope,
    extract::Extraction,
    flat_json::FlatJson,
    framed::{self, Frame, Schemas},
    json::JsonParser,
    key,
    mapping::FieldPaths,
    text::TextRecords,
};
use crate::limits::{MAX_ID_BYTES, MAX_RECORD_BYTES};

/// The parts of a Kafka record that can hold an edge.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Record<'a> {
    pub key: Option<&'a [u8]>,
    pub value: Option<&'a [u8]>,
    /// The header `__key_schema_id`.
    pub key_schema_id: Option<&'a [u8]>,
    /// The header `__value_schema_id`.
    pub value_schema_id: Option<&'a [u8]>,
}

/// Reads records. Each result depends on that record alone, which replay relies on.
pub(crate) struct Decoder {
    format: Format,
    paths: FieldPaths,
    /// `None` where no setting reads the key, or else whether it is a binary integer.
    key_is_integer: Option<bool>,
    value_is_integer: bool,
    /// The value may be a bare id.
    value_is_end: bool,
    flat: Option<FlatJson>,
    /// Or the setting that rules text out.
    text: Result<TextRecords, String>,
    json: JsonParser,
    schemas: Schemas,
    key: Document,
    value: Document,
}

impl Decoder {
    pub(crate) fn new(mapping: &Mapping, registry: Option<Arc<dyn SchemaSource>>) -> Result<Self, String> {
        let descriptor = mapping.descriptor.as_deref().map(framed::read_descriptor).transpose()?;
        Self::with_descriptor(mapping, registry, &descriptor.unwrap_or_default())
    }

    /// Takes the content of the mapping's descriptor, in place of reading the file.
    pub(crate) fn with_descriptor(
        mapping: &Mapping,
        registry: Option<Arc<dyn SchemaSource>>,
        descriptor: &[u8],
    ) -> Result<Self, String> {
        let paths = FieldPaths::new(mapping, true)?;
        let text = TextRecords::new(&paths, mapping.format);
        if let (Format::Text, Err(setting)) = (mapping.format, &text) {
            return Err(format!("text has no field {setting}; give a column number, counted from 1"));
        }
        let schemas = Schemas::new(mapping, registry, descriptor)?;
        let may_be_json = matches!(mapping.format, Format::Auto | Format::Json) && !schemas.has_descriptor();
        let keys = || paths.iter().filter(|field| field.in_key);
        Ok(Self {
            format: mapping.format,
            key_is_integer: keys().next().map(|_| keys().any(|field| field.is_integer)),
            value_is_integer: paths.iter().any(|field| !field.in_key && field.is_integer),
            value_is_end: paths.ends.iter().flatten().any(|field| field.in_key),
            flat: FlatJson::new(&paths).filter(|_| may_be_json),
            paths: paths.clone(),
            text,
            json: JsonParser::default(),
            schemas,
            key: Document::default(),
            value: Document::default(),
        })
    }

    /// Changes whenever a schema is learnt, which may give a key another name.
    #[inline]
    pub(crate) fn schemas_learnt(&self) -> u64 {
        self.schemas.compilations
    }

    #[cfg(any(test, fuzzing))]
    pub(super) fn drop_shortcuts(&mut self) {
        self.flat = None;
        self.text.iter_mut().for_each(|text| text.is_plain = false);
    }

    /// Appends all that the record holds to `out`, or nothing.
    #[inline]
    pub(crate) fn decode(&mut self, record: &Record, out: &mut Changes) -> Result<(), DecodeError> {
        let Some(value) = record.value else {
            out.push_removal(None, None, None);
            return Ok(());
        };
        if value.len() > MAX_RECORD_BYTES {
            return Err(
                format!("the record has {} bytes, and the limit is {MAX_RECORD_BYTES}", value.len()).into()
            );
        }
        if let (Some(flat), Some(b'{'), None) = (&self.flat, value.first(), record.value_schema_id)
            && str::from_utf8(value).ok().and_then(|text| flat.read(text, out)).is_some()
        {
            return Ok(());
        }
        out.whole(|out| self.decode_slowly(record, value, out))
    }

    fn decode_slowly(&mut self, record: &Record, value: &[u8], out: &mut Changes) -> Result<(), DecodeError> {
        if let Some(is_integer) = self.key_is_integer {
            self.read_key(record, is_integer)?;
        }
        let text = self.read_value(record, value)?;
        // Pointers into the key start at its top, while the key as a whole may stand for its only field.
        let key = self.key_is_integer.and_then(|_| self.key.roots().next()).map(key::payload);
        let has_pointer = || self.paths.iter().any(|field| field.in_key && !field.path.is_empty());
        let key = key.map(|key| if has_pointer() { key } else { key::sole_field(key) });
        match (text, &mut self.text) {
            (Some(text), Ok(reader)) => Ok(reader.read(text, key, out)?),
            (Some(_), Err(setting)) => {
                Err(format!("the value is not a JSON object, so it has no {setting}").into())
            }
            (None, _) => {
                let mut extraction = Extraction::new(&self.paths, key, out);
                Ok(self.value.roots().try_for_each(|root| extraction.read(root))?)
            }
        }
    }

    /// Fills `self.value`, or returns the value if it is plain text.
    fn read_value<'a>(&mut self, record: &Record, value: &'a [u8]) -> Result<Option<&'a str>, DecodeError> {
        self.value.clear();
        if self.value_is_integer {
            let number = key::integer(value).ok_or_else(|| not_an_integer("value", value))?;
            self.value.display(Kind::Integer, number)?;
        } else if self.format == Format::Text {
            return Ok(Some(
                str::from_utf8(value).map_err(|error| format!("the value is not UTF-8: {error}"))?,
            ));
        } else if let Some(frame) = Frame::find(record.value_schema_id, value)? {
            self.schemas.read_value(frame, self.format, &mut self.value)?;
        } else if self.schemas.has_descriptor() {
            self.schemas.read_bare(value, &mut self.value)?;
        } else if matches!(self.format, Format::Avro | Format::Protobuf) {
            return Err(framed::UNFRAMED.to_owned().into());
        } else if self.format == Format::Json || self.looks_like_json(value) {
            self.json.parse(value, &mut self.value)?;
        } else {
            return Ok(Some(str::from_utf8(value).map_err(|_| {
                "the value is not JSON, UTF-8 text or Confluent's framing; for bare Protobuf, set input.descriptor"
                    .to_owned()
            })?));
        }
        Ok(None)
    }

    fn looks_like_json(&self, value: &[u8]) -> bool {
        match value.strip_prefix("\u{feff}".as_bytes()).unwrap_or(value).trim_ascii() {
            [b'{' | b'[', ..] | b"null" => true,
            [b'"', ..] => self.value_is_end,
            _ => false,
        }
    }

    /// Fills `self.key`, for settings that take a part of the edge from it.
    fn read_key(&mut self, record: &Record, is_integer: bool) -> Result<(), DecodeError> {
        let bytes =
            record.key.ok_or_else(|| "the record has no key, but the settings read one".to_owned())?;
        if !is_integer && self.read_structured_key(record, |key| matches!(key, [b'{' | b'[' | b'"', ..]))? {
            return Ok(());
        }
        self.key.clear();
        if is_integer {
            self.key
                .display(Kind::Integer, key::integer(bytes).ok_or_else(|| not_an_integer("key", bytes))?)?;
        } else if key::as_text(bytes).is_none() && matches!(bytes.len(), 4 | 8) {
            // Its hexadecimal name would never meet the same node's decimal name in a value.
            return Err("the key is binary; if it is a Java long or int, write \"key:integer\""
                .to_owned()
                .into());
        } else {
            self.key.write(Kind::Text, |out| key::write_bytes(bytes, out))?;
        }
        Ok(())
    }

    /// Fills `self.key` if the key is framed, or is JSON that `wanted` takes.
    fn read_structured_key(
        &mut self,
        record: &Record,
        wanted: fn(&[u8]) -> bool,
    ) -> Result<bool, DecodeError> {
        let bytes = record.key.unwrap_or_default();
        self.key.clear();
        match Frame::find(record.key_schema_id, bytes)? {
            Some(frame) => match self.schemas.read_key(frame, &mut self.key) {
                // Many a binary key merely begins like a frame.
                Err(DecodeError::Bad(_)) if record.key_schema_id.is_none() => Ok(false),
                outcome => outcome.map(|()| true),
            },
            None => Ok(wanted(bytes)
                && self.json.parse(bytes, &mut self.key).is_ok()
                && self.key.roots().count() == 1),
        }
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

fn not_an_integer(part: &str, bytes: &[u8]) -> String {
    format!("the {part} has {} bytes, but a binary integer has 2, 4 or 8", bytes.len())
}
