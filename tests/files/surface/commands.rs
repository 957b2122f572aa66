//! Commands, their flags, the SPECs that they take and the JSON that they print.

use serde_json::Value;

use super::Lines;
use crate::{command::graphtap, sample::ring};

/// Each method with every option.
const SPECS: [&str; 14] = [
    "profile:edges=300,vertices=300",
    "priority:edges=300,vertices=300",
    "exact",
    "gsh:p=0.5,q=0.5,directed=true",
    "gsh-t:p=0.5,q=0.5,directed=true",
    "t-sample:base=300",
    "headtail:ph=0.5,pt=0.5",
    "pies:nodes=99,rule=journal",
    "node:nodes=99",
    "edge:nodes=99",
    "bfs:nodes=99,window=9",
    "forest-fire:nodes=99,pf=0.5",
    "induced-edge:nodes=99",
    "reservoir:edges=99",
];

pub fn lines() -> Lines {
    let mut lines = Lines::new();
    let overview = graphtap(&["--help"], b"").stdout;
    flags("graphtap", &overview, &mut lines);
    let listed =
        overview.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names =
        listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    for command in names.filter(|name| *name != "help") {
        flags(command, &graphtap(&[command, "-h"], b"").stdout, &mut lines);
    }

    let mut evaluate = vec!["evaluate", "-", "--json", "--runs", "2"];
    evaluate.extend(SPECS.iter().flat_map(|spec| ["--sampler", spec]));
    let mut report = graphtap(&evaluate, ring()).records().remove(0);
    for row in report["results"].as_array_mut().unwrap() {
        lines.insert(format!("sampler {}", row["sampler"].as_str().unwrap()));
        // Its keys are whichever warnings there were.
        row["warnings"] = Value::Null;
    }
    fields("json evaluate ", &report, &mut lines);
    let summary = graphtap(&["triples", "-", "--json", "--method", "vertex", "--count", "9"], ring());
    fields("json triples ", &summary.records()[0], &mut lines);
    // A setting that is refused ends the check before any broker is called.
    let refusal = graphtap(&["check", "--json", "--set", "seed=x"], b"").stdout;
    fields("json check ", &serde_json::from_str(&refusal).unwrap(), &mut lines);
    lines
}

/// Each flag, whether it takes a value, and the values that it lists.
fn flags(command: &str, help: &str, lines: &mut Lines) {
    let mut entries: Vec<Vec<&str>> = Vec::new();
    for line in help.lines() {
        match entries.last_mut() {
            Some(entry) if line.starts_with("       ") => entry.extend(line.split_whitespace()),
            _ => entries.push(line.split_whitespace().collect()),
        }
    }
    for entry in entries {
        let (flags, rest) = entry.split_at(entry.iter().take_while(|word| word.starts_with('-')).count());
        let value = if rest.first().is_some_and(|word| word.starts_with('<')) { " VALUE" } else { "" };
        let rest = rest.join(" ");
        let choices = rest.split_once("[possible values: ").and_then(|(_, list)| list.split(']').next());
        for flag in flags.iter().map(|flag| flag.trim_end_matches([',', '.'])) {
            lines.insert(format!("command {command} {flag}{value}"));
            let choices = choices.into_iter().flat_map(|list| list.split(", "));
            lines.extend(choices.map(|choice| format!("command {command} {flag} {choice}")));
        }
    }
}

fn fields(path: &str, value: &Value, lines: &mut Lines) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| fields(path, item, lines)),
        Value::Object(members) => {
            for (name, value) in members {
                lines.insert(format!("{path}/{name}"));
                fields(&format!("{path}/{name}"), value, lines);
            }
        }
        _ => {}
    }
}
