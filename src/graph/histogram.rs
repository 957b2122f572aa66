//! How often each whole number occurs.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::number::number;

/// How many nodes have at least a given degree.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DegreeCount {
    /// The degree.
    pub degree: u64,
    /// Nodes of that degree or more.
    #[serde(serialize_with = "number")]
    pub at_least: f64,
}

/// Counts may be fractions, as estimates are.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Histogram(BTreeMap<u64, f64>);

impl Histogram {
    pub(crate) fn counting(values: impl IntoIterator<Item = u64>) -> Self {
        values.into_iter().map(|value| (value, 1.0)).collect()
    }

    /// The inverse of [`at_least`](Self::at_least).
    pub(crate) fn from_at_least(points: &[DegreeCount]) -> Self {
        let above = points.iter().skip(1).map(|point| point.at_least).chain([0.0]);
        points.iter().zip(above).map(|(point, above)| (point.degree, point.at_least - above)).collect()
    }

    /// Values and their counts, by rising value.
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = (u64, f64)> {
        self.0.iter().map(|(&value, &count)| (value, count))
    }

    pub(crate) fn count(&self, value: u64) -> f64 {
        self.0.get(&value).copied().unwrap_or(0.0)
    }

    pub(crate) fn remove(&mut self, value: u64) {
        self.0.remove(&value);
    }

    pub(crate) fn total(&self) -> f64 {
        self.0.values().sum()
    }

    pub(crate) fn mean(&self) -> Option<f64> {
        let sum: f64 = self.iter().map(|(value, count)| value as f64 * count).sum();
        (!self.0.is_empty()).then(|| sum / self.total())
    }

    /// The complementary cumulative histogram, with a point for each value that occurs.
    pub(crate) fn at_least(&self) -> Vec<DegreeCount> {
        let mut at_least = 0.0;
        let falling = self.iter().rev().map(|(degree, count)| {
            at_least += count;
            DegreeCount { degree, at_least }
        });
        let mut points: Vec<_> = falling.collect();
        points.reverse();
        points
    }
}

impl FromIterator<(u64, f64)> for Histogram {
    fn from_iter<I: IntoIterator<Item = (u64, f64)>>(counts: I) -> Self {
        let mut histogram = BTreeMap::new();
        for (value, count) in counts.into_iter().filter(|&(_, count)| count > 0.0) {
            *histogram.entry(value).or_insert(0.0) += count;
        }
        Self(histogram)
    }
}
