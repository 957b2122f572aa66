//! Bearer tokens, fixed and from a token endpoint.

use std::time::SystemTime;

use super::{
    issuer::{CLIENT_SECRET, Issuer},
    *,
};
use crate::http_client::ClientCredentials;

fn oauth(server: &stand_in::Registry, issuer: &Issuer) -> config::Registry {
    config::Registry {
        token_url: Some(issuer.url.clone()),
        client_id: Some("me".into()),
        client_secret: Some(CLIENT_SECRET.into()),
        scope: Some("read write".into()),
        ..settings(&server.url)
    }
}

fn guarded() -> (stand_in::Registry, Issuer) {
    let (server, issuer) = (stand_in::Registry::start(), Issuer::start("read+write", 3600));
    server.add_avro("edges-value", AVRO_EDGE);
    server.admit(issuer.validator());
    (server, issuer)
}

#[test]
fn a_fixed_token_goes_with_its_cluster_and_pool_and_is_never_shown() {
    let server = stand_in::Registry::start();
    server.admit(|request| {
        ["authorization", "target-sr-cluster", "confluent-identity-pool-id"].map(|name| request.header(name))
            == ["Bearer abc.def", "lsrc-1", "pool-1"].map(Some)
    });
    let check = |token: &str| {
        let (logical_cluster, identity_pool) = (Some("lsrc-1".into()), Some("pool-1".into()));
        let token = Some(token.into());
        Registry::new(&config::Registry { token, logical_cluster, identity_pool, ..settings(&server.url) })
            .unwrap()
            .check()
    };
    check("abc.def").unwrap();
    let refusal = check("mistaken").unwrap_err().downcast::<BadSettings>().unwrap().0;
    assert!(refusal.contains("registry.token") && !refusal.contains("mistaken"), "{refusal}");
}

#[test]
fn one_token_serves_until_it_is_refused_and_the_request_is_then_repeated() {
    let (server, issuer) = guarded();
    let registry = Registry::new(&oauth(&server, &issuer)).unwrap();
    registry.check().unwrap();
    registry.register("a-value", AVRO_EDGE).unwrap();
    assert_eq!(issuer.issued().len(), 1);
    issuer.revoke();
    assert!(registry.schema(SchemaId::Number(1)).is_ok());
    assert_eq!(issuer.issued().len(), 2);
}

#[test]
fn a_registry_that_takes_no_token_does_not_cost_one_for_each_request() {
    let (server, issuer) = guarded();
    server.admit(|_| false);
    let registry = Registry::new(&oauth(&server, &issuer)).unwrap();
    for id in 1..=50 {
        let Err(DecodeError::Unavailable(cause)) = registry.schema(SchemaId::Number(id)) else {
            panic!("{id}")
        };
        assert!(
            cause.contains("401") && issuer.issued().iter().all(|token| !cause.contains(token)),
            "{cause}"
        );
    }
    assert!(issuer.issued().len() < 25, "{}", issuer.issued().len());
}

#[test]
fn without_a_token_records_wait_and_only_a_refused_client_is_bad_settings() {
    let (server, issuer) = guarded();
    let mistaken = config::Registry { client_secret: Some("mistaken".into()), ..oauth(&server, &issuer) };
    for (settings, is_down) in [(mistaken, false), (oauth(&server, &issuer), true)] {
        issuer.set_down(is_down);
        let registry = Registry::new(&settings).unwrap();
        for id in [SchemaId::Number(1), SchemaId::Number(9), SchemaId::Guid([7; 16])] {
            let error = registry.schema(id).unwrap_err();
            assert!(
                matches!(&error, DecodeError::Unavailable(cause) if cause.contains(&issuer.url)),
                "{error:?}"
            );
        }
        assert_eq!(registry.register("a-value", AVRO_EDGE).unwrap_err().is::<BadSettings>(), !is_down);
    }
    assert_eq!(server.requests(), [""; 0]);
}

#[test]
fn a_token_is_renewed_before_it_expires_and_serves_on_if_that_fails() {
    let issuer = Issuer::start("all", 3600);
    let tokens = ClientCredentials {
        url: &issuer.url,
        client_id: "me".into(),
        client_secret: CLIENT_SECRET.into(),
        scope: Some("all"),
        ca_file: None,
        url_key: "",
        client_keys: "",
    }
    .tokens()
    .unwrap();
    let before = |moment: SystemTime, minutes| tokens.current(moment - Duration::from_mins(minutes));
    let first = before(SystemTime::now(), 0).unwrap();
    assert_eq!(before(first.expires_at, 20).unwrap().value, first.value);
    let second = before(first.expires_at, 10).unwrap();
    assert_ne!(second.value, first.value);
    issuer.set_down(true);
    assert_eq!(before(second.expires_at, 10).unwrap().value, second.value);
    assert!(before(second.expires_at, 0).is_err());
}

#[test]
fn the_token_endpoint_has_roots_of_its_own() {
    let (identity, server) = (web::Identity::self_signed(), stand_in::Registry::start());
    let issuer = Issuer::start_with("read+write", 3600, Some(identity.acceptor().build()));
    server.admit(issuer.validator());
    let check = |token_ca_file| {
        Registry::new(&config::Registry { token_ca_file, ..oauth(&server, &issuer) }).unwrap().check()
    };
    assert!(check(None).unwrap_err().to_string().contains("certificate"));
    check(Some(identity.file().path().to_owned())).unwrap();
}

#[test]
fn each_login_follows_its_file() {
    let (server, issuer) = guarded();
    let (file, address) = (tempfile::NamedTempFile::new().unwrap(), &issuer.url);
    let secret = format!("'${{file:{}}}'", file.path().display());
    let oauth =
        format!("token_url = '{address}', client_id = 'me', scope = 'read write', client_secret = {secret}");
    // A token endpoint that has refused a client is left alone for a while, so that one is not asked twice.
    for (login, header) in [
        (oauth, None),
        (format!("token = {secret}"), Some(format!("Bearer {CLIENT_SECRET}"))),
        (
            format!("username = 'me', password = {secret}"),
            Some("Basic bWU6c2VjcmV0LW9mLXRoZS1jbGllbnQ=".into()),
        ),
    ] {
        std::fs::write(&file, "out-of-date").unwrap();
        let flags = vec![("--set", "registry".into(), format!("{{url = '{}', {login}}}", server.url))];
        let settings = config::Settings::load(&config::Sources { flags, ..Default::default() }).unwrap();
        let registry = Registry::new(&settings.registry.unwrap()).unwrap();
        if let Some(header) = header {
            server.require(&header);
            assert!(registry.check().is_err(), "{login}");
        }
        std::fs::write(&file, CLIENT_SECRET).unwrap();
        registry.check().unwrap();
    }
}
