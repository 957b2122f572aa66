//! How a command's error becomes a message and an exit code.

use std::{io, process::ExitCode};

/// A command line that makes no sense: exit code 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Usage(pub String);

pub(super) fn report(error: &anyhow::Error) -> ExitCode {
    // A reader such as `head` has simply seen enough.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("error: {error:#}");
    #[cfg(feature = "service")]
    if error.is::<crate::config::BadSettings>() {
        return ExitCode::from(78);
    }
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}
