//! How a command's error becomes a message and an exit code.

use std::{io, process::ExitCode};

use crate::job::Usage;

pub(super) fn report(error: &anyhow::Error) -> ExitCode {
    // A reader such as `head` has simply seen enough.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("error: {error:#}");
    #[cfg(feature = "service")]
    if needs_operator(error) {
        return ExitCode::from(78);
    }
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}

/// Whether trying again is no use until a setting, a topic, a right or the stored state has changed.
#[cfg(feature = "service")]
pub(super) fn needs_operator(error: &anyhow::Error) -> bool {
    error.is::<crate::config::BadSettings>() || error.is::<crate::engine::FatalError>()
}
