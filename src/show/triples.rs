//! The summary of `triples`, for programs and for people.

use serde::Serialize;

use crate::{
    graph::Interval,
    printable::printable,
    show::table::{columns, count, counted, share},
    triples::{Method, Scope, Summary},
};

#[derive(Serialize)]
pub(crate) struct Report {
    pub version: u32,
    pub weight: &'static str,
    #[serde(flatten)]
    pub summary: Summary,
    /// `None` for a file.
    pub requests: Option<u64>,
}

impl Report {
    pub(crate) fn table(&self) -> String {
        let summary = &self.summary;
        let method = match summary.method {
            Method::Direct => "direct sampling",
            Method::Vertex => "vertex-MCMC",
            Method::Triple => "triple-MCMC",
        };
        let scope = match summary.scope {
            Scope::WholeGraph => "the whole graph",
            Scope::LargestComponent => "the largest component",
            Scope::StartComponent => "the start's component",
        };
        let mut text = format!("{} of {scope}, by {method}\n\n", counted(summary.draws, "triple"));
        text.extend(columns(&self.rows(), "").lines().map(|line| format!("  {line}\n")));
        text.extend(
            summary.warnings.iter().map(|warning| format!("\nwarning: {}", printable(&warning.message))),
        );
        text.trim_end().to_owned()
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let (summary, walks) = (&self.summary, self.summary.method != Method::Direct);
        let whole = |value: f64| count(value as u64);
        let z = || summary.geweke_z.iter().copied();
        let z_range = z().reduce(f64::min).zip(z().reduce(f64::max));
        let verdict = if summary.converged { "converged" } else { "not converged" };
        let rows = [
            ("transitivity", summary.transitivity.map(|figure| interval(figure, share))),
            ("triangles", summary.triangles.map(|figure| interval(figure, whole))),
            ("wedges", summary.wedges.map(count)),
            ("chains", walks.then(|| format!("{}, {verdict}", summary.chains))),
            ("burn-in", walks.then(|| format!("{} draws a chain", count(summary.burn_in)))),
            ("Geweke's z", z_range.map(|(least, most)| format!("{least:.1} to {most:.1}"))),
            ("effective sample size", Some(whole(summary.effective_sample_size))),
            ("acceptance rate", summary.acceptance_rate.map(|rate| format!("{:.0}%", 100.0 * rate))),
            ("lookups", Some(count(summary.lookups))),
            ("requests", self.requests.map(count)),
        ];
        rows.into_iter().filter_map(|(name, text)| Some(vec![name.to_owned(), text?])).collect()
    }
}

fn interval(figure: Interval, show: impl Fn(f64) -> String) -> String {
    format!("{} (95% interval {} to {})", show(figure.value), show(figure.low), show(figure.high))
}
