//! `reset`, on records that stand for an app's state.

use std::{collections::BTreeMap, time::Duration};

use rdkafka::{
    Offset, TopicPartitionList,
    consumer::{BaseConsumer, CommitMode, Consumer},
    producer::{BaseRecord, DefaultProducerContext, Producer, ThreadedProducer},
};

use crate::support::{Finished, Outgoing, PATIENCE, Process, shared, unique, wait_until};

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
    app.reset(&["--execute"]).expect(1, &["is live", "stop every instance"]);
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
