//! OAUTHBEARER, with a token endpoint of the test's own.

use std::{
    io::{self, Read, Write},
    net::{TcpListener, TcpStream},
    process::{Command, Stdio},
    sync::{Arc, Mutex},
    thread,
};

use super::broker::{Secured, secured};
use crate::support::{
    Process, graphtap,
    issuer::{CLIENT_SECRET, Issuer},
    unique, wait_until,
};

fn client(issuer: &Issuer, command: &str, app: &str, brokers: &str, secret: &str) -> Command {
    let properties = format!(
        "kafka.properties={{security.protocol = 'sasl_plaintext', sasl.mechanism = 'OAUTHBEARER', sasl.oauthbearer = \
         {{token.endpoint.url = '{}', client.id = 'me', client.secret = '{secret}', scope = 'kafka', \
         extensions = 'logicalCluster=lkc-1'}}}}",
        issuer.url
    );
    graphtap([command, "--brokers", brokers, "--app", app, "--set", &properties])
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
    let issuer = Issuer::start("kafka", 3600);
    let check = |secret| {
        Process::run(client(&issuer, "check", "app", &brokers, secret).args(["--input", Secured::INPUT]))
    };
    check(CLIENT_SECRET).expect(0, &["with OAUTHBEARER", "Ready to run."]);
    assert_eq!(issuer.issued().len(), 1);
    assert!(String::from_utf8_lossy(&sent.lock().unwrap()).contains("\x01logicalCluster=lkc-1\x01"));
    let refused = check("not-the-secret");
    assert!(!refused.expect(78, &["invalid_client", "client.secret"]).stderr.contains("not-the-secret"));
}

#[test]
fn a_client_outlives_its_first_token() {
    let cluster = &secured().cluster;
    let (issuer, topic, (from, mut to)) =
        (Issuer::start("kafka", 10), cluster.topic("renewed", 1), io::pipe().unwrap());
    let mut produce = client(&issuer, "produce", "app", &cluster.listener("OAUTH"), CLIENT_SECRET);
    let mut process = Process::spawn(produce.args(["-", "--topic", &topic]).stdin(Stdio::from(from)));
    to.write_all(b"[1, 2]\n[2, 3]\n").unwrap();
    wait_until("the first token to expire", || !process.is_running() || issuer.issued().len() >= 3);
    _ = to.write_all(b"[3, 1]\n");
    drop(to);
    process.wait().expect(0, &["wrote 3 edges"]);
    assert_eq!(cluster.read(&topic).len(), 3);
}

#[test]
fn the_service_runs_on_tokens() {
    let (issuer, app) = (Issuer::start("kafka", 3600), unique("app"));
    let mut run = client(&issuer, "run", &app, &secured().cluster.listener("OAUTH"), CLIENT_SECRET);
    let mut service = Process::spawn(run.args([
        "--input",
        Secured::INPUT,
        "--set",
        "output.every=100ms",
        "--set",
        "http.listen=off",
    ]));
    secured().await_triangle(&app);
    assert!(!service.stop(libc::SIGTERM).expect(0, &[]).stderr.contains(CLIENT_SECRET));
}
