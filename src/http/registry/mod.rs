//! A client of Confluent's Schema Registry, and of those that share its API.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};
use base64::{Engine, engine::general_purpose::STANDARD};
use hashbrown::HashMap;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, de::DeserializeOwned};
use url::Url;

use super::{Tls, agent};
use crate::{
    config,
    input::{DecodeError, RegisteredSchema, SchemaId, SchemaKind, SchemaSource, printable},
    limits::{MAX_CACHED_SCHEMAS, MAX_RECORD_BYTES, MAX_SCHEMA_REFERENCES},
};

const TIMEOUT: Duration = Duration::from_secs(5);

/// How long a failure stands, so that many partitions, or many bad records, don't each ask again.
const FAILURE_STANDS: Duration = Duration::from_secs(1);

const MEDIA_TYPE: &str = "application/vnd.schemaregistry.v1+json";
const SCHEMA_NOT_FOUND: u32 = 40403;
const PATH_SEGMENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

type Answer = Result<Arc<RegisteredSchema>, DecodeError>;

pub(crate) struct Registry {
    agent: ureq::Agent,
    /// Replicas of one registry, without credentials or a last slash.
    urls: Vec<String>,
    /// The one that answered last.
    current: AtomicUsize,
    authorization: Option<String>,
    answers: Mutex<HashMap<SchemaId, (Answer, Instant)>>,
}

/// Why a request failed.
struct Failure {
    status: Option<u16>,
    /// The registry's own, finer than the status.
    code: Option<u32>,
    message: String,
}

#[derive(Deserialize)]
struct SchemaReply {
    schema: String,
    #[serde(rename = "schemaType")]
    kind: Option<String>,
    references: Option<Vec<Reference>>,
}

#[derive(Clone, PartialEq, Deserialize)]
struct Reference {
    subject: String,
    version: i32,
}

#[derive(Default, Deserialize)]
struct ErrorReply {
    error_code: Option<u32>,
    message: Option<String>,
}

impl Registry {
    /// Makes no request yet.
    pub(crate) fn new(settings: &config::Registry) -> anyhow::Result<Self> {
        let password = settings.password.as_ref().map_or("", config::Secret::expose);
        let mut credentials = settings.username.as_ref().map(|name| format!("{name}:{password}"));
        let mut urls = Vec::new();
        for text in settings.url.split(',') {
            // The text is not shown, since it may hold a password.
            let mut url = Url::parse(text.trim()).context("registry.url is not a URL")?;
            ensure!(
                matches!(url.scheme(), "http" | "https"),
                "registry.url must begin with http:// or https://"
            );
            if !url.username().is_empty() {
                let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
                credentials.get_or_insert(percent_decode_str(&pair).decode_utf8_lossy().into_owned());
            }
            _ = (url.set_username(""), url.set_password(None));
            urls.push(url.as_str().trim_end_matches('/').to_owned());
        }
        let identity = settings.certificate_file.as_deref().zip(settings.key_file.as_deref());
        Ok(Self {
            agent: agent(TIMEOUT, Tls { ca_file: settings.ca_file.as_deref(), identity })?,
            urls,
            current: AtomicUsize::new(0),
            authorization: credentials.map(|pair| format!("Basic {}", STANDARD.encode(pair))),
            answers: Mutex::default(),
        })
    }

    /// Whether the registry answers, and takes our credentials.
    pub(crate) fn check(&self) -> Result<(), String> {
        self.request::<Vec<String>>("/subjects?limit=1", None).map(drop).map_err(|failure| failure.message)
    }

    /// The id of an Avro schema under `subject`. It is looked up first, which needs no right to write.
    pub(crate) fn register(&self, subject: &str, schema: &str) -> Result<u32, String> {
        #[derive(Deserialize)]
        struct Registered {
            id: u32,
        }
        let (path, body) = (subject_path(subject), serde_json::json!({ "schema": schema }).to_string());
        let reply: Result<Registered, _> = match self.request(&path, Some(&body)) {
            Err(Failure { status: Some(_), .. }) => self.request(&format!("{path}/versions"), Some(&body)),
            reply => reply,
        };
        let failed =
            |failure: Failure| format!("can't register a schema under {subject}: {}", failure.message);
        reply.map(|reply| reply.id).map_err(failed)
    }

