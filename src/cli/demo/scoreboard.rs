//! Estimates beside the truth.

use crate::{
    graph::{Estimate, EstimateRecord, Interval},
    show::table::{columns, count, share},
    units::show_bytes,
};

pub(super) fn heading() -> String {
    row(["added", "deleted", "memory", "triangles", "95% interval", "truth", "error"].map(str::to_owned))
}

/// One line, about triangles.
pub(super) fn line(EstimateRecord { estimate, deletions, .. }: &EstimateRecord, truth: &Estimate) -> String {
    let [value, interval, truth, error] = compare(estimate.triangles, truth.triangles, estimate.exact, false);
    let deleted = count(deletions.unwrap_or(0));
    row([
        count(estimate.records),
        deleted,
        show_bytes(estimate.sample.bytes as usize),
        value,
        interval,
        truth,
        error,
    ])
}

/// Widths are fixed, since the lines come one at a time.
fn row([added, deleted, memory, value, interval, truth, error]: [String; 7]) -> String {
    format!("{added:>7}  {deleted:>7}  {memory:>9}  {value:>9}  {interval:>18}  {truth:>7}  {error:>6}")
}

/// Every figure of the last estimate.
pub(super) fn summary(
    EstimateRecord { estimate, deletions, .. }: &EstimateRecord,
    truth: &Estimate,
) -> String {
    let mut rows = vec![["", "estimate", "95% interval", "truth", "error"].map(str::to_owned).to_vec()];
    for (name, found, real) in [
        ("nodes", estimate.nodes, truth.nodes),
        ("edges", estimate.edges, truth.edges),
        ("triangles", estimate.triangles, truth.triangles),
        ("wedges", estimate.wedges, truth.wedges),
        ("transitivity", estimate.transitivity, truth.transitivity),
    ] {
        let cells = compare(found, real, estimate.exact, name == "transitivity");
        rows.push([name.to_owned()].into_iter().chain(cells).collect());
    }
    let hubs = |estimate: &Estimate| {
        let top = estimate.hubs.iter().flatten().take(3);
        top.map(|hub| format!("{} ({})", hub.node, count(hub.degree))).collect::<Vec<_>>().join(", ")
    };
    format!(
        "After {} edges and {} deletions, in {} (the exact count takes {}):\n\n{}\nhubs       {}\ntrue hubs  {}\n",
        count(estimate.records),
        count(deletions.unwrap_or(0)),
        show_bytes(estimate.sample.bytes as usize),
        show_bytes(truth.sample.bytes as usize),
        columns(&rows, "lrrrr"),
        hubs(estimate),
        hubs(truth),
    )
}

/// The value, its interval, the truth, and the error.
fn compare(found: Option<Interval>, real: Option<Interval>, is_exact: bool, is_share: bool) -> [String; 4] {
    let (Some(found), Some(real)) = (found, real) else { return Default::default() };
    let show = |value: f64| if is_share { share(value) } else { count(value.round() as u64) };
    let interval =
        if is_exact { "exact".to_owned() } else { format!("{} to {}", show(found.low), show(found.high)) };
    let error = if real.value == 0.0 { 0.0 } else { 100.0 * (found.value / real.value - 1.0) };
    [show(found.value), interval, show(real.value), format!("{error:+.1}%").replace("-0.0%", "+0.0%")]
}
