//! The columns that a folder's name gives to every row in it, as in `day=2026-01-31/part-0.parquet`.

use std::{iter::repeat_n, path::Path, sync::Arc};

use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, NullArray, RecordBatch, StringArray};
use percent_encoding::percent_decode_str;

use super::frame::{Frame, Selection};

/// What Hive, Spark and Arrow name the folder of a null.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

pub(super) struct Partition {
    file: Box<dyn Frame>,
    width: usize,
    /// The name and the value of each column after the file's own.
    columns: Vec<(String, String)>,
    selected: Vec<usize>,
}

impl Partition {
    pub(super) fn new(file: Box<dyn Frame>, path: &Path) -> Self {
        let own = file.names();
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let pairs = path.parent().into_iter().flatten().filter_map(|folder| folder.to_str()?.split_once('='));
        let pairs = pairs.map(|(name, value)| (decoded(name), decoded(value)));
        let columns = pairs.filter(|(name, _)| !own.contains(name)).collect();
        Self { file, width: own.len(), columns, selected: Vec::new() }
    }
}

impl Frame for Partition {
    fn names(&self) -> Vec<String> {
        self.file.names().into_iter().chain(self.columns.iter().map(|(name, _)| name.clone())).collect()
    }

    fn rows(&self) -> Option<u64> {
        self.file.rows()
    }

    fn select(&mut self, columns: &Selection) -> anyhow::Result<()> {
        let mut own = columns.clone();
        self.selected = own.split_off(&self.width).into_keys().map(|column| column - self.width).collect();
        self.file.select(&own)
    }

    fn next(&mut self) -> anyhow::Result<Option<RecordBatch>> {
        let batch = self.file.next()?;
        let Some(batch) = batch.as_ref().filter(|_| !self.selected.is_empty()) else { return Ok(batch) };
        let (mut fields, mut arrays) = (batch.schema().fields().to_vec(), batch.columns().to_vec());
        for (name, value) in self.selected.iter().map(|&column| &self.columns[column]) {
            let array = constant(value, batch.num_rows());
            fields.push(arrow_schema::Field::new(name, array.data_type().clone(), true).into());
            arrays.push(array);
        }
        Ok(Some(RecordBatch::try_new(arrow_schema::Schema::new(fields).into(), arrays)?))
    }
}

fn constant(value: &str, rows: usize) -> ArrayRef {
    // Only the type's own spelling, since `007` and `1.10` are names.
    match (value.parse::<i64>(), value.parse::<f64>(), value.parse::<bool>()) {
        (Ok(number), ..) if number.to_string() == value => Arc::new(Int64Array::from_value(number, rows)),
        (_, Ok(number), _) if value.contains('.') && format!("{number:?}") == value => {
            Arc::new(Float64Array::from_value(number, rows))
        }
        (.., Ok(truth)) => Arc::new(BooleanArray::from(vec![truth; rows])),
        _ if value == NULL => Arc::new(NullArray::new(rows)),
        _ => Arc::new(StringArray::from_iter_values(repeat_n(value, rows))),
    }
}
