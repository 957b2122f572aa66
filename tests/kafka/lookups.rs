//! `GET /nodes` across instances, and whom an instance will call for it.

use std::{
    net::Ipv4Addr,
    sync::{Arc, Mutex},
    thread,
};

use serde_json::json;

use crate::support::{
    App, Instance, Outgoing, Spread,
    proxy::{FETCH, Proxy, local},
    shared, wait_until,
    web::{Listener, reply, site},
};

/// A star of so many leaves around `hub`, two of which are joined.
fn star(graph: &str, leaves: u32) -> impl Iterator<Item = Outgoing> {
    let edges = (0..leaves).map(|leaf| ("hub".to_owned(), leaf)).chain([("0".to_owned(), 1)]);
    edges.map(move |(source, target)| {
        Outgoing::new(graph, json!({"tenant": graph, "src": source, "dst": target}).to_string())
    })
}

fn hub_of(graph: &str) -> String {
    format!("/nodes?graph={graph}&node=hub")
}

#[track_caller]
fn await_degree(instance: &Instance, graph: &str, degree: u32) {
    wait_until(&format!("the hub of {graph}"), || {
        instance.json(&hub_of(graph))["degree"]["value"] == f64::from(degree)
    });
}

/// A server that is no instance, and the request lines that it has had.
struct Stranger {
    address: String,
    heard: Arc<Mutex<Vec<String>>>,
    answer: Arc<Mutex<String>>,
    _listener: Listener,
}

impl Stranger {
    fn start() -> Self {
        let (heard, answer) =
            (Arc::new(Mutex::new(Vec::new())), Arc::new(Mutex::new(reply(404, "", "private"))));
        let (own_heard, own_answer) = (heard.clone(), answer.clone());
        let (_, listener) = site(None, move |request| {
            own_heard.lock().unwrap().push(request.line.clone());
            Some(own_answer.lock().unwrap().clone())
        });
        Self { address: listener.address.to_string(), heard, answer, _listener: listener }
    }

    fn heard(&self) -> Vec<String> {
        self.heard.lock().unwrap().clone()
    }
}

/// An app whose first instance has counted `graph-0` and `graph-1`, each in the partition of its number.
fn counted() -> (App, Instance) {
    let app = App::new(local(), 2).set("kafka.properties.session.timeout.ms=30000");
    app.kafka.produce(
        &app.input,
        (0..2).flat_map(|at| star(&app.graph(at), 5).map(|it| it.to(at as i32)).collect::<Vec<_>>()),
    );
    let mut first = app.start();
    first.await_share(2);
    wait_until("both estimates", || first.json("/status")["page"]["graphs"] == 2);
    (app, first)
}

/// The graph that `instance` no longer holds, and the one that it keeps, once another has joined.
fn given_and_kept(instance: &mut Instance) -> [String; 2] {
    let kept = instance.await_share(1)[0];
    [1 - kept, kept].map(|partition| format!("graph-{partition}"))
}

#[test]
fn each_instance_answers_for_every_graph_whether_or_not_it_is_repartitioned() {
    for (spread, share) in [(Spread::ByKey, 2), (Spread::ByField, 4)] {
        let (app, proxy) =
            (App::spread(shared(), 4, spread).set("kafka.properties.client.id=mine"), Stranger::start());
        let mut instances = ["127.0.0.1:0", "0.0.0.0:0"].map(|address| {
            Instance::listening(app.command("run", &[]).env("http_proxy", &proxy.address), address)
        });
        instances.iter_mut().for_each(|instance| _ = instance.await_share(share));
        let graphs = Vec::from_iter((2..14).map(|leaves| (format!("graph-{leaves}"), leaves)));
        app.kafka.produce(&app.input, graphs.iter().flat_map(|(graph, leaves)| star(graph, *leaves)));
        for instance in &instances {
            graphs.iter().for_each(|(graph, leaves)| await_degree(instance, graph, *leaves));
            instance.await_reply(&hub_of("none"), 404, "no partition holds");
        }
        let exactly = |value: u32| json!({"value": value, "low": value, "high": value, "std_error": 0});
        let record = json!({
            "version": 1, "graph": "graph-2", "window": null, "node": "hub", "exact": true, "degree": exactly(2),
            "triangles": exactly(1), "clustering": exactly(1), "in_degree": null, "out_degree": null,
        });
        wait_until("the whole record", || instances.iter().all(|it| it.json(&hub_of("graph-2")) == record));
        assert_eq!(proxy.heard(), [""; 0]);
    }
}

#[test]
fn a_graph_with_no_estimate_yet_is_found_and_one_in_two_partitions_is_refused() {
    let app = App::new(shared(), 2).set("output.every=1h").set("state.checkpoint_every=1h");
    let mut instances = [app.start(), app.start()];
    instances.iter_mut().for_each(|instance| _ = instance.await_share(1));
    // A partition's first estimates don't wait.
    app.feed(1);
    app.kafka.await_committed(&app.name, &[&app.input]);
    let torn = [0, 1].into_iter().flat_map(|at| star("torn", 3).map(move |record| record.to(at)));
    app.kafka.produce(&app.input, torn.chain(star("new", 7)));
    for instance in &instances {
        await_degree(instance, "new", 7);
        instance.await_reply(&hub_of("torn"), 409, "more than one partition");
        assert_eq!(instance.request("/estimates?graph=new").unwrap().status, 404);
    }
}

