//! The topics that `run` makes for itself.

use crate::support::{
    App, Outgoing, Process,
    proxy::{Proxy, local},
    shared, unique,
};

#[test]
fn instances_that_start_together_make_topics_fit_for_the_widest_input() {
    let (kafka, app) = (shared(), unique("app"));
    let (narrow, wide) = (kafka.topic("narrow", 1), unique("wide"));
    kafka.create_topic(&wide, 3, &[("max.message.bytes", "2000000")]);
    kafka.produce(&wide, [Outgoing::keyless("1 2")]);
    let mut run = kafka.graphtap("run", &app);
    run.args(["--input", &narrow, "--input", &wide]);
    run.args(["--set", "input.graph=topic", "--set", "output.every=100ms", "--set", "http.listen=off"]);
    let instances = [(); 3].map(|()| Process::spawn(&mut run));
    kafka.follow(&format!("{app}.estimates")).until("an estimate", |records| !records.is_empty());
    for (name, partitions, key, value) in [
        ("estimates", 3, "cleanup.policy", "delete"),
        ("state", 3, "cleanup.policy", "compact"),
        ("repartition", 3, "retention.ms", "-1"),
        ("dead-letters", 1, "max.message.bytes", "2065536"),
    ] {
        let topic = format!("{app}.{name}");
        assert_eq!(
            (kafka.partitions(&topic), kafka.topic_config(&topic)[key].as_str()),
            (partitions, value),
            "{name}"
        );
    }
    for mut instance in instances {
        assert!(instance.is_running(), "{}", instance.stderr());
    }
}

#[test]
fn an_unfit_topic_stops_the_service_before_it_creates_any() {
    let (kafka, app) = (shared(), unique("app"));
    kafka.create_topic(&format!("{app}.state"), 1, &[]);
    let mut run = kafka.graphtap("run", &app);
    Process::run(run.args(["--input", &kafka.topic("edges", 1), "--set", "http.listen=off"]))
        .expect(78, &["cleanup.policy=delete and needs compact"]);
    assert_eq!(kafka.partitions(&format!("{app}.estimates")), 0);
}

#[test]
fn with_windows_a_compacted_estimates_topic_is_refused_until_its_remedy_is_applied() {
    let app = App::new(shared(), 1).windowed().set("http.listen=off");
    let estimates = app.topic("estimates");
    app.kafka.create_topic(&estimates, 1, &[]);
    let remedy = format!("--alter --topic {estimates} --add-config cleanup.policy=delete");
    for policy in ["compact", "delete,compact"] {
        app.kafka.set_topic_config(&estimates, &[("cleanup.policy", policy)]);
        for command in ["check", "run"] {
            Process::run(&mut app.command(command, &[])).expect(78, &["each window", &remedy]);
        }
    }
    app.kafka.set_topic_config(&estimates, &[("cleanup.policy", "delete")]);
    Process::run(&mut app.command("check", &[])).expect(0, &["Ready to run"]);
}

#[test]
fn without_windows_a_compacted_estimates_topic_is_warned_of_only_under_several_samplers() {
    const WARNING: &str = "only one sampler's";
    let app = App::new(shared(), 1);
    app.kafka.create_topic(&app.topic("estimates"), 1, &[("cleanup.policy", "compact")]);
    app.feed(10);
    Process::run(&mut app.command("check", &[])).expect(0, &["Ready to run."]);
    let app = app.set("samplers=profile,exact");
    Process::run(&mut app.command("check", &[])).expect(0, &[WARNING, "with 1 warning"]);
    let instance = app.start();
    app.await_records("graph-0", 10);
    instance.leave().expect(0, &[WARNING]);
}

#[test]
fn a_broker_that_does_not_report_its_limit_gets_one_warning_and_is_used() {
    let (app, proxy) = (App::new(local(), 1), Proxy::start());
    proxy.hide_config("max.message.bytes");
    app.feed(100);
    let instance = app.start_behind(&proxy);
    app.await_counted();
    let log = instance.leave().stderr;
    assert_eq!(log.matches("max.message.bytes").count(), 1, "{log}");
    app.assert_reference();
}
