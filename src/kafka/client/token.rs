//! OAUTHBEARER: tokens by the client credentials grant (RFC 6749, section 4.4), renewed before they expire.
//!
//! librdkafka's own fetcher needs libcurl, and rdkafka's hook can't pass SASL extensions.

use std::{
    ffi::{CString, c_char},
    path::Path,
    sync::{Arc, Mutex},
    thread,
    time::{Duration, SystemTime},
};

use anyhow::{Context, anyhow, bail};
use base64::{Engine, prelude::*};
use rdkafka::{bindings as rd, client::NativeClient, types::RDKafkaRespErr};
use serde_json::Value;

use crate::{
    config::{BadSettings, Properties, Secret, Settings},
    http::{Tls, agent},
    limits::MAX_TOKEN_REPLY_BYTES,
    lock::lock,
};

const TIMEOUT: Duration = Duration::from_secs(5);
const RETRY: Duration = Duration::from_secs(5);
/// For a token that does not say when it expires.
const ASSUMED_LIFE: Duration = Duration::from_secs(300);
const LONGEST_LIFE: Duration = Duration::from_secs(86_400);

/// A process has one identity, so all its clients share a token.
static CURRENT: Mutex<Option<Token>> = Mutex::new(None);

#[derive(Clone)]
struct Token {
    value: Secret,
    renew_at: SystemTime,
    expires_at: SystemTime,
}

/// Fails if the settings ask for a token that can't be had.
pub(crate) fn try_credentials(settings: &Settings) -> anyhow::Result<()> {
    if is_wanted(settings) { current(&settings.kafka.properties).map(drop) } else { Ok(()) }
}

/// Hands tokens to `client` for as long as it lives.
pub(super) fn supply<T: Send + Sync + 'static>(
    settings: &Settings,
    client: &Arc<T>,
    native: fn(&T) -> &NativeClient,
) -> anyhow::Result<()> {
    if !is_wanted(settings) {
        return Ok(());
    }
    let (client, properties) = (Arc::downgrade(client), settings.kafka.properties.clone());
    let mut due = SystemTime::UNIX_EPOCH;
    thread::Builder::new().name("tokens".into()).spawn(move || {
        while client.strong_count() > 0 {
            if SystemTime::now() >= due {
                let token = current(&properties);
                let Some(client) = client.upgrade() else { return };
                due = token.and_then(|token| install(native(&client), &token, &properties)).unwrap_or_else(
                    |error| {
                        tracing::warn!("{error:#}");
                        SystemTime::now() + RETRY
                    },
                );
            }
            thread::sleep(Duration::from_millis(200));
        }
    })?;
    Ok(())
}

fn is_wanted(settings: &Settings) -> bool {
    settings.kafka.properties.get("sasl.mechanism") == Some("OAUTHBEARER")
}

fn current(properties: &Properties) -> anyhow::Result<Token> {
    let mut current = lock(&CURRENT);
    let now = SystemTime::now();
    match &mut *current {
        Some(token) if now < token.renew_at => Ok(token.clone()),
        Some(token) if now + TIMEOUT < token.expires_at => {
            match fetch(properties) {
                Ok(renewed) => *token = renewed,
                Err(error) => {
                    tracing::warn!("{error:#}; the last token is still valid");
                    token.renew_at = token.expires_at.min(SystemTime::now() + RETRY);
                }
            }
            Ok(token.clone())
        }
        _ => Ok(current.insert(fetch(properties)?).clone()),
    }
}

fn fetch(properties: &Properties) -> anyhow::Result<Token> {
    let get = |name: &str| properties.get(&format!("sasl.oauthbearer.{name}")).unwrap_or_default();
    let url = get("token.endpoint.url");
    let ca_file = properties.get("https.ca.location").filter(|path| *path != "probe").map(Path::new);
    // Not URL-encoded first, as in Kafka's own clients.
    let credentials = BASE64_STANDARD.encode(format!("{}:{}", get("client.id"), get("client.secret")));
    let form = [("grant_type", "client_credentials"), ("scope", get("scope"))];
    let asked_at = SystemTime::now();
    let (status, body) = agent(TIMEOUT, Tls { ca_file, identity: None })?
        .post(url)
        .header("Authorization", format!("Basic {credentials}"))
        .header("Accept", "application/json")
        .send_form(form.into_iter().filter(|(_, value)| !value.is_empty()))
        .and_then(|mut reply| {
            Ok((reply.status(), reply.body_mut().with_config().limit(MAX_TOKEN_REPLY_BYTES).read_to_vec()?))
        })
        .with_context(|| format!("can't get a token from {url} (sasl.oauthbearer.token.endpoint.url)"))?;
    let reply: Value = serde_json::from_slice(&body).unwrap_or_default();
    if status.is_server_error() || status == 429 {
        bail!("can't get a token from {url}: it answered {status}");
    }
    let Some(value) = reply["access_token"].as_str().filter(|_| status.is_success()) else {
        // Only the standard's own codes are repeated, since free text could hold the secret.
        let codes =
            ["invalid_client", "invalid_scope", "invalid_request", "invalid_grant", "unauthorized_client"];
        let code = codes.iter().find(|code| reply["error"] == **code).map(|code| format!(", {code}"));
        bail!(BadSettings(format!(
            "{url} gave no token ({status}{})\nremedy: check sasl.oauthbearer.client.id, .client.secret, .scope and \
             .token.endpoint.url",
            code.unwrap_or_default()
        )));
    };
    let life = life(&reply, value, asked_at);
    Ok(Token { value: value.into(), renew_at: asked_at + life.mul_f64(0.75), expires_at: asked_at + life })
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

/// Returns when the next token is due.
fn install(client: &NativeClient, token: &Token, properties: &Properties) -> anyhow::Result<SystemTime> {
    let value = CString::new(token.value.expose()).map_err(|_| anyhow!("the token holds a NUL character"))?;
    let principal = CString::new(properties.get("sasl.oauthbearer.client.id").unwrap_or_default())?;
    let pairs = properties.get("sasl.oauthbearer.extensions").unwrap_or_default().split(',');
    let words =
        pairs.filter_map(|pair| pair.split_once('=')).flat_map(|(key, value)| [key.trim(), value.trim()]);
    let extensions = words.map(CString::new).collect::<Result<Vec<_>, _>>()?;
    let mut pointers: Vec<*const c_char> = extensions.iter().map(|word| word.as_ptr()).collect();
    let expiry = token.expires_at.duration_since(SystemTime::UNIX_EPOCH)?.as_millis() as i64;
    let mut reason = [0; 256];
    // SAFETY: every pointer outlives the call, which copies what it keeps.
    let code = unsafe {
        rd::rd_kafka_oauthbearer_set_token(
            client.ptr(),
            value.as_ptr(),
            expiry,
            principal.as_ptr(),
            pointers.as_mut_ptr(),
            pointers.len(),
            reason.as_mut_ptr(),
            reason.len(),
        )
    };
    // The reason would quote the token.
    if code != RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR {
        bail!(
            "the token has expired already, or it or sasl.oauthbearer.extensions holds an illegal character"
        );
    }
    Ok(token.renew_at)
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
