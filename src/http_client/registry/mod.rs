//! A client of Confluent's Schema Registry, and of those that share its API.

mod failure;
mod login;
mod replica;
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

use self::{
    failure::{Failures, Kind},
    replica::RegistryRequest,
    replicas::{NotFound, Replicas},
};
use crate::{
    config::{self, BadSettings},
    input::{DecodeError, RegisteredSchema, SchemaId, SchemaKind, SchemaSource},
    limits::{MAX_CACHED_SCHEMAS, MAX_SCHEMA_REFERENCES},
    lock::lock,
    printable::printable,
};

/// How long a failure stands, so that many partitions, or many bad records, don't each ask again. A record
/// that waits asks twice a second, and must hear a new answer each time.
const FAILURE_STANDS: Duration = Duration::from_millis(400);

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

    /// Fails unless some replica answers, and takes our credentials. Returns the addresses of those that do, and
    /// what is wrong with the others.
    pub(crate) fn check(&self) -> anyhow::Result<(Vec<String>, Vec<String>)> {
        let (mut urls, mut failures) = (Vec::new(), Vec::new());
        for replica in &self.replicas.all {
            match replicas::answers(replica) {
                Ok(()) => urls.push(replica.url.clone()),
                Err(failure) => failures.push(failure),
            }
        }
        if urls.is_empty() {
            return Err(Failures(failures).into());
        }
        Ok((urls, failures.into_iter().map(|failure| failure.message).collect()))
    }

    /// The id of an Avro schema under `subject`. It is looked up first, which needs no right to write.
    pub(crate) fn register(&self, subject: &str, schema: &str) -> anyhow::Result<u32> {
        #[derive(Deserialize)]
        struct Registered {
            id: u32,
        }
        let (path, body) = (subject_path(subject), serde_json::json!({ "schema": schema }).to_string());
        let post = |path: &str| {
            self.replicas.any(|replica| replica.ask::<Registered>(RegistryRequest::Post(path, &body)))
        };
        // It is not there, or this user may write but not read.
        let is_absent = |kind: &Kind| kind.is_missing() || matches!(kind, Kind::NoRoute | Kind::Forbidden);
        let reply = match post(&path) {
            Err(failures) if failures.kinds().any(is_absent) => post(&format!("{path}/versions")),
            reply => reply,
        };
        let id = reply.map(|reply| reply.id).map_err(anyhow::Error::from);
        id.with_context(|| format!("can't register a schema under {subject}"))
    }

    fn fetch(&self, id: SchemaId) -> Answer {
        let is_guid = matches!(id, SchemaId::Guid(_));
        let path = format!("/schemas/{}/{id}", if is_guid { "guids" } else { "ids" });
        let reply = self.find(&path, is_guid, |missing| match missing {
            // Apicurio follows the references itself.
            Kind::NoVersion(said) => {
                format!("the registry lacks a version that schema {id} refers to ({})", printable(&said))
            }
            _ => format!("the registry has no schema {id}"),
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
            self.follow(id, &reply, &mut Vec::new(), &mut references)?;
        }
        Ok(Arc::new(RegisteredSchema { kind, text: reply.schema, references }))
    }

    /// `lacks` words what every replica has said is missing.
    fn find(
        &self,
        path: &str,
        is_new: bool,
        lacks: impl FnOnce(Kind) -> String,
    ) -> Result<SchemaReply, DecodeError> {
        self.replicas.find(path, is_new).map_err(|cause| match cause {
            NotFound::Missing(kind) => DecodeError::Bad(lacks(kind)),
            NotFound::Unsure(failures) => DecodeError::Unavailable(failures.to_string()),
        })
    }

    /// Adds the text of every schema that `schema` refers to, deepest first and each once.
    fn follow(
        &self,
        id: SchemaId,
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
            let Reference { subject, version } = &reference;
            let path = format!("{}/versions/{version}?deleted=true", subject_path(subject));
            let referred = self.find(&path, false, |_| {
                let subject = printable(subject);
                format!("the registry has no version {version} of the subject {subject}, which schema {id} refers to")
            })?;
            self.follow(id, &referred, seen, texts)?;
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
