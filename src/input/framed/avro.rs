//! Avro's binary encoding, read under the writer's own schema, so that schemas can evolve freely.

use apache_avro::{
    Schema,
    schema::{DecimalSchema, InnerDecimalSchema, UuidSchema},
};
use hashbrown::HashMap;
use serde_json::Value as Json;

use super::wire::{Wire, text};
use crate::input::{
    document::{Document, Kind},
    key,
};

/// Types refer to each other by their place in [`AvroSchema::types`].
enum Type {
    Null,
    Boolean,
    Long,
    Float,
    Double,
    String,
    /// A size, if it is fixed.
    Bytes(Option<usize>, Meaning),
    /// Its count times `.0`, over `.1`, is milliseconds.
    Instant(i64, i64),
    Enum(Vec<String>),
    Array(usize),
    Map(usize),
    Union(Vec<usize>),
    Record(Vec<(String, usize)>),
}

#[derive(Clone, Copy)]
enum Meaning {
    Opaque,
    Uuid,
    Decimal { scale: usize },
}

pub(super) struct AvroSchema {
    types: Vec<Type>,
    root: usize,
}

impl AvroSchema {
    pub(super) fn new(text: &str, references: &[String]) -> Result<Self, String> {
        // As the fields of one record, the referenced schemas are defined before they are used.
        let field = |(index, text): (usize, &str)| {
            let mut schema = serde_json::from_str(text).map_err(|error| error.to_string())?;
            drop_defaults(&mut schema);
            Ok(serde_json::json!({"name": format!("f{index}"), "type": schema}))
        };
        let texts = references.iter().map(String::as_str).chain([text]);
        let fields = texts.enumerate().map(field).collect::<Result<Vec<_>, String>>()?;
        let all = serde_json::json!({"type": "record", "name": "GraphtapSchemas", "fields": fields});
        let all = Schema::parse(&all).map_err(|error| error.to_string())?;

        let mut schema = Self { types: Vec::new(), root: 0 };
        schema.add(&all, &mut HashMap::new())?;
        if let Type::Record(fields) = &schema.types[0] {
            schema.root = fields.last().map_or(0, |field| field.1);
        }
        Ok(schema)
    }

    fn add(&mut self, schema: &Schema, named: &mut HashMap<String, usize>) -> Result<usize, String> {
        if let Schema::Ref { name } = schema {
            let name = name.fullname(None);
            return named.get(&name).copied().ok_or_else(|| format!("{name} is not defined"));
        }
        let at = self.types.len();
        self.types.push(Type::Null);
        named.extend(schema.name().map(|name| (name.fullname(None), at)));
        self.types[at] = match schema {
            Schema::Null | Schema::Ref { .. } => Type::Null,
            Schema::Boolean => Type::Boolean,
            Schema::Int | Schema::Long | Schema::TimeMillis | Schema::TimeMicros => Type::Long,
            Schema::Float => Type::Float,
            Schema::Double => Type::Double,
            Schema::String | Schema::Uuid(UuidSchema::String) => Type::String,
            Schema::Bytes | Schema::BigDecimal => Type::Bytes(None, Meaning::Opaque),
            Schema::Fixed(fixed) | Schema::Duration(fixed) => Type::Bytes(Some(fixed.size), Meaning::Opaque),
            Schema::Uuid(UuidSchema::Bytes) => Type::Bytes(None, Meaning::Uuid),
            Schema::Uuid(UuidSchema::Fixed(fixed)) => Type::Bytes(Some(fixed.size), Meaning::Uuid),
            Schema::Decimal(DecimalSchema { scale, inner, .. }) => {
                let size = if let InnerDecimalSchema::Fixed(fixed) = inner { Some(fixed.size) } else { None };
                Type::Bytes(size, Meaning::Decimal { scale: *scale })
            }
            Schema::Date => Type::Instant(86_400_000, 1),
            Schema::TimestampMillis | Schema::LocalTimestampMillis => Type::Instant(1, 1),
            Schema::TimestampMicros | Schema::LocalTimestampMicros => Type::Instant(1, 1000),
            Schema::TimestampNanos | Schema::LocalTimestampNanos => Type::Instant(1, 1_000_000),
            Schema::Enum(symbols) => Type::Enum(symbols.symbols.clone()),
            Schema::Array(array) => Type::Array(self.add(&array.items, named)?),
            Schema::Map(map) => Type::Map(self.add(&map.types, named)?),
            Schema::Union(union) => Type::Union(
                union.variants().iter().map(|branch| self.add(branch, named)).collect::<Result<_, _>>()?,
            ),
            Schema::Record(record) => {
                let fields = record
                    .fields
                    .iter()
                    .map(|field| Ok((field.name.clone(), self.add(&field.schema, named)?)));
                Type::Record(fields.collect::<Result<_, String>>()?)
            }
        };
        Ok(at)
    }

