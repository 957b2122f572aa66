//! What an evaluation's two plots show.

use serde::Serialize;

use crate::{
    evaluate::{Report, Row},
    graph::DegreeCount,
    show::table::count,
    units::show_bytes,
};

/// Lines on log-log axes.
#[derive(Serialize)]
pub(crate) struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub lines: Vec<Line>,
    /// Each point is a measurement of its own, and gets a dot.
    pub has_dots: bool,
}

#[derive(Serialize)]
pub(crate) struct Axis {
    pub title: &'static str,
    /// 10, or 2 for bytes.
    pub base: f64,
    #[serde(skip)]
    pub label: fn(f64) -> String,
}

#[derive(Serialize)]
pub(crate) struct Line {
    pub name: String,
    /// Picks the colour; `None` for the truth.
    pub style: Option<usize>,
    /// Those that a logarithmic axis has no place for are left out.
    pub points: Vec<(f64, f64)>,
}

/// The true degree curve, and each method's from its run of median RH.
pub(crate) fn degrees(graph: &str, report: &Report) -> Vec<Panel> {
    let mut lines = vec![Line { name: "truth".into(), style: None, points: corners(&report.degree_curve) }];
    let curves =
        report.final_rows().filter_map(|row| Some((row, row.rh.as_ref()?, row.degree_curve.as_ref()?)));
    for (style, (row, rh, curve)) in curves.enumerate() {
        let scaled = if row.component_size.is_some() { ", scaled to the graph's nodes" } else { "" };
        let name = format!("{}{scaled} (RH {:.2})", row.label(), rh.median);
        lines.push(Line { name, style: Some(style), points: corners(curve) });
    }
    let axis = |title| Axis { title, base: 10.0, label: short };
    let (x, y) = (axis("degree"), axis("nodes of at least that degree"));
    vec![Panel { title: format!("{graph}: degree distribution"), x, y, lines, has_dots: false }]
}

/// A curve's count holds from just after one listed degree up to the next.
fn corners(curve: &[DegreeCount]) -> Vec<(f64, f64)> {
    let firsts = [1].into_iter().chain(curve.iter().map(|point| point.degree + 1));
    let step =
        |(first, point): (u64, &DegreeCount)| [first, point.degree].map(|at| (at as f64, point.at_least));
    firsts.zip(curve).flat_map(step).collect()
}

/// A panel for each kind of error that some method has, against the memory that it used.
pub(crate) fn errors(graph: &str, report: &Report) -> Vec<Panel> {
    let panel = |what: &str, title, label, error: fn(&Row) -> Option<f64>| Panel {
        title: format!("{graph}: {what}"),
        x: Axis { title: "memory in use", base: 2.0, label: |bytes| show_bytes(bytes.round() as usize) },
        y: Axis { title, base: 10.0, label },
        lines: error_lines(report, error),
        has_dots: true,
    };
    let percent: fn(f64) -> String = |share| format!("{}%", short(100.0 * share));
    let mut panels = vec![
        panel("triangles", "RMSE of one run", percent, |row| row.triangles.as_ref()?.rmse),
        panel("squares", "RMSE of one run", percent, |row| row.squares.as_ref()?.rmse),
        panel("directed cycles", "RMSE of one run", percent, |row| row.cycles.as_ref()?.rmse),
        panel("degrees", "median Relative Hausdorff distance", short, |row| {
            row.rh.as_ref().filter(|_| row.component_size.is_none()).map(|rh| rh.median)
        }),
        panel("likeness of the sample", "mean KS of degree, path length and clustering", short, |row| {
            Some((row.degree.as_ref()?.ks + row.path_length.as_ref()?.ks + row.clustering.as_ref()?.ks) / 3.0)
        }),
    ];
    if panels.iter().any(|panel| !panel.lines.is_empty()) {
        panels.retain(|panel| !panel.lines.is_empty());
    } else {
        panels.truncate(1);
    }
    panels
}

/// A line for each method, through all of its SPECs and budgets. A method has one colour in every panel.
fn error_lines(report: &Report, error: fn(&Row) -> Option<f64>) -> Vec<Line> {
    fn method(row: &Row) -> &str {
        row.sampler.split_once(':').map_or(&row.sampler, |(name, _)| name)
    }
    let mut methods: Vec<&str> = Vec::new();
    for name in report.final_rows().map(method) {
        if !methods.contains(&name) {
            methods.push(name);
        }
    }
    let line = |(style, name): (usize, &str)| {
        let rows = report.final_rows().filter(|row| method(row) == name);
        let mut points: Vec<_> = rows.filter_map(|row| row.sample.bytes.zip(error(row))).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        // An error of 0 has no place on the axis, so the legend tells of it.
        let exact = points.iter().find(|point| point.1 == 0.0);
        let exact = exact.map_or(String::new(), |at| format!(" (no error in {})", show_bytes(at.0 as usize)));
        (!points.is_empty()).then(|| Line { name: format!("{name}{exact}"), style: Some(style), points })
    };
    methods.into_iter().enumerate().filter_map(line).collect()
}

/// A tick's value, which has one digit that counts.
fn short(value: f64) -> String {
    match value {
        ..0.99 => format!("{value:.*}", (-value.log10() - 1e-9).ceil() as usize),
        ..9.9e3 => count(value.round() as u64),
        ..9.9e5 => format!("{:.0}K", value / 1e3),
        _ => format!("{}M", count((value / 1e6).round() as u64)),
    }
}
