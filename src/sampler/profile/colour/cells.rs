//! Numbers the cells of an adjacency matrix that can hold an edge, row by row.
//!
//! They lie below the diagonal. Where a block has several colours they also lie near it, and leaving out the rest
//! saves a few bits for each edge.

/// With more, a double could not tell neighbouring cells apart.
pub(super) const MOST_NODES: u32 = 1 << 25;

#[derive(Clone, Copy)]
pub(super) struct Cells {
    nodes: u64,
    /// Row `r` has `min(r, reach)` cells.
    reach: u64,
    inverse_reach: f64,
}

#[inline]
fn triangle(rows: u64) -> u64 {
    rows * rows.saturating_sub(1) / 2
}

impl Cells {
    pub(super) fn new(nodes: u32, reach: u32) -> Self {
        let reach = reach.min(nodes).max(1);
        Self { nodes: nodes.into(), reach: reach.into(), inverse_reach: 1.0 / f64::from(reach) }
    }

    pub(super) fn count(self) -> u64 {
        self.above(self.nodes)
    }

    #[inline]
    fn above(self, row: u64) -> u64 {
        triangle(row.min(self.reach)) + row.saturating_sub(self.reach) * self.reach
    }

    #[inline]
    pub(super) fn index(self, [row, column]: [u32; 2]) -> u64 {
        self.above(u64::from(row) + 1) - u64::from(row - column)
    }

    #[inline]
    pub(super) fn edge(self, index: u64) -> [u32; 2] {
        // Both aim at the middle of the cell, which rounding can't miss.
        let row = match index.checked_sub(triangle(self.reach)) {
            Some(in_band) => self.reach + ((in_band as i64 as f64 + 0.5) * self.inverse_reach) as i64 as u64,
            None => ((1.0 + (5.0 + 8.0 * index as i64 as f64).sqrt()) / 2.0) as i64 as u64,
        };
        [row as u32, (row + index - self.above(row + 1)) as u32]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_and_last_cell_of_a_row_come_back_in_the_largest_block() {
        for reach in [1, 7, 1000, MOST_NODES / 3, MOST_NODES] {
            let cells = Cells::new(MOST_NODES, reach);
            for row in (1..2000).chain((1..MOST_NODES).step_by(9973)).chain(MOST_NODES - 2000..MOST_NODES) {
                for edge in [[row, row - 1], [row, row.saturating_sub(reach)]] {
                    assert!(cells.index(edge) < cells.count());
                    assert_eq!(cells.edge(cells.index(edge)), edge);
                }
            }
        }
    }
}
