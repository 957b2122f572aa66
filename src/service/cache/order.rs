//! The orders that graphs are listed in.

use std::cmp::Ordering;

use serde::Deserialize;

use super::graph::CachedGraph;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Order {
    #[default]
    Records,
    Edges,
    Triangles,
    Updated,
    Warnings,
    Name,
}

pub(super) struct Listed<'a> {
    pub name: &'a str,
    pub graph: &'a CachedGraph,
    pub is_split: bool,
}

impl Order {
    pub(super) fn compare(self, a: &Listed, b: &Listed) -> Ordering {
        let (x, y) = (&a.graph.summary, &b.graph.summary);
        let falling = |x: Option<f64>, y: Option<f64>| y.unwrap_or(-1.0).total_cmp(&x.unwrap_or(-1.0));
        let order = match self {
            Self::Records => y.records.cmp(&x.records),
            Self::Edges => falling(x.edges, y.edges),
            Self::Triangles => falling(x.triangles, y.triangles),
            Self::Updated => b.graph.updated.cmp(&a.graph.updated),
            Self::Warnings => (b.is_split, y.warned, y.records).cmp(&(a.is_split, x.warned, x.records)),
            Self::Name => Ordering::Equal,
        };
        order.then_with(|| compare_names(a.name.as_bytes(), b.name.as_bytes()))
    }
}

/// Runs of digits compare as numbers, so that `tenant-2` comes before `tenant-10`.
fn compare_names(a: &[u8], b: &[u8]) -> Ordering {
    let shared = a.iter().zip(b).take_while(|(x, y)| x == y).count();
    let digits = |name: &[u8]| name[shared..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (x, y) = (digits(a), digits(b));
    let is_in_number = (x > 0 && y > 0) || a[..shared].last().is_some_and(u8::is_ascii_digit);
    let by_length = if is_in_number { x.cmp(&y) } else { Ordering::Equal };
    by_length.then_with(|| a[shared..].cmp(&b[shared..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_in_names_rise_and_the_order_is_total() {
        let names = [
            "", "-", "2", "2-9", "2-10", "2a", "10", "t", "t-", "t-2", "t-2x", "t-9", "t-10", "t-19",
            "t-100", "t-a",
        ];
        for (i, a) in names.iter().enumerate() {
            for (j, b) in names.iter().enumerate() {
                assert_eq!(compare_names(a.as_bytes(), b.as_bytes()), i.cmp(&j), "{a} and {b}");
            }
        }
    }
}
