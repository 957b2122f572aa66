//! SASL logins that change: keeps librdkafka's clients supplied with tokens, and with passwords from files.
//!
//! librdkafka's own fetcher of tokens needs libcurl, and rdkafka's hook can't pass SASL extensions.

use std::{
    ffi::{CString, c_char},
    path::Path,
    sync::{Arc, OnceLock, Weak},
    thread,
    time::{Duration, SystemTime},
};

use anyhow::{anyhow, bail};
use rdkafka::{bindings as rd, client::NativeClient, types::RDKafkaRespErr};

use crate::{
    config::{Kafka, Properties, Secret, Settings},
    http_client::{ClientCredentials, Token, TokenSource, msk_tokens},
};

const RETRY: Duration = Duration::from_secs(5);
const READ_PASSWORD_EVERY: Duration = Duration::from_secs(1);

/// A process has one identity, so all its clients share a token.
static TOKENS: OnceLock<TokenSource> = OnceLock::new();

/// Fails if the settings ask for a token that can't be had.
pub(crate) fn try_credentials(settings: &Settings) -> anyhow::Result<()> {
    if uses_tokens(&settings.kafka) { current(&settings.kafka).map(drop) } else { Ok(()) }
}

/// The same without the token and the HTTP client that this process has.
pub(crate) fn try_credentials_afresh(settings: &Settings) -> anyhow::Result<()> {
    if uses_tokens(&settings.kafka) {
        token_source(&settings.kafka)?.current(SystemTime::now())?;
    }
    Ok(())
}

/// The user's name and password as they are now, by their properties.
pub(super) fn name_and_password(properties: &Properties) -> [(&'static str, Secret); 2] {
    ["sasl.username", "sasl.password"].map(|name| (name, properties.secret(name).current()))
}

/// Keeps the login of `client` fresh for as long as it lives.
pub(super) fn supply<T: Send + Sync + 'static>(
    settings: &Settings,
    client: &Arc<T>,
    native: fn(&T) -> &NativeClient,
) -> anyhow::Result<()> {
    let (client, kafka) = (Arc::downgrade(client), settings.kafka.clone());
    let has_file = name_and_password(&kafka.properties).iter().any(|(_, secret)| secret.file().is_some());
    if !uses_tokens(&kafka) && !has_file {
        return Ok(());
    }
    let (mut due, mut installed) = (SystemTime::UNIX_EPOCH, None);
    // The client is not held while a token is fetched, so that nothing delays its end.
    let mut renew = move |client: &Weak<T>| {
        if uses_tokens(&kafka) {
            let token = current(&kafka)?;
            client
                .upgrade()
                .map_or(Ok(()), |client| install_token(native(&client), &token, &kafka.properties))?;
            return Ok(token.renew_at);
        }
        let login = name_and_password(&kafka.properties).map(|(_, secret)| secret);
        if let Some(client) = client.upgrade().filter(|_| installed.as_ref() != Some(&login)) {
            install_password(native(&client), installed.insert(login))?;
        }
        anyhow::Ok(SystemTime::now() + READ_PASSWORD_EVERY)
    };
    thread::Builder::new().name("login".into()).spawn(move || {
        while client.strong_count() > 0 {
            if SystemTime::now() >= due {
                due = renew(&client).unwrap_or_else(|error| {
                    tracing::warn!("{error:#}");
                    SystemTime::now() + RETRY
                });
            }
            thread::sleep(Duration::from_millis(200));
        }
    })?;
    Ok(())
}

fn uses_tokens(kafka: &Kafka) -> bool {
    kafka.properties.get("sasl.mechanism") == Some("OAUTHBEARER")
}

fn current(kafka: &Kafka) -> anyhow::Result<Token> {
    let tokens = match TOKENS.get() {
        Some(tokens) => tokens,
        None => {
            let tokens = token_source(kafka)?;
            TOKENS.get_or_init(|| tokens)
        }
    };
    Ok(tokens.current(SystemTime::now())?)
}

fn token_source(kafka: &Kafka) -> anyhow::Result<TokenSource> {
    kafka.aws_region.as_deref().map_or_else(|| grant(&kafka.properties).tokens(), msk_tokens)
}

fn grant(properties: &Properties) -> ClientCredentials<'_> {
    let get = |name: &str| properties.get(&format!("sasl.oauthbearer.{name}"));
    ClientCredentials {
        url: get("token.endpoint.url").unwrap_or_default(),
        client_id: properties.secret("sasl.oauthbearer.client.id"),
        client_secret: properties.secret("sasl.oauthbearer.client.secret"),
        scope: get("scope"),
        ca_file: properties.get("https.ca.location").filter(|path| *path != "probe").map(Path::new),
        url_key: "sasl.oauthbearer.token.endpoint.url",
        client_keys: "sasl.oauthbearer.client.id, .client.secret, .scope",
    }
}

/// Open connections stay as they are, until the broker has them log in again.
fn install_password(client: &NativeClient, [name, password]: &[Secret; 2]) -> anyhow::Result<()> {
    let (name, password) = (CString::new(name.expose())?, CString::new(password.expose())?);
    // SAFETY: the call copies both strings. It fails only for a null one.
    unsafe { rd::rd_kafka_sasl_set_credentials(client.ptr(), name.as_ptr(), password.as_ptr()) };
    Ok(())
}

fn install_token(client: &NativeClient, token: &Token, properties: &Properties) -> anyhow::Result<()> {
    let value = CString::new(token.value.expose()).map_err(|_| anyhow!("the token holds a NUL character"))?;
    let principal = CString::new(properties.get("sasl.oauthbearer.client.id").unwrap_or("graphtap"))?;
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
    Ok(())
}
