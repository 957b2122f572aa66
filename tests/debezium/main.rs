//! Tables in a real PostgreSQL, through a real Debezium and a real broker, must give the figures that SQL gives.

#[path = "../support/mod.rs"]
pub mod support;

mod recipe;
mod tables;

use std::thread;

use self::tables::{Changes, FOLLOWS, LISTS, PAYMENTS, SCHEMA, Table};
use crate::support::{
    Apicurio, App, Connect, Instance, Kafka, Postgres, shared, unique, wait_until, warnings,
};

/// A table's topic, and graphtap on it.
struct Tap {
    table: &'static Table,
    app: App,
    instance: Option<Instance>,
}

impl Tap {
    fn new(kafka: &Kafka, prefix: &str, table: &'static Table, registry: &Apicurio) -> Self {
        let topic = format!("{prefix}.public.{}", table.name);
        kafka.create_topic(&topic, table.partitions, &[("cleanup.policy", table.cleanup_policy)]);
        let app =
            App::on(kafka, &topic).set("input.deletions=row").set(&format!("registry.url={}", registry.url));
        let app = table.settings.iter().fold(app, |app, setting| app.set(setting));
        Self { table, instance: Some(app.start()), app }
    }

    fn kill_and_restart(&mut self) {
        self.instance.replace(self.app.start()).unwrap().kill();
    }

    fn written(&self) -> i64 {
        (0..self.app.partitions).map(|at| self.app.kafka.watermarks(&self.app.input, at).1).sum()
    }

    fn assert_equals_table(&self, postgres: &Postgres) {
        let truth = self.table.truth(postgres);
        assert!(truth.triangles > 20, "{} is too thin to prove much", self.table.name);
        let estimate = self.app.await_truth(&self.app.input, &truth);
        assert_eq!(warnings(&estimate), [""; 0], "{estimate}");
    }
}

/// Debezium's envelope in JSON and in Avro, and its flattened rows with no schemas.
fn connectors(prefixes: &[String; 3], registry: &Apicurio) -> [(&'static str, String); 3] {
    let [json, avro, flat] = prefixes.each_ref().map(|prefix| format!("topic.prefix={prefix}\n"));
    let root = registry.url.replace("ccompat/v6", "registry/v2");
    let to_avro = ["key", "value"].map(|part| {
        let own = format!("{part}.converter.apicurio.registry");
        format!(
            "{part}.converter=io.apicurio.registry.utils.converter.AvroConverter\n{own}.url={root}\n\
             {own}.auto-register=true\n{own}.as-confluent=true\n{own}.headers.enabled=false\n{own}.use-id=contentId\n"
        )
    });
    let flatten = "table.include.list=public.follows\ntransforms=flatten\n\
        transforms.flatten.type=io.debezium.transforms.ExtractNewRecordState\n\
        key.converter=org.apache.kafka.connect.json.JsonConverter\nkey.converter.schemas.enable=false\n\
        value.converter=org.apache.kafka.connect.json.JsonConverter\nvalue.converter.schemas.enable=false\n";
    let truncates = "skipped.operations=none\n";
    [("json", json + truncates), ("avro", avro + truncates + &to_avro.concat()), ("flat", flat + flatten)]
}

/// Side by side, in threads that are named for the topics.
fn assert_all_equal_their_tables(taps: &[Tap], postgres: &Postgres) {
    thread::scope(|scope| {
        for tap in taps {
            let thread = thread::Builder::new().name(tap.app.input.clone());
            thread.spawn_scoped(scope, || tap.assert_equals_table(postgres)).unwrap();
        }
    });
}

/// Does `work`, and waits until each topic has had some record of it.
fn await_news(taps: &[Tap], work: impl FnOnce()) {
    let before: Vec<_> = taps.iter().map(Tap::written).collect();
    work();
    for (tap, before) in taps.iter().zip(before) {
        wait_until(&format!("records in {}", tap.app.input), || tap.written() > before);
    }
}

#[test]
fn tables_give_the_figures_of_sql_through_random_changes_and_kills() {
    let (kafka, postgres, registry) = thread::scope(|scope| {
        let (kafka, registry) = (scope.spawn(shared), scope.spawn(Apicurio::start));
        (kafka.join().unwrap(), Postgres::start(), registry.join().unwrap())
    });
    let mut changes = Changes::new(1);
    postgres.sql(SCHEMA);
    postgres.sql(&changes.first_rows());
    // Avro allows no hyphen in a name, but Debezium puts the prefix in its schemas' names as it is.
    let prefixes = ["shop-json", "shop-avro", "shop-flat"].map(unique);
    let [json, avro, flat] = &prefixes;
    let whole =
        [json, avro].into_iter().flat_map(|prefix| [&FOLLOWS, &LISTS, &PAYMENTS].map(|it| (prefix, it)));
    let mut taps: Vec<_> = whole
        .chain([(flat, &FOLLOWS)])
        .map(|(prefix, table)| Tap::new(kafka, prefix, table, &registry))
        .collect();
    let mut connect = Connect::new(kafka, &postgres, &connectors(&prefixes, &registry));

    println!("the snapshot");
    await_news(&taps, || connect.start(""));
    assert_all_equal_their_tables(&taps, &postgres);

    println!("changes, while graphtap is killed");
    await_news(&taps, || _ = postgres.sql(&changes.random(600)));
    taps.iter_mut().for_each(Tap::kill_and_restart);
    postgres.sql(&changes.random(300));
    assert_all_equal_their_tables(&taps, &postgres);

    println!("changes and a TRUNCATE, while Connect is killed");
    await_news(&taps, || _ = postgres.sql(&changes.random(300)));
    postgres.sql(&(changes.truncate_payments() + &changes.random(300)));
    connect.kill();
    postgres.sql(&changes.random(300));
    await_news(&taps, || connect.start(""));
    taps.iter_mut().for_each(Tap::kill_and_restart);
    assert_all_equal_their_tables(&taps, &postgres);

    println!("a second snapshot");
    connect.kill();
    let rows =
        |tap: &Tap| postgres.sql(&format!("select count(*) from {}", tap.table.name))[0].parse::<i64>();
    let goals: Vec<_> = taps.iter().map(|tap| tap.written() + rows(tap).unwrap()).collect();
    connect.start("snapshot.mode=always");
    for (tap, goal) in taps.iter().zip(goals) {
        wait_until("every row again", || tap.written() >= goal);
    }
    assert_all_equal_their_tables(&taps, &postgres);

    println!("changes after it");
    await_news(&taps, || _ = postgres.sql(&changes.random(300)));
    assert_all_equal_their_tables(&taps, &postgres);

    let holds = |tap: &Tap, text: &str| {
        let mut values = kafka.read(&tap.app.input).into_iter().filter_map(|record| record.value);
        values.any(|value| String::from_utf8_lossy(&value).contains(text))
    };
    assert!(holds(&taps[1], tables::UNAVAILABLE), "no update left a TOASTed array alone");
    assert!(holds(&taps[2], r#""op":"t""#), "the TRUNCATE was not sent");
    for Tap { app, instance, .. } in taps {
        instance.unwrap().leave();
        assert_eq!(kafka.read(&app.topic("dead-letters")), []);
    }
}
