//! Why a replica gave no answer, and what that means when none did.

use std::{fmt, time::Duration};

use crate::{config::BadSettings, http_client::token::TokenError};

// The registry's own codes.
const SUBJECT_NOT_FOUND: u32 = 40401;
const VERSION_NOT_FOUND: u32 = 40402;
const SCHEMA_NOT_FOUND: u32 = 40403;

#[derive(Clone, Default)]
pub(super) struct Failure {
    pub kind: Kind,
    pub message: String,
    pub retry_after: Option<Duration>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Kind {
    /// It may answer later.
    #[default]
    Outage,
    /// It doesn't know who is asking, or the token endpoint doesn't.
    Unauthorized,
    Forbidden,
    /// A 404 without a code of the registry's, which may be a proxy's or a wrong address's.
    NoRoute,
    /// The subject or its version is missing, in these words.
    NoVersion(String),
    NoSchema,
    /// The subject can't take the schema, whichever replica is asked.
    Rejected,
}

impl Kind {
    pub(super) fn of(status: u16, code: Option<u32>, said: &str) -> Self {
        match (status, code) {
            (401, _) => Self::Unauthorized,
            (403, _) => Self::Forbidden,
            (404, Some(SUBJECT_NOT_FOUND | VERSION_NOT_FOUND)) => Self::NoVersion(said.to_owned()),
            (404, Some(SCHEMA_NOT_FOUND)) => Self::NoSchema,
            (404, _) => Self::NoRoute,
            (409 | 422, _) => Self::Rejected,
            _ => Self::Outage,
        }
    }

    pub(super) fn is_missing(&self) -> bool {
        matches!(self, Self::NoVersion(_) | Self::NoSchema)
    }
}

impl From<TokenError> for Failure {
    fn from(TokenError { message, is_lasting }: TokenError) -> Self {
        Self { kind: if is_lasting { Kind::Unauthorized } else { Kind::Outage }, message, retry_after: None }
    }
}

/// One for each replica that was asked.
pub(super) struct Failures(pub Vec<Failure>);

impl Failures {
    pub(super) fn kinds(&self) -> impl Iterator<Item = &Kind> {
        self.0.iter().map(|failure| &failure.kind)
    }
}

impl fmt::Display for Failures {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut messages: Vec<_> = self.0.iter().map(|failure| failure.message.as_str()).collect();
        // Without a token, all fail alike.
        messages.dedup();
        f.write_str(&messages.join("; "))
    }
}

/// A [`BadSettings`] if asking again won't help: wrong credentials, or a schema that the subject can't take.
impl From<Failures> for anyhow::Error {
    fn from(failures: Failures) -> Self {
        let is_lasting = failures.kinds().all(|kind| matches!(kind, Kind::Unauthorized | Kind::Forbidden))
            || failures.kinds().any(|kind| *kind == Kind::Rejected);
        if is_lasting { BadSettings(failures.to_string()).into() } else { Self::msg(failures.to_string()) }
    }
}
