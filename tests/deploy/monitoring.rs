//! Every query of the dashboard and of the rules, against a Prometheus that scrapes real instances.

use serde_json::Value;

use crate::{
    broker,
    dashboard::{Choice, Dashboard},
    helm::Objects,
    items,
    prometheus::Prometheus,
    read_yaml,
    support::{App, Outgoing, wait_until, warnings},
    text,
};

/// A panel's title, its metric after `graphtap_graph_`, and its interval in the estimate record.
const FIGURES: [(&str, &str, &str); 10] = [
    ("Nodes", "nodes", "/nodes"),
    ("Edges", "edges", "/edges"),
    ("Triangles", "triangles", "/triangles"),
    ("Wedges", "wedges", "/wedges"),
    ("Transitivity", "transitivity", "/transitivity"),
    ("Largest degree", "max_degree", "/hub_intervals/0"),
    ("Squares", "squares", "/squares"),
    ("Directed edges", "directed_edges", "/directed/edges"),
    ("Reciprocity", "reciprocity", "/directed/reciprocity"),
    ("Cycles", "cycles", "/directed/cycles"),
];

/// The job label that a ServiceMonitor gives, which is the Service's name.
fn job(release: &str) -> String {
    text(&Objects::render(release, &[]).only("Service")["metadata"]["name"]).to_owned()
}

#[test]
fn the_dashboard_and_the_rules_show_what_the_service_publishes() {
    // Between them, the two apps have every figure, every kind of window and a warning. Their graphs share names.
    let payments = App::new(broker(), 2).set("metrics.graphs=graph-*").set("input.directed=true");
    let shop = App::new(broker(), 1).set("metrics.graphs=graph-0").set("input.bipartite=true").windowed();
    let apps = [(job("payments"), &payments), (job("shop"), &shop)];
    let (mut first, mut second, third) = (payments.start(), payments.start(), shop.start());
    let prometheus =
        Prometheus::scraping(&[(&apps[0].0, &first), (&apps[0].0, &second), (&apps[1].0, &third)]);
    first.await_share(1);
    second.await_share(1);
    payments.feed(6000);
    payments.kafka.produce(&payments.input, (0..200).map(|_| Outgoing::new("graph-0", "{").to(0)));
    payments.feed(1);
    shop.feed(1300);
    apps.iter().for_each(|(_, app)| app.await_read());

    let dashboard = Dashboard::load();
    let everything = "count(graphtap_graph_records) == 4";
    wait_until("two graphs and two windows", || !prometheus.query(everything).is_empty());
    let shown: Vec<_> = (dashboard.choices(&prometheus).into_iter())
        .map(|choice| {
            let (_, app) = apps.iter().find(|(job, _)| job == choice.get("job")).unwrap();
            (estimate(app, &choice), choice)
        })
        .collect();
    assert_eq!(shown.len(), 4, "{shown:?}");
    assert!(shown.iter().any(|(estimate, _)| estimate["exact"] == false), "no interval has any width");
    for (estimate, choice) in &shown {
        assert_shown_once(&prometheus, &dashboard, choice, estimate);
    }
    assert_every_panel_has_data(&prometheus, &dashboard);
    assert_rules_run(&prometheus);
    assert_eq!(
        prometheus.query(&format!("count by (pod) (graphtap_graph_edges{{job='{}'}})", apps[0].0)).len(),
        2
    );

    // The other instance takes the graph over, and it is still there once.
    assert!(prometheus.query(&alert("GraphtapDown")).is_empty());
    first.leave();
    second.await_share(2);
    wait_until("GraphtapDown", || prometheus.query(&alert("GraphtapDown")).len() == 1);
    for (estimate, choice) in &shown {
        assert_shown_once(&prometheus, &dashboard, choice, estimate);
    }
}

/// The latest estimate in the topic of the chosen graph and kind of window.
fn estimate(app: &App, choice: &Choice) -> Value {
    let is_final = choice.get("window") == "final";
    let is_chosen = |it: &Value| it["graph"] == choice.get("graph") && it["final"] == is_final;
    app.last_estimates().into_values().rfind(is_chosen).unwrap()
}

fn assert_shown_once(prometheus: &Prometheus, dashboard: &Dashboard, choice: &Choice, estimate: &Value) {
    let labels = choice.fill_in("{job='$job', graph='$graph', window='$window'}");
    let series = |name: &str| format!("graphtap_graph_{name}{labels}");
    let records = [estimate["records"].as_f64().unwrap()];
    wait_until("a scrape of the latest estimate", || prometheus.values(&series("records")) == records);

    let panels = dashboard.panels();
    for (title, name, pointer) in FIGURES {
        let (_, queries) = panels.iter().find(|(found, _)| *found == title).unwrap();
        for (index, (suffix, field)) in [("", "value"), ("_low", "low"), ("_high", "high")].iter().enumerate()
        {
            let expected =
                Vec::from_iter(estimate.pointer(&format!("{pointer}/{field}")).and_then(Value::as_f64));
            for query in [series(&format!("{name}{suffix}")), choice.fill_in(queries[index])] {
                assert_eq!(prometheus.values(&query), expected, "{query}");
            }
        }
    }
    let found = prometheus.query(&series("warning"));
    let (mut codes, mut expected) =
        (found.iter().map(|sample| sample.labels["code"].as_str()).collect::<Vec<_>>(), warnings(estimate));
    codes.sort_unstable();
    expected.sort_unstable();
    assert_eq!(codes, expected, "{labels}");
}

/// No one graph has both squares and cycles, so a query needs data only for some choice.
fn assert_every_panel_has_data(prometheus: &Prometheus, dashboard: &Dashboard) {
    let choices = dashboard.choices(prometheus);
    for (title, queries) in dashboard.panels() {
        assert!(!queries.is_empty(), "{title}");
        for query in queries {
            let values: Vec<_> =
                choices.iter().flat_map(|it| prometheus.values(&it.fill_in(query))).collect();
            assert!(values.iter().any(|value| value.is_finite()), "{title} has no data from {query}");
        }
    }
}

fn rules() -> Vec<Value> {
    let file = read_yaml("config/alerts.yml");
    items(&file["groups"]).iter().flat_map(|group| items(&group["rules"])).cloned().collect()
}

fn alert(name: &str) -> String {
    text(&rules().iter().find(|rule| rule["alert"] == name).unwrap()["expr"]).to_owned()
}

fn assert_rules_run(prometheus: &Prometheus) {
    // The two graphs of `payments` have four ratios each. The windows of `shop` are too small to have any.
    let shapes = "graph:graphtap_shape:low <= graph:graphtap_shape:high";
    wait_until("the recorded shapes", || prometheus.query(shapes).len() == 8);
    for rule in rules() {
        let expression = text(&rule["expr"]);
        let results = prometheus.query(expression);
        assert!(rule["record"].is_null() || !results.is_empty(), "no data from {expression}");
        let words = expression.split(|c: char| !c.is_ascii_alphanumeric() && !"_:".contains(c));
        let metrics: Vec<_> = words.filter(|word| *word == "up" || word.contains("graphtap_")).collect();
        assert!(!metrics.is_empty(), "{expression}");
        for metric in metrics {
            assert!(!prometheus.query(metric).is_empty(), "{metric} does not exist");
        }
    }
    let loaded = prometheus.api("rules", &[]);
    let loaded: Vec<_> = items(&loaded["groups"]).iter().flat_map(|group| items(&group["rules"])).collect();
    assert_eq!(loaded.len(), rules().len());
    assert!(loaded.iter().all(|rule| rule["health"] == "ok"), "{loaded:?}");
}
