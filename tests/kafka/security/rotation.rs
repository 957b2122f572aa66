//! Passwords and certificates whose files change while the service runs.

use std::{collections::BTreeSet, fs, path::PathBuf};

use super::broker::{PASSWORD, secured};
use crate::support::{App, Instance, wait_until};

/// `properties` are for the listener, which has TLS.
fn start(app: &App, listener: &str, properties: &[String]) -> Instance {
    let broker = secured();
    let ca = format!("ssl.ca.location={}", broker.file("ca.pem"));
    let mut settings =
        Vec::from_iter(properties.iter().chain([&ca]).map(|it| format!("kafka.properties.{it}")));
    settings.push(format!("kafka.brokers={}", broker.cluster.listener(listener)));
    app.start_with(&Vec::from_iter(settings.iter().map(String::as_str)))
}

#[test]
fn the_service_logs_in_with_whatever_its_password_file_holds_now() {
    let (app, file) = (App::new(&secured().cluster, 2), tempfile::NamedTempFile::new().unwrap());
    fs::write(&file, PASSWORD).unwrap();
    let login = ["security.protocol=sasl_ssl", "sasl.mechanism=SCRAM-SHA-256", "sasl.username=admin"]
        .map(String::from);
    let password = format!("sasl.password=${{file:{}}}", file.path().display());
    let mut instance = start(&app, "SASL", &[&login[..], &[password]].concat());
    app.while_edges_flow(|| {
        app.await_more(100);
        // Only a client that has taken the wrong password can be refused, and only the right one mends that.
        fs::write(&file, "not-the-password").unwrap();
        instance.await_text("Authentication failed");
        fs::write(&file, format!("{PASSWORD}\n")).unwrap();
        app.await_more(1000);
    });
    app.assert_reference();
    let log = instance.leave().stderr;
    assert_eq!(log.matches("logins use its new content").count(), 2, "{log}");
    assert!(!log.contains(PASSWORD) && !log.contains("not-the-password"), "{log}");
}

fn pipes(instance: &Instance) -> BTreeSet<PathBuf> {
    let open = fs::read_dir(format!("/proc/{}/fd", instance.id())).unwrap();
    let targets = open.filter_map(|entry| fs::read_link(entry.ok()?.path()).ok());
    targets.filter(|target| target.to_string_lossy().starts_with("pipe:")).collect()
}

#[test]
fn a_new_certificate_restarts_the_process_in_place_but_only_once_it_works() {
    let (broker, folder) = (secured(), tempfile::tempdir().unwrap());
    let install = |name: &str| {
        for ending in ["pem", "key"] {
            fs::copy(broker.file(&format!("{name}.{ending}")), folder.path().join(ending)).unwrap();
        }
    };
    install("client");
    let [certificate, key] = [("certificate", "pem"), ("key", "key")]
        .map(|(property, file)| format!("ssl.{property}.location={}", folder.path().join(file).display()));
    let app = App::new(&broker.cluster, 2);
    let seed = folder.path().join("seed");
    fs::write(&seed, "0").unwrap();
    let app = app.set(&format!("seed=${{file:{}}}", seed.display()));
    let mut instance = start(&app, "MUTUAL", &["security.protocol=ssl".into(), certificate, key]);
    app.while_edges_flow(|| {
        app.await_more(100);
        install("stranger");
        instance.await_text("the old ones stay in use");
        app.await_more(100);
        fs::write(&seed, "1").unwrap();
        fs::write(folder.path().join("pem"), "half written").unwrap();
        instance.await_text("the settings have changed too");
        fs::write(&seed, "0").unwrap();
        let before = pipes(&instance);
        install("renewed");
        instance.await_text("to start again with them");
        wait_until("a second start", || instance.stderr().matches("joining the group").count() == 2);
        app.await_more(500);
        assert!(!before.is_empty() && before.is_disjoint(&pipes(&instance)), "descriptors have leaked");
    });
    app.assert_reference();
    assert_eq!(instance.leave().stderr.matches("joining the group").count(), 2);
}
