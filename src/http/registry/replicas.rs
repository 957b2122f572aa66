//! One request to a registry: to whichever replica answers, and no sooner than it allows.

use std::{
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    time::{Duration, Instant},
};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, de::DeserializeOwned};
use ureq::http::{Request, Response};

use crate::{
    config::{self, BadSettings},
    http::{Tls, agent},
    input::printable,
    limits::{MAX_RECORD_BYTES, MAX_REGISTRY_WAIT},
    lock::lock,
};

const TIMEOUT: Duration = Duration::from_secs(5);
const MEDIA_TYPE: &str = "application/vnd.schemaregistry.v1+json";
const SHOWN_CHARS: usize = 300;

pub(super) struct Replicas {
    agent: ureq::Agent,
    /// Without a last slash.
    urls: Vec<String>,
    /// The one that answered last.
    current: AtomicUsize,
    authorization: Option<String>,
    /// A refusal with `Retry-After`, which answers every request until then.
    rest: Mutex<Option<(Failure, Instant)>>,
}

/// Why a request failed.
#[derive(Clone)]
pub(super) struct Failure {
    pub status: Option<u16>,
    /// The registry's own, finer than the status.
    pub code: Option<u32>,
    pub message: String,
    retry_after: Option<Duration>,
}

#[derive(Default, Deserialize)]
struct ErrorReply {
    error_code: Option<u32>,
    message: Option<String>,
}

impl Replicas {
    pub(super) fn new(settings: &config::Registry) -> anyhow::Result<Self> {
        let password = settings.password.as_ref().map_or("", config::Secret::expose);
        let basic = |name| format!("Basic {}", STANDARD.encode(format!("{name}:{password}")));
        let identity = settings.certificate_file.as_deref().zip(settings.key_file.as_deref());
        Ok(Self {
            agent: agent(TIMEOUT, Tls { ca_file: settings.ca_file.as_deref(), identity })?,
            urls: settings.urls.iter().map(|url| url.trim_end_matches('/').to_owned()).collect(),
            current: AtomicUsize::new(0),
            authorization: settings.username.as_ref().map(basic),
            rest: Mutex::default(),
        })
    }

    /// Asks each replica in turn, until one gives an answer of its own. With a body it is a POST.
    pub(super) fn request<T: DeserializeOwned>(&self, path: &str, body: Option<&str>) -> Result<T, Failure> {
        if let Some((failure, _)) = lock(&self.rest).as_ref().filter(|(_, until)| Instant::now() < *until) {
            return Err(failure.clone());
        }
        let mut tries = self.urls.len();
        loop {
            let current = self.current.load(Ordering::Relaxed);
            tries -= 1;
            match self.request_at(&self.urls[current], path, body) {
                Err(failure) if matches!(failure.status, None | Some(408 | 429 | 500..)) => {
                    self.current.store((current + 1) % self.urls.len(), Ordering::Relaxed);
                    if tries == 0 {
                        *lock(&self.rest) =
                            failure.retry_after.map(|wait| (failure.clone(), Instant::now() + wait));
                        return Err(failure);
                    }
                }
                outcome => return outcome,
            }
        }
    }

    fn request_at<T: DeserializeOwned>(
        &self,
        base: &str,
        path: &str,
        body: Option<&str>,
    ) -> Result<T, Failure> {
        let unreachable = |error: ureq::Error| Failure::at(base, &format!("can't be reached: {error}"));
        let mut request = Request::builder().uri(format!("{base}{path}"));
        request = request.header("Accept", format!("{MEDIA_TYPE}, application/json"));
        if let Some(authorization) = &self.authorization {
            request = request.header("Authorization", authorization);
        }
        let reply = match body {
            Some(body) => request
                .method("POST")
                .header("Content-Type", MEDIA_TYPE)
                .body(body)
                .map(|post| self.agent.run(post)),
            None => request.body(()).map(|get| self.agent.run(get)),
        };
        let mut reply = reply.map_err(|error| unreachable(error.into()))?.map_err(unreachable)?;
        let bytes = reply
            .body_mut()
            .with_config()
            .limit(MAX_RECORD_BYTES as u64)
            .read_to_vec()
            .map_err(unreachable)?;
        if !reply.status().is_success() {
            return Err(Failure::refusal(base, &reply, &bytes));
        }
        serde_json::from_slice(&bytes)
            .map_err(|_| Failure::at(base, "answers, but not as a schema registry does"))
    }
}

impl Failure {
    fn at(base: &str, what: &str) -> Self {
        let message = format!("the schema registry at {base} {}", printable(what));
        Self { status: None, code: None, message, retry_after: None }
    }

    fn refusal<B>(base: &str, reply: &Response<B>, body: &[u8]) -> Self {
        let (status, error) =
            (reply.status(), serde_json::from_slice::<ErrorReply>(body).unwrap_or_default());
        let said = error.message.as_deref().or(status.canonical_reason()).unwrap_or_default();
        let said: String = said.chars().take(SHOWN_CHARS).collect();
        let remedy = match status.as_u16() {
            401 | 403 => "; check registry.username and registry.password",
            300..=399 => "; redirects are not followed, so check registry.url",
            404 if error.error_code.is_none_or(|code| code == 404) => "; check registry.url",
            _ => "",
        };
        let seconds = reply.headers().get("Retry-After").and_then(|text| text.to_str().ok()?.parse().ok());
        Self {
            status: Some(status.as_u16()),
            code: error.error_code,
            retry_after: seconds.map(|seconds| Duration::from_secs(seconds).min(MAX_REGISTRY_WAIT)),
            ..Self::at(base, &format!("answers {} ({said}){remedy}", status.as_u16()))
        }
    }
}

/// A [`BadSettings`] if asking again won't help: wrong credentials, or a schema that the subject can't take.
impl From<Failure> for anyhow::Error {
    fn from(failure: Failure) -> Self {
        match failure.status {
            Some(401 | 403 | 409 | 422) => BadSettings(failure.message).into(),
            _ => Self::msg(failure.message),
        }
    }
}
