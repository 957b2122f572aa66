//! Checks the files and web addresses that settings name.

use std::path::PathBuf;

/// The address is printed in errors, so it may hold no password.
pub(super) fn web_address(text: &str) -> Result<String, String> {
    let url = url::Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.ok_or("this must be an address that starts with http:// or https://")?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err("take the name and password out of the address; they have settings of their own".into());
    }
    Ok(text.trim().to_owned())
}

/// A key pasted where its path belongs must not be echoed.
pub(super) fn readable_file(path: &str) -> Result<PathBuf, String> {
    if path.contains("-----BEGIN") {
        return Err("this takes the path of a file, not its content".into());
    }
    std::fs::File::open(path).map(|_| path.into()).map_err(|error| format!("can't read {path:?}: {error}"))
}
