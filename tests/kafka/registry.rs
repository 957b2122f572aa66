//! How the commands reach a schema registry: its replicas, its logins, and proxies on the way.

use std::process::Command;

use crate::support::{
    App, Outgoing, Process, WebProxy,
    issuer::{CLIENT_SECRET, Issuer},
    registry::{AVRO_EDGE, Outage, Registry, avro_edge},
    shared,
    web::Identity,
};

/// An app with one edge in Avro.
fn app(registry: &Registry) -> App {
    let app = App::new(shared(), 1).set(&format!("registry.url={}", registry.url));
    let id = registry.add_avro("edges-value", AVRO_EDGE);
    app.kafka.produce(&app.input, [Outgoing::new("g", avro_edge(id, "ada", "bo"))]);
    app
}

fn with_oauth(app: App, issuer: &Issuer) -> App {
    app.set(&format!("registry.token_url={}", issuer.url))
        .set("registry.client_id=me")
        .set(&format!("registry.client_secret={CLIENT_SECRET}"))
        .set("registry.scope=schemas")
}

#[test]
fn a_replica_that_lags_costs_no_record_and_check_names_one_that_is_down() {
    let (lagging, current) = (Registry::start(), Registry::start());
    let app = app(&current).set(&format!("registry.url={},{}", lagging.url, current.url));
    let instance = app.start_with(&["registry.schema_wait=0"]);
    app.await_records("g", 1);
    instance.leave();
    assert!(app.kafka.read(&app.topic("dead-letters")).is_empty());

    lagging.set_outage(Some(Outage::Status(503)));
    Process::run(&mut app.command("check", &[]))
        .expect(0, &[&format!("connected to {}\n", current.url), &format!("{} answers 503", lagging.url)]);
}

#[test]
fn the_service_waits_for_a_token_endpoint_that_is_down() {
    let (registry, issuer) = (Registry::start(), Issuer::start("schemas", 3600));
    registry.admit(issuer.validator());
    let app = with_oauth(app(&registry), &issuer).set("registry.schema_wait=0");
    issuer.set_down(true);
    Process::run(&mut app.command("check", &[])).expect(1, &["can't get a token", "503"]);
    let mut instance = app.start();
    instance
        .await_partitions("a pause", |all| all.iter().any(|at| at.to_string().contains("can't get a token")));
    issuer.set_down(false);
    app.await_records("g", 1);
    assert!(app.kafka.read(&app.topic("dead-letters")).is_empty());

    Process::run(&mut app.command("check", &[])).expect(0, &["with OAuth", "ada", "Ready to run."]);
    Process::run(&mut app.command("check", &["registry.client_secret=mistaken"]))
        .expect(78, &["invalid_client", "registry.client_secret"]);
}

#[test]
fn not_even_the_fullest_log_shows_a_login() {
    let registry = Registry::start();
    let app = app(&registry).set("log.level=trace");
    // They repeat, so that a part shows however a dump of the request is cut into rows.
    let (password, token) = ("registry.password=~~~~~~~~~~~~", "registry.token=~~~~~~~~~~~~");
    for (settings, sent, shown) in [
        (&["registry.username=me", password][..], "Basic bWU6fn5+fn5+fn5+fn5+", "fn5+"),
        (&[token], "Bearer ~~~~~~~~~~~~", "~~~"),
    ] {
        for (required, code) in [(sent, 0), ("another", 78)] {
            registry.require(required);
            let done = Process::run(&mut app.command("check", settings));
            done.expect(code, &[]);
            assert!(!done.stdout.contains(shown) && !done.stderr.contains(shown), "{done:?}");
        }
    }
}

#[test]
fn each_scheme_goes_through_its_own_proxy() {
    let identity = Identity::self_signed();
    let (registry, issuer) =
        (Registry::start_with(Some(identity.acceptor().build())), Issuer::start("schemas", 3600));
    registry.admit(issuer.validator());
    let ca_file = identity.file();
    let app =
        with_oauth(app(&registry), &issuer).set(&format!("registry.ca_file={}", ca_file.path().display()));
    let (plain, secure) = (WebProxy::start(), WebProxy::start());
    let check = || -> Command {
        let mut check = app.command("check", &[]);
        check.env("http_proxy", &plain.address).env("HTTPS_PROXY", format!("http://{}", secure.address));
        check
    };
    Process::run(check().env("no_proxy", "localhost, 127.0.0.0/24")).expect(0, &["ada"]);
    assert_eq!((plain.requests().len(), secure.requests().len()), (0, 0));
    Process::run(&mut check()).expect(0, &["ada"]);
    assert_eq!(plain.requests(), [format!("POST {}", issuer.url)]);
    assert_eq!(secure.requests(), [registry.url.replace("https://", "CONNECT ")]);

    let locked = WebProxy::requiring(Some("a password"));
    Process::run(check().env("https_proxy", &locked.address)).expect(1, &["407", "the proxy in https_proxy"]);
}
