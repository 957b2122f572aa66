//! The published schemas, against what the binary really reads and prints.

#[path = "../support/schemas.rs"]
pub mod checks;

use serde_json::json;

use crate::command::graphtap;

#[test]
fn every_samplers_record_is_as_the_estimate_schema_says() {
    let specs = [
        "priority:edges=300",
        "profile:edges=300",
        "exact",
        "gsh-t:p=0.3,q=0.3",
        "t-sample:base=300",
        "headtail:ph=0.5,pt=0.3",
        "pies:nodes=40",
    ];
    let args: Vec<_> = ["estimate", "-", "--json", "--skip-bad-lines"]
        .into_iter()
        .chain(specs.iter().flat_map(|spec| ["--sampler", spec]))
        .collect();
    let graph: String = (0..3000).map(|step| format!("{} {}\n", step % 101, step * step % 103)).collect();
    for input in [graph + "bad\n", String::new()] {
        let records = graphtap(&args, input).records();
        assert_eq!(records.len(), specs.len());
        for mut record in records {
            checks::assert_described("estimate", &record);
            record["sample"]["edges"] = json!("many");
            assert!(checks::validate("estimate", &record).is_err());
        }
    }
}

#[test]
fn squares_and_directed_figures_are_as_the_estimate_schema_says() {
    let graph: String = (0..3000).map(|step| format!("{} {}\n", step % 101, step * step % 103)).collect();
    for (flag, field) in [("--directed", "directed"), ("--bipartite", "squares")] {
        let args = ["estimate", "-", "--json", flag, "--sampler", "exact", "--sampler", "profile:edges=300"];
        for record in [&graph[..], ""].into_iter().flat_map(|input| graphtap(&args, input).records()) {
            assert!(record[field].is_object(), "{record}");
            checks::assert_described("estimate", &record);
        }
    }
}

#[test]
fn the_edge_schema_takes_what_the_reader_takes() {
    for (record, is_edge) in [
        (json!({"src": 1, "dst": "b", "weight": 0.5}), true),
        (json!({"source": "a", "target": "b"}), true),
        (json!({"from": -1, "to": 2.0}), true),
        (json!([{"u": 1, "v": 2}, [2, 3]]), true),
        (json!({"edges": [[1, 2]]}), true),
        (json!(["a", "b"]), true),
        (json!({"src": 1, "dst": 2, "__deleted": true}), true),
        (json!({"src": 1}), false),
        (json!({"src": 1.5, "dst": 2}), false),
        (json!({"src": "", "dst": 2}), false),
        (json!({"src": null, "dst": 2}), false),
        (json!({"src": "a".repeat(1025), "dst": 2}), false),
        (json!([1, 2, 3]), false),
    ] {
        assert_eq!(checks::validate("edge", &record).is_ok(), is_edge, "{record}");
        assert_eq!(graphtap(&["estimate", "-"], record.to_string()).code == Some(0), is_edge, "{record}");
    }
}

#[test]
fn the_manuals_example_is_a_valid_record() {
    let (_, rest) = include_str!("../../docs/reference/records.md").split_once("```json").unwrap();
    checks::assert_described("estimate", &serde_json::from_str(rest.split("```").next().unwrap()).unwrap());
}
