//! OAUTHBEARER, with a token endpoint of the test's own.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    process::{Command, Stdio},
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::SystemTime,
};

use base64::{Engine, prelude::*};
use serde_json::json;

use super::broker::{PASSWORD, Secured, secured};
use crate::support::{Process, graphtap, unique, wait_until};

struct Issuer {
    url: String,
    issued: Arc<AtomicUsize>,
}

impl Issuer {
    /// Its tokens live for `life` seconds.
    fn start(life: u64) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let issuer =
            Self { url: format!("http://{}/token", listener.local_addr().unwrap()), issued: Arc::default() };
        let issued = issuer.issued.clone();
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (status, reply) = if is_entitled(&stream) {
                    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
                    let parts =
                        [json!({"alg": "none"}), json!({"sub": "admin", "iat": now - 1, "exp": now + life})];
                    let token =
                        parts.map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".") + ".";
                    issued.fetch_add(1, Ordering::Relaxed);
                    (200, json!({"access_token": token, "token_type": "Bearer"}).to_string())
                } else {
                    (401, json!({"error": "invalid_client"}).to_string())
                };
                _ = write!(
                    stream,
                    "HTTP/1.1 {status} -\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{reply}",
                    reply.len()
                );
            }
        });
        issuer
    }

    fn client(&self, command: &str, app: &str, brokers: &str, secret: &str) -> Command {
        let properties = format!(
            "kafka.properties={{security.protocol = 'sasl_plaintext', sasl.mechanism = 'OAUTHBEARER', sasl.oauthbearer = \
             {{token.endpoint.url = '{}', client.id = 'me', client.secret = '{secret}', scope = 'kafka', \
             extensions = 'logicalCluster=lkc-1'}}}}",
            self.url
        );
        graphtap([command, "--brokers", brokers, "--app", app, "--set", &properties])
    }
}

/// Reads a request for a token.
fn is_entitled(stream: &TcpStream) -> bool {
    let mut reader = BufReader::new(stream);
    let head: Vec<String> =
        (&mut reader).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let header = |name: &str| {
        let mut headers = head.iter().filter_map(|line| line.split_once(": "));
        headers.find(|(key, _)| key.eq_ignore_ascii_case(name)).map_or("", |(_, value)| value)
    };
    let mut form = String::new();
    _ = reader.take(header("content-length").parse().unwrap_or(0)).read_to_string(&mut form);
    header("authorization") == format!("Basic {}", BASE64_STANDARD.encode(format!("me:{PASSWORD}")))
        && form == "grant_type=client_credentials&scope=kafka"
}

/// An address that leads to `broker`, and all that clients have sent to it.
fn relay(broker: String) -> (String, Arc<Mutex<Vec<u8>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, sent) = (listener.local_addr().unwrap().to_string(), Arc::<Mutex<Vec<u8>>>::default());
    let record = sent.clone();
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let (mut server, record) = (TcpStream::connect(&broker).unwrap(), record.clone());
            let (mut from, mut to) = (server.try_clone().unwrap(), client.try_clone().unwrap());
            thread::spawn(move || io::copy(&mut from, &mut to));
            thread::spawn(move || {
                let mut buffer = [0; 4096];
                while let Ok(len @ 1..) = client.read(&mut buffer) {
                    record.lock().unwrap().extend(&buffer[..len]);
                    _ = server.write_all(&buffer[..len]);
                }
            });
        }
    });
    (address, sent)
}

#[test]
fn one_token_serves_every_client_and_carries_the_extensions() {
    let (brokers, sent) = relay(secured().cluster.listener("OAUTH"));
    let issuer = Issuer::start(3600);
    let check = |secret| {
        Process::run(issuer.client("check", "app", &brokers, secret).args(["--input", Secured::INPUT]))
    };
    check(PASSWORD).expect(0, &["with OAUTHBEARER", "Ready to run."]);
    assert_eq!(issuer.issued.load(Ordering::Relaxed), 1);
    assert!(String::from_utf8_lossy(&sent.lock().unwrap()).contains("\x01logicalCluster=lkc-1\x01"));
    let refused = check("not-the-secret");
    assert!(!refused.expect(78, &["invalid_client", "client.secret"]).stderr.contains("not-the-secret"));
}

#[test]
fn a_client_outlives_its_first_token() {
    let cluster = &secured().cluster;
    let (issuer, topic, (from, mut to)) =
        (Issuer::start(10), cluster.topic("renewed", 1), io::pipe().unwrap());
    let mut produce = issuer.client("produce", "app", &cluster.listener("OAUTH"), PASSWORD);
    let mut process = Process::spawn(produce.args(["-", "--topic", &topic]).stdin(Stdio::from(from)));
    to.write_all(b"[1, 2]\n[2, 3]\n").unwrap();
    wait_until("the first token to expire", || {
        !process.is_running() || issuer.issued.load(Ordering::Relaxed) >= 3
    });
    _ = to.write_all(b"[3, 1]\n");
    drop(to);
    process.wait().expect(0, &["wrote 3 edges"]);
    assert_eq!(cluster.read(&topic).len(), 3);
}

#[test]
fn the_service_runs_on_tokens() {
    let (issuer, app) = (Issuer::start(3600), unique("app"));
    let mut run = issuer.client("run", &app, &secured().cluster.listener("OAUTH"), PASSWORD);
    let mut service = Process::spawn(run.args([
        "--input",
        Secured::INPUT,
        "--set",
        "output.every=100ms",
        "--set",
        "http.listen=off",
    ]));
    secured().await_triangle(&app);
    assert!(!service.stop(libc::SIGTERM).expect(0, &[]).stderr.contains(PASSWORD));
}
