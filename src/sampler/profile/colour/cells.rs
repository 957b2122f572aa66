//! Numbers the cells of an adjacency matrix that can hold a block's edges, row by row.
//!
//! A row belongs to an edge's higher end, and has the `reach` cells to the left of the diagonal.

/// With more, a double could not tell neighbouring cells apart.
pub(super) const MOST_NODES: u32 = 1 << 25;

#[derive(Clone, Copy)]
pub(super) struct Cells {
    first_row: u32,
    reach: u32,
    inverse_reach: f64,
}

impl Cells {
    pub(super) fn new(first_row: u32, reach: u32) -> Self {
        Self { first_row, reach, inverse_reach: 1.0 / f64::from(reach.max(1)) }
    }

    #[inline]
    pub(super) fn index(self, [row, column]: [u32; 2]) -> u64 {
        u64::from(row - self.first_row + 1) * u64::from(self.reach) - u64::from(row - column)
    }

    /// A cell to the left of the matrix, which only damage gives, has a column past its row.
    #[inline]
    pub(super) fn edge(self, index: u64) -> [u32; 2] {
        // It aims at the middle of the cell, which rounding can't miss.
        let row = ((index as i64 as f64 + 0.5) * self.inverse_reach) as u32;
        let distance = (row + 1).wrapping_mul(self.reach).wrapping_sub(index as u32);
        [self.first_row + row, (self.first_row + row).wrapping_sub(distance)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_and_last_cell_of_a_row_come_back_in_the_largest_block() {
        for reach in [1, 7, 1000, MOST_NODES / 3, MOST_NODES] {
            let cells = Cells::new(1, reach);
            for row in (1..2000).chain((1..MOST_NODES).step_by(9973)).chain(MOST_NODES - 2000..MOST_NODES) {
                for edge in [[row, row - 1], [row, row.saturating_sub(reach)]] {
                    assert!(cells.index(edge) < u64::from(row) * u64::from(reach));
                    assert_eq!(cells.edge(cells.index(edge)), edge);
                }
            }
        }
    }
}
