//! The ACLs of docs/reference/security.md, read from that page.

use std::ffi::CString;

use rdkafka::{
    bindings::{
        self as rd, rd_kafka_AclOperation_t::*, rd_kafka_AclPermissionType_t::*,
        rd_kafka_ResourcePatternType_t::*, rd_kafka_ResourceType_t::*,
    },
    producer::{BaseProducer, Producer},
};

use super::broker::{PASSWORD, Secured, secured};
use crate::support::{Process, unique, wait_for, wait_until};

fn documented(app: &str) -> Vec<String> {
    let lines = include_str!("../../../docs/reference/security.md")
        .lines()
        .filter_map(|line| line.strip_prefix("allow --"));
    lines
        .map(|line| {
            format!("--{line}").replace("$APP", app).replace("$INPUT", Secured::INPUT).replace('"', "")
        })
        .collect()
}

/// Does what `kafka-acls.sh --add` does with these flags, for the user `graphtap`.
fn allow(flags: &str) {
    let words: Vec<_> = flags.split(' ').collect();
    let resource = match words[0] {
        "--topic" => RD_KAFKA_RESOURCE_TOPIC,
        "--group" => RD_KAFKA_RESOURCE_GROUP,
        "--transactional-id" => RD_KAFKA_RESOURCE_TRANSACTIONAL_ID,
        other => panic!("{other}"),
    };
    let pattern = if words.contains(&"prefixed") {
        RD_KAFKA_RESOURCE_PATTERN_PREFIXED
    } else {
        RD_KAFKA_RESOURCE_PATTERN_LITERAL
    };
    let name = CString::new(words[1]).unwrap();
    let admin: BaseProducer = secured().cluster.client_config().create().unwrap();
    for pair in words.chunks(2).filter(|pair| pair[0] == "--operation") {
        let operation = match pair[1] {
            "Read" => RD_KAFKA_ACL_OPERATION_READ,
            "Write" => RD_KAFKA_ACL_OPERATION_WRITE,
            "Create" => RD_KAFKA_ACL_OPERATION_CREATE,
            "Delete" => RD_KAFKA_ACL_OPERATION_DELETE,
            "DescribeConfigs" => RD_KAFKA_ACL_OPERATION_DESCRIBE_CONFIGS,
            other => panic!("{other}"),
        };
        let (client, user, mut reason) = (admin.client().native_ptr(), c"User:graphtap".as_ptr(), [0; 256]);
        // SAFETY: each object is checked before use, and freed once.
        unsafe {
            let mut acl = rd::rd_kafka_AclBinding_new(
                resource,
                name.as_ptr(),
                pattern,
                user,
                c"*".as_ptr(),
                operation,
                RD_KAFKA_ACL_PERMISSION_TYPE_ALLOW,
                reason.as_mut_ptr(),
                reason.len(),
            );
            assert!(!acl.is_null(), "{flags}");
            let queue = rd::rd_kafka_queue_new(client);
            rd::rd_kafka_CreateAcls(client, &mut acl, 1, std::ptr::null(), queue);
            // The request has a timeout of its own.
            let reply = rd::rd_kafka_queue_poll(queue, -1);
            assert_eq!(rd::rd_kafka_event_error(reply) as i32, 0, "{flags}");
            rd::rd_kafka_event_destroy(reply);
            rd::rd_kafka_queue_destroy(queue);
            rd::rd_kafka_AclBinding_destroy(acl);
        }
    }
}

fn graphtap(command: &str, app: &str) -> std::process::Command {
    let mut command = secured().as_user(command, app, "graphtap", "SCRAM-SHA-512");
    command.args([
        "--input",
        Secured::INPUT,
        "--set",
        "input.graph=topic",
        "--set",
        "state.keep_names=true",
        "--set",
        "http.listen=off",
    ]);
    command.args(["--set", "output.every=100ms", "--set", "state.checkpoint_every=200ms"]);
    command
}

