//! What an operator can do to each topic, while the service runs and between runs.

use self::{Act::*, End::*};
use super::each;
use crate::support::{App, Spread, shared, wait_until};

#[derive(Clone, Copy, Debug)]
enum Act {
    Delete,
    Recreate,
    /// Of records that have all been counted.
    Empty,
    Grow,
}

#[derive(Clone, Copy, Debug)]
enum End {
    Reference,
    /// With this exit code and message.
    Stop(i32, &'static str),
}

const GONE: End = Stop(78, "has been deleted or replaced");
const MADE_AGAIN: End = Stop(78, "deleted and made again");
const NO_STATE: End = Stop(78, "the state topic has nothing");

/// Each case gives the end for a running instance, and for the next start.
fn check(role: &str, spread: Spread, cases: &[(Act, End, End)]) {
    for is_running in [true, false] {
        each(cases, |&(act, running, next)| {
            let app = App::spread(shared(), 2, spread);
            app.feed(300);
            let mut instance = Some(app.start());
            app.await_counted();
            if let Some(instance) = instance.take_if(|_| !is_running) {
                instance.leave();
            }
            apply(&app, &app.topic(role), act);
            if let Some(mut instance) = instance {
                match running {
                    Reference => {
                        app.feed(300);
                        app.assert_reference();
                        instance.leave();
                    }
                    Stop(code, message) => _ = instance.wait().expect(code, &[message]),
                }
            }
            // One that has gone on has saved every graph again.
            match if is_running && matches!(running, Reference) { Reference } else { next } {
                Reference => {
                    app.feed(300);
                    let _instance = app.start();
                    app.assert_reference();
                }
                Stop(code, message) => _ = app.start().wait().expect(code, &[message]),
            }
        });
    }
}

fn apply(app: &App, topic: &str, act: Act) {
    let (kafka, config) = (&app.kafka, app.kafka.topic_config(topic));
    let kept = ["cleanup.policy", "retention.ms"].map(|key| (key, config[key].as_str()));
    match act {
        Delete => kafka.delete_topic(topic),
        Recreate => {
            kafka.delete_topic(topic);
            kafka.create_topic(topic, 2, &kept);
        }
        Empty => {
            kafka.set_topic_config(topic, &[("cleanup.policy", "delete"), kept[1]]);
            app.empty(topic);
            kafka.set_topic_config(topic, &kept);
        }
        Grow => kafka.add_partitions(topic, 5),
    }
}

#[test]
fn a_change_to_the_input_topic_ends_in_the_reference_or_a_clear_stop() {
    let grown = Stop(78, "had 2 partitions and now has 5");
    let missing = Stop(78, "there is no topic");
    let cases = [
        (Delete, GONE, missing),
        (Recreate, GONE, MADE_AGAIN),
        (Empty, Reference, Reference),
        (Grow, grown, grown),
    ];
    check("edges", Spread::ByKey, &cases);
}

#[test]
fn a_change_to_the_state_topic_ends_in_the_reference_or_a_clear_stop() {
    let cases = [
        (Delete, GONE, NO_STATE),
        (Recreate, GONE, NO_STATE),
        (Empty, Reference, NO_STATE),
        (Grow, Reference, Reference),
    ];
    check("state", Spread::ByKey, &cases);
}

#[test]
fn a_change_to_the_estimates_topic_loses_no_edge() {
    let gone = Stop(1, "start graphtap again");
    let cases = [
        (Delete, gone, Reference),
        (Recreate, gone, Reference),
        (Empty, Reference, Reference),
        (Grow, Reference, Reference),
    ];
    check("estimates", Spread::ByKey, &cases);
}

#[test]
fn a_change_to_the_repartition_topic_ends_in_the_reference_or_a_clear_stop() {
    let grown = Stop(78, "repartition topic had 2 partitions and now has 5");
    let cases = [
        (Delete, GONE, MADE_AGAIN),
        (Recreate, GONE, MADE_AGAIN),
        (Empty, Reference, Reference),
        (Grow, grown, grown),
    ];
    check("repartition", Spread::ByField, &cases);
}

#[test]
fn the_repartition_topic_is_purged_up_to_the_checkpoint_and_no_further() {
    let app = App::spread(shared(), 1, Spread::ByTopic);
    let topic = app.topic("repartition");
    app.feed(500);
    let instance = app.start();
    app.await_counted();
    wait_until("a purge", || app.kafka.read(&topic).is_empty());
    instance.leave();

    app.feed(500);
    let instance = app.start_with(&["state.checkpoint_every=1h"]);
    app.await_counted();
    instance.kill();
    assert!(!app.kafka.read(&topic).is_empty());
    app.empty(&topic);
    app.start().wait().expect(78, &[&topic, "were deleted"]);
}
