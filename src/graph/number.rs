//! How a figure is written.

use serde::Serializer;

/// Writes a whole number as `7`, not `7.0`. A binary format gets a float, since that is what it reads back.
pub(super) fn number<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if serializer.is_human_readable() && value.fract() == 0.0 && value.abs() < 9e15 {
        serializer.serialize_i64(*value as i64)
    } else {
        serializer.serialize_f64(*value)
    }
}
