//! The flags with which `estimate` and `nodes` count their files as one graph.

use std::path::PathBuf;

use super::{edge_files::ReadArgs, flags::Flags};
use crate::{
    job::{Count, SamplerArgs, graph_name, is_saved},
    pipeline::settings::Window,
};

#[derive(clap::Args)]
pub(super) struct CountArgs {
    /// Edge lists, CSV, TSV, Matrix Market, JSON Lines, Parquet, Arrow or saved samplers, read as one graph; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: SamplerArgs,
    /// The graph's name in the output [default: the first file's]
    #[arg(long, value_name = "NAME")]
    pub graph: Option<String>,
    #[command(flatten)]
    windows: WindowArgs,
    #[command(flatten)]
    pub read: ReadArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Windows")]
#[command(mut_arg("window", |flag| flag.requires("time")), mut_arg("grace", |flag| flag.requires("window")))]
#[command(mut_arg("step", |flag| flag.requires("window")))]
struct WindowArgs {
    #[command(flatten)]
    window: Flags<Window>,
    /// The column or JSON pointer with each edge's time: a Unix time, or a date in any spelling that has one meaning
    #[arg(long, value_name = "COLUMN", requires = "window")]
    time: Option<String>,
}

impl CountArgs {
    pub(super) fn saved_and_edge_files(&self) -> (Vec<PathBuf>, Vec<PathBuf>) {
        self.files.iter().cloned().partition(|path| is_saved(path))
    }

    pub(super) fn open(&self) -> anyhow::Result<Count> {
        let ((saved, edge_files), WindowArgs { window, time }) = (self.saved_and_edge_files(), &self.windows);
        Ok(Count {
            edges: self.read.open_changes(&edge_files)?.with_time(time.as_deref()),
            saved,
            graph: self.graph.clone().unwrap_or_else(|| graph_name(&self.files)),
            options: self.options,
            window: time.as_ref().map(|_| window.0),
        })
    }
}
