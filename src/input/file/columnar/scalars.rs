//! The integers, text and times of a column, whichever of Arrow's types holds them. A null gives `None`.

use arrow_array::{Array, ArrayAccessor, ArrowPrimitiveType, cast::AsArray, types::*};
use arrow_schema::{DataType, TimeUnit};

use crate::input::time::Unit;

/// Gives the value of a row.
pub(super) type Cells<'a, T> = Box<dyn Fn(usize) -> Option<T> + 'a>;

fn cells<'a, A: ArrayAccessor + 'a, T>(
    array: A,
    convert: impl Fn(A::Item) -> Option<T> + 'a,
) -> Cells<'a, T> {
    Box::new(move |row| if array.is_null(row) { None } else { convert(array.value(row)) })
}

fn widened<T: ArrowPrimitiveType<Native: TryInto<i64>>>(array: &dyn Array) -> Cells<'_, i64> {
    cells(array.as_primitive::<T>(), |value| value.try_into().ok())
}

/// An unsigned one past 2⁶³ gives `None` too.
pub(super) fn integers(array: &dyn Array) -> Option<Cells<'_, i64>> {
    Some(match array.data_type() {
        DataType::Int8 => widened::<Int8Type>(array),
        DataType::Int16 => widened::<Int16Type>(array),
        DataType::Int32 => widened::<Int32Type>(array),
        DataType::Int64 => widened::<Int64Type>(array),
        DataType::UInt8 => widened::<UInt8Type>(array),
        DataType::UInt16 => widened::<UInt16Type>(array),
        DataType::UInt32 => widened::<UInt32Type>(array),
        DataType::UInt64 => widened::<UInt64Type>(array),
        _ => return None,
    })
}

/// A float, and the integer that it stands for if its type can tell that one from the next.
#[derive(Clone, Copy)]
pub(super) enum Float {
    Whole(i64),
    Single(f32),
    Double(f64),
}

/// NaN is how pandas writes a null.
pub(super) fn floats(array: &dyn Array) -> Option<Cells<'_, Float>> {
    let read = |number: f64, bits: u32, inexact| match number as i64 {
        _ if number.is_nan() => None,
        whole if whole as f64 == number && whole.unsigned_abs() < 1 << bits => Some(Float::Whole(whole)),
        _ => Some(inexact),
    };
    let single = move |number: f32, bits| read(number.into(), bits, Float::Single(number));
    Some(match array.data_type() {
        DataType::Float16 => cells(array.as_primitive::<Float16Type>(), move |it| single(it.to_f32(), 11)),
        DataType::Float32 => cells(array.as_primitive::<Float32Type>(), move |it| single(it, 24)),
        DataType::Float64 => {
            cells(array.as_primitive::<Float64Type>(), move |it| read(it, 53, Float::Double(it)))
        }
        _ => return None,
    })
}

pub(super) fn texts(array: &dyn Array) -> Option<Cells<'_, &str>> {
    Some(match array.data_type() {
        DataType::Utf8 => cells(array.as_string::<i32>(), Some),
        DataType::LargeUtf8 => cells(array.as_string::<i64>(), Some),
        DataType::Utf8View => cells(array.as_string_view(), Some),
        _ => return None,
    })
}

pub(super) fn bytes(array: &dyn Array) -> Option<Cells<'_, &[u8]>> {
    Some(match array.data_type() {
        DataType::Binary => cells(array.as_binary::<i32>(), Some),
        DataType::LargeBinary => cells(array.as_binary::<i64>(), Some),
        DataType::BinaryView => cells(array.as_binary_view(), Some),
        DataType::FixedSizeBinary(_) => cells(array.as_fixed_size_binary(), Some),
        _ => return None,
    })
}

type ToMillis = fn(i64) -> i64;

/// Counts from the Unix epoch, and what makes milliseconds of them. A duration or a time of day counts from there too.
pub(super) fn times(array: &dyn Array) -> Option<(Cells<'_, i64>, ToMillis)> {
    use DataType::{Date32, Date64, Duration, Time32, Time64, Timestamp};
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    let counts = match array.data_type() {
        Date32 => widened::<Date32Type>(array),
        Date64 => widened::<Date64Type>(array),
        Timestamp(Second, _) => widened::<TimestampSecondType>(array),
        Timestamp(Millisecond, _) => widened::<TimestampMillisecondType>(array),
        Timestamp(Microsecond, _) => widened::<TimestampMicrosecondType>(array),
        Timestamp(Nanosecond, _) => widened::<TimestampNanosecondType>(array),
        Duration(Second) => widened::<DurationSecondType>(array),
        Duration(Millisecond) => widened::<DurationMillisecondType>(array),
        Duration(Microsecond) => widened::<DurationMicrosecondType>(array),
        Duration(Nanosecond) => widened::<DurationNanosecondType>(array),
        Time32(Second) => widened::<Time32SecondType>(array),
        Time32(Millisecond) => widened::<Time32MillisecondType>(array),
        Time64(Microsecond) => widened::<Time64MicrosecondType>(array),
        Time64(Nanosecond) => widened::<Time64NanosecondType>(array),
        _ => return None,
    };
    let millis: ToMillis = match array.data_type() {
        Timestamp(unit, _) | Duration(unit) | Time32(unit) | Time64(unit) => match unit {
            Second => |count| count.saturating_mul(1000),
            Millisecond => |count| count,
            Microsecond => |count| Unit::Micros.millis(count),
            Nanosecond => |count| Unit::Nanos.millis(count),
        },
        Date32 => |count| Unit::Days.millis(count),
        _ => |count| count,
    };
    Some((counts, millis))
}

/// Of a column that is encoded by a dictionary or by runs: each row's place among its values, and those.
pub(super) fn encoded(array: &dyn Array) -> Option<(Cells<'_, usize>, &dyn Array)> {
    fn runs<R: RunEndIndexType>(array: &dyn Array) -> Option<(Cells<'_, usize>, &dyn Array)> {
        let runs = array.as_run_opt::<R>()?;
        Some((Box::new(|row| Some(runs.get_physical_index(row))), runs.values()))
    }
    let Some(dictionary) = array.as_any_dictionary_opt() else {
        return runs::<Int16Type>(array)
            .or_else(|| runs::<Int32Type>(array))
            .or_else(|| runs::<Int64Type>(array));
    };
    let keys = integers(dictionary.keys())?;
    Some((Box::new(move |row| keys(row)?.try_into().ok()), dictionary.values()))
}
