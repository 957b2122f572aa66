//! `graphtap nodes`

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

use serde_json::json;

use crate::{command::graphtap, schemas::checks};

const KITE: &str = "di,ann\nbo,cy\nann,bo\ncy,ann\nbo,ann\nann,ann\n";

/// Each node is joined to the next five, so it has 10 neighbours and 30 triangles.
fn ring(nodes: usize) -> String {
    (0..nodes).flat_map(|u| (1..=5).map(move |step| format!("{u} {}\n", (u + step) % nodes))).collect()
}

/// The first `columns` of each line.
#[track_caller]
fn table(args: &[&str], input: &str, columns: usize) -> Vec<String> {
    let outcome = graphtap(&[&["nodes", "-"], args].concat(), input);
    assert_eq!(outcome.code, Some(0), "{}", outcome.stderr);
    outcome.stdout.lines().map(|line| Vec::from_iter(line.split(',').take(columns)).join(",")).collect()
}

#[test]
fn all_nodes_come_by_falling_degree_and_then_by_name() {
    let outcome = graphtap(&["nodes", "-"], KITE);
    let expected = "\
        node,degree,triangles,clustering,exact,degree_low,degree_high,triangles_low,triangles_high,clustering_low,clustering_high\n\
        ann,3,1,0.3333333333333333,true,3,3,1,1,0.3333333333333333,0.3333333333333333\n\
        bo,2,1,1,true,2,2,1,1,1,1\n\
        cy,2,1,1,true,2,2,1,1,1,1\n\
        di,1,0,,true,1,1,0,0,,\n";
    assert_eq!((&outcome.stdout[..], &outcome.stderr[..]), (expected, ""));
    assert_eq!(table(&["--window", "1d", "--time", "3"], "", 4), ["node,window_start,window_end,degree"]);
}

#[test]
fn named_nodes_come_once_in_their_order_and_a_missing_one_draws_a_warning() {
    let args = ["--directed", "--graph", "g", "--node", "di", "--node", "al", "--node", "bo", "--node", "di"];
    let expected = [
        "node,graph,degree,triangles,clustering,in_degree,out_degree",
        "di,g,1,0,,0,1",
        "al,g,0,0,,0,0",
        "bo,g,2,1,1,1,2",
    ];
    assert_eq!(table(&args, KITE, 7), expected);
    let stderr = graphtap(&[&["nodes", "-"], &args[..]].concat(), KITE).stderr;
    assert_eq!(stderr, "warning: these nodes have no edge in the graph: al\n");
    assert_eq!(table(&["--node", "Zoe\u{308}"], "Zoë,a\nZoë,b\n", 2)[1], "Zoë,2");
}

#[test]
fn exact_and_sampled_records_are_as_the_schema_says() {
    let timed: String = ring(2000).lines().map(|line| format!("{line} 1700000000\n")).collect();
    let sampled = ["--memory", "32KiB", "--node", "7", "--node", "nobody"];
    let directed = [&sampled[..], &["--directed", "--window", "2d", "--step", "1d", "--time", "3"]].concat();
    for (args, records) in [(&[][..], 2000), (&sampled, 2), (&directed, 4)] {
        let found = graphtap(&[&["nodes", "-", "--json"], args].concat(), &timed).records();
        assert_eq!(found.len(), records);
        for record in found.iter().take(4) {
            checks::assert_described("node", record);
            assert_eq!(record["exact"], args.is_empty());
            let truth = if record["node"] == "nobody" { [0.0; 2] } else { [10.0, 30.0] };
            for (figure, truth) in ["degree", "triangles"].into_iter().zip(truth) {
                let [low, high] = ["low", "high"].map(|end| record[figure][end].as_f64().unwrap());
                assert!(low <= truth && truth <= high && high > 0.0, "{record}");
            }
        }
    }
}

#[test]
fn a_graph_that_is_sampled_is_never_listed_in_part() {
    graphtap(&["nodes", "-", "--memory", "32KiB"], ring(2000))
        .assert_fails(1, &["outgrown", "--node", "--memory"]);
    assert_eq!(table(&["--memory", "32KiB"], KITE, 1).len(), 5);
    graphtap(&["nodes", "-", "--sampler", "pies:nodes=9"], KITE).assert_fails(2, &["profile and exact can"]);
    graphtap(&["nodes", "-", "--sampler", "priority:edges=300", "--node", "1"], ring(2000))
        .assert_fails(1, &["priority can't", "profile can"]);
}

