//! What the commands and the Python package do with files and frames, apart from their arguments and their output.
//!
//! An [`EdgeStream`] reads the input. A [`Count`] makes estimates or [`nodes`] of it, and [`alerts`] its alerts. Each
//! tells the user of its notes and progress through a [`Console`].

mod alerts;
mod console;
mod count;
mod edge_stream;
mod estimate;
mod folder;
mod live_pipe;
mod nodes;
mod paths;
pub(crate) mod sample;
mod sampler_args;
mod saved;
mod summary;

pub(crate) use self::{
    alerts::alerts,
    console::Usage,
    count::{Count, use_all_cores},
    edge_stream::EdgeStream,
    nodes::{NodeSink, nodes},
    paths::{graph_name, is_stdin, shown},
    sampler_args::{SamplerArgs, new_sampler},
    saved::is_saved,
};
pub use self::{
    console::{Console, Progress},
    edge_stream::Source,
};
