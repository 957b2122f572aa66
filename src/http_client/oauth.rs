//! Tokens by the client credentials grant (RFC 6749, section 4.4), renewed before they expire.

use std::{
    path::Path,
    sync::Mutex,
    time::{Duration, Instant, SystemTime},
};

use base64::{Engine, prelude::*};
use serde_json::Value;
use ureq::http::Request;

use super::{Agent, Tls};
use crate::{
    config::{BadSettings, Secret},
    limits::MAX_TOKEN_REPLY_BYTES,
    lock::lock,
};

const TIMEOUT: Duration = Duration::from_secs(5);
/// How long the endpoint is left alone after it has failed, or has replaced a token that was refused.
const REST: Duration = Duration::from_secs(5);
/// For a token that does not say when it expires.
const ASSUMED_LIFE: Duration = Duration::from_secs(300);
const LONGEST_LIFE: Duration = Duration::from_secs(86_400);

/// Whom to ask for tokens, and as whom.
pub(crate) struct ClientCredentials<'a> {
    pub url: &'a str,
    pub client_id: &'a str,
    pub client_secret: &'a str,
    pub scope: Option<&'a str>,
    pub ca_file: Option<&'a Path>,
    /// For messages: the key that `url` comes from, and those of the client and the scope.
    pub url_key: &'static str,
    pub client_keys: &'static str,
}

#[derive(Clone)]
pub(crate) struct Token {
    pub value: Secret,
    pub renew_at: SystemTime,
    pub expires_at: SystemTime,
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
    endpoint: Endpoint,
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
    pub(crate) fn new(grant: &ClientCredentials) -> anyhow::Result<Self> {
        Ok(Self { endpoint: Endpoint::new(grant)?, held: Mutex::default() })
    }

    /// A token that is valid at `now`. If it can't be renewed, the last one serves until it expires.
    pub(crate) fn current(&self, now: SystemTime) -> Result<Token, TokenError> {
        let held = &mut *lock(&self.held);
        if let Some(token) = held.token.as_ref().filter(|token| now < token.renew_at) {
            return Ok(token.clone());
        }
        let failure = match held.failure.as_ref().filter(|(_, at)| at.elapsed() < REST) {
            Some((failure, _)) => failure.clone(),
            None => match self.endpoint.ask() {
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

struct Endpoint {
    agent: Agent,
    url: String,
    authorization: Secret,
    form: String,
    url_key: &'static str,
    client_keys: &'static str,
}

impl Endpoint {
    fn new(grant: &ClientCredentials) -> anyhow::Result<Self> {
        // Not URL-encoded first, as in Kafka's own clients.
        let credentials = BASE64_STANDARD.encode(format!("{}:{}", grant.client_id, grant.client_secret));
        let scope = grant.scope.filter(|scope| !scope.is_empty()).map(|scope| ("scope", scope));
        let fields = [("grant_type", "client_credentials")].into_iter().chain(scope);
        Ok(Self {
            agent: Agent::new(TIMEOUT, Tls { ca_file: grant.ca_file, identity: None })?,
            url: grant.url.to_owned(),
            authorization: format!("Basic {credentials}").as_str().into(),
            form: url::form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish(),
            url_key: grant.url_key,
            client_keys: grant.client_keys,
        })
    }

    fn ask(&self) -> Result<Token, TokenError> {
        let Self { url, url_key, client_keys, .. } = self;
        let (asked_at, route) = (SystemTime::now(), self.agent.route(url));
        let passing = |cause: String| TokenError {
            message: format!("can't get a token from {url} ({url_key}){route}: {cause}"),
            is_lasting: false,
        };
        let request = Request::post(url)
            .header("Authorization", self.authorization.expose())
            .header("Accept", "application/json")
            .header("Content-Type", "application/x-www-form-urlencoded")
            .body(self.form.as_str());
        let reply =
            self.agent.send(request, MAX_TOKEN_REPLY_BYTES).map_err(|error| passing(error.to_string()))?;
        let (status, reply) =
            (reply.status(), serde_json::from_slice::<Value>(reply.body()).unwrap_or_default());
        if matches!(status.as_u16(), 407 | 408 | 429 | 500..) {
            return Err(passing(format!("it answered {status}")));
        }
        let Some(value) = reply["access_token"].as_str().filter(|_| status.is_success()) else {
            // Only the standard's own codes are repeated, since free text could hold the secret.
            let codes = [
                "invalid_client",
                "invalid_scope",
                "invalid_request",
                "invalid_grant",
                "unauthorized_client",
            ];
            let code = codes.iter().find(|code| reply["error"] == **code).map(|code| format!(", {code}"));
            let message = format!(
                "{url}{route} gave no token ({status}{})\nremedy: check {client_keys} and {url_key}",
                code.unwrap_or_default()
            );
            return Err(TokenError { message, is_lasting: true });
        };
        let life = life(&reply, value, asked_at);
        Ok(Token {
            value: value.into(),
            renew_at: asked_at + life.mul_f64(0.75),
            expires_at: asked_at + life,
        })
    }
}

/// The shorter of what the reply says and, if the token is a JWT, what the token says.
fn life(reply: &Value, token: &str, now: SystemTime) -> Duration {
    let seconds = |value: &Value| {
        Duration::try_from_secs_f64(value.as_f64().or_else(|| value.as_str()?.parse().ok())?).ok()
    };
    let claimed = || {
        let claims = BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?).ok()?;
        let expiry = seconds(&serde_json::from_slice::<Value>(&claims).ok()?["exp"])?;
        expiry.checked_sub(now.duration_since(SystemTime::UNIX_EPOCH).ok()?)
    };
    let life = seconds(&reply["expires_in"]).into_iter().chain(claimed()).min();
    life.unwrap_or(ASSUMED_LIFE).clamp(Duration::from_secs(1), LONGEST_LIFE)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_token_lives_as_long_as_the_shorter_of_its_two_claims() {
        let now = SystemTime::UNIX_EPOCH + Duration::from_secs(1000);
        let jwt = format!("e30.{}.", BASE64_URL_SAFE_NO_PAD.encode(r#"{"exp":1060}"#));
        assert_eq!(life(&json!({"expires_in": 3600}), &jwt, now).as_secs(), 60);
        assert_eq!(life(&json!({"expires_in": "30"}), &jwt, now).as_secs(), 30);
        assert_eq!(life(&json!({"expires_in": -1}), "opaque", now), ASSUMED_LIFE);
        assert_eq!(life(&json!({"expires_in": 1e18}), "opaque", now), LONGEST_LIFE);
    }
}
