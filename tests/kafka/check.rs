//! `check`.

mod deletions;
mod ends;
mod records;

use serde_json::Value;

use crate::support::{
    App, Finished, Kafka, Outgoing, Process, Spread, free_port, graphtap,
    registry::{AVRO_EDGE, Outage, Registry, avro_edge},
    shared, unique,
};

fn check(app: &str, topic: &str, settings: &[&str]) -> Finished {
    let sets = settings.iter().flat_map(|setting| ["--set", setting]);
    Process::run(shared().graphtap("check", app).args(["--input", topic]).args(sets))
}

fn filled(partitions: i32, records: impl IntoIterator<Item = Outgoing>) -> String {
    let topic = shared().topic("checked", partitions);
    shared().produce(&topic, records);
    topic
}

/// The settings on the last line that `check` offers to be pasted.
fn advised(done: &Finished) -> Vec<&str> {
    let line = done.stdout.lines().map(str::trim).rfind(|line| line.starts_with("--set"));
    line.expect(&done.stdout).split(' ').filter(|word| *word != "--set").collect()
}

#[test]
fn it_shows_how_records_are_read_and_changes_nothing() {
    let (kafka, app) = (shared(), unique("app"));
    let topic =
        filled(2, [Outgoing::new("shop", r#"{"payer": {"id": "ada"}, "payee": 7, "at": 86400}"#).to(1)]);
    check(&app, &topic, &[]).expect(78, &["FAIL", "/payer/id", "input.source"]);
    let done = check(&app, &topic, &["input.source=/payer/id", "input.target=/payee", "input.time=/at"]);
    done.expect(0, &["Ready to run.", "will create it, with 2 partitions"]);
    let row = ["1:0", "shop", "ada", "7", "1970-01-02T00:00:00Z"];
    assert!(done.stdout.lines().any(|line| line.split_whitespace().eq(row)), "{}", done.stdout);
    assert_eq!(kafka.partitions(&format!("{app}.state")), 0);
    assert_eq!(kafka.committed(&app, &topic, 1), None);
}

#[test]
fn it_names_the_three_mistakes_with_keys() {
    let by_node = filled(1, (0..20).map(|node| Outgoing::new(node.to_string(), format!("{node} 99"))));
    check(&unique("app"), &by_node, &[]).expect(0, &["one of their own nodes", "input.graph"]);
    check(&unique("app"), &by_node, &["input.graph=topic"]).expect(0, &["Ready to run.", ".repartition"]);
    let by_long = filled(1, (0..20_i64).map(|node| Outgoing::new(node.to_be_bytes(), format!("{node} 99"))));
    check(&unique("app"), &by_long, &[]).expect(0, &["one of their own nodes"]);
    let keyless = filled(1, [Outgoing::keyless("1 2")]);
    check(&unique("app"), &keyless, &[]).expect(78, &["no key", "input.graph"]);
    let mixed = filled(
        2,
        [Outgoing::new("g", "1 2").to(0), Outgoing::new("g", "2 3").to(1), Outgoing::keyless("3 4")],
    );
    check(&unique("app"), &mixed, &[]).expect(0, &["\"g\" is in the partitions [0, 1]", "no key"]);
    let mended = check(&unique("app"), &mixed, &["input.repartition_keys=true"]);
    assert!(!mended.expect(0, &["no key", ".repartition"]).stdout.contains("is in the partitions"));
}

#[test]
fn it_opens_the_stored_state_and_says_what_a_start_would() {
    let app = App::new(shared(), 2);
    let attempt = |settings: &[&str]| Process::run(&mut app.command("check", settings));
    app.feed(100);
    attempt(&[]).expect(0, &["none yet"]);
    let instance = app.start();
    app.await_counted();
    instance.leave();
    attempt(&[]).expect(0, &["it fits; the checkpoints of 2 partitions hold 2 graphs"]);
    attempt(&["seed=1"]).expect(78, &["seed was 0 and is now 1"]);
    attempt(&["input.graph=topic"]).expect(78, &["were named by key"]);

    app.feed(100);
    app.kafka.move_offset(&app.name, &app.input, 1, 7);
    attempt(&[]).expect(78, &["has been moved to 7"]);
    app.kafka.move_offset(&app.name, &app.input, 1, 100);
    app.kafka.delete_records(&app.input, 1, 150);
    attempt(&[]).expect(78, &["offsets 100 to 149 of partition 1"]);
    attempt(&["input.on_gap=continue"]).expect(0, &["going on without them"]);
    app.kafka
        .produce(&app.topic("state"), [Outgoing::new(format!("{}/0/progress", app.input), "junk").to(0)]);
    attempt(&[]).expect(78, &["not written by graphtap"]);
}

#[test]
fn it_finds_no_fault_with_the_state_of_a_running_service() {
    let app = App::spread(shared(), 2, Spread::ByField).set("state.checkpoint_every=100ms");
    let _instance = app.start();
    app.while_edges_flow(|| {
        app.await_more(300);
        for _ in 0..3 {
            Process::run(&mut app.command("check", &[])).expect(0, &["it fits"]);
        }
    });
    app.assert_reference();
}

#[test]
fn it_reads_avro_through_the_registry_and_fails_without_it() {
    let registry = Registry::start();
    let id = registry.add_avro("edges-value", AVRO_EDGE);
    let topic = filled(1, [Outgoing::new("g", avro_edge(id, "ada", "bo"))]);
    let attempt = || check(&unique("app"), &topic, &[&format!("registry.url={}", registry.url)]);
    attempt().expect(0, &["ada", "Ready to run."]);
    registry.set_outage(Some(Outage::Status(401)));
    attempt().expect(78, &["registry.username"]);
    registry.set_outage(Some(Outage::Status(503)));
    attempt().expect(1, &["503"]);
}

#[test]
fn a_misspelt_key_or_topic_is_named_with_the_nearest() {
    let topic = shared().topic("payments", 1);
    check("app", &topic, &["output.evry=1s"]).expect(78, &["did you mean output.every?"]);
    let slip = topic.replacen("payments", "paymnets", 1);
    check(&unique("app"), &slip, &[]).expect(78, &[&format!("no topic {slip}; did you mean {topic}?")]);
}

#[test]
fn topics_that_would_lose_data_are_refused_with_the_command_that_mends_them() {
    let (kafka, app) = (shared(), unique("app"));
    let [state, repartition] = ["state", "repartition"].map(|name| format!("{app}.{name}"));
    kafka.create_topic(&state, 1, &[("cleanup.policy", "compact,delete")]);
    kafka.create_topic(&repartition, 1, &[]);
    let topic = filled(1, [Outgoing::keyless("1 2")]);
    let attempt = || check(&app, &topic, &["input.graph=topic"]);
    attempt().expect(78, &["--add-config cleanup.policy=compact", "retention.ms=-1", "2 checks failed"]);
    kafka.set_topic_config(&state, &[("cleanup.policy", "compact"), ("max.message.bytes", "10000")]);
    kafka.set_topic_config(&repartition, &[("retention.ms", "-1")]);
    attempt().expect(78, &["max.message.bytes=10000", "1 check failed"]);
    kafka.set_topic_config(&state, &[("cleanup.policy", "compact"), ("max.message.bytes", "1000000")]);
    attempt().expect(0, &["Ready to run."]);
}

#[test]
fn an_unreachable_broker_ends_with_the_cause_and_the_remedy() {
    let nobody = Kafka::at(format!("127.0.0.1:{}", free_port()));
    Process::run(nobody.graphtap("check", "app").args(["--input", "edges"]))
        .expect(1, &[&nobody.brokers, "Connection refused", "remedy: check that Kafka is running"]);
}

#[test]
fn as_json_it_gives_the_same_findings_and_exit_codes_even_where_it_cannot_go_on() {
    let topic = filled(2, [Outgoing::new("shop", r#"{"payer": "ada", "payee": 7}"#)]);
    let findings = |code, settings: &[&str]| {
        let mut command = graphtap(["check", "--json", "--app", &unique("app"), "--input", &topic]);
        let brokers = format!("kafka.brokers={}", shared().brokers);
        let done =
            Process::run(command.args([&*brokers].iter().chain(settings).flat_map(|it| ["--set", it])));
        let report: Value = serde_json::from_str(&done.expect(code, &[]).stdout).unwrap();
        assert_eq!(report["ok"], code == 0);
        report["findings"].as_array().unwrap().clone()
    };
    let failure =
        |code, settings| findings(code, settings).into_iter().find(|it| it["level"] == "failure").unwrap();
    assert!(failure(78, &[])["remedy"].as_str().unwrap().contains("input.source"));
    assert_eq!(failure(78, &["seed=x"])["subject"], "settings");
    let nowhere = format!("kafka.brokers=127.0.0.1:{}", free_port());
    let nowhere = [&*nowhere];
    assert_eq!(failure(1, &nowhere)["subject"], "cluster");

    let mut settings = vec!["input.source=/payer", "input.target=/payee"];
    let fit = findings(0, &settings);
    assert!(
        fit.iter().any(|it| it["subject"] == "records" && it["details"].to_string().contains("ada")),
        "{fit:?}"
    );
    let advice = fit.iter().find(|it| it["level"] == "note").unwrap();
    assert!(advice["remedy"].as_str().unwrap().contains("input.repartition_keys = true"));
    settings.push("input.repartition_keys=true");
    assert!(findings(0, &settings).iter().all(|it| it["level"] == "ok"));
}
