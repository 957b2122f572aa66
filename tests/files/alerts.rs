//! `alerts`

use serde_json::json;

use crate::{command::graphtap, schemas::checks::assert_described};

/// Three hours of payments between strangers; in the last, a ring and a mule.
fn payments() -> String {
    let mut rows: Vec<_> = (0..180).map(|minute| (minute, format!("u{minute},v{minute}"))).collect();
    rows.extend((0..9).flat_map(|u| (0..u).map(move |v| (130, format!("ring{u},ring{v}")))));
    rows.extend((0..60).map(|payer| (150 + payer / 20, format!("payer{payer},mu\tle"))));
    rows.sort();
    let row = |(minute, ends)| format!("{ends},2026-03-01 {:02}:{:02}:00\n", minute / 60, minute % 60);
    "payer,payee,paid_at\n".to_owned() + &rows.into_iter().map(row).collect::<String>()
}

fn alerts(flags: &[&str]) -> crate::command::Outcome {
    graphtap(&[&["alerts", "-", "--time", "paid_at"], flags].concat(), payments())
}

#[test]
fn records_name_the_nodes_and_give_the_edges_as_the_schema_says() {
    let records = alerts(&["--span", "1h", "--json", "--graph", "payments"]).records();
    records.iter().for_each(|record| assert_described("alert", record));
    let [ring, mule] = &records[..] else { panic!("{records:?}") };
    assert_eq!((&ring["kind"], &ring["time"]), (&json!("dense_group"), &json!("2026-03-01T02:10:00Z")));
    assert_eq!([&ring["nodes"], &ring["edges"]].map(|list| list.as_array().unwrap().len()), [9, 36]);
    assert_eq!((&mule["graph"], &mule["edges"][0]), (&json!("payments"), &json!(["payer0", "mu\tle"])));
    assert_eq!(mule["nodes"][0], "mu\tle");
}

#[test]
fn the_text_for_people_has_no_control_characters_and_the_sizes_are_flags() {
    let shown = alerts(&["--span", "1h"]);
    assert!(
        shown.stdout.contains("60 neighbours within 1h") && !shown.stdout.contains('\t'),
        "{}",
        shown.stdout
    );
    assert_eq!(shown.stderr.lines().last(), Some("2 alerts in 276 edges"));
    assert_eq!(
        alerts(&["--span", "1h", "--json", "--group-size", "12", "--hub-degree", "61"]).records().len(),
        0
    );
}

#[test]
fn a_span_as_long_as_the_input_and_an_unsorted_file_are_explained() {
    assert!(alerts(&["--span", "1d"]).stderr.contains("give a shorter --span"));
    let backwards: String =
        (0..2000).rev().map(|at| format!("u{at} v{at} {}\n", 1_700_000_000 + 60 * at)).collect();
    assert!(
        graphtap(&["alerts", "-", "--time", "3", "--span", "1h"], backwards)
            .stderr
            .contains("sort the input by time")
    );
}

#[test]
fn impossible_flags_are_refused_by_name() {
    alerts(&[]).assert_fails(2, &["--span"]);
    for (flag, value) in
        [("--group-size", "3"), ("--group-density", "NaN"), ("--hub-factor", "0.5"), ("--memory", "1KiB")]
    {
        alerts(&["--span", "1h", flag, value]).assert_fails(2, &[flag, "give "]);
    }
    alerts(&["--span", "5ms"]).assert_fails(2, &["at least 1s"]);
}

#[test]
fn the_manuals_example_is_a_valid_alert() {
    let (_, rest) = include_str!("../../docs/reference/alerts.md").split_once("```json").unwrap();
    assert_described("alert", &serde_json::from_str(rest.split("```").next().unwrap()).unwrap());
}