#[test]
fn an_owner_that_is_restoring_frozen_or_dead_is_told_of_while_all_else_is_answered() {
    let ((app, mut first), proxy) = (counted(), Proxy::start());
    let hold = proxy.hold(|frame| frame.call == FETCH);
    let second = app.start_behind(&proxy);
    let [given, kept] = given_and_kept(&mut first);
    for instance in [&first, &second] {
        let refusal = instance.await_reply(&hub_of(&given), 503, "is still restoring it");
        assert!(refusal.head.contains("retry-after: 1"), "{refusal:?}");
    }
    await_degree(&first, &kept, 5);
    drop(hold);
    await_degree(&first, &given, 5);

    let owner = second.address().unwrap();
    second.signal(libc::SIGSTOP);
    first.await_reply(&hub_of(&given), 503, &format!("belongs to {owner}, but it does not answer"));
    // More calls than may be under way, which all hang.
    thread::scope(|scope| {
        let calls =
            Vec::from_iter((0..60).map(|_| scope.spawn(|| first.request(&hub_of(&given)).unwrap().status)));
        assert_eq!(first.request("/healthz").unwrap().status, 200);
        await_degree(&first, &kept, 5);
        assert!(calls.into_iter().all(|call| call.join().unwrap() == 503));
    });
    second.kill();
    first.await_reply(&hub_of(&given), 503, "can't be reached");
}

#[test]
fn only_the_member_itself_is_believed_and_no_redirect_is_followed() {
    let ((app, mut first), [stranger, beyond]) = (counted(), [(); 2].map(|()| Stranger::start()));
    let second = app.start_with(&[&format!("http.advertise={}", stranger.address)]);
    let [given, kept] = given_and_kept(&mut first);
    await_degree(&second, &given, 5);
    let genuine = second.json(&format!("/peer/nodes?graph={given}&node=hub"));
    let mut forged = genuine.clone();
    forged["member"] = json!("another");
    for (answer, words) in [
        (reply(404, "", "private"), "is not that instance"),
        (reply(302, &format!("Location: http://{}/\r\n", beyond.address), ""), "is not that instance"),
        (reply(200, "", &forged.to_string()), "is not that instance"),
        (reply(200, "", &format!("{genuine}{}", " ".repeat(2 << 20))), "too large"),
    ] {
        *stranger.answer.lock().unwrap() = answer;
        let refusal = first.await_reply(&hub_of(&given), 503, words);
        assert!(!refusal.body.contains("private"));
    }
    *stranger.answer.lock().unwrap() = reply(200, "", &genuine.to_string());
    await_degree(&first, &given, 5);
    assert!(stranger.heard().iter().all(|line| line.starts_with("GET /peer/nodes?graph=")));
    assert_eq!(beyond.heard(), [""; 0]);

    // What has come by one hop takes no second.
    let calls = stranger.heard().len();
    assert_eq!(first.json(&format!("/peer/nodes?graph={given}&node=hub"))["answers"][0][2], "unknown_graph");
    await_degree(&first, &kept, 5);
    assert_eq!(stranger.heard().len(), calls);
}

#[test]
fn a_loopback_address_from_another_host_is_never_called_and_an_owner_without_one_is_told_of() {
    let ((app, mut first), stranger) = (counted(), Stranger::start());
    let proxy = Proxy::start_from(Ipv4Addr::new(127, 0, 0, 2));
    let by_name = stranger.address.replace("127.0.0.1", "localhost");
    for address in [&stranger.address, &by_name] {
        let far = app
            .start_with(&[&format!("kafka.brokers={}", proxy.address), &format!("http.advertise={address}")]);
        let [given, _] = given_and_kept(&mut first);
        first.await_reply(&hub_of(&given), 503, &format!("on another host, and {address} would not"));
        far.leave();
        first.await_share(2);
    }
    assert_eq!(stranger.heard(), [""; 0]);

    let _silent = Instance::listening(&mut app.command("run", &["kafka.properties.client.id=mine"]), "off");
    let [given, _] = given_and_kept(&mut first);
    first.await_reply(&hub_of(&given), 503, "belongs to mine at 127.0.0.1, but it has HTTP off");
}

#[test]
fn a_static_member_warns_when_the_group_keeps_its_earlier_address() {
    let app = App::new(shared(), 1)
        .set("kafka.properties.group.instance.id=one")
        .set("kafka.properties.session.timeout.ms=60000");
    let earlier = Stranger::start();
    let mut first = app.start_with(&[&format!("http.advertise={}", earlier.address)]);
    first.await_share(1);
    assert!(!first.leave().stderr.contains("static member"));
    app.start().await_text(&format!("the group knows this static member as {},", earlier.address));
}
