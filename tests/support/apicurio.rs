//! A real schema registry on loopback: Apicurio, which keeps its schemas in memory.

use serde_json::Value;
use ureq::Agent;

use super::{PATIENCE, Process, free_port, jars, wait_until};

pub struct Apicurio {
    /// Where it serves Confluent's API.
    pub url: String,
    agent: Agent,
    _process: Process,
}

impl Apicurio {
    pub fn start() -> Self {
        let port = free_port();
        let on_loopback = ["-Dquarkus.http.host=127.0.0.1".to_owned(), format!("-Dquarkus.http.port={port}")];
        let mut process = Process::spawn(&mut jars::apicurio(&on_loopback));
        process.await_text("Listening on");
        let agent = Agent::config_builder().proxy(None).timeout_global(Some(PATIENCE)).build().new_agent();
        let url = format!("http://127.0.0.1:{port}/apis/ccompat/v6");
        wait_until("the registry's storage", || agent.get(format!("{url}/subjects")).call().is_ok());
        Self { url, agent, _process: process }
    }

    /// Registers what `POST /subjects/{subject}/versions` takes, and returns its id.
    pub fn add(&self, subject: &str, schema: Value) -> u32 {
        let request = self.agent.post(format!("{}/subjects/{subject}/versions", self.url));
        let reply = request.content_type("application/vnd.schemaregistry.v1+json").send(schema.to_string());
        let reply: Value = serde_json::from_reader(reply.unwrap().into_body().into_reader()).unwrap();
        reply["id"].as_u64().unwrap() as u32
    }

    pub fn delete(&self, subject: &str) {
        self.agent.delete(format!("{}/subjects/{subject}", self.url)).call().unwrap();
    }

    pub fn get(&self, path: &str) -> Value {
        let reply = self.agent.get(format!("{}{path}", self.url)).call().unwrap();
        serde_json::from_reader(reply.into_body().into_reader()).unwrap()
    }
}
