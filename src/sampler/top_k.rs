//! The few best of many items, in one pass.

/// The `count` items with the highest scores above `threshold`, highest first. Ties go to the earlier.
pub(super) fn top_k<S: Copy + Ord, T>(
    count: usize,
    mut threshold: S,
    items: impl Iterator<Item = (S, T)>,
) -> Vec<(S, T)> {
    let mut best: Vec<(S, T)> = Vec::new();
    for item in items {
        if item.0 > threshold {
            best.insert(best.partition_point(|other| other.0 >= item.0), item);
            best.truncate(count);
            threshold = best.get(count - 1).map_or(threshold, |last| last.0);
        }
    }
    best
}
