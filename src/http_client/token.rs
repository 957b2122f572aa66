//! Bearer tokens that are renewed before they expire.

use std::{
    sync::Mutex,
    time::{Duration, Instant, SystemTime},
};

use crate::{
    config::{BadSettings, Secret},
    lock::lock,
};

/// For one request to whoever issues tokens.
pub(super) const TIMEOUT: Duration = Duration::from_secs(5);
/// How long the endpoint is left alone after it has failed, or has replaced a token that was refused.
const REST: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub(crate) struct Token {
    pub value: Secret,
    pub renew_at: SystemTime,
    pub expires_at: SystemTime,
}

impl Token {
    pub(super) fn new(value: &str, issued_at: SystemTime, life: Duration) -> Self {
        Self { value: value.into(), renew_at: issued_at + life.mul_f64(0.75), expires_at: issued_at + life }
    }
}

/// Why there is no token.
#[derive(Clone, Debug)]
pub(crate) struct TokenError {
    pub message: String,
    /// Whether the endpoint refused the client, so that asking again won't help.
    pub is_lasting: bool,
}

impl From<TokenError> for anyhow::Error {
    fn from(TokenError { message, is_lasting }: TokenError) -> Self {
        if is_lasting { BadSettings(message).into() } else { Self::msg(message) }
    }
}

/// One client's token, which all threads share.
pub(crate) struct TokenSource {
    fetch: Box<dyn Fn() -> Result<Token, TokenError> + Send + Sync>,
    held: Mutex<CachedToken>,
}

#[derive(Default)]
struct CachedToken {
    token: Option<Token>,
    failure: Option<(TokenError, Instant)>,
    refused_at: Option<Instant>,
}

impl TokenSource {
    /// Makes no request yet.
    pub(super) fn new(fetch: impl Fn() -> Result<Token, TokenError> + Send + Sync + 'static) -> Self {
        Self { fetch: Box::new(fetch), held: Mutex::default() }
    }

    /// A token that is valid at `now`. If it can't be renewed, the last one serves until it expires.
    pub(crate) fn current(&self, now: SystemTime) -> Result<Token, TokenError> {
        let held = &mut *lock(&self.held);
        if let Some(token) = held.token.as_ref().filter(|token| now < token.renew_at) {
            return Ok(token.clone());
        }
        let failure = match held.failure.as_ref().filter(|(_, at)| at.elapsed() < REST) {
            Some((failure, _)) => failure.clone(),
            None => match (self.fetch)() {
                Ok(token) => return Ok(held.token.insert(token).clone()),
                Err(failure) => held.failure.insert((failure, Instant::now())).0.clone(),
            },
        };
        let Some(token) = held.token.as_mut().filter(|token| now + TIMEOUT < token.expires_at) else {
            return Err(failure);
        };
        tracing::warn!("{}; the last token has not expired", failure.message);
        token.renew_at = token.expires_at.min(now + REST);
        Ok(token.clone())
    }

    /// Has a token renewed early, since a server has refused it. It isn't dropped: others may still take it.
    pub(super) fn refused(&self, value: &Secret) {
        let held = &mut *lock(&self.held);
        if let Some(token) = held.token.as_mut().filter(|token| token.value == *value)
            && held.refused_at.is_none_or(|at| at.elapsed() >= REST)
        {
            (token.renew_at, held.refused_at) = (SystemTime::UNIX_EPOCH, Some(Instant::now()));
        }
    }
}