#[test]
fn each_window_has_a_row_for_each_of_its_nodes() {
    let calls = "a,b,2024-01-01\nb,c,2024-01-02\nc,a,2024-01-02\n";
    let rows = |args: &[&str]| {
        let rows = table(&[&["--time", "3", "--no-header"], args].concat(), calls, 5);
        Vec::from_iter(rows[1..].iter().map(|row| row.replace("T00:00:00Z", "").replace("2024-01-0", "")))
    };
    assert_eq!(rows(&["--window", "1d"]), ["a,1,2,1,0", "b,1,2,1,0", "c,2,3,2,0", "a,2,3,1,0", "b,2,3,1,0"]);
    let sliding = rows(&["--window", "2d", "--step", "1d", "--node", "c"]);
    assert_eq!(sliding, ["c,2023-12-31,2,0,0", "c,1,3,2,1", "c,2,4,2,0"]);
    assert_eq!(
        rows(&["--window", "all", "--step", "1d", "--node", "a"]),
        ["a,1970-01-01,2,1,0", "a,1970-01-01,3,2,1"]
    );
}

#[test]
fn deletions_and_conditions_shape_the_graph() {
    let changes = "src,dst,sign\na,b,1\nb,c,1\nc,a,1\nc,d,0\na,b,-1\n";
    let args = ["--deletions", "edge", "--delete-when", "sign < 0", "--where", "sign != 0"];
    assert_eq!(table(&args, changes, 3)[1..], ["c,2,0", "a,1,0", "b,1,0"]);

    let unknown = "{\"op\":\"c\",\"before\":null,\"after\":{\"id\":1,\"src\":1,\"dst\":2}}\n\
        {\"op\":\"d\",\"before\":{\"id\":1},\"after\":null}\n";
    let outcome = graphtap(&["nodes", "-", "--deletions", "edge", "--json"], unknown);
    assert_eq!(outcome.records()[0]["exact"], false);
    assert!(outcome.stderr.contains("warning: 1 deletion doesn't say which edge goes"), "{}", outcome.stderr);
}

#[test]
fn a_bare_id_is_looked_up_on_both_sides_even_of_a_saved_sampler() {
    let (folder, purchases) = (tempfile::tempdir().unwrap(), "1 1\n1 2\n3 2\n");
    assert_eq!(table(&["--bipartite", "--node", "right:2"], purchases, 2)[1..], ["right:2,2"]);
    let saved = folder.path().join("day.sampler").to_str().unwrap().to_owned();
    graphtap(&["estimate", "-", "--bipartite", "--directed", "--json", "--save", &saved], purchases)
        .records();
    let outcome = graphtap(&["nodes", &saved, "--node", "1"], "");
    let rows = Vec::from_iter(outcome.stdout.lines().filter_map(|line| Some(line.split_once(",true")?.0)));
    assert_eq!(rows, ["left:1,2,0,0,0,2", "right:1,1,0,,1,0"]);
    assert!(outcome.stdout.contains("in_degree,out_degree,exact") && outcome.stderr.contains("left:ID"));
}

#[test]
fn names_stay_text_in_a_spreadsheet_and_come_back_whole() {
    let names = ["=1+1", "007", "12345678901234567890", "MARCH1", "'a", "a,\"b\"", "a\nb", "東京", "42"];
    let edges: String =
        names.iter().map(|name| format!("{}\n", json!({"src": name, "dst": "hub"}))).collect();
    let csv = graphtap(&["nodes", "-"], &edges).stdout;
    assert!(csv.starts_with("\u{feff}node,"));
    for cell in [
        "'=1+1",
        "'007",
        "'12345678901234567890",
        "'MARCH1",
        "''a",
        "\"a,\"\"b\"\"\"",
        "\"a\nb\"",
        "東京",
        "42",
    ] {
        assert!(csv.contains(&format!("\n{cell},1,0,")), "no {cell} in {csv}");
    }
    let records = graphtap(&["nodes", "-", "--json"], &edges).records();
    assert!(names.iter().all(|&name| records.iter().any(|record| record["node"] == name)));
}

#[test]
fn a_closed_pipe_is_a_quiet_end() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, ring(20_000)).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_graphtap"));
    let mut child =
        command.arg("nodes").arg(file.path()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &[][..]));
}
