//! A client of Confluent's Schema Registry, and of those that share its API.

mod replicas;
#[cfg(test)]
mod tests;

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use anyhow::Context;
use hashbrown::HashMap;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;

use self::replicas::{Failure, Replicas};
use crate::{
    config::{self, BadSettings},
    input::{DecodeError, RegisteredSchema, SchemaId, SchemaKind, SchemaSource, printable},
    limits::{MAX_CACHED_SCHEMAS, MAX_SCHEMA_REFERENCES},
    lock::lock,
};

/// How long a failure stands, so that many partitions, or many bad records, don't each ask again.
const FAILURE_STANDS: Duration = Duration::from_secs(1);

const SCHEMA_NOT_FOUND: u32 = 40403;
const PATH_SEGMENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

type Answer = Result<Arc<RegisteredSchema>, DecodeError>;

pub(crate) struct Registry {
    replicas: Replicas,
    answers: Mutex<HashMap<SchemaId, (Answer, Instant)>>,
}

#[derive(Deserialize)]
struct SchemaReply {
    schema: String,
    subject: Option<String>,
    #[serde(rename = "schemaType")]
    kind: Option<String>,
    references: Option<Vec<Reference>>,
}

#[derive(Clone, PartialEq, Deserialize)]
struct Reference {
    subject: String,
    version: i32,
}

impl Reference {
    /// A subject that names no context, as `:.name:` does, is in that of the subject that refers to it.
    fn seen_from(&self, referrer: Option<&str>) -> Self {
        let context = |subject: &str| Some(subject.strip_prefix(":.")?.split_once(':')?.0.to_owned());
        match (context(&self.subject), referrer.and_then(context)) {
            (None, Some(context)) => Self { subject: format!(":.{context}:{}", self.subject), ..*self },
            _ => self.clone(),
        }
    }
}

impl Registry {
    /// Makes no request yet.
    pub(crate) fn new(settings: &config::Registry) -> Result<Self, BadSettings> {
        let replicas =
            Replicas::new(settings).map_err(|error| BadSettings(format!("registry: {error:#}")))?;
        Ok(Self { replicas, answers: Mutex::default() })
    }

    /// Whether the registry answers, and takes our credentials.
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        Ok(self.replicas.request::<Vec<String>>("/subjects?limit=1", None).map(drop)?)
    }

    /// The id of an Avro schema under `subject`. It is looked up first, which needs no right to write.
    pub(crate) fn register(&self, subject: &str, schema: &str) -> anyhow::Result<u32> {
        #[derive(Deserialize)]
        struct Registered {
            id: u32,
        }
        let (path, body) = (subject_path(subject), serde_json::json!({ "schema": schema }).to_string());
        let post = |path: &str| self.replicas.request::<Registered>(path, Some(&body));
        let reply = match post(&path) {
            // It is not there, or this user may write but not read.
            Err(Failure { status: Some(403 | 404), .. }) => post(&format!("{path}/versions")),
            reply => reply,
        };
        let id = reply.map(|reply| reply.id).map_err(anyhow::Error::from);
        id.with_context(|| format!("can't register a schema under {subject}"))
    }

    fn fetch(&self, id: SchemaId) -> Answer {
        let is_guid = matches!(id, SchemaId::Guid(_));
        let path = format!("/schemas/{}/{id}", if is_guid { "guids" } else { "ids" });
        let reply: SchemaReply = self.replicas.request(&path, None).map_err(|failure| {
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
            let reference = reference.seen_from(schema.subject.as_deref());
            if seen.contains(&reference) {
                continue;
            }
            if seen.len() == MAX_SCHEMA_REFERENCES {
                return Err(format!("the schema refers to more than {MAX_SCHEMA_REFERENCES} others").into());
            }
            seen.push(reference.clone());
            let path =
                format!("{}/versions/{}?deleted=true", subject_path(&reference.subject), reference.version);
            let referred = self
                .replicas
                .request(&path, None)
                .map_err(|failure| DecodeError::Unavailable(failure.message))?;
            self.follow(&referred, seen, texts)?;
            texts.push(referred.schema);
        }
        Ok(())
    }
}

impl SchemaSource for Registry {
    fn schema(&self, id: SchemaId) -> Answer {
        if let Some((answer, at)) = lock(&self.answers).get(&id)
            && (answer.is_ok() || at.elapsed() < FAILURE_STANDS)
        {
            return answer.clone();
        }
        let answer = self.fetch(id);
        let mut answers = lock(&self.answers);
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
