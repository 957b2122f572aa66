//! The file that `--save` writes.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, bail};

use crate::job::{Usage, is_saved, is_stdin, shown};

pub(super) struct SaveTarget {
    name: String,
    /// With links followed, so that a link stays one.
    path: PathBuf,
    /// Beside it, since a rename can't cross file systems.
    draft: PathBuf,
}

impl SaveTarget {
    /// Fails now, not after the edges have been read, where the file can't or shouldn't be written.
    pub(super) fn new(given: &Path, edge_files: &[PathBuf]) -> anyhow::Result<Self> {
        let (name, path) = (shown(given), given.canonicalize().unwrap_or_else(|_| given.to_owned()));
        let existing = path.metadata().ok();
        if is_stdin(given) || name.ends_with('/') || existing.as_ref().is_some_and(|it| !it.is_file()) {
            bail!(Usage(format!("--save needs the name of a regular file, which {name} is not")));
        }
        if edge_files.iter().any(|file| file.canonicalize().is_ok_and(|file| file == path)) {
            bail!(Usage(format!("--save would overwrite {name}, which is one of the edge files")));
        }
        // As in `--save *.csv`, where the name has been left out.
        if existing.is_some_and(|it| it.len() > 0) && !is_saved(&path) {
            bail!(Usage(format!(
                "--save would overwrite {name}, which is not a saved sampler; remove it, or give another name"
            )));
        }
        let target =
            Self { name, draft: path.with_added_extension(format!("{}.tmp", std::process::id())), path };
        let tried = File::create_new(&target.draft).and_then(|_| fs::remove_file(&target.draft));
        tried.with_context(|| target.unwritable())?;
        Ok(target)
    }

    /// Whatever happens, the file is either as it was or whole.
    pub(super) fn write(&self, bytes: &[u8]) -> anyhow::Result<()> {
        let draft = File::create_new(&self.draft).with_context(|| self.unwritable())?;
        let written = self.replace(draft, bytes).inspect_err(|_| _ = fs::remove_file(&self.draft));
        written.with_context(|| self.unwritable())
    }

    fn replace(&self, mut draft: File, bytes: &[u8]) -> io::Result<()> {
        if let Ok(old) = self.path.metadata() {
            draft.set_permissions(old.permissions())?;
        }
        draft.write_all(bytes)?;
        draft.sync_all()?;
        fs::rename(&self.draft, &self.path)
    }

    fn unwritable(&self) -> String {
        format!("can't write {}", self.name)
    }
}
