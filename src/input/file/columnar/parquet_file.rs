//! A Parquet file, of which only the pages of the selected columns are read.

use std::fs::File;

use arrow_array::RecordBatch;
use arrow_schema::DataType;
use parquet::arrow::{
    ProjectionMask,
    arrow_reader::{
        ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
    },
};

use super::{
    BATCH_ROWS,
    frame::{self, Frame, Selection},
};

pub(super) struct ParquetFile {
    file: File,
    metadata: ArrowReaderMetadata,
    reader: Option<ParquetRecordBatchReader>,
}

impl ParquetFile {
    pub(super) fn open(file: File) -> anyhow::Result<Self> {
        // The writer's own schema may have a type that Arrow lacks, such as Polars's integers of 128 bits.
        let load = |skips| {
            ArrowReaderMetadata::load(&file, ArrowReaderOptions::new().with_skip_arrow_metadata(skips))
        };
        Ok(Self { metadata: load(false).or_else(|_| load(true))?, file, reader: None })
    }
}

impl Frame for ParquetFile {
    fn names(&self) -> Vec<String> {
        frame::names(self.metadata.schema())
    }

    fn rows(&self) -> Option<u64> {
        self.metadata.metadata().file_metadata().num_rows().try_into().ok()
    }

    fn select(&mut self, columns: &Selection) -> anyhow::Result<()> {
        let (leaves, fields) = (self.metadata.parquet_schema(), self.metadata.schema().fields());
        let is_wanted = |&leaf: &usize| {
            let (root, column) = (leaves.get_column_root_idx(leaf), leaves.column(leaf));
            let leads_here = |path: &Vec<String>| {
                column.path().parts()[1..].starts_with(through_structs(fields[root].data_type(), path))
            };
            columns.get(&root).is_some_and(|paths| paths.iter().any(leads_here))
        };
        let mask = ProjectionMask::leaves(leaves, (0..leaves.num_columns()).filter(is_wanted));
        let builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(self.file.try_clone()?, self.metadata.clone());
        self.reader = Some(builder.with_projection(mask).with_batch_size(BATCH_ROWS).build()?);
        Ok(())
    }

    fn next(&mut self) -> anyhow::Result<Option<RecordBatch>> {
        Ok(self.reader.as_mut().and_then(Iterator::next).transpose()?)
    }
}

/// The start of `path` that names fields of structs. Parquet spells the steps into a list or a map otherwise.
fn through_structs<'p>(mut within: &DataType, path: &'p [String]) -> &'p [String] {
    let steps = path.iter().take_while(|step| {
        let DataType::Struct(fields) = within else { return false };
        fields.find(step).map(|(_, field)| within = field.data_type()).is_some()
    });
    &path[..steps.count()]
}
