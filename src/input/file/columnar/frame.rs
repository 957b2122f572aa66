//! Named columns that are read in batches, from a file or from a data frame.

use std::collections::BTreeMap;

use arrow_array::RecordBatch;

/// For each column that is wanted, by its place, the paths to what is wanted of it. An empty path is all of it.
pub type Selection = BTreeMap<usize, Vec<Vec<String>>>;

/// A table in Arrow's layout.
pub trait Frame {
    /// Those of all its columns.
    fn names(&self) -> Vec<String>;

    /// About how many rows it has, to show progress.
    fn rows(&self) -> Option<u64>;

    /// Starts again at the first row, with these columns. At most one batch has been taken before.
    fn select(&mut self, columns: &Selection) -> anyhow::Result<()>;

    /// The next batch, which has the selected columns in their order.
    fn next(&mut self) -> anyhow::Result<Option<RecordBatch>>;
}

pub(super) fn whole(columns: impl IntoIterator<Item = usize>) -> Selection {
    columns.into_iter().map(|column| (column, vec![Vec::new()])).collect()
}

pub(super) fn names(schema: &arrow_schema::Schema) -> Vec<String> {
    schema.fields().iter().map(|field| field.name().clone()).collect()
}

/// Passes over empty batches.
pub(super) fn next_filled(frame: &mut dyn Frame) -> anyhow::Result<Option<RecordBatch>> {
    loop {
        match frame.next()? {
            Some(batch) if batch.num_rows() == 0 => {}
            batch => return Ok(batch),
        }
    }
}
