//! What can be told of a path before it is read.

use std::{
    fs::File,
    io::{Read, Seek},
    path::{Path, PathBuf},
};

use anyhow::Context;

use crate::{input::columnar, printable::printable};

/// A file to read.
pub(super) struct Input {
    pub path: PathBuf,
    /// Unknown for a pipe.
    pub bytes: Option<u64>,
    /// For a part of a folder, how many come before it.
    pub part: Option<usize>,
    pub is_columnar: bool,
}

impl Input {
    pub(super) fn new(path: &Path) -> anyhow::Result<Self> {
        let metadata =
            (!is_stdin(path)).then(|| path.metadata()).transpose().with_context(|| unreadable(path))?;
        let bytes = metadata.filter(|metadata| metadata.is_file()).map(|metadata| metadata.len());
        Ok(Self { path: path.to_owned(), bytes, part: None, is_columnar: is_columnar(path) })
    }
}

pub(super) fn is_columnar(path: &Path) -> bool {
    columnar::is_columnar(&first_bytes(path))
}

/// Only a regular file is looked into, since a pipe can be read only once.
pub(super) fn first_bytes(path: &Path) -> Vec<u8> {
    let read = || {
        let (mut file, mut start) = (File::open(path).ok()?, Vec::new());
        file.by_ref().take(16).read_to_end(&mut start).ok()?;
        // On some systems, all who open /dev/stdin share one position.
        file.seek_relative(-(start.len() as i64)).ok().map(|()| start)
    };
    (!is_stdin(path) && path.is_file()).then(read).flatten().unwrap_or_default()
}

/// A name for the graph in these files: the first one's, without its folder and usual endings.
pub(crate) fn graph_name(paths: &[PathBuf]) -> String {
    const ENDINGS: [&str; 18] = [
        "gz", "zst", "txt", "csv", "tsv", "mtx", "edges", "edgelist", "json", "jsonl", "ndjson", "sampler",
        "parquet", "snappy", "zstd", "arrow", "arrows", "feather",
    ];
    let Some(name) = paths.first().filter(|path| !is_stdin(path)).and_then(|path| path.file_name()) else {
        return "stdin".to_owned();
    };
    let mut name = name.to_string_lossy().into_owned();
    while let Some((stem, ending)) = name.rsplit_once('.')
        && !stem.is_empty()
        && ENDINGS.iter().any(|known| known.eq_ignore_ascii_case(ending))
    {
        name.truncate(stem.len());
    }
    name
}

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(super) fn unreadable(path: &Path) -> String {
    format!("can't read {}", shown(path))
}

pub(crate) fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy()).to_string()
}
