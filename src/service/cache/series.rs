//! One sampler's figures over time: a point for each window, or else for moments spread over all that was seen.

use serde::Serialize;

use super::window::CachedWindow;
use crate::{
    graph::{EstimateRecord, Interval},
    kafka::subscriber::EstimateHeading,
    limits::MAX_HISTORY_POINTS,
};

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Series {
    pub sampler: String,
    pub windowed: bool,
    pub points: Vec<Point>,
    /// Whether windows have been left out before its points, and after them.
    pub is_cut: [bool; 2],
    /// The least time between moments, in milliseconds. It grows, so that their number doesn't.
    #[serde(skip)]
    step: i64,
}

/// Each figure is `[low, value, high]`.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Point {
    /// When it was published, or its window's end, in milliseconds since the Unix epoch.
    pub at: i64,
    #[serde(skip)]
    published: i64,
    #[serde(rename = "final")]
    pub is_final: bool,
    pub records: u64,
    nodes: Option<[f64; 3]>,
    edges: Option<[f64; 3]>,
    triangles: Option<[f64; 3]>,
    wedges: Option<[f64; 3]>,
    transitivity: Option<[f64; 3]>,
    #[serde(flatten)]
    more: Option<Box<More>>,
}

/// The figures that only some apps have.
#[derive(Clone, Debug, Serialize)]
struct More {
    squares: Option<[f64; 3]>,
    directed_edges: Option<[f64; 3]>,
    reciprocity: Option<[f64; 3]>,
    cycles: Option<[f64; 3]>,
}

impl Series {
    pub(super) fn new(sampler: &str, windowed: bool) -> Self {
        Self { sampler: sampler.to_owned(), windowed, points: Vec::new(), is_cut: [false; 2], step: 1 }
    }

    /// Of too many windows, those nearest to the one that ends at `anchor` stay.
    pub(super) fn add(&mut self, record: &EstimateRecord, at: i64, anchor: Option<i64>) {
        match record.window.as_ref().map(CachedWindow::end_of) {
            None => self.add_moment(Point::new(record, at, at)),
            Some(Some(end)) => self.add_window(Point::new(record, end, at), anchor.unwrap_or(end)),
            Some(None) => {}
        }
    }

    /// Whether an estimate that is read out of its turn would add anything.
    pub(super) fn lacks(&self, heading: &EstimateHeading, at: i64, anchor: Option<i64>) -> bool {
        let Some(end) = heading.window.as_ref().and_then(CachedWindow::end_of) else {
            let next = self.points.partition_point(|point| point.at <= at.saturating_sub(self.step));
            return self.points.get(next).is_none_or(|point| point.at >= at.saturating_add(self.step));
        };
        match self.points.binary_search_by_key(&end, |point| point.at) {
            Ok(index) => (self.points[index].is_final, self.points[index].published) < (heading.is_final, at),
            Err(0) => !self.is_cut[0] || Some(end) == anchor,
            Err(_) => true,
        }
    }

    fn add_window(&mut self, point: Point, anchor: i64) {
        match self.points.binary_search_by_key(&point.at, |point| point.at) {
            Ok(index) => self.points[index] = point,
            Err(index) => self.points.insert(index, point),
        }
        if let [first, .., last] = self.points.as_slice()
            && self.points.len() > MAX_HISTORY_POINTS
        {
            let is_last = last.at.abs_diff(anchor) > first.at.abs_diff(anchor);
            self.points.remove(if is_last { self.points.len() - 1 } else { 0 });
            self.is_cut[usize::from(is_last)] = true;
        }
    }

    fn add_moment(&mut self, point: Point) {
        // The last point is always the latest estimate, and stays only once it is a step from the one before.
        if let [.., before, last] = self.points.as_slice()
            && last.at <= point.at
            && last.at.saturating_sub(before.at) < self.step
        {
            self.points.pop();
        }
        match self.points.binary_search_by_key(&point.at, |point| point.at) {
            Ok(index) => self.points[index] = point,
            Err(index) => self.points.insert(index, point),
        }
        // Thinning by time, and not by place, keeps the points even in whatever order they came.
        while self.points.len() >= MAX_HISTORY_POINTS {
            self.step = self.step.saturating_add(self.step / 4 + 1);
            let (last, mut due) = (self.points[self.points.len() - 1].at, i64::MIN);
            self.points.retain(|point| {
                let stays = point.at >= due || point.at == last;
                due = if stays { point.at.saturating_add(self.step) } else { due };
                stays
            });
        }
    }
}

impl Point {
    fn new(record: &EstimateRecord, at: i64, published: i64) -> Self {
        let band = |figure: Option<Interval>| figure.map(|it| [it.low, it.value, it.high]);
        let (estimate, directed) = (&record.estimate, record.estimate.directed.as_ref());
        let more = || More {
            squares: band(estimate.squares),
            directed_edges: band(directed.map(|directed| directed.edges)),
            reciprocity: band(directed.and_then(|directed| directed.reciprocity)),
            cycles: band(directed.map(|directed| directed.cycles)),
        };
        Self {
            at,
            published,
            is_final: record.is_final,
            records: estimate.records,
            nodes: band(estimate.nodes),
            edges: band(estimate.edges),
            triangles: band(estimate.triangles),
            wedges: band(estimate.wedges),
            transitivity: band(estimate.transitivity),
            more: (estimate.squares.is_some() || directed.is_some()).then(|| Box::new(more())),
        }
    }
}
