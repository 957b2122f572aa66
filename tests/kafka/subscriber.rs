//! The example subscriber in Python.

use std::process::Command;

use crate::support::{Outgoing, Process, python, shared, unique};

#[test]
fn the_example_subscriber_prints_real_estimates_and_refuses_what_breaks_the_schema() {
    let (kafka, app) = (shared(), unique("subscriber"));
    let (input, output) = (kafka.topic("edges", 1), format!("{app}.estimates"));
    kafka.produce(&input, ["a b", "b c", "c a"].map(|edge| Outgoing::new("tiny", edge)));
    let settings = ["--input", &input, "--set", "output.every=200ms", "--set", "http.listen=off"];
    let _service = Process::spawn(kafka.graphtap("run", &app).args(settings));
    let mut estimate = kafka.follow(&output).until("an estimate", |all| !all.is_empty())[0].json();

    let mut command = Command::new(python("subscriber", &["-r", "examples/requirements.txt"]));
    command.args(["examples/subscriber.py", "--brokers", &kafka.brokers, "--topic", &output]);
    let mut subscriber = Process::spawn(&mut command);
    subscriber.await_text("'tiny': 3 records, 1 triangles (1 to 1)");

    estimate["records"] = "three".into();
    kafka.produce(&output, [Outgoing::new("tiny", estimate.to_string())]);
    subscriber.wait().expect(1, &["is not an estimate", "three"]);
}
