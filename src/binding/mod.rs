//! What the Python package calls. It is no part of the library's interface, and changes with the package.
//!
//! A [`Call`] takes its arguments as text under the names of the commands' flags, so that both read them with one code.

mod arguments;
mod aside;
mod call;
mod columns;
mod sampler;

pub use self::{
    arguments::{Arguments, UnknownArgument},
    call::{Call, Shown},
    columns::{NodeColumns, SampleColumns},
    sampler::{describe, estimate_of, new_sampler, node_name, with_node_names},
};
pub use crate::{
    input::columnar::{Frame, Selection, Stream},
    job::{Console, Progress, Source},
};
