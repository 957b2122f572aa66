//! TLS, SASL and ACLs, on one private broker that has them all.

mod acls;
mod broker;
mod msk;
mod oauth;
mod rotation;

use self::broker::{PASSWORD, Secured, secured};
use crate::support::Process;

#[test]
fn tls_verifies_the_broker() {
    let broker = secured();
    let trusting = |ca| format!("ssl.ca.location={}", broker.file(ca));
    broker
        .check("TLS", &["security.protocol=ssl", &trusting("ca.pem")])
        .expect(0, &["by ssl", "Ready to run."]);
    broker
        .check("TLS", &["security.protocol=ssl", &trusting("stranger.pem")])
        .expect(78, &["certificate verify failed", "remedy: point ssl.ca.location"]);
}

#[test]
fn the_wrong_protocol_for_a_port_is_named() {
    secured().check("TLS", &[]).expect(1, &["security.protocol"]);
}

#[test]
fn mutual_tls_needs_the_clients_certificate() {
    let broker = secured();
    let [ca, certificate, key] = [("ca", "ca.pem"), ("certificate", "client.pem"), ("key", "client.key")]
        .map(|(property, file)| format!("ssl.{property}.location={}", broker.file(file)));
    broker.check("MUTUAL", &["security.protocol=ssl", &ca, &certificate, &key]).expect(0, &["Ready to run."]);
    broker.check("MUTUAL", &["security.protocol=ssl", &ca]).expect(78, &["ssl.certificate.location"]);
}

#[test]
fn each_password_mechanism_takes_the_right_password_and_shows_neither() {
    let broker = secured();
    for mechanism in ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] {
        for (password, code, text) in
            [(PASSWORD, 0, "Ready to run."), ("not-the-password", 78, "check sasl.username")]
        {
            let mut check = broker.as_user("check", "app", "admin", mechanism);
            check
                .env("GRAPHTAP_KAFKA__PROPERTIES__SASL_PASSWORD", password)
                .args(["--input", Secured::INPUT]);
            // As loud as it can be.
            check.args(["--set", "log.level=trace", "--set", "kafka.properties.debug=all"]);
            let done = Process::run(&mut check);
            done.expect(code, &[text]);
            assert!(!done.stdout.contains(password) && !done.stderr.contains(password), "{mechanism}");
        }
    }
}
