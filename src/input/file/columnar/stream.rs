//! Batches that can be read only once.

use arrow_array::{RecordBatch, RecordBatchReader};

use super::frame::{self, Frame, Selection};

/// A stream of record batches as a [`Frame`].
pub struct Stream<R> {
    reader: R,
    rows: Option<u64>,
    columns: Vec<usize>,
    /// Kept until the second is asked for, in case the reading starts again.
    first: Option<RecordBatch>,
    is_at_start: bool,
}

impl<R: RecordBatchReader> Stream<R> {
    /// `rows` is how many it has, if that is known.
    pub fn new(reader: R, rows: Option<u64>) -> Self {
        Self { reader, rows, columns: Vec::new(), first: None, is_at_start: true }
    }
}

impl<R: RecordBatchReader> Frame for Stream<R> {
    fn names(&self) -> Vec<String> {
        frame::names(&self.reader.schema())
    }

    fn rows(&self) -> Option<u64> {
        self.rows
    }

    fn select(&mut self, columns: &Selection) -> anyhow::Result<()> {
        (self.columns, self.is_at_start) = (columns.keys().copied().collect(), true);
        Ok(())
    }

    fn next(&mut self) -> anyhow::Result<Option<RecordBatch>> {
        let is_first = std::mem::take(&mut self.is_at_start);
        let batch = match self.first.take().filter(|_| is_first) {
            Some(first) => Some(first),
            None => {
                self.reader.find(|batch| !batch.as_ref().is_ok_and(|it| it.num_rows() == 0)).transpose()?
            }
        };
        self.first = batch.clone().filter(|_| is_first);
        Ok(batch.map(|batch| batch.project(&self.columns)).transpose()?)
    }
}
