use std::{fs, time::Duration};

use super::{keys::keys, *};

const EXAMPLE: &str = include_str!("../../config/graphtap.toml");

fn load(file: impl AsRef<[u8]>, environment: &[(&str, &str)], flags: &[&str]) -> Result<Settings, String> {
    let path = tempfile::NamedTempFile::new().unwrap();
    fs::write(&path, file).unwrap();
    let flags = flags.iter().map(|pair| pair.split_once('=').unwrap());
    Settings::load(&Sources {
        file: Some(path.path().into()),
        environment: environment.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect(),
        flags: flags.map(|(key, value)| ("--set", key.into(), value.into())).collect(),
    })
    .map_err(|error| error.0)
}

#[test]
fn the_example_file_holds_the_defaults() {
    let mut defaults = Settings::default();
    defaults.input.topics = vec!["edges".into()];
    assert_eq!(format!("{:?}", load(EXAMPLE, &[], &[]).unwrap()), format!("{defaults:?}"));
}

#[test]
fn every_key_is_in_the_example_and_the_manual() {
    for key in keys() {
        let leaf = key.rsplit('.').next().unwrap();
        assert!(EXAMPLE.contains(&format!("{leaf} = ")), "{key}");
        assert!(include_str!("../../docs/reference/settings.md").contains(&format!("`{key}`")), "{key}");
    }
}

#[test]
fn flags_override_variables_which_override_the_file() {
    let file = "app = 'file'\nseed = 1\n[output]\nevery = '1s'";
    let environment = [("GRAPHTAP_APP", "variable"), ("GRAPHTAP_OUTPUT__EVERY", "2s")];
    let settings = load(file, &environment, &["output.every=3s"]).unwrap();
    assert_eq!((settings.seed, settings.output.every), (1, Duration::from_secs(3)));
    assert_eq!(settings.estimates_topic(), "variable.estimates");
}

#[test]
fn variables_that_name_no_section_are_ignored() {
    let environment =
        [("GRAPHTAP_PORT", "tcp://x:1"), ("GRAPHTAP_HTTP_PORT", "1"), ("GRAPHTAP_OTHER__KEY", "1")];
    assert_eq!(load("", &environment, &[]).unwrap().http.listen, Listen::Default);
    let error = load("", &[("GRAPHTAP_KAFKA__BROKER", "x:1")], &[]).unwrap_err();
    assert!(error.contains("GRAPHTAP_KAFKA__BROKER") && error.contains("kafka.brokers?"), "{error}");
}

#[test]
fn lists_are_read_from_commas_or_toml() {
    for text in ["gsh:p=0.5,q=0.5,exact", r#"["gsh:p=0.5,q=0.5", "exact"]"#] {
        let samplers = load("", &[("GRAPHTAP_SAMPLERS", text)], &[]).unwrap().samplers;
        let names: Vec<_> = samplers.iter().map(ToString::to_string).collect();
        assert_eq!(names, ["gsh:p=0.5,q=0.5", "exact"]);
    }
}

#[test]
fn a_registry_may_have_several_addresses() {
    let registry = load("", &[], &["registry.url=http://a:8081, http://b:8081"]).unwrap().registry.unwrap();
    assert_eq!(registry.urls, ["http://a:8081", "http://b:8081"]);
}

#[test]
fn a_property_is_the_same_however_it_is_written() {
    let name = "session.timeout.ms";
    for settings in [
        load("[kafka.properties]\n'session.timeout.ms' = 7000", &[], &[]),
        load("[kafka]\nproperties = { session.timeout.ms = '7000' }", &[], &[]),
        load("", &[("GRAPHTAP_KAFKA__PROPERTIES__SESSION_TIMEOUT_MS", "7000")], &[]),
        load("", &[], &["kafka.properties.session.timeout.ms=7000"]),
        load("", &[], &["kafka.properties={'session.timeout.ms' = 7000}"]),
    ] {
        let properties = settings.unwrap().kafka.properties;
        assert_eq!(properties.of(ClientKind::Consumer).collect::<Vec<_>>(), [(name, "7000")]);
        assert_eq!(properties.of(ClientKind::Producer).count(), 0);
    }
}

