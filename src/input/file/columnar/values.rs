//! Writes a column's values into a document, from which edges are taken as they are from JSON.
//!
//! A float or a decimal is an id where it is whole. A float too large to tell one integer from the next makes
//! a bad row, and NaN is null. A timestamp with no zone is in UTC.

use std::ops::Range;

use arrow_array::{Array, ArrowPrimitiveType, OffsetSizeTrait, cast::AsArray, types::*};
use arrow_schema::{DataType, Field};

use super::scalars::{self, Cells, Float};
use crate::input::{
    decimal,
    document::{Document, Kind},
    json::JsonParser,
    key,
};

/// Adds the value of a row.
pub(super) type Values<'a> = Box<dyn Fn(usize, &mut Document) -> Result<(), String> + 'a>;

fn each<'a, T: 'a>(
    cells: impl Fn(usize) -> Option<T> + 'a,
    write: impl Fn(T, &mut Document) -> Result<(), String> + 'a,
) -> Values<'a> {
    Box::new(move |row, out| match cells(row) {
        Some(value) => write(value, out),
        None => out.scalar(Kind::Null, ""),
    })
}

pub(super) fn is_json(field: &Field) -> bool {
    field.extension_type_name() == Some("arrow.json")
}

pub(super) fn of_field<'a>(field: &Field, array: &'a dyn Array) -> Values<'a> {
    match scalars::texts(array).filter(|_| is_json(field)) {
        Some(texts) => each(texts, |text, out| JsonParser::default().parse(text.as_bytes(), out)),
        None => of(array),
    }
}

fn of(array: &dyn Array) -> Values<'_> {
    let rows = |row| array.is_valid(row).then_some(row);
    if let Some(unsigned) = array.as_primitive_opt::<UInt64Type>() {
        each(rows, |row, out| out.display(Kind::Integer, unsigned.value(row)))
    } else if let Some(integers) = scalars::integers(array) {
        each(integers, integer)
    } else if let Some(texts) = scalars::texts(array) {
        each(texts, |text, out| out.scalar(Kind::Text, text))
    } else if let Some(floats) = scalars::floats(array) {
        each(floats, |float, out| match float {
            Float::Whole(whole) => integer(whole, out),
            Float::Single(number) => out.display(Kind::Float, format_args!("{number:?}")),
            Float::Double(number) => out.display(Kind::Float, format_args!("{number:?}")),
        })
    } else if let Some((counts, millis)) = scalars::times(array) {
        each(counts, move |count, out| out.instant(millis(count), count))
    } else if let Some(bytes) = scalars::bytes(array) {
        each(bytes, |bytes, out| match bytes.try_into() {
            Ok(uuid) if key::as_text(bytes).is_none() => {
                out.write(Kind::Text, |to| key::write_uuid(uuid, to))
            }
            _ => out.write(Kind::Text, |to| key::write_bytes(bytes, to)),
        })
    } else if let Some((places, values)) = scalars::encoded(array) {
        each(places, of(values))
    } else {
        each(rows, other(array))
    }
}

fn integer(value: i64, out: &mut Document) -> Result<(), String> {
    out.scalar(Kind::Integer, itoa::Buffer::new().format(value))
}

/// For a row that is not null.
fn other(array: &dyn Array) -> Values<'_> {
    match array.data_type() {
        DataType::Null => Box::new(|_, out| out.scalar(Kind::Null, "")),
        DataType::Boolean => Box::new(|row, out| out.display(Kind::Bool, array.as_boolean().value(row))),
        DataType::Decimal32(_, scale) => decimals::<Decimal32Type, _>(array, *scale, i32::to_be_bytes),
        DataType::Decimal64(_, scale) => decimals::<Decimal64Type, _>(array, *scale, i64::to_be_bytes),
        DataType::Decimal128(_, scale) => decimals::<Decimal128Type, _>(array, *scale, i128::to_be_bytes),
        DataType::Decimal256(_, scale) => decimals::<Decimal256Type, _>(array, *scale, |it| it.to_be_bytes()),
        DataType::List(item) => offset_lists::<i32>(item, array),
        DataType::LargeList(item) => offset_lists::<i64>(item, array),
        DataType::ListView(item) => list_views::<i32>(item, array),
        DataType::LargeListView(item) => list_views::<i64>(item, array),
        DataType::FixedSizeList(item, size) => {
            let size = *size as usize;
            lists(of_field(item, array.as_fixed_size_list().values()), move |row| {
                row * size..(row + 1) * size
            })
        }
        DataType::Struct(fields) => {
            let columns = fields.iter().zip(array.as_struct().columns());
            object(columns.map(|(field, column)| (field.name().as_str(), of_field(field, column))).collect())
        }
        DataType::Map(..) if let Some(keys) = map_keys(array.as_map().keys()) => {
            let (offsets, values) = (array.as_map().value_offsets(), of(array.as_map().values()));
            Box::new(move |row, out| {
                out.container(Kind::Object, |out| {
                    (offsets[row] as usize..offsets[row + 1] as usize).try_for_each(|entry| {
                        out.name(&keys(entry).unwrap_or_default());
                        values(entry, out)
                    })
                })
            })
        }
        other => Box::new(move |_, _| Err(format!("a column has the type {other}, which can't be read"))),
    }
}

pub(super) fn object<'a>(fields: Vec<(&'a str, Values<'a>)>) -> Values<'a> {
    Box::new(move |row, out| {
        out.container(Kind::Object, |out| {
            fields.iter().try_for_each(|(name, values)| {
                out.name(name);
                values(row, out)
            })
        })
    })
}

fn decimals<T: ArrowPrimitiveType, const N: usize>(
    array: &dyn Array,
    scale: i8,
    bytes: fn(T::Native) -> [u8; N],
) -> Values<'_> {
    let array = array.as_primitive::<T>();
    Box::new(move |row, out| decimal::write(&bytes(array.value(row)), scale.into(), out))
}

fn lists<'a>(items: Values<'a>, range: impl Fn(usize) -> Range<usize> + 'a) -> Values<'a> {
    Box::new(move |row, out| out.container(Kind::Array, |out| range(row).try_for_each(|at| items(at, out))))
}

fn offset_lists<'a, O: OffsetSizeTrait>(item: &Field, array: &'a dyn Array) -> Values<'a> {
    let (array, offsets) = (array.as_list::<O>(), array.as_list::<O>().value_offsets());
    lists(of_field(item, array.values()), |row| offsets[row].as_usize()..offsets[row + 1].as_usize())
}

fn list_views<'a, O: OffsetSizeTrait>(item: &Field, array: &'a dyn Array) -> Values<'a> {
    let array = array.as_list_view::<O>();
    lists(of_field(item, array.values()), |row| {
        let start = array.value_offset(row).as_usize();
        start..start + array.value_size(row).as_usize()
    })
}

fn map_keys(keys: &dyn Array) -> Option<Cells<'_, String>> {
    if let Some(texts) = scalars::texts(keys) {
        return Some(Box::new(move |entry| texts(entry).map(str::to_owned)));
    }
    let integers = scalars::integers(keys)?;
    Some(Box::new(move |entry| integers(entry).map(|key| key.to_string())))
}
