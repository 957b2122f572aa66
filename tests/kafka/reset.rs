//! `reset`, on an app's state and on records that stand for it.

use std::{collections::BTreeMap, time::Duration};

use rdkafka::{
    Offset, TopicPartitionList,
    consumer::{BaseConsumer, CommitMode, Consumer},
    producer::{BaseRecord, DefaultProducerContext, Producer, ThreadedProducer},
};

use crate::support::{
    self, Finished, Outgoing, PATIENCE, Process,
    proxy::{END_TRANSACTION, Proxy, local},
    shared, unique, wait_until,
};

struct App {
    name: String,
    input: String,
    state: String,
    repartition: String,
}

impl App {
    /// Returns the app with the member that has committed its offset.
    fn live() -> (Self, BaseConsumer) {
        let (kafka, name) = (shared(), unique("app"));
        let [state, repartition] = ["state", "repartition"].map(|topic| format!("{name}.{topic}"));
        let app = Self { input: kafka.topic("edges", 1), name, state, repartition };
        kafka.create_topic(&app.state, 2, &[("cleanup.policy", "compact")]);
        kafka.create_topic(&app.repartition, 2, &[]);
        // One key in both partitions, so that no partitioner could find them.
        kafka.produce(
            &app.state,
            [("a", 0), ("a", 1), ("b", 1)].map(|(key, to)| Outgoing::new(key, "state").to(to)),
        );
        kafka.produce(&app.repartition, [Outgoing::keyless("edges").to(1)]);
        let member: BaseConsumer = kafka.client_config().set("group.id", &app.name).create().unwrap();
        member.subscribe(&[&app.input]).unwrap();
        wait_until("an assignment", || {
            member.poll(Duration::from_millis(50)).is_none() && member.assignment().unwrap().count() > 0
        });
        let mut offsets = TopicPartitionList::new();
        offsets.add_partition_offset(&app.input, 0, Offset::Offset(0)).unwrap();
        member.commit(&offsets, CommitMode::Sync).unwrap();
        (app, member)
    }

    fn reset(&self, args: &[&str]) -> Finished {
        Process::run(shared().graphtap("reset", &self.name).args(args))
    }

    /// Whether the offset is there, and how many state and repartition records.
    fn remains(&self) -> (bool, usize, usize) {
        let kafka = shared();
        let records = kafka.read(&self.state).into_iter();
        let last: BTreeMap<_, _> =
            records.map(|record| ((record.partition, record.key), record.value)).collect();
        let has_offset = kafka.committed(&self.name, &self.input, 0).is_some();
        (has_offset, last.values().flatten().count(), kafka.read(&self.repartition).len())
    }
}

#[test]
fn it_removes_everything_but_only_when_told_to_and_the_group_is_gone() {
    let (app, member) = App::live();
    app.reset(&["--execute"]).expect(1, &["has members", "stop every instance"]);
    drop(member);
    app.reset(&[]).expect(0, &["would remove", "1 offset", "3 records of state", "1 record in"]);
    assert_eq!(app.remains(), (true, 3, 1));
    app.reset(&["--execute"]).expect(0, &["Removed"]);
    assert_eq!(app.remains(), (false, 0, 0));
    app.reset(&["--execute"]).expect(0, &["nothing to reset"]);
}

#[test]
fn it_finishes_what_an_interrupted_reset_began() {
    let (app, _) = App::live();
    let mut config = shared().client_config();
    config.set("transactional.id", format!("{}-reset", app.name)).set("transaction.timeout.ms", "600000");
    let interrupted: ThreadedProducer<DefaultProducerContext> = config.create().unwrap();
    interrupted.init_transactions(PATIENCE).unwrap();
    interrupted.begin_transaction().unwrap();
    interrupted.send(BaseRecord::<_, ()>::to(&app.state).key("b").partition(1)).unwrap();
    interrupted.flush(PATIENCE).unwrap();
    app.reset(&["--execute"]).expect(0, &["3 records of state"]);
    assert_eq!(app.remains(), (false, 0, 0));
}

fn execute(app: &support::App, settings: &[&str]) -> Process {
    Process::spawn(app.command("reset", settings).arg("--execute"))
}

#[test]
fn it_waits_out_the_session_of_a_static_member_that_has_stopped() {
    let app = support::App::new(shared(), 1).set("kafka.properties.group.instance.id=pod-0");
    app.feed(100);
    let instance = app.start();
    app.await_counted();
    let brief = ["kafka.properties.session.timeout.ms=1000"];
    execute(&app, &brief).wait().expect(1, &["still has members", "pod-0", "session.timeout.ms"]);

    // The reset starts first, or on a slow machine the session could be over before it looks.
    let mut reset = execute(&app, &["kafka.properties.session.timeout.ms=100000"]);
    reset.await_text("waiting up to");
    instance.leave();
    reset.wait().expect(0, &["pod-0", "Removed"]);
    assert_eq!(app.kafka.committed(&app.name, &app.input, 0), None);
}

#[test]
fn a_large_state_goes_in_several_transactions_and_what_one_leaves_is_never_counted_from() {
    let (app, proxy) = (support::App::new(local(), 2).set("http.listen=off"), Proxy::start());
    app.feed(100);
    let instance = app.start();
    app.await_counted();
    instance.leave();
    let chunk = |at: i32| {
        Outgoing::new(format!("{}/{}/graph/all/1/0/{at:01000}", app.input, at % 2), "state").to(at % 2)
    };
    app.kafka.produce(&app.topic("state"), (0..4000).map(chunk));
    let remains = || -> Vec<String> {
        let records = app.kafka.read(&app.topic("state")).into_iter();
        let last: BTreeMap<_, _> = records.map(|record| (record.key.unwrap(), record.value)).collect();
        last.into_iter().filter_map(|(key, value)| value.and(String::from_utf8(key).ok())).collect()
    };
    let progress = |keys: &[String]| keys.iter().filter(|key| key.ends_with("/progress")).count();
    assert_eq!(progress(&remains()), 2);

    let hold = proxy.hold(|frame| (frame.call, frame.is_reply) == (END_TRANSACTION, true));
    let mut reset = execute(&app, &[&format!("kafka.brokers={}", proxy.address)]);
    hold.await_catch();
    reset.stop(libc::SIGKILL);
    let left = remains();
    assert!(progress(&left) == 0 && (1..4000).contains(&left.len()), "{} are left", left.len());
    Process::run(&mut app.command("run", &[])).expect(78, &["graphtap reset --execute"]);

    execute(&app, &[]).wait().expect(0, &["Removed"]);
    assert_eq!(remains(), [""; 0]);
    app.empty(&app.topic("estimates"));
    app.feed(100);
    let _instance = app.start();
    app.assert_reference();
}
