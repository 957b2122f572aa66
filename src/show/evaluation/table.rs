//! An evaluation as tables: what each method held, how near its counts came, and its distributions.

use std::collections::BTreeSet;

use crate::{
    evaluate::{Accuracy, Divergence, Report, Row},
    printable::printable,
    show::table::{columns, count, drop_dashes},
    units::show_bytes,
};

pub(crate) fn report(graph: &str, report: &Report) -> String {
    let truth = &report.truth;
    let mut text = format!(
        "{}: {} records, {} nodes, {} edges, {} triangles\n{} {} of each method, {}\n",
        printable(graph),
        count(truth.records),
        count(truth.nodes),
        count(truth.edges),
        count(truth.triangles),
        count(report.runs),
        if report.runs == 1 { "run" } else { "runs" },
        if report.shuffle { "shuffled" } else { "in the input's order" },
    );
    let sections = [
        section(report, "nodes held|edges held|bytes|time|exact runs", "", costs),
        section(
            report,
            "figure|truth|bias|RMSE|coverage|stated/real",
            "RMSE is the error of one run. Coverage is how often the 95% interval held the truth.\n\
             Stated/real compares the standard error that runs gave with their actual spread.\n",
            counts,
        ),
        section(
            report,
            "hubs found|listed|coverage|triangle hubs found|listed|coverage",
            "Found is the share of the true top 20. Coverage is how often a listed node's interval held the truth.\n",
            hubs,
        ),
        section(report, "senders found|listed|coverage|receivers found|listed|coverage", "", directed_hubs),
        section(
            report,
            "degree RH|degree|path length|clustering|component size",
            "RH is the median Relative Hausdorff distance. The others are mean KS / skew divergence. 0 is best.\n",
            distributions,
        ),
        notes(report),
    ];
    text.extend(sections.iter().filter(|section| !section.is_empty()).map(|section| format!("\n{section}")));
    text
}

/// A table with the `lines` of each result. `headings` are separated by bars. A column of dashes is left out.
fn section(report: &Report, headings: &str, legend: &str, lines: fn(&Row) -> Vec<Vec<String>>) -> String {
    let has_points = report.results.iter().any(|row| row.records as u64 != report.truth.records);
    let first = ["method"].into_iter().chain(has_points.then_some("records"));
    let mut rows = vec![first.chain(headings.split('|')).map(str::to_owned).collect::<Vec<_>>()];
    for row in report.results.iter().filter(|row| row.error.is_none()) {
        let mut name: Vec<_> =
            [row.label()].into_iter().chain(has_points.then(|| count(row.records as u64))).collect();
        for line in lines(row) {
            rows.push(name.iter_mut().map(std::mem::take).chain(line).collect());
        }
    }
    drop_dashes(&mut rows, 0);
    let align: String =
        rows[0].iter().map(|name| if name == "method" || name == "figure" { 'l' } else { 'r' }).collect();
    if rows.len() > 1 { columns(&rows, &align) + legend } else { String::new() }
}

fn costs(row: &Row) -> Vec<Vec<String>> {
    vec![vec![
        count(row.sample.nodes.round() as u64),
        count(row.sample.edges.round() as u64),
        or_dash(row.sample.bytes, |bytes| show_bytes(bytes as usize)),
        format!("{:.1} ms", 1000.0 * row.seconds),
        count(row.exact_runs as u64),
    ]]
}

fn counts(row: &Row) -> Vec<Vec<String>> {
    let line = |(name, figure): (&str, &Accuracy)| {
        let truth = match name {
            "transitivity" | "reciprocity" => format!("{:.5}", figure.truth),
            _ => count(figure.truth.round() as u64),
        };
        let chance = figure.bias_std_error.map_or(String::new(), |error| format!(" ± {}", percent(error)));
        let real = figure.real_std_error.filter(|&real| real > 1e-9 * figure.truth);
        vec![
            name.to_owned(),
            truth,
            or_dash(figure.bias, |bias| {
                format!("{}{}{chance}", if bias < 0.0 { "-" } else { "+" }, percent(bias.abs()))
            }),
            or_dash(figure.rmse, percent),
            format!("{:.0}%", 100.0 * figure.coverage),
            or_dash(real, |real| format!("{:.2}", figure.stated_std_error / real)),
        ]
    };
    row.figures().map(line).collect()
}

fn hubs(row: &Row) -> Vec<Vec<String>> {
    lists([
        [row.hub_recall, row.hubs_listed, row.hub_coverage],
        [row.triangle_hub_recall, row.triangle_hubs_listed, row.triangle_hub_coverage],
    ])
}

fn directed_hubs(row: &Row) -> Vec<Vec<String>> {
    lists([
        [row.sender_recall, row.senders_listed, row.sender_coverage],
        [row.receiver_recall, row.receivers_listed, row.receiver_coverage],
    ])
}

fn lists(lists: [[Option<f64>; 3]; 2]) -> Vec<Vec<String>> {
    let share = |share| or_dash(share, |share: f64| format!("{:.0}%", 100.0 * share));
    let cells = lists.map(|[found, listed, held]| {
        [share(found), or_dash(listed, |listed| format!("{listed:.1}")), share(held)]
    });
    lists[0][0].or(lists[1][0]).map(|_| cells.concat()).into_iter().collect()
}

fn distributions(row: &Row) -> Vec<Vec<String>> {
    let Some(rh) = &row.rh else { return Vec::new() };
    let cell = |pair: Option<&Divergence>| or_dash(pair, |pair| format!("{:.3} / {:.3}", pair.ks, pair.skew));
    vec![[format!("{:.3}", rh.median)].into_iter().chain(row.divergences().map(cell)).collect()]
}

fn notes(report: &Report) -> String {
    let (mut lines, mut explained) = (Vec::new(), BTreeSet::new());
    for row in report.final_rows() {
        let (name, of_runs) = (row.label(), |runs| format!("{runs} of {} runs", report.runs));
        lines.extend(row.error.iter().map(|error| format!("{name} failed: {error}")));
        for ((code, &runs), message) in row.warnings.iter().zip(row.messages.values()) {
            lines.push(format!("{name} warned of {code} in {}", of_runs(runs)));
            lines.extend(explained.insert(code).then(|| format!("  {message}")));
        }
        for (figure, given) in row.figures().filter(|(_, given)| (given.runs as u64) < report.runs) {
            lines.push(format!("{name} gave {figure} in only {}", of_runs(given.runs)));
        }
    }
    match report.back_in_time {
        Some(share) => lines.push(format!(
            "Subgraphs are compared with the graph of the first {} of the records.",
            percent(share)
        )),
        None if report.truth.components == 1
            && report.final_rows().any(|row| row.component_size.is_some()) =>
        {
            lines.push("The graph is connected, so component size says nothing: its KS is 1 for any sample that lacks a node.".into());
        }
        None => {}
    }
    lines.iter().map(|line| format!("{}\n", printable(line))).collect()
}

fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

fn or_dash<T>(value: Option<T>, show: impl Fn(T) -> String) -> String {
    value.map_or_else(|| "-".to_owned(), show)
}