#[test]
fn mistakes_are_named_with_their_remedy() {
    for (flag, expected) in [
        ("input.topic=edges", "did you mean input.topics?"),
        ("brokers=x:1", "did you mean kafka.brokers?"),
        ("state.memory=1MiB", "did you mean state.memory_"),
        ("kafka.sasl.username=me", "did you mean kafka.properties.sasl.username?"),
        ("kafka.properties.sesion.timeout.ms=1", "did you mean session.timeout.ms?"),
        ("kafka.properties.isolation.level=read_uncommitted", "refused"),
        ("kafka.properties.topic.auto.offset.reset=latest", "no such Kafka property"),
        ("kafka.properties.group.protocol=consumer", "refused"),
        ("kafka.properties.compression.codec=zip", "Invalid value"),
        ("kafka.properties.sasl.username=me", "security.protocol"),
        ("kafka.properties.security.protocol=SASL_SSL", "sasl.mechanism"),
        ("kafka.brokers=host:port", "HOST:PORT"),
        ("kafka.replication_factor=0", "from 1 to"),
        ("kafka.replication_factor=-1", "from 1 to"),
        ("output.every=5", "like 100ms"),
        ("output.every=0s", "at least 1ms"),
        ("output.topic=graphtap.state", "something else"),
        ("output.format=avro", "registry.url"),
        ("input.topics=a,a", "twice"),
        ("input.topics=graphtap.estimates", "itself writes"),
        ("input.topics=^edges.*", "can't name a topic"),
        ("input.graph=tenant", "/tenant"),
        ("input.graph=key:", "/tenant"),
        ("registry.url=http://a,http://me:word@b", "take the name and password out"),
        ("input.source=$.payer.id", "/payer/id"),
        ("input={source = '/a', target = '/a'}", "self-loop"),
        ("input.start=newest", "earliest, latest"),
        ("samplers=", "empty"),
        ("samplers=profil", "no sampler"),
        ("window.grace=1m", "window.size"),
        ("window={size = '1s', grace = '1001s'}", "1000 times"),
        ("window=1h", "section"),
        ("http.listen=9464", "0.0.0.0:9464"),
    ] {
        let error = load("", &[], &[flag]).unwrap_err();
        assert!(error.contains(expected), "{flag}: {error}");
    }
}

#[test]
fn deletions_and_steps_are_refused_where_they_cannot_be_right() {
    let table = "input={deletions = 'row', graph = 'topic'}";
    let (sliding, all) = ("window={size = '1d', step = '1h'}", "window={size = 'all', step = '1d'}");
    let refused: [(&[&str], &str); 18] = [
        (&["input.deletions=rows"], "ignore, edge or row"),
        (&["input.deletions=row"], "set input.graph=topic"),
        (&[table, "input.graph=/tenant"], "a tombstone has none"),
        (&[table, "window.size=1h"], "finite size"),
        (&["input.deletions=edge", sliding], "finite size"),
        (&["input.deletions=edge", "samplers=profile,priority"], "priority can't remove"),
        (&[sliding, "samplers=pies:nodes=9"], "can't slide"),
        (&[table, "state.keep_names=true"], "state.keep_names"),
        (&[table, "state.expire_after=1d"], "state.expire_after"),
        (&[sliding, "state.format=1"], "state.format = 1"),
        (&["input.bipartite=true", "state.format=1"], "state.format = 1"),
        (&["input.directed=true", "samplers=profile,priority"], "priority can't keep direction"),
        (&["input.directed=true", "state.keep_names=true"], "state.keep_names"),
        (&["window.size=all"], "needs window.step"),
        (&["window.step=1h"], "need window.size"),
        (&[sliding, "window.step=2d"], "longer than window.size"),
        (&[sliding, "window.step=1s"], "at most 50000 steps"),
        (&[sliding, "window.step=2s", "window.grace=1h"], "1000 times window.step"),
    ];
    for (flags, expected) in refused {
        let error = load("", &[], flags).unwrap_err();
        assert!(error.contains(expected), "{flags:?}: {error}");
    }
    let allowed: [&[&str]; 3] = [
        &[table, all, "input.graph=key:/tenant"],
        &[sliding, "window.step=7m"],
        &[sliding, "window.step=1d", "samplers=priority"],
    ];
    allowed.into_iter().for_each(|flags| drop(load("", &[], flags).unwrap()));
}

