//! Arrow's stream format. The crate's own reader takes a stream that is cut short, or the first of two, for the whole.

use std::io::{self, BufReader, Read};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::StreamReader;
use arrow_schema::{ArrowError, SchemaRef};

const END_MARKER: u64 = 0xffff_ffff_0000_0000;

pub(super) struct ArrowStream<R>(StreamReader<Tail<BufReader<R>>>);

/// Keeps the last eight bytes that were read.
struct Tail<R>(R, u64);

impl<R: Read> ArrowStream<R> {
    pub(super) fn open(bytes: R) -> Result<Self, ArrowError> {
        StreamReader::try_new(Tail(BufReader::new(bytes), 0), None).map(Self)
    }

    fn check_end(&mut self) -> Result<(), ArrowError> {
        let Tail(rest, last) = self.0.get_mut();
        let fault = match (*last, rest.read(&mut [0])?) {
            (END_MARKER, 0) => return Ok(()),
            (END_MARKER, _) => "more follows the stream's end; give each stream as a file of its own",
            _ => "the stream has no end marker",
        };
        Err(ArrowError::IpcError(fault.to_owned()))
    }
}

impl<R: Read> Iterator for ArrowStream<R> {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().or_else(|| self.check_end().err().map(Err))
    }
}

impl<R: Read> RecordBatchReader for ArrowStream<R> {
    fn schema(&self) -> SchemaRef {
        self.0.schema()
    }
}

impl<R: Read> Read for Tail<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1 =
            buffer[len.saturating_sub(8)..len].iter().fold(self.1, |last, &byte| last << 8 | u64::from(byte));
        Ok(len)
    }
}
