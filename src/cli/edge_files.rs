//! The flags that say how to read edge files.

use std::path::PathBuf;

use encoding_rs::Encoding;

use super::{flags::Flags, progress::Terminal};
use crate::{
    input::{FileFormat, FileOptions, Mapping},
    job::{EdgeStream, Source},
};

#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Reading files (only where the guess is wrong)")]
pub(super) struct ReadArgs {
    /// The files' format; Parquet, Arrow, gzip and zstd are always known by content
    #[arg(long, value_enum, default_value_t, hide_default_value = true)]
    format: FileFormat,
    #[command(flatten)]
    mapping: Flags<Mapping>,
    /// With `--deletions row`, the column or JSON pointer that names the row; several have commas between them
    #[arg(long, value_name = "COLUMN")]
    key: Option<String>,
    /// What stands between columns: one character, `tab` or `space`
    #[arg(long, value_name = "CHAR", value_parser = FileOptions::parse_delimiter)]
    delimiter: Option<u8>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is an edge
    #[arg(long)]
    no_header: bool,
    /// Pass over this many lines at the top of each file
    #[arg(long, value_name = "N", default_value_t, hide_default_value = true)]
    skip_lines: usize,
    /// The characters that start a comment line, or `none` [default: # and %]
    #[arg(long, value_name = "CHARS")]
    comments: Option<String>,
    /// Such as `shift_jis` or `windows-1251` [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME", value_parser = FileOptions::parse_encoding)]
    encoding: Option<&'static Encoding>,
    /// Count the lines that can't be read and go on, rather than stop at the first
    #[arg(long)]
    skip_bad_lines: bool,
}

impl ReadArgs {
    pub(super) fn mapping(&self) -> &Mapping {
        &self.mapping.0
    }

    /// The files as one stream of edges, for a command that only adds them. `-` is standard input.
    pub(super) fn open(&self, paths: &[PathBuf]) -> anyhow::Result<EdgeStream> {
        EdgeStream::of_adds(Source::Paths(paths.to_vec()), self.options(), Terminal::new())
    }

    /// The same for a command that takes every change.
    pub(super) fn open_changes(&self, paths: &[PathBuf]) -> anyhow::Result<EdgeStream> {
        EdgeStream::of_changes(Source::Paths(paths.to_vec()), self.options(), Terminal::new())
    }

    fn options(&self) -> FileOptions {
        FileOptions {
            format: self.format,
            mapping: Mapping { key: self.key.clone(), ..self.mapping.0.clone() },
            delimiter: self.delimiter,
            has_header: (self.header || self.no_header).then_some(self.header),
            skip_lines: self.skip_lines,
            comments: self.comments.clone(),
            encoding: self.encoding,
            skip_bad_lines: self.skip_bad_lines,
        }
    }
}

/// For a command that only adds edges. It still takes these flags, so that its refusal can name a command that applies them.
pub(super) fn hide_deletions(flag: clap::Arg) -> clap::Arg {
    if ["deletions", "key"].contains(&flag.get_id().as_str()) { flag.hide(true) } else { flag }
}