#[test]
fn a_registry_takes_one_whole_login() {
    const OAUTH: &str = "token_url = 'http://login', client_id = 'me', client_secret = 'hunter2'";
    let registry = |keys: &str| load("", &[], &[&format!("registry={{url = 'http://a', {keys}}}")]);
    for login in [OAUTH, "token = 'hunter2'"] {
        let settings = registry(&format!("{login}, logical_cluster = 'lsrc-1', identity_pool = 'pool-1'"));
        assert!(!format!("{:?}", settings.unwrap()).contains("hunter2"));
    }
    for (keys, expected) in [
        ("username = 'me', token = 'hunter2'", "registry.username and registry.token are two ways"),
        (&format!("{OAUTH}, token = 'hunter2'"), "registry.token and registry.token_url are two ways"),
        (&format!("{OAUTH}, username = 'me'"), "registry.username and registry.token_url are two ways"),
        ("token = 'hunter2', password = 'hunter2'", "registry.password needs registry.username"),
        ("token_url = 'http://login', client_id = 'me'", "needs registry.client_secret"),
        ("token_url = 'http://login', client_secret = 'hunter2'", "needs registry.client_id"),
        ("client_secret = 'hunter2'", "needs registry.token_url"),
        ("token = 'hunter2', scope = 'all'", "registry.scope needs registry.token_url"),
        ("username = 'me', identity_pool = 'pool-1'", "needs registry.token or"),
        ("token = 'Bearer hunter2'", "without spaces"),
        ("token_url = 'http://me:hunter2@login'", "take the name and password out"),
    ] {
        let error = registry(keys).unwrap_err();
        assert!(error.contains(expected) && !error.contains("hunter2"), "{keys}: {error}");
    }
}

#[test]
fn secrets_come_from_variables_and_files() {
    let secret = tempfile::NamedTempFile::new().unwrap();
    fs::write(&secret, "from a file\n").unwrap();
    let file = "[registry]\nurl = 'http://localhost'\nusername = 'me'\npassword = '${env:SECRET}'";
    let password = |settings: Settings| settings.registry.unwrap().password.unwrap();
    assert_eq!(password(load(file, &[("SECRET", "[1]")], &[]).unwrap()).expose(), "[1]");
    let flag = format!("registry.password=${{file:{}}}", secret.path().display());
    assert_eq!(password(load(file, &[], &[&flag]).unwrap()).expose(), "from a file");
    assert!(load(file, &[], &[]).unwrap_err().contains("SECRET is not set"));
}

#[test]
fn secrets_are_never_shown() {
    let sasl = "[kafka.properties]\n'security.protocol' = 'sasl_ssl'\n'sasl.mechanism' = 'plain'\n'sasl.username' = 'me'\n";
    assert!(
        !format!("{:?}", load(format!("{sasl}'sasl.password' = 'hunter2'"), &[], &[]).unwrap())
            .contains("hunter2")
    );
    for line in [
        "'sasl.password' = hunter2",
        "'sasl.password' = 'hunter2",
        "'sasl.pasword' = 'hunter2'",
        "'sasl.password' = ['hunter2']",
        "'sasl.jaas.config' = 'password=hunter2'",
        "'ssl.key.location' = '-----BEGIN hunter2'",
        "[registry]\nurl = 'https://me:hunter2@localhost'",
    ] {
        let error = load(format!("{sasl}{line}"), &[], &[]).unwrap_err();
        assert!(!error.contains("hunter2"), "{error}");
    }
}

