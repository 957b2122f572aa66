//! Bytes to changes of graphs: the records of a topic, and the lines of a file.
//!
//! JSON, Avro and Protobuf are each read into one reusable [`document`]. [`refine`] gives its values their meaning,
//! and [`extract`] takes the edges out of its [`envelope`]. Text is cut into [`cells`]. Either way the [`rules`]
//! say what becomes of a record, and the [`writer`] makes changes of that. The commonest shapes have shortcuts that
//! give the same result.

mod cells;
mod changes;
mod condition;
mod connect;
mod decimal;
mod document;
mod envelope;
#[cfg(feature = "service")]
mod error;
mod extract;
mod file;
mod flat_json;
#[cfg(feature = "service")]
mod framed;
#[cfg(all(feature = "service", any(test, fuzzing)))]
pub(crate) mod fuzz;
mod json;
mod key;
mod lines;
mod lists;
mod looks;
mod mapping;
mod members;
mod placeholder;
pub(crate) mod readings;
#[cfg(feature = "service")]
mod record;
mod refine;
mod row_key;
mod rules;
mod sides;
mod swar;
mod symmetry;
#[cfg(all(test, feature = "service"))]
mod tests;
#[cfg(feature = "service")]
mod text;
pub(crate) mod time;
mod view;
mod words;
mod writer;

pub(crate) use changes::{Change, Changes, Operation};
#[cfg(feature = "service")]
pub(crate) use error::DecodeError;
pub(crate) use file::{EdgeFile, FileFormat, FileOptions, columnar, composed};
#[cfg(feature = "service")]
pub(crate) use framed::{
    RegisteredSchema, SchemaId, SchemaKind, SchemaSource, avro_schema, read_descriptor, split_id,
};
pub(crate) use mapping::{Format, Mapping};
#[cfg(feature = "service")]
pub(crate) use record::{Decoder, Outline, Record};
pub(crate) use sides::{Sides, sided_names, written_ids};
