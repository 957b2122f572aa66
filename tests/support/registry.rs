//! A schema registry on loopback that follows Confluent's documented API, as far as graphtap uses it.

use std::{
    collections::BTreeMap,
    io::{BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    sync::{Arc, Mutex, MutexGuard},
    thread,
};

use openssl::ssl::SslAcceptor;
use serde_json::{Value, json};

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
    authorization: Option<String>,
    requests: Vec<String>,
    is_stopped: bool,
}

pub struct Registry {
    pub url: String,
    address: SocketAddr,
    state: Arc<Mutex<State>>,
}

impl Registry {
    pub fn start() -> Self {
        Self::start_with(None)
    }

    /// With an acceptor, it speaks HTTPS.
    pub fn start_with(tls: Option<SslAcceptor>) -> Self {
        let scheme = if tls.is_some() { "https" } else { "http" };
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, state) = (listener.local_addr().unwrap(), Arc::<Mutex<State>>::default());
        let shared = state.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| !shared.lock().unwrap().is_stopped) {
                let (shared, tls) = (shared.clone(), tls.clone());
                thread::spawn(move || match tls {
                    Some(tls) => serve(tls.accept(stream).ok()?, &shared),
                    None => serve(stream, &shared),
                });
            }
        });
        Self { url: format!("{scheme}://{address}"), address, state }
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
        self.state().authorization = Some(authorization.to_owned());
    }

    /// Each request so far, as `GET /path`, those during an outage included.
    pub fn requests(&self) -> Vec<String> {
        self.state().requests.clone()
    }
}

impl Drop for Registry {
    fn drop(&mut self) {
        if let Ok(mut state) = self.state.lock() {
            state.is_stopped = true;
        }
        // Wakes the listener.
        _ = TcpStream::connect(self.address);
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

fn serve(mut stream: impl Read + Write, state: &Mutex<State>) -> Option<()> {
    let mut reader = BufReader::new(&mut stream);
    let head: Vec<String> =
        reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let header = |name: &str| {
        head.iter()
            .filter_map(|line| line.split_once(": "))
            .find(|pair| pair.0.eq_ignore_ascii_case(name))
            .map(|pair| pair.1)
    };
    let mut body = vec![0; header("content-length").map_or(Some(0), |len| len.parse().ok())?];
    reader.read_exact(&mut body).ok()?;
    let (request, _) = head.first()?.rsplit_once(' ')?;

    let mut state = state.lock().unwrap();
    state.requests.push(request.to_owned());
    let (status, reply) = match state.outage {
        Some(Outage::Hangup) => return None,
        Some(Outage::Status(status)) => (status, "<html>Something else is here</html>".to_owned()),
        Some(Outage::RateLimit) => (429, String::new()),
        None => {
            let is_allowed =
                state.authorization.as_deref().is_none_or(|wanted| header("authorization") == Some(wanted));
            match if is_allowed { state.answer(request, &body) } else { Err((401, 401, "Unauthorized")) } {
                Ok(reply) => (200, reply.to_string()),
                Err((status, code, message)) => {
                    (status, json!({"error_code": code, "message": message}).to_string())
                }
            }
        }
    };
    let rest = if state.outage == Some(Outage::RateLimit) { "Retry-After: 60\r\n" } else { "" };
    drop(state);
    let headers = format!("{rest}Content-Type: application/vnd.schemaregistry.v1+json\r\nConnection: close");
    stream
        .write_all(
            format!("HTTP/1.1 {status} -\r\n{headers}\r\nContent-Length: {}\r\n\r\n{reply}", reply.len())
                .as_bytes(),
        )
        .ok()
}

impl State {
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

    /// Fails with the status, the registry's own code and its message.
    fn answer(&mut self, request: &str, body: &[u8]) -> Result<Value, (u16, u32, &'static str)> {
        const NO_SCHEMA: (u16, u32, &str) = (404, 40403, "Schema not found");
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
