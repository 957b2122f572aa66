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

/// Takes `HOST:PORT`, with or without `http://` before it.
pub(super) fn host_and_port(text: &str) -> Result<String, String> {
    let address = text.trim().trim_start_matches("http://").trim_end_matches('/');
    let is_valid = address.rsplit_once(':').is_some_and(|(host, port)| {
        port.parse::<u16>().is_ok_and(|port| port > 0)
            && url::Host::parse(host).is_ok_and(|host| !["0.0.0.0", "[::]"].contains(&&*host.to_string()))
    });
    is_valid
        .then(|| address.to_owned())
        .ok_or_else(|| "give the HOST:PORT at which other instances reach this one".into())
}

/// A key pasted where its path belongs must not be echoed.
pub(super) fn readable_file(path: &str) -> Result<PathBuf, String> {
    if path.contains("-----BEGIN") {
        return Err("this takes the path of a file, not its content".into());
    }
    std::fs::File::open(path).map(|_| path.into()).map_err(|error| format!("can't read {path:?}: {error}"))
}