    pub(super) fn read(&self, bytes: &[u8], out: &mut Document) -> Result<(), String> {
        // Confluent's serializers write a schema of plain bytes with no length before them.
        if let Type::Bytes(None, Meaning::Opaque) = self.types[self.root] {
            return write_bytes(bytes, Meaning::Opaque, out);
        }
        let mut wire = Wire(bytes);
        self.value(self.root, &mut wire, out)?;
        match wire.0.len() {
            0 => Ok(()),
            extra => Err(format!("{extra} bytes are left over")),
        }
    }

    fn value(&self, at: usize, wire: &mut Wire, out: &mut Document) -> Result<(), String> {
        match &self.types[at] {
            Type::Null => out.scalar(Kind::Null, ""),
            Type::Boolean => out.display(Kind::Bool, wire.array()? != [0]),
            Type::Long => out.display(Kind::Integer, wire.zigzag()?),
            Type::Float => out.float(f32::from_le_bytes(wire.array()?).into()),
            Type::Double => out.float(f64::from_le_bytes(wire.array()?)),
            Type::String => out.scalar(Kind::Text, text(sized(wire)?)?),
            Type::Bytes(Some(size), meaning) => write_bytes(wire.take(*size)?, *meaning, out),
            Type::Bytes(None, meaning) => write_bytes(sized(wire)?, *meaning, out),
            Type::Instant(times, over) => {
                out.display(Kind::Instant, wire.zigzag()?.saturating_mul(*times).div_euclid(*over))
            }
            Type::Enum(symbols) => out.scalar(Kind::Text, choose::<String>(symbols, wire)?),
            Type::Union(branches) => self.value(*choose(branches, wire)?, wire, out),
            Type::Array(item) => {
                out.container(Kind::Array, |out| blocks(wire, |wire| self.value(*item, wire, out)))
            }
            Type::Map(item) => out.container(Kind::Object, |out| {
                blocks(wire, |wire| {
                    out.name(text(sized(wire)?)?);
                    self.value(*item, wire, out)
                })
            }),
            Type::Record(fields) => out.container(Kind::Object, |out| {
                fields.iter().try_for_each(|(name, field)| {
                    out.name(name);
                    self.value(*field, wire, out)
                })
            }),
        }
    }
}

/// Only a reader's schema needs defaults, and registries hold many that a strict parser refuses.
fn drop_defaults(schema: &mut Json) {
    match schema {
        Json::Object(members) => {
            members.remove("default");
            members.values_mut().for_each(drop_defaults);
        }
        Json::Array(items) => items.iter_mut().for_each(drop_defaults),
        _ => {}
    }
}

fn sized<'a>(wire: &mut Wire<'a>) -> Result<&'a [u8], &'static str> {
    let len = wire.zigzag()?;
    wire.take(len)
}

fn choose<'a, T>(choices: &'a [T], wire: &mut Wire) -> Result<&'a T, &'static str> {
    let index = usize::try_from(wire.zigzag()?).ok();
    index.and_then(|index| choices.get(index)).ok_or("a union or an enum has no such choice")
}

/// Every item adds a value to the document, whose limit ends a block that claims too many.
fn blocks(wire: &mut Wire, mut item: impl FnMut(&mut Wire) -> Result<(), String>) -> Result<(), String> {
    loop {
        let count = wire.zigzag()?;
        match count {
            0 => return Ok(()),
            ..0 => _ = wire.zigzag()?,
            _ => {}
        }
        (0..count.unsigned_abs()).try_for_each(|_| item(wire))?;
    }
}

fn write_bytes(bytes: &[u8], meaning: Meaning, out: &mut Document) -> Result<(), String> {
    match (meaning, bytes.try_into()) {
        (Meaning::Uuid, Ok(uuid)) => out.write(Kind::Text, |text| key::write_uuid(uuid, text)),
        // A database's NUMERIC ids arrive as decimals.
        (Meaning::Decimal { scale }, _) if (1..=16).contains(&bytes.len()) => {
            let sign = i128::from(bytes[0].cast_signed() >> 7);
            let unscaled = bytes.iter().fold(sign, |value, byte| value << 8 | i128::from(*byte));
            match u32::try_from(scale).ok().and_then(|scale| 10_i128.checked_pow(scale)) {
                Some(unit) if unscaled % unit == 0 => out.display(Kind::Integer, unscaled / unit),
                _ => out.display(Kind::Float, format_args!("{unscaled}e-{scale}")),
            }
        }
        _ => out.write(Kind::Text, |text| key::write_bytes(bytes, text)),
    }
}
