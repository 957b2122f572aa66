//! A folder of Parquet or Arrow files, as Spark, Hive and Arrow write a table.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, bail};

use super::paths::{Input, is_columnar, shown, unreadable};

/// These keep the files of earlier versions beside the present ones, and only their log tells them apart.
const LOGGED_TABLES: [(&str, &str); 2] = [("_delta_log", "Delta Lake"), (".hoodie", "Hudi")];

/// A link may lead back to a folder above it.
const MAX_DEPTH: usize = 32;

/// Its files at any depth, in the order of their names, and a note if it passes over others.
pub(super) fn parts(folder: &Path) -> anyhow::Result<(Vec<Input>, Option<String>)> {
    let mut files = Vec::new();
    walk(folder, 0, &mut files)?;
    let (parts, others): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|path| has_columnar_name(path) || is_columnar(path));
    if parts.is_empty() {
        bail!("{}: it is a folder with no Parquet or Arrow file; name the files in it", unreadable(folder));
    }
    let note = others.first().map(|first| match others.len() - 1 {
        0 => format!("{} is neither Parquet nor Arrow, and is passed over", shown(first)),
        more => {
            format!("{} and {more} more are neither Parquet nor Arrow, and are passed over", shown(first))
        }
    });
    let input = |(part, path)| Ok(Input { part: Some(part), is_columnar: true, ..Input::new(path)? });
    Ok((parts.iter().map(PathBuf::as_path).enumerate().map(input).collect::<anyhow::Result<_>>()?, note))
}

/// A damaged file must not pass for something that a folder merely also holds.
fn has_columnar_name(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default();
    ["parquet", "parq", "arrow", "arrows", "feather"].iter().any(|known| ending.eq_ignore_ascii_case(known))
}

fn walk(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> anyhow::Result<()> {
    if depth > MAX_DEPTH {
        bail!("{}: it lies more than {MAX_DEPTH} folders deep", unreadable(folder));
    }
    let mut paths = entries(folder)?;
    if let Some(kind) = logged_table(folder) {
        bail!(
            "{}: it is a table of {kind}, whose files may hold rows that have been replaced or deleted; export it as \
             plain Parquet, or give Python a frame of it",
            unreadable(folder)
        );
    }
    paths.sort_by_cached_key(|path| natural(&name(path)));
    for path in paths {
        let name = name(&path);
        // Such as `_SUCCESS`, `_temporary` and `.part-0.crc`. A partition's column may begin with `_` too.
        if name.starts_with('.') || (name.starts_with('_') && !name.contains('=')) {
            continue;
        } else if path.is_dir() {
            walk(&path, depth + 1, files)?;
        } else {
            files.push(path);
        }
    }
    Ok(())
}

fn entries(folder: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    entries.with_context(|| unreadable(folder))
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn logged_table(folder: &Path) -> Option<&'static str> {
    let is_iceberg = || {
        let metadata = entries(&folder.join("metadata")).unwrap_or_default();
        metadata.iter().any(|path| name(path).ends_with(".metadata.json")).then_some("Iceberg")
    };
    LOGGED_TABLES.iter().find(|(log, _)| folder.join(log).is_dir()).map(|(_, kind)| *kind).or_else(is_iceberg)
}

/// Puts `hour=9` before `hour=10`, so that windows get their edges in order.
fn natural(name: &str) -> Vec<Vec<u8>> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let padded = |run: &[u8]| {
        let zeros = if run[0].is_ascii_digit() { 20_usize.saturating_sub(run.len()) } else { 0 };
        [&vec![b'0'; zeros], run].concat()
    };
    runs.map(padded).chain([name.as_bytes().to_vec()]).collect()
}