    fn fetch(&self, id: SchemaId) -> Answer {
        let is_guid = matches!(id, SchemaId::Guid(_));
        let path = format!("/schemas/{}/{id}", if is_guid { "guids" } else { "ids" });
        let reply: SchemaReply = self.request(&path, None).map_err(|failure| {
            // A bare 404 may be a proxy's, or a wrong address. But an older registry has no route for GUIDs.
            let has_no_guids = || is_guid && failure.status == Some(404) && self.check().is_ok();
            if failure.code == Some(SCHEMA_NOT_FOUND) || has_no_guids() {
                DecodeError::Bad(format!("the registry has no schema {id}"))
            } else {
                DecodeError::Unavailable(failure.message)
            }
        })?;
        let kind = match reply.kind.as_deref() {
            None | Some("AVRO") => SchemaKind::Avro,
            Some("PROTOBUF") => SchemaKind::Protobuf,
            Some("JSON") => SchemaKind::Json,
            Some(other) => {
                return Err(format!("schema {id} has the unknown type {}", printable(other)).into());
            }
        };
        let mut references = Vec::new();
        if kind != SchemaKind::Json {
            self.follow(&reply, &mut Vec::new(), &mut references)?;
        }
        Ok(Arc::new(RegisteredSchema { kind, text: reply.schema, references }))
    }

    /// Adds the text of every schema that `schema` refers to, deepest first and each once.
    fn follow(
        &self,
        schema: &SchemaReply,
        seen: &mut Vec<Reference>,
        texts: &mut Vec<String>,
    ) -> Result<(), DecodeError> {
        for reference in schema.references.iter().flatten() {
            if seen.contains(reference) {
                continue;
            }
            if seen.len() == MAX_SCHEMA_REFERENCES {
                return Err(format!("the schema refers to more than {MAX_SCHEMA_REFERENCES} others").into());
            }
            seen.push(reference.clone());
            let path =
                format!("{}/versions/{}?deleted=true", subject_path(&reference.subject), reference.version);
            let referred =
                self.request(&path, None).map_err(|failure| DecodeError::Unavailable(failure.message))?;
            self.follow(&referred, seen, texts)?;
            texts.push(referred.schema);
        }
        Ok(())
    }

    /// Asks each replica in turn, until one gives an answer of its own.
    fn request<T: DeserializeOwned>(&self, path: &str, body: Option<&str>) -> Result<T, Failure> {
        let mut tries = self.urls.len();
        loop {
            let current = self.current.load(Ordering::Relaxed);
            tries -= 1;
            match self.request_at(&self.urls[current], path, body) {
                Err(failure) if failure.status.is_none_or(|status| status >= 500) => {
                    self.current.store((current + 1) % self.urls.len(), Ordering::Relaxed);
                    if tries == 0 {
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
        let failure = |status, code, what: String| Failure {
            status,
            code,
            message: format!("the schema registry at {base} {}", printable(&what)),
        };
        let unreachable = |error: ureq::Error| failure(None, None, format!("can't be reached: {error}"));
        let mut request = ureq::http::Request::builder().uri(format!("{base}{path}"));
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
        let status = reply.status().as_u16();
        let bytes = reply
            .body_mut()
            .with_config()
            .limit(MAX_RECORD_BYTES as u64)
            .read_to_vec()
            .map_err(unreachable)?;
        if reply.status().is_success() {
            let strange = |_| failure(None, None, "answers, but not as a schema registry does".to_owned());
            return serde_json::from_slice(&bytes).map_err(strange);
        }
        let error: ErrorReply = serde_json::from_slice(&bytes).unwrap_or_default();
        let said: String = error
            .message
            .as_deref()
            .or(reply.status().canonical_reason())
            .unwrap_or_default()
            .chars()
            .take(300)
            .collect();
        let remedy = match status {
            401 | 403 => "; check registry.username and registry.password",
            300..=399 => "; redirects are not followed, so check registry.url",
            404 if error.error_code.is_none_or(|code| code == 404) => "; check registry.url",
            _ => "",
        };
        Err(failure(Some(status), error.error_code, format!("answers {status} ({said}){remedy}")))
    }

    fn answers(&self) -> MutexGuard<'_, HashMap<SchemaId, (Answer, Instant)>> {
        self.answers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl SchemaSource for Registry {
    fn schema(&self, id: SchemaId) -> Answer {
        if let Some((answer, at)) = self.answers().get(&id)
            && (answer.is_ok() || at.elapsed() < FAILURE_STANDS)
        {
            return answer.clone();
        }
        let answer = self.fetch(id);
        let mut answers = self.answers();
        if answers.len() >= MAX_CACHED_SCHEMAS {
            // Failures go first, so that a flood of bad ids can't push out the schemas in use.
            answers.retain(|_, (answer, _)| answer.is_ok());
        }
        if answers.len() >= MAX_CACHED_SCHEMAS {
            answers.clear();
        }
        answers.insert(id, (answer.clone(), Instant::now()));
        answer
    }
}

fn subject_path(subject: &str) -> String {
    format!("/subjects/{}", utf8_percent_encode(subject, PATH_SEGMENT))
}

#[cfg(test)]
mod tests;
