//! Estimate records, for people.

use super::table::{columns, count, counted, share};
use crate::{
    graph::{DegreeCount, Estimate, EstimateRecord, Hub, Interval, Subgraph},
    printable::printable,
    units::show_bytes,
};

/// How many hubs a table lists, and how many characters of each one's name.
const HUBS: usize = 5;
const HUB_NAME: usize = 40;

/// A block for each record, with a blank line between.
pub(crate) fn blocks(records: &[EstimateRecord]) -> String {
    records.iter().map(block).collect::<Vec<_>>().join("\n")
}

fn block(record: &EstimateRecord) -> String {
    let estimate = &record.estimate;
    let mut title = format!("{} ({})", record.graph, estimate.sampler);
    if let Some(window) = &record.window {
        title += &format!(
            ", {} to {}{}",
            window.start,
            window.end,
            if record.is_final { "" } else { ", still open" }
        );
    }
    let figures = figures(estimate);
    let held = match estimate.exact {
        true => "exact, in".to_owned(),
        false if figures.is_empty() => format!("a sample of {}, in", counted(estimate.sample.edges, "edge")),
        false if estimate.sample.edges == 0 => {
            format!("estimated from {} held in", counted(estimate.sample.nodes, "node"))
        }
        false => format!("estimated from {} held in", counted(estimate.sample.edges, "edge")),
    };
    let loops =
        (estimate.self_loops > 0).then(|| format!(" ({})", counted(estimate.self_loops, "self-loop")));
    let others = [
        loops,
        record.deletions.map(|deletions| format!(", {}", counted(deletions, "deletion"))),
        record.filtered.map(|filtered| format!(", {} filtered out", count(filtered))),
    ];
    let others: String = others.into_iter().flatten().collect();
    let bytes = show_bytes(estimate.sample.bytes as usize);
    let mut text =
        format!("{}: {}{others}; {held} {bytes}\n", printable(&title), counted(estimate.records, "record"));
    for part in [columns(&figures, "lrrr"), columns(&details(estimate), "")] {
        if !part.is_empty() {
            text.push('\n');
            text.extend(part.lines().map(|line| format!("  {line}\n")));
        }
    }
    for (index, warning) in estimate.warnings.iter().enumerate() {
        text +=
            &format!("{}  warning: {}\n", if index == 0 { "\n" } else { "" }, printable(&warning.message));
    }
    text
}

fn figures(estimate: &Estimate) -> Vec<Vec<String>> {
    let whole: fn(f64) -> String = |value| count(value.round() as u64);
    let directed = estimate.directed.as_ref();
    let all = [
        ("nodes", estimate.nodes, whole),
        ("edges", estimate.edges, whole),
        ("triangles", estimate.triangles, whole),
        ("wedges", estimate.wedges, whole),
        ("transitivity", estimate.transitivity, share),
        ("squares", estimate.squares, whole),
        ("directed edges", directed.map(|directed| directed.edges), whole),
        ("reciprocity", directed.and_then(|directed| directed.reciprocity), share),
        ("directed cycles", directed.map(|directed| directed.cycles), whole),
    ];
    let row = |name: &str, figure: Interval, show: fn(f64) -> String| {
        let mut row = vec![name.to_owned(), show(figure.value)];
        if figure.low < figure.high {
            row.push(format!("{} to {}", show(figure.low), show(figure.high)));
            let margin = 50.0 * (figure.high - figure.low) / figure.value;
            row.extend((margin < 1000.0).then(|| format!("±{margin:.1}%")));
        }
        row
    };
    let mut rows: Vec<_> =
        all.into_iter().filter_map(|(name, figure, show)| Some(row(name, figure?, show))).collect();
    if rows.iter().any(|row| row.len() > 2) {
        rows.insert(0, ["", "estimate", "95% interval"].map(str::to_owned).into());
    }
    rows
}