#[test]
fn a_file_saved_on_windows_is_read() {
    let utf16: Vec<u8> = "\u{feff}app = 'saved'\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(load(utf16, &[], &[]).unwrap().app, "saved");
    assert_eq!(load("\u{feff}app = 'saved'\r\n", &[], &[]).unwrap().app, "saved");
}

#[test]
fn the_start_is_a_time_or_a_duration_back_from_now() {
    let start = |text: &str| load(format!("[input]\nstart = {text}"), &[], &[]).map(|it| it.input.start);
    for text in ["2023-11-14T22:13:20Z", "'2023-11-14 23:13:20 +0100'", "1700000000", "1700000000000"] {
        assert_eq!(start(text), Ok(Start::At(1_700_000_000_000)), "{text}");
    }
    for text in ["'36h'", "'-1.5d'", "'36h ago'"] {
        let then = || jiff::Timestamp::now().as_millisecond() - 36 * 3_600_000;
        let (before, read, after) = (then(), start(text), then());
        assert!(matches!(read, Ok(Start::At(at)) if (before..=after).contains(&at)), "{text}");
    }
    assert_eq!(start("'99999d'"), Ok(Start::At(0)));
    for text in ["0", "20260131", "'01/02/2026'", "'yesterday'"] {
        assert!(start(text).unwrap_err().contains("a duration back from now"), "{text}");
    }
}

#[test]
fn msk_takes_its_region_from_the_setting_then_the_brokers_then_the_environment() {
    let provisioned = "kafka.brokers=b-1.shop.abc123.c2.kafka.eu-west-1.amazonaws.com:9098";
    let serverless = "kafka.brokers=boot-abc.c1.kafka-serverless.cn-north-1.amazonaws.com.cn:9098";
    let kafka = |flags: &[&str]| {
        load("kafka.msk_iam = true", &[("AWS_REGION", "us-east-2")], flags).map(|it| it.kafka)
    };
    for (flags, region) in [
        (&[provisioned][..], "eu-west-1"),
        (&[serverless], "cn-north-1"),
        (&[provisioned, "kafka.aws_region=us-gov-west-1"], "us-gov-west-1"),
        (&[], "us-east-2"),
    ] {
        let kafka = kafka(flags).unwrap();
        assert_eq!(kafka.aws_region.unwrap(), region);
        assert_eq!(kafka.properties.get("security.protocol"), Some("sasl_ssl"));
    }
    for (flag, words) in [
        ("kafka.aws_region=evil.example/", "not an AWS region"),
        ("kafka.properties.sasl.mechanism=PLAIN", "two ways"),
        ("kafka.properties.sasl.mechanism=AWS_MSK_IAM", "set kafka.msk_iam"),
        ("kafka.properties.sasl.username=me", "two ways"),
        ("kafka.properties.security.protocol=ssl", "sasl_ssl"),
    ] {
        assert!(kafka(&[flag]).unwrap_err().contains(words), "{flag}");
    }
    assert!(load("kafka.msk_iam = true", &[], &[]).unwrap_err().contains("set kafka.aws_region"));
}

#[test]
fn a_list_of_graphs_keeps_its_commas_and_spaces() {
    let graphs = |file, flags| load(file, &[], flags).unwrap().metrics.graphs;
    assert_eq!(graphs("metrics.graphs = ['a, b', 'c*']", &[]), ["a, b", "c*"]);
    assert_eq!(graphs("", &["metrics.graphs=a, b"]), ["a", "b"]);
}
