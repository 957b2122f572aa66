//! The topics that `run` makes for itself.

use crate::support::{Outgoing, Process, shared, unique};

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
