//! A schema registry on loopback that follows Confluent's documented API, as far as graphtap uses it.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard},
};

use openssl::ssl::SslAcceptor;
use serde_json::{Value, json};

use super::web::{self, Listener, Request};

/// The status, the registry's own code and its message.
type Refusal = (u16, u32, &'static str);
type Admission = Box<dyn Fn(&Request) -> bool + Send>;

const NO_SCHEMA: Refusal = (404, 40403, "Schema not found");

/// How the registry fails.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outage {
    /// Closes each connection without a word.
    Hangup,
    /// Answers everything with this status and a page of HTML, as a proxy would.
    Status(u16),
    /// Answers 429, and asks for a minute's rest.
    RateLimit,
}

#[derive(Default)]
struct State {
    /// Replies to `GET /schemas/ids/{id}`.
    schemas: BTreeMap<u32, Value>,
    /// Each subject's ids, by version.
    subjects: BTreeMap<String, Vec<u32>>,
    outage: Option<Outage>,
    admits: Option<Admission>,
    /// How many more requests are told that there is no such schema.
    denials: usize,
    requests: Vec<String>,
}

pub struct Registry {
    pub url: String,
    state: Arc<Mutex<State>>,
    _listener: Listener,
}

impl Registry {
    pub fn start() -> Self {
        Self::start_with(None)
    }

    /// With an acceptor, it speaks HTTPS.
    pub fn start_with(tls: Option<SslAcceptor>) -> Self {
        let state = Arc::<Mutex<State>>::default();
        let shared = Arc::downgrade(&state);
        let (url, listener) = web::site(tls, move |request| shared.upgrade()?.lock().unwrap().serve(request));
        Self { url, state, _listener: listener }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// Registers an Avro schema, and returns its id.
    pub fn add_avro(&self, subject: &str, schema: &str) -> u32 {
        self.add(subject, json!({ "schema": schema }))
    }

    /// Registers what `POST /subjects/{subject}/versions` takes. A `guid` in it is kept.
    pub fn add(&self, subject: &str, schema: Value) -> u32 {
        self.state().add(subject, schema)
    }

    /// The latest schema under `subject`, and its id.
    pub fn latest(&self, subject: &str) -> Option<(u32, String)> {
        let state = self.state();
        let id = *state.subjects.get(subject)?.last()?;
        Some((id, state.schemas[&id]["schema"].as_str()?.to_owned()))
    }

    /// Takes the registry down, or with `None` brings it back.
    pub fn set_outage(&self, outage: Option<Outage>) {
        self.state().outage = outage;
    }

    /// Refuses every request that lacks this `Authorization` header.
    pub fn require(&self, authorization: &str) {
        let wanted = authorization.to_owned();
        self.admit(move |request| request.header("authorization") == Some(&wanted));
    }

    /// Answers 401 to every other request, and repeats its `Authorization` header, as a careless gateway might.
    pub fn admit(&self, admits: impl Fn(&Request) -> bool + Send + 'static) {
        self.state().admits = Some(Box::new(admits));
    }

    /// Tells so many requests that there is no such schema, as a replica that lags does.
    pub fn deny_next(&self, requests: usize) {
        self.state().denials = requests;
    }

    /// Each request so far, as `GET /path`, those during an outage included.
    pub fn requests(&self) -> Vec<String> {
        self.state().requests.clone()
    }
}

/// The framing of a payload under schema `id`.
pub fn framed(id: u32, payload: &[u8]) -> Vec<u8> {
    [&[0], &id.to_be_bytes()[..], payload].concat()
}

/// An Avro schema for edges between strings.
pub const AVRO_EDGE: &str = r#"{"type": "record", "name": "Edge",
    "fields": [{"name": "src", "type": "string"}, {"name": "dst", "type": "string"}]}"#;

/// A framed record of [`AVRO_EDGE`], for ids of up to 63 bytes.
pub fn avro_edge(id: u32, source: &str, target: &str) -> Vec<u8> {
    let string = |text: &str| [&[2 * text.len() as u8], text.as_bytes()].concat();
    framed(id, &[string(source), string(target)].concat())
}

impl State {
    fn serve(&mut self, request: &Request) -> Option<String> {
        self.requests.push(request.line.clone());
        let (status, reply) = match self.outage {
            Some(Outage::Hangup) => return None,
            Some(Outage::Status(status)) => {
                return Some(web::reply(status, "", "<html>Something else is here</html>"));
            }
            Some(Outage::RateLimit) => return Some(web::reply(429, "Retry-After: 60\r\n", "")),
            None if self.admits.as_ref().is_some_and(|admits| !admits(request)) => {
                let message =
                    format!("Unauthorized: {}", request.header("authorization").unwrap_or("nobody"));
                (401, json!({"error_code": 401, "message": message}))
            }
            None => match self.answer(&request.line, &request.body) {
                Ok(reply) => (200, reply),
                Err((status, code, message)) => (status, json!({"error_code": code, "message": message})),
            },
        };
        Some(web::reply(
            status,
            "Content-Type: application/vnd.schemaregistry.v1+json\r\n",
            &reply.to_string(),
        ))
    }

    fn add(&mut self, subject: &str, schema: Value) -> u32 {
        let known = self.schemas.iter().find(|(_, known)| **known == schema).map(|(id, _)| *id);
        let id = known.unwrap_or(self.schemas.len() as u32 + 1);
        self.schemas.insert(id, schema);
        let versions = self.subjects.entry(subject.to_owned()).or_default();
        if !versions.contains(&id) {
            versions.push(id);
        }
        id
    }

    fn answer(&mut self, request: &str, body: &[u8]) -> Result<Value, Refusal> {
        if self.denials > 0 {
            self.denials -= 1;
            return Err(NO_SCHEMA);
        }
        let parts: Vec<_> = request.split('?').next().unwrap_or_default().split('/').map(unescape).collect();
        let posted = || serde_json::from_slice::<Value>(body).map_err(|_| (422, 42201, "Invalid schema"));
        let versions = |subject: &str| self.subjects.get(subject).ok_or((404, 40401, "Subject not found"));
        match parts.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["GET ", "subjects"] => Ok(self.subjects.keys().cloned().collect()),
            ["GET ", "schemas", "ids", id] => {
                id.parse().ok().and_then(|id| self.schemas.get(&id)).cloned().ok_or(NO_SCHEMA)
            }
            ["GET ", "schemas", "guids", guid] => {
                self.schemas.values().find(|schema| schema["guid"] == guid).cloned().ok_or(NO_SCHEMA)
            }
            ["GET ", "subjects", subject, "versions", version] => {
                let id = versions(subject)?.get(version.parse::<usize>().unwrap_or(0).wrapping_sub(1));
                let mut schema = self.schemas[id.ok_or((404, 40402, "Version not found"))?].clone();
                schema["subject"] = subject.into();
                Ok(schema)
            }
            ["POST ", "subjects", subject] => {
                let schema = posted()?;
                let id = versions(subject)?.iter().find(|id| self.schemas[id] == schema).ok_or(NO_SCHEMA)?;
                Ok(json!({"subject": subject, "id": id, "schema": schema["schema"]}))
            }
            ["POST ", "subjects", subject, "versions"] => Ok(json!({ "id": self.add(subject, posted()?) })),
            _ => Err((404, 404, "HTTP 404 Not Found")),
        }
    }
}

fn unescape(segment: &str) -> String {
    percent_encoding::percent_decode_str(segment).decode_utf8_lossy().into_owned()
}
