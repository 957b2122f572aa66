//! Tokens by the client credentials grant (RFC 6749, section 4.4).

use std::{
    path::Path,
    time::{Duration, SystemTime},
};

use base64::{Engine, prelude::*};
use serde_json::Value;
use ureq::http::Request;

use super::{
    Agent, Tls,
    token::{TIMEOUT, Token, TokenError, TokenSource},
};
use crate::{config::Secret, limits::MAX_TOKEN_REPLY_BYTES};

/// For a token that does not say when it expires.
const ASSUMED_LIFE: Duration = Duration::from_secs(300);
const LONGEST_LIFE: Duration = Duration::from_secs(86_400);

/// Whom to ask for tokens, and as whom.
pub(crate) struct ClientCredentials<'a> {
    pub url: &'a str,
    pub client_id: Secret,
    pub client_secret: Secret,
    pub scope: Option<&'a str>,
    pub ca_file: Option<&'a Path>,
    /// For messages: the key that `url` comes from, and those of the client and the scope.
    pub url_key: &'static str,
    pub client_keys: &'static str,
}

impl ClientCredentials<'_> {
    /// Makes no request yet.
    pub(crate) fn tokens(&self) -> anyhow::Result<TokenSource> {
        let endpoint = Endpoint::new(self)?;
        Ok(TokenSource::new(move || endpoint.ask()))
    }
}

/// What follows `Basic` in an `Authorization` header. As in Kafka's own clients, it is not URL-encoded first.
pub(super) fn basic(login: &[Secret; 2]) -> Secret {
    let [name, password] = login.each_ref().map(Secret::current);
    BASE64_STANDARD.encode(format!("{}:{}", name.expose(), password.expose())).as_str().into()
}

struct Endpoint {
    agent: Agent,
    url: String,
    login: [Secret; 2],
    form: String,
    url_key: &'static str,
    client_keys: &'static str,
}

impl Endpoint {
    fn new(grant: &ClientCredentials) -> anyhow::Result<Self> {
        let scope = grant.scope.filter(|scope| !scope.is_empty()).map(|scope| ("scope", scope));
        let fields = [("grant_type", "client_credentials")].into_iter().chain(scope);
        Ok(Self {
            agent: Agent::new(TIMEOUT, Tls { ca_file: grant.ca_file, identity: None })?,
            url: grant.url.to_owned(),
            login: [grant.client_id.clone(), grant.client_secret.clone()],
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
            .header("Authorization", format!("Basic {}", basic(&self.login).expose()))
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
        Ok(Token::new(value, asked_at, life(&reply, value, asked_at)))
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