fn details(estimate: &Estimate) -> Vec<Vec<String>> {
    let triangle_hubs = estimate.triangle_hubs.iter().flatten().map(|hub| (hub.node.as_str(), hub.triangles));
    let subgraph = estimate.subgraph.as_ref();
    let is_sampled = |_: &&[Interval]| !estimate.exact;
    let by_degree = |hubs: &[Hub], intervals: Option<&[Interval]>| {
        ranking(hubs.iter().map(|hub| (hub.node.as_str(), hub.degree)), intervals.filter(is_sampled))
    };
    let directed = estimate.directed.as_ref();
    // An empty list needs no excuse where there are surely no triangles.
    let has_triangles = estimate.triangles.is_none_or(|triangles| triangles.high > 0.0);
    let triangle_intervals = estimate.triangle_hub_intervals.as_deref().filter(|_| has_triangles);
    let parts = [
        ("degrees", Vec::from_iter(estimate.degrees.as_deref().and_then(degrees))),
        ("hubs", by_degree(estimate.hubs.as_deref().unwrap_or_default(), estimate.hub_intervals.as_deref())),
        ("triangle hubs", ranking(triangle_hubs, triangle_intervals.filter(is_sampled))),
        ("senders", directed.map_or(Vec::new(), |it| by_degree(&it.senders, Some(&it.sender_intervals)))),
        (
            "receivers",
            directed.map_or(Vec::new(), |it| by_degree(&it.receivers, Some(&it.receiver_intervals))),
        ),
        ("sample", Vec::from_iter(subgraph.map(size))),
        ("its shape", Vec::from_iter(subgraph.and_then(shape))),
        ("its degrees", Vec::from_iter(subgraph.and_then(|sample| degrees(&sample.degrees)))),
    ];
    let rows = |(mut name, lines): (&'static str, Vec<String>)| {
        lines.into_iter().map(move |line| vec![std::mem::take(&mut name).to_owned(), line])
    };
    parts.into_iter().flat_map(rows).collect()
}

fn size(sample: &Subgraph) -> String {
    let counts = [
        (sample.nodes, "node"),
        (sample.edges, "edge"),
        (sample.triangles, "triangle"),
        (sample.components, "component"),
    ];
    counts.map(|(value, noun)| counted(value, noun)).join(", ")
}

fn shape(sample: &Subgraph) -> Option<String> {
    Some(format!(
        "transitivity {}, mean clustering {}, mean path length {:.2}",
        share(sample.transitivity?),
        share(sample.mean_clustering?),
        sample.mean_path_length?
    ))
}

fn degrees(points: &[DegreeCount]) -> Option<String> {
    let (nodes, last) = (points.first()?.at_least, points.last()?);
    let top = |share: f64| {
        count(points.iter().rfind(|point| point.at_least >= nodes * share).map_or(0, |point| point.degree))
    };
    Some(format!(
        "median {}, top 10% from {}, top 1% from {}, largest {}",
        top(0.5),
        top(0.1),
        top(0.01),
        count(last.degree)
    ))
}

/// One line, or with intervals a line for each node.
fn ranking<'a>(nodes: impl Iterator<Item = (&'a str, u64)>, intervals: Option<&[Interval]>) -> Vec<String> {
    let entries = nodes.take(HUBS).map(|(name, value)| match name.char_indices().nth(HUB_NAME) {
        Some((end, _)) => (format!("{}…", &name[..end]), count(value)),
        None => (name.to_owned(), count(value)),
    });
    match intervals {
        None => {
            let entries: Vec<_> = entries.map(|(name, value)| format!("{name} ({value})")).collect();
            Vec::from_iter((!entries.is_empty()).then(|| entries.join(", ")))
        }
        Some([]) => vec!["no node stands clear of the sample's noise".to_owned()],
        Some(intervals) => {
            let line = |((name, value), interval): (_, &Interval)| {
                let [low, high] = [interval.low, interval.high].map(|end| count(end.round() as u64));
                format!("{name} ({value}; {low} to {high})")
            };
            entries.zip(intervals).map(line).collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_estimate_shows_its_interval_and_no_escape_codes() {
        let estimate = Estimate {
            triangles: Some(Interval { value: 2000.0, low: 1900.0, high: 2100.0, std_error: 51.0 }),
            hubs: Some(vec![Hub { node: "\x1b[2J".into(), degree: 3 }]),
            ..Estimate::default()
        };
        let text = blocks(&[EstimateRecord::new("a\nb", estimate)]);
        assert!(text.contains("triangles     2,000  1,900 to 2,100  ±5.0%"), "{text}");
        assert!(text.starts_with("a\\nb") && !text.contains('\x1b'), "{text}");
    }

    #[test]
    fn sampled_hubs_have_their_intervals_and_an_empty_list_is_explained() {
        let hub =
            |name: &str, value, low, high| (name.to_owned(), Interval { value, low, high, std_error: 1.0 });
        let hubs = vec![hub("ada", 1200.0, 1100.0, 1350.0), hub("bo", 90.0, 70.0, 99.0)];
        let sampled = Estimate::default().with_hubs(hubs, Vec::new());
        assert_eq!(
            columns(&details(&sampled), ""),
            "hubs           ada (1,200; 1,100 to 1,350)\n               bo (90; 70 to 99)\n\
             triangle hubs  no node stands clear of the sample's noise\n"
        );
        let exact = Estimate { exact: true, ..sampled };
        assert_eq!(columns(&details(&exact), ""), "hubs  ada (1,200), bo (90)\n");
    }
}
