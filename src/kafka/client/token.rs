//! OAUTHBEARER: keeps librdkafka's clients supplied with tokens.
//!
//! librdkafka's own fetcher needs libcurl, and rdkafka's hook can't pass SASL extensions.

use std::{
    ffi::{CString, c_char},
    path::Path,
    sync::{Arc, OnceLock},
    thread,
    time::{Duration, SystemTime},
};

use anyhow::{anyhow, bail};
use rdkafka::{bindings as rd, client::NativeClient, types::RDKafkaRespErr};

use crate::{
    config::{Properties, Settings},
    http_client::{ClientCredentials, Token, TokenSource},
};

const RETRY: Duration = Duration::from_secs(5);

/// A process has one identity, so all its clients share a token.
static TOKENS: OnceLock<TokenSource> = OnceLock::new();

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
    let tokens = match TOKENS.get() {
        Some(tokens) => tokens,
        None => {
            let tokens = TokenSource::new(&grant(properties))?;
            TOKENS.get_or_init(|| tokens)
        }
    };
    Ok(tokens.current(SystemTime::now())?)
}

fn grant(properties: &Properties) -> ClientCredentials<'_> {
    let get = |name: &str| properties.get(&format!("sasl.oauthbearer.{name}"));
    ClientCredentials {
        url: get("token.endpoint.url").unwrap_or_default(),
        client_id: get("client.id").unwrap_or_default(),
        client_secret: get("client.secret").unwrap_or_default(),
        scope: get("scope"),
        ca_file: properties.get("https.ca.location").filter(|path| *path != "probe").map(Path::new),
        url_key: "sasl.oauthbearer.token.endpoint.url",
        client_keys: "sasl.oauthbearer.client.id, .client.secret, .scope",
    }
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
