//! A file in Arrow's own format, which is also Feather's.
//!
//! Each batch is mapped into memory alone. The columns that are not selected are then never read, which they would be
//! by the crate's own reader.

use std::{fs::File, ptr::NonNull, sync::Arc};

use anyhow::{Context, anyhow, ensure};
use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_ipc::{
    Block, MetadataVersion,
    convert::try_fb_to_schema,
    reader::{FileDecoder, read_footer_length},
};
use arrow_schema::SchemaRef;
use memmap2::MmapOptions;

use super::frame::{self, Frame, Selection};

/// The footer's length, and the signature again.
const TRAILER: usize = 10;

pub(super) struct ArrowFile {
    file: File,
    schema: SchemaRef,
    version: MetadataVersion,
    dictionaries: Vec<Block>,
    batches: Vec<Block>,
    decoder: Option<FileDecoder>,
    taken: usize,
    rows_taken: u64,
}

impl ArrowFile {
    pub(super) fn open(file: File) -> anyhow::Result<Self> {
        let end = file.metadata()?.len().saturating_sub(TRAILER as u64);
        let len = read_footer_length(map(&file, end, TRAILER)?.as_slice().try_into()?)?;
        let bytes = map(&file, end.saturating_sub(len as u64), len)?;
        let footer = arrow_ipc::root_as_footer(&bytes).map_err(|error| anyhow!("{error}"))?;
        let schema = footer.schema().context("its footer has no schema")?;
        ensure!(schema.endianness().equals_to_target_endianness(), "it has another machine's byte order");
        Ok(Self {
            schema: try_fb_to_schema(schema)?.into(),
            version: footer.version(),
            dictionaries: footer.dictionaries().iter().flatten().copied().collect(),
            batches: footer.recordBatches().iter().flatten().copied().collect(),
            file,
            decoder: None,
            taken: 0,
            rows_taken: 0,
        })
    }
}

impl Frame for ArrowFile {
    fn names(&self) -> Vec<String> {
        frame::names(&self.schema)
    }

    fn rows(&self) -> Option<u64> {
        self.rows_taken.saturating_mul(self.batches.len() as u64).checked_div(self.taken as u64)
    }

    fn select(&mut self, columns: &Selection) -> anyhow::Result<()> {
        let columns = columns.keys().copied().collect();
        let mut decoder = FileDecoder::new(self.schema.clone(), self.version).with_projection(columns);
        for block in &self.dictionaries {
            decoder.read_dictionary(block, &map_block(&self.file, block)?)?;
        }
        (self.decoder, self.taken, self.rows_taken) = (Some(decoder), 0, 0);
        Ok(())
    }

    fn next(&mut self) -> anyhow::Result<Option<RecordBatch>> {
        let Some((decoder, block)) = self.decoder.as_ref().zip(self.batches.get(self.taken)) else {
            return Ok(None);
        };
        let batch = decoder.read_record_batch(block, &map_block(&self.file, block)?)?;
        let batch = batch.context("a batch that its footer lists is not there")?;
        self.taken += 1;
        self.rows_taken = self.rows_taken.saturating_add(batch.num_rows() as u64);
        Ok(Some(batch))
    }
}

fn map_block(file: &File, block: &Block) -> anyhow::Result<Buffer> {
    let len = block.bodyLength().saturating_add(block.metaDataLength().into());
    map(file, block.offset().try_into()?, len.try_into()?)
}

fn map(file: &File, start: u64, len: usize) -> anyhow::Result<Buffer> {
    ensure!(start.saturating_add(len as u64) <= file.metadata()?.len(), "a part of it lies past its end");
    // SAFETY: the range is in the file, which nobody is to change while it is read.
    let bytes = Arc::new(unsafe { MmapOptions::new().offset(start).len(len).map(file)? });
    // SAFETY: the buffer owns the mapping.
    Ok(unsafe { Buffer::from_custom_allocation(NonNull::from(&bytes[..]).cast(), len, bytes.clone()) })
}