/// A broker applies an ACL a moment after the controller has taken it.
#[track_caller]
fn eventually(mut command: std::process::Command, code: i32, text: &str) {
    wait_for(text, || {
        let done = Process::run(&mut command);
        eprintln!("{done:?}");
        (done.code == Some(code) && (done.stdout + &done.stderr).contains(text)).then_some(())
    });
}

fn make_topics(app: &str) {
    let configs: [(_, &[_]); 4] = [
        ("estimates", &[]),
        ("dead-letters", &[]),
        ("state", &[("cleanup.policy", "compact")]),
        ("repartition", &[("retention.ms", "-1")]),
    ];
    for (name, config) in configs {
        secured().cluster.create_topic(&format!("{app}.{name}"), 2, config);
    }
}

#[test]
fn check_names_each_missing_right_until_the_documented_ones_are_granted() {
    let app = unique("app");
    let mut acls = documented(&app);
    let denials = [
        format!("lacks Describe on the topic {app}.state"),
        format!("--create --topic {app}.state --partitions 1 --config cleanup.policy=compact"),
        format!("lacks Delete on the topic {app}.repartition"),
        format!("lacks Describe on the group {app}"),
        format!("lacks Write on the transactional ids that start with {app}-"),
    ];
    for (step, denial) in denials.iter().enumerate() {
        if step == 2 {
            make_topics(&app)
        } else {
            allow(&acls.remove(0))
        }
        eventually(graphtap("check", &app), 78, denial);
    }
    acls.iter().for_each(|flags| allow(flags));
    eventually(graphtap("check", &app), 0, "Ready to run.");
}

#[test]
fn the_documented_acls_are_enough_to_run_and_to_follow_and_with_one_more_to_reset() {
    let (cluster, app) = (&secured().cluster, unique("app"));
    make_topics(&app);
    documented(&app).iter().for_each(|flags| allow(flags));
    eventually(graphtap("check", &app), 0, "Ready to run.");
    let mut tail = Process::spawn(graphtap("tail", &app).args(["--json", "--from", "earliest"]));
    let run_until = |what: &str, holds: &dyn Fn() -> bool| {
        let mut service = Process::spawn(&mut graphtap("run", &app));
        wait_until(what, || holds() || !service.is_running());
        let log = service.stop(libc::SIGTERM).expect(0, &[]).stderr.to_lowercase();
        assert!(!log.contains("authoriz") && !log.contains("lacks") && !log.contains(PASSWORD), "{log}");
    };
    let counts = || tail.stdout().matches(r#""records":3,"#).count();
    let is_purged =
        || (0..2).any(|partition| cluster.watermarks(&format!("{app}.repartition"), partition).0 > 0);
    run_until("an estimate and a purge", &|| counts() > 0 && is_purged());
    Process::run(graphtap("export", &app).args(["--graph", Secured::INPUT])).expect(0, &["3 edges"]);

    eventually(graphtap("reset", &app), 78, &format!("lacks Delete on the group {app}"));
    allow(&format!("--group {app} --operation Delete"));
    let mut reset = graphtap("reset", &app);
    reset.arg("--execute");
    eventually(reset, 0, "Removed");
    let before = counts();
    run_until("the same edges, counted afresh", &|| counts() > before);
    let followed = tail.stop(libc::SIGTERM);
    assert!(
        !followed.stdout.contains(r#""records":6,"#) && !followed.stderr.contains("warning"),
        "{followed:?}"
    );
}

#[test]
fn the_right_to_create_its_topics_is_the_only_other_that_run_needs() {
    let app = unique("app");
    documented(&app).iter().for_each(|flags| allow(flags));
    eventually(graphtap("run", &app), 78, "lacks Create");
    allow(&format!("--topic {app}. --resource-pattern-type prefixed --operation Create"));
    eventually(graphtap("check", &app), 0, "Ready to run.");
    let _service = Process::spawn(&mut graphtap("run", &app));
    secured().await_triangle(&app);
}
