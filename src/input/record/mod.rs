//! A Kafka record to its edges.

mod describe;
mod keys;

use std::sync::Arc;

pub(crate) use self::describe::Outline;
use super::{
    Changes, DecodeError, Format, Mapping, SchemaSource,
    document::{Document, Kind},
    envelope,
    extract::{Extraction, Key},
    flat_json::FlatJson,
    framed::{self, Frame, Schemas},
    json::JsonParser,
    key,
    looks::is_json_in_string,
    mapping::FieldPaths,
    refine::Refiner,
    row_key::sole_field,
    rules::{self, Rules},
    sides::Sides,
    text::TextRecords,
};
use crate::{limits::MAX_RECORD_BYTES, sampler::Deletions};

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

/// What came of reading a key.
#[derive(Default)]
struct KeyRead {
    /// The decoder's `key` holds it.
    is_read: bool,
    /// The row that it names, under `row`.
    row: Option<u64>,
    /// Why the settings can't read it.
    fault: Option<String>,
}

/// Reads records. Each result depends on that record alone, which replay relies on.
pub(crate) struct Decoder {
    format: Format,
    paths: FieldPaths,
    rules: Rules,
    sides: Option<Box<Sides>>,
    /// Whether every record's key is read.
    needs_key: bool,
    /// `None` where no setting reads the key, or else whether it is a binary integer.
    key_is_integer: Option<bool>,
    value_is_integer: bool,
    /// The value may be a bare id.
    value_is_end: bool,
    flat: Option<FlatJson>,
    /// Or the setting that rules text out.
    text: Result<TextRecords, String>,
    json: JsonParser,
    /// Release 0.1 had none.
    refiner: Option<Refiner>,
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
        let rules = Rules::new(mapping, true)?;
        let text = TextRecords::new(&paths, &rules, mapping.format);
        if let (Format::Text, Err(setting)) = (mapping.format, &text) {
            return Err(format!(
                "text has no field {setting}; give a column number, counted from 1, or in a condition _1, _2 and so on"
            ));
        }
        let schemas = Schemas::new(mapping, registry, descriptor)?;
        let may_be_json = matches!(mapping.format, Format::Auto | Format::Json) && !schemas.has_descriptor();
        let keys = || paths.iter().filter(|field| field.in_key);
        Ok(Self {
            format: mapping.format,
            key_is_integer: keys().next().map(|_| keys().any(|field| field.is_integer)),
            value_is_integer: paths.iter().any(|field| !field.in_key && field.is_integer),
            value_is_end: paths.ends.iter().flatten().any(|field| field.in_key),
            flat: FlatJson::new(&paths, &rules).filter(|_| may_be_json),
            needs_key: keys().next().is_some()
                || rules.has_rows()
                || rules.fields.iter().any(|path| rules::reads_key(path)),
            refiner: (!rules.is_v1).then(|| Refiner::new(&paths, &rules.fields)),
            paths: paths.clone(),
            rules,
            sides: Sides::new(mapping.bipartite),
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

    /// The paths that the conditions read.
    pub(crate) fn condition_fields(&self) -> &[Vec<String>] {
        &self.rules.fields
    }

    /// The pattern of a date such as `24/03/2023` that it has read, with which `01/04/2023` could be read too.
    pub(crate) fn lucky_time_pattern(&self) -> Option<&str> {
        self.rules.times.lucky_pattern()
    }

    #[cfg(any(test, fuzzing))]
    pub(super) fn drop_shortcuts(&mut self) {
        self.flat = None;
        self.text.iter_mut().for_each(TextRecords::drop_shortcuts);
    }

    /// Appends all that the record holds to `out`, or nothing.
    #[inline]
    pub(crate) fn decode(&mut self, record: &Record, out: &mut Changes) -> Result<(), DecodeError> {
        if self.sides.is_none() { self.decode_ids(record, out) } else { self.decode_sides(record, out) }
    }

    #[inline(never)]
    fn decode_sides(&mut self, record: &Record, out: &mut Changes) -> Result<(), DecodeError> {
        let mut sides = self.sides.take();
        let outcome = out.with_sides(&mut sides, |out| self.decode_ids(record, out));
        self.sides = sides;
        outcome
    }

    #[inline]
    fn decode_ids(&mut self, record: &Record, out: &mut Changes) -> Result<(), DecodeError> {
        let Some(value) = record.value else { return self.decode_tombstone(record, out) };
        if value.len() > MAX_RECORD_BYTES {
            return Err(
                format!("the record has {} bytes, and the limit is {MAX_RECORD_BYTES}", value.len()).into()
            );
        }
        if record.value_schema_id.is_none() && self.decode_quickly(record, value, out).is_some() {
            return Ok(());
        }
        out.whole(|out| self.decode_slowly(record, value, out)).map_err(|error| match error {
            DecodeError::Bad(cause) => framed::foreign_framing(value).map_or(cause, str::to_owned).into(),
            error => error,
        })
    }

    /// Adds the record's changes, or returns `None` and adds nothing.
    #[inline]
    fn decode_quickly(&mut self, record: &Record, value: &[u8], out: &mut Changes) -> Option<()> {
        let is_json = *value.first()? == b'{';
        let has_shortcut = match &self.text {
            _ if is_json => self.flat.is_some(),
            Ok(text) => text.has_shortcut() && value[0] > b' ' && !self.schemas.has_descriptor(),
            Err(_) => false,
        };
        let text = if has_shortcut { as_text(value)? } else { return None };
        let row = if self.rules.has_rows() { Some(self.row_of(record)?) } else { None };
        match (&mut self.flat, &mut self.text) {
            (Some(flat), _) if is_json => flat.read(text, &self.rules, row, out),
            (_, lines) => lines.as_mut().ok()?.read_quickly(text, &self.rules, row, out),
        }
    }

    fn decode_tombstone(&mut self, record: &Record, out: &mut Changes) -> Result<(), DecodeError> {
        if self.rules.is_v1 || (self.rules.mode == Deletions::Ignore && !self.needs_key) {
            out.push_removal(None, None, None);
            return Ok(());
        }
        let read = self.read_key(record)?;
        let key = key_of(&self.key, &read, &self.paths);
        Ok(out.whole(|out| Extraction::new(&self.paths, &self.rules, key).read_tombstone(out))?)
    }

    fn decode_slowly(&mut self, record: &Record, value: &[u8], out: &mut Changes) -> Result<(), DecodeError> {
        let mut read = if self.needs_key { self.read_key(record)? } else { KeyRead::default() };
        if let Some(fault) = read.fault.take_if(|_| self.rules.is_v1) {
            return Err(fault.into());
        }
        let text = self.read_value(record, value)?;
        if !self.needs_key
            && !self.rules.is_v1
            && self.value.roots().next().is_some_and(envelope::may_need_key)
        {
            // The key only tells more, so one that is unreadable is no fault.
            read = self.read_key(record).or_else(|error| match error {
                DecodeError::Bad(_) => Ok(KeyRead::default()),
                error => Err(error),
            })?;
        }
        let key = key_of(&self.key, &read, &self.paths);
        match (text, &mut self.text) {
            (Some(text), Ok(reader)) => Ok(reader.read(text, &self.rules, key, out)?),
            (Some(_), Err(setting)) => {
                Err(format!("the value is not a JSON object, so it has no {setting}").into())
            }
            (None, _) => Ok(Extraction::new(&self.paths, &self.rules, key).read(&self.value, out)?),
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
        if let Some(refiner) = &mut self.refiner {
            refiner.refine(&mut self.value)?;
        }
        Ok(None)
    }

    fn looks_like_json(&self, value: &[u8]) -> bool {
        match value.strip_prefix("\u{feff}".as_bytes()).unwrap_or(value).trim_ascii() {
            [b'{' | b'[', ..] | b"null" => true,
            value @ [b'"', ..] => {
                self.value_is_end || (!self.rules.is_v1 && str::from_utf8(value).is_ok_and(is_json_in_string))
            }
            _ => false,
        }
    }
}

/// On a short record, the test for ASCII is several times faster than that for UTF-8.
#[inline]
fn as_text(bytes: &[u8]) -> Option<&str> {
    if bytes.is_ascii() {
        // SAFETY: ASCII is UTF-8.
        return Some(unsafe { str::from_utf8_unchecked(bytes) });
    }
    str::from_utf8(bytes).ok()
}

fn key_of<'a>(document: &'a Document, read: &'a KeyRead, paths: &FieldPaths) -> Key<'a> {
    let whole = read.is_read.then(|| key::payload(document.at(0)));
    // Pointers into the key start at its top, while the key as a whole may stand for its only field.
    let has_pointer = || paths.iter().any(|field| field.in_key && !field.path.is_empty());
    let mapped = whole.map(|key| if has_pointer() { key } else { sole_field(key) });
    Key { mapped, whole, row: read.row, fault: read.fault.as_deref() }
}

fn not_an_integer(part: &str, bytes: &[u8]) -> String {
    format!("the {part} has {} bytes, but a binary integer has 2, 4 or 8", bytes.len())
}
