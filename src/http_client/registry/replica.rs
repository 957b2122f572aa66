//! One request to one replica of a registry, no sooner than it allows.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use serde::{Deserialize, de::DeserializeOwned};
use ureq::http::{Request, Response};

use super::{
    failure::{Failure, Kind},
    login::Login,
};
use crate::{
    config::{self, Secret},
    http_client::{Agent, Tls, agent::NewConnection},
    limits::{MAX_RECORD_BYTES, MAX_REGISTRY_WAIT},
    lock::lock,
    printable::printable,
};

const TIMEOUT: Duration = Duration::from_secs(5);
const MEDIA_TYPE: &str = "application/vnd.schemaregistry.v1+json";
const SHOWN_CHARS: usize = 300;

pub(super) struct Replica {
    /// Without a last slash.
    pub url: String,
    agent: Arc<Agent>,
    login: Arc<Login>,
    /// A refusal with `Retry-After`, which answers every request until then.
    rest: Mutex<Option<(Failure, Instant)>>,
}

#[derive(Clone, Copy)]
pub(super) enum RegistryRequest<'a> {
    Get(&'a str),
    /// On a new connection, since a load balancer may tie each to one server.
    GetAgain(&'a str),
    /// A path and a body.
    Post(&'a str, &'a str),
}

#[derive(Default, Deserialize)]
struct ErrorReply {
    error_code: Option<u32>,
    message: Option<String>,
}

impl Replica {
    pub(super) fn all(settings: &config::Registry) -> anyhow::Result<Vec<Self>> {
        let identity = settings.certificate_file.as_deref().zip(settings.key_file.as_deref());
        let agent = Arc::new(Agent::new(TIMEOUT, Tls { ca_file: settings.ca_file.as_deref(), identity })?);
        let login = Arc::new(Login::new(settings)?);
        let replica = |url: &String| Self {
            url: url.trim_end_matches('/').to_owned(),
            agent: agent.clone(),
            login: login.clone(),
            rest: Mutex::default(),
        };
        Ok(settings.urls.iter().map(replica).collect())
    }

    pub(super) fn ask<T: DeserializeOwned>(&self, call: RegistryRequest) -> Result<T, Failure> {
        if let Some((failure, _)) = lock(&self.rest).as_ref().filter(|(_, until)| Instant::now() < *until) {
            return Err(failure.clone());
        }
        let credentials = self.login.credentials()?;
        let answer = match self.ask_as(credentials.as_ref(), call) {
            Err(failure) if failure.kind == Kind::Unauthorized => {
                let fresh = credentials.and_then(|refused| self.login.replace(&refused));
                fresh.map_or(Err(failure), |fresh| self.ask_as(Some(&fresh), call))
            }
            answer => answer,
        };
        if let Err(failure @ Failure { kind: Kind::Outage, retry_after: Some(wait), .. }) = &answer {
            *lock(&self.rest) = Some((failure.clone(), Instant::now() + *wait));
        }
        answer
    }

    fn ask_as<T: DeserializeOwned>(
        &self,
        credentials: Option<&Secret>,
        call: RegistryRequest,
    ) -> Result<T, Failure> {
        let to = |path: &str| {
            let request = Request::builder().uri(format!("{}{path}", self.url));
            self.login.sign(request.header("Accept", format!("{MEDIA_TYPE}, application/json")), credentials)
        };
        let limit = MAX_RECORD_BYTES as u64;
        let reply = match call {
            RegistryRequest::Get(path) => self.agent.send(to(path).body(()), limit),
            RegistryRequest::GetAgain(path) => {
                self.agent.send(to(path).extension(NewConnection).body(()), limit)
            }
            RegistryRequest::Post(path, body) => {
                self.agent.send(to(path).method("POST").header("Content-Type", MEDIA_TYPE).body(body), limit)
            }
        };
        let reply = reply.map_err(|error| self.outage(&format!("can't be reached: {error}")))?;
        if !reply.status().is_success() {
            return Err(self.refusal(&reply, credentials));
        }
        if reply.body().len() > MAX_RECORD_BYTES {
            return Err(self.outage(&format!("answers with more than {} MiB", MAX_RECORD_BYTES >> 20)));
        }
        serde_json::from_slice(reply.body())
            .map_err(|_| self.outage("answers, but not as a schema registry does"))
    }

    fn outage(&self, what: &str) -> Failure {
        let route = self.agent.route(&self.url);
        let message = format!("the schema registry at {}{route} {}", self.url, printable(what));
        Failure { message, ..Failure::default() }
    }

    fn refusal(&self, reply: &Response<Vec<u8>>, credentials: Option<&Secret>) -> Failure {
        let error = serde_json::from_slice::<ErrorReply>(reply.body()).unwrap_or_default();
        let said = error.message.as_deref().or(reply.status().canonical_reason()).unwrap_or_default();
        let said: String = self.login.hide_in(said, credentials).chars().take(SHOWN_CHARS).collect();
        let status = reply.status().as_u16();
        let kind = Kind::of(status, error.error_code, &said);
        let remedy = match (&kind, status) {
            (Kind::Unauthorized | Kind::Forbidden, _) => format!("; {}", self.login.remedy()),
            (Kind::NoRoute, _) => "; check registry.url".to_owned(),
            (_, 300..=399) => "; redirects are not followed, so check registry.url".to_owned(),
            _ => String::new(),
        };
        let seconds = reply.headers().get("Retry-After").and_then(|text| text.to_str().ok()?.parse().ok());
        Failure {
            kind,
            retry_after: seconds.map(|seconds| Duration::from_secs(seconds).min(MAX_REGISTRY_WAIT)),
            ..self.outage(&format!("answers {status} ({said}){remedy}"))
        }
    }
}
