//! How many replicas the service's own topics get.

use crate::support::{App, Cluster, Layout, Process, Spread, proxy::local, unique};

const WARNING: &str = "kafka-reassign-partitions.sh";

/// Runs the app until it has its topics. Returns its log, and the replicas of each of its topics.
fn run(app: &App) -> (String, [usize; 4]) {
    let mut instance = app.start();
    instance.await_text("joining the group");
    let roles = ["estimates", "state", "dead-letters", "repartition"];
    (instance.stderr(), roles.map(|role| app.kafka.replicas(&app.topic(role))))
}

fn check(app: &App, settings: &[&str]) -> String {
    Process::run(&mut app.command("check", settings)).expect(0, &[]).stdout.clone()
}

#[test]
fn three_brokers_hold_three_replicas_unless_a_setting_or_a_policy_says_otherwise() {
    let properties = [("default.replication.factor", "1"), ("create.topic.policy.class.name", "Policy")];
    let layout = Layout { properties: &properties, plugin: Some("Policy.java"), ..Layout::default() };
    let cluster = Cluster::start_with(3, &layout);
    let new_app = || App::spread(&cluster, 1, Spread::ByTopic);

    let app = new_app();
    let (log, replicas) = run(&app);
    assert_eq!(replicas, [3; 4]);
    assert!(!log.contains(WARNING) && !check(&app, &[]).contains(WARNING), "{log}");
    assert!(check(&new_app(), &[]).contains("with 1 partition and 3 replicas"));

    let app = new_app().set("kafka.replication_factor=2");
    let (log, replicas) = run(&app);
    assert!(replicas == [2; 4] && !log.contains(WARNING), "{replicas:?} {log}");

    let app = new_app().set("kafka.replication_factor=5");
    let (log, replicas) = run(&app);
    assert!(replicas == [3; 4] && log.contains("has 3 replicas, and should have 5"), "{replicas:?} {log}");

    // As an earlier release left it.
    let app = new_app();
    cluster.create_topic(&app.topic("state"), 1, &[("cleanup.policy", "compact")]);
    let thin = format!("{} has 1 replica, and should have 3", app.topic("state"));
    assert!(check(&app, &[]).contains(&thin));
    assert!(!check(&app, &["kafka.replication_factor=1"]).contains(WARNING));
    let (log, replicas) = run(&app);
    assert!(replicas == [3, 1, 3, 3] && log.contains(&thin) && log.contains(WARNING), "{replicas:?} {log}");

    let mut app = new_app();
    app.name = unique("strict");
    assert!(check(&app, &[]).contains("would have 2 replicas, and should have 3"));
    let (log, replicas) = run(&app);
    assert!(replicas == [2; 4] && log.contains("has 2 replicas, and should have 3"), "{replicas:?} {log}");
}

#[test]
fn a_higher_default_of_the_brokers_is_kept() {
    let cluster = Cluster::start(4, &[("default.replication.factor", "4")]);
    assert_eq!(run(&App::spread(&cluster, 1, Spread::ByTopic)).1, [4; 4]);
}

#[test]
fn one_broker_holds_one_replica_without_a_warning() {
    for setting in ["kafka.replication_factor=", "kafka.replication_factor=3"] {
        let app = App::spread(local(), 1, Spread::ByTopic).set(setting);
        let before = check(&app, &[]);
        let (log, replicas) = run(&app);
        assert_eq!(replicas, [1; 4]);
        for said in [before, log, check(&app, &[])] {
            assert!(!said.contains("should have"), "{said}");
        }
    }
}
