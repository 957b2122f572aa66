//! Text that must not be printed, and that may change while graphtap runs.

use std::{
    fmt,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use crate::{limits::MAX_SETTINGS_FILE_BYTES, lock::lock};

/// A password, a key or the name that goes with one. It has no `Display`, and its `Debug` shows nothing.
#[derive(Clone)]
pub(crate) struct Secret {
    text: String,
    file: Option<Arc<SecretFile>>,
}

struct SecretFile {
    path: PathBuf,
    /// Its last usable content, and whether the last read failed.
    latest: Mutex<(String, bool)>,
}

impl Secret {
    pub(super) fn from_file(path: &Path) -> Result<Self, String> {
        let text = read_value(path)?;
        let file = SecretFile { path: path.to_owned(), latest: Mutex::new((text.clone(), false)) };
        // A pipe can be read only once.
        Ok(Self { text, file: path.is_file().then(|| Arc::new(file)) })
    }

    /// As it was when this value was made.
    pub(crate) fn expose(&self) -> &str {
        &self.text
    }

    pub(crate) fn file(&self) -> Option<&Path> {
        self.file.as_ref().map(|file| &*file.path)
    }

    /// Reads its file again, if it has one. While that is missing or empty, as during a rewrite, the last value serves.
    pub(crate) fn current(&self) -> Self {
        let Some(file) = &self.file else { return self.clone() };
        let ((latest, has_failed), path) = (&mut *lock(&file.latest), file.path.display());
        let usable = |text: String| match text {
            _ if text == *latest => Ok(text),
            _ if text.is_empty() => Err("it is empty".to_owned()),
            _ if text.contains('\0') => Err("it holds a NUL character".to_owned()),
            _ => Ok(text),
        };
        let found = read_value(&file.path).and_then(usable);
        let had_failed = std::mem::replace(has_failed, found.is_err());
        match found {
            Ok(text) if text != *latest => {
                tracing::info!("{path} has changed, and logins use its new content");
                *latest = text;
            }
            Err(problem) if !had_failed => tracing::warn!("{path}: {problem}; logins use its last content"),
            _ => {}
        }
        Self { text: latest.clone(), file: self.file.clone() }
    }

    /// `text` without the secret. A very short one is left, since it would match by chance and so be given away.
    pub(crate) fn hide_in(&self, text: &str) -> String {
        let latest = self.file.as_ref().map(|file| lock(&file.latest).0.clone());
        let secrets = latest.iter().chain([&self.text]).filter(|secret| secret.len() >= 6);
        secrets.fold(text.to_owned(), |text, secret| text.replace(secret, "[hidden]"))
    }
}

fn read_value(path: &Path) -> Result<String, String> {
    Ok(read_text(path)?.trim_end_matches(['\r', '\n']).to_owned())
}

/// A file of settings or of one value.
pub(super) fn read_text(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_SETTINGS_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("can't read it: {error}"))?;
    if bytes.len() > MAX_SETTINGS_FILE_BYTES {
        return Err(format!("it is larger than {MAX_SETTINGS_FILE_BYTES} bytes"));
    }
    // Windows editors add a byte order mark, and some write UTF-16.
    match encoding_rs::UTF_8.decode(&bytes) {
        (text, _, false) => Ok(text.into_owned()),
        _ => Err("it is not UTF-8 text".into()),
    }
}

impl From<&str> for Secret {
    fn from(text: &str) -> Self {
        Self { text: text.to_owned(), file: None }
    }
}

impl PartialEq for Secret {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("[hidden]")
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_secret_from_a_pipe_is_read_once() {
        let (from, mut to) = std::io::pipe().unwrap();
        std::io::Write::write_all(&mut to, b"piped\n").unwrap();
        drop(to);
        let path = format!("/dev/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&from));
        let secret = Secret::from_file(path.as_ref()).unwrap();
        assert_eq!((secret.current().expose(), secret.file()), ("piped", None));
    }

    #[test]
    fn a_secret_follows_its_file_and_outlasts_a_rewrite() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("password");
        fs::write(&path, "the first\n").unwrap();
        let secret = Secret::from_file(&path).unwrap();
        fs::write(&path, "the second\r\n").unwrap();
        assert_eq!(secret.current().expose(), "the second");
        for unusable in [&b""[..], b"a\0b", b"\xc3("] {
            fs::write(&path, unusable).unwrap();
            assert_eq!(secret.current().expose(), "the second");
        }
        fs::remove_file(&path).unwrap();
        assert_eq!(secret.current().expose(), "the second");
        assert_eq!(secret.hide_in("the first, the second"), "[hidden], [hidden]");
    }
}
